"""True clearance: the distance from a robot's surface to the nearest obstacle, wall or other robot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.facets import Facets, facets_of, fold, signed_distance
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import Obstacle, Sphere
from mjnav.geometry.tree import NODE, NONE, ball_tree, likely_nearest, next_leaf
from mjnav.geometry.vector import VECTOR, Vec, as_vec, dot, in_space, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

WALL = -1
"""What a clearance is against: WALL, a body's index, or a robot's index plus the number of bodies."""

_EVERYWHERE = 1e13
"""The radius of a map, whose outside is blocked too."""

BODY = np.dtype(
    [
        ("center", *VECTOR),
        ("radius", np.float64),  # of a sphere, or of the sphere around a shape
        ("angle", np.float64),
        ("folds", np.int64),
        ("sag", np.float64),
        ("triangles", np.int64, 2),  # a range of World.triangles; empty for a sphere
        ("nodes", np.int64, 2),  # a range of World.facet_trees
    ],
    align=True,
)


@by_reference
class World(NamedTuple):
    """Everything that a robot can hit, in its true shape."""

    center: Vec
    radius: float
    robot_radii: Array
    bodies: Table
    has_map: bool
    """Then the last body is the map."""
    tree: Table
    triangles: Array
    facet_trees: Table


def build_world(
    center: Sequence[float],
    radius: float,
    robot_radii: Sequence[float],
    obstacles: Sequence[Obstacle],
    occupancy: OccupancyMap | None = None,
) -> World:
    bodies = table(BODY, len(obstacles) + bool(occupancy), radius=_EVERYWHERE)
    bodies["center"][: len(obstacles)] = in_space([obstacle.center for obstacle in obstacles])
    bodies["radius"][: len(obstacles)] = [obstacle.bounding_radius for obstacle in obstacles]
    faceted: dict[int, Facets] = {}
    for index, shape in enumerate(obstacles):
        if not isinstance(shape, Sphere):
            faceted[index], bodies["angle"][index], bodies["folds"][index] = facets_of(shape), shape.angle, shape.folds
    if occupancy:
        faceted[len(obstacles)] = occupancy.facets
    triangles = nodes = 0
    for index, facets in faceted.items():
        bodies["sag"][index] = facets.sag
        bodies["triangles"][index] = triangles, (triangles := triangles + len(facets.triangles))
        bodies["nodes"][index] = nodes, (nodes := nodes + len(facets.tree))
    return World(
        as_vec(center),
        float(radius),
        np.array(robot_radii, float),
        bodies,
        occupancy is not None,
        ball_tree(bodies["center"], bodies["radius"] + 2 * bodies["sag"]),
        np.concatenate([np.empty((0, 3, 3)), *(facets.triangles for facets in faceted.values())]),
        np.concatenate([table(NODE, 0), *(facets.tree for facets in faceted.values())]),
    )


@compiled
def distance_to_body(world: World, body: Row, point: Vec) -> float:
    """Negative inside. A faceted shape's distance errs on the side of too little."""
    offset = point - vec(body.center)
    if body.nodes[0] == body.nodes[1]:
        return norm(offset) - body.radius
    triangles = world.triangles[body.triangles[0] : body.triangles[1]]
    tree = world.facet_trees[body.nodes[0] : body.nodes[1]]
    return signed_distance(triangles, tree, fold(offset, body.angle, body.folds)) - body.sag


@compiled
def nearest_surface(world: World, point: Vec) -> tuple[float, int]:
    """The distance from a point to the nearest obstacle or the wall, and which that is."""
    least, against = world.radius - norm(point - world.center), WALL
    if len(world.tree) == 0:
        return least, against
    guess = world.tree[likely_nearest(world.tree, point)].item
    distance = distance_to_body(world, world.bodies[guess], point)
    if distance < least:
        least, against = distance, guess
    leaf = next_leaf(world.tree, NONE, point, max(least, 0.0))
    while leaf != NONE:
        item = world.tree[leaf].item
        body = world.bodies[item]
        if item != guess and norm(point - vec(body.center)) - body.radius - 2 * body.sag < least:
            distance = distance_to_body(world, body, point)
            if distance < least:
                least, against = distance, item
        leaf = next_leaf(world.tree, leaf, point, max(least, 0.0))
    return least, against


@compiled
def nearest_robot(world: World, positions: Array, robot: int) -> tuple[float, int]:
    """The distance from a robot's centre to the nearest other robot's surface, and which that is."""
    least, nearest = np.inf, robot
    point = vec(positions[robot])
    for other in range(len(positions)):
        offset, reach = point - vec(positions[other]), least + world.robot_radii[other]
        if other != robot and reach > 0 and dot(offset, offset) < reach * reach:
            least, nearest = norm(offset) - world.robot_radii[other], other
    return least, nearest


@compiled
def clearance(world: World, positions: Array, robot: int) -> tuple[float, int]:
    """One robot's clearance, and what it is against. `positions` may be a whole state."""
    distance, against = nearest_surface(world, vec(positions[robot]))
    to_robot, other = nearest_robot(world, positions, robot)
    if to_robot < distance:
        distance, against = to_robot, len(world.bodies) + other
    return distance - world.robot_radii[robot], against


def name_of(world: World, against: int) -> str:
    if against == WALL:
        return "the wall"
    obstacles = len(world.bodies)
    if world.has_map and against == obstacles - 1:
        return "the map's walls"
    return f"obstacle {against}" if against < obstacles else f"robot {against - obstacles}"
