"""The headline and the figures of `tune`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mjnav.rollout.result import Verdict
from mjnav.studies.description import describe_study
from mjnav.studies.search.description import case_text, searched_text, unjudged_warnings
from mjnav.support.description import Description, KeyFigure
from mjnav.support.numbers import ceiled, floored, number

if TYPE_CHECKING:
    from mjnav.studies.tune.result import Holdout, RemovedFailure, TunedGains


def describe_tuning(result: "TunedGains") -> Description:
    """Return the description of a search for gains."""
    problem = result.question
    changes = {key.removeprefix("controller."): value for key, value in result.overrides.items()}
    sentences = list(result.binds)
    if result.removed:
        sentences.append(_removed_text(result.removed, problem.margin))
    elif result.found and result.before.passes:
        sentences.append("No case was found that the scene's own gains fail and the tuned gains pass.")
    if result.found and result.holdout.total > 1:
        sentences.append(_confidence(result.holdout))
    return describe_study(
        [problem.scenario],
        problem.plant,
        headline="found gains" if result.found else "no gains passed",
        tone="good" if result.found else "bad",
        sentences=sentences,
        figures=[
            KeyFigure("searched", searched_text(problem, result.holdout.cases), f"in {result.rollouts:,} rollouts"),
            KeyFigure("margin", f"{problem.margin:g} m"),
            KeyFigure("gains" if result.found else "best tried", case_text(changes, most=len(changes))),
            *([KeyFigure("failed case", case_text(result.removed.values))] if result.removed else []),
            _sample_figure("before", result.before, "The scene's own gains, on the first of the fresh cases."),
            *_same_cases_figures(result),
            _sample_figure("after", result.holdout, "On fresh cases that the search never saw: evidence, not proof."),
        ],
        warnings=[*result.warnings, *unjudged_warnings(result.unjudged, result.rollouts)],
    )


def _removed_text(removed: "RemovedFailure", margin: float) -> str:
    """Say how the scene's own gains fail one case, and how the tuned gains do there."""
    before = removed.before
    if before.verdict == Verdict.COLLIDED:
        failure = "collide"
    elif before.is_within(margin):
        failure = f"keep only {floored(before.min_clearance or 0.0)} m clear"
    else:
        failure = f"do not arrive ({before.verdict})"
    kept = floored(removed.after.min_clearance or 0.0)
    return f"In a case where the scene's own gains {failure}, the tuned gains keep {kept} m clear and arrive."


def _same_cases_figures(result: "TunedGains") -> list[KeyFigure]:
    """Return how the best gains did on the cases of `before`. Over a larger sample, their minimum would seem worse."""
    if result.before.total in (0, result.holdout.total):
        return []
    same = replace(result.holdout, cases=result.holdout.cases[: result.before.total])
    figure = _sample_figure("same cases", same, "The best gains, on the cases that the scene's own gains ran.")
    return [figure._replace(value=f"{figure.value} after tuning")]


def _sample_figure(label: str, sample: "Holdout", explanation: str) -> KeyFigure:
    """Return how one set of gains did on the fresh cases."""
    details = [f"{sample.collided:,} collided"]
    near_misses = sample.within_margin - sample.collided
    if near_misses:
        details.append(f"{near_misses:,} more within the margin")
    if sample.unjudged:
        details.append(f"{sample.unjudged:,} diverged or not run")
    if sample.min_clearance is not None:
        details.append(f"min clearance {floored(sample.min_clearance)} m")
    if sample.median_arrival is not None:
        details.append(f"median arrival {number(sample.median_arrival)} s")
    return KeyFigure(label, f"{sample.reached:,} of {sample.total:,} reached", ", ".join(details), explanation)


def _confidence(sample: "Holdout") -> str:
    return (
        f"With 95% confidence, at most {ceiled(100 * sample.failures.high)}% of random cases lose the margin of "
        f"{sample.margin:g} m with the tuned gains, and at least {floored(100 * sample.success.low)}% arrive."
    )
