"""Hashing everything that determines a function's machine code.

Numba's own cache is keyed by a function's source file. It misses an edit to a callee in another file, and recompiles
when a message in the same file is reworded. A fingerprint covers the bytecode and constants that the function can
reach, and the versions and settings of the compiler.
"""

import enum
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

operator_methods: dict[type, list[Callable[..., Any]]] = {}
"""Each class's arithmetic methods. Compiled code calls them through operators, so its bytecode does not name them."""

_LIBRARIES = ("llvmlite", "mujoco", "numba", "numpy")
_COMPILER_SOURCES = ("compiling.py", "linking.py", "references.py")
"""These files affect all machine code, although no compiled function refers to them."""


@functools.cache
def fingerprint(function: FunctionType) -> str:
    """Return a hash of the function, of every function that it can call, and of the toolchain."""
    reached = {function}
    pending = [function]
    descriptions = [_toolchain()]
    while pending:
        description, callees = _describe_function(pending.pop())
        descriptions.append(description)
        for callee in callees:
            if callee not in reached:
                reached.add(callee)
                pending.append(callee)
    return short_hash("".join(descriptions))


def short_hash(text: str) -> str:
    """Return the first 64 bits of the text's SHA-256, in hexadecimal."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def describe_type(numba_type: Any) -> str:
    """Return Numba's name for a type, with the field names of named tuples, so that their order matters."""
    numba_type = getattr(numba_type, "target", numba_type)
    if not isinstance(numba_type, numba.types.BaseTuple):
        return str(numba_type)
    tuple_class = getattr(numba_type, "instance_class", "")
    field_names = getattr(numba_type, "fields", "")
    return f"{tuple_class}{field_names}{[describe_type(field) for field in numba_type]}"


@functools.cache
def _toolchain() -> str:
    """Return a hash of the versions, settings and source files that affect all machine code."""
    versions = [metadata.version(library) for library in _LIBRARIES]
    settings = [int(numba.config.OPT), numba.config.BOUNDSCHECK]
    sources = [Path(__file__).with_name(name).read_bytes() for name in _COMPILER_SOURCES]
    return short_hash(repr([sys.version, versions, settings, sources]))


@functools.cache
def _describe_function(function: FunctionType) -> tuple[str, list[FunctionType]]:
    """Describe one function, without its docstring or line numbers, and list the functions that it refers to."""
    callees: list[FunctionType] = []
    parts: list[object] = [function.__module__, function.__qualname__]
    for code in _code_objects(function.__code__):
        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        constants = tuple(constant for constant in code.co_consts if constant is not function.__doc__)
        parts += [code.co_code, code.co_names, parameters, _describe_value(constants, callees)]
    parts += [_describe_value(value, callees) for value in _values_used_by(function)]
    return repr(parts), callees


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield the code object, and those of the functions and comprehensions nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _values_used_by(function: FunctionType) -> list[Any]:
    """Return the globals, closure variables, default arguments and module attributes that the function can read."""
    names = sorted({name for code in _code_objects(function.__code__) for name in code.co_names})
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__defaults__, function.__kwdefaults__]
    for cls, methods in operator_methods.items():
        if function.__globals__.get(cls.__name__) is cls:
            values += methods
    searched_modules = set()
    for value in values:  # The list grows during the loop, which follows `package.module.CONSTANT`.
        if isinstance(value, ModuleType) and not _is_library(value.__name__) and value not in searched_modules:
            searched_modules.add(value)
            values.extend(vars(value)[name] for name in names if name in vars(value))
    return values


def _is_library(module: str) -> bool:
    """Return whether the module's code is already covered by a version in the toolchain's hash."""
    package = module.partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names


def _describe_value(value: Any, callees: list[FunctionType]) -> str:
    """Describe a value as compiled code sees it. A function is only named, and is appended to `callees`."""
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, FunctionType):
        if not _is_library(value.__module__):
            callees.append(value)
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, enum.EnumType):
        return repr(value.__members__)
    if isinstance(value, type):
        return f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
    if isinstance(value, tuple):
        return _describe_value(type(value), callees) + repr([_describe_value(item, callees) for item in value])
    if isinstance(value, dict):
        return repr([(key, _describe_value(item, callees)) for key, item in value.items()])
    if isinstance(value, frozenset):
        return repr(sorted(_describe_value(item, callees) for item in value))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, numba.types.ExternalFunction):
        return f"{value.symbol}{value.sig}"
    if isinstance(value, numba.types.Type):
        return describe_type(value)
    if isinstance(value, ModuleType | BuiltinFunctionType | np.ufunc):
        return value.__name__
    if isinstance(value, int | float | complex | str | bytes | slice | enum.Enum | np.generic | np.dtype):
        return repr(value)
    return type(value).__name__
