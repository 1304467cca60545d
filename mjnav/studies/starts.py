"""Random starts: some way clear of everything, or else outside every barrier shell."""

import math
import numbers
from collections.abc import Sequence

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.shapes import Sphere
from mjnav.jit import Array
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import POSITION
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import Setup, prepare
from mjnav.world.clearance import clearance

_USUAL_CLEARANCE = 0.25
"""In metres, beyond the robot's radius."""
_MOST_DRAWS = 50_000
_MOST_REFUSALS = 200
_BEYOND = 1 + 1e-6
"""A follower that starts within its margin is given a barrier whose shell ends exactly there."""


def start_overrides(start: Array) -> dict[str, list[float]]:
    return {f"robots.{robot}.start": point for robot, point in enumerate(start.tolist())}


def checked_clearance(given: object, scenario: Scenario) -> float:
    """`--start-clearance`, or its default."""
    if given is None:
        return round(max(robot.radius for robot in scenario.robots) + _USUAL_CLEARANCE, 12)
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 <= float(given) < 1e12:
        raise InputError(f"--start-clearance: write a number of metres, 0 or more, not {given!r:.60}")
    return float(given)


def draw_starts(scenarios: Sequence[Scenario], count: int, seed: int, least: float | None = None) -> Array:
    """(count, robots, dimension), each fit for all the scenarios. More starts extend fewer of the same seed.

    With a `least` clearance they do not depend on the gains.
    """
    # A shell is there whether or not the robot has seen its obstacle yet.
    setups = [prepare(scenario.updated({"hardware.obstacle_range": None})) for scenario in scenarios]
    lows, highs = zip(*(setup.free_box for setup in setups), strict=True)
    box = np.max(lows, axis=0), np.min(highs, axis=0)
    if np.any(box[0] >= box[1]):
        raise InputError("--starts: the combinations have no free space in common: sweep them one at a time")
    choosy = [scenario for scenario in scenarios if _may_refuse_a_clear_start(scenario, least)]
    generator = np.random.default_rng(seed)
    starts = np.empty((count, len(scenarios[0].robots), scenarios[0].dimension))
    for index in range(count):
        starts[index] = _draw_routable(setups, choosy, box, generator, least)
    return starts


def _may_refuse_a_clear_start(scenario: Scenario, least: float | None) -> bool:
    """It may have no route from there, or the law may see an obstacle as larger than it is."""
    is_padded = bool(scenario.cells) or any(not isinstance(shape, Sphere) for shape in scenario.shapes)
    return scenario.robots[0].route == "auto" or (least is not None and is_padded)


def _draw_routable(
    setups: list[Setup],
    choosy: list[Scenario],
    box: tuple[Array, Array],
    generator: np.random.Generator,
    least: float | None,
) -> Array:
    for _ in range(_MOST_REFUSALS):
        start = _draw(setups, box, generator, least)
        try:
            for scenario in choosy:
                prepare(scenario.updated(start_overrides(start)))
        except InputError as error:
            refusal = error
        else:
            return start
    raise InputError(f"--starts: {_MOST_REFUSALS} random starts in a row were refused. The last: {refusal}")


def _draw(setups: list[Setup], box: tuple[Array, Array], generator: np.random.Generator, least: float | None) -> Array:
    """Place every robot, and then again whichever is misplaced."""
    state = setups[0].initial_state
    low, high = box
    start = state[:, POSITION : POSITION + len(low)]
    decimals = 5 - math.floor(math.log10(np.max(high - low)))  # short enough to read in a command
    start[:] = generator.uniform(low, high, start.shape).round(decimals)
    for _ in range(_MOST_DRAWS):
        misplaced = (robot for setup in setups if (robot := _misplaced(setup, state, least)) is not None)
        if (robot := next(misplaced, None)) is None:
            return start
        start[robot] = generator.uniform(low, high).round(decimals)
    if least is not None:
        raise InputError(f"--start-clearance: {_MOST_DRAWS:,} draws found no start that is {least:g} m clear: lower it")
    raise InputError(
        f"--starts: {_MOST_DRAWS:,} draws found no start outside the barrier shells: "
        "give a --start-clearance, or lower controller.tau, or for a fleet fleet.spacing"
    )


def _misplaced(setup: Setup, state: Array, least: float | None) -> int | None:
    for robot in range(len(state)):
        if not clearance(setup.world, state, robot, 0.0)[0] > (least or 0):
            return robot
    if least is not None:
        return None
    setup.law.robots["start"] = state[:, POSITION : POSITION + 3]  # followers' margins depend on it
    d, robot = deepest_in_shell(setup.law, 0, state)
    return None if d > _BEYOND * setup.law.gains.tau else robot
