"""Search until a rollout collides or the budget is spent, and then shrink the failure."""

from collections import deque

import numpy as np

from mjnav.results.outcome import ERROR, Outcome, outcome_of
from mjnav.studies.driver import Runner
from mjnav.studies.falsify.folder import FALSIFY, WORST
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.search.adversary import attack
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.shrinking import ROLLOUTS_PER_FACTOR, FactorRole, shrink
from mjnav.studies.search.study import RolloutBudget, SearchStudy

_MAX_ROUNDS_WITHOUT_NEW_CASE = 20
"""Ranges of integers have only so many cases, and the search ends when it finds no more."""


class FalsifyStudy(SearchStudy[Falsification]):
    """The search for the case with the least clearance."""

    kind = FALSIFY
    subfolders = (WORST,)

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self.warn_if_nothing_varies("there is one case to run")

    def run(self, runner: Runner) -> Falsification:
        budget = RolloutBudget(runner, self.problem)
        self._search(budget)
        worst = _worst_of(budget.results)
        mildest = None
        roles: dict[str, FactorRole] = {}
        if self._fails(worst.outcome):
            mildest, roles = shrink(self.space, worst, budget.run, self._fails)
            worst = _worst_of([mildest, *budget.results])
        results = budget.results
        warnings = self.warnings
        rollout = None if worst.outcome.verdict == ERROR else self.problem.trial(worst.values).rollout()
        if rollout and rollout.verdict != worst.outcome.verdict:
            warnings += (
                f"The worst case was {worst.outcome.verdict} in the search, and {rollout.verdict} when it was run "
                "again to be saved. Give a random controller the attribute is_random = True, and seed it with "
                "task.seed.",
            )
        if rollout and self.controller and not mildest and self._fails(outcome_of(rollout)):
            # A user's controller that does not repeat has failed only in the saved run. That failure counts.
            worst = CaseResult(worst.values, outcome_of(rollout))
            results.append(worst)
        return Falsification(self.problem, results, worst, rollout, mildest, roles, warnings)

    def _fails(self, outcome: Outcome) -> bool:
        return outcome.is_within(self.problem.margin)

    def _search(self, budget: RolloutBudget) -> None:
        """Run rounds until a collision. After a near miss, stop while enough of the budget is left to shrink it."""
        needed_to_shrink = 2 * ROLLOUTS_PER_FACTOR * len(self.space.nominal_factors())
        spent_by_round: deque[int] = deque(maxlen=_MAX_ROUNDS_WITHOUT_NEW_CASE)
        min_clearance = np.inf
        for results in attack(self.space, budget.run, np.random.default_rng(self.problem.seed)):
            min_clearance = min([min_clearance, *(each.clearance for each in results)])
            spent_by_round.append(budget.spent)
            is_exhausted = spent_by_round.count(budget.spent) >= _MAX_ROUNDS_WITHOUT_NEW_CASE
            must_shrink_now = min_clearance < self.problem.margin and budget.remaining < needed_to_shrink
            if min_clearance == 0 or is_exhausted or must_shrink_now:
                return


def _worst_of(results: list[CaseResult]) -> CaseResult:
    """Return the first case with the least clearance. A diverged one is preferred to an error, since it has a log."""
    return min(results, key=lambda each: (each.clearance, each.outcome.verdict == ERROR))
