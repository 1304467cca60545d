"""The "tracking" drive of a wheeled robot: from a commanded force or twist to the control of each motor.

It knows the chassis and the robot's true motion, but nothing of the floor or of obstacles.
"""

import math
from typing import NamedTuple

from mjnav.bodies.body import Actuation, Command, Motion
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.bodies.wheeled.motors import Gearing, clamp, gearing_of, resisting_torque, set_controls
from mjnav.geometry.rotation import rotate
from mjnav.geometry.vector import Vec, dot, store
from mjnav.jit import by_reference, compiled

_REVERSE_SCALE = 0.3
"""Unless reverse is selected, a backward speed is scaled down by this, so that the robot prefers to turn."""
_TURN_RATE_GAIN = 1.0
"""The proportional gain on the error in the turn rate."""
_SKID_LEARNING_RATE = 12.0
"""How fast the skid factor adapts (1/s)."""
MAX_SLIP = 0.3
"""How far the wheels' set speed may differ from the speed over the floor, as a fraction of the top speed."""

# The drive's two integrator states, which start at zero:
_SET_SPEED = 0  # the set speed, less the initial speed (m/s)
_EXTRA_SKID = 1  # the learnt part of the skid factor


class DriveLimits(NamedTuple):
    """The most that the drive asks of the robot."""

    speed: float
    turn_rate: float
    acceleration: float
    wheel_speed: float
    """At the rim (m/s)."""
    force: float
    """The hardware's limit (N). A force has already been limited to it, but a twist has not."""


class Steering(NamedTuple):
    """How a force is turned into a speed and a turn rate."""

    lookahead: float
    """The robot steers for the velocity that the force would give it after this time (s)."""
    trail: float
    """At a low desired speed, the robot turns only as fast as a trailer of this length would (m).

    A faster turn would swing its axle sideways by more than the desired motion.
    """


@by_reference
class Driver(NamedTuple):
    """The tables that `drive_wheels` works on."""

    mass: float
    steering: Steering
    response_time: float
    """The time constant with which the speed follows a twist (s)."""
    skid: float
    """The nominal skid factor: how many times faster the wheels must run to turn than if they did not scrub."""
    half_track: float
    initial_speed: float
    limits: DriveLimits
    gearing: Gearing


def steering_of(train: Drivetrain, lookahead: float) -> Steering:
    """Return the steering parameters for a chassis."""
    chassis = train.chassis
    return Steering(lookahead, trail=max(0.15 * chassis.radius, 2 * abs(float(chassis.center_of_mass[0]))))


def response_time_of(train: Drivetrain) -> float:
    """Return the time constant (s) with which the speed follows a twist."""
    return max(4 * train.response_time, 0.06)


def driver_of(train: Drivetrain, steering: Steering, limits: DriveLimits, initial_speed: float) -> Driver:
    """Return the drive loop's tables for a drivetrain."""
    return Driver(
        mass=train.chassis.mass,
        steering=steering,
        response_time=response_time_of(train),
        skid=train.skid,
        half_track=train.track / 2,
        initial_speed=initial_speed,
        limits=limits,
        gearing=gearing_of(train),
    )


