"""A wheeled robot's drive loop: from the force that is wanted, or a twist, to the control of each motor.

It knows the chassis, as a real robot's firmware does, but not the floor. None of that reaches the law.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Actuation, Command, Motion
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.geometry.rotation import rotate
from mjnav.geometry.vector import Vec, dot, store
from mjnav.jit import Array, Table, by_reference, compiled, table

_REVERSING = 0.3
"""Of a backward speed that is asked for. It would rather turn round."""
_STICTION = 0.003
"""The speed at the rim, in m/s, from which a joint's dry friction is made up for in full."""
_TURN_LOOP = 1.0
_LEARNING = 12.0
"""Per second: how fast it learns by how much its wheels must outrun a turn, since they scrub."""
_MOST_SLIP = 0.3
"""Of its top speed: how far the wheels' set speed may leave the speed over the floor."""
_SET_SPEED, _EXTRA_SKID = range(2)
"""Its memory. The first counts from the speed at the start."""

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
    trail: float
    """Metres. A slow wish turns it only as fast as it would turn a trailer of this length. Turning faster would swing
    its axle sideways by more than was wished for."""
    response_time: float
    """To a twist's speed."""
    skid: float
    half_track: float
    first_speed: float
    limits: Limits
    wheels: Table
    motors: Table
    moments: Array
    """(motors, wheels)."""
    shares: Array
    """(motors, wheels): each motor's force for a unit of torque on each wheel."""


def driver_of(train: Drivetrain, lookahead: float, limits: Limits, first_speed: float) -> Driver:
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
        trail=max(0.15 * chassis.radius, 2 * abs(float(chassis.center_of_mass[0]))),
        response_time=max(4 * train.response_time, 0.06),
        skid=train.skid,
        half_track=train.track / 2,
        first_speed=first_speed,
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
    turn_rate = angle * min(1 / driver.lookahead, wanted / driver.trail)
    if ahead > 0:
        return ahead * math.cos(angle) ** 2, turn_rate
    return ahead if speed > 0 else _REVERSING * ahead, turn_rate


@compiled
def _set_torques(driver: Driver, motion: Motion, speed: float, acceleration: float, turning: float) -> None:
    """Hold the wheels at a set `speed`, and apart by the turn rate `turning` that they would give with no scrubbing."""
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
def _learn_skid(driver: Driver, skid: float, wanted: float, turn_rate: float, is_limited: bool) -> float:
    shortfall = (wanted - turn_rate) * wanted / (wanted**2 + (0.1 * driver.limits.turn_rate) ** 2)
    most = 1.2 + 6 * (driver.skid - 1)  # A two-wheeler that falls short is slipping, and more would make it worse.
    is_at_an_end = is_limited or skid >= most if shortfall > 0 else skid <= 1
    return 0.0 if is_at_an_end else _LEARNING * _within(shortfall, 0.5)


@compiled
def roll(driver: Driver, command: Command, motion: Motion, actuation: Actuation) -> None:
    limits = driver.limits
    nose = rotate(motion.attitude, Vec(1.0, 0.0, 0.0))
    forward = (1 / max(math.hypot(nose.x, nose.y), 1e-9)) * Vec(nose.x, nose.y, 0.0)
    left = Vec(-forward.y, forward.x, 0.0)
    speed = dot(motion.velocity, forward)
    strongest = limits.acceleration
    if command.is_twist:
        asked_speed = command.linear
        asked_turn_rate = command.angular
        within = driver.response_time
        strongest = min(strongest, limits.force / driver.mass)
    else:
        velocity = motion.velocity + (driver.lookahead / driver.mass) * command.force
        gear = -1.0 if command.reverse else 1.0
        pace, asked_turn_rate = steer(driver, gear * dot(velocity, forward), gear * dot(velocity, left), gear * speed)
        asked_speed = gear * pace
        within = driver.lookahead
    turn_rate = _within(asked_turn_rate, limits.turn_rate)
    skid = driver.skid + actuation.memory[_EXTRA_SKID]
    turning = skid * turn_rate + _TURN_LOOP * (turn_rate - motion.spin.z)
    # Turning comes first, since the outer wheels cannot do both at once.
    spare = max(limits.wheel_speed - abs(skid * turn_rate) * driver.half_track, 0.0)
    new_speed = _within(asked_speed, min(limits.speed, spare))
    acceleration = _within((new_speed - speed) / within, strongest)
    set_speed = driver.first_speed + actuation.memory[_SET_SPEED]
    followed = _within(speed + _within(set_speed - speed, _MOST_SLIP * limits.speed), limits.wheel_speed)
    _set_torques(driver, motion, followed, acceleration, turning)
    is_limited = _set_controls(driver, actuation.controls)
    actuation.memory_rate[_SET_SPEED] = acceleration + 4 * (followed - set_speed) / driver.response_time
    actuation.memory_rate[_EXTRA_SKID] = _learn_skid(driver, skid, turn_rate, motion.spin.z, is_limited)
    is_held_back = turn_rate != asked_turn_rate or new_speed != asked_speed or abs(acceleration) == strongest
    actuation.is_saturated[0] = is_limited or is_held_back
    implied = driver.mass * (acceleration * forward + speed * turn_rate * left)
    store(implied if command.is_twist else command.force, actuation.force)
