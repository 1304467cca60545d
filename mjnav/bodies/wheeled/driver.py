"""A wheeled robot's drive loop: from the force that is wanted, or a twist, to the control of each motor.

It knows the chassis, as a real robot's firmware does, but not the floor. None of that reaches the law.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Actuation, Motion, is_twist
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.geometry.rotation import rotate
from mjnav.geometry.vector import Vec, dot, store
from mjnav.jit import Array, Table, by_reference, compiled, table

_REVERSING = 0.3
"""Of a backward speed that is asked for. It would rather turn round."""
_CREEP = 0.03
"""Of its top speed. Below this the direction of a wish is mostly noise, so it turns less."""
_STICTION = 0.003
"""The speed at the rim, in m/s, from which a joint's dry friction is made up for in full."""
_TURN_LOOP = 2.0
"""The gain of the loop on the turn rate, which overcomes the scrubbing of a skid-steer's wheels."""

_WHEEL = np.dtype(
    [
        ("dof", np.int64),
        ("rolling", np.float64),
        ("offset", np.float64),
        ("inertia", np.float64),
        ("stiffness", np.float64),
        ("damping", np.float64),
        ("friction", np.float64),
        ("torque_limit", np.float64),
        ("speed", np.float64),  # scratch space, as is the next
        ("torque", np.float64),
    ],
    align=True,
)
_MOTOR = np.dtype(
    [
        ("actuator", np.int64),
        ("gain", np.float64),
        ("damping", np.float64),
        ("controls", np.float64, 2),
        ("forces", np.float64, 2),
    ],
    align=True,
)


class Limits(NamedTuple):
    speed: float
    turn_rate: float
    acceleration: float
    wheel_speed: float
    """At the rim, in m/s."""
    force: float
    """The hardware's, which a twist has yet to be held to."""


@by_reference
class Driver(NamedTuple):
    mass: float
    lookahead: float
    """Seconds. It steers for the velocity that the force would give it by then."""
    response_time: float
    skid: float
    half_track: float
    limits: Limits
    wheels: Table
    motors: Table
    moments: Array
    """(motors, wheels)."""
    shares: Array
    """(motors, wheels): each motor's force for a unit of torque on each wheel."""


def driver_of(train: Drivetrain, lookahead: float, limits: Limits) -> Driver:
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
    motors = table(
        _MOTOR,
        len(chassis.motors),
        actuator=[index for index, each in enumerate(chassis.actuators) if any(each is m for m in chassis.motors)],
        gain=[each.servo_gain or math.inf for each in chassis.motors],
        damping=[each.servo_damping for each in chassis.motors],
        controls=[each.control_range for each in chassis.motors],
        forces=[each.force_range for each in chassis.motors],
    )
    return Driver(
        mass=chassis.mass,
        lookahead=lookahead,
        response_time=train.response_time,
        skid=train.skid,
        half_track=train.track / 2,
        limits=limits,
        wheels=wheels,
        motors=motors,
        moments=np.ascontiguousarray(train.moments),
        shares=np.ascontiguousarray(np.linalg.pinv(train.moments.T)),
    )


@compiled
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@compiled
def steer(driver: Driver, ahead: float, aside: float, speed: float) -> tuple[float, float]:
    """The speed and turn rate for a wanted velocity, given along the heading and to its left.

    It turns towards that velocity and drives its forward part, less while the heading is off.
    """
    wanted = math.hypot(ahead, aside)
    angle = math.atan2(aside, max(ahead, speed))  # Braking is no reason to turn round.
    turn_rate = angle / driver.lookahead * wanted / (wanted + _CREEP * driver.limits.speed)
    if ahead > 0:
        return ahead * math.cos(angle) ** 2, turn_rate
    return ahead if speed > 0 else _REVERSING * ahead, turn_rate


@compiled
def _set_torques(driver: Driver, motion: Motion, speed: float, acceleration: float, turn_rate: float) -> None:
    """Each wheel is held near the speed at which it would roll, so that it neither locks nor spins up."""
    turning = driver.skid * turn_rate + _TURN_LOOP * (turn_rate - motion.spin.z)
    for wheel in driver.wheels:
        wheel.speed = motion.joint_speeds[wheel.dof]
        target = (speed - wheel.offset * turning) / wheel.rolling
        pushing = wheel.inertia * acceleration / wheel.rolling
        sense = _within((target + pushing / wheel.stiffness) * abs(wheel.rolling) / _STICTION, 1.0)
        resisting = wheel.damping * target + wheel.friction * sense
        wheel.torque = pushing + resisting + wheel.stiffness * (target - wheel.speed)


@compiled
def _set_controls(driver: Driver, controls: Array) -> bool:
    """Returns whether a limit was met."""
    is_saturated = False
    for wheel in driver.wheels:
        is_saturated |= abs(wheel.torque) > wheel.torque_limit
    controls[:] = 0
    for index, motor in enumerate(driver.motors):
        force = speed = 0.0
        for column, wheel in enumerate(driver.wheels):
            force += driver.shares[index, column] * wheel.torque
            speed += driver.moments[index, column] * wheel.speed
        control = (force + motor.damping * speed) / motor.gain
        controls[motor.actuator] = min(max(control, motor.controls[0]), motor.controls[1])
        is_saturated |= controls[motor.actuator] != control or not motor.forces[0] <= force <= motor.forces[1]
    return is_saturated


@compiled
def roll(driver: Driver, wanted: Vec, motion: Motion, actuation: Actuation) -> None:
    limits = driver.limits
    nose = rotate(motion.attitude, Vec(1.0, 0.0, 0.0))
    forward = (1 / max(math.hypot(nose.x, nose.y), 1e-9)) * Vec(nose.x, nose.y, 0.0)
    left = Vec(-forward.y, forward.x, 0.0)
    speed = dot(motion.velocity, forward)
    strongest = limits.acceleration
    if is_twist(wanted):
        asked_speed = wanted.x
        asked_turn_rate = wanted.y
        within = driver.response_time
        strongest = min(strongest, limits.force / driver.mass)
    else:
        # Sliding sideways is the floor's to stop, and no reason to steer.
        velocity = speed * forward + (driver.lookahead / driver.mass) * wanted
        asked_speed, asked_turn_rate = steer(driver, dot(velocity, forward), dot(velocity, left), speed)
        within = driver.lookahead
    turn_rate = _within(asked_turn_rate, limits.turn_rate)
    # Turning comes first, since the outer wheels cannot do both at once.
    spare = max(limits.wheel_speed - abs(turn_rate) * driver.skid * driver.half_track, 0.0)
    new_speed = _within(asked_speed, min(limits.speed, spare))
    acceleration = _within((new_speed - speed) / within, strongest)
    _set_torques(driver, motion, speed, acceleration, turn_rate)
    is_held_back = turn_rate != asked_turn_rate or new_speed != asked_speed or abs(acceleration) == strongest
    actuation.is_saturated[0] = _set_controls(driver, actuation.controls) or is_held_back
    implied = driver.mass * (acceleration * forward + speed * turn_rate * left)
    store(implied if is_twist(wanted) else wanted, actuation.force)
