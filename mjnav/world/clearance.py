"""True clearance: the distance from a robot's surface to the nearest obstacle, other robot or workspace boundary."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.convex import Convex
from mjnav.geometry.facets import fold, signed_distance
from mjnav.geometry.motion import NO_MOVERS, Movers, nearest_mover
from mjnav.geometry.nearest import Convexes, distance_to_convex, pack_convexes
from mjnav.geometry.tree import NODE, NONE, box_tree, likely_nearest, next_leaf
from mjnav.geometry.vector import Vec, as_vec, dot, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.world.source import SOLID, Source

WORKSPACE_BOUNDARY, OBSTACLE, ROBOT, FLOOR, MOVER = range(5)
"""The kinds of `Surface`. A robot hits the FLOOR only by tipping over."""
_BOX_MARGIN = 1e-9
"""The box around a convex shape is larger by this much (m), so that rounding never hides the shape from a search."""


class Surface(NamedTuple):
    """What a clearance is measured against."""

    kind: int
    number: int
    """The index of the solid, the mover or the robot."""


@by_reference
class World(NamedTuple):
    """Everything that a robot can hit, in its true shape, packed for compiled code."""

    center: Vec
    radius: float
    """The centre and the radius of the workspace boundary (m)."""
    robot_radii: Array
    solids: Table
    """A `SOLID` row for each fixed obstacle."""
    tree: Table
    """A bounding-volume tree over `solids`."""
    triangles: Array
    """(count, 3, 3): the facets of all triangulated solids."""
    facet_trees: Table
    """For each triangulated solid, a tree over its facets."""
    convexes: Convexes
    movers: Movers
    """Only the queries that take a time include these."""


def build_world(
    center: Sequence[float], radius: float, robot_radii: Sequence[float], sources: Sequence[Source]
) -> World:
    """Pack the obstacles of all sources, inside a workspace boundary with this centre and radius."""
    tables = [table(SOLID, 0)]
    triangles = [np.empty((0, 3, 3))]
    trees = [table(NODE, 0)]
    convexes: tuple[Convex, ...] = ()
    triangle_count = node_count = 0
    for index, source in enumerate(sources):
        rows, faceted = source.solids()
        rows["convex"] = NONE
        rows = np.concatenate([rows, _rows_of(source.convexes, first=len(convexes))])
        convexes += source.convexes
        rows["source"] = index
        rows["number"] = np.arange(len(rows))
        for number, facets in faceted.items():
            rows["sag"][number] = facets.sag
            rows["triangles"][number] = triangle_count, triangle_count + len(facets.triangles)
            rows["nodes"][number] = node_count, node_count + len(facets.tree)
            triangle_count += len(facets.triangles)
            node_count += len(facets.tree)
            triangles.append(facets.triangles)
            trees.append(facets.tree)
        tables.append(rows)
    solids = np.concatenate(tables)
    half_sizes = np.repeat((solids["radius"] + 2 * solids["sag"])[:, None], 3, axis=1)
    bounds = np.reshape([shape.bounds for shape in convexes], (-1, 2, 3))
    half_sizes[solids["convex"] != NONE] = (bounds[:, 1] - bounds[:, 0]) / 2 + _BOX_MARGIN
    return World(
        center=as_vec(center),
        radius=float(radius),
        robot_radii=np.array(robot_radii, float),
        solids=solids,
        tree=box_tree(solids["center"] - half_sizes, solids["center"] + half_sizes),
        triangles=np.concatenate(triangles),
        facet_trees=np.concatenate(trees),
        convexes=pack_convexes(convexes),
        movers=next((source.movers for source in sources if source.movers.most_at_once), NO_MOVERS),
    )


def _rows_of(convexes: Sequence[Convex], first: int) -> Table:
    """Return a `SOLID` row for each convex shape. `first` is the index of the first one in `World.convexes`."""
    bounds = np.reshape([shape.bounds for shape in convexes], (-1, 2, 3))
    radii = np.linalg.norm(bounds[:, 1] - bounds[:, 0], axis=1) / 2
    return table(SOLID, len(bounds), center=bounds.mean(axis=1), radius=radii, convex=first + np.arange(len(bounds)))


@compiled
def is_sphere(solid: Row) -> bool:
    """Return whether a row of `SOLID` is a plain sphere."""
    return solid.nodes[0] == solid.nodes[1] and solid.convex == NONE


@compiled
def distance_to_solid(world: World, solid: Row, point: Vec) -> float:
    """Return the signed distance from a point, negative inside (m). For a triangulated solid it is a lower bound."""
    offset = point - vec(solid.center)
    if is_sphere(solid):
        return norm(offset) - solid.radius
    if solid.convex != NONE:
        return distance_to_convex(world.convexes, solid.convex, point)
    triangles = world.triangles[solid.triangles[0] : solid.triangles[1]]
    tree = world.facet_trees[solid.nodes[0] : solid.nodes[1]]
    return signed_distance(triangles, tree, fold(offset, solid.angle, solid.folds)) - solid.sag


@compiled
def nearest_surface(world: World, point: Vec) -> tuple[float, Surface]:
    """Return the distance (m) from a point to the nearest fixed obstacle or the boundary, and that surface."""
    min_distance = world.radius - norm(point - world.center)
    nearest = Surface(WORKSPACE_BOUNDARY, 0)
    if len(world.tree) == 0:
        return min_distance, nearest
    guess = world.tree[likely_nearest(world.tree, point)].item
    distance = distance_to_solid(world, world.solids[guess], point)
    if distance < min_distance:
        min_distance, nearest = distance, Surface(OBSTACLE, guess)
    leaf = next_leaf(world.tree, NONE, point, max(min_distance, 0.0))
    while leaf != NONE:
        item = world.tree[leaf].item
        solid = world.solids[item]
        if item != guess and norm(point - vec(solid.center)) - solid.radius - 2 * solid.sag < min_distance:
            distance = distance_to_solid(world, solid, point)
            if distance < min_distance:
                min_distance, nearest = distance, Surface(OBSTACLE, item)
        leaf = next_leaf(world.tree, leaf, point, max(min_distance, 0.0))
    return min_distance, nearest


@compiled
def least_along_chord(near: float, far: float, chord: float, stray: float) -> float:
    """Return a lower bound on the distance to any fixed surface along a path, given the distances at its two ends.

    The path stays within `stray` of a straight segment of length `chord`. Along that segment, the squared distance
    minus the squared length travelled is concave, so the bound's error shrinks with the square of `chord`.
    """
    if near == math.inf:
        return near
    if min(near, far) <= 0 or near + far <= chord:
        return (near + far - chord) / 2 - stray
    if abs(near**2 - far**2) >= chord**2:
        return min(near, far) - stray
    along = (near**2 - far**2 + chord**2) / (2 * chord)
    return math.sqrt(max(near**2 - along**2, 0.0)) - stray


@compiled
def nearest_robot(world: World, positions: Array, robot: int) -> tuple[float, int]:
    """Return the distance from a robot's centre to the nearest other robot's surface (m), and that robot."""
    min_distance, nearest = np.inf, robot
    point = vec(positions[robot])
    for other in range(len(positions)):
        offset = point - vec(positions[other])
        reach = min_distance + world.robot_radii[other]
        if other != robot and reach > 0 and dot(offset, offset) < reach * reach:
            min_distance, nearest = norm(offset) - world.robot_radii[other], other
    return min_distance, nearest


@compiled
def clearance_without_movers(world: World, positions: Array, robot: int) -> tuple[float, Surface]:
    """Return a robot's clearance (m) from the fixed surfaces and the other robots, and the nearest of those."""
    distance, surface = nearest_surface(world, vec(positions[robot]))
    to_robot, other = nearest_robot(world, positions, robot)
    if to_robot < distance:
        distance, surface = to_robot, Surface(ROBOT, other)
    return distance - world.robot_radii[robot], surface


@compiled
def clearance(world: World, positions: Array, robot: int, time: float) -> tuple[float, Surface]:
    """Return one robot's clearance at a time (m), and the nearest surface. `positions` may be the whole state array."""
    gap, surface = clearance_without_movers(world, positions, robot)
    radius = world.robot_radii[robot]
    distance, number = nearest_mover(world.movers, vec(positions[robot]), time, gap + radius)
    return (gap, surface) if number == NONE else (distance - radius, Surface(MOVER, number))
