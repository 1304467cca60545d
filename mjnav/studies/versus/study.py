"""Run each of several controllers on the same scenario, at the same rate."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping

from mjnav.controllers.choice import BUILT_IN, ControllerChoice, choose_controller, independent_copy, name_of
from mjnav.controllers.randomness import is_random_controller
from mjnav.errors import InputError
from mjnav.plants.batches import Progress
from mjnav.plants.running import Plant, run
from mjnav.results.lineup import Lineup, distinct
from mjnav.scenario.model import Scenario
from mjnav.scenario.user_force import ForceChoice, with_force
from mjnav.studies.compare.study import share_of
from mjnav.studies.randomness import single_draw_warning
from mjnav.studies.trial import plant_warnings

Controllers = Iterable[ControllerChoice] | Mapping[str, ControllerChoice]


def versus(
    scenario: Scenario,
    controllers: Controllers = BUILT_IN,
    plant: Plant = "mujoco",
    progress: Progress | None = None,
    *,
    force: ForceChoice = None,
) -> Lineup:
    """Run every controller, including the law, at the scenario's rate or else at 500 Hz. Writes no file.

    Args:
        scenario: What to run.
        controllers: A list of controllers as `run` takes them, or a mapping from labels to controllers. Each run gets a
            fresh copy. By default, the built-in ones.
        plant: `"mujoco"` or `"analytic"`.
        progress: As for `run`. Its total is the duration times the number of controllers.
        force: As for `run`.
    """
    choices_by_label = by_label(controllers)
    if not isinstance(scenario, Scenario):
        raise InputError(f"versus needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    scenario = with_force(scenario, force)
    if scenario.hardware.rate is None:
        scenario = scenario.updated({"hardware.rate": scenario.tick_rate})
    random_labels = set()
    for label, choice in choices_by_label.items():  # Refuse a wrong name or a missing package before the first run.
        _, factory = choose_controller(scenario, choice)
        if factory and is_random_controller(factory.source):
            random_labels.add(label)
    rollouts = {}
    for done, (label, choice) in enumerate(choices_by_label.items()):
        own_progress = share_of(progress, scenario, done, len(choices_by_label))
        rollout = run(scenario, plant, independent_copy(choice), progress=own_progress)
        warnings = [*plant_warnings(scenario, plant), *rollout.warnings]
        if scenario.is_random or label in random_labels:
            warnings.append(single_draw_warning("compare over many seeds with mjnav sweep"))
        rollouts[label] = dataclasses.replace(rollout, warnings=tuple(warnings))
    return Lineup(rollouts)


def by_label(controllers: Controllers) -> dict[str, ControllerChoice]:
    """Return the controllers by distinct, printable labels."""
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
    return dict(zip(distinct(map(_printable, labels)), choices, strict=True))


def _printable(label: str) -> str:
    return "".join(character if character.isprintable() else " " for character in label)


def _labels(choices: list[ControllerChoice]) -> list[str]:
    """Return each controller's name. It includes the file or module only if another controller has the same name."""
    names = [name_of(choice) for choice in choices]
    short = {name: name.rpartition(":")[2].rpartition(".")[2] for name in (*names, *BUILT_IN)}
    uses = Counter(short.values())
    return [short[name] if uses[short[name]] == 1 else name for name in names]
