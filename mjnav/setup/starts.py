"""Random starts and goals, which either have a given clearance or lie outside every barrier."""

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
from mjnav.scenario.model import Scenario
from mjnav.setup import defaults
from mjnav.setup.free_space import FreeSpace, free_space
from mjnav.setup.prepare import Setup, prepare
from mjnav.world.clearance import clearance

_EXTRA_CLEARANCE = 0.25
"""The default clearance of a start is the robot's radius plus this (m)."""
_MAX_DRAWS = 50_000
_MAX_REFUSALS = 200
_BARRIER_MARGIN = 1 + 1e-6
"""A follower that starts within its margin gets a barrier that ends exactly at its start. This rejects such a start."""


def start_overrides(start: Array) -> dict[str, list[float]]:
    """Return the overrides that put the robots at `start`, (robots, dimension)."""
    return {f"robots.{robot}.start": point for robot, point in enumerate(start.tolist())}


def goal_overrides(goal: Array) -> dict[str, list[float]]:
    """Return the overrides that give the robots the goals `goal`, (robots, dimension)."""
    return {f"robots.{robot}.goal": point for robot, point in enumerate(goal.tolist())}


def usual_clearance(scenario: Scenario) -> float:
    """Return the default clearance of a random start (m)."""
    return round(max(robot.radius for robot in scenario.robots) + _EXTRA_CLEARANCE, 12)


def draw_starts(scenarios: Sequence[Scenario], count: int, seed: int, min_clearance: float | None = None) -> Array:
    """Return starts, (count, robots, dimension), that suit all the scenarios. A larger count extends a smaller one."""
    starts = Starts(scenarios, min_clearance)
    generator = np.random.default_rng(seed)
    return np.array([starts.draw(generator) for _ in range(count)])


class Starts:
    """The set of starts that are valid in all of several scenarios. A start is an array (robots, dimension).

    With a `min_clearance` (m) the set does not depend on the gains. Without one, starts lie outside every barrier.
    """

    def __init__(self, scenarios: Sequence[Scenario], min_clearance: float | None) -> None:
        self._min_clearance = min_clearance
        self._scenarios = scenarios
        self._setups = [prepare(_with_known_obstacles(scenario)) for scenario in scenarios]
        lows, highs = zip(*(setup.free_box for setup in self._setups), strict=True)
        self.low = np.max(lows, axis=0)
        self.high = np.min(highs, axis=0)
        if np.any(self.low >= self.high):
            raise InputError("--starts: the combinations have no free space in common: sweep them one at a time")
        # These scenarios are prepared again for each start, to see whether they refuse it.
        self._to_prepare: list[tuple[Scenario, FreeSpace | None]] = []
        for scenario, setup in zip(scenarios, self._setups, strict=True):
            if _may_refuse_a_clear_start(scenario, min_clearance):
                with_known_world = scenario if scenario.is_world_known else setup.written
                self._to_prepare.append((with_known_world, _free_space_of_map(setup)))

    def rounded(self, points: Array) -> Array:
        """Round coordinates so that they are short enough to read in a command."""
        return points.round(5 - math.floor(math.log10(np.max(self.high - self.low))))

    def at_fractions(self, fractions: Array) -> Array:
        """Return the points at these fractions of the way across the free space's bounding box."""
        return self.rounded(self.low + fractions * (self.high - self.low))

    def fractions_of(self, points: Array) -> Array:
        """Return the inverse of `at_fractions`."""
        return (points - self.low) / (self.high - self.low)

    def admits(self, start: Array) -> bool:
        """Return whether the start is in the set."""
        return self._misplaced_robot(start) is None and self._refusal(start) is None

    def draw(self, generator: np.random.Generator) -> Array:
        """Draw one start. Raises `InputError` if none can be found."""
        for _ in range(_MAX_REFUSALS):
            start = self._draw_clear(generator)
            refusal = self._refusal(start)
            if refusal is None:
                return start
        raise InputError(f"{_MAX_REFUSALS} random starts in a row were refused. The last: {refusal}")

    def admits_goal(self, goal: Array, start: Array) -> bool:
        """Return whether a goal is as clear as a start must be, and can be driven to from `start`."""
        return self._misplaced_robot(goal) is None and self._refusal_of_trip(start, goal) is None

    def draw_goal(self, generator: np.random.Generator, start: Array) -> Array:
        """Draw a goal for a start. Raises `InputError` if none can be found."""
        for _ in range(_MAX_REFUSALS):
            goal = self._draw_clear(generator)
            refusal = self._refusal_of_trip(start, goal)
            if refusal is None:
                return goal
        raise InputError(f"{_MAX_REFUSALS} random goals in a row were refused. The last: {refusal}")

    def _refusal_of_trip(self, start: Array, goal: Array) -> InputError | None:
        """Return the error with which any of the scenarios refuses this start and goal together, or None."""
        if np.linalg.norm(goal - start, axis=1).min() <= 2 * self._scenarios[0].goal_tolerance:
            return InputError("the goal is at the start")
        return self._first_refusal(start_overrides(start) | goal_overrides(goal), [start[0], goal[0]])

    def _draw_clear(self, generator: np.random.Generator) -> Array:
        """Place every robot at random, and then place a misplaced robot again until none is left."""
        shape = len(self._setups[0].scenario.robots), len(self.low)
        start = self.rounded(generator.uniform(self.low, self.high, shape))
        for _ in range(_MAX_DRAWS):
            robot = self._misplaced_robot(start)
            if robot is None:
                return start
            start[robot] = self.rounded(generator.uniform(self.low, self.high))
        if self._min_clearance is not None:
            raise InputError(
                f"--start-clearance: {_MAX_DRAWS:,} draws found no start that is {self._min_clearance:g} m clear: "
                "lower it"
            )
        raise InputError(
            f"--starts: {_MAX_DRAWS:,} draws found no start outside the barriers: "
            "give a --start-clearance, or lower controller.tau, or for a fleet fleet.spacing"
        )

    def _misplaced_robot(self, start: Array) -> int | None:
        """Return a robot that is too close to something in any of the scenarios, or None."""
        state = np.zeros((len(start), STATE_SIZE))
        state[:, POSITION : POSITION + 3] = in_space(start)
        for setup in self._setups:
            robot = _robot_too_close(setup, state, self._min_clearance)
            if robot is not None:
                return robot
        return None

    def _refusal(self, start: Array) -> InputError | None:
        """Return the error with which any of the scenarios refuses this start, or None."""
        return self._first_refusal(start_overrides(start), [start[0]])

    def _first_refusal(self, overrides: dict[str, list[float]], ends: list[Array]) -> InputError | None:
        """Prepare the scenarios with new ends of the trip, and return the first error."""
        for scenario, space in self._to_prepare:
            # A look-up in the planner's lattice shows that there is a route, far more quickly than planning one.
            skip_planning = {"robots.route": None} if space and all(map(space.connects, ends)) else {}
            try:
                prepare(scenario.updated(overrides | skip_planning))
            except InputError as refusal:
                return refusal
        return None


