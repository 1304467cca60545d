"""What a robot knows of the world, which is kept apart from the truth, and the sensor that adds to it."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import next_mover, passage_at
from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import VECTOR, ZERO, Vec, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.jit.closures import BoundCall
from mjnav.law.tables import NOWHERE, STATE_SIZE, position, velocity
from mjnav.world.clearance import World, distance_to_solid, is_sphere

_SLACK = 1e-9
"""A step that lands on the edge of the range counts as within it."""


SURFACE = np.dtype([("clearance", np.float64), ("normal", *VECTOR), ("velocity", *VECTOR)], align=True)


@by_reference
class Senses(NamedTuple):
    """All that a controller may be told of the surfaces around it."""

    world: World
    sensed_at: Array
    """The sensor's record. A solid of `world` is known only once it has been sensed."""
    sight: float
    """For movers."""
    sensing_radius: float
    """For other robots."""
    scanned: Array
    """As in the law's tables."""
    found: Table
    """Scratch space, which `find_surfaces` answers in."""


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
def _note(senses: Senses, count: int, gap: float, away: Vec, moving: Vec) -> int:
    surface = senses.found[count]
    surface.clearance = gap
    store((1 / max(norm(away), 1e-300)) * away, surface.normal)
    store(moving, surface.velocity)
    return count + 1


@compiled
def _note_fixed(senses: Senses, robot: int, point: Vec, within: float) -> int:
    world = senses.world
    count = 0
    radius = world.robot_radii[robot]
    to_wall = world.radius - norm(point - world.center) - radius
    if to_wall <= within:
        count = _note(senses, count, to_wall, world.center - point, ZERO)
    leaf = next_leaf(world.tree, NONE, point, within + radius)
    while leaf != NONE:
        item = world.tree[leaf].item
        if len(senses.sensed_at) == 0 or senses.sensed_at[robot, item] < np.inf:
            gap = distance_to_solid(world, world.solids[item], point) - radius
            if gap <= within:
                count = _note(senses, count, gap, _normal(world, world.solids[item], point), ZERO)
        leaf = next_leaf(world.tree, leaf, point, within + radius)
    return count


@compiled
def find_surfaces(senses: Senses, robot: int, state: Array, time: float, within: float) -> int:
    """Put in `senses.found` each known surface that leaves at most this clearance. Returns how many there are."""
    world = senses.world
    point = position(state, robot)
    radius = world.robot_radii[robot]
    count = _note_fixed(senses, robot, point, within)
    for scanned in senses.scanned[robot]:
        away = point - vec(scanned)
        if scanned[0] != NOWHERE and norm(away) - radius <= within:
            count = _note(senses, count, norm(away) - radius, away, ZERO)
    for other in range(len(state)):
        away = point - position(state, other)
        gap = norm(away) - world.robot_radii[other] - radius
        if 0 < norm(away) <= senses.sensing_radius and gap <= within:
            count = _note(senses, count, gap, away, velocity(state, other))
    reach = min(within, senses.sight) + radius
    cursor = next_mover(world.movers, NONE, point, time, 0.0, reach)
    while cursor != NONE:
        mover = passage_at(world.movers, cursor, time)
        distance = norm(point - mover.center) - mover.radius
        if distance <= reach:
            count = _note(senses, count, distance - radius, point - mover.center, mover.velocity)
        cursor = next_mover(world.movers, cursor, point, time, 0.0, reach)
    return count


_QUESTION = np.dtype([("robot", np.int64), ("time", np.float64), ("within", np.float64), ("count", np.int64)])


@by_reference
class _Query(NamedTuple):
    senses: Senses
    state: Array
    question: Table


@compiled
def _answer(query: _Query) -> None:
    asked = query.question[0]
    asked.count = find_surfaces(query.senses, asked.robot, query.state, asked.time, asked.within)


class SurfaceFinder:
    """`find_surfaces` for Python to call on every tick."""

    def __init__(self, senses: Senses) -> None:
        self._query = _Query(senses, np.zeros((len(senses.scanned), STATE_SIZE)), table(_QUESTION, 1))
        self._answer = BoundCall(_answer, self._query)

    def __call__(self, robot: int, state: Array, time: float, within: float) -> Table:
        senses, own_state, question = self._query
        own_state[:] = state
        question[0] = robot, time, within, 0
        self._answer.call()
        return senses.found[: question["count"][0]].copy()
