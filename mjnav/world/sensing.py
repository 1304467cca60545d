"""What a robot knows of the world, which is kept apart from the truth, and the sensor that adds to it."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import Vec, norm, store, vec
from mjnav.jit import Array, Row, by_reference, compiled
from mjnav.world.clearance import World, distance_to_solid, is_sphere

_SLACK = 1e-9
"""A step that lands on the edge of the range counts as within it."""


@by_reference
class Knowledge(NamedTuple):
    """All that a controller or a planner may be told."""

    world: World
    sensed_at: Array
    """The sensor's record. A solid of `world` is known only once it has been sensed."""


@by_reference
class Sensor(NamedTuple):
    """The only way from the truth to what a robot knows."""

    world: World
    range: float
    """From a robot's surface to an obstacle's."""
    sensed_at: Array
    """(robots, obstacles), infinite until sensed. Empty if the range is unlimited."""


@compiled
def sense(sensor: Sensor, positions: Array, time: float) -> bool:
    """Remember what is in range. Returns whether any of it is new."""
    world = sensor.world
    news = False
    for robot in range(len(sensor.sensed_at)):
        point = vec(positions[robot])
        reach = sensor.range + world.robot_radii[robot] + _SLACK
        leaf = next_leaf(world.tree, NONE, point, reach)
        while leaf != NONE:
            item = world.tree[leaf].item
            is_unknown = sensor.sensed_at[robot, item] == np.inf
            if is_unknown and distance_to_solid(world, world.solids[item], point) <= reach:
                sensor.sensed_at[robot, item] = time
                news = True
            leaf = next_leaf(world.tree, leaf, point, reach)
    return news


@compiled
def nearest_unknown(sensor: Sensor, robot: int, point: Vec, horizon: float) -> float:
    """How far a robot is from sensing something new; infinite if that is well beyond `horizon`."""
    world = sensor.world
    least = np.inf
    reach = sensor.range + world.robot_radii[robot]
    leaf = next_leaf(world.tree, NONE, point, reach + horizon)
    while leaf != NONE:
        item = world.tree[leaf].item
        if sensor.sensed_at[robot, item] == np.inf:
            least = min(least, distance_to_solid(world, world.solids[item], point) - reach)
        leaf = next_leaf(world.tree, leaf, point, reach + horizon)
    return least if least <= horizon else np.inf


@compiled
def _normal(world: World, solid: Row, point: Vec) -> Vec:
    if is_sphere(solid):
        return point - vec(solid.center)
    h = 1e-4 * min(solid.radius, 1.0)
    x, y, z = Vec(h, 0.0, 0.0), Vec(0.0, h, 0.0), Vec(0.0, 0.0, h)
    return Vec(
        distance_to_solid(world, solid, point + x) - distance_to_solid(world, solid, point - x),
        distance_to_solid(world, solid, point + y) - distance_to_solid(world, solid, point - y),
        distance_to_solid(world, solid, point + z) - distance_to_solid(world, solid, point - z),
    )


@compiled
def _note(found: Array, count: int, gap: float, away: Vec) -> int:
    found[count, 0] = gap
    store((1 / max(norm(away), 1e-300)) * away, found[count, 1:])
    return count + 1


@compiled
def find_surfaces(known: Knowledge, robot: int, position: Array, within: float, found: Array) -> int:
    """Fill rows of `found` with the clearance to, and the direction away from, each known surface nearby."""
    world = known.world
    point = vec(position)
    count = 0
    radius = world.robot_radii[robot]
    to_wall = world.radius - norm(point - world.center) - radius
    if to_wall <= within:
        count = _note(found, count, to_wall, world.center - point)
    leaf = next_leaf(world.tree, NONE, point, within + radius)
    while leaf != NONE:
        item = world.tree[leaf].item
        if len(known.sensed_at) == 0 or known.sensed_at[robot, item] < np.inf:
            gap = distance_to_solid(world, world.solids[item], point) - radius
            if gap <= within:
                count = _note(found, count, gap, _normal(world, world.solids[item], point))
        leaf = next_leaf(world.tree, leaf, point, within + radius)
    return count
