"""Pickling a user's classes and functions together with their code, for a process that cannot import them."""

import io
import re
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from mjnav.jit import by_reference, compiled
from mjnav.jit.compiling import is_compiled
from mjnav.jit.references import is_by_reference

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_CLASS_TAG = re.compile(rb"\x8c [0-9a-f]{32}")


class CodePickler(cloudpickle.Pickler):
    """Cloudpickle's pickler, extended to apply `@compiled` and `@by_reference` again on loading.

    Those decorators register their argument with Numba, so a plain copy of their result would not compile.
    """

    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        self.copied_classes: list[type] = []
        """The classes that have been pickled with their code, and not by name."""
        super().__init__(self.buffer)

    def reducer_override(self, value: Any) -> Any:
        """Return how to rebuild a class or a function, or `NotImplemented` if its name is enough."""
        recipe = super().reducer_override(value)
        if recipe is NotImplemented:
            return recipe
        if isinstance(value, FunctionType):
            return (compiled, (value.__wrapped__,)) if is_compiled(value) else recipe  # type: ignore[attr-defined]
        self.copied_classes.append(value)
        if is_by_reference(value):
            make_class, arguments, *rest = recipe
            return (_make_reference_class, (make_class, arguments), *rest)
        return recipe

    def dump_with_user_modules(self, value: Any) -> None:
        """Pickle a value, including the code that it uses from every module that is not installed."""
        already_registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if name not in already_registered and is_user_module(name)
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            self.dump(value)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def without_class_tags(pickled: bytes) -> bytes:
    """Return a pickle for hashing, without the random string with which cloudpickle tags each class."""
    return _CLASS_TAG.sub(b"", pickled)


def _make_reference_class(make_class: Any, arguments: tuple[Any, ...]) -> type:
    return by_reference(make_class(*arguments))


def is_user_module(name: str) -> bool:
    """Return whether a loaded module is Python source that is neither installed nor part of Python or mjnav."""
    module = sys.modules.get(name)
    if type(module) is not ModuleType or name.partition(".")[0] == "mjnav" or vars(module).get("__name__") != name:
        return False
    file = vars(module).get("__file__")
    if file is None:  # A module made in memory has no spec, unlike a built-in one or a namespace package.
        return "." not in name and vars(module).get("__spec__") is None
    return str(file).endswith(".py") and not is_installed(Path(file))


def is_installed(path: Path) -> bool:
    """Return whether a file is in the standard library or in an installed package."""
    return path.is_relative_to(_STANDARD_LIBRARY) or bool({"site-packages", "dist-packages"} & set(path.parts))
