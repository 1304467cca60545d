"""Values for the keys that a scenario leaves out."""

import math

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.geometry.vector import in_space
from mjnav.scenario.model import Scenario
from mjnav.setup.spacing import Spacing, fleet_tau, needed_sensing, widest_fleet_spacing
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.world.source import Balls

WIDEST_TAU = 1.0
_SAMPLES = 20_000
_ROUND_STEPS = (1.0, 2.0, 2.5, 5.0, 10.0)


def round_steps(near: float) -> list[float]:
    """The round numbers in the decade of `near`, its ends included."""
    return [float(f"{step}e{math.floor(math.log10(near))}") for step in _ROUND_STEPS]


def log_interval(duration: float) -> float:
    wanted = max(0.01, duration / _SAMPLES)
    return min(step for step in round_steps(wanted) if step >= wanted * (1 - 1e-9))


def workspace_radius(scenario: Scenario) -> float:
    """A ball that holds everything, with room to spare for collars and for followers' margins."""
    ends = [point for robot in scenario.robots for point in (robot.start, robot.goal)]
    radius = _ball_around(scenario, ends)
    first = scenario.robots[0]
    waypoints = first.route if isinstance(first.route, tuple) else ()
    # The wall shapes the motion, so it moves only for a route that does not fit.
    if any(math.dist(point, scenario.workspace_center) + first.radius >= radius for point in waypoints):
        return _ball_around(scenario, [*ends, *waypoints])
    return radius


def _ball_around(scenario: Scenario, places: list[tuple[float, ...]]) -> float:
    balls = [Balls(in_space(places), np.zeros(len(places))), *(source.extent() for source in scenario.known_sources)]
    center = in_space([scenario.workspace_center])
    extent = max(np.max(np.linalg.norm(centers - center, axis=1) + radii) for centers, radii in balls)
    largest = max(robot.radius for robot in scenario.robots)
    margins = 6 * largest + 4 * (scenario.fleet.spacing or 0) + scenario.goal_tolerance
    if scenario.lidar:  # It must say nothing of the obstacles, so it leaves room for any likely detour.
        margins += 2 * extent + 3 * scenario.lidar.range
    return rounded_up(1.25 * extent + margins + 2)


def fleet_spacing(scenario: Scenario, workspace_radius: float, wanted: float = 0.0) -> float:
    """Half of what the starts and goals allow, which leaves followers outside their shells at the start."""
    size = max(2 * max(robot.radius for robot in scenario.robots), scenario.goal_tolerance, wanted)
    allowed = widest_fleet_spacing(scenario, workspace_radius).value
    if allowed < size / 50:  # no usable spacing meets the assumption, so it is broken either way
        return rounded_down(size / 2)
    return rounded_down(min(allowed / 2, size))


def tau(scenario: Scenario, spacing: Spacing, fleet_spacing: float, route_clearance: float | None) -> float:
    """Nearly the widest that keeps the shells apart, and off the goals and the route."""
    robot = max(robot.radius for robot in scenario.robots)
    size = robot or min((source.finest_detail for source in scenario.known_sources), default=0.1)
    # Where obstacles touch or nearly do, no usable tau parts their shells.
    crowded = spacing.gap.value <= 0 or spacing.tau_apart.value < size**2 / 100
    widest = min(size**2 if crowded else spacing.tau_apart.value, spacing.tau_goal.value)
    if route_clearance and route_clearance > 0:
        widest = min(widest, route_clearance * (2 * robot + route_clearance))
    if len(scenario.robots) > 1:
        widest = min(widest, fleet_tau(scenario, fleet_spacing))
    return rounded_down(min(max(0.95 * widest, SMALLEST_TAU), WIDEST_TAU))


def sensing_radius(scenario: Scenario, fleet_spacing: float, tau: float) -> float:
    return rounded_up(1.05 * needed_sensing(scenario, fleet_spacing, tau))
