"""Calling each robot's controller on a tick, and checking what comes back."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mjnav.bodies.body import TWIST
from mjnav.controllers.choice import Factory, users_traceback
from mjnav.controllers.protocol import Measurement, Surfaces, Task, Twist
from mjnav.errors import SetupError
from mjnav.geometry.motion import sightings
from mjnav.geometry.shapes import Obstacle, Sphere
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array, Table
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.rollout.segments import ControllerError
from mjnav.setup.prepare import Setup
from mjnav.world.lidar.navigator import View
from mjnav.world.sensing import SurfaceFinder
from mjnav.world.sources import shapes_of


def task_of(setup: Setup, robot: int) -> Task:
    scenario, own = setup.scenario, setup.scenario.robots[robot]
    return Task(
        robot=robot,
        radius=own.radius,
        start=np.array(own.start),
        goal=np.array(own.goal),
        gravity=np.array(scenario.gravity),
        workspace_center=np.array(scenario.workspace_center),
        workspace_radius=setup.world.radius,
        period=1 / (scenario.hardware.rate or math.inf),
        force_limit=scenario.hardware.force_limit or math.inf,
        settings=scenario.controller,
        scan_angles=scenario.lidar.angles if scenario.lidar else None,
    )


class Reading(NamedTuple):
    """All that was measured at one tick."""

    time: float
    leg: int
    state: Array
    bearings: list[list[float]]
    """Each robot's heading and turn rate."""
    views: tuple[View, ...]
    """With a lidar, each robot's."""


class Measurements:
    """Turns the measured state of all robots into what each one may know. It is called on every tick."""

    def __init__(self, setup: Setup) -> None:
        law = setup.law
        self._setup = setup
        self._shapes = shapes_of(setup.scenario.known_sources)
        self._dimension = n = setup.scenario.dimension
        self._leaders = law.legs["leader"].tolist()
        self._targets = law.legs["target"][:, :n]
        self._goals = law.robots["goal"][:, :n]
        self._are_obstacles_fixed = not (len(setup.sensor.sensed_at) or law.movers.most_at_once)

    def of(self, robot: int, reading: Reading) -> Measurement:
        time, leg, state, bearings, views = reading
        n = self._dimension
        view = views[robot] if views else None
        goal = self._goals[robot]
        if self._leaders[leg] == robot:
            goal = self._targets[leg] if view is None or view.aim is None else view.aim
        own = state[robot].copy()
        heading, turn_rate = bearings[robot]
        # A frozen dataclass sets its fields one by one, which would take longer than all the rest.
        measurement = object.__new__(Measurement)
        vars(measurement).update(
            time=time,
            position=own[POSITION : POSITION + n],
            velocity=own[VELOCITY : VELOCITY + n],
            goal=goal.copy(),
            obstacles=self._shapes if self._are_obstacles_fixed else self._obstacles(robot, time, state),
            surfaces=partial(self._surfaces, robot, time, state, view),
            heading=heading,
            turn_rate=turn_rate,
            scan=view.ranges if view else None,
        )
        return measurement

    def _obstacles(self, robot: int, time: float, state: Array) -> Sequence[Obstacle]:
        known = self._shapes
        if len(sensed_at := self._setup.sensor.sensed_at):
            known = tuple(known[index] for index in np.flatnonzero(sensed_at[robot, : len(known)] < np.inf))
        law = self._setup.law
        if not law.movers.most_at_once:
            return known
        reach = law.sight + self._setup.world.robot_radii[robot]
        sighted = partial(sightings, law.movers, as_vec(state[robot, POSITION : POSITION + 3]), time, reach)
        return _WithMovers(known, sighted, self._dimension)

    @cached_property
    def _find(self) -> SurfaceFinder:
        return SurfaceFinder(self._setup.senses())

    def _surfaces(self, robot: int, time: float, state: Array, view: View | None, within: float) -> Surfaces:
        n = self._dimension
        found = self._find(robot, state, time, within)
        surfaces = Surfaces(found["clearance"], found["normal"][:, :n], found["velocity"][:, :n])
        if view is None:
            return surfaces
        return Surfaces(*map(np.concatenate, zip(surfaces, _scanned(view, float(within)), strict=True)))


