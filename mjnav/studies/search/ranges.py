"""The intervals that `falsify` and `tune` search: `--range KEY=LO:HI`."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mjnav.errors import InputError
from mjnav.scenario.flags import value_of
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import parse_typed
from mjnav.setup.prepare import Setup, prepare
from mjnav.support.messages import note

RangeBounds = Mapping[str, tuple[float, float]]
"""The low and the high end of each key, as the user gives them."""
_MAX_RANGES = 100
_BIAS = "hardware.position_bias"


class KeyRange(NamedTuple):
    """The interval within which one numeric key of the scenario varies."""

    key: str
    low: float
    high: float
    own: float
    """The value that the scene gives the key, clipped to the interval."""
    is_whole: bool
    """Whether the key takes only integers."""

    def value_at(self, fraction: float) -> float:
        """Return the value at a fraction of the way from `low` to `high`, rounded to a readable number of digits."""
        width = self.high - self.low
        if self.is_whole:
            return round(self._clipped(self.low - 0.5 + fraction * (width + 1)))
        if fraction >= 1:
            return self.high
        # Keep five significant digits of the width.
        exponent = int(f"{width:e}".partition("e")[2])
        return self._clipped(round(self.low + fraction * width, 4 - exponent))

    def fraction_of(self, value: float) -> float:
        """Return how far a value is from `low` (0) to `high` (1)."""
        return (value - self.low) / (self.high - self.low)

    def _clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def parse_ranges(options: Iterable[str]) -> RangeBounds:
    """Parse the values of the `--range` options."""
    bounds: dict[str, Any] = {}
    for option in options:
        key, _, interval = (part.strip() for part in option.partition("="))
        ends = tuple(parse_typed("", end) for end in interval.split(":"))
        if not key or not _is_pair_of_numbers(ends):
            raise InputError(f"--range {option}: write KEY=LO:HI with two numbers, such as robots.mass=0.7:2")
        if key in bounds:
            raise InputError(f"--range {key}: it is given twice: keep one")
        bounds[key] = ends
    return bounds


def with_bias_by_axis(scenario: Scenario, bounds: RangeBounds | None) -> tuple[Scenario, RangeBounds | None, list[str]]:
    """Replace a range of the position bias as a whole with one for each axis, so that every direction is searched.

    Returns:
        The scenario, with a bias of zero if one is searched and it had none; the ranges; and any note on the change.
    """
    if not isinstance(bounds, Mapping) or not any(str(key).startswith(_BIAS) for key in bounds):
        return scenario, bounds, []
    if scenario.hardware.position_bias is None:
        scenario = scenario.updated({_BIAS: [0.0] * scenario.dimension})
    ends = bounds.get(_BIAS)
    if ends is None or not _is_pair_of_numbers(ends):
        return scenario, bounds, []
    low, high = ends
    if not (high > 0 and low in (0, -high)):
        raise InputError(
            f"--range {_option(_BIAS, ends)}: write 0:SIZE for any direction, or name one axis, as in {_BIAS}.0"
        )
    axes = {f"{_BIAS}.{axis}": (-high, high) for axis in range(scenario.dimension)}
    others = {key: value for key, value in bounds.items() if key != _BIAS}
    largest = high * math.sqrt(scenario.dimension)
    message = (
        f"Each axis of {_BIAS} varies from {-high:g} to {high:g} m, so along a diagonal it reaches {largest:.3g} m."
    )
    return scenario, axes | others, [note(message)]


def checked_ranges(bounds: RangeBounds | None, setup: Setup) -> list[KeyRange]:
    """Return the ranges, or raise `InputError` unless the scenario can be run at both ends of each."""
    if bounds is None:
        return []
    if not isinstance(bounds, Mapping) or len(bounds) > _MAX_RANGES:
        raise InputError(f'ranges: give up to {_MAX_RANGES} keys and their ends, as in {{"robots.mass": (0.7, 2)}}')
    for key, ends in bounds.items():
        if not isinstance(key, str) or not _is_pair_of_numbers(ends):
            raise InputError(f"--range {key}: give two finite numbers, the low end and the high one, not {ends!r:.60}")
        if ends[0] > ends[1]:
            raise InputError(f"--range {_option(key, ends)}: it is reversed: write {_option(key, ends[::-1])}")
        if ends[0] == ends[1]:
            raise InputError(f"--range {_option(key, ends)}: it is empty: widen it, or use --set {key}={ends[0]:g}")
    # One key may need another that the scene leaves unset, as a delay needs a rate.
    prerequisites = {
        key: high for key, (_, high) in bounds.items() if _is_unset(setup, key) and _is_accepted(setup, key, high)
    }
    return [_checked_range(key, ends, setup, prerequisites) for key, ends in bounds.items()]


def _checked_range(given: str, ends: tuple[float, float], setup: Setup, prerequisites: Mapping[str, float]) -> KeyRange:
    """Return one range, after preparing the scenario at both of its ends."""
    key = re.sub(r"\[(\d+)\]", r".\1", given)
    own = None if _is_unset(setup, key) else value_of(setup.scenario, key)
    if own is not None and not _is_number(own):
        example = f"such as {key}.0, one of its parts" if isinstance(own, tuple) else "such as robots.mass"
        raise InputError(f"--range {given}: this key is not a number: name one that is, {example}")
    try:
        at_ends = [prepare(setup.written.updated({**prerequisites, key: end})).scenario for end in ends]
    except InputError as error:
        raise InputError(f"--range {_option(given, ends)}: {error}") from None
    is_whole = own is not None and isinstance(value_of(at_ends[0], key), int)
    low, high = (round(end) if is_whole else float(end) for end in ends)
    if own is None:  # An unset key means no limit, as for a rate or a force limit.
        own = high
    return KeyRange(key, low, high, min(max(own, low), high), is_whole)


def _is_unset(setup: Setup, key: str) -> bool:
    try:
        return value_of(setup.scenario, key) is None
    except (AttributeError, LookupError, TypeError, ValueError):
        return True


def _is_accepted(setup: Setup, key: str, value: float) -> bool:
    try:
        setup.written.updated({key: value})
    except InputError:
        return False
    return True


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) < 1e300  # type: ignore[operator]


def _is_pair_of_numbers(ends: Any) -> bool:
    return isinstance(ends, tuple | list) and len(ends) == 2 and all(map(_is_number, ends))


def _option(key: str, ends: tuple[float, float]) -> str:
    """Format a range as `--range` takes it."""
    return f"{key}={ends[0]:g}:{ends[1]:g}"
