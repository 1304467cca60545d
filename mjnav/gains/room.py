"""How much room a robot has on its way: it bounds the speed that it can stop from, and how high a barrier may be."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mjnav.geometry.motion import radii_of
from mjnav.geometry.vector import in_space
from mjnav.jit import Array, Table
from mjnav.planning.exploring import cell_size
from mjnav.planning.routes import distances_to_surfaces, evenly_spaced, pursued, without_ends
from mjnav.planning.routing import cover_depth
from mjnav.scenario.model import Scenario
from mjnav.world.clearance import World

_MOST_SAMPLES = 4000
_NARROW = 0.7
"""In the robot's radii."""


class Room(NamedTuple):
    width: float
    """From the robot's surface to an obstacle's, in the passages that it must take."""
    where: str
    """Ends a sentence that gives the width."""
    passage: Array
    """Points (count, 3) of its route, which no barrier may close."""
    touching: float = 0.0
    """A typical obstacle's radius, plus the robot's."""


def room_of(scenario: Scenario, world: World, obstacles: Table) -> Room:
    """`obstacles` are the law's. The route must have been planned."""
    if scenario.lidar:
        return _unknown(scenario)
    room = _on_route(scenario, world) if scenario.robots[0].route is not None else _between(scenario, obstacles)
    radii = np.concatenate([obstacles["radius"], world.convexes.cores["rounding"], radii_of(world.movers)])
    typical = float(np.median(radii)) if len(radii) else 0.0
    room = room._replace(touching=typical + float(world.robot_radii.max()))
    sight = scenario.hardware.obstacle_range
    if sight and (scenario.obstacles or scenario.tracks) and sight < room.width:
        return room._replace(width=sight, where="within obstacle_range")
    return room


def _unknown(scenario: Scenario) -> Room:
    """A robot that has to find its way must fit through narrow passages. One that is given none needs none."""
    assert scenario.lidar
    robot = scenario.robots[0]
    width, where = scenario.lidar.range / 2, "within half of the lidar's range"
    if robot.route is not None:
        width, where = _NARROW * max(robot.radius, 4 * cell_size(scenario, robot)), "in a narrow passage"
    return Room(width, where, np.empty((0, 3)), max(each.radius for each in scenario.robots))


def _on_route(scenario: Scenario, world: World) -> Room:
    robot = scenario.robots[0]
    assert isinstance(robot.route, tuple) and robot.waypoint_tolerance
    corners = pursued(np.array([robot.start, *robot.route, robot.goal]), robot.waypoint_tolerance)
    length = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
    size = robot.radius + cover_depth(scenario.known_sources, robot.radius)
    between = evenly_spaced(corners, max(robot.waypoint_tolerance / 8, length / _MOST_SAMPLES))
    points = in_space(np.vstack([robot.start, between, robot.goal]))
    clearances = distances_to_surfaces(world, points) - size
    # Waypoints that a user gives may leave it to the law to get round what lies between them.
    least = (distances_to_surfaces(world, np.array([robot.start, *robot.route, robot.goal])).min() - size) / 2
    underway = without_ends(clearances)
    width = max(clearances[underway].min(), least)
    return Room(float(width), "at the narrowest of its route", points[underway][clearances[underway] >= width])


def _between(scenario: Scenario, obstacles: Table) -> Room:
    """With no route the robot picks its own way, so one narrow gap does not count."""
    spheres = obstacles[: len(scenario.shapes)]
    width = math.inf
    if len(spheres) > 1:
        apart, nearest = cKDTree(spheres["center"]).query(spheres["center"], [2])
        gaps = apart[:, 0] - spheres["radius"] - spheres["radius"][nearest[:, 0]]
        clearances = gaps / 2 - max(robot.radius for robot in scenario.robots)
        width = float(np.median(clearances[clearances > 0])) if np.any(clearances > 0) else math.inf
    return Room(width, "between typical neighbours", np.empty((0, 3)))
