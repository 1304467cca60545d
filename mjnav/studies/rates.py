"""How often rollouts end in each way, and how sure that is."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import betaincinv

from mjnav.results.outcome import UNJUDGED, Outcome
from mjnav.rollout.result import Verdict

_TAIL = 0.025


class Rate(NamedTuple):
    """How often something happened, with its exact (Clopper-Pearson) 95% confidence interval.

    Attributes:
        hits: How many times it happened.
        total: Out of how many.
        low: The interval's lower end, as a share from 0 to 1.
        high: Its upper end.
    """

    hits: int
    total: int
    low: float
    high: float


def rate(hits: int, total: int, unknown: int = 0, chances: int = 1) -> Rate:
    """The interval is wide enough for the `unknown` to have gone either way.

    It also holds for a sample that was the best of so many `chances`.
    """
    tail = _TAIL / chances
    most = hits + unknown
    low = betaincinv(hits, total - hits + 1, tail) if hits else 0.0
    high = betaincinv(most + 1, total - most, 1 - tail) if most < total else 1.0
    return Rate(hits, total, float(low), float(high))


class Tally(NamedTuple):
    verdicts: Counter[str]
    min_clearance: float | None

    @property
    def unjudged(self) -> int:
        return sum(self.verdicts[verdict] for verdict in UNJUDGED)

    @property
    def success(self) -> Rate:
        return rate(self.verdicts[Verdict.REACHED], self.verdicts.total(), self.unjudged)

    @property
    def collisions(self) -> Rate:
        return rate(self.verdicts[Verdict.COLLIDED], self.verdicts.total(), self.unjudged)


def tally(outcomes: Sequence[Outcome]) -> Tally:
    clearances = [outcome.min_clearance for outcome in outcomes if outcome.min_clearance is not None]
    if any(outcome.verdict == Verdict.COLLIDED for outcome in outcomes):
        clearances.append(0.0)  # The logged run may have missed a collision that the other step size showed.
    return Tally(Counter(outcome.verdict for outcome in outcomes), min(clearances, default=None))
