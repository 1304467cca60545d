"""Measures how a robot turns under the "wheel_speeds" drive, by spinning its model on the spot in MuJoCo.

No formula gives this for a skid-steer, since it depends on the tyres and on how far the servos yield to scrubbing.
The floor has the friction of the model's own file, so `floor_friction` stays unknown to the robot's software.
"""

import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mjnav.bodies.body import STOP, Drive
from mjnav.bodies.wheeled.wheel_speeds import (
    TwistSettings,
    follow_twist,
    speed_lag,
    wheel_speed_driver,
)
from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.bodies.wheeled.chassis import Chassis

_SHORTEST_TEST, _LONGEST_TEST = 1.0, 10.0
"""Seconds. Between these, the test lasts for ten times the lag of the wheels."""
_MOST_STEPS = 20_000
_LEAST_RATIO = 0.05
"""A robot that hardly turns in the test is taken to turn this much, since the steering divides by the ratio."""


class TurnResponse(NamedTuple):
    """The response to a step in the commanded turn rate, with no limit on the twist."""

    ratio: float
    """The steady turn rate, as a fraction of the one that the wheels' speeds would give without scrubbing."""
    lag: float
    """The time by which the heading trails that of a robot that reaches this turn rate at once (s)."""


@functools.lru_cache(maxsize=64)
def turn_response(chassis: "Chassis", turn_rate: float) -> TurnResponse:
    """Return the response to wheel speeds that would turn an ideal two-wheeler at `turn_rate` (rad/s)."""
    assert chassis.timestep
    duration = min(max(10 * speed_lag(chassis.drivetrain), _SHORTEST_TEST), _LONGEST_TEST)
    steps = min(max(math.ceil(duration / chassis.timestep), 2), _MOST_STEPS)
    ratios = np.nan_to_num(_spin(chassis, turn_rate, steps) / turn_rate, posinf=0.0, neginf=0.0)
    ratio = max(float(ratios[steps // 2 :].mean()), _LEAST_RATIO)
    lag = chassis.timestep * float(np.sum(1 - ratios / ratio))
    return TurnResponse(round(ratio, 3), round(min(max(lag, 0.0), duration / 4), 3))


def _spin(chassis: "Chassis", turn_rate: float, steps: int) -> Array:
    """Return the robot's turn rate (rad/s) after each step, under a constant command."""
    from mjnav.bodies.wheeled.rig import DriveRig  # MuJoCo is slow to import
    from mjnav.support.quiet import quiet_mujoco

    driver = wheel_speed_driver(chassis.drivetrain, TwistSettings(max_acceleration=0.0), 0.0)
    rig = DriveRig(chassis, Drive(follow_twist, driver))
    command = STOP._replace(angular=turn_rate)
    turn_rates = np.empty(steps)
    with quiet_mujoco():
        for step in range(steps):
            rig.step(command)
            turn_rates[step] = rig.data.cvel[1, 2]  # about the world's z axis
    return turn_rates
