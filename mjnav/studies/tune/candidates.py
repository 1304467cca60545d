"""Candidate gains, the cases that they must pass, and their ranking."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.flags import Settings
from mjnav.studies.search.cases import Case, CaseResult, CaseRunner
from mjnav.studies.tune.result import CandidateSummary

_HARD_CASES_FOR_NEW_CANDIDATES = 8
"""A new candidate runs the typical cases and this many recent hard ones. It runs the rest only if it ranks first."""


class CandidateCost(NamedTuple):
    """The cost of a candidate, compared from left to right. Running another case can only raise it."""

    unsafe: float
    """The penalty for collisions, unjudged rollouts and lost margin."""
    not_arrived: float
    """The penalty for stalls and timeouts."""
    time: float
    """The mean time to arrive (s), increased by up to 100% if the clearance only just keeps the margin."""


@dataclass(eq=False)
class Candidate:
    """One set of gains, with the outcomes of the cases that it has run."""

    point: Array
    settings: Settings
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """The outcome of each case, by the index of the case in `CandidatePool.cases`."""

    @property
    def clearance(self) -> float:
        """The minimum clearance so far (m). A collision or an unjudged rollout counts as zero."""
        outcomes = self.outcomes.values()
        if any(outcome.verdict == Verdict.COLLIDED for outcome in outcomes):
            return 0.0
        return min((max(outcome.min_clearance or 0.0, 0.0) for outcome in outcomes), default=math.inf)

    @property
    def always_arrives(self) -> bool:
        """Whether the candidate has reached the goal in every case so far."""
        return all(outcome.verdict == Verdict.REACHED for outcome in self.outcomes.values())


class CandidatePool:
    """Every candidate so far, and the cases on which they are ranked.

    The time to arrive is measured only on the `typical` cases. Hard cases are added as the adversary finds them.
    `headroom` is the clearance beyond the margin that a candidate needs to avoid a penalty on its time (m).
    """

    def __init__(self, run: CaseRunner, typical: list[Case], margin: float, headroom: float, duration: float) -> None:
        self.cases = list(typical)
        self.candidates: list[Candidate] = []
        self._run = run
        self._typical_count = len(typical)
        self._margin = margin
        self._headroom = headroom
        self._duration = duration

    @property
    def hard_case_count(self) -> int:
        """How many hard cases have been added."""
        return len(self.cases) - self._typical_count

    def add(self, candidates: Sequence[Candidate]) -> bool:
        """Run and add new candidates. Return whether the budget sufficed; those that it did not cover are left out."""
        first_recent = max(self._typical_count, len(self.cases) - _HARD_CASES_FOR_NEW_CANDIDATES)
        sufficed = self._evaluate(candidates, [*range(self._typical_count), *range(first_recent, len(self.cases))])
        self.candidates += [each for each in candidates if len(each.outcomes) >= self._typical_count]
        return sufficed

    def best(self) -> Candidate:
        """Return the candidate with the lowest cost over all the cases, running only the cases that can decide it."""
        while True:
            cheapest = min(self.candidates, key=self.cost)
            if self._has_run_all_cases(cheapest):
                return cheapest
            if not self._evaluate([cheapest], range(len(self.cases))):
                return min(filter(self._has_run_all_cases, self.candidates), key=self.cost, default=cheapest)

    def add_hard_cases(self, candidate: Candidate, results: Sequence[CaseResult]) -> None:
        """Keep the cases that showed something new about a candidate: the nearest miss, and one of each failure."""
        by_verdict = {each.outcome.verdict: each for each in reversed(results) if each.outcome.verdict != "reached"}
        closest = min(results, key=lambda each: each.clearance, default=None)
        if closest and closest.clearance < min(candidate.clearance, self._margin + self._headroom):
            by_verdict[closest.outcome.verdict] = closest
        for case, outcome in by_verdict.values():
            if case not in self.cases:
                candidate.outcomes[len(self.cases)] = outcome
                self.cases.append(case)

    def mean_time(self, candidate: Candidate) -> float:
        """Return the mean time to arrive in the typical cases (s). Not arriving counts as the whole duration."""
        times = []
        for outcome in self._typical_outcomes(candidate):
            has_arrived = outcome.verdict == Verdict.REACHED
            times.append((outcome.arrival_time or 0.0) if has_arrived else self._duration)
        return statistics.fmean(times)

    def cost(self, candidate: Candidate) -> CandidateCost:
        """Return a candidate's cost over the cases that it has run."""
        outcomes = candidate.outcomes.values()
        not_arrived = [each for each in outcomes if each.verdict in (Verdict.TIMEOUT, Verdict.STALLED)]
        lost_headroom = min(max(1 - (candidate.clearance - self._margin) / self._headroom, 0), 1)
        return CandidateCost(
            unsafe=sum(map(self._safety_penalty, outcomes)),
            not_arrived=sum(2 - 1 / (1 + (each.goal_error or 0.0)) for each in not_arrived),
            time=self.mean_time(candidate) * (1 + lost_headroom),
        )

    def summaries(self, chosen: Candidate) -> list[CandidateSummary]:
        """Summarise the candidates that arrived in every typical case, fastest first. All have run those cases."""
        summaries = []
        best_clearance = 0.0
        for candidate in sorted(self.candidates, key=self.mean_time):
            typical = self._typical_outcomes(candidate)
            if any(outcome.verdict != Verdict.REACHED for outcome in typical):
                continue
            clearance = min(outcome.min_clearance or 0.0 for outcome in typical)
            cost = self.cost(candidate)
            summary = CandidateSummary(
                time=self.mean_time(candidate),
                clearance=clearance,
                is_on_the_front=clearance > best_clearance,
                is_broken=bool(cost.unsafe or cost.not_arrived),
                is_chosen=candidate is chosen,
                settings=candidate.settings,
            )
            summaries.append(summary)
            best_clearance = max(best_clearance, clearance)
        return summaries

    def _evaluate(self, candidates: Sequence[Candidate], case_indices: Iterable[int]) -> bool:
        """Run the candidates on those cases that they have not run yet. Return whether the budget sufficed."""
        case_indices = list(case_indices)
        wanted = [(each, index) for each in candidates for index in case_indices if index not in each.outcomes]
        outcomes = self._run([candidate.settings | self.cases[index] for candidate, index in wanted])
        for (candidate, index), outcome in zip(wanted, outcomes, strict=False):
            candidate.outcomes[index] = outcome
        return len(outcomes) == len(wanted)

    def _has_run_all_cases(self, candidate: Candidate) -> bool:
        return len(candidate.outcomes) == len(self.cases)

    def _typical_outcomes(self, candidate: Candidate) -> list[Outcome]:
        return [candidate.outcomes[index] for index in range(self._typical_count)]

    def _safety_penalty(self, outcome: Outcome) -> float:
        """Return 2 for a collision or an unjudged rollout, and otherwise the fraction of the margin that was lost."""
        if not outcome.is_judged or outcome.verdict == Verdict.COLLIDED:
            return 2.0
        if outcome.is_within(self._margin):
            return 1 - (outcome.min_clearance or 0.0) / self._margin
        return 0.0
