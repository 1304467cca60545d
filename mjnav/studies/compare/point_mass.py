"""The steps between the paper's point mass and a vehicle: the vehicle's outline, and then its limits."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.bodies.multirotor import Multirotor
from mjnav.bodies.wheeled import Wheeled
from mjnav.jit import Array, Row
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.result import Rollout
from mjnav.rollout.segments import ATTITUDE, empty_segments, initial_plant_state
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

_SPEED_LIMIT_TIME = 0.02
"""The time constant (s) with which the point mass closes on its top speed."""
_CREEPING = 0.05
"""Below this speed (m/s) the point mass has no heading to speak of, so it may set off in any direction."""
_UNUSABLE_ACCELERATION = 1e4
"""Far more than any vehicle has (m/s^2)."""
_LIFTED_TILT_DEG = 60.0
_USABLE_SPEED = 0.9
"""A lifted speed limit is this fraction of the motors' top speed. The rest is kept for steering."""


class MotionLimits(NamedTuple):
    """What one vehicle can do at most. Accelerations are in m/s^2."""

    horizontal: float
    upward: float
    downward: float
    speed: float
    """The top horizontal speed (m/s)."""
    turn_rate: float
    """The rate (rad/s) at which the direction of travel can change."""

    def limited(self, velocity: Array, acceleration: Array) -> tuple[float, float, float]:
        """Return an acceleration (3,), reduced to what the vehicle can do at this velocity."""
        x, y, z = acceleration.tolist()
        speed = math.hypot(velocity[0], velocity[1])
        if speed:
            cos, sin = velocity[0] / speed, velocity[1] / speed
            forward = min(cos * x + sin * y, (self.speed - speed) / _SPEED_LIMIT_TIME)
            most_sideways = speed * self.turn_rate + self.horizontal * max(1 - speed / _CREEPING, 0.0)
            sideways = min(max(cos * y - sin * x, -most_sideways), most_sideways)
            x, y = cos * forward - sin * sideways, sin * forward + cos * sideways
        scale = min(self.horizontal / max(math.hypot(x, y), 1e-300), 1.0)
        return scale * x, scale * y, min(max(z, -self.downward), self.upward)


class MotionLimiter:
    """Holds each point mass of the analytic plant to its vehicle's limits."""

    def __init__(self, scenario: Scenario) -> None:
        self._limits = [_limits_of(robot.vehicle, scenario) for robot in scenario.robots if robot.vehicle]

    def __call__(self, state: Array, rate: Array) -> None:
        columns = slice(VELOCITY, VELOCITY + 3)
        for robot, limits in enumerate(self._limits):
            rate[robot, columns] = limits.limited(state[robot, columns], rate[robot, columns])


def _limits_of(vehicle: Vehicle, scenario: Scenario) -> MotionLimits:
    gravity = math.hypot(*scenario.gravity)
    if isinstance(vehicle, Multirotor):
        lift = vehicle.airframe.max_lift / vehicle.airframe.mass
        horizontal = min(gravity * math.tan(math.radians(vehicle.tilt_limit_deg)), math.sqrt(lift**2 - gravity**2))
        return MotionLimits(horizontal, lift - gravity, gravity, math.inf, math.inf)
    handling = vehicle.handling(gravity)
    turn_rate = vehicle.top_turn_rate if isinstance(vehicle, Wheeled) else handling.turn_rate
    return MotionLimits(
        handling.acceleration, handling.acceleration, handling.acceleration, vehicle.top_speed, turn_rate
    )


def with_bounded_force(scenario: Scenario) -> Scenario:
    """Return the scenario with a force limit far beyond what the vehicles can use, unless it has one.

    The analytic plant then expects the estimates to wind up, and can follow a robot through a barrier to its collision.
    """
    if scenario.hardware.force_limit:
        return scenario
    heaviest = max(robot.mass for robot in scenario.robots)
    return scenario.updated({"hardware.force_limit": _UNUSABLE_ACCELERATION * heaviest})


