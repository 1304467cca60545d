"""Compiling with Numba."""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.extending import overload

from mjnav.jit.cache import operators, with_cache
from mjnav.jit.linking import CalleeCompiler, EntryCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_CALLEE = _OPTIONS | {"pipeline_class": CalleeCompiler, "no_cfunc_wrapper": True}
_OPERATORS = {"__add__": operator.add, "__sub__": operator.sub, "__mul__": operator.mul, "__rmul__": operator.mul}


def compiled(function: _Function) -> _Function:
    """Compile on first use. The result can be called from Python and from other compiled code."""

    @functools.cache
    def entry_point() -> Callable[..., Any]:
        options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": EntryCompiler}
        return with_cache(numba.njit(function, **options), function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return entry_point()(*arguments)

    # Compiled callers get a version without Python's wrapper, which takes longer to compile than the code.
    overload(call, jit_options=_CALLEE, strict=False)(functools.wraps(function)(lambda *_: function))
    return cast(_Function, call)


def c_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, to a C function whose pointer is the result's `address`."""
    callback = with_cache(
        CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS, EntryCompiler), function
    )
    callback.compile()
    return callback


def compile_operators(example: tuple[Any, ...]) -> None:
    """Make the arithmetic that a named tuple's class defines work in compiled code too."""
    kind = numba.typeof(example)
    methods = vars(type(example))
    operators[type(example)] = [methods[name] for name in _OPERATORS if name in methods]

    def register(operation: Callable[..., Any], name: str) -> None:
        method, reflected = compiled(methods[name]), name == "__rmul__"
        apply = (lambda left, right: method(right, left)) if reflected else (lambda left, right: method(left, right))
        # Machine code is linked by name, and cached code from different processes must not mix two operators up.
        apply.__qualname__ = f"{methods[name].__qualname__}.operator"

        @overload(operation, jit_options=_CALLEE)
        def _(left, right):  # type: ignore[no-untyped-def]
            fits = isinstance(left, numba.types.Number) if reflected else left == kind
            return apply if fits and right == kind else None

    for name, operation in _OPERATORS.items():
        if name in methods:
            register(operation, name)
