"""Whether a user's controller draws random numbers. If it does, a study must give each case a seed of its own."""

import contextlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_SIGNS_OF_RANDOMNESS = {"seed", "random", "default_rng", "rand", "randn"}
"""Code that uses one of these names, as in `task.seed` or `np.random`, is taken to be random."""
_LIBRARIES = {"mjnav", "numpy", "scipy", "numba", "mujoco", *sys.stdlib_module_names}
"""The code of these packages is not searched."""


def is_random_controller(controller: Any) -> bool:
    """Return the `is_random` of a class, object or function. If it has none, search its code, without running it."""
    declared = getattr(controller, "is_random", None)
    if declared is not None:
        return bool(declared)
    pending = [controller]
    seen: dict[int, Any] = {}  # It holds each value, so that no id is reused.
    while pending:
        value = pending.pop()
        if id(value) in seen:
            continue
        seen[id(value)] = value
        if _is_generator(value):
            return True
        if isinstance(value, FunctionType) and not _is_from_a_library(value):
            names = set(_names_in(value.__code__))
            if names & _SIGNS_OF_RANDOMNESS:
                return True
            pending += _used_by(value, names)
        else:
            pending += _parts_of(value)
    return False


def _is_generator(value: Any) -> bool:
    """Return whether a value is a random generator of Python or NumPy, or a method of one."""
    owner = getattr(value, "__self__", value) if callable(value) else value
    return str(type(owner).__module__).startswith(("random", "numpy.random"))


def _is_from_a_library(value: FunctionType | type) -> bool:
    return str(value.__module__).partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names that a function uses, including those in its nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _used_by(function: FunctionType, names: set[str]) -> list[Any]:
    """Return the globals, module members and enclosed variables that a function may use."""
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType)]
    values += [vars(module).get(name) for module in modules for name in names]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            values.append(cell.cell_contents)
    return values


def _parts_of(value: Any) -> list[Any]:
    """Return the members of a class, the class and attributes of an object, or what a wrapper wraps."""
    if isinstance(value, type):
        return [] if _is_from_a_library(value) else [*vars(value).values(), *value.__bases__]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if _is_from_a_library(type(value)):
        return []
    return [type(value), *getattr(value, "__dict__", {}).values()]