def _scanned(view: View, within: float) -> Surfaces:
    offsets = view.surfaces(within)
    distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
    return Surfaces(distance - view.brief.trip.radius, -offsets / distance[:, None], np.zeros_like(offsets))


class _WithMovers(Sequence[Obstacle]):
    """Most controllers ask only for the surfaces nearby, so a crowd is listed only once somebody looks."""

    def __init__(self, fixed: tuple[Obstacle, ...], sighted: Callable[[], Table], dimension: int) -> None:
        self._fixed = fixed
        self._sighted = sighted
        self._dimension = dimension

    @cached_property
    def _all(self) -> tuple[Obstacle, ...]:
        n = self._dimension
        movers = (
            Sphere.model_construct(
                center=tuple(center[:n].tolist()), radius=radius, velocity=tuple(velocity[:n].tolist())
            )
            for _, radius, center, velocity in np.sort(self._sighted(), order="number").tolist()
        )
        return (*self._fixed, *movers)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]


class Team:
    """One controller for each robot. Whatever goes wrong in one becomes a `ControllerError`."""

    def __init__(self, setup: Setup, factory: Factory) -> None:
        self._measurements = Measurements(setup)
        self._shape = (setup.scenario.dimension,)
        self._setup = setup
        self._controllers = [_guarded(factory, robot) for robot in range(len(setup.truth))]
        for robot, controller in enumerate(self._controllers):
            if hasattr(controller, "reset"):
                _guarded(controller.reset, task_of(setup, robot))

    def command(self, reading: Reading, forces: Array) -> None:
        """Write each robot's force into its row of `forces`."""
        for robot, controller in enumerate(self._controllers):
            answer = _guarded(controller.control, self._measurements.of(robot, reading))
            write_command(answer, forces[robot], self._shape, self._setup)


def _guarded(call: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return call(argument)
    except SetupError:
        raise
    except (Exception, SystemExit) as error:
        raise ControllerError(
            f"the controller raised {type(error).__name__}: {error}", users_traceback(error)
        ) from None


def write_command(answer: Any, command: Array, shape: tuple[int], setup: Setup) -> None:
    """Check an answer, and put it in a row of three numbers. A force has the `shape` of the scenario's vectors."""
    is_plainly_a_force = type(answer) is np.ndarray and answer.shape == shape and answer.dtype.kind == "f"
    if not (is_plainly_a_force and math.isfinite(sum(answer.tolist()))):
        answer = _checked_command(answer, setup)
    command[2] = 0.0
    command[: len(answer)] = answer


def _checked_command(answer: Any, setup: Setup) -> Array:
    """A force, or a twist with its mark."""
    if not isinstance(answer, Twist):
        return _checked_force(answer, setup.scenario.dimension)
    if not setup.body.stands_on_a_floor:
        raise ControllerError(f"the controller returned a Twist, which a {setup.body.noun} cannot take: return a force")
    return np.append(_checked_force(answer, len(answer)), TWIST)


def _checked_force(answer: Any, dimension: int) -> Array:
    try:
        force = np.asarray(answer)
    except (TypeError, ValueError):
        force = np.empty(0, object)
    if force.dtype.kind not in "fiu":
        raise ControllerError(f"the controller returned {answer!r:.80}, not a force of {dimension} numbers")
    if force.shape != (dimension,):
        raise ControllerError(f"the controller returned a force of shape {force.shape}, not ({dimension},)")
    if not np.isfinite(force).all():
        raise ControllerError(f"the controller returned {force}, which has a NaN or an infinity")
    return force
