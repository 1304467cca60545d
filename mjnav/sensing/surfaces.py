"""The surfaces near a robot, as far as it knows them. The baselines, users' controllers and environments get these."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import next_mover, state_at_cursor
from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import VECTOR, ZERO, Vec, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.jit.closures import BoundCall
from mjnav.law.tables import NOWHERE, STATE_SIZE, position, velocity
from mjnav.world.clearance import World, distance_to_solid, is_sphere

SURFACE = np.dtype([("clearance", np.float64), ("normal", *VECTOR), ("velocity", *VECTOR)], align=True)


@by_reference
class KnownSurfaces(NamedTuple):
    """All that a controller may be told of the surfaces around it."""

    world: World
    sensed_at: Array
    """The `ObstacleDetector`'s record. A solid of `world` is known only once it has been detected."""
    sight: float
    """The range within which movers are seen (m)."""
    sensing_radius: float
    """The range within which other robots are seen (m)."""
    scanned: Array
    """The nearest point of each surface on a robot's own map, as in the law's tables."""
    found: Table
    """The output of `find_surfaces`."""


@compiled
def _outward_direction(world: World, solid: Row, point: Vec) -> Vec:
    """Return the direction from a solid to a point, of any length. For a shape it is the gradient of the distance."""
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
def _append(known: KnownSurfaces, count: int, clearance: float, away: Vec, surface_velocity: Vec) -> int:
    """Add a surface after the first `count` that were found, and return the new count."""
    surface = known.found[count]
    surface.clearance = clearance
    store((1 / max(norm(away), 1e-300)) * away, surface.normal)
    store(surface_velocity, surface.velocity)
    return count + 1


@compiled
def find_fixed_surfaces(known: KnownSurfaces, robot: int, point: Vec, within: float) -> int:
    """Like `find_surfaces`, but only for the known world's fixed surfaces, and with the robot at any point."""
    world = known.world
    count = 0
    radius = world.robot_radii[robot]
    to_boundary = world.radius - norm(point - world.center) - radius
    if to_boundary <= within:
        count = _append(known, count, to_boundary, world.center - point, ZERO)
    leaf = next_leaf(world.tree, NONE, point, within + radius)
    while leaf != NONE:
        item = world.tree[leaf].item
        if len(known.sensed_at) == 0 or known.sensed_at[robot, item] < np.inf:
            clearance = distance_to_solid(world, world.solids[item], point) - radius
            if clearance <= within:
                count = _append(known, count, clearance, _outward_direction(world, world.solids[item], point), ZERO)
        leaf = next_leaf(world.tree, leaf, point, within + radius)
    return count


@compiled
def find_surfaces(known: KnownSurfaces, robot: int, state: Array, time: float, within: float) -> int:
    """Put in `known.found` each known surface whose clearance is at most `within`. Returns their number."""
    world = known.world
    point = position(state, robot)
    radius = world.robot_radii[robot]
    count = find_fixed_surfaces(known, robot, point, within)
    for scanned in known.scanned[robot]:
        away = point - vec(scanned)
        if scanned[0] != NOWHERE and norm(away) - radius <= within:
            count = _append(known, count, norm(away) - radius, away, ZERO)
    for other in range(len(state)):
        away = point - position(state, other)
        clearance = norm(away) - world.robot_radii[other] - radius
        if 0 < norm(away) <= known.sensing_radius and clearance <= within:
            count = _append(known, count, clearance, away, velocity(state, other))
    reach = min(within, known.sight) + radius
    cursor = next_mover(world.movers, NONE, point, time, 0.0, reach)
    while cursor != NONE:
        mover = state_at_cursor(world.movers, cursor, time)
        distance = norm(point - mover.center) - mover.radius
        if distance <= reach:
            count = _append(known, count, distance - radius, point - mover.center, mover.velocity)
        cursor = next_mover(world.movers, cursor, point, time, 0.0, reach)
    return count


_REQUEST = np.dtype([("robot", np.int64), ("time", np.float64), ("within", np.float64), ("count", np.int64)])


@by_reference
class _SurfaceQuery(NamedTuple):
    known: KnownSurfaces
    state: Array
    request: Table


@compiled
def _run_query(query: _SurfaceQuery) -> None:
    request = query.request[0]
    request.count = find_surfaces(query.known, request.robot, query.state, request.time, request.within)


class SurfaceFinder:
    """`find_surfaces`, with its tables bound once so that Python can call it on every tick."""

    def __init__(self, known: KnownSurfaces) -> None:
        self._query = _SurfaceQuery(known, np.zeros((len(known.scanned), STATE_SIZE)), table(_REQUEST, 1))
        self._bound = BoundCall(_run_query, self._query)

    def __call__(self, robot: int, state: Array, time: float, within: float) -> Table:
        query = self._query
        query.state[:] = state
        query.request[0] = robot, time, within, 0
        self._bound.call()
        return query.known.found[: query.request["count"][0]].copy()
