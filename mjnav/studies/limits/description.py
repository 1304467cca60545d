"""The headline and the figures of `limits`."""

from typing import TYPE_CHECKING

from mjnav.studies.description import describe_study
from mjnav.studies.limits.effects import POSE_EFFECTS, RATE
from mjnav.studies.randomness import depends_on_seed
from mjnav.support.description import Description, KeyFigure
from mjnav.support.messages import note
from mjnav.support.numbers import floored
from mjnav.support.text import counted

if TYPE_CHECKING:
    from mjnav.studies.limits.result import Limit, Limits

CAVEAT = (
    "This is evidence, not proof. Each limit was found alone, from the scene's own start and at the values tried. "
    "Effects add up, and a value between two that passed can still fail: leave a margin."
)


def describe_limits(limits: "Limits") -> Description:
    """Return the description of a search for hardware limits."""
    return describe_study(
        [limits.baseline.scenario],
        limits.baseline.plant,
        headline="hardware limits",
        tone="neutral",
        sentences=[f"All but the rate are at {limits.rate:g} Hz. {CAVEAT}"],
        figures=[_figure(limit) for limit in limits.found.values()],
        warnings=[*limits.warnings, *map(note, condition_notes(limits)), *failing_rate_warnings(limits)],
    )


def condition_notes(limits: "Limits") -> list[str]:
    """Return sentences on which of the scene's own effects were kept, and which were switched off."""
    scenario = limits.baseline.scenario
    kept = [key for key in scenario.hardware.effects if key != RATE.key]
    notes = [f"The scene's hardware.{key} was kept in every run." for key in kept]
    if depends_on_seed(scenario, limits.baseline.controller):
        sources = [key for key, level in scenario.random_keys().items() if level] or ["controller"]
        notes.append(
            f"The scene's {' and '.join(sources)} stayed random in every run, so each value was tried with "
            f"{counted(len(limits.seeds), 'seed')}."
        )
    notes += [f"The scene's hardware.{key} was switched off, to find each limit alone." for key in limits.set_aside]
    return notes


def failing_rate_warnings(limits: "Limits") -> list[str]:
    """Return a warning if the scene fails at its own rate, so that no other limit could be searched for."""
    if limits["delay"].passed is not None:
        return []
    return [
        f"The scene already fails at {limits.rate:g} Hz, so only the rate was searched: "
        "set hardware.rate to one that passes, and run this again."
    ]


def _figure(limit: "Limit") -> KeyFigure:
    """Return the values on either side of one limit, and how the scene fails there."""
    sentences = []
    if limit.failure:
        sentences.append(limit.failure.reason)
    if limit.effect in POSE_EFFECTS and limit.failure and limit.first_unsafe != limit.first_failure:
        sentences.append(_collision_text(limit))
    if limit.gap:
        values = ", ".join(f"{value:g}" for value in limit.gap)
        sentences.append(
            f"The scene passed again at {values} {limit.effect.unit}. Do not rely on anything beyond the first failure."
        )
    explanation = f"{limit.effect.title}."
    if limit.last_pass:
        clearance = floored(limit.last_pass.outcome.min_clearance or 0.0)
        explanation += f" At the last value that passed, the minimum clearance is {clearance} m."
    return KeyFigure(limit.effect.key, _bracket_text(limit), " ".join(sentences), explanation)


def _collision_text(limit: "Limit") -> str:
    """State how much pose error is harmless beyond the limit, where the robot only misses its goal."""
    unit = limit.effect.unit
    unsafe = limit.first_unsafe
    text = f"Nothing was hit up to {limit.safe:g} {unit}"
    if unsafe is None:
        return f"{text}, the most tried."
    return f"{text}; at {unsafe.value:g} {unit} the verdict is {unsafe.outcome.verdict}."


def _bracket_text(limit: "Limit") -> str:
    """State the last value that passed, and the first that failed."""
    unit = limit.effect.unit
    if not limit.points:
        return "not searched"
    if not limit.failure:
        return f"passed {limit.passed:g} {unit}, the harshest tried: no limit was found"
    failed = f"failed {limit.failed:g} {unit} ({limit.failure.verdict})"
    if limit.passed is None:
        return f"{failed}, the mildest tried"
    return f"passed {limit.passed:g} {unit}, {failed}"
