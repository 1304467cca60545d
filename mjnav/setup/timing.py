"""How long a trip takes under the law."""

import math
from itertools import pairwise

from mjnav.scenario.model import LONGEST_DURATION, Scenario
from mjnav.setup.feasibility import MOST_FIXED_STEPS
from mjnav.setup.prepare import Setup
from mjnav.support.numbers import rounded_down, rounded_up


def settling_rate(setup: Setup) -> float:
    """The rate at which the distance to a target decays in free space, once v follows v_d."""
    gains = setup.law.gains
    return 2 * gains.k1 * (1 + gains.k_phi / gains.k_v)


def legs(scenario: Scenario) -> list[tuple[float, float]]:
    """For each waypoint and goal, how far off it is when a robot turns to it, and how near the robot must come."""
    first = scenario.robots[0]
    if not isinstance(first.route, tuple) or not first.route:
        return [(math.dist(robot.start, robot.goal), scenario.goal_tolerance) for robot in scenario.robots]
    points = [first.start, *first.route, first.goal]
    tolerances = [0.0, *[first.waypoint_tolerance or 0.0] * len(first.route), scenario.goal_tolerance]
    steps = zip(pairwise(points), pairwise(tolerances), strict=True)
    return [(math.dist(*ends) + left, wanted) for ends, (left, wanted) in steps]


def time_constants(distance: float, tolerance: float) -> float:
    """How many a leg lasts. It shrinks a distance by a factor, however short the distance is."""
    return math.log(max(distance / tolerance, 1))


def highest_desired_speed(setup: Setup) -> float:
    """The highest speed that a target asks for."""
    farthest = max(setup.scenario.goal_tolerance, *(distance for distance, _ in legs(setup.scenario)))
    return min(2 * setup.law.gains.k1 * farthest, setup.law.gains.cruise_speed)


def leg_time(setup: Setup, distance: float, tolerance: float) -> float:
    """With nothing in the way. A bounded pull adds the time to cruise along it."""
    top_speeds = [vehicle.top_speed for vehicle in setup.vehicles]
    cruising = max(distance - tolerance, 0) / min([setup.law.gains.cruise_speed, *top_speeds])
    return cruising + time_constants(distance, tolerance) / settling_rate(setup)


def free_trip_time(setup: Setup) -> float:
    """With nothing in the way, so that the robots of a fleet all travel at once."""
    times = [leg_time(setup, *leg) for leg in legs(setup.scenario)]
    return sum(times) if len(setup.scenario.robots) == 1 else max(times)


def ample_duration(setup: Setup) -> float:
    """For a run that a dwell will end: time for this trip several times over, and for one from anywhere else."""
    low, high = setup.free_box
    across = math.dist(low, high) / setup.law.gains.cruise_speed
    return allowed_duration(setup.scenario, 4 * max(free_trip_time(setup), across))


def allowed_duration(scenario: Scenario, wanted: float) -> float:
    """A round duration with time for the dwell too, no shorter than the scenario's and not refused as too long."""
    wanted += scenario.dwell or 0.0
    steps_a_second = max(scenario.hardware.rate or 1.0, 1 / (scenario.simulation.timestep or 1.0))
    longest = rounded_down(min(LONGEST_DURATION, MOST_FIXED_STEPS / steps_a_second))
    return (
        scenario.duration if wanted <= scenario.duration else max(min(rounded_up(wanted), longest), scenario.duration)
    )
