"""The intervals that `falsify` and `tune` search: `--range KEY=LO:HI`."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mjnav.errors import InputError
from mjnav.scenario.flags import value_of
from mjnav.scenario.overrides import parse_typed
from mjnav.setup.prepare import Setup, prepare

Bounds = Mapping[str, tuple[float, float]]
_MOST_RANGES = 100


class Range(NamedTuple):
    key: str
    low: float
    high: float
    own: float
    """The scene's own value, or the end that is nearest to it."""
    is_whole: bool

    def at(self, share: float) -> float:
        """The value that lies this far from `low` to `high`, with few enough digits to be read."""
        width = self.high - self.low
        if self.is_whole:
            return round(min(max(self.low - 0.5 + share * (width + 1), self.low), self.high))
        decimals = 4 - int(f"{width:e}".partition("e")[2])
        return self.high if share >= 1 else min(max(round(self.low + share * width, decimals), self.low), self.high)

    def share_of(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def parse_ranges(texts: Iterable[str]) -> Bounds:
    bounds: dict[str, Any] = {}
    for text in texts:
        key, _, span = (part.strip() for part in text.partition("="))
        ends = tuple(parse_typed("", end) for end in span.split(":"))
        if not key or not _is_a_pair(ends):
            raise InputError(f"--range {text}: write KEY=LO:HI with two numbers, such as robots.mass=0.7:2")
        if key in bounds:
            raise InputError(f"--range {key}: it is given twice: keep one")
        bounds[key] = ends
    return bounds


def checked_ranges(bounds: Bounds | None, own: Setup) -> list[Range]:
    """Both ends of each must be a scenario that can be run."""
    if not isinstance(bounds := {} if bounds is None else bounds, Mapping) or len(bounds) > _MOST_RANGES:
        raise InputError(f'ranges: give up to {_MOST_RANGES} keys and their ends, as in {{"robots.mass": (0.7, 2)}}')
    for key, ends in bounds.items():
        if not isinstance(key, str) or not _is_a_pair(ends):
            raise InputError(f"--range {key}: give two finite numbers, the low end and the high one, not {ends!r:.60}")
        if ends[0] > ends[1]:
            raise InputError(f"--range {_written(key, ends)}: it is reversed: write {_written(key, ends[::-1])}")
        if ends[0] == ends[1]:
            raise InputError(f"--range {_written(key, ends)}: it is empty: widen it, or use --set {key}={ends[0]:g}")
    # One key may need another, as a delay needs a rate.
    others = {key: ends[1] for key, ends in bounds.items() if _is_unset(own, key) and _is_accepted(own, key, ends[1])}
    return [_checked(key, ends, own, others) for key, ends in bounds.items()]


def _checked(given: str, ends: tuple[float, float], own: Setup, others: Mapping[str, float]) -> Range:
    key = re.sub(r"\[(\d+)\]", r".\1", given)
    usual = None if _is_unset(own, key) else value_of(own.scenario, key)
    if usual is not None and not _is_a_number(usual):
        parts = f"such as {key}.0, one of its parts" if isinstance(usual, tuple) else "such as robots.mass"
        raise InputError(f"--range {given}: this key is not a number: name one that is, {parts}")
    try:
        changed = [prepare(own.written.updated({**others, key: end})).scenario for end in ends]
    except InputError as error:
        raise InputError(f"--range {_written(given, ends)}: {error}") from None
    is_whole = isinstance(None if _is_unset(own, key) else value_of(changed[0], key), int)
    low, high = (round(end) if is_whole else float(end) for end in ends)
    # What is unset is unlimited, as a rate or a force limit is.
    return Range(key, low, high, high if usual is None else min(max(usual, low), high), is_whole)


def _is_unset(own: Setup, key: str) -> bool:
    try:
        return value_of(own.scenario, key) is None
    except (AttributeError, LookupError, TypeError, ValueError):
        return True


def _is_accepted(own: Setup, key: str, value: float) -> bool:
    try:
        own.written.updated({key: value})
    except InputError:
        return False
    return True


def _is_a_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) < 1e300  # type: ignore[operator]


def _is_a_pair(ends: Any) -> bool:
    return isinstance(ends, tuple | list) and len(ends) == 2 and all(map(_is_a_number, ends))


def _written(key: str, ends: tuple[float, float]) -> str:
    return f"{key}={ends[0]:g}:{ends[1]:g}"
