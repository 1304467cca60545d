"""The observations and actions of an environment, as arrays of fixed shapes."""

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

DEFAULT_SURFACES = 8
DEFAULT_REACH = 3.0
_NOMINAL_FORCE = 1000.0
"""The bound of the action space (N) for a robot with no force limit. It is not enforced."""
_NOMINAL_ACCELERATION = 10.0
"""The acceleration beyond gravity (m/s^2) that a scaled action of 1 gives a robot with no force limit."""
_MAX_SURFACES = 10_000


class ActionConverter:
    """Converts an action to a command: a force, or for a wheeled robot a speed and a turn rate."""

    def __init__(self, scenario: Scenario, name: str, *, is_scaled: bool = False) -> None:
        if name not in ("force", "twist") or (name == "twist" and not scenario.body.takes_twists):
            raise InputError(f'action: choose "force", or for a wheeled robot "twist", not {name!r:.80}')
        self.name = name
        self.is_scaled = is_scaled
        robot = scenario.robots[0]
        default_limit = _NOMINAL_FORCE
        if is_scaled:
            default_limit = robot.mass * (_NOMINAL_ACCELERATION + math.hypot(*scenario.gravity))
        self.scale = np.full(scenario.dimension, scenario.hardware.force_limit or default_limit)
        if name == "twist" and isinstance(robot.vehicle, Wheeled):
            self.scale = np.array([robot.vehicle.max_speed, robot.vehicle.max_turn_rate])
        self.bounds = np.ones_like(self.scale) if is_scaled else self.scale
        """The action space's bounds, which learning libraries need to be finite. Only scaled actions are clipped."""

    def command(self, action: Any) -> Any:
        """Return the force or `Twist` for an action. A malformed action is passed on, for the episode to refuse."""
        if self.is_scaled and not isinstance(action, Twist) and is_finite_array(action, self.scale.shape):
            action = self.in_si_units(action)
        if self.name == "twist" and isinstance(action, Collection) and len(action) == len(Twist._fields):
            return Twist(*action)
        return action

    def in_si_units(self, actions: Any) -> Array:
        """Clip and scale actions, if the environment takes scaled ones."""
        return self.scale * np.clip(actions, -1, 1) if self.is_scaled else actions


def is_finite_array(values: Any, shape: tuple[int, ...]) -> bool:
    """Return whether the values are finite numbers of this shape."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return False
    return array.shape == shape and array.dtype.kind in "fiu" and bool(np.isfinite(array).all())


@by_reference
class Observation(NamedTuple):
    """Views into one flat array. A field that does not apply to the scenario is empty."""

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


class ObservationLayout:
    """The shape of each part of an observation, and its place in a flat array.

    The nearest `surfaces` within `reach` (m) are observed. Unused rows have a clearance of `reach` and a zero normal.
    """

    def __init__(self, surfaces: int, reach: float, scenario: Scenario) -> None:
        if not isinstance(surfaces, int | np.integer) or not 1 <= surfaces <= _MAX_SURFACES:
            raise InputError(f"surfaces: give how many to observe, from 1 to {_MAX_SURFACES:,}, not {surfaces!r:.80}")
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
        self.size = 0
        self._parts: dict[str, slice] = {}
        for name, shape in self.shapes.items():
            start = self.size
            self.size += math.prod(shape)
            self._parts[name] = slice(start, self.size)

    def views(self, flat: Array) -> Observation:
        """Return the views through which compiled code writes an observation into `flat`."""
        parts = {name: flat[self._parts.get(name, slice(0))] for name in Observation._fields[1:]}
        return Observation(self.reach, **parts)

    def unpack(self, flat: Array) -> dict[str, Array]:
        """Return copies of the parts, by name. `flat` may have a row for each of several environments."""
        rows = flat.shape[:-1]
        return {name: flat[..., part].reshape(rows + self.shapes[name]).copy() for name, part in self._parts.items()}


@compiled
def observe(sampler: Sampler, known_surfaces: KnownSurfaces, goal: Vec, observation: Observation) -> None:
    """Write the latest measurement into the observation, except for the lidar scan."""
    n = len(observation.position)
    observation.time[0] = sampler.law.clock[0]
    for axis in range(n):
        observation.position[axis] = sampler.state[0, POSITION + axis]
        observation.velocity[axis] = sampler.state[0, VELOCITY + axis]
        observation.goal[axis] = goal[axis]
    if len(observation.heading):
        observation.heading[0], observation.turn_rate[0] = sampler.headings[0, 0], sampler.headings[0, 1]
    count = find_surfaces(known_surfaces, 0, sampler.state, observation.time[0], observation.reach)
    found = known_surfaces.found[:count]
    observation.clearances[:] = observation.reach
    observation.normals[:] = 0
    observation.surface_velocities[:] = 0
    for row in range(min(len(found), len(observation.clearances))):
        nearest = found[0]
        for surface in found:
            if surface.clearance < nearest.clearance:
                nearest = surface
        observation.clearances[row] = nearest.clearance
        nearest.clearance = math.inf  # The next row then finds the next nearest surface.
        for axis in range(n):
            observation.normals[n * row + axis] = nearest.normal[axis]
            if len(observation.surface_velocities):
                observation.surface_velocities[n * row + axis] = nearest.velocity[axis]
