"""What `compare --explain` finds: the clearance after each departure from the paper's ODE, and its wording."""

from collections.abc import Sequence
from typing import NamedTuple

from mjnav.rollout.result import Verdict
from mjnav.support.numbers import floored, number

IDEAL = "ideal"
"""The `effect` of the first step, which has no departure."""
CUT_SHORT = "cut short"
"""In place of a verdict, for a path that ended in a collision which another shape of robot would not have had."""
NEGLIGIBLE = 1e-4
"""A change of clearance below this (m) is within the accuracy of the searches for it."""
_CLEARLY_MORE = 1.1


class ExplanationStep(NamedTuple):
    """The run with one more departure from the paper's ODE, and the whole run without that departure.

    Attributes:
        effect: The departure that this step adds, such as "delay". The first step's is "ideal".
        setting: The departure's values, in words.
        verdict: The verdict with this departure and all earlier ones, or "error" if they cannot be run together.
        min_clearance: That run's minimum clearance, in metres. It is None if the run diverged or could not be run.
        time: The time of that minimum, in seconds.
        against: What the robot was then closest to.
        reason: The reason for the verdict, in words.
        cost: The clearance lost since the last step that has one, in metres. A gain is negative.
        verdict_without: The verdict of the whole run with only this departure removed.
        min_clearance_without: That run's minimum clearance, in metres.
        removed_with: The departures that cannot run without this one, and so were removed with it.
    """

    effect: str
    setting: str
    verdict: str
    min_clearance: float | None
    time: float | None
    against: str
    reason: str
    cost: float | None = None
    verdict_without: str | None = None
    min_clearance_without: float | None = None
    removed_with: tuple[str, ...] = ()


Steps = Sequence[ExplanationStep]


def costliest(steps: Steps) -> ExplanationStep | None:
    """Return the step that loses the most clearance, or None if none loses any."""
    costly = [step for step in steps if (step.cost or 0.0) >= NEGLIGIBLE]
    return max(costly, key=lambda step: step.cost or 0.0, default=None)


def largest_cost_sentence(steps: Steps) -> str:
    """Name the largest cost, and the moment at which it acts."""
    step = costliest(steps)
    if step is None:
        known = "" if all(each.cost is not None for each in steps[1:]) else " that could be measured"
        return f"No departure from the paper's ODE{known} costs as much as {1000 * NEGLIGIBLE:g} mm of clearance."
    moment = "hits" if step.verdict == Verdict.COLLIDED else "passes"
    return (
        f"The largest cost is the {_named(step)}: {number(step.cost or 0.0)} m of clearance, "
        f"at {number(step.time or 0.0)} s, when the robot {moment} {step.against}."
    )


def caveats(steps: Steps) -> list[str]:
    """Return sentences on whatever the largest cost alone would hide."""
    return [*_first_failure(steps), *_other_order(steps), *_unmeasured(steps)]


def _named(step: ExplanationStep) -> str:
    return f"vehicle's {step.effect}" if step.effect in ("shape", "limits", "dynamics") else step.effect


def _other_order(steps: Steps) -> list[str]:
    """Name the departure whose removal regains the most, if that is clearly not the costliest step."""
    whole = steps[-1].min_clearance
    if whole is None:
        return []
    regained = {}
    for step in steps:
        is_removed_alone = not step.removed_with and step.verdict_without != CUT_SHORT
        if step.min_clearance_without is not None and is_removed_alone:
            regained[step] = step.min_clearance_without - whole
    best = max(regained, key=lambda step: regained[step], default=None)
    named = costliest(steps)
    to_beat = 0.0
    if named and named.min_clearance_without is not None:
        to_beat = max(_CLEARLY_MORE * (named.min_clearance_without - whole), 0.0)
    if best is None or regained[best] < to_beat + NEGLIGIBLE:
        return []
    return [f"Order matters here: removing the {_named(best)} regains the most, {number(regained[best])} m."]


def _first_failure(steps: Steps) -> list[str]:
    """Name the step from which on every run fails as the whole run does, unless the largest cost has named it."""
    if steps[-1].verdict == Verdict.COLLIDED:
        failure = "collides"
        others = [index for index, step in enumerate(steps) if step.verdict != Verdict.COLLIDED]
    elif steps[-1].verdict in (Verdict.STALLED, Verdict.TIMEOUT):
        failure = "no longer arrives"
        others = [index for index, step in enumerate(steps) if step.verdict == Verdict.REACHED]
    else:
        return []
    if not others:
        return []
    first = steps[others[-1] + 1]
    if first.verdict == Verdict.COLLIDED and first is costliest(steps):
        return []
    return [f"With the {_named(first)} added, the robot {failure}."]


def _unmeasured(steps: Steps) -> list[str]:
    """Name the steps that have no clearance, and the step that their costs are counted in."""
    missing = [step for step in steps if step.min_clearance is None]
    if not missing:
        return []
    names = ", ".join(step.effect for step in missing)
    return [
        f"These steps have no clearance, so any cost of theirs is counted in the next step that has one: {names}. "
        f"{missing[0].reason.rstrip('.')}."
    ]


def steps_table(steps: Steps) -> list[tuple[str, ...]]:
    """Return a header and a row of text for each step."""
    rows: list[tuple[str, ...]] = [("step", "setting", "clearance (m)", "change (m)", "whole run without it (m)")]
    for step in steps:
        without = _clearance_text(step.verdict_without, step.min_clearance_without)
        if step.removed_with:
            without += f", also without {', '.join(step.removed_with)}"
        label = step.effect if step.effect == IDEAL else f"+ {step.effect}"
        rows.append(
            (label, step.setting, _clearance_text(step.verdict, step.min_clearance), change_text(step), without)
        )
    return rows


def change_text(step: ExplanationStep) -> str:
    """Return the change in clearance that a step makes, with its sign."""
    if step.cost is None:
        return "-"
    return f"{-step.cost:+.4f}" if abs(step.cost) >= NEGLIGIBLE else "0"


def _clearance_text(verdict: str | None, clearance: float | None) -> str:
    if clearance is None or verdict == Verdict.COLLIDED:
        return verdict or "-"
    return floored(clearance, 4) + ("" if verdict == Verdict.REACHED else f" ({verdict})")
