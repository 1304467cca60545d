"""Candidate gains, the cases that they must pass, and which of them leads."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.flags import Settings
from mjnav.studies.cases import Case, Judge, Tried
from mjnav.studies.tune.result import Trade

_HARD_CASES_TO_ENTER = 8
"""A new candidate faces the typical cases and the latest hard ones. It faces the rest only if it comes to lead."""


class Cost(NamedTuple):
    """Compared from the left. Another case can only raise it."""

    unsafe: float
    stuck: float
    time: float
    """Raised by up to double for a clearance that keeps the margin, but with no headroom."""


@dataclass(eq=False)
class Candidate:
    point: Array
    settings: Settings
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """By the number of the case."""

    @property
    def clearance(self) -> float:
        """The least so far. A rollout that could not be judged has none."""
        if any(outcome.verdict == Verdict.COLLIDED for outcome in self.outcomes.values()):
            return 0.0
        return min((max(outcome.min_clearance or 0.0, 0.0) for outcome in self.outcomes.values()), default=math.inf)


class Contest:
    """Time is measured on the `typical` cases alone. Hard ones are added as they are found."""

    def __init__(self, judge: Judge, typical: list[Case], margin: float, headroom: float, duration: float) -> None:
        self.cases = list(typical)
        self.candidates: list[Candidate] = []
        self._judge = judge
        self._typical = len(typical)
        self._margin = margin
        self._headroom = headroom
        self._duration = duration

    @property
    def hard_cases(self) -> int:
        return len(self.cases) - self._typical

    def enter(self, candidates: Sequence[Candidate]) -> bool:
        """Returns whether the budget sufficed. A candidate that it did not is left out."""
        latest = range(max(self._typical, len(self.cases) - _HARD_CASES_TO_ENTER), len(self.cases))
        is_done = self._run(candidates, [*range(self._typical), *latest])
        self.candidates += [each for each in candidates if len(each.outcomes) >= self._typical]
        return is_done

    def complete(self, candidates: Sequence[Candidate]) -> bool:
        """Run them on every case. Returns whether the budget sufficed."""
        return self._run(candidates, range(len(self.cases)))

    def is_complete(self, candidate: Candidate) -> bool:
        return len(candidate.outcomes) == len(self.cases)

    def _run(self, candidates: Sequence[Candidate], numbers: Iterable[int]) -> bool:
        numbers = list(numbers)
        wanted = [(each, number) for each in candidates for number in numbers if number not in each.outcomes]
        outcomes = self._judge([each.settings | self.cases[number] for each, number in wanted])
        for (each, number), outcome in zip(wanted, outcomes, strict=False):
            each.outcomes[number] = outcome
        return len(outcomes) == len(wanted)

    def leader(self) -> Candidate:
        """The cheapest over all the cases."""
        while not self.is_complete(cheapest := min(self.candidates, key=self.cost)):
            if not self.complete([cheapest]):
                return min(filter(self.is_complete, self.candidates), key=self.cost, default=cheapest)
        return cheapest

    def learn(self, candidate: Candidate, tried: Sequence[Tried]) -> None:
        """Keep the cases that showed something new about this candidate: the closest call, and one of each failure."""
        closest = min(tried, key=lambda each: each.clearance, default=None)
        lessons = {each.outcome.verdict: each for each in reversed(tried) if each.outcome.verdict != Verdict.REACHED}
        if closest and closest.clearance < min(candidate.clearance, self._margin + self._headroom):
            lessons[closest.outcome.verdict] = closest
        for case, outcome in lessons.values():
            if case not in self.cases:
                candidate.outcomes[len(self.cases)] = outcome
                self.cases.append(case)

    def time(self, candidate: Candidate) -> float:
        """The mean time to arrive. A robot that does not is given the whole duration."""
        typical = (candidate.outcomes[number] for number in range(self._typical))
        return statistics.fmean(
            (each.arrival_time or 0.0) if each.verdict == Verdict.REACHED else self._duration for each in typical
        )

    def cost(self, candidate: Candidate) -> Cost:
        outcomes = candidate.outcomes.values()
        short = [each for each in outcomes if each.verdict in (Verdict.TIMEOUT, Verdict.STALLED)]
        lost_headroom = min(max(1 - (candidate.clearance - self._margin) / self._headroom, 0), 1)
        return Cost(
            unsafe=sum(map(self._danger, outcomes)),
            stuck=sum(2 - 1 / (1 + (each.goal_error or 0.0)) for each in short),
            time=self.time(candidate) * (1 + lost_headroom),
        )

    def _danger(self, outcome: Outcome) -> float:
        if not outcome.is_judged or outcome.verdict == Verdict.COLLIDED:
            return 2.0
        return 1 - (outcome.min_clearance or 0.0) / self._margin if outcome.is_within(self._margin) else 0.0

    def trades(self, chosen: Candidate) -> list[Trade]:
        """Fastest first. They are measured on the typical cases, which are the only ones that all have faced."""
        trades: list[Trade] = []
        widest = 0.0
        for each in sorted(self.candidates, key=self.time):
            typical = [each.outcomes[number] for number in range(self._typical)]
            if all(outcome.verdict == Verdict.REACHED for outcome in typical):
                clearance = min(outcome.min_clearance or 0.0 for outcome in typical)
                is_broken = any(self.cost(each)[:2])
                trades.append(
                    Trade(self.time(each), clearance, clearance > widest, is_broken, each is chosen, each.settings)
                )
                widest = max(widest, clearance)
        return trades


def always_arrives(candidate: Candidate) -> bool:
    return all(outcome.verdict == Verdict.REACHED for outcome in candidate.outcomes.values())
