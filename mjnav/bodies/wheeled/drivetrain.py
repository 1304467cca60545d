"""What a chassis's motors can do, worked out from its model."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.bodies.wheeled.chassis import Chassis

_STABLE = 0.8
"""Of the gain at which one explicit step would bring a spinning wheel exactly to its target."""
_QUICKEST = 0.02
"""Seconds. A wheel's loop gains nothing by being faster than its contact."""
_UPRIGHT = 0.6
"""Of the acceleration that would lift a wheel or a caster."""
_SLOWEST, _FASTEST = 2.0**-20, 2.0**10
"""The range in which a top speed (m/s) or a top turn rate (rad/s) is searched for."""


class Drivetrain:
    """Arrays have an entry for each driven wheel, in the units and the sense of its joint."""

    def __init__(self, chassis: "Chassis") -> None:
        self.chassis = chassis
        wheels = chassis.wheels
        self.rolling = np.array([wheel.rolling for wheel in wheels])
        self.offsets = np.array([wheel.offset for wheel in wheels])
        self.moments = np.array([each.moments[[wheel.joint.dof for wheel in wheels]] for each in chassis.motors])
        """(motors, wheels)."""
        self.friction = np.array([wheel.joint.friction for wheel in wheels])
        self._dofs = [wheel.joint.dof for wheel in wheels]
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

    def _per_unit(self, torques_for: Callable[[Array], Array], motion: Array) -> Array:
        """Returns each wheel's torque divided by its own entry of `motion`, from a test on the dynamometer."""
        motion = np.where(motion == 0, _SLOWEST, motion)
        of_all_joints = np.zeros(self.chassis.other_dofs)
        of_all_joints[self._dofs] = motion
        return torques_for(of_all_joints)[self._dofs] / motion

    def _damping_at(self, wheel_speeds: Array) -> Array:
        """Returns each wheel's damping torque divided by its speed (N m s)."""
        measured = self._per_unit(self.chassis.dynamometer.damping_torques, wheel_speeds)
        return np.array([float(f"{value:.12g}") for value in measured])  # so that linear damping is exactly constant

    @cached_property
    def _inertia(self) -> Array:
        """Each wheel's moment of inertia (kg m^2) when driving straight, with all armature."""
        return self._per_unit(self.chassis.dynamometer.inertial_torques, np.sign(self.rolling))

    @cached_property
    def damping(self) -> Array:
        """Each wheel's damping (N m s) at top speed. It is less at lower speeds only if it is polynomial."""
        return self._damping_at(min(self.top_speed, _FASTEST) / self.rolling)

    @cached_property
    def _damping_at_rest(self) -> Array:
        return self._damping_at(_SLOWEST / self.rolling)

    @cached_property
    def loaded_inertia(self) -> Array:
        """Each wheel's with its share of the vehicle's, as a step that treats damping implicitly sees it."""
        carried = self.chassis.mass * self.rolling**2 / len(self.rolling)
        return carried + self._inertia + self._step * (self._damping_at_rest + self._servo_damping)

    @cached_property
    def stiffness(self) -> Array:
        """The torque for a rad/s of error in a wheel's speed. A servo has its own."""
        stable = _STABLE * (self._inertia / self._step + self._damping_at_rest)
        return np.maximum(self._servo_damping, np.minimum(stable, self.loaded_inertia / _QUICKEST))

    @property
    def response_time(self) -> float:
        """Of the slowest wheel's loop, under load."""
        latency = max(each.latency for each in self.chassis.motors)
        return float(np.max(self.loaded_inertia / (self.stiffness + self._damping_at_rest))) + latency

    @cached_property
    def acceleration(self) -> float:
        """From rest, if the wheels grip."""
        return self._most(1 / self.rolling, np.zeros_like(self.rolling), self.loaded_inertia)

    @cached_property
    def top_speed(self) -> float:
        return self._steady_limit(1 / self.rolling)

    @cached_property
    def top_turn_rate(self) -> float:
        speeds = -self.offsets * self.skid / self.rolling
        return self._steady_limit(speeds) if self.track > 1e-6 else 0.0

    def _steady_limit(self, wheel_speeds: Array) -> float:
        """Returns the largest multiple of `wheel_speeds` that the motors can sustain against damping and friction."""

        def limit_with_damping_at(multiple: float) -> float:
            return self._most(wheel_speeds, wheel_speeds, self._damping_at(multiple * wheel_speeds))

        limit = limit_with_damping_at(_SLOWEST)
        at_high_speed = limit_with_damping_at(_FASTEST)
        if at_high_speed >= min(limit, _FASTEST) or limit <= _SLOWEST:
            return min(limit, at_high_speed)
        return float(brentq(lambda x: min(limit_with_damping_at(x), _FASTEST) - x, _SLOWEST, _FASTEST))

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
