"""Several controllers on one scene."""

import dataclasses
from collections.abc import Iterable, Mapping

from mjnav.controllers.choice import BUILT_IN, ControllerChoice, choose_controller, name_of
from mjnav.errors import InputError
from mjnav.plants.batches import Progress
from mjnav.plants.running import Plant, run
from mjnav.results.lineup import Lineup, distinct
from mjnav.scenario.model import DEFAULT_RATE, Scenario
from mjnav.studies.compare import share_of
from mjnav.studies.randomness import single_draw_warning
from mjnav.studies.trial import plant_warnings

Controllers = Iterable[ControllerChoice] | Mapping[str, ControllerChoice]


def versus(
    scenario: Scenario, controllers: Controllers = BUILT_IN, plant: Plant = "mujoco", progress: Progress | None = None
) -> Lineup:
    """Run each controller at the scenario's rate, or else at 500 Hz, the law included. Writes no file.

    Args:
        scenario: What to run.
        controllers: A list of what `run` takes as one, or a mapping from labels to that. By default, the built-in ones.
        plant: `"mujoco"` or `"analytic"`.
        progress: As for `run`. Its total is the duration times the number of controllers.
    """
    entrants = by_label(controllers)
    if not isinstance(scenario, Scenario):
        raise InputError(f"versus needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if scenario.hardware.rate is None:
        scenario = scenario.updated({"hardware.rate": DEFAULT_RATE})
    for choice in entrants.values():  # so that a wrong name or a missing extra shows before any time is spent
        choose_controller(scenario, choice)
    rollouts = {}
    for done, (label, choice) in enumerate(entrants.items()):
        rollout = run(scenario, plant, choice, progress=share_of(progress, scenario, done, len(entrants)))
        warnings = [*plant_warnings(scenario, plant), *rollout.warnings]
        if scenario.is_random or getattr(choice, "is_random", False):
            warnings.append(single_draw_warning("compare over many seeds with mjnav sweep"))
        rollouts[label] = dataclasses.replace(rollout, warnings=tuple(warnings))
    return Lineup(rollouts)


def by_label(controllers: Controllers) -> dict[str, ControllerChoice]:
    if isinstance(controllers, str) or not isinstance(controllers, Iterable):
        raise InputError(f"controllers: give a list, such as {list(BUILT_IN)}, not {controllers!r:.80}")
    if isinstance(controllers, Mapping):
        labels = [str(label) for label in controllers]
        choices = list(controllers.values())
    else:
        choices = list(controllers)
        labels = _labels(choices)
    if not choices or any(choice is None for choice in choices):
        raise InputError(f"controllers: name each one, and at least one: {', '.join(BUILT_IN)}, or your own")
    printable = ("".join(each if each.isprintable() else " " for each in label) for label in labels)
    return dict(zip(distinct(printable), choices, strict=True))


def _labels(choices: list[ControllerChoice]) -> list[str]:
    """A user's controller goes by its own name, with where it is from only if another shares that name."""
    names = [name_of(choice) for choice in choices]
    short = {name: name.rpartition(":")[2].rpartition(".")[2] for name in (*names, *BUILT_IN)}
    return [short[name] if list(short.values()).count(short[name]) == 1 else name for name in names]
