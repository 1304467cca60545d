"""Function pointers for compiled code, so that a body or a controller can be chosen at run time.

Each argument of a compiled function has one type, so the function cannot take one kind of body now and another later.
It takes a `Closure` instead: the address of a function, and the address of the tables that are its first argument.
A kind that is not used is then never compiled, and a kind from outside the package needs no change to its caller.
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

_MAX_STRUCT_BYTES = 16_384
_TAKES_ONE_POINTER = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


@by_reference
class Closure(NamedTuple):
    """A compiled function with its first argument bound."""

    function: int
    """The function's address."""
    tables: Array
    """The function's first argument, as returned by `as_struct`."""

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Closure holds memory addresses, so it cannot be copied: create a new one")


NO_CLOSURE = Closure(0, np.empty(0, np.intp))
"""A placeholder for a field that is never called."""


class _OwningBuffer(bytearray):
    """A buffer of addresses that keeps the objects at those addresses alive."""

    referents: Any


def closure(function: Callable[..., None], tables: Any, *examples: Any) -> Closure:
    """Bind `tables` to a function. Its other arguments will have the same types as `examples`."""
    argument_types = [numba.typeof(argument) for argument in (tables, *examples)]
    return Closure(_c_function(function, *argument_types).address, as_struct(tables))


def closure_array(closures: Sequence[Closure]) -> Array:
    """Return the closures' addresses, of shape (count, 2), for `call_one`. The array keeps the closures alive."""
    addresses = np.array([(each.function, each.tables.ctypes.data) for each in closures], np.intp)
    buffer = _OwningBuffer(addresses.tobytes())
    buffer.referents = closures
    return np.frombuffer(buffer, np.intp).reshape(-1, 2)


def keeping_alive(referents: Any) -> Array:
    """Return tables for a closure that reads none. They keep `referents` alive."""
    buffer = _OwningBuffer(np.dtype(np.intp).itemsize)
    buffer.referents = referents
    return np.frombuffer(buffer, np.intp)


def as_struct(tables: Any) -> Array:
    """Return a `by_reference` named tuple as the C struct that compiled code reads, at a fixed address.

    The struct points to the tuple's arrays, and keeps them alive. Scalar fields are copied.
    """
    buffer = _OwningBuffer(_MAX_STRUCT_BYTES)
    buffer.referents = tables
    struct = np.frombuffer(buffer, np.intp)
    _copy_struct(struct.ctypes.data, tables)
    return struct


@compiled
def call(target: Closure, arguments: tuple[Any, ...]) -> None:
    """Run `function(tables, *arguments)`."""
    _call_address(target.function, target.tables.ctypes.data, arguments)


@compiled
def call_one(closures: Array, index: int, arguments: tuple[Any, ...]) -> None:
    """Call one member of a `closure_array`."""
    _call_address(closures[index, 0], closures[index, 1], arguments)


class BoundCall:
    """`function(tables)`, for Python to call often. A direct call would check the type of every array each time."""

    def __init__(self, function: Callable[[Any], None], tables: Any) -> None:
        self.closure = closure(function, tables)
        self.call = functools.partial(_TAKES_ONE_POINTER(self.closure.function), self.closure.tables.ctypes.data)


@functools.cache
def _c_function(function: Callable[..., None], *argument_types: Any) -> Any:
    """Compile the function as a C callback. Caching the callback also keeps its machine code alive."""
    return c_callback(getattr(function, "__wrapped__", function), types.void(*argument_types))


@compiled
def _copy_struct(address: int, tables: Any) -> None:
    """Copy the struct of a `by_reference` tuple to an address. Python cannot call the intrinsic directly."""
    _copy_to_address(address, tables)


@intrinsic
def _copy_to_address(_: Any, address: Any, tables: Any) -> Any:
    """Generate a `memcpy` of the struct that `tables` points to."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        destination, source = values
        size = context.get_abi_sizeof(source.type.pointee)
        assert size <= _MAX_STRUCT_BYTES
        pointer = builder.inttoptr(destination, source.type)
        cgutils.raw_memcpy(builder, pointer, source, context.get_constant(types.intp, size), 1)
        return context.get_dummy_value()

    return types.void(address, tables), generate


@intrinsic
def _call_address(_: Any, function: Any, tables: Any, arguments: Any) -> Any:
    """Generate a C call of the function at an address, with a pointer to its tables and then the unpacked arguments."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function_address, tables_address, argument_tuple = values
        c_arguments = [builder.inttoptr(tables_address, ir.IntType(8).as_pointer())]
        c_arguments += [builder.extract_value(argument_tuple, index) for index in range(len(arguments))]
        function_type = ir.FunctionType(context.get_value_type(types.none), [each.type for each in c_arguments])
        builder.call(builder.inttoptr(function_address, function_type.as_pointer()), c_arguments)
        return context.get_dummy_value()

    return types.void(function, tables, arguments), generate
