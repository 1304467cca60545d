"""The base class of `falsify` and `tune`, and their budget of rollouts."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar

from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.studies.driver import Runner, Study
from mjnav.studies.search.cases import Case, CaseResult, CaseSpace
from mjnav.studies.search.problem import SearchProblem

_Result = TypeVar("_Result")


class SearchStudy(Study[_Result]):
    """A study that searches the cases of a `SearchProblem`."""

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.scenario = problem.scenario
        self.controller = problem.controller
        self.warnings = problem.warnings
        self.budget = problem.budget
        self.space = CaseSpace(
            problem.scenario, problem.ranges, problem.start_clearance, problem.controller, problem.goal_clearance
        )

    def options(self) -> Record:
        return self.problem.options()

    def warn_if_nothing_varies(self, consequence: str) -> None:
        """Add a warning if there is only one case."""
        if not self.space.has_one_case:
            return
        warning = f"Nothing varies, so {consequence}: give --range, --random-starts or --random-goals."
        if self.controller:
            warning += " If the controller draws random numbers, give it the attribute is_random = True."
        self.warnings += (warning,)


class RolloutBudget:
    """Runs each case at most once, until the budget is spent."""

    def __init__(self, runner: Runner, problem: SearchProblem) -> None:
        self._runner = runner
        self._problem = problem
        self._results: dict[str, CaseResult] = {}
        self.reserved = 0
        """The number of rollouts that are held back for later stages."""

    @property
    def results(self) -> list[CaseResult]:
        """Every case that has been run, in order."""
        return list(self._results.values())

    @property
    def spent(self) -> int:
        """The number of rollouts so far."""
        return len(self._results)

    @property
    def remaining(self) -> int:
        """The number of rollouts that may still be run, apart from the reserved ones."""
        return max(self._problem.budget - self.spent - self.reserved, 0)

    def run(self, cases: Sequence[Case]) -> list[Outcome]:
        """Return the outcomes of the cases in order. The list ends at the first case that the budget does not allow."""
        keys = [_journal_key(case) for case in cases]
        new = {key: case for key, case in zip(keys, cases, strict=True) if key not in self._results}
        affordable = list(new)[: self.remaining]
        if affordable:
            outcomes = self._runner.outcomes(affordable, lambda key: self._problem.trial(new[key]).without_log())
            for key, outcome in zip(affordable, outcomes, strict=True):
                self._results[key] = CaseResult(new[key], outcome)
        known = []
        for key in keys:
            if key not in self._results:
                break
            known.append(self._results[key].outcome)
        return known


def _journal_key(case: Case) -> str:
    """Hash a case. A resumed search that takes another course then never gets the outcome of a different case."""
    return hashlib.sha256(repr(case).encode()).hexdigest()[:20]