def limits_in_words(scenario: Scenario) -> str:
    """Return the first vehicle's limits, leaving out any that are infinite."""
    assert scenario.robots[0].vehicle
    limits = _limits_of(scenario.robots[0].vehicle, scenario)
    values = {"m/s^2": limits.horizontal, "m/s": limits.speed, "rad/s": limits.turn_rate}
    return ", ".join(f"{value:.2g} {unit}" for unit, value in values.items() if math.isfinite(value)) or "none declared"


def lifted_limits(scenario: Scenario) -> Settings:
    """Return the settings that lift each vehicle's limits as far as its keys can. Its motors stay as they are."""
    settings: Settings = {}
    for index, robot in enumerate(scenario.robots):
        settings |= {f"robots.{index}.vehicle.{key}": value for key, value in _lifted(robot.vehicle).items()}
    return settings


def _lifted(vehicle: Vehicle | None) -> Settings:
    if isinstance(vehicle, Multirotor):
        return {"tilt_limit_deg": max(vehicle.tilt_limit_deg, _LIFTED_TILT_DEG)}
    if not isinstance(vehicle, Wheeled):
        return {}
    drivetrain = vehicle.chassis.drivetrain
    return {
        "max_speed": max(vehicle.max_speed or 0.0, _USABLE_SPEED * drivetrain.top_speed),
        "max_turn_rate": max(vehicle.max_turn_rate or 0.0, drivetrain.top_turn_rate),
        "max_acceleration": None,
        "max_turn_acceleration": None,
        "floor_friction": max(vehicle.friction, vehicle.grip),
    }


def outline_in_words(vehicle: Vehicle) -> str:
    """Return the shape that a vehicle's clearance is measured from."""
    if vehicle.footprint is None:
        return "the same sphere"
    length, width = np.ptp(vehicle.footprint.corners, axis=0)
    return f"{length:.2g} by {width:.2g} m"


def closest_approach(setup: Setup, rollout: Rollout, *, with_outline: bool) -> Row:
    """Measure a logged path again, from the vehicles' outlines or from their spheres. Return a row of `CLOSEST`.

    An outline faces the way that its robot travels. The search ends at the first collision.
    """
    if not with_outline:
        setup = dataclasses.replace(setup, vehicles=())
    gauge = gauge_of(setup)
    initial = initial_plant_state(setup)
    closest = gauge.closest_in(initial, 0.0)
    half_headings = _headings(rollout) / 2
    batch = empty_segments(setup)
    size = len(batch.start)
    for first in range(0, len(rollout.time) - 1, size):
        samples = slice(first, first + size + 1)
        times = rollout.time[samples]
        states = np.tile(initial, (len(times), 1, 1))
        states[..., POSITION : POSITION + setup.scenario.dimension] = rollout.position[samples]
        if with_outline:
            states[..., ATTITUDE] = np.cos(half_headings[samples])
            states[..., ATTITUDE + 3] = np.sin(half_headings[samples])
        chords = batch.first(len(times) - 1)
        chords.start[:], chords.end[:], chords.leg[:] = times[:-1], times[1:], 0
        chords.coefficients[:] = 0.0
        chords.coefficients[..., 0] = states[:-1]
        chords.coefficients[..., 1] = np.diff(states, axis=0)
        if gauge.find_closest(chords, True, closest) < math.inf:
            break
    return closest


def _headings(rollout: Rollout) -> Array:
    """Return (T, robots): each robot's direction of travel (rad, unwrapped). A creeping robot keeps its last."""
    velocity = rollout.velocity
    directions = np.arctan2(velocity[..., 1], velocity[..., 0])
    directions[0] = [math.radians(robot.heading_deg or 0.0) for robot in rollout.scenario.robots]
    is_moving = np.linalg.norm(velocity, axis=2) > _CREEPING
    last_moving = np.maximum.accumulate(is_moving * np.arange(len(velocity))[:, None], axis=0)
    return np.unwrap(np.take_along_axis(directions, last_moving, axis=0), axis=0)
