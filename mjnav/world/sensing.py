"""What a robot can sense: obstacles that stay unknown until they are near, and the surfaces around it."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import Vec, norm, store, vec
from mjnav.jit import Array, Row, by_reference, compiled
from mjnav.world.clearance import World, distance_to_body

_SLACK = 1e-9
"""A step that lands on the edge of the range counts as within it."""


@by_reference
class Sensor(NamedTuple):
    world: World
    range: float
    """From a robot's surface to an obstacle's."""
    sensed_at: Array
    """(robots, obstacles), infinite until sensed. Empty if the range is unlimited."""


@compiled
def sense(sensor: Sensor, positions: Array, time: float) -> bool:
    """Remember what is in range. Returns whether any of it is new."""
    world, news = sensor.world, False
    for robot in range(len(sensor.sensed_at)):
        point, reach = vec(positions[robot]), sensor.range + world.robot_radii[robot] + _SLACK
        leaf = next_leaf(world.tree, NONE, point, reach)
        while leaf != NONE:
            item = world.tree[leaf].item
            if sensor.sensed_at[robot, item] == np.inf and distance_to_body(world, world.bodies[item], point) <= reach:
                sensor.sensed_at[robot, item], news = time, True
            leaf = next_leaf(world.tree, leaf, point, reach)
    return news


@compiled
def nearest_unknown(sensor: Sensor, robot: int, point: Vec, horizon: float) -> float:
    """How far a robot is from sensing something new; infinite if that is well beyond `horizon`."""
    world, least = sensor.world, np.inf
    reach = sensor.range + world.robot_radii[robot]
    leaf = next_leaf(world.tree, NONE, point, reach + horizon)
    while leaf != NONE:
        item = world.tree[leaf].item
        if sensor.sensed_at[robot, item] == np.inf:
            least = min(least, distance_to_body(world, world.bodies[item], point) - reach)
        leaf = next_leaf(world.tree, leaf, point, reach + horizon)
    return least if least <= horizon else np.inf


@compiled
def _normal(world: World, body: Row, point: Vec) -> Vec:
    if body.nodes[0] == body.nodes[1]:
        return point - vec(body.center)
    h = 1e-4 * min(body.radius, 1.0)
    x, y, z = Vec(h, 0.0, 0.0), Vec(0.0, h, 0.0), Vec(0.0, 0.0, h)
    return Vec(
        distance_to_body(world, body, point + x) - distance_to_body(world, body, point - x),
        distance_to_body(world, body, point + y) - distance_to_body(world, body, point - y),
        distance_to_body(world, body, point + z) - distance_to_body(world, body, point - z),
    )


@compiled
def _note(found: Array, count: int, gap: float, away: Vec) -> int:
    found[count, 0] = gap
    store((1 / max(norm(away), 1e-300)) * away, found[count, 1:])
    return count + 1


@compiled
def find_surfaces(sensor: Sensor, robot: int, position: Array, within: float, found: Array) -> int:
    """Fill rows of `found` with the clearance to, and the direction away from, each known surface nearby."""
    world, point, count = sensor.world, vec(position), 0
    radius = world.robot_radii[robot]
    to_wall = world.radius - norm(point - world.center) - radius
    if to_wall <= within:
        count = _note(found, count, to_wall, world.center - point)
    leaf = next_leaf(world.tree, NONE, point, within + radius)
    while leaf != NONE:
        item = world.tree[leaf].item
        if len(sensor.sensed_at) == 0 or sensor.sensed_at[robot, item] < np.inf:
            gap = distance_to_body(world, world.bodies[item], point) - radius
            if gap <= within:
                count = _note(found, count, gap, _normal(world, world.bodies[item], point))
        leaf = next_leaf(world.tree, leaf, point, within + radius)
    return count
