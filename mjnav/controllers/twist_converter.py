"""Turns a controller's force into the twist that a wheeled robot is sent.

This is the last part of the control stage, and so part of the robot's software: it runs on ticks, sees only
measurements, and knows the chassis but not the floor. Its output then passes through the hardware's delay and lag.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.bodies.wheeled.driver import Steering, steer
from mjnav.bodies.wheeled.motors import clamp
from mjnav.geometry.vector import Vec, clip, dot, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.jit.closures import Closure, closure
from mjnav.law.control import COMMAND
from mjnav.law.tables import velocity

_MAX_SLIP = 0.3
"""How far the commanded speed may stray from the measured one at a steady speed, as a fraction of the top speed."""

# Speeds, turn rates and accelerations are those of the robot's motion, unless they are called commanded.
_ROBOT = np.dtype(
    [
        ("mass", np.float64),
        ("lookahead", np.float64),  # as in the drive's Steering
        ("trail", np.float64),
        ("dead_time", np.float64),  # of the hardware and the drive together (s)
        ("speed_ratio", np.float64),  # the speed, as a fraction of the commanded one
        ("turn_ratio", np.float64),
        ("max_commanded_speed", np.float64),
        ("max_commanded_turn_rate", np.float64),
        ("acceleration", np.float64),
        ("turn_acceleration", np.float64),
        ("top_rim_speed", np.float64),  # that the motors allow (m/s)
        ("rim_speed_per_turn_rate", np.float64),  # of the outer wheels, for a commanded 1 rad/s (m/s)
    ],
    align=True,
)


@by_reference
class TwistConverter(NamedTuple):
    """The tables that `convert_commands` works on."""

    robots: Table
    force_limit: float


def twist_converter(vehicles: Sequence[Wheeled], dead_time: float, force_limit: float) -> Closure:
    """Return `convert_commands`, bound to its tables. `dead_time` (s) and `force_limit` (N) are the hardware's."""
    robots = table(_ROBOT, len(vehicles))
    for row, given in zip(robots, vehicles, strict=True):
        vehicle = given.with_wheel_speeds()
        train = vehicle.chassis.drivetrain
        settings = vehicle.twist_settings(force_limit)
        row["mass"] = vehicle.model.mass
        row["lookahead"], row["trail"] = vehicle.steering(dead_time)
        row["dead_time"] = dead_time + vehicle.drive_lag
        row["speed_ratio"] = settings.speed_gain
        row["turn_ratio"] = vehicle.turn_ratio
        row["max_commanded_speed"] = settings.max_speed
        row["max_commanded_turn_rate"] = settings.max_turn_rate
        row["acceleration"] = min(settings.speed_gain * settings.max_acceleration, vehicle.safe_acceleration)
        row["turn_acceleration"] = vehicle.turn_ratio * settings.max_turn_acceleration
        row["top_rim_speed"] = train.top_speed
        row["rim_speed_per_turn_rate"] = settings.turn_gain * train.track / 2
    converter = TwistConverter(robots, force_limit)
    matrix = np.empty((2, 2))
    return closure(convert_commands, converter, matrix, matrix, table(COMMAND, 1), 0.0, matrix)


@compiled
def convert_commands(
    converter: TwistConverter, state: Array, headings: Array, commands: Table, period: float, twists: Array
) -> None:
    """Replace each robot's last twist by the one for the next `period` seconds. A commanded twist is passed on.

    `state` and `headings` are as measured. `twists` is (robots, 2), and NaN before the first tick.
    """
    for robot, command in enumerate(commands):
        if command.is_twist:
            twists[robot, 0] = command.twist[0]
            twists[robot, 1] = command.twist[1]
            continue
        own = converter.robots[robot]
        heading = headings[robot, 0]
        speed = _present_speed(own, twists[robot, 0], dot(velocity(state, robot), _direction(heading)))
        # The force is taken relative to the heading that the robot will have when the twist takes effect.
        heading += own.dead_time * headings[robot, 1]
        change = (own.lookahead / own.mass) * clip(vec(command.force), converter.force_limit)
        ahead = speed + dot(change, _direction(heading))
        aside = dot(change, _direction(heading + math.pi / 2))
        twists[robot, 0], twists[robot, 1] = _twist(own, command, speed, ahead, aside, period)


@compiled
def _present_speed(own: Row, last_commanded: float, measured: float) -> float:
    """Return the speed (m/s) that the force adds to: that of the last twist, unless the robot is far from it."""
    if math.isnan(last_commanded):
        return measured
    tolerance = max(_MAX_SLIP * own.speed_ratio * own.max_commanded_speed, own.acceleration * own.dead_time)
    return measured + clamp(own.speed_ratio * last_commanded - measured, tolerance)


@compiled
def _twist(own: Row, command: Row, speed: float, ahead: float, aside: float, period: float) -> tuple[float, float]:
    """Return the commanded speed and turn rate for a desired velocity, given along the heading and to its left."""
    target_speed, wanted_turn_rate = steer(Steering(own.lookahead, own.trail), ahead, aside, speed, command.reverse)

    turn_rate = wanted_turn_rate
    if turn_rate:  # The turn must be able to stop within the remaining angle, at half of the turn acceleration.
        remaining_angle = abs(turn_rate) * own.lookahead
        turn_rate = clamp(turn_rate, math.sqrt(own.turn_acceleration * remaining_angle))
        turn_rate = clamp(turn_rate, own.turn_ratio * own.max_commanded_turn_rate)
        if target_speed * speed > 0:  # A robot that turns too slowly slows down too, to keep to the same arc.
            target_speed *= turn_rate / wanted_turn_rate

    share = min(period / own.lookahead, 1.0)  # of the way to the target speed
    if command.is_restricted:  # by the footprint monitor
        target_speed = command.twist[0]
        turn_rate = min(max(turn_rate, min(command.twist[1], 0.0)), max(command.twist[1], 0.0))
        share = 1.0
    commanded_turn_rate = clamp(turn_rate / own.turn_ratio, own.max_commanded_turn_rate)

    # Turning has priority, since the outer wheels cannot give full speed and a turn at once.
    spare_rim_speed = max(own.top_rim_speed - abs(commanded_turn_rate) * own.rim_speed_per_turn_rate, 0.0)
    new_speed = speed + clamp(share * (target_speed - speed), own.acceleration * period)
    commanded_speed = clamp(clamp(new_speed, spare_rim_speed) / own.speed_ratio, own.max_commanded_speed)
    return commanded_speed, commanded_turn_rate


@compiled
def _direction(heading: float) -> Vec:
    return Vec(math.cos(heading), math.sin(heading), 0.0)
