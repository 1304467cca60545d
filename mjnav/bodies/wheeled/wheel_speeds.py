"""The "wheel_speeds" drive, which does what the `diff_drive_controller` of ros2_control does.

It limits a twist, and turns it into wheel speeds by kinematics. It measures only the wheels, so it does not notice
when they slip, or when the robot turns less than it should.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Actuation, Command, Motion
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.bodies.wheeled.motors import Gearing, clamp, gearing_of, resisting_torque, set_controls
from mjnav.geometry.rotation import rotate
from mjnav.geometry.vector import Vec, cross, store
from mjnav.jit import Array, by_reference, compiled

_SMOOTHING_TIME = 0.02
"""The time constant (s) with which the limited twist follows a command. It stands for the firmware's own period."""
_INTEGRAL_TIME = 4.0
"""The integral time of a motor's speed loop, as a multiple of the loop's time constant. That is critically damped."""

# The drive's integrator states, which start at zero:
_SPEED = 0  # the limited speed, less the initial one (m/s)
_TURN_RATE = 1  # the limited turn rate (rad/s)
_LEFT, _RIGHT = 2, 3  # the integral term of the motors on each side, as a speed at the rim (m/s)
WHEEL_SPEED_STATES = 4


class TwistSettings(NamedTuple):
    """The limits on a commanded twist, and the gains that then scale it."""

    max_speed: float = math.inf
    max_turn_rate: float = math.inf
    max_acceleration: float = math.inf
    max_turn_acceleration: float = math.inf
    speed_gain: float = 1.0
    turn_gain: float = 1.0


@by_reference
class WheelSpeedDriver(NamedTuple):
    """The tables that `follow_twist` works on."""

    mass: float
    settings: TwistSettings
    initial_speed: float
    """The commanded speed that matches the robot's initial motion (m/s)."""
    smoothing_time: float
    integral_rate: float
    """The inverse of the integral time of the motors' speed loops (1/s)."""
    gearing: Gearing
    has_servo: Array
    """(wheels,): whether a velocity servo holds the wheel's speed. Otherwise the drive's own PI loop does."""
    stiffness: Array
    """(wheels, wheels): the torque on each wheel for 1 rad/s of error in the speed of each (N m s)."""
    speed_errors: Array
    """(wheels,): scratch space (rad/s)."""


def wheel_speed_driver(train: Drivetrain, settings: TwistSettings, initial_speed: float) -> WheelSpeedDriver:
    """Return the drive's tables. `initial_speed` is the robot's forward speed at the start (m/s)."""
    gearing = gearing_of(train)
    gearing.wheels["damping"] = train.damping_at_rest
    has_servo, stiffness = _speed_loops(train)
    return WheelSpeedDriver(
        mass=train.chassis.mass,
        settings=settings,
        initial_speed=initial_speed / settings.speed_gain,
        smoothing_time=_smoothing_time(train),
        integral_rate=1 / (_INTEGRAL_TIME * train.response_time),
        gearing=gearing,
        has_servo=has_servo,
        stiffness=stiffness,
        speed_errors=np.zeros(len(has_servo)),
    )


def speed_lag(train: Drivetrain) -> float:
    """Return the time (s) by which the wheels trail a commanded speed that is within the limits."""
    _, stiffness = _speed_loops(train)
    time_constant = np.max(train.loaded_inertia / (stiffness.diagonal() + train.damping_at_rest))
    latency = max(motor.latency for motor in train.chassis.motors)
    return _smoothing_time(train) + float(time_constant) + latency


def _smoothing_time(train: Drivetrain) -> float:
    return max(_SMOOTHING_TIME, train.chassis.timestep or 0.0)


def _speed_loops(train: Drivetrain) -> tuple[Array, Array]:
    """Return `has_servo` and `stiffness`. A velocity servo keeps the gain that its file gives it."""
    servo_gains = np.zeros(len(train.chassis.motors))
    for index, motor in enumerate(train.chassis.motors):
        if math.isclose(motor.servo_gain or 0.0, motor.servo_damping):  # Its control is a speed.
            servo_gains[index] = motor.servo_damping
    of_servos = train.moments.T @ (servo_gains[:, None] * train.moments)
    has_servo = of_servos.diagonal() > 0
    return has_servo, of_servos + np.diag(np.where(has_servo, 0.0, train.stiffness))


