"""The sensor behind `hardware.obstacle_range`: an obstacle becomes known, whole, once it is within range."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import Vec, vec
from mjnav.jit import Array, by_reference, compiled
from mjnav.world.clearance import World, distance_to_solid

_TOLERANCE = 1e-9
"""A step that ends this close (m) to the edge of the range counts as within it."""


@by_reference
class ObstacleDetector(NamedTuple):
    """The tables that record when each robot first came within range of each obstacle."""

    world: World
    """The true world."""
    range: float
    """The sensing range, from a robot's surface to an obstacle's (m)."""
    sensed_at: Array
    """(robots, obstacles): the time of detection, and infinity until then. It is empty if the range is unlimited."""


@compiled
def detect_obstacles(detector: ObstacleDetector, positions: Array, time: float) -> bool:
    """Record each obstacle that is in range. Returns whether any is new."""
    world = detector.world
    has_detected = False
    for robot in range(len(detector.sensed_at)):
        point = vec(positions[robot])
        reach = detector.range + world.robot_radii[robot] + _TOLERANCE
        leaf = next_leaf(world.tree, NONE, point, reach)
        while leaf != NONE:
            item = world.tree[leaf].item
            is_unknown = detector.sensed_at[robot, item] == np.inf
            if is_unknown and distance_to_solid(world, world.solids[item], point) <= reach:
                detector.sensed_at[robot, item] = time
                has_detected = True
            leaf = next_leaf(world.tree, leaf, point, reach)
    return has_detected


@compiled
def distance_to_detection(detector: ObstacleDetector, robot: int, point: Vec, horizon: float) -> float:
    """Return how far a robot must move before it can detect a new obstacle (m), or infinity beyond `horizon`."""
    world = detector.world
    min_distance = np.inf
    reach = detector.range + world.robot_radii[robot]
    leaf = next_leaf(world.tree, NONE, point, reach + horizon)
    while leaf != NONE:
        item = world.tree[leaf].item
        if detector.sensed_at[robot, item] == np.inf:
            min_distance = min(min_distance, distance_to_solid(world, world.solids[item], point) - reach)
        leaf = next_leaf(world.tree, leaf, point, reach + horizon)
    return min_distance if min_distance <= horizon else np.inf
