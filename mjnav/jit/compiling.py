"""Compiling with Numba, and keeping the result between processes."""

import functools
import hashlib
import operator
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_OPERATORS = {"__add__": operator.add, "__sub__": operator.sub, "__mul__": operator.mul, "__rmul__": operator.mul}
_PACKAGE = Path(__file__).parents[1]


@functools.cache
def _sources(module: str) -> dict[str, bytes]:
    """The source of one of mjnav's modules, and of all those that it imports at its top."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    if module == "mjnav" or not path.is_file():
        return {}
    sources = {module: path.read_bytes()}
    for package, names in re.findall(r"^from (mjnav[\w.]*) import (.*)", sources[module].decode(), re.MULTILINE):
        for imported in (package, *(f"{package}.{name.strip()}" for name in names.split(","))):
            sources |= _sources(imported)
    return sources


@functools.cache
def _versions() -> str:
    return " ".join([sys.version, *(metadata.version(package) for package in ("mujoco", "numba", "numpy"))])


@functools.cache
def cache_folder(module: str) -> Path | None:
    """Where a module's machine code is kept between processes; None if that place cannot be written.

    Numba does not notice an edit to a callee in another file, so the folder is named after everything that
    can go into the code.
    """
    digest = hashlib.sha256(_versions().encode())
    for _, source in sorted(_sources(module).items()):
        digest.update(source)
    try:
        caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = Path(os.environ.get("MJNAV_CACHE") or caches / "mjnav") / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _announce() -> None:
    print("mjnav: compiling for this machine, which can take a minute the first time.", file=sys.stderr, flush=True)


class _Cache(FunctionCache):
    """A cache that is damaged, or on a full disk, only costs the time to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if loaded := super().load_overload(signature, context):
                return loaded
        except Exception:
            with suppress(OSError):
                self.flush()
        _announce()
        return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled_code)


def _with_cache(target: Any, function: Callable[..., Any]) -> Any:
    """Numba has one setting for where caches go, so it is borrowed for a moment and other packages' stay put."""
    if folder := cache_folder(function.__module__):
        with global_compiler_lock:
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                target._cache = _Cache(function)
            finally:
                numba.config.CACHE_DIR = theirs
    else:
        _announce()
    return target


def compiled(function: _Function) -> _Function:
    """Compile on first use. The result can be called from Python and from other compiled code."""

    @functools.cache
    def entry_point() -> Callable[..., Any]:
        return _with_cache(numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS), function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return entry_point()(*arguments)

    # Compiled callers get a version without Python's wrapper, which takes longer to compile than the code.
    overload(call, jit_options=_OPTIONS, strict=False)(functools.wraps(function)(lambda *_: function))
    return cast(_Function, call)


def c_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, to a C function whose pointer is the result's `address`."""
    callback = _with_cache(CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS), function)
    callback.compile()
    return callback


def compile_operators(example: tuple[Any, ...]) -> None:
    """Make the arithmetic that a named tuple's class defines work in compiled code too."""
    kind, methods = numba.typeof(example), vars(type(example))

    def register(operation: Callable[..., Any], name: str) -> None:
        method, reflected = compiled(methods[name]), name == "__rmul__"
        apply = (lambda left, right: method(right, left)) if reflected else (lambda left, right: method(left, right))
        # Machine code is linked by name, and cached code from different processes must not mix two operators up.
        apply.__qualname__ = f"{methods[name].__qualname__}.operator"

        @overload(operation, jit_options=_OPTIONS)
        def _(left, right):  # type: ignore[no-untyped-def]
            fits = isinstance(left, numba.types.Number) if reflected else left == kind
            return apply if fits and right == kind else None

    for name, operation in _OPERATORS.items():
        if name in methods:
            register(operation, name)
