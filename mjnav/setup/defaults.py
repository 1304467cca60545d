"""Default values for the keys that depend on the rest of a scenario. Gains from a cruise speed are in `gains/`."""

import math

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.geometry.vector import in_space
from mjnav.scenario.events import values_set
from mjnav.scenario.model import Scenario
from mjnav.setup.spacing import Spacing, fleet_tau, needed_sensing, widest_fleet_spacing
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.world.source import Balls

LARGEST_DEFAULT_TAU = 1.0
_SHORTEST_LOG_INTERVAL = 0.01
_MAX_LOG_SAMPLES = 20_000


def log_interval(duration: float) -> float:
    """Return the shortest round interval (s) that keeps the log within its usual number of samples."""
    shortest = max(_SHORTEST_LOG_INTERVAL, duration / _MAX_LOG_SAMPLES)
    exponent = math.floor(math.log10(shortest))
    round_intervals = [float(f"{mantissa}e{exponent}") for mantissa in (1, 2, 2.5, 5, 10)]
    return min(interval for interval in round_intervals if interval >= shortest * (1 - 1e-9))


def workspace_radius(scenario: Scenario) -> float:
    """Return the radius (m) of a ball that holds everything, with room for collars and for followers' margins."""
    starts_and_goals = [point for robot in scenario.robots for point in (robot.start, robot.goal)]
    starts_and_goals += values_set(scenario, "robots.goal")
    radius = _enclosing_radius(scenario, starts_and_goals)
    robot = scenario.robots[0]
    waypoints = robot.route if isinstance(robot.route, tuple) else ()
    # The boundary's barrier affects the motion, so waypoints move the boundary only if they would not fit.
    if any(math.dist(point, scenario.workspace_center) + robot.radius >= radius for point in waypoints):
        return _enclosing_radius(scenario, [*starts_and_goals, *waypoints])
    return radius


def _enclosing_radius(scenario: Scenario, points: list[tuple[float, ...]]) -> float:
    """Return a workspace radius (m) that holds these points and the known obstacles, with a margin."""
    balls = [Balls(in_space(points), np.zeros(len(points))), *(source.extent() for source in scenario.known_sources)]
    center = in_space([scenario.workspace_center])
    extent = max(np.max(np.linalg.norm(centers - center, axis=1) + radii, initial=0) for centers, radii in balls)
    robot_radius = max(robot.radius for robot in scenario.robots)
    margin = 6 * robot_radius + 4 * (scenario.fleet.spacing or 0) + scenario.goal_tolerance
    if not scenario.is_world_known:
        # The boundary must reveal nothing about the obstacles, so it allows for any likely detour.
        margin += 2 * extent + 3 * scenario.mapping_range
    return rounded_up(1.25 * extent + margin + 2)


def fleet_spacing(scenario: Scenario, workspace_radius: float, preferred: float = 0.0) -> float:
    """Return the paper's r_bar (m): at most half of what the starts and goals allow.

    The other half leaves the followers outside their barriers at the start.
    """
    diameter = 2 * max(robot.radius for robot in scenario.robots)
    wanted = max(diameter, scenario.goal_tolerance, preferred)
    allowed = widest_fleet_spacing(scenario, workspace_radius).value
    if allowed < wanted / 50:  # No usable spacing meets Assumption 3, so it is not met either way.
        return rounded_down(wanted / 2)
    return rounded_down(min(allowed / 2, wanted))


def tau(scenario: Scenario, spacing: Spacing, fleet_spacing: float, route_clearance: float | None) -> float:
    """Return 95% of the largest tau (m^2) at which no barriers overlap, and none covers a goal or a waypoint."""
    radius = max(robot.radius for robot in scenario.robots)
    length_scale = radius or min((source.finest_detail for source in scenario.known_sources), default=0.1)
    separating_tau = spacing.tau_apart.value
    if spacing.gap.value <= 0 or separating_tau < length_scale**2 / 100:
        separating_tau = length_scale**2  # Obstacles touch, or nearly do, so no usable tau separates their barriers.
    largest = min(separating_tau, spacing.tau_goal.value)
    if route_clearance and route_clearance > 0:
        largest = min(largest, route_clearance * (2 * radius + route_clearance))
    if len(scenario.robots) > 1:
        largest = min(largest, fleet_tau(scenario, fleet_spacing))
    return rounded_down(min(max(0.95 * largest, SMALLEST_TAU), LARGEST_DEFAULT_TAU))


def sensing_radius(scenario: Scenario, fleet_spacing: float, tau: float) -> float:
    """Return a sensing radius (m) that is 5% beyond the range of the barriers between robots."""
    return rounded_up(1.05 * needed_sensing(scenario, fleet_spacing, tau))


def least_start_gap(scenario: Scenario) -> float:
    """Return the least d that a follower's margins must leave it at its start (m^2).

    A cruise speed may derive barriers whose range is far longer than the fleet's spacing. A start just outside a margin
    is then deep inside that margin's barrier, where the force is enormous although there is nothing to hit.
    """
    tau = scenario.controller.tau or 0.0
    spacing = scenario.fleet.spacing
    if len(scenario.robots) > 1 and scenario.controller.cruise_speed and spacing and tau > fleet_tau(scenario, spacing):
        return tau / 5
    return 0.0
