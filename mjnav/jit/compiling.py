"""Compiling functions with Numba."""

import functools
import operator
import weakref
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.extending import overload

from mjnav.errors import SetupError
from mjnav.jit.cache import CachingCompiler
from mjnav.jit.fingerprints import fingerprint, operator_methods
from mjnav.jit.linking import CalleeCompiler, EntryCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
"""No reference counting, and division by zero gives infinity or NaN instead of raising."""
_ENTRY_OPTIONS = _OPTIONS | {"pipeline_class": EntryCompiler, "no_cfunc_wrapper": True, "nogil": True}
_CALLEE_OPTIONS = _OPTIONS | {"pipeline_class": CalleeCompiler, "no_cfunc_wrapper": True}
_OPERATORS = {"__add__": operator.add, "__sub__": operator.sub, "__mul__": operator.mul, "__rmul__": operator.mul}
_compiled_functions: weakref.WeakSet[Callable[..., Any]] = weakref.WeakSet()


def compiled(function: _Function) -> _Function:
    """Compile the function on first use. The result can be called from Python and from other compiled code."""

    @functools.cache
    def entry_point() -> Callable[..., Any]:
        _require_jit()
        dispatcher = numba.njit(_with_unique_name(function), **_ENTRY_OPTIONS)
        dispatcher._compiler = CachingCompiler(dispatcher._compiler)
        return dispatcher

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return entry_point()(*arguments)

    # Compiled callers get a version without the Python wrapper, which takes longer to compile than the function.
    @overload(call, jit_options=_CALLEE_OPTIONS, strict=False)
    @functools.wraps(function)
    def callee(*_: Any, **__: Any) -> Callable[..., Any]:
        return _with_unique_name(function)

    _compiled_functions.add(call)
    return cast(_Function, call)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Return whether `compiled` made this function."""
    return function in _compiled_functions


def c_callback(function: Callable[..., Any], signature: Any) -> CFunc:
    """Compile the function now, as a C function. Its pointer is the result's `address`."""
    _require_jit()
    types = signature.args, signature.return_type
    callback = CFunc(_with_unique_name(function), types, {}, _OPTIONS, EntryCompiler)
    callback._compiler = CachingCompiler(callback._compiler)
    callback.compile()
    return callback


def compile_operators(example: tuple[Any, ...]) -> None:
    """Make the arithmetic operators of the example's named tuple class work in compiled code."""
    cls = type(example)
    tuple_type = numba.typeof(example)
    methods = {name: vars(cls)[name] for name in _OPERATORS if name in vars(cls)}
    operator_methods[cls] = list(methods.values())
    for name, method in methods.items():
        _overload_operator(name, compiled(method), tuple_type)


def _overload_operator(name: str, method: Callable[..., Any], tuple_type: Any) -> None:
    """Make an operator call `method`: for two such tuples, or if it is `__rmul__` for a number times a tuple."""

    @overload(_OPERATORS[name], jit_options=_CALLEE_OPTIONS)
    def _(left, right):  # type: ignore[no-untyped-def]
        if right != tuple_type:
            return None
        if name == "__rmul__" and isinstance(left, numba.types.Number):
            return _with_unique_name(lambda left, right: method(right, left))
        if name != "__rmul__" and left == tuple_type:
            return _with_unique_name(lambda left, right: method(left, right))
        return None


def _with_unique_name(function: Any) -> FunctionType:
    """A copy of the function whose qualified name ends in its fingerprint.

    Machine code is linked by name. Numba tells two functions of one name apart by a counter, but cached code comes
    from many processes, and their counters repeat.
    """
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__qualname__ = f"{function.__qualname__}_{fingerprint(function)}"
    return copy


def _require_jit() -> None:
    """Raise if Numba is switched off. MuJoCo calls this code by address, so it cannot run as plain Python."""
    if numba.config.DISABLE_JIT:
        raise SetupError("NUMBA_DISABLE_JIT is set, but mjnav cannot run without compiling: unset that variable")
