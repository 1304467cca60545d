"""The failure that tuning removed: a case that the scene's own gains fail, and that the tuned gains pass."""

from collections.abc import Sequence

from mjnav.results.outcome import outcome_of
from mjnav.scenario.flags import Settings
from mjnav.studies.search.cases import CaseResult, CaseRunner, run_cases
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.tune.diagnosis import passes
from mjnav.studies.tune.result import AFTER, BEFORE, RemovedFailure

_TIGHTEST_CASES = 8
_OUTERMOST_CASES = 16
"""How many more cases the scene's gains are tried on. A rare failure is seldom in their small sample."""


def find_removed_failure(
    before: Sequence[CaseResult], tuned: Sequence[CaseResult], run: CaseRunner, problem: SearchProblem
) -> RemovedFailure | None:
    """Return the worst failure of the scene's gains on a case that the tuned gains passed.

    `before` and `tuned` hold what each set of gains has run. If `before` has no such failure, `run` tries the scene's
    gains on the cases with the least clearance and on those nearest the ranges' ends, as far as the budget allows.
    """
    margin = problem.margin
    passed = sorted((each for each in tuned if passes(each.outcome, margin)), key=lambda each: each.clearance)
    removed = _worst_removed(before, passed, margin)
    if removed:
        return removed

    def distance_from_middle(result: CaseResult) -> float:
        return sum(abs(each.fraction_of(result.values[each.key]) - 0.5) for each in problem.ranges)

    outermost = sorted(passed[_TIGHTEST_CASES:], key=distance_from_middle, reverse=True)[:_OUTERMOST_CASES]
    retried = run_cases(run, [each.values for each in (*passed[:_TIGHTEST_CASES], *outermost)])
    return _worst_removed(retried, passed, margin)


def _worst_removed(before: Sequence[CaseResult], passed: Sequence[CaseResult], margin: float) -> RemovedFailure | None:
    failures = [each for each in before if each.outcome.is_judged and not passes(each.outcome, margin)]
    for failure in sorted(failures, key=lambda each: each.clearance):
        for success in passed:
            if success.values == failure.values:
                return RemovedFailure(failure.values, failure.outcome, success.outcome, {})
    return None


def with_rollouts(removed: RemovedFailure, problem: SearchProblem, tuned: Settings) -> tuple[RemovedFailure, list[str]]:
    """Run the case again with each set of gains, to keep the logs. If either run differs, give a warning instead."""
    rollouts = {}
    for name, settings, outcome in ((BEFORE, {}, removed.before), (AFTER, tuned, removed.after)):
        rollouts[name] = problem.trial(settings | removed.values).rollout()
        repeated = outcome_of(rollouts[name])
        if (repeated.verdict, repeated.is_within(problem.margin)) != (
            outcome.verdict,
            outcome.is_within(problem.margin),
        ):
            warning = (
                f"The removed failure's case ended differently {name} tuning when it was run again to be saved: "
                f"{repeated.verdict}. Give a random controller the attribute is_random = True, and seed it with "
                "task.seed."
            )
            return removed, [warning]
    return removed._replace(rollouts=rollouts), []
