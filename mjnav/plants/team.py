"""Controllers that are written in Python: what each is told on a tick, and calling them."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mjnav.controllers.choice import ControllerFactory
from mjnav.controllers.protocol import Measurement, Surfaces, Task
from mjnav.geometry.motion import sightings
from mjnav.geometry.shapes import Obstacle, Sphere
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array, Table
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.planning.navigator import LocalView
from mjnav.plants.commands import CommandWriter
from mjnav.plants.user_code import call_user
from mjnav.scenario.events import values_set
from mjnav.scenario.robot import Robot
from mjnav.sensing.lidar import Lidar
from mjnav.sensing.surfaces import SurfaceFinder
from mjnav.setup.new_goal import waypoints_ahead
from mjnav.setup.prepare import Setup
from mjnav.world.sources import shapes_of


class MeasuredTick(NamedTuple):
    """The result of the sense and plan stages, for all the robots."""

    time: float
    leg: int
    """The index in `Law.legs`, which selects the leading robot and its target."""
    state: Array
    headings: list[list[float]]
    """Each robot's heading (rad) and turn rate (rad/s)."""
    readings: dict[str, Array]
    """Each sensor's latest reading, by the sensor's key."""
    views: tuple[LocalView, ...]
    """Each robot's map and target. It is empty unless the robots map the world with a lidar."""


class Team:
    """One controller for each robot. An exception in one becomes a `UserCodeError`."""

    def __init__(self, setup: Setup, factory: ControllerFactory) -> None:
        self._measurements = Measurements(setup)
        self._controllers = make_controllers(setup, factory)

    def control(self, measured: MeasuredTick, commands: CommandWriter) -> None:
        """Call each robot's controller, and write its command."""
        for robot, controller in enumerate(self._controllers):
            answer = call_user("controller", controller.control, self._measurements.of(robot, measured))
            commands.write(robot, answer)


def make_controllers(setup: Setup, factory: ControllerFactory) -> list[Any]:
    """Return a controller for each robot, reset for this run."""
    controllers = [call_user("controller", factory.make, robot) for robot in range(len(setup.scenario.robots))]
    for robot, controller in enumerate(controllers):
        if hasattr(controller, "reset"):
            call_user("controller", controller.reset, task_of(setup, robot))
    return controllers


def task_of(setup: Setup, index: int) -> Task:
    """Return what one robot's controller is told before the first tick."""
    scenario = setup.scenario
    robot = scenario.robots[index]
    return Task(
        robot=index,
        radius=robot.radius,
        start=np.array(robot.start),
        goal=np.array(robot.goal),
        gravity=np.array(scenario.gravity),
        workspace_center=np.array(scenario.workspace_center),
        workspace_radius=setup.world.radius,
        period=1 / (scenario.hardware.rate or math.inf),
        force_limit=scenario.hardware.force_limit or math.inf,
        settings=scenario.controller,
        scan_angles=scenario.lidar.angles if scenario.lidar else None,
        seed=scenario.hardware.seed,
        route=np.array([robot.start, *_waypoints(robot), robot.goal]),
    )


