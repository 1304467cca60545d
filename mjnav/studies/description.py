"""The parts that the descriptions of several studies share."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from mjnav.rollout.result import Verdict
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import literal
from mjnav.support.description import Description, KeyFigure, Tone
from mjnav.world.sources import with_unchecked


def describe_study(
    scenarios: Sequence[Scenario],
    plant: str,
    *,
    headline: str,
    tone: Tone,
    figures: Sequence[KeyFigure],
    warnings: Sequence[str],
    sentences: Sequence[str] = (),
    name: str = "",
    controller: str = "",
) -> Description:
    """Return a study's description. As for a single run, the headline names any solids that were not checked.

    The `name` and the `controller` are by default those of the first scenario.
    """
    first = scenarios[0]
    unchecked = list(dict.fromkeys(solid for scenario in scenarios for solid in scenario.unchecked_solids()))
    if unchecked and tone == "good":
        tone = "caution"
    plant_name = "MuJoCo" if plant == "mujoco" else plant
    return Description(
        subject=f"{name or first.name} · {plant_name} plant · controller {controller or first.controller.name}",
        headline=with_unchecked(headline, unchecked),
        tone=tone,
        sentences=sentences,
        figures=figures,
        warnings=warnings,
    )


def tone_of_verdicts(verdicts: Collection[str]) -> Tone:
    """Return "bad" if any rollout collided, "good" if all reached the goal, and otherwise "caution"."""
    if Verdict.COLLIDED in verdicts:
        return "bad"
    return "good" if set(verdicts) == {Verdict.REACHED} else "caution"


def verdicts_text(verdicts: Counter[str]) -> str:
    """List the count of each verdict, the most common first."""
    return ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())


def value_text(value: Any) -> str:
    """Format the value of a scenario's key for reading."""
    if value is None:
        return "unset"
    return value if isinstance(value, str) else literal(value)
