"""Shrinking a failure: moving it back towards the scene's own values, to find which factors it needs."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from mjnav.results.outcome import Outcome
from mjnav.studies.search.cases import CaseResult, CaseRunner, CaseSpace, run_cases
from mjnav.studies.search.ranges import KeyRange

_VALUES_PER_ROUND = 3
"""How many values are tried at once, between one that passes and one that fails."""
_ROUNDS = 2
ROLLOUTS_PER_FACTOR = 2 + _VALUES_PER_ROUND * _ROUNDS

FactorRole = Literal["matters", "does not matter", "not tested"]


class ShrunkFailure(NamedTuple):
    """The mildest case that still fails, and the role of each factor of `CaseSpace.nominal_factors`."""

    mildest: CaseResult
    roles: dict[str, FactorRole]


def shrink(space: CaseSpace, failure: CaseResult, run: CaseRunner, fails: Callable[[Outcome], bool]) -> ShrunkFailure:
    """Reset every factor that the failure does not need, and move the others as far back as it allows.

    A factor matters if the failure disappears when only that factor is reset to the scene's value.
    """
    factors = space.nominal_factors()
    roles: dict[str, FactorRole] = dict.fromkeys(factors, "not tested")
    # Resetting one factor can make another unnecessary, so this repeats until nothing changes.
    previous = None
    while previous != failure.values:
        previous = failure.values
        for name, nominal in factors.items():
            for result in run_cases(run, [failure.values | nominal]):
                if fails(result.outcome):
                    roles[name] = "does not matter"
                    failure = result
                else:
                    roles[name] = "matters"
    for key_range in space.ranges:
        if roles[key_range.key] == "matters":
            failure = _move_towards_nominal(key_range, failure, run, fails)
    return ShrunkFailure(failure, roles)


def _move_towards_nominal(
    key_range: KeyRange, failure: CaseResult, run: CaseRunner, fails: Callable[[Outcome], bool]
) -> CaseResult:
    """Return the failing case in which one key is nearest to the scene's own value."""
    key = key_range.key
    passing_value = key_range.own
    for _ in range(_ROUNDS):
        ends = key_range.fraction_of(passing_value), key_range.fraction_of(failure.values[key])
        fractions = np.linspace(*ends, _VALUES_PER_ROUND + 2)[1:-1].tolist()
        for result in run_cases(run, [failure.values | {key: key_range.value_at(each)} for each in fractions]):
            if fails(result.outcome):
                failure = result
                break
            passing_value = result.values[key]
    return failure
