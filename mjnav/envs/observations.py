"""A measurement as arrays of fixed shapes, and the ranges of observations and actions."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.controllers.protocol import Measurement, Twist
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import Scenario

SURFACES = 8
REACH = 3.0
_NOMINAL_FORCE = 1000.0
_MOST_SURFACES = 10_000


class Actions:
    """An environment's action: a force, or for a wheeled robot a speed and a turn rate."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        if name not in ("force", "twist") or (name == "twist" and not scenario.has_a_floor):
            raise InputError(f'action: choose "force", or for a wheeled robot "twist", not {name!r:.80}')
        self.name = name
        self.bounds = np.full(scenario.dimension, scenario.hardware.force_limit or _NOMINAL_FORCE)
        """Learning libraries need a finite range. It is only declared: nothing but `force_limit` clips a force."""
        if name == "twist" and isinstance(vehicle := scenario.robots[0].vehicle, Wheeled):
            self.bounds = np.array([vehicle.max_speed, vehicle.max_turn_rate])

    def command(self, action: Any) -> Any:
        """What is of the wrong shape is passed on, to be refused as a force would be."""
        is_a_pair = isinstance(action, Sized) and len(action) == len(Twist._fields)
        return Twist(*action) if self.name == "twist" and is_a_pair else action


class Observer:
    """Keeps the nearest `surfaces` within `reach`. Spare rows have that reach as their clearance, and no normal."""

    def __init__(self, surfaces: int, reach: float, scenario: Scenario) -> None:
        self._has_a_heading = scenario.has_a_floor
        self._has_movers = bool(scenario.moving) and not scenario.lidar
        self._lidar = scenario.lidar
        if not isinstance(surfaces, int | np.integer) or not 1 <= surfaces <= _MOST_SURFACES:
            raise InputError(f"surfaces: give how many to observe, from 1 to {_MOST_SURFACES:,}, not {surfaces!r:.80}")
        if not isinstance(reach, int | float | np.integer | np.floating) or not 0 < reach < math.inf:
            raise InputError(f"reach: give a positive distance in metres, not {reach!r:.80}")
        self._count = int(surfaces)
        self._reach = float(reach)

    def __call__(self, measurement: Measurement) -> dict[str, Array]:
        found = measurement.surfaces(self._reach)
        nearest = np.argsort(found.clearance, kind="stable")[: self._count]
        clearances = np.full(self._count, self._reach)
        clearances[: len(nearest)] = found.clearance[nearest]
        normals = np.zeros((self._count, len(measurement.position)))
        normals[: len(nearest)] = found.normal[nearest]
        observation = {
            "time": np.array([measurement.time]),
            "position": measurement.position.copy(),
            "velocity": measurement.velocity.copy(),
            "goal": measurement.goal.copy(),
            "clearances": clearances,
            "normals": normals,
        }
        if self._has_a_heading:
            observation |= {"heading": np.array([measurement.heading]), "turn_rate": np.array([measurement.turn_rate])}
        if self._lidar and measurement.scan is not None:  # Learning libraries cannot take an infinity.
            observation["scan"] = np.minimum(measurement.scan, self._lidar.range)
        if self._has_movers:
            observation["surface_velocities"] = np.zeros_like(normals)
            observation["surface_velocities"][: len(nearest)] = found.velocity[nearest]
        return observation