@compiled
def follow_twist(driver: WheelSpeedDriver, command: Command, motion: Motion, actuation: Actuation) -> None:
    """Write the motors' controls, and the rates of the drive's integrators, for one command."""
    settings = driver.settings
    speed = driver.initial_speed + actuation.memory[_SPEED]
    turn_rate = actuation.memory[_TURN_RATE]

    # Until the first twist has passed the delay, the wheels keep their speed.
    asked_speed = command.linear if command.is_twist else speed
    asked_turn_rate = command.angular if command.is_twist else turn_rate
    wanted_acceleration = (clamp(asked_speed, settings.max_speed) - speed) / driver.smoothing_time
    wanted_turn_acceleration = (clamp(asked_turn_rate, settings.max_turn_rate) - turn_rate) / driver.smoothing_time
    acceleration = clamp(wanted_acceleration, settings.max_acceleration)
    turn_acceleration = clamp(wanted_turn_acceleration, settings.max_turn_acceleration)
    actuation.memory_rate[_SPEED] = acceleration
    actuation.memory_rate[_TURN_RATE] = turn_acceleration

    for index, wheel in enumerate(driver.gearing.wheels):
        target = (settings.speed_gain * speed - wheel.offset * settings.turn_gain * turn_rate) / wheel.rolling
        wheel.speed = motion.joint_speeds[wheel.dof]
        wheel.torque = resisting_torque(wheel, target, target)
        driver.speed_errors[index] = target - wheel.speed
    _add_feedback(driver, settings.speed_gain * acceleration, actuation.memory)
    motors_saturated = set_controls(driver.gearing, actuation.controls)
    for side in (_LEFT, _RIGHT):
        error = _mean_rim_error(driver, side)
        is_winding_up = motors_saturated and error * actuation.memory[side] >= 0
        actuation.memory_rate[side] = 0.0 if is_winding_up else driver.integral_rate * error

    # The log. Only this part reads the body's motion.
    is_too_fast = abs(asked_speed) > settings.max_speed or abs(asked_turn_rate) > settings.max_turn_rate
    is_too_sudden = acceleration != wanted_acceleration or turn_acceleration != wanted_turn_acceleration
    actuation.is_saturated[0] = motors_saturated or is_too_fast or is_too_sudden
    forward = rotate(motion.attitude, Vec(1.0, 0.0, 0.0))
    along = (settings.speed_gain * acceleration) * Vec(forward.x, forward.y, 0.0)
    centripetal = cross(Vec(0.0, 0.0, motion.spin.z), motion.velocity)
    store(driver.mass * (along + centripetal), actuation.force)


@compiled
def _add_feedback(driver: WheelSpeedDriver, acceleration: float, memory: Array) -> None:
    """Add each speed loop's torque to its wheel. A motor also gets the torque for the acceleration (m/s^2)."""
    for index, wheel in enumerate(driver.gearing.wheels):
        for other, error in enumerate(driver.speed_errors):
            wheel.torque += driver.stiffness[index, other] * error
        if not driver.has_servo[index]:
            integral = wheel.stiffness * memory[_side_of(wheel.offset)]
            wheel.torque += (integral + wheel.inertia * acceleration) / wheel.rolling


@compiled
def _mean_rim_error(driver: WheelSpeedDriver, side: int) -> float:
    """Return how much too slowly the wheels without a servo on one side roll forward, on average (m/s)."""
    total = 0.0
    count = 0
    for index, wheel in enumerate(driver.gearing.wheels):
        if _side_of(wheel.offset) == side and not driver.has_servo[index]:
            total += driver.speed_errors[index] * wheel.rolling
            count += 1
    return total / max(count, 1)


@compiled
def _side_of(offset: float) -> int:
    return _LEFT if offset > 0 else _RIGHT
