"""Calling a compiled function that is chosen when a run is set up.

Compiled code has one type for each argument, so it cannot be handed one kind of body now and another later. It is
handed a `Closure` instead: the address of a function, and of the tables that the function takes first. A kind that
nobody uses is then never compiled, and one from outside the package needs no change to the code that calls it.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mjnav.jit.arrays import Array
from mjnav.jit.compiling import c_callback, compiled
from mjnav.jit.references import by_reference

_PINNED_BYTES = 16_384


@by_reference
class Closure(NamedTuple):
    function: int
    tables: Array

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Closure holds addresses, so it cannot be copied: make it again")


class _Owner(bytearray):
    """Memory that keeps alive the arrays which the addresses in it point to."""

    tables: Any


@intrinsic
def _store(_: Any, address: Any, tables: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = arguments
        size = context.get_abi_sizeof(source.type.pointee)
        assert size <= _PINNED_BYTES
        cgutils.raw_memcpy(
            builder, builder.inttoptr(target, source.type), source, context.get_constant(types.intp, size), 1
        )
        return context.get_dummy_value()

    return types.void(address, tables), generate


@compiled
def _copy_to(address: int, tables: Any) -> None:
    _store(address, tables)


def pinned(tables: Any) -> Array:
    """A named tuple that is marked `by_reference`, laid out as compiled code reads it, at a fixed address."""
    owner = _Owner(_PINNED_BYTES)
    owner.tables = tables
    memory = np.frombuffer(owner, np.intp)
    _copy_to(memory.ctypes.data, tables)
    return memory


@functools.cache
def _callback(function: Callable[..., None], *kinds: Any) -> Any:
    return c_callback(getattr(function, "__wrapped__", function), types.void(*kinds))


def closure(function: Callable[..., None], tables: Any, *examples: Any) -> Closure:
    """`call(closure, arguments)` runs `function(tables, *arguments)`, for arguments of the examples' types."""
    callback = _callback(function, *map(numba.typeof, (tables, *examples)))
    return Closure(callback.address, pinned(tables))


def gathered(closures: Sequence[Closure]) -> Array:
    """(count, 2), for `call_one`. It keeps them alive."""
    owner = _Owner(np.array([(each.function, each.tables.ctypes.data) for each in closures], np.intp).tobytes())
    owner.tables = closures
    return np.frombuffer(owner, np.intp).reshape(-1, 2)


NO_CLOSURE = Closure(0, np.empty(0, np.intp))
"""For a table that has the field, but never calls it."""


@intrinsic
def _call_address(_: Any, function: Any, tables: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address, first, rest = given
        values = [builder.inttoptr(first, ir.IntType(8).as_pointer())]
        values += [builder.extract_value(rest, index) for index in range(len(arguments))]
        kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in values])
        builder.call(builder.inttoptr(address, kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(function, tables, arguments), generate


@compiled
def call(target: Closure, arguments: tuple[Any, ...]) -> None:
    _call_address(target.function, target.tables.ctypes.data, arguments)


@compiled
def call_one(closures: Array, index: int, arguments: tuple[Any, ...]) -> None:
    _call_address(closures[index, 0], closures[index, 1], arguments)


_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class Bound:
    """`function(tables)` for Python to call often. A call of the function itself would look over every array again."""

    def __init__(self, function: Callable[[Any], None], tables: Any) -> None:
        self.closure = closure(function, tables)
        self.call = functools.partial(_ENTRY(self.closure.function), self.closure.tables.ctypes.data)
