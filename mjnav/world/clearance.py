"""True clearance: the distance from a robot's surface to the nearest obstacle, wall or other robot."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.convex import Convex
from mjnav.geometry.facets import fold, signed_distance
from mjnav.geometry.motion import NO_MOVERS, Movers, nearest_mover
from mjnav.geometry.nearest import Convexes, distance_to_convex, packed
from mjnav.geometry.tree import NODE, NONE, ball_tree, likely_nearest, next_leaf
from mjnav.geometry.vector import Vec, as_vec, dot, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.world.source import SOLID, Source

WALL, OBSTACLE, ROBOT, FLOOR, MOVER = range(5)


class Surface(NamedTuple):
    """What a clearance is measured against."""

    kind: int
    number: int
    """Of a solid in the world, a mover or a robot."""


@by_reference
class World(NamedTuple):
    """Things that a robot can hit, in their true shapes."""

    center: Vec
    radius: float
    robot_radii: Array
    solids: Table
    tree: Table
    triangles: Array
    facet_trees: Table
    convexes: Convexes
    movers: Movers
    """Only a query that takes a time looks at them."""


def build_world(
    center: Sequence[float], radius: float, robot_radii: Sequence[float], sources: Sequence[Source]
) -> World:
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
    return World(
        center=as_vec(center),
        radius=float(radius),
        robot_radii=np.array(robot_radii, float),
        solids=solids,
        tree=ball_tree(solids["center"], solids["radius"] + 2 * solids["sag"]),
        triangles=np.concatenate(triangles),
        facet_trees=np.concatenate(trees),
        convexes=packed(convexes),
        movers=next((source.movers for source in sources if source.movers.most_at_once), NO_MOVERS),
    )


def _rows_of(convexes: Sequence[Convex], first: int) -> Table:
    bounds = np.reshape([shape.bounds for shape in convexes], (-1, 2, 3))
    radii = np.linalg.norm(bounds[:, 1] - bounds[:, 0], axis=1) / 2
    return table(SOLID, len(bounds), center=bounds.mean(axis=1), radius=radii, convex=first + np.arange(len(bounds)))


@compiled
def is_sphere(solid: Row) -> bool:
    return solid.nodes[0] == solid.nodes[1] and solid.convex == NONE


@compiled
def distance_to_solid(world: World, solid: Row, point: Vec) -> float:
    """Negative inside. A faceted shape's distance errs on the side of too little."""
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
    """The distance from a point to the nearest fixed obstacle or the wall, and which that is."""
    least = world.radius - norm(point - world.center)
    nearest = Surface(WALL, 0)
    if len(world.tree) == 0:
        return least, nearest
    guess = world.tree[likely_nearest(world.tree, point)].item
    distance = distance_to_solid(world, world.solids[guess], point)
    if distance < least:
        least, nearest = distance, Surface(OBSTACLE, guess)
    leaf = next_leaf(world.tree, NONE, point, max(least, 0.0))
    while leaf != NONE:
        item = world.tree[leaf].item
        solid = world.solids[item]
        if item != guess and norm(point - vec(solid.center)) - solid.radius - 2 * solid.sag < least:
            distance = distance_to_solid(world, solid, point)
            if distance < least:
                least, nearest = distance, Surface(OBSTACLE, item)
        leaf = next_leaf(world.tree, leaf, point, max(least, 0.0))
    return least, nearest


@compiled
def least_along_chord(near: float, far: float, chord: float, stray: float) -> float:
    """The least distance to any fixed surface along a path, given the distances at its ends.

    The path keeps within `stray` of a chord. Along a chord, squared distance less squared travel is concave,
    which gives a bound that tightens with the square of the chord.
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
    """The distance from a robot's centre to the nearest other robot's surface, and which that is."""
    least, nearest = np.inf, robot
    point = vec(positions[robot])
    for other in range(len(positions)):
        offset = point - vec(positions[other])
        reach = least + world.robot_radii[other]
        if other != robot and reach > 0 and dot(offset, offset) < reach * reach:
            least, nearest = norm(offset) - world.robot_radii[other], other
    return least, nearest


@compiled
def clearance_without_movers(world: World, positions: Array, robot: int) -> tuple[float, Surface]:
    distance, surface = nearest_surface(world, vec(positions[robot]))
    to_robot, other = nearest_robot(world, positions, robot)
    if to_robot < distance:
        distance, surface = to_robot, Surface(ROBOT, other)
    return distance - world.robot_radii[robot], surface


@compiled
def clearance(world: World, positions: Array, robot: int, time: float) -> tuple[float, Surface]:
    """One robot's clearance, and what it is against. `positions` may be a whole state."""
    gap, surface = clearance_without_movers(world, positions, robot)
    radius = world.robot_radii[robot]
    distance, number = nearest_mover(world.movers, vec(positions[robot]), time, gap + radius)
    return (gap, surface) if number == NONE else (distance - radius, Surface(MOVER, number))
