"""What a robot knows at a tick as arrays of fixed shapes, and the ranges of its actions."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.controllers.protocol import Twist
from mjnav.errors import InputError
from mjnav.geometry.vector import Vec
from mjnav.jit import Array, by_reference, compiled
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.plants.ticks import Sampler
from mjnav.scenario.model import Scenario
from mjnav.sensing.surfaces import KnownSurfaces, find_surfaces

SURFACES = 8
REACH = 3.0
_NOMINAL_FORCE = 1000.0
_BRISK = 10.0
"""In m/s^2, beyond gravity: what a scaled action of 1 asks of a robot that has no force limit."""
_MOST_SURFACES = 10_000


class Actions:
    """An environment's action: a force, or for a wheeled robot a speed and a turn rate."""

    def __init__(self, scenario: Scenario, name: str, *, is_scaled: bool = False) -> None:
        if name not in ("force", "twist") or (name == "twist" and not scenario.body.takes_twists):
            raise InputError(f'action: choose "force", or for a wheeled robot "twist", not {name!r:.80}')
        self.name = name
        self.is_scaled = is_scaled
        robot = scenario.robots[0]
        unlimited = robot.mass * (_BRISK + math.hypot(*scenario.gravity)) if is_scaled else _NOMINAL_FORCE
        self.scale = np.full(scenario.dimension, scenario.hardware.force_limit or unlimited)
        if name == "twist" and isinstance(robot.vehicle, Wheeled):
            self.scale = np.array([robot.vehicle.max_speed, robot.vehicle.max_turn_rate])
        self.bounds = np.ones_like(self.scale) if is_scaled else self.scale
        """Learning libraries need a finite range. Unless it is scaled, nothing but `force_limit` clips a force."""

    def command(self, action: Any) -> Any:
        """What is of the wrong shape or kind is passed on, to be refused as a force would be."""
        if self.is_scaled and not isinstance(action, Twist) and are_numbers(action, self.scale.shape):
            action = self.in_units(action)
        if self.name == "twist" and isinstance(action, Collection) and len(action) == len(Twist._fields):
            return Twist(*action)
        return action

    def in_units(self, actions: Any) -> Array:
        return self.scale * np.clip(actions, -1, 1) if self.is_scaled else actions


def are_numbers(values: Any, shape: tuple[int, ...]) -> bool:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return False
    return array.shape == shape and array.dtype.kind in "fiu" and bool(np.isfinite(array).all())


@by_reference
class Observation(NamedTuple):
    """Views of one flat array. What a scenario has no use for is empty."""

    reach: float
    time: Array
    position: Array
    velocity: Array
    goal: Array
    clearances: Array
    normals: Array
    heading: Array
    turn_rate: Array
    scan: Array
    surface_velocities: Array


class Layout:
    """Keeps the nearest `surfaces` within `reach`. Spare rows have that reach as their clearance, and no normal."""

    def __init__(self, surfaces: int, reach: float, scenario: Scenario) -> None:
        if not isinstance(surfaces, int | np.integer) or not 1 <= surfaces <= _MOST_SURFACES:
            raise InputError(f"surfaces: give how many to observe, from 1 to {_MOST_SURFACES:,}, not {surfaces!r:.80}")
        if not isinstance(reach, int | float | np.integer | np.floating) or not 0 < reach < math.inf:
            raise InputError(f"reach: give a positive distance in metres, not {reach!r:.80}")
        self.surfaces = count = int(surfaces)
        self.reach = float(reach)
        n = scenario.dimension
        self.shapes: dict[str, tuple[int, ...]] = {"time": (1,), "position": (n,), "velocity": (n,), "goal": (n,)}
        self.shapes |= {"clearances": (count,), "normals": (count, n)}
        if scenario.body.has_heading:
            self.shapes |= {"heading": (1,), "turn_rate": (1,)}
        if scenario.lidar:
            self.shapes["scan"] = (scenario.lidar.beams,)
        elif scenario.moving:
            self.shapes["surface_velocities"] = (count, n)
        ends = np.cumsum([0, *map(math.prod, self.shapes.values())]).tolist()
        self.size = ends[-1]
        self._parts = dict(zip(self.shapes, map(slice, ends, ends[1:]), strict=False))

    def views(self, flat: Array) -> Observation:
        parts = {name: flat[self._parts.get(name, slice(0))] for name in Observation._fields[1:]}
        return Observation(self.reach, **parts)

    def unpacked(self, flat: Array) -> dict[str, Array]:
        """By name. `flat` may have a row for each of several environments."""
        rows = flat.shape[:-1]
        return {name: flat[..., part].reshape(rows + self.shapes[name]).copy() for name, part in self._parts.items()}


@compiled
def observe(sampler: Sampler, senses: KnownSurfaces, goal: Vec, observation: Observation) -> None:
    """All but a scan, of the tick that has been measured."""
    n = len(observation.position)
    observation.time[0] = sampler.law.clock[0]
    for axis in range(n):
        observation.position[axis] = sampler.state[0, POSITION + axis]
        observation.velocity[axis] = sampler.state[0, VELOCITY + axis]
        observation.goal[axis] = goal[axis]
    if len(observation.heading):
        observation.heading[0], observation.turn_rate[0] = sampler.headings[0, 0], sampler.headings[0, 1]
    found = senses.found[: find_surfaces(senses, 0, sampler.state, observation.time[0], observation.reach)]
    observation.clearances[:] = observation.reach
    observation.normals[:] = 0
    observation.surface_velocities[:] = 0
    for row in range(min(len(found), len(observation.clearances))):
        nearest = found[0]
        for surface in found:
            nearest = surface if surface.clearance < nearest.clearance else nearest
        observation.clearances[row] = nearest.clearance
        nearest.clearance = math.inf
        for axis in range(n):
            observation.normals[n * row + axis] = nearest.normal[axis]
            if len(observation.surface_velocities):
                observation.surface_velocities[n * row + axis] = nearest.velocity[axis]
