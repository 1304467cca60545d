"""The last step of every wheeled drive: from a torque on each wheel to the control of each motor."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

_STICTION_SPEED = 0.003
"""The rim speed above which a joint's dry friction is fully compensated (m/s)."""

_WHEEL = np.dtype(
    [
        ("dof", np.int64),
        ("rolling", np.float64),  # forward travel for one radian of the joint (m)
        ("offset", np.float64),  # to the left of the robot's centre line (m)
        ("inertia", np.float64),  # with the wheel's share of the robot's mass
        ("stiffness", np.float64),  # torque for 1 rad/s of error in the wheel's speed
        ("damping", np.float64),
        ("friction", np.float64),
        ("torque_limit", np.float64),
        # Written on each evaluation:
        ("speed", np.float64),
        ("torque", np.float64),
    ],
    align=True,
)
_MOTOR = np.dtype(
    [
        ("actuator", np.int64),
        ("gain", np.float64),  # force for one unit of control
        ("damping", np.float64),
        ("control_range", np.float64, 2),
        ("force_range", np.float64, 2),
    ],
    align=True,
)


@by_reference
class Gearing(NamedTuple):
    """The driven wheels, their motors, and how the two are connected."""

    wheels: Table
    motors: Table
    moments: Array
    """(motors, wheels): each motor's moment arm on each wheel."""
    shares: Array
    """(motors, wheels): each motor's force for a unit of torque on each wheel."""


def gearing_of(train: Drivetrain) -> Gearing:
    """Return new tables for a drivetrain."""
    chassis = train.chassis
    wheels = table(
        _WHEEL,
        len(chassis.wheels),
        dof=[wheel.joint.dof for wheel in chassis.wheels],
        rolling=train.rolling,
        offset=train.offsets,
        inertia=train.loaded_inertia,
        stiffness=train.stiffness,
        damping=train.damping,
        friction=train.friction,
        torque_limit=[wheel.joint.torque_limit for wheel in chassis.wheels],
    )
    is_motor = [any(actuator is motor for motor in chassis.motors) for actuator in chassis.actuators]
    motors = table(
        _MOTOR,
        len(chassis.motors),
        actuator=np.flatnonzero(is_motor),
        gain=[motor.servo_gain or math.inf for motor in chassis.motors],
        damping=[motor.servo_damping for motor in chassis.motors],
        control_range=[motor.control_range for motor in chassis.motors],
        force_range=[motor.force_range for motor in chassis.motors],
    )
    shares = np.linalg.pinv(train.moments.T)
    return Gearing(wheels, motors, np.ascontiguousarray(train.moments), np.ascontiguousarray(shares))


@compiled
def resisting_torque(wheel: Row, speed: float, direction: float) -> float:
    """Return the torque (N m) that a joint's damping takes at `speed`, and its dry friction at `direction` (rad/s)."""
    return wheel.damping * speed + wheel.friction * clamp(direction * abs(wheel.rolling) / _STICTION_SPEED, 1.0)


@compiled
def set_controls(gearing: Gearing, controls: Array) -> bool:
    """Write the controls that give the wheels their torques. Returns whether a motor or a joint is at its limit."""
    is_saturated = False
    for wheel in gearing.wheels:
        is_saturated |= abs(wheel.torque) > wheel.torque_limit
    controls[:] = 0
    for index, motor in enumerate(gearing.motors):
        force = speed = 0.0
        for column, wheel in enumerate(gearing.wheels):
            force += gearing.shares[index, column] * wheel.torque
            speed += gearing.moments[index, column] * wheel.speed
        control = (force + motor.damping * speed) / motor.gain
        controls[motor.actuator] = min(max(control, motor.control_range[0]), motor.control_range[1])
        is_saturated |= controls[motor.actuator] != control
        is_saturated |= not motor.force_range[0] <= force <= motor.force_range[1]
    return is_saturated


@compiled
def clamp(value: float, limit: float) -> float:
    """Return the value, limited to plus or minus `limit`."""
    return min(max(value, -limit), limit)
