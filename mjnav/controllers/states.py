"""The named states of a continuous controller in Python, as one row of numbers for a plant to integrate."""

import math
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mjnav.errors import UserCodeError
from mjnav.jit import Array
from mjnav.jit.arrays import as_numbers

if TYPE_CHECKING:
    from mjnav.controllers.kinds import Evaluate
    from mjnav.law.tables import Law

ESTIMATE_NAMES = ("mass_estimate", "alpha_estimate")
"""A scalar state with one of these names also fills the log's column of that name."""


class StateLayout:
    """The name and the shape of each state, and its place in a row."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.size = 0
        self._places: dict[str, slice] = {}
        for name, shape in shapes.items():
            self._places[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    @classmethod
    def of(cls, initial_states: Any, taken_names: Container[str]) -> "StateLayout":
        """Return the layout of what `initial_states` returned. Raise `UserCodeError` if it cannot be logged."""
        if not isinstance(initial_states, Mapping):
            raise _error(f"returned {initial_states!r:.80} from initial_states, not a dictionary of states by name")
        shapes = {}
        for name, value in initial_states.items():
            if not (isinstance(name, str) and name.isidentifier()):
                raise _error(f"has a state named {name!r:.80}: name it with letters, digits and underscores")
            shapes[name] = _numbers("initial value", name, value).shape
            if name in taken_names and (name not in ESTIMATE_NAMES or shapes[name]):
                raise _error(f"has a state named {name!r}, but the log uses that name for something else: rename it")
        return cls(shapes)

    def by_name(self, row: Array) -> dict[str, Any]:
        """Return the states in a row, as scalars and as views of the row."""
        states = {}
        for name, shape in self.shapes.items():
            place = self._places[name]
            states[name] = row[place].reshape(shape) if shape else row[place.start]
        return states

    def channels(self, logged: Array) -> dict[str, Array]:
        """Split a log of shape (T, robots, size) into an array of shape (T, robots, ...) for each state."""
        each_robot = logged.shape[:2]
        return {name: logged[..., self._places[name]].reshape(each_robot + self.shapes[name]) for name in self.shapes}

    def write(self, noun: str, values: Any, row: Array) -> None:
        """Write a finite value for each state into a row, or raise `UserCodeError`. `noun` says what the values are."""
        if not isinstance(values, Mapping):
            raise _error(f"returned {values!r:.80}, not a dictionary with the {noun} of each state")
        if values.keys() != self.shapes.keys():
            raise _error(f"returned {noun}s for {list(values)!r:.200}, but its states are {list(self.shapes)}")
        for name, shape in self.shapes.items():
            value = values[name]
            if isinstance(value, float) and not shape:
                row[self._places[name].start] = value
                continue
            array = _numbers(noun, name, value)
            if array.shape != shape:
                raise _error(f"gave the {noun} of {name!r} the shape {array.shape}, but that state's shape is {shape}")
            row[self._places[name]] = array.ravel()
        if math.isfinite(sum(row.tolist())):
            return
        for name, place in self._places.items():
            if not np.isfinite(row[place]).all():
                raise _error(f"returned a NaN or an infinity in the {noun} of {name!r}")


def _numbers(noun: str, name: str, value: Any) -> Array:
    array = as_numbers(value)
    if array is None:
        raise _error(f"returned {value!r:.80} as the {noun} of {name!r}, which is neither a real number nor an array")
    return array


def _error(problem: str) -> UserCodeError:
    return UserCodeError("controller", problem)


class IntegratedTeam(Protocol):
    """The continuous controllers in Python of one run, as the plants and the recorder see them."""

    layout: StateLayout
    states: Array
    """(robots, size): the initial states. On ticks they are the states at the start of the latest tick."""
    outputs: Array
    """(robots, 1 + size): 0, or NaN if the plant's last evaluation failed, and then its rates. All 0 on ticks."""

    def parts(self, past_law: "Law | None") -> tuple["Evaluate", Any]:
        """Return a compiled function and its tables, which evaluate the controllers for the plant or for the log."""

    def control(self, measured: Any, commands: Any) -> None:
        """Run one tick."""

    def log_warnings(self) -> list[str]:
        """Return a warning if a controller failed as the logged forces were computed."""