def _waypoints(robot: Robot) -> tuple[tuple[float, ...], ...]:
    return robot.route if isinstance(robot.route, tuple) else ()


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Measurements:
    """Selects from a `MeasuredTick` what one robot may know."""

    def __init__(self, setup: Setup) -> None:
        law = setup.law
        self._setup = setup
        self._shapes = shapes_of(setup.scenario.known_sources)
        self._dimension = dimension = setup.scenario.dimension
        self._leaders = law.legs["leader"].tolist()
        self._targets = law.legs["target"][:, :dimension]
        self._goals = law.robots["goal"][:, :dimension]
        self._routes = [_read_only(np.array([*_waypoints(robot), robot.goal])) for robot in setup.scenario.robots]
        self._has_new_goals = bool(values_set(setup.scenario, "robots.goal"))
        self._are_obstacles_constant = not (len(setup.detector.sensed_at) or law.movers.most_at_once)

    def of(self, robot: int, measured: MeasuredTick) -> Measurement:
        time, leg, state, headings, all_readings, views = measured
        view = views[robot] if views else None
        if self._leaders[leg] != robot:
            goal = self._goals[robot]
        elif view is None or view.target is None:
            goal = self._targets[leg]
        else:
            goal = view.target
        route = self._routes[robot]
        if view is not None and view.route is not None:
            route = _read_only(view.route)
        elif self._has_new_goals:
            route = _read_only(waypoints_ahead(self._setup, leg))
        elif len(route) > 1:  # Only a single robot has waypoints, and then each leg ends at one.
            route = route[min(leg, len(route) - 1) :]
        own_state = state[robot].copy()
        heading, turn_rate = headings[robot]
        readings = {key: reading[robot] for key, reading in all_readings.items()} if all_readings else {}
        # A frozen dataclass sets its fields one by one, which would take longer than the rest of the tick.
        measurement = object.__new__(Measurement)
        vars(measurement).update(
            time=time,
            position=own_state[POSITION : POSITION + self._dimension],
            velocity=own_state[VELOCITY : VELOCITY + self._dimension],
            goal=goal.copy(),
            obstacles=self._shapes if self._are_obstacles_constant else self._obstacles(robot, time, state),
            surfaces=partial(self._surfaces, robot, time, state, view),
            heading=heading,
            turn_rate=turn_rate,
            scan=readings.get(Lidar.key),
            readings=readings,
            route=route,
        )
        return measurement

    def _obstacles(self, robot: int, time: float, state: Array) -> Sequence[Obstacle]:
        """Return the fixed obstacles that have been detected, and then the movers that are in range."""
        known = self._shapes
        sensed_at = self._setup.law.sensed_at
        if len(sensed_at):
            known = tuple(known[index] for index in np.flatnonzero(sensed_at[robot, : len(known)] < np.inf))
        law = self._setup.law
        if not law.movers.most_at_once:
            return known
        reach = law.sight + self._setup.world.robot_radii[robot]
        find_movers = partial(sightings, law.movers, as_vec(state[robot, POSITION : POSITION + 3]), time, reach)
        return _ObstaclesWithMovers(known, find_movers, self._dimension)

    @cached_property
    def _find_surfaces(self) -> SurfaceFinder:
        return SurfaceFinder(self._setup.known_surfaces())

    def _surfaces(self, robot: int, time: float, state: Array, view: LocalView | None, within: float) -> Surfaces:
        found = self._find_surfaces(robot, state, time, within)
        axes = slice(self._dimension)
        known = Surfaces(found["clearance"], found["normal"][:, axes], found["velocity"][:, axes])
        if view is None:
            return known
        mapped = _mapped_surfaces(view, float(within))
        return Surfaces(*(np.concatenate(pair) for pair in zip(known, mapped, strict=True)))


def _mapped_surfaces(view: LocalView, within: float) -> Surfaces:
    offsets = view.surfaces(within)
    distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
    return Surfaces(distances - view.config.problem.radius, -offsets / distances[:, None], np.zeros_like(offsets))


class _ObstaclesWithMovers(Sequence[Obstacle]):
    """A lazy list. Most controllers ask only for the surfaces nearby, and listing a crowd is slow."""

    def __init__(self, fixed: tuple[Obstacle, ...], find_movers: Callable[[], Table], dimension: int) -> None:
        self._fixed = fixed
        self._find_movers = find_movers
        self._axes = slice(dimension)

    @cached_property
    def _all(self) -> tuple[Obstacle, ...]:
        movers = []
        for _, radius, center, velocity in np.sort(self._find_movers(), order="number").tolist():
            center = tuple(center[self._axes].tolist())
            velocity = tuple(velocity[self._axes].tolist())
            movers.append(Sphere.model_construct(center=center, radius=radius, velocity=velocity))
        return (*self._fixed, *movers)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]
