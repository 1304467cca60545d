"""What tuning gives back."""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from mjnav.rollout.result import Verdict
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import with_overrides
from mjnav.studies.cases import Tried
from mjnav.studies.rates import Rate, rate
from mjnav.studies.search import Question
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of

HOLDOUTS = 3
"""How many samples of fresh cases the search may draw. The intervals allow for all of them."""
_LEAST_ARRIVING = 0.99


@dataclasses.dataclass(frozen=True, repr=False)
class Holdout:
    """How one set of gains did on cases that were drawn uniformly, and that the search never saw.

    Attributes:
        cases: Each has its `values` by key, and an `outcome`.
        margin: The clearance that was to be kept, in metres.
        total: How many cases there are.
        reached: How many of them reached the goal.
        collided: How many collided.
        unjudged: How many diverged or could not be run.
        min_clearance: The least of any that was judged, in metres.
        success: How often the goal is reached.
    """

    cases: Sequence[Tried]
    margin: float

    def __repr__(self) -> str:
        return f"Holdout(total={self.total}, reached={self.reached}, collided={self.collided})"

    @property
    def total(self) -> int:
        return len(self.cases)

    @property
    def reached(self) -> int:
        return sum(each.outcome.verdict == Verdict.REACHED for each in self.cases)

    @property
    def collided(self) -> int:
        return sum(each.outcome.verdict == Verdict.COLLIDED for each in self.cases)

    @property
    def within_margin(self) -> int:
        """Collisions included."""
        return sum(each.outcome.is_within(self.margin) for each in self.cases)

    @property
    def unjudged(self) -> int:
        return sum(not each.outcome.is_judged for each in self.cases)

    @property
    def min_clearance(self) -> float | None:
        return min((each.clearance for each in self.cases if each.outcome.is_judged), default=None)

    @property
    def median_arrival(self) -> float | None:
        """Of those that reached the goal."""
        times = [each.outcome.arrival_time or 0.0 for each in self.cases if each.outcome.verdict == Verdict.REACHED]
        return statistics.median(times) if times else None

    @property
    def failures(self) -> Rate:
        """How often the margin is lost. The interval counts what could not be judged against the gains."""
        return rate(self.within_margin, self.total, self.unjudged, HOLDOUTS)

    @property
    def success(self) -> Rate:
        return rate(self.reached, self.total, self.unjudged, HOLDOUTS)

    @property
    def passes(self) -> bool:
        return not (self.within_margin or self.unjudged) and self.reached >= max(_LEAST_ARRIVING * self.total, 1)


class Trade(NamedTuple):
    """A candidate that arrived in the typical cases, and its figures on those."""

    time: float
    clearance: float
    is_on_the_front: bool
    is_broken: bool
    """By any case."""
    is_chosen: bool
    settings: Settings


class Step(NamedTuple):
    """The leading candidate, after so many rollouts."""

    rollouts: int
    time: float
    clearance: float
    hard_cases: int


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TunedGains(Displayable):
    """What `tune` gives. `question`, `settings`, `trades` and `steps` are internal.

    Attributes:
        found: Whether any gains passed.
        holdout: How the best gains did on fresh cases.
        before: The scene's own gains, on the first of the same cases.
        binds: Why nothing passed. It is empty if something did.
        rollouts: How many the whole search ran.
        unjudged: Those that diverged or could not be run. Each counted against its gains.
        warnings: What the scenario's files and keys left out or overruled.
        question: What was searched.
        settings: The best that was tried, whether or not it passed.
        trades: The time and the clearance of each candidate.
        steps: The leading candidate, as the search went on.
    """

    question: Question
    settings: Settings
    holdout: Holdout
    before: Holdout
    binds: tuple[str, ...]
    rollouts: int
    unjudged: int
    trades: list[Trade]
    steps: list[Step]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        found = "found gains" if self.found else "no gains passed"
        reached = f"{self.holdout.reached:,} of {self.holdout.total:,} fresh cases reached"
        return f"<TunedGains of {self.question.scenario.name}: {found}, {reached}>"

    @property
    def table(self) -> Columns:
        """A row for each rollout on a fresh case: `gains` ("before" or "after"), the keys varied, and its `Outcome`."""
        samples = {"before": self.before, "after": self.holdout}
        return columns_of([{"gains": name} | each.row() for name, sample in samples.items() for each in sample.cases])

    @property
    def found(self) -> bool:
        return not self.binds

    @property
    def gains(self) -> dict[str, Any] | None:
        """As the `[controller]` table has them. It is None if none passed."""
        return with_overrides({}, self.settings)["controller"] if self.found else None

    @property
    def overrides(self) -> dict[str, Any]:
        """Every key that turns the given scenario into the one with the best gains, as `load` and `--set` take them."""
        pinned = {key: value for key, value in self.question.pinned.items() if key not in self.settings}
        return self.settings | pinned

    @property
    def scenario(self) -> Scenario | None:
        """With those gains, ready to run."""
        return self.question.scenario.updated(self.settings) if self.found else None