def _with_known_obstacles(scenario: Scenario) -> Scenario:
    """Return the scenario with every obstacle known in advance. A start's validity does not depend on sensing."""
    known = scenario.updated({"hardware.obstacle_range": None, "lidar": None})
    if scenario.is_world_known:
        return known
    radius = min(defaults.workspace_radius(known), scenario.workspace_radius or math.inf)
    return known.updated({"workspace_radius": radius, "hardware.rate": scenario.tick_rate})


def _may_refuse_a_clear_start(scenario: Scenario, min_clearance: float | None) -> bool:
    """Return whether a start with enough clearance may have no route, or lie in a mesh or the law's padding."""
    is_padded = bool(scenario.cells) or any(not isinstance(shape, Sphere) for shape in scenario.shapes)
    if scenario.map_is_belief or (scenario.world_file and scenario.world_file.meshes):
        return True
    return scenario.robots[0].route == "auto" or (min_clearance is not None and is_padded)


def _free_space_of_map(setup: Setup) -> FreeSpace | None:
    """Return the free space around the goal, if the route is planned on an occupancy map."""
    robot = setup.written.robots[0]
    if robot.route != "auto" or not setup.scenario.cells:
        return None
    space = free_space(Problem.of(setup.scenario, setup.world.radius), robot.goal)
    return space if space.connects(robot.goal) else None


def _robot_too_close(setup: Setup, state: Array, min_clearance: float | None) -> int | None:
    """Return a robot with too little clearance, or without a `min_clearance` one inside a barrier, or None."""
    # A footprint needs the clearance at every heading, and so does another robot's footprint.
    overhang = min(len(state), 2) * handling_of(setup.scenario).overhang
    for robot in range(len(state)):
        distance, _ = clearance(setup.world, state, robot, 0.0)
        if not distance > (min_clearance or 0) + overhang:
            return robot
    if min_clearance is not None:
        return None
    setup.law.robots["start"] = state[:, POSITION : POSITION + 3]  # The followers' margins depend on their starts.
    d, robot = deepest_in_shell(without_movers(setup.law), 0, state)
    return None if d > _BARRIER_MARGIN * setup.law.gains.tau else robot
