"""A user's extra force on each robot. A scenario saves only its name, and only an explicit choice imports code."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from mjnav.controllers.choice import import_named, name_of
from mjnav.errors import InputError
from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

ForceFunction = Callable[[float, Array, Array], ArrayLike]
"""Returns the force (N), given the time (s) and a robot's true position (m) and velocity (m/s)."""
ForceChoice = str | ForceFunction | None


class UserForce(str):
    """The name of a force, with its function. One that was read from a file has no function."""

    function: ForceFunction | None
    option: str
    """The value of `--force` that gives this force from any folder."""

    def __new__(cls, name: str, function: ForceFunction | None = None, option: str = "") -> Self:
        force = super().__new__(cls, name)
        force.function = function
        force.option = option or name
        return force

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (str(self), self._pickled, self.option)

    @property
    def fingerprint(self) -> str:
        """A hash of the function's code and data, so that a study is not resumed after an edit. It may be empty."""
        from mjnav.jit.pickling import without_class_tags

        try:
            return hashlib.sha256(without_class_tags(self._pickled)).hexdigest()[:16] if self.function else ""
        except InputError:  # Such a function still serves a single run.
            return ""

    @cached_property
    def _pickled(self) -> bytes:
        """The function together with its code, for a process that cannot import it."""
        from mjnav.jit.pickling import CodePickler  # Most runs never need cloudpickle.

        pickler = CodePickler()
        try:
            pickler.dump_with_user_modules(self.function)
        except Exception as error:
            raise InputError(
                f"force: {self} cannot be sent to a worker ({error}): let it use only numbers, arrays and functions"
            ) from None
        return pickler.buffer.getvalue()

    def require_function(self) -> ForceFunction:
        """Return the function, or raise `InputError` if the force is only a name."""
        if self.function is None:
            raise InputError(
                f"force: this scenario was run with {self}, and a scenario never imports code by itself: "
                f"pass --force {self} if you trust it, or run without it: --set force="
            )
        return self.function


def _unpickled(name: str, function: bytes, option: str) -> UserForce:
    return UserForce(name, pickle.loads(function), option)


def validated_force(value: Any) -> UserForce | None:
    """Return the value of the key `force`. Text is only a name, and is never imported."""
    if value is None or isinstance(value, UserForce):
        return value
    if isinstance(value, str) and value.isprintable():
        return UserForce(value) if value else None
    if callable(value):
        return UserForce(name_of(value), value, "FILE.py:NAME")
    raise ValueError(f"give a function of (time, position, velocity), not {value!r:.60}")


def force_override(choice: ForceChoice) -> dict[str, Any]:
    """Return the override that gives a scenario the force which the user chose, if any. A name is imported."""
    if not isinstance(choice, str):
        return {} if choice is None else {"force": choice}
    function = import_named("--force", choice, "write file.py:name or module:name")
    if not callable(function):
        raise InputError(f"--force {choice}: it must be a function of (time, position, velocity) that returns a force")
    source, _, attribute = choice.rpartition(":")
    option = f"{Path(source).resolve()}:{attribute}" if source.endswith(".py") else choice
    return {"force": UserForce(str(choice), function, option)}


def with_force(scenario: "Scenario", choice: ForceChoice) -> "Scenario":
    """Return the scenario with the chosen force. Raise `InputError` if it is left with only the name of one."""
    if choice is not None:
        scenario = scenario.updated(force_override(choice))
    if scenario.force:
        scenario.force.require_function()
    return scenario