@compiled
def drive_wheels(driver: Driver, command: Command, motion: Motion, actuation: Actuation) -> None:
    """Write the motors' controls, and the rates of the drive's integrators, for one command."""
    limits = driver.limits
    body_x = rotate(motion.attitude, Vec(1.0, 0.0, 0.0))
    forward = (1 / max(math.hypot(body_x.x, body_x.y), 1e-9)) * Vec(body_x.x, body_x.y, 0.0)
    left = Vec(-forward.y, forward.x, 0.0)
    speed = dot(motion.velocity, forward)

    # The speed and the turn rate that the command asks for.
    asked_speed = command.linear
    asked_turn_rate = command.angular
    time_constant = driver.response_time
    max_acceleration = min(limits.acceleration, limits.force / driver.mass)
    if not command.is_twist:
        desired = motion.velocity + (driver.steering.lookahead / driver.mass) * command.force
        asked_speed, asked_turn_rate = steer(
            driver.steering, dot(desired, forward), dot(desired, left), speed, command.reverse
        )
        if command.is_restricted:
            asked_speed = command.linear
            asked_turn_rate = min(max(asked_turn_rate, min(command.angular, 0.0)), max(command.angular, 0.0))
        else:
            time_constant = driver.steering.lookahead
            max_acceleration = limits.acceleration

    # The limits. Turning has priority, since the outer wheels cannot give full speed and a turn at once.
    turn_rate = clamp(asked_turn_rate, limits.turn_rate)
    skid = driver.skid + actuation.memory[_EXTRA_SKID]
    spare_wheel_speed = max(limits.wheel_speed - abs(skid * turn_rate) * driver.half_track, 0.0)
    new_speed = clamp(asked_speed, min(limits.speed, spare_wheel_speed))
    acceleration = clamp((new_speed - speed) / time_constant, max_acceleration)

    # The wheels' own loops.
    set_speed = driver.initial_speed + actuation.memory[_SET_SPEED]
    rim_speed = clamp(speed + clamp(set_speed - speed, MAX_SLIP * limits.speed), limits.wheel_speed)
    wheel_turn_rate = skid * turn_rate + _TURN_RATE_GAIN * (turn_rate - motion.spin.z)
    _set_torques(driver, motion, rim_speed, acceleration, wheel_turn_rate)
    motors_saturated = set_controls(driver.gearing, actuation.controls)
    actuation.memory_rate[_SET_SPEED] = acceleration + 4 * (rim_speed - set_speed) / driver.response_time
    actuation.memory_rate[_EXTRA_SKID] = _skid_rate(driver, skid, turn_rate, motion.spin.z, motors_saturated)

    # The log.
    is_limited = turn_rate != asked_turn_rate or new_speed != asked_speed or abs(acceleration) == max_acceleration
    actuation.is_saturated[0] = motors_saturated or is_limited or command.is_restricted
    equivalent_force = driver.mass * (acceleration * forward + speed * turn_rate * left)
    store(equivalent_force if command.is_twist else command.force, actuation.force)


@compiled
def steer(steering: Steering, ahead: float, aside: float, speed: float, reverse: bool) -> tuple[float, float]:
    """Return the speed and the turn rate for a desired velocity, given along the heading and to its left.

    The robot turns towards that velocity and drives its forward part, scaled down while the heading is off. In
    `reverse` it does the same with its rear end leading.
    """
    gear = -1.0 if reverse else 1.0
    ahead, aside, speed = gear * ahead, gear * aside, gear * speed
    angle = math.atan2(aside, max(ahead, speed))  # A robot that is only braking does not turn round.
    turn_rate = angle * min(1 / steering.lookahead, math.hypot(ahead, aside) / steering.trail)
    if ahead > 0:
        return gear * ahead * math.cos(angle) ** 2, turn_rate
    if speed > 0:
        return gear * ahead, turn_rate
    return gear * _REVERSE_SCALE * ahead, turn_rate


@compiled
def _set_torques(driver: Driver, motion: Motion, speed: float, acceleration: float, turn_rate: float) -> None:
    """Set each wheel's torque, to follow the speed and turn rate that the wheels would give without scrubbing."""
    for wheel in driver.gearing.wheels:
        wheel.speed = motion.joint_speeds[wheel.dof]
        target = (speed - wheel.offset * turn_rate) / wheel.rolling
        feedforward = wheel.inertia * acceleration / wheel.rolling
        resistance = resisting_torque(wheel, target, target + feedforward / wheel.stiffness)
        wheel.torque = feedforward + resistance + wheel.stiffness * (target - wheel.speed)


@compiled
def _skid_rate(driver: Driver, skid: float, wanted: float, turn_rate: float, motors_saturated: bool) -> float:
    """Return the skid factor's rate of change (1/s). It rises while the robot turns more slowly than is wanted."""
    shortfall = (wanted - turn_rate) * wanted / (wanted**2 + (0.1 * driver.limits.turn_rate) ** 2)
    # A two-wheeler that turns too slowly is slipping, and faster wheels would make that worse.
    highest_skid = 1.2 + 6 * (driver.skid - 1)
    if shortfall > 0 and (motors_saturated or skid >= highest_skid):
        return 0.0
    if shortfall <= 0 and skid <= 1:
        return 0.0
    return _SKID_LEARNING_RATE * clamp(shortfall, 0.5)
