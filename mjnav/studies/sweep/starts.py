"""Random starts, outside every barrier shell."""

import math
from collections.abc import Sequence

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import POSITION
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import Setup, prepare
from mjnav.world.clearance import clearance

_MOST_DRAWS = 50_000
_MOST_REFUSALS = 200
_BEYOND = 1 + 1e-6
"""A follower that starts within its margin is given a barrier whose shell ends exactly there."""


def start_overrides(start: Array) -> dict[str, list[float]]:
    return {f"robots.{robot}.start": point for robot, point in enumerate(start.tolist())}


def draw_starts(scenarios: Sequence[Scenario], count: int, seed: int) -> Array:
    """(count, robots, dimension), each fit for all the scenarios. More starts extend fewer of the same seed."""
    # A shell is there whether or not the robot has seen its obstacle yet.
    setups = [prepare(scenario.updated({"hardware.obstacle_range": None})) for scenario in scenarios]
    lows, highs = zip(*(setup.free_box for setup in setups), strict=True)
    box = np.max(lows, axis=0), np.min(highs, axis=0)
    if np.any(box[0] >= box[1]):
        raise InputError("--starts: the combinations have no free space in common: sweep them one at a time")
    routed = [scenario for scenario in scenarios if scenario.robots[0].route == "auto"]
    generator = np.random.default_rng(seed)
    starts = np.empty((count, len(scenarios[0].robots), scenarios[0].dimension))
    for index in range(count):
        starts[index] = _draw_routable(setups, routed, box, generator)
    return starts


def _draw_routable(
    setups: list[Setup], routed: list[Scenario], box: tuple[Array, Array], generator: np.random.Generator
) -> Array:
    for _ in range(_MOST_REFUSALS):
        start = _draw(setups, box, generator)
        try:
            for scenario in routed:
                prepare(scenario.updated(start_overrides(start)))
        except InputError as error:
            refusal = error
        else:
            return start
    raise InputError(f"--starts: {_MOST_REFUSALS} random starts in a row were refused. The last: {refusal}")


def _draw(setups: list[Setup], box: tuple[Array, Array], generator: np.random.Generator) -> Array:
    """Place every robot, and then again whichever is misplaced."""
    state = setups[0].initial_state
    low, high = box
    start = state[:, POSITION : POSITION + len(low)]
    decimals = 5 - math.floor(math.log10(np.max(high - low)))  # short enough to read in a command
    start[:] = generator.uniform(low, high, start.shape).round(decimals)
    for _ in range(_MOST_DRAWS):
        misplaced = (robot for setup in setups if (robot := _misplaced(setup, state)) is not None)
        if (robot := next(misplaced, None)) is None:
            return start
        start[robot] = generator.uniform(low, high).round(decimals)
    raise InputError(
        f"--starts: {_MOST_DRAWS:,} draws found no start outside the barrier shells: "
        "lower controller.tau, or for a fleet fleet.spacing"
    )


def _misplaced(setup: Setup, state: Array) -> int | None:
    for robot in range(len(state)):
        if not clearance(setup.world, state, robot, 0.0)[0] > 0:
            return robot
    setup.law.robots["start"] = state[:, POSITION : POSITION + 3]  # followers' margins depend on it
    d, robot = deepest_in_shell(setup.law, 0, state)
    return None if d > _BEYOND * setup.law.gains.tau else robot
