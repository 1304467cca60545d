"""Whether the gains or the limits of a "wheel_speeds" drive explain a failure."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.jit import Array
from mjnav.rollout.advice.remedies import has_known_gains
from mjnav.rollout.channels import readings_of
from mjnav.rollout.log import Log
from mjnav.scenario.flags import Settings
from mjnav.setup.timing import highest_desired_speed
from mjnav.setup.tuning import Tuning
from mjnav.theorem.driving import UNDER_TURNING, matching_turn_gain, turning_in_words

_LEAD_UP = 2.0
"""The commands of this many seconds before a collision are examined."""
_SIGNIFICANT_SHARE = 0.25
"""A limit is to blame if it holds the robot back for this fraction of the time."""
_SIGNIFICANT_ANGLE = 0.2
"""An error in the heading below this (rad) explains nothing."""


class DriveDiagnosis(NamedTuple):
    sentence: str
    settings: Settings
    """A higher `turn_gain`, if that is to blame. A limit belongs to the real robot, so no higher one is advised."""


def drive_behind_collision(tuning: Tuning, log: Log, robot: int, time: float) -> DriveDiagnosis | None:
    """Return a diagnosis that names each key of the drive which held the robot back before it collided at `time`."""
    vehicle = _vehicle(tuning, robot)
    is_lead_up = (log.time >= time - _LEAD_UP) & (log.time <= time)
    if not vehicle or not is_lead_up.any():
        return None
    twists = readings_of(vehicle, log, robot).twist[is_lead_up]
    sentences = [_slow_braking(tuning, vehicle, twists[:, 0]), _slow_change_of_turn(vehicle, twists[:, 1])]
    under_turning = _under_turning(tuning, vehicle, robot, twists[:, 1], min(time, _LEAD_UP))
    if under_turning:
        sentences.append(under_turning.sentence)
    if not any(sentences):
        return None
    return DriveDiagnosis(" ".join(filter(None, sentences)), under_turning.settings if under_turning else {})


def drive_behind_timeout(tuning: Tuning, log: Log, robot: int) -> DriveDiagnosis | None:
    """Return a diagnosis if turning or gathering speed takes the robot much of the run."""
    vehicle = _vehicle(tuning, robot)
    if not vehicle:
        return None
    duration = float(log.time[-1])
    if vehicle.max_acceleration:
        speed = min(highest_desired_speed(tuning.setup), vehicle.top_speed)
        time = speed / (vehicle.speed_gain * vehicle.max_acceleration)
        if time > duration / 2:
            limit = f"max_acceleration = {vehicle.max_acceleration:g}"
            return DriveDiagnosis(f"With {limit} the robot needs {time:.2g} s to reach {speed:.2g} m/s.", {})
    if vehicle.max_turn_acceleration:
        time = math.sqrt(2 * math.pi / (vehicle.turn_ratio * vehicle.max_turn_acceleration))
        if time > duration / 2:
            limit = f"max_turn_acceleration = {vehicle.max_turn_acceleration:g}"
            return DriveDiagnosis(f"With {limit} the robot needs {time:.2g} s for a quarter turn.", {})
    return _under_turning(tuning, vehicle, robot, readings_of(vehicle, log, robot).twist[:, 1], duration)


def _vehicle(tuning: Tuning, robot: int) -> Wheeled | None:
    """Return a robot's simulated vehicle, if it has the "wheel_speeds" drive."""
    vehicles = tuning.setup.vehicles
    vehicle = vehicles[robot] if vehicles else None
    return vehicle if isinstance(vehicle, Wheeled) and vehicle.needs_twists else None


def _under_turning(
    tuning: Tuning, vehicle: Wheeled, robot: int, turn_rates: Array, duration: float
) -> DriveDiagnosis | None:
    """Return a diagnosis if the robot made much less of these commanded turn rates than its controller needed."""
    if vehicle.turn_ratio >= UNDER_TURNING:
        return None
    if has_known_gains(tuning.scenario):  # The steering makes up the shortfall, until it reaches max_turn_rate.
        assert vehicle.max_turn_rate
        is_to_blame = np.mean(np.abs(turn_rates) >= 0.99 * vehicle.max_turn_rate) > _SIGNIFICANT_SHARE
    else:
        is_to_blame = (1 - vehicle.turn_ratio) * np.mean(np.abs(turn_rates)) * duration > _SIGNIFICANT_ANGLE
    if not is_to_blame:
        return None
    return DriveDiagnosis(f"{turning_in_words(vehicle)}.", matching_turn_gain(tuning.scenario, robot, vehicle))


def _slow_braking(tuning: Tuning, vehicle: Wheeled, speeds: Array) -> str:
    """Return a sentence if `max_acceleration` is what limits the braking, and costs more distance than dead time."""
    limit = vehicle.max_acceleration
    if not limit or vehicle.speed_gain * limit > tuning.dynamics.acceleration:
        return ""
    assert vehicle.max_speed
    commanded = min(float(np.abs(speeds).max()), vehicle.max_speed)
    braking_time = commanded / limit
    if braking_time / 2 <= tuning.dynamics.dead_time:
        return ""
    speed = vehicle.speed_gain * commanded
    return f"With max_acceleration = {limit:g} it needs {speed * braking_time / 2:.2g} m to stop from {speed:.2g} m/s."


def _slow_change_of_turn(vehicle: Wheeled, turn_rates: Array) -> str:
    """Return a sentence if `max_turn_acceleration` makes these turns lag by a significant angle."""
    limit = vehicle.max_turn_acceleration
    if not limit:
        return ""
    assert vehicle.max_turn_rate
    commanded = min(float(np.abs(turn_rates).max()), vehicle.max_turn_rate)
    ramp_time = commanded / limit
    if vehicle.turn_ratio * commanded * ramp_time / 2 <= _SIGNIFICANT_ANGLE:
        return ""
    return f"With max_turn_acceleration = {limit:g} it needs {ramp_time:.2g} s to start or to end a turn."
