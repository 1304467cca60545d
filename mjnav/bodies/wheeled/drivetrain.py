"""What a chassis's motors can do, worked out from its model."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.bodies.wheeled.chassis import Chassis

_STABLE = 0.8
"""Of the gain at which one explicit step would bring a spinning wheel exactly to its target."""
_QUICKEST = 0.02
"""Seconds. A wheel's loop gains nothing by being faster than its contact."""
_UPRIGHT = 0.6
"""Of the acceleration that would lift a wheel or a caster."""


class Drivetrain:
    """Arrays have an entry for each driven wheel, in the units and the sense of its joint."""

    def __init__(self, chassis: "Chassis") -> None:
        self.chassis = chassis
        wheels = chassis.wheels
        self.rolling = np.array([wheel.rolling for wheel in wheels])
        self.offsets = np.array([wheel.offset for wheel in wheels])
        self.moments = np.array([each.moments[[wheel.joint.dof for wheel in wheels]] for each in chassis.motors])
        """(motors, wheels)."""
        self.damping = np.array([wheel.joint.damping for wheel in wheels])
        self.friction = np.array([wheel.joint.friction for wheel in wheels])
        self._inertia = np.array([wheel.joint.inertia for wheel in wheels])
        self._servo_damping = np.array([each.servo_damping for each in chassis.motors]) @ self.moments**2
        self._step = chassis.timestep or 0.0

    @property
    def track(self) -> float:
        return float(np.ptp(self.offsets))

    @property
    def skid(self) -> float:
        """How many times faster than a two-wheeler's its wheels must run to turn, since they scrub sideways."""
        along = np.array([wheel.joint.anchor[0] for wheel in self.chassis.wheels])
        return 1 + float(along @ along / max(self.offsets @ self.offsets, 1e-12))

    @cached_property
    def loaded_inertia(self) -> Array:
        """Each wheel's with its share of the vehicle's, as a step that treats damping implicitly sees it."""
        carried = self.chassis.mass * self.rolling**2 / len(self.rolling)
        return carried + self._inertia + self._step * (self.damping + self._servo_damping)

    @cached_property
    def stiffness(self) -> Array:
        """The torque for a rad/s of error in a wheel's speed. A servo has its own."""
        stable = _STABLE * (self._inertia / self._step + self.damping)
        return np.maximum(self._servo_damping, np.minimum(stable, self.loaded_inertia / _QUICKEST))

    @property
    def response_time(self) -> float:
        """Of the slowest wheel's loop, under load."""
        latency = max(each.latency for each in self.chassis.motors)
        return float(np.max(self.loaded_inertia / (self.stiffness + self.damping))) + latency

    @cached_property
    def acceleration(self) -> float:
        """From rest, if the wheels grip."""
        return self._most(1 / self.rolling, np.zeros_like(self.rolling), self.loaded_inertia)

    @cached_property
    def top_speed(self) -> float:
        return self._most(1 / self.rolling, 1 / self.rolling, self.damping)

    @cached_property
    def top_turn_rate(self) -> float:
        speeds = -self.offsets * self.skid / self.rolling
        return self._most(speeds, speeds, self.damping) if self.track > 1e-6 else 0.0

    def _most(self, pattern: Array, speeds: Array, resistance: Array) -> float:
        """The most of a `pattern` of the wheels' motion that the motors can drive against `resistance` and friction.

        For each unit of it the wheels turn at `speeds`. Wheels that no motor can tell apart are lumped together.
        """
        motors = self.chassis.motors
        unseen = np.linalg.pinv(self.moments.T)
        needed = unseen @ (resistance * pattern)
        friction = unseen @ (self.friction * np.sign(pattern))
        if np.linalg.norm(self.moments.T @ unseen @ pattern - pattern) > 0.9 * np.linalg.norm(pattern):
            return 0.0
        rows = []
        for motor, force, offset, speed in zip(motors, needed, friction, self.moments @ speeds, strict=True):
            controls = np.sort((motor.servo_gain or 1e-300) * motor.control_range)
            rows += [(force, offset, motor.force_range), (force + motor.servo_damping * speed, offset, controls)]
        for wheel, torque, sense in zip(self.chassis.wheels, resistance * pattern, np.sign(pattern), strict=True):
            rows.append((torque, wheel.joint.friction * sense, np.array([-1, 1]) * wheel.joint.torque_limit))
        return min(_room(*row) for row in rows)

    @cached_property
    def tipping_acceleration(self) -> float:
        """What it can bear along its length and stay upright."""
        chassis = self.chassis
        gravity = chassis.weight_per_kilogram
        x, _, z = chassis.center_of_mass
        feet = [part.farthest(np.array([[0.0, 0.0, -1.0]]))[0] for part in chassis.geoms if part.collides]
        on_floor = [foot[0] for foot in feet if foot[2] + chassis.height < chassis.height / 4]
        lever = min(max(on_floor) - x, x - min(on_floor))
        return _UPRIGHT * gravity * lever / (z + chassis.height) if lever > 0.02 * chassis.height else math.inf


def _room(slope: float, offset: float, limits: Array) -> float:
    """The most x for which slope x + offset is within the limits."""
    if abs(slope) < 1e-15:
        return math.inf if limits[0] - 1e-12 <= offset <= limits[1] + 1e-12 else 0.0
    return max(float((limits[int(slope > 0)] - offset) / slope), 0.0)
