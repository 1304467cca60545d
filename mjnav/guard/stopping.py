"""How a wheeled robot is assumed to respond to twists, and so how far it may go before it stops.

Its speed and its turn rate each rise at once towards a higher command, as fast as the drive allows. They begin to fall
towards a lower command only after the *reaction time*, and then no faster than the stated braking and the lag allow.
"""

import math
from typing import NamedTuple

from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.jit import compiled
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_down

_USABLE_BRAKING = 0.8
"""By default the guard counts on this fraction of the deceleration that the model achieves."""


class AxisResponse(NamedTuple):
    """The assumed response of the speed (m/s) or of the turn rate (rad/s)."""

    max_command: float
    gain: float
    """The most that the robot gives, as a multiple of the command."""
    acceleration: float
    braking: float
    lag: float
    """The time constant with which it settles (s)."""


class DriveResponse(NamedTuple):
    """The assumed response of a wheeled robot on its hardware."""

    speed: AxisResponse
    turn_rate: AxisResponse
    reaction_time: float
    """The time for which one tick's command may go on acting: the period, the delay and the lag (s)."""


def default_braking(scenario: Scenario, vehicle: Wheeled) -> float:
    """Return the deceleration (m/s^2) that a robot can count on, going by its model, even down the scenario's slope."""
    from mjnav.bodies.wheeled.braking import measured_braking  # MuJoCo is slow to import

    on_the_level = measured_braking(vehicle, scenario.hardware.force_limit or math.inf)
    slope = math.hypot(*scenario.gravity)
    if not _USABLE_BRAKING * on_the_level > slope:
        raise InputError(
            f"guard.braking: the robot's model brakes at only {on_the_level:.2g} m/s^2, which leaves nothing to count "
            f"on where gravity along the floor is {slope:.2g} m/s^2. Give the deceleration that the robot can count on"
        )
    return rounded_down(_USABLE_BRAKING * on_the_level - slope)


def highest_acceleration(scenario: Scenario, vehicle: Wheeled) -> float:
    """Return the limit that the drive puts on speeding up and on slowing down (m/s^2)."""
    force_limit = scenario.hardware.force_limit or math.inf
    if vehicle.needs_twists:
        return vehicle.speed_gain * vehicle.twist_settings(force_limit).max_acceleration
    return min(vehicle.safe_acceleration, force_limit / vehicle.model.mass)


def response_of(scenario: Scenario, vehicle: Wheeled) -> DriveResponse:
    """Return the assumed response of a prepared scenario's robot."""
    hardware = scenario.hardware
    assert scenario.guard and scenario.guard.braking and vehicle.max_speed and vehicle.max_turn_rate
    braking = scenario.guard.braking
    lag = hardware.lag + vehicle.twist_lag
    acceleration = max(highest_acceleration(scenario, vehicle), braking)
    turn_gain = 1.0
    turn_braking = braking / vehicle.footprint.reach  # The corners slow down as the whole robot does.
    if vehicle.needs_twists:
        turn_gain = vehicle.turn_gain  # A skid-steer turns less, but how much less depends on the floor.
        turn_braking = min(turn_braking, vehicle.turn_ratio * (vehicle.max_turn_acceleration or math.inf))
    return DriveResponse(
        speed=AxisResponse(vehicle.max_speed, vehicle.speed_ratio, acceleration, braking, lag),
        turn_rate=AxisResponse(vehicle.max_turn_rate, turn_gain, math.inf, turn_braking, lag),
        reaction_time=1 / scenario.tick_rate + hardware.delay + lag,
    )


@compiled
def advance(axis: AxisResponse, rate: float, target: float, step: float) -> float:
    """Return the highest speed or turn rate after `step` seconds, if no command above `target` is acting."""
    if rate < target:
        return min(rate + axis.acceleration * step, target)
    return rate - min(axis.braking * step, (rate - target) * step / (axis.lag + step))


@compiled
def stopping_distance(axis: AxisResponse, reaction_time: float, rate: float) -> float:
    """Return a bound on the distance (m) or the angle (rad) that is covered from a speed or a turn rate to rest."""
    return rate * (reaction_time + axis.lag) + rate**2 / (2 * axis.braking)
