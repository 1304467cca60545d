"""Attack until something collides or the budget is spent, and then shrink the failure."""

from collections.abc import Sequence

import numpy as np

from mjnav.results.outcome import ERROR, Outcome, outcome_of
from mjnav.rollout.result import Rollout
from mjnav.studies.cases import Case, Tried
from mjnav.studies.driver import Runner
from mjnav.studies.falsify.adversary import attack
from mjnav.studies.falsify.folder import FALSIFY, WORST
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.falsify.shrinking import ROLLOUTS_FOR_A_KEY, shrink
from mjnav.studies.search import Ledger, Question, Search, key_of

_MOST_REPEATS = 20
"""Rounds in a row with no new case. Ranges of whole numbers can be used up."""


class FalsifyStudy(Search[Falsification]):
    kind = FALSIFY
    subfolders = (WORST,)

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self.warn_if_nothing_varies("there is one case to run")

    def run(self, runner: Runner) -> Falsification:
        ledger = Ledger(runner, self.question)
        tried: dict[str, Tried] = {}

        def judge(asked: Sequence[Case]) -> list[Outcome]:
            outcomes = ledger.outcomes(asked)
            tried.update((key_of(pair[0]), Tried(*pair)) for pair in zip(asked, outcomes, strict=False))
            return outcomes

        def fails(outcome: Outcome) -> bool:
            return outcome.is_within(self.question.margin)

        for_shrinking = ROLLOUTS_FOR_A_KEY * len(self.cases.own_parts())
        spent = []
        least = np.inf
        for latest in attack(self.cases, judge, np.random.default_rng(self.question.seed)):
            least = min([least, *(each.clearance for each in latest)])
            spent.append(ledger.spent)
            is_used_up = spent[-_MOST_REPEATS:].count(ledger.spent) == _MOST_REPEATS
            if least == 0 or is_used_up or (least < self.question.margin and ledger.left < 2 * for_shrinking):
                break
        worst = _worst_of(list(tried.values()))
        mildest, roles = shrink(self.cases, worst, judge, fails) if fails(worst.outcome) else (None, {})
        cases = list(tried.values())
        worst = _worst_of([mildest, *cases] if mildest else cases)
        rollout = None if worst.outcome.verdict == ERROR else self.question.trial(worst.values).rollout()
        warnings = (*self.warnings, *_differences(worst, rollout))
        if rollout and self.question.controller and fails(outcome_of(rollout)) and not fails(worst.outcome):
            # A controller that does not repeat has failed only in the saved run. That failure counts.
            worst = Tried(worst.values, outcome_of(rollout))
            cases.append(worst)
        return Falsification(self.question, cases, worst, rollout, mildest, roles, warnings)


def _worst_of(cases: list[Tried]) -> Tried:
    """The first of equals. One that diverged has at least a run to look at."""
    return min(cases, key=lambda each: (each.clearance, each.outcome.verdict == ERROR))


def _differences(worst: Tried, rollout: Rollout | None) -> list[str]:
    if rollout is None or rollout.verdict == worst.outcome.verdict:
        return []
    return [
        f"The worst case was {worst.outcome.verdict} in the search, and {rollout.verdict} when it was run again to be "
        "saved. Give a random controller the attribute is_random = True, and seed it with task.seed."
    ]
