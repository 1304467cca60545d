"""The limits and the response of a wheeled robot's drive, measured from its model."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.bodies.wheeled.chassis import Chassis

_STABILITY_MARGIN = 0.8
"""A wheel's gain is at most this fraction of the deadbeat gain, which removes a speed error in one explicit step."""
_MIN_TIME_CONSTANT = 0.02
"""The shortest time constant (s) of a wheel's speed loop. It gains nothing by being faster than the contact."""
_TIPPING_MARGIN = 0.6
"""The acceleration is at most this fraction of that which would lift a wheel or a caster."""
_LOW_SPEED, _HIGH_SPEED = 2.0**-20, 2.0**10
"""The range in which a top speed (m/s) or a top turn rate (rad/s) is searched for."""


class Drivetrain:
    """Arrays have one entry per driven wheel, in the units and with the sign of the wheel's joint."""

    def __init__(self, chassis: "Chassis") -> None:
        self.chassis = chassis
        wheels = chassis.wheels
        self.rolling = np.array([wheel.rolling for wheel in wheels])
        self.offsets = np.array([wheel.offset for wheel in wheels])
        self.moments = np.array([each.moments[[wheel.joint.dof for wheel in wheels]] for each in chassis.motors])
        """(motors, wheels): the torque on each wheel per unit of each motor's output."""
        self.friction = np.array([wheel.joint.friction for wheel in wheels])
        self._dofs = [wheel.joint.dof for wheel in wheels]
        self._servo_damping = np.array([each.servo_damping for each in chassis.motors]) @ self.moments**2
        self._step = chassis.timestep or 0.0

    @property
    def track(self) -> float:
        """The distance (m) between the leftmost and the rightmost wheel."""
        return float(np.ptp(self.offsets))

    @property
    def skid(self) -> float:
        """The factor by which the wheels must outrun an ideal differential drive in a turn, since they scrub."""
        along = np.array([wheel.joint.anchor[0] for wheel in self.chassis.wheels])
        return 1 + float(along @ along / max(self.offsets @ self.offsets, 1e-12))

    def _per_unit(self, torques_for: Callable[[Array], Array], motion: Array) -> Array:
        """Return each wheel's torque divided by its own entry of `motion`, from a test on the dynamometer."""
        motion = np.where(motion == 0, _LOW_SPEED, motion)
        of_all_joints = np.zeros(self.chassis.other_dofs)
        of_all_joints[self._dofs] = motion
        return torques_for(of_all_joints)[self._dofs] / motion

    def _damping_at(self, wheel_speeds: Array) -> Array:
        """Return each wheel's damping torque divided by its speed (N m s)."""
        measured = self._per_unit(self.chassis.dynamometer.damping_torques, wheel_speeds)
        return np.array([float(f"{value:.12g}") for value in measured])  # so that linear damping is exactly constant

    @cached_property
    def _inertia(self) -> Array:
        """Each wheel's moment of inertia (kg m^2) when driving straight, with all armature."""
        return self._per_unit(self.chassis.dynamometer.inertial_torques, np.sign(self.rolling))

    @cached_property
    def damping(self) -> Array:
        """Each wheel's damping (N m s) at top speed. It is less at lower speeds only if it is polynomial."""
        return self._damping_at(min(self.top_speed, _HIGH_SPEED) / self.rolling)

    @cached_property
    def damping_at_rest(self) -> Array:
        """Each wheel's damping (N m s) at low speed."""
        return self._damping_at(_LOW_SPEED / self.rolling)

    @cached_property
    def loaded_inertia(self) -> Array:
        """Each wheel's inertia (kg m^2) with its share of the vehicle's mass, as an implicit step sees it."""
        carried = self.chassis.mass * self.rolling**2 / len(self.rolling)
        return carried + self._inertia + self._step * (self.damping_at_rest + self._servo_damping)

    @cached_property
    def stiffness(self) -> Array:
        """The gain of each wheel's speed loop (N m s). It is at least that of the wheel's servo."""
        stable = _STABILITY_MARGIN * (self._inertia / self._step + self.damping_at_rest)
        return np.maximum(self._servo_damping, np.minimum(stable, self.loaded_inertia / _MIN_TIME_CONSTANT))

    @property
    def response_time(self) -> float:
        """The time constant of the slowest wheel's speed loop under load, plus the motors' latency (s)."""
        latency = max(each.latency for each in self.chassis.motors)
        return float(np.max(self.loaded_inertia / (self.stiffness + self.damping_at_rest))) + latency

    @cached_property
    def acceleration(self) -> float:
        """The maximum acceleration (m/s^2) from rest, if the wheels do not slip."""
        return self._max_multiple(1 / self.rolling, np.zeros_like(self.rolling), self.loaded_inertia)

    @cached_property
    def top_speed(self) -> float:
        """The maximum steady speed (m/s)."""
        return self._steady_limit(1 / self.rolling)

    @cached_property
    def top_turn_rate(self) -> float:
        """The maximum steady turn rate (rad/s) on the spot."""
        speeds = -self.offsets * self.skid / self.rolling
        return self._steady_limit(speeds) if self.track > 1e-6 else 0.0

    def _steady_limit(self, wheel_speeds: Array) -> float:
        """Return the largest multiple of `wheel_speeds` that the motors can sustain against damping and friction."""

        def limit_with_damping_at(multiple: float) -> float:
            return self._max_multiple(wheel_speeds, wheel_speeds, self._damping_at(multiple * wheel_speeds))

        limit = limit_with_damping_at(_LOW_SPEED)
        at_high_speed = limit_with_damping_at(_HIGH_SPEED)
        if at_high_speed >= min(limit, _HIGH_SPEED) or limit <= _LOW_SPEED:
            return min(limit, at_high_speed)
        return float(brentq(lambda x: min(limit_with_damping_at(x), _HIGH_SPEED) - x, _LOW_SPEED, _HIGH_SPEED))

    def _max_multiple(self, pattern: Array, speeds: Array, resistance: Array) -> float:
        """Return the largest multiple of a `pattern` of wheel motion that the motors can drive.

        One unit of the pattern takes the torques `resistance * pattern` and turns the wheels at `speeds`. Dry friction
        comes on top. Wheels that no motor can drive separately are treated as one.
        """
        motors = self.chassis.motors
        outputs_per_torque = np.linalg.pinv(self.moments.T)
        needed = outputs_per_torque @ (resistance * pattern)
        friction = outputs_per_torque @ (self.friction * np.sign(pattern))
        if np.linalg.norm(self.moments.T @ outputs_per_torque @ pattern - pattern) > 0.9 * np.linalg.norm(pattern):
            return 0.0
        constraints = []  # Each is (slope, offset, limits), for slope * multiple + offset.
        for motor, force, offset, speed in zip(motors, needed, friction, self.moments @ speeds, strict=True):
            controls = np.sort((motor.servo_gain or 1e-300) * motor.control_range)
            constraints.append((force, offset, motor.force_range))
            constraints.append((force + motor.servo_damping * speed, offset, controls))
        for wheel, torque, sense in zip(self.chassis.wheels, resistance * pattern, np.sign(pattern), strict=True):
            constraints.append((torque, wheel.joint.friction * sense, np.array([-1, 1]) * wheel.joint.torque_limit))
        return min(_max_within(*constraint) for constraint in constraints)

    @cached_property
    def tipping_acceleration(self) -> float:
        """The longitudinal acceleration (m/s^2) at which the robot stays safely upright."""
        chassis = self.chassis
        gravity = chassis.weight_per_kilogram
        x, _, z = chassis.center_of_mass
        lowest_points = [part.farthest(np.array([[0.0, 0.0, -1.0]]))[0] for part in chassis.geoms if part.collides]
        supports = [point[0] for point in lowest_points if point[2] + chassis.height < chassis.height / 4]
        lever = min(max(supports) - x, x - min(supports))
        if lever <= 0.02 * chassis.height:  # The robot rocks onto a support anyway.
            return math.inf
        return _TIPPING_MARGIN * gravity * lever / (z + chassis.height)


def _max_within(slope: float, offset: float, limits: Array) -> float:
    """Return the largest x >= 0 for which slope * x + offset is within the limits."""
    if abs(slope) < 1e-15:
        return math.inf if limits[0] - 1e-12 <= offset <= limits[1] + 1e-12 else 0.0
    return max(float((limits[int(slope > 0)] - offset) / slope), 0.0)
