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
from mjnav.scenario.setup import Setup
from mjnav.world.lidar.navigator import View
from mjnav.world.sensing import find_surfaces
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
    bearings: Array
    views: tuple[View, ...]
    """With a lidar, each robot's."""


class Senses:
    """Turns the measured state of all robots into what each one may know."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._knowledge = setup.knowledge
        self._shapes = shapes_of(setup.scenario.known_sources)
        self._dimension = setup.scenario.dimension
        self._found = np.empty((len(setup.known_world.solids) + 1, 4))

    def measurement(self, robot: int, reading: Reading) -> Measurement:
        time, leg, state, bearings, views = reading
        law, n = self._setup.law, self._dimension
        view = views[robot] if views else None
        goal = law.robots["goal"][robot]
        if law.legs["leader"][leg] == robot:
            goal = law.legs["target"][leg] if view is None or view.aim is None else view.aim
        sighted = partial(self._sighted, robot, time, state, math.inf)
        return Measurement(
            time=time,
            position=state[robot, POSITION : POSITION + n].copy(),
            velocity=state[robot, VELOCITY : VELOCITY + n].copy(),
            goal=goal[:n].copy(),
            obstacles=_WithMovers(self._known(robot), sighted, n) if law.movers.most_at_once else self._known(robot),
            surfaces=partial(self._surfaces, robot, time, state, view),
            heading=float(bearings[robot, 0]),
            turn_rate=float(bearings[robot, 1]),
            scan=view.ranges if view else None,
        )

    def _known(self, robot: int) -> tuple[Obstacle, ...]:
        obstacles = self._shapes
        sensed_at = self._knowledge.sensed_at
        if not len(sensed_at):
            return obstacles
        return tuple(obstacles[index] for index in np.flatnonzero(sensed_at[robot, : len(obstacles)] < np.inf))

    def _sighted(self, robot: int, time: float, state: Array, within: float) -> Table:
        law = self._setup.law
        reach = min(within, law.sight) + self._setup.world.robot_radii[robot]
        return sightings(law.movers, as_vec(state[robot, POSITION : POSITION + 3]), time, reach)

    def _surfaces(self, robot: int, time: float, state: Array, view: View | None, within: float) -> Surfaces:
        n = self._dimension
        count = find_surfaces(self._knowledge, robot, state[robot], float(within), self._found)
        found = self._found[:count].copy()
        parts = [Surfaces(found[:, 0], found[:, 1 : 1 + n], np.zeros((len(found), n)))]
        if view:
            parts.append(_scanned(view, float(within)))
        elif len(state) > 1:
            parts.append(self._of_robots(robot, state, within))
        if self._setup.law.movers.most_at_once:
            parts.append(self._of_movers(robot, time, state, within))
        return Surfaces(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else parts[0]

    def _of_robots(self, robot: int, state: Array, within: float) -> Surfaces:
        n, radii = self._dimension, self._setup.world.robot_radii
        apart = state[robot, POSITION : POSITION + n] - state[:, POSITION : POSITION + n]
        distance = np.linalg.norm(apart, axis=1)
        gap = distance - radii - radii[robot]
        near = (distance > 0) & (distance <= self._setup.law.fleet.sensing_radius) & (gap <= within)
        return Surfaces(gap[near], apart[near] / distance[near, None], state[near, VELOCITY : VELOCITY + n])

    def _of_movers(self, robot: int, time: float, state: Array, within: float) -> Surfaces:
        n = self._dimension
        movers = self._sighted(robot, time, state, within)
        apart = state[robot, POSITION : POSITION + n] - movers["center"][:, :n]
        distance = np.maximum(np.linalg.norm(apart, axis=1), 1e-300)
        gap = distance - movers["radius"] - self._setup.world.robot_radii[robot]
        return Surfaces(gap, apart / distance[:, None], movers["velocity"][:, :n])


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
        self._senses = Senses(setup)
        self._setup = setup
        self._controllers = [_guarded(factory, robot) for robot in range(len(setup.truth))]
        for robot, controller in enumerate(self._controllers):
            if hasattr(controller, "reset"):
                _guarded(controller.reset, task_of(setup, robot))

    def command(self, reading: Reading, forces: Array) -> None:
        """Write each robot's force into its row of `forces`."""
        for robot, controller in enumerate(self._controllers):
            answer = _guarded(controller.control, self._senses.measurement(robot, reading))
            command = checked_command(answer, self._setup)
            forces[robot] = 0
            forces[robot, : len(command)] = command


def _guarded(call: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return call(argument)
    except SetupError:
        raise
    except (Exception, SystemExit) as error:
        raise ControllerError(
            f"the controller raised {type(error).__name__}: {error}", users_traceback(error)
        ) from None


def checked_command(answer: Any, setup: Setup) -> Array:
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
