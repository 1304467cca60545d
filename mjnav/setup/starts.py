"""Random starts: some way clear of everything, or else outside every barrier shell."""

import math
from collections.abc import Sequence

import numpy as np

from mjnav.errors import InputError
from mjnav.gains.dynamics import handling_of
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import POSITION, STATE_SIZE, without_movers
from mjnav.planning.routing import Problem
from mjnav.scenario.model import DEFAULT_RATE, Scenario
from mjnav.setup import defaults
from mjnav.setup.free_space import FreeSpace, free_space
from mjnav.setup.prepare import Setup, prepare
from mjnav.world.clearance import clearance

_USUAL_CLEARANCE = 0.25
"""In metres, beyond the robot's radius."""
_MOST_DRAWS = 50_000
_MOST_REFUSALS = 200
_BEYOND = 1 + 1e-6
"""A follower that starts within its margin is given a barrier whose shell ends exactly there."""


def start_overrides(start: Array) -> dict[str, list[float]]:
    return {f"robots.{robot}.start": point for robot, point in enumerate(start.tolist())}


def usual_clearance(scenario: Scenario) -> float:
    return round(max(robot.radius for robot in scenario.robots) + _USUAL_CLEARANCE, 12)


def draw_starts(scenarios: Sequence[Scenario], count: int, seed: int, least: float | None = None) -> Array:
    """(count, robots, dimension), each fit for all the scenarios. More starts extend fewer of the same seed."""
    starts = Starts(scenarios, least)
    generator = np.random.default_rng(seed)
    return np.array([starts.draw(generator) for _ in range(count)])


class Starts:
    """Those that are fit for all the scenarios. With a `least` clearance they do not depend on the gains.

    A start is (robots, dimension).
    """

    def __init__(self, scenarios: Sequence[Scenario], least: float | None) -> None:
        self._least = least
        self._setups = [prepare(_all_seeing(scenario)) for scenario in scenarios]
        lows, highs = zip(*(setup.free_box for setup in self._setups), strict=True)
        self.low = np.max(lows, axis=0)
        self.high = np.min(highs, axis=0)
        if np.any(self.low >= self.high):
            raise InputError("--starts: the combinations have no free space in common: sweep them one at a time")
        self._choosy = [
            (_all_seeing(scenario) if scenario.lidar else scenario, _free_space_of_a_map(setup))
            for scenario, setup in zip(scenarios, self._setups, strict=True)
            if _may_refuse_a_clear_start(scenario, least)
        ]

    def rounded(self, points: Array) -> Array:
        """Short enough to read in a command."""
        return points.round(5 - math.floor(math.log10(np.max(self.high - self.low))))

    def admits(self, start: Array) -> bool:
        return self._misplaced(start) is None and self._refusal(start) is None

    def draw(self, generator: np.random.Generator) -> Array:
        for _ in range(_MOST_REFUSALS):
            start = self._draw_clear(generator)
            if (refusal := self._refusal(start)) is None:
                return start
        raise InputError(f"{_MOST_REFUSALS} random starts in a row were refused. The last: {refusal}")

    def _draw_clear(self, generator: np.random.Generator) -> Array:
        """Place every robot, and then again whichever is misplaced."""
        shape = len(self._setups[0].scenario.robots), len(self.low)
        start = self.rounded(generator.uniform(self.low, self.high, shape))
        for _ in range(_MOST_DRAWS):
            if (robot := self._misplaced(start)) is None:
                return start
            start[robot] = self.rounded(generator.uniform(self.low, self.high))
        if self._least is not None:
            raise InputError(
                f"--start-clearance: {_MOST_DRAWS:,} draws found no start that is {self._least:g} m clear: lower it"
            )
        raise InputError(
            f"--starts: {_MOST_DRAWS:,} draws found no start outside the barrier shells: "
            "give a --start-clearance, or lower controller.tau, or for a fleet fleet.spacing"
        )

    def _misplaced(self, start: Array) -> int | None:
        state = np.zeros((len(start), STATE_SIZE))
        state[:, POSITION : POSITION + 3] = in_space(start)
        robots = (_misplaced(setup, state, self._least) for setup in self._setups)
        return next((robot for robot in robots if robot is not None), None)

    def _refusal(self, start: Array) -> InputError | None:
        for scenario, space in self._choosy:
            # Planning takes far longer than a look at the lattice that it would use.
            unplanned = {"robots.route": None} if space and space.connects(start[0]) else {}
            try:
                prepare(scenario.updated(start_overrides(start) | unplanned))
            except InputError as refusal:
                return refusal
        return None


def _all_seeing(scenario: Scenario) -> Scenario:
    """A shell is there, and a start is walled in, whether or not the robot has seen the obstacles yet."""
    seeing = scenario.updated({"hardware.obstacle_range": None, "lidar": None})
    if not scenario.lidar:
        return seeing
    wall = defaults.workspace_radius(seeing)
    rate = scenario.hardware.rate or DEFAULT_RATE
    return seeing.updated({"workspace_radius": min(wall, scenario.workspace_radius or wall), "hardware.rate": rate})


def _may_refuse_a_clear_start(scenario: Scenario, least: float | None) -> bool:
    """It may have no route from there, or the law may see an obstacle as larger than it is."""
    is_padded = bool(scenario.cells) or any(not isinstance(shape, Sphere) for shape in scenario.shapes)
    return scenario.robots[0].route == "auto" or (least is not None and is_padded)


def _free_space_of_a_map(setup: Setup) -> FreeSpace | None:
    robot = setup.written.robots[0]
    if robot.route != "auto" or not setup.scenario.cells:
        return None
    space = free_space(Problem.of(setup.scenario, setup.world.radius), robot.goal)
    return space if space.connects(robot.goal) else None


def _misplaced(setup: Setup, state: Array, least: float | None) -> int | None:
    # A footprint is to be that clear whichever way it faces, and so is another robot's.
    overhang = min(len(state), 2) * handling_of(setup.scenario).overhang if setup.scenario.has_a_floor else 0.0
    for robot in range(len(state)):
        if not clearance(setup.world, state, robot, 0.0)[0] > (least or 0) + overhang:
            return robot
    if least is not None:
        return None
    setup.law.robots["start"] = state[:, POSITION : POSITION + 3]  # followers' margins depend on it
    d, robot = deepest_in_shell(without_movers(setup.law), 0, state)
    return None if d > _BEYOND * setup.law.gains.tau else robot
