"""Several controllers on one scene."""

from collections.abc import Callable, Iterable, Mapping

from mjnav.controllers.baselines import BASELINES
from mjnav.controllers.choice import BUILT_IN, ControllerChoice, choose_controller, name_of
from mjnav.errors import InputError
from mjnav.plants.running import Plant, run
from mjnav.results.lineup import Lineup, distinct
from mjnav.scenario.model import DEFAULT_RATE, Scenario

Controllers = Iterable[ControllerChoice] | Mapping[str, ControllerChoice]


def versus(scenario: Scenario, controllers: Controllers = BUILT_IN, plant: Plant = "mujoco") -> Lineup:
    """Run each controller at the scenario's rate, or else at 500 Hz, the law included. Writes no file.

    `controllers` lists what `mjnav.run` takes as one, or maps labels to that.
    """
    return run_lineup(scenario, by_label(controllers), plant)


def run_lineup(
    scenario: Scenario,
    entrants: Mapping[str, ControllerChoice],
    plant: Plant,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Lineup:
    if not isinstance(scenario, Scenario):
        raise InputError(f"versus needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if scenario.hardware.rate is None:
        scenario = scenario.updated({"hardware.rate": DEFAULT_RATE})
    for choice in entrants.values():  # so that a wrong name or a missing extra shows before any time is spent
        _, factory = choose_controller(scenario, choice)
        if factory and name_of(choice) in BASELINES:
            factory(0)
    rollouts = {}
    for done, (label, choice) in enumerate(entrants.items()):
        progress(done, len(entrants))
        rollouts[label] = run(scenario, plant, choice)
    progress(len(entrants), len(entrants))
    return Lineup(rollouts)


def by_label(controllers: Controllers) -> dict[str, ControllerChoice]:
    if isinstance(controllers, str) or not isinstance(controllers, Iterable):
        raise InputError(f"controllers: give a list, such as {list(BUILT_IN)}, not {controllers!r:.80}")
    if isinstance(controllers, Mapping):
        labels, choices = [str(label) for label in controllers], list(controllers.values())
    else:
        labels = _labels(choices := list(controllers))
    if not choices or any(choice is None for choice in choices):
        raise InputError(f"controllers: name each one, and at least one: {', '.join(BUILT_IN)}, or your own")
    printable = ("".join(each if each.isprintable() else " " for each in label) for label in labels)
    return dict(zip(distinct(printable), choices, strict=True))


def _labels(choices: list[ControllerChoice]) -> list[str]:
    """A user's controller goes by its own name, with where it is from only if another shares that name."""
    names = [name_of(choice) for choice in choices]
    short = {name: name.rpartition(":")[2].rpartition(".")[2] for name in (*names, *BUILT_IN)}
    return [short[name] if list(short.values()).count(short[name]) == 1 else name for name in names]
