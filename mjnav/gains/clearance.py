"""The clearance that is available on a robot's way. It limits the speed, and the range and height of the barriers."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mjnav.geometry.motion import radii_of
from mjnav.geometry.vector import in_space
from mjnav.jit import Array, Table
from mjnav.planning.routes import distances_to_surfaces, evenly_spaced, pursued, without_ends
from mjnav.planning.routing import cover_depth
from mjnav.planning.scan_planner import cell_size
from mjnav.scenario.model import Scenario
from mjnav.world.clearance import World

_MAX_ROUTE_SAMPLES = 4000
_NARROW_PASSAGE = 0.7
"""The clearance assumed in an unknown world, in robot radii."""
_NO_POINTS = np.empty((0, 3))


class AvailableClearance(NamedTuple):
    """The clearance in the passages that a robot must take."""

    distance: float
    """The distance from the robot's surface to an obstacle's surface (m)."""
    location: str
    """Where that distance is found, as a phrase such as "at the narrowest point of the route"."""
    route_points: Array
    """Points of the route that no barrier may close, (count, 3)."""
    route_end_points: Array
    """Points of the route on its way out from the start and in to the goal, (count, 3)."""
    contact_distance: float
    """The robot's radius plus a typical obstacle's radius (m)."""


def available_clearance(scenario: Scenario, world: World, obstacles: Table) -> AvailableClearance:
    """Measure the clearance. `obstacles` is the law's table, and any route must already be planned."""
    if not scenario.is_world_known:
        return _in_unknown_world(scenario)
    if scenario.robots[0].route is not None:
        distance, points, end_points = _along_route(scenario, world)
        location = "at the narrowest point of the route"
    else:
        distance, points, end_points = _between_neighbours(scenario, obstacles), _NO_POINTS, _NO_POINTS
        location = "between typical neighbouring obstacles"

    sensing_range = scenario.hardware.obstacle_range
    if sensing_range and (scenario.obstacles or scenario.tracks) and sensing_range < distance:
        distance, location = sensing_range, "within obstacle_range"

    radii = np.concatenate([obstacles["radius"], world.convexes.cores["rounding"], radii_of(world.movers)])
    typical_radius = float(np.median(radii)) if len(radii) else 0.0
    return AvailableClearance(distance, location, points, end_points, typical_radius + float(world.robot_radii.max()))


def _in_unknown_world(scenario: Scenario) -> AvailableClearance:
    """Assume a clearance without looking at the obstacles. Only a robot that plans must fit through narrow passages."""
    robot = scenario.robots[0]
    if robot.route is None:
        distance, location = scenario.mapping_range / 2, "within half of the lidar's range"
    else:
        distance, location = _NARROW_PASSAGE * max(robot.radius, 4 * cell_size(scenario, robot)), "in a narrow passage"
    return AvailableClearance(distance, location, _NO_POINTS, _NO_POINTS, max(each.radius for each in scenario.robots))


def _along_route(scenario: Scenario, world: World) -> tuple[float, Array, Array]:
    """Return the least clearance under way (m), the route's points that have that much, and those at its two ends."""
    robot = scenario.robots[0]
    assert isinstance(robot.route, tuple) and robot.waypoint_tolerance
    waypoints = np.array([robot.start, *robot.route, robot.goal])
    path = pursued(waypoints, robot.waypoint_tolerance)
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    samples = evenly_spaced(path, max(robot.waypoint_tolerance / 8, length / _MAX_ROUTE_SAMPLES))
    points = in_space(np.vstack([robot.start, samples, robot.goal]))

    padded_radius = robot.radius + cover_depth(scenario.known_sources, robot.radius)
    clearances = distances_to_surfaces(world, points) - padded_radius
    underway = without_ends(clearances)
    # A user's waypoints may have an obstacle between them, which the law is left to steer around.
    lower_bound = (distances_to_surfaces(world, waypoints).min() - padded_radius) / 2
    minimum = max(clearances[underway].min(), lower_bound)
    is_at_an_end = clearances >= min(clearances[0], clearances[-1], minimum)
    is_at_an_end[underway] = False
    return float(minimum), points[underway][clearances[underway] >= minimum], points[is_at_an_end]


def _between_neighbours(scenario: Scenario, obstacles: Table) -> float:
    """Return the median clearance between nearest neighbours (m). Without a route, a robot can avoid a narrow gap."""
    spheres = obstacles[: len(scenario.shapes)]
    if len(spheres) < 2:
        return math.inf
    distances, neighbours = cKDTree(spheres["center"]).query(spheres["center"], [2])
    gaps = distances[:, 0] - spheres["radius"] - spheres["radius"][neighbours[:, 0]]
    clearances = gaps / 2 - max(robot.radius for robot in scenario.robots)
    passable = clearances[clearances > 0]
    return float(np.median(passable)) if len(passable) else math.inf
