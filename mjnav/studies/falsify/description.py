"""The headline and the figures of `falsify`."""

from collections import Counter
from typing import TYPE_CHECKING

from mjnav.rollout.result import Verdict
from mjnav.studies.description import describe_study, verdicts_text
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.description import case_text, searched_text, unjudged_warnings
from mjnav.support.description import Description, KeyFigure
from mjnav.support.numbers import floored
from mjnav.support.text import counted

if TYPE_CHECKING:
    from mjnav.studies.falsify.result import Falsification

_ROLE_LABELS = {"matters": "matters", "does not matter": "plays no part", "not tested": "not tested"}
_MATTERS = (
    "The failure disappears when any one of these is reset to the scene's value, or to the nearest end of its range. "
    "Another failure may need other keys."
)


def describe_falsification(result: "Falsification") -> Description:
    """Return the description of a search for a failure."""
    problem = result.question
    figures = [
        KeyFigure("searched", searched_text(problem, result.cases)),
        KeyFigure("rollouts", f"{result.rollouts:,}: {verdicts_text(result.overall.verdicts)}"),
        *_case_figures("worst", result.worst),
    ]
    if result.mildest and result.mildest != result.worst:
        figures += _case_figures("mildest", result.mildest)
    for role, label in _ROLE_LABELS.items():
        factors = [factor for factor, its_role in result.roles.items() if its_role == role]
        if factors:
            figures.append(KeyFigure(label, ", ".join(factors), explanation=_MATTERS if role == "matters" else ""))
    return describe_study(
        [problem.scenario],
        problem.plant,
        headline=_headline(result),
        tone="bad" if result.found else "caution",
        sentences=[_finding(result)],
        figures=figures,
        warnings=[*result.warnings, *unjudged_warnings(result.unjudged, result.rollouts)],
    )


def _headline(result: "Falsification") -> str:
    """State what was found. If nothing was, also count the rollouts that did not arrive."""
    if result.found:
        return "found a collision" if result.worst.clearance == 0 else "found a near miss"
    if result.unjudged == result.rollouts:
        return "nothing could be judged"
    if not result.reached:
        return "nothing arrived"
    others = result.overall.verdicts - Counter({Verdict.REACHED.value: result.reached})
    if others:
        return f"found nothing, but only {result.reached:,} of {result.rollouts:,} arrived ({verdicts_text(others)})"
    return "found nothing"


def _finding(result: "Falsification") -> str:
    """Explain the headline."""
    margin = result.question.margin
    failed = f"collided or came within {margin:g} m" if margin else "collided"
    if result.found:
        return f"The first rollout that {failed} was number {result.first_failure:,} of {result.rollouts:,}."
    judged = counted(result.rollouts - result.unjudged, "judged rollout" if result.unjudged else "rollout")
    if not result.reached:
        return (
            f"None of {judged} {failed}, but none reached the goal either, so the trip itself is untested. "
            "`mjnav run` says what to change."
        )
    return (
        f"None of {judged} {failed}, on a budget of {result.question.budget:,}. "
        "That proves nothing: a larger budget or another seed may find a failure."
    )


def _case_figures(label: str, case: CaseResult) -> list[KeyFigure]:
    """Return how one case ended, and its values."""
    outcome = case.outcome
    detail = outcome.reason
    if outcome.is_judged and case.clearance:
        detail = f"with a clearance of {floored(case.clearance, 4)} m"
    return [KeyFigure(label, outcome.verdict, detail), KeyFigure(f"{label} case", case_text(case.values))]
