"""Moving a failure back towards the scene's own values, to see which of its values it needs."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from mjnav.results.outcome import Outcome
from mjnav.studies.cases import Cases, Judge, Tried
from mjnav.studies.ranges import Range

_STEPS_BACK = 3
"""Values tried in each round, between the scene's own and the failure's."""
_ROUNDS = 2
ROLLOUTS_FOR_A_KEY = 2 + _STEPS_BACK * _ROUNDS

Role = Literal["matters", "does not matter", "not tested"]


class Shrunk(NamedTuple):
    mildest: Tried
    roles: dict[str, Role]
    """By a range's key, or "the start", or "the draw of the noise"."""


def shrink(cases: Cases, failure: Tried, judge: Judge, fails: Callable[[Outcome], bool]) -> Shrunk:
    """A thing matters if the failure goes when it alone is put back. Those that do are moved back part of the way."""
    parts = cases.own_parts()
    roles: dict[str, Role] = dict.fromkeys(parts, "not tested")
    # Putting one thing back can free another, so this goes round until nothing changes.
    before = None
    while before != failure.values:
        before = failure.values
        for name, own in parts.items():
            for outcome in judge([failure.values | own]):
                roles[name] = "matters" if not fails(outcome) else "does not matter"
                failure = Tried(failure.values | own, outcome) if fails(outcome) else failure
    for each in cases.ranges:
        if roles[each.key] == "matters":
            failure = _part_way_back(each, failure, judge, fails)
    return Shrunk(failure, roles)


def _part_way_back(moved: Range, failure: Tried, judge: Judge, fails: Callable[[Outcome], bool]) -> Tried:
    passing = moved.own
    for _ in range(_ROUNDS):
        ends = moved.share_of(passing), moved.share_of(failure.values[moved.key])
        between = np.linspace(*ends, _STEPS_BACK + 2)[1:-1].tolist()
        asked = [failure.values | {moved.key: moved.at(share)} for share in between]
        for values, outcome in zip(asked, judge(asked), strict=False):
            if fails(outcome):
                failure = Tried(values, outcome)
                break
            passing = values[moved.key]
    return failure
