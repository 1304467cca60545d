"""The numbers that a controller lets a scenario set, and `tune` search.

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
    start: float
    low: float
    high: float


def declared_parameters(name: str, controller: Any) -> dict[str, Parameter]:
    """`controller` is a class or an object, and `name` what the user called it. One with no value starts midway."""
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
        middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
        parameters[key] = Parameter(float(value) if value is not None and _is_number(value) else middle, low, high)
    return parameters


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(float(value)) <= 1e12
