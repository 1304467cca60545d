"""Estimates of how long a trip takes under the law, and of the duration that a run needs.

A *leg* is the way to one waypoint or goal. The *dwell* is the time for which the robots must stay at their goals.
"""

import math
from itertools import pairwise

from mjnav.scenario.model import LONGEST_DURATION, Scenario
from mjnav.setup.feasibility import MAX_FIXED_STEPS
from mjnav.setup.prepare import Setup
from mjnav.support.numbers import rounded_down, rounded_up


def settling_rate(setup: Setup) -> float:
    """Return the rate (1/s) at which the distance to a target decays in free space, once the velocity error is zero."""
    gains = setup.law.gains
    return 2 * gains.k1 * (1 + gains.k_phi / gains.k_v)


def legs(scenario: Scenario) -> list[tuple[float, float]]:
    """Return, for each waypoint and goal, its distance when the robot turns to it, and its tolerance (m)."""
    first = scenario.robots[0]
    if not isinstance(first.route, tuple) or not first.route:
        return [(math.dist(robot.start, robot.goal), scenario.goal_tolerance) for robot in scenario.robots]
    points = [first.start, *first.route, first.goal]
    tolerances = [first.waypoint_tolerance or 0.0] * len(first.route) + [scenario.goal_tolerance]
    # A leg begins when the robot is still one tolerance short of the previous waypoint.
    shortfalls = [0.0, *tolerances[:-1]]
    distances = [math.dist(*ends) + shortfall for ends, shortfall in zip(pairwise(points), shortfalls, strict=True)]
    return list(zip(distances, tolerances, strict=True))


def time_constants(distance: float, tolerance: float) -> float:
    """Return the number of time constants in which an exponential approach gets from `distance` to `tolerance`."""
    return math.log(max(distance / tolerance, 1))


def highest_desired_speed(setup: Setup) -> float:
    """Return the highest speed (m/s) that the attraction of any waypoint or goal asks for."""
    farthest = max(setup.scenario.goal_tolerance, *(distance for distance, _ in legs(setup.scenario)))
    return min(2 * setup.law.gains.k1 * farthest, setup.law.gains.cruise_speed)


def leg_time(setup: Setup, distance: float, tolerance: float) -> float:
    """Return the time (s) for one leg in free space: the exponential approach, plus any time at a limited speed."""
    speed_limit = min([setup.law.gains.cruise_speed, *(vehicle.top_speed for vehicle in setup.vehicles)])
    cruising_time = max(distance - tolerance, 0) / speed_limit
    return cruising_time + time_constants(distance, tolerance) / settling_rate(setup)


def free_trip_time(setup: Setup) -> float:
    """Return the time (s) for the whole trip in free space, where the robots of a fleet all travel at once."""
    times = [leg_time(setup, *leg) for leg in legs(setup.scenario)]
    return sum(times) if len(setup.scenario.robots) == 1 else max(times)


def ample_duration(setup: Setup) -> float:
    """Return a generous time limit (s): four times the longer of this trip and a crossing of the free space."""
    low, high = setup.free_box
    crossing_time = math.dist(low, high) / setup.law.gains.cruise_speed
    return allowed_duration(setup.scenario, 4 * max(free_trip_time(setup), crossing_time))


def allowed_duration(scenario: Scenario, trip_time: float) -> float:
    """Return a round duration (s) for the trip and the dwell, between the scenario's own and the longest allowed."""
    wanted = trip_time + (scenario.dwell or 0.0)
    if wanted <= scenario.duration:
        return scenario.duration
    steps_per_second = max(scenario.hardware.rate or 1.0, 1 / (scenario.simulation.timestep or 1.0))
    longest = rounded_down(min(LONGEST_DURATION, MAX_FIXED_STEPS / steps_per_second))
    return max(min(rounded_up(wanted), longest), scenario.duration)
