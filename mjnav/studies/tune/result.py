"""The result of `tune`."""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import with_overrides
from mjnav.studies.rates import Rate, rate
from mjnav.studies.search.cases import Case, CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.tune.description import describe_tuning
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of

MAX_HOLDOUT_SAMPLES = 3
"""How many samples of fresh cases the search may draw. The confidence intervals allow for all of them."""
_MIN_ARRIVAL_RATE = 0.99
BEFORE = "before"
AFTER = "after"
"""The names, and the subfolders, of the removed failure's runs with the scene's gains and with the tuned ones."""


@dataclasses.dataclass(frozen=True, repr=False)
class Holdout:
    """How one set of gains did on cases that were drawn uniformly, and that the search never saw.

    Attributes:
        cases: Each case has its `values` by key, and an `outcome`.
        margin: The clearance that was to be kept, in metres.
        total: How many cases there are.
        reached: How many of them reached the goal.
        collided: How many collided.
        unjudged: How many diverged or could not be run.
        min_clearance: The minimum over the cases that were judged, in metres.
        success: How often the goal is reached.
    """

    cases: Sequence[CaseResult]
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
        """How many cases came within the margin, collisions included."""
        return sum(each.outcome.is_within(self.margin) for each in self.cases)

    @property
    def unjudged(self) -> int:
        return sum(not each.outcome.is_judged for each in self.cases)

    @property
    def min_clearance(self) -> float | None:
        return min((each.clearance for each in self.cases if each.outcome.is_judged), default=None)

    @property
    def median_arrival(self) -> float | None:
        """The median time to arrive (s), over the cases that reached the goal."""
        times = [each.outcome.arrival_time or 0.0 for each in self.cases if each.outcome.verdict == Verdict.REACHED]
        return statistics.median(times) if times else None

    @property
    def failures(self) -> Rate:
        """How often the margin is lost. The interval's upper end counts every unjudged rollout as a failure."""
        return rate(self.within_margin, self.total, self.unjudged, MAX_HOLDOUT_SAMPLES)

    @property
    def success(self) -> Rate:
        return rate(self.reached, self.total, self.unjudged, MAX_HOLDOUT_SAMPLES)

    @property
    def passes(self) -> bool:
        """Whether every case was judged and kept the margin, and at least 99% reached the goal."""
        if self.within_margin or self.unjudged:
            return False
        return self.reached >= max(_MIN_ARRIVAL_RATE * self.total, 1)


class CandidateSummary(NamedTuple):
    """A candidate's mean time to arrive (s) and minimum clearance (m) in the typical cases."""

    time: float
    clearance: float
    is_on_the_front: bool
    """Whether the candidate is on the Pareto front: no faster candidate has as much clearance."""
    is_broken: bool
    """Whether the candidate failed any case, typical or hard."""
    is_chosen: bool
    settings: Settings


class TuningStep(NamedTuple):
    """The best candidate's mean time to arrive (s) and minimum clearance (m), after some number of rollouts."""

    rollouts: int
    time: float
    clearance: float
    hard_cases: int


class RemovedFailure(NamedTuple):
    """A case that the scene's own gains fail and the tuned gains pass, with the outcome of each."""

    values: Case
    before: Outcome
    after: Outcome
    rollouts: dict[str, Rollout]
    """The two runs with their logs, as `BEFORE` and `AFTER`. It is empty if they did not repeat."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TunedGains(Displayable):
    """The result of `tune`. `question`, `settings`, `trades`, `steps` and `removed` are internal.

    Attributes:
        found: Whether any gains passed.
        holdout: How the best gains did on fresh cases.
        before: How the scene's own gains did on the first fifth of the same cases.
        binds: Sentences on why no gains passed. It is empty if some did.
        rollouts: How many rollouts the whole search ran.
        unjudged: How many of them diverged or could not be run. Each counted against its gains.
        warnings: The warnings and notes about the scenario and the search.
        question: The inputs of the search.
        settings: The best gains that were tried, whether or not they passed.
        trades: The time and the clearance of each candidate.
        steps: The best candidate at each stage of the search.
        removed: The worst failure of the scene's own gains that the tuned gains pass, if one was seen.
    """

    question: SearchProblem
    settings: Settings
    holdout: Holdout
    before: Holdout
    binds: tuple[str, ...]
    rollouts: int
    unjudged: int
    trades: list[CandidateSummary]
    steps: list[TuningStep]
    warnings: tuple[str, ...]
    removed: RemovedFailure | None = None

    _view = "mjnav.studies.tune.view"

    def __repr__(self) -> str:
        found = "found gains" if self.found else "no gains passed"
        reached = f"{self.holdout.reached:,} of {self.holdout.total:,} fresh cases reached"
        return f"<TunedGains of {self.question.scenario.name}: {found}, {reached}>"

    def describe(self) -> Description:
        """Return the gains, and how they did on fresh cases beside the scene's own."""
        return describe_tuning(self)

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
        """The gains as a part of the `[controller]` table, or None if none passed."""
        return with_overrides({}, self.settings)["controller"] if self.found else None

    @property
    def overrides(self) -> dict[str, Any]:
        """Every key that turns the given scenario into the one with the best gains, as `load` and `--set` take them."""
        pinned = {key: value for key, value in self.question.pinned.items() if key not in self.settings}
        return self.settings | pinned

    @property
    def scenario(self) -> Scenario | None:
        """The scenario with those gains, or None if none passed."""
        return self.question.scenario.updated(self.settings) if self.found else None
