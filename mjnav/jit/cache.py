"""Keeping machine code between processes.

Numba's own cache goes by a function's file. It misses an edit to a callee in another file, and compiles again when a
message in the same file is reworded. This one goes by the code and the constants that the function can reach.
"""

import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

operators: dict[type, list[Callable[..., Any]]] = {}
"""The methods behind each class's arithmetic, which compiled code calls without naming them."""

_LIBRARIES = ("mujoco", "numba", "numpy")
_COMPILER_SOURCES = ("compiling.py", "linking.py", "references.py")
"""They shape all machine code, although no compiled function names them."""


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _values_used_by(function: FunctionType) -> list[Any]:
    names = sorted({name for code in _code_objects(function.__code__) for name in code.co_names})
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in [value for value in values if isinstance(value, ModuleType) and not _is_library(value.__name__)]:
        values += [vars(module)[name] for name in names if name in vars(module)]
    for cls, methods in operators.items():
        if function.__globals__.get(cls.__name__) is cls:
            values += methods
    return values + [cell.cell_contents for cell in function.__closure__ or ()]


def _is_library(module: str) -> bool:
    """A library's code is covered by its version."""
    return module.partition(".")[0] in (*_LIBRARIES, "llvmlite", *sys.stdlib_module_names)


def _describe_type(kind: Any) -> str:
    """Numba's name for a named tuple leaves out its fields' names, so it would not notice two of them swapped."""
    kind = getattr(kind, "target", kind)
    if isinstance(kind, numba.types.BaseTuple):
        return f"{getattr(kind, 'instance_class', '')}{getattr(kind, 'fields', '')}{list(map(_describe_type, kind))}"
    return str(kind)


def _describe(value: Any, callees: list[FunctionType]) -> str:
    """What compiled code sees of a value. A function is only named, and is added to `callees`."""
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        callees.append(value)
    if isinstance(value, FunctionType | type):
        return f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
    if isinstance(value, tuple):
        return _describe(type(value), callees) + repr([_describe(item, callees) for item in value])
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, numba.types.ExternalFunction):
        return f"{value.symbol}{value.sig}"
    if isinstance(value, numba.types.Type):
        return _describe_type(value)
    if isinstance(value, int | float | str | np.generic | np.dtype):
        return repr(value)
    return type(value).__name__


@functools.cache
def _own_code(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """A description of one function, without its docstring or line numbers, and the functions that it uses."""
    callees: list[FunctionType] = []
    parts: list[object] = [function.__module__, function.__qualname__]
    for code in _code_objects(function.__code__):
        constants = [_describe(constant, callees) for constant in code.co_consts if constant is not function.__doc__]
        parts += [code.co_code, code.co_names, constants]
    parts += [_describe(value, callees) for value in _values_used_by(function)]
    return repr(parts), callees


@functools.cache
def _toolchain() -> bytes:
    versions = " ".join([sys.version, *map(metadata.version, _LIBRARIES)])
    return b"".join([versions.encode(), *(Path(__file__).with_name(name).read_bytes() for name in _COMPILER_SOURCES)])


def _fingerprint(function: FunctionType) -> str:
    reached = {function}
    waiting = [function]
    while waiting:
        callees = set(_own_code(waiting.pop())[1]) - reached
        reached |= callees
        waiting += callees
    descriptions = sorted(_own_code(each)[0] for each in reached)
    return hashlib.sha256(_toolchain() + "".join(descriptions).encode()).hexdigest()[:16]


@functools.cache
def _folder() -> Path | None:
    """None if it cannot be written."""
    try:
        caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = Path(os.environ.get("MJNAV_CACHE") or caches / "mjnav")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _announce() -> None:
    print("mjnav: compiling for this machine, which can take a minute the first time.", file=sys.stderr, flush=True)


class _Locator:
    """Tells Numba where a function's machine code is. The methods are Numba's."""

    def __init__(self, function: FunctionType) -> None:
        self._fingerprint = _fingerprint(function)

    @classmethod
    def from_function(cls, function: FunctionType, path: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(_folder())

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._fingerprint

    get_disambiguator = get_source_stamp


class _Storage(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(FunctionCache):
    """A cache that is damaged, or on a full disk, only costs the time to compile."""

    _impl_class = _Storage

    def _turn_to(self, signature: Any) -> None:
        """Each signature has files of its own, so that processes which compile at once do not share an index."""
        arguments = repr([_describe_type(kind) for kind in numba.core.sigutils.normalize_signature(signature)[0]])
        name = f"{self._impl.filename_base}-{hashlib.sha256(arguments.encode()).hexdigest()[:16]}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._turn_to(signature)
        try:
            # Numba would first import all that it can compile, for half a second. Machine code needs none of that.
            if loaded := self._load_overload(signature, context):
                return loaded
        except Exception:
            with suppress(OSError):
                self.flush()
        _announce()
        return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        self._turn_to(signature)
        with suppress(Exception):  # an index that names a class which has since moved raises anything
            super().save_overload(signature, compiled_code)


def with_cache(target: Any, function: Callable[..., Any]) -> Any:
    """`target`, which is Numba's dispatcher or C callback for `function`, with this cache in place of Numba's."""
    if _folder():
        target._cache = _Cache(function)
    else:
        _announce()
    return target
