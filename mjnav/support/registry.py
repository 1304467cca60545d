"""Tables of named members, such as bodies or sensors, that a user's program can add to."""

import importlib
from typing import Any, TypeVar

_Member = TypeVar("_Member")

Extensions = dict[str, dict[str, Any]]
"""What users have registered: for the module of each registry, its members by name."""

_REGISTRIES: dict[str, "Registry[Any]"] = {}


class Registry(dict[str, _Member]):
    """Members by name. It remembers which are built in, so that the others can be sent to another process.

    Args:
        module: The name of the module that creates the registry. A module may create only one.
        built_in: The members that ship with mjnav.
    """

    def __init__(self, module: str, built_in: dict[str, _Member]) -> None:
        super().__init__(built_in)
        self.built_in = dict(built_in)
        _REGISTRIES[module] = self

    def extensions(self) -> dict[str, _Member]:
        """Return the members that were added or replaced from outside the package."""
        return {name: member for name, member in self.items() if member is not self.built_in.get(name)}


def registered_extensions() -> Extensions:
    """Return everything that has been registered from outside the package, in this process."""
    by_module = {module: registry.extensions() for module, registry in _REGISTRIES.items()}
    return {module: members for module, members in by_module.items() if members}


def install_extensions(extensions: Extensions) -> None:
    """Register in this process what `registered_extensions` returned in another."""
    for module, members in extensions.items():
        importlib.import_module(module)
        _REGISTRIES[module].update(members)
