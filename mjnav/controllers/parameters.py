"""A controller's tunable parameters: numbers that a scenario can set and that `tune` can search.

A class declares them with their bounds, as in `tunable = {"gain": (0.1, 10)}`, and has an attribute of each name.
"""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from mjnav.errors import InputError

NAME = r"^[A-Za-z_][A-Za-z0-9_]*$"


class Parameter(NamedTuple):
    """The initial value and the bounds of one tunable parameter."""

    start: float
    low: float
    high: float


def declared_parameters(name: str, controller: Any) -> dict[str, Parameter]:
    """Read the `tunable` attribute of a controller class or object. `name` is used in error messages.

    A parameter that has no value starts in the middle of its bounds.
    """
    declared = getattr(controller, "tunable", {})
    if not isinstance(declared, Mapping):
        raise InputError(f'{name}: tunable: write a dictionary of bounds, such as {{"gain": (0.1, 10)}}')
    parameters = {}
    for key, bounds in declared.items():
        is_named = isinstance(key, str) and re.fullmatch(NAME, key)
        is_pair = isinstance(bounds, tuple | list) and len(bounds) == 2 and all(map(_is_number, bounds))
        if not (is_named and is_pair and bounds[0] < bounds[1]):
            raise InputError(f"{name}: tunable[{key!r}]: name an attribute, and give it (low, high), not {bounds!r}")
        low, high = map(float, bounds)
        value = getattr(controller, key, None)
        if value is None or not _is_number(value):
            value = _middle(low, high)
        parameters[key] = Parameter(float(value), low, high)
    return parameters


def _middle(low: float, high: float) -> float:
    """Return the geometric mean of positive bounds, and the arithmetic mean of others."""
    return math.sqrt(low * high) if low > 0 else (low + high) / 2


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(float(value)) <= 1e12
