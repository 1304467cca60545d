"""Counts of verdicts, and rates with their confidence intervals."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import betaincinv

from mjnav.results.outcome import UNJUDGED, Outcome
from mjnav.rollout.result import Verdict

_TAIL_PROBABILITY = 0.025
"""The probability on each side of a 95% confidence interval."""


class Rate(NamedTuple):
    """How often something happened, with its exact (Clopper-Pearson) 95% confidence interval.

    Attributes:
        hits: How many times it happened.
        total: The number of trials.
        low: The interval's lower end, as a fraction from 0 to 1.
        high: The interval's upper end.
    """

    hits: int
    total: int
    low: float
    high: float


def rate(hits: int, total: int, unknown: int = 0, samples: int = 1) -> Rate:
    """Return a rate with its confidence interval.

    Args:
        hits: How many trials had the outcome.
        total: The number of trials.
        unknown: How many trials could not be judged. The interval holds whichever way they would have gone.
        samples: If this sample was the best of several, their number (a Bonferroni correction).
    """
    tail = _TAIL_PROBABILITY / samples
    max_hits = hits + unknown
    low = betaincinv(hits, total - hits + 1, tail) if hits else 0.0
    high = betaincinv(max_hits + 1, total - max_hits, 1 - tail) if max_hits < total else 1.0
    return Rate(hits, total, float(low), float(high))


class Tally(NamedTuple):
    """How many of some rollouts had each verdict, and their minimum clearance (m) if any was judged."""

    verdicts: Counter[str]
    min_clearance: float | None

    @property
    def unjudged(self) -> int:
        """How many diverged, could not be run, or are still to be run."""
        return sum(self.verdicts[verdict] for verdict in UNJUDGED)

    @property
    def success(self) -> Rate:
        """How often the goal was reached."""
        return rate(self.verdicts[Verdict.REACHED], self.verdicts.total(), self.unjudged)

    @property
    def collisions(self) -> Rate:
        """How often there was a collision."""
        return rate(self.verdicts[Verdict.COLLIDED], self.verdicts.total(), self.unjudged)


def tally(outcomes: Sequence[Outcome]) -> Tally:
    """Count the verdicts of some rollouts, and find their minimum clearance."""
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    clearances = [outcome.min_clearance for outcome in outcomes if outcome.min_clearance is not None]
    if verdicts[Verdict.COLLIDED]:
        clearances.append(0.0)  # The logged run may miss a collision that its check at a finer step found.
    return Tally(verdicts, min(clearances, default=None))
