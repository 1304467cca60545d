"""The nearest point of a convex shape, and how it slides as the query point moves. Both are exact."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.convex import ENDLESS, Convex
from mjnav.geometry.facets import to_triangle
from mjnav.geometry.polytopes import triangles_around
from mjnav.geometry.tree import NODE, NONE, box_tree, likely_nearest, next_leaf
from mjnav.geometry.vector import VECTOR, ZERO, Vec, cross, dot, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

_BOX, _CYLINDER, _ELLIPSOID, _HULL = range(4)

_CORE = np.dtype(
    [
        ("kind", np.int64),
        ("position", *VECTOR),
        ("axes", np.float64, (3, 3)),
        ("low", *VECTOR),  # with `high`, the box around it in its own frame
        ("high", *VECTOR),
        ("rounding", np.float64),
        ("triangles", np.int64, 2),  # a range of Convexes.triangles
        ("nodes", np.int64, 2),  # a range of Convexes.facet_trees
    ],
    align=True,
)


@by_reference
class Convexes(NamedTuple):
    """Each shape is a core, grown by its `rounding`. The core of a sphere, a capsule or a plane is a box."""

    cores: Table
    tree: Table
    triangles: Array
    facet_trees: Table


class Foot(NamedTuple):
    """The point of a core that is nearest to a moving one. Inside the core, that is the moving point itself."""

    point: Vec
    velocity: Vec
    depth: float
    """Positive inside. In an ellipsoid it is a lower bound."""


@functools.lru_cache(maxsize=8)
def packed(shapes: tuple[Convex, ...]) -> Convexes:
    cores = table(_CORE, len(shapes))
    triangles = [np.empty((0, 3, 3))]
    trees = [table(NODE, 0)]
    triangle_count = node_count = 0
    for core, shape in zip(cores, shapes, strict=True):
        _describe(shape, core)
        if shape.kind == "mesh":
            triangles.append(faces := triangles_around(np.array(shape.vertices)))
            trees.append(box_tree(faces.min(axis=1), faces.max(axis=1)))
            core["triangles"] = triangle_count, triangle_count + len(faces)
            core["nodes"] = node_count, node_count + len(trees[-1])
            triangle_count += len(faces)
            node_count += len(trees[-1])
    bounds = np.reshape([shape.bounds for shape in shapes], (-1, 2, 3))
    return Convexes(cores, box_tree(bounds[:, 0], bounds[:, 1]), np.concatenate(triangles), np.concatenate(trees))


def _describe(shape: Convex, core: Row) -> None:
    core["position"] = shape.position
    core["axes"] = shape.axes
    core["kind"] = {"cylinder": _CYLINDER, "ellipsoid": _ELLIPSOID, "mesh": _HULL}.get(shape.kind, _BOX)
    if shape.kind in ("box", "ellipsoid"):
        core["high"] = shape.size
    elif shape.kind == "cylinder":
        core["high"] = shape.size[0], *shape.size
    elif shape.kind in ("sphere", "capsule"):
        core["rounding"] = shape.size[0]
        core["high"][2] = sum(shape.size[1:])
    core["low"] = -core["high"]
    if shape.kind == "plane":
        core["low"] = -ENDLESS
        core["high"] = ENDLESS, ENDLESS, 0


@compiled
def _between(low: float, high: float, place: float, speed: float) -> tuple[float, float, float]:
    """A foot along one axis."""
    depth = min(place - low, high - place)
    return min(max(place, low), high), speed if depth > 0 else 0.0, depth


@compiled
def _on_box(core: Row, p: Vec, v: Vec) -> Foot:
    x, x_speed, x_depth = _between(core.low[0], core.high[0], p.x, v.x)
    y, y_speed, y_depth = _between(core.low[1], core.high[1], p.y, v.y)
    z, z_speed, z_depth = _between(core.low[2], core.high[2], p.z, v.z)
    return Foot(Vec(x, y, z), Vec(x_speed, y_speed, z_speed), min(x_depth, y_depth, z_depth))


@compiled
def _on_cylinder(core: Row, p: Vec, v: Vec) -> Foot:
    z, z_speed, z_depth = _between(core.low[2], core.high[2], p.z, v.z)
    radius = core.high[0]
    out = math.hypot(p.x, p.y)
    if out <= radius:
        return Foot(Vec(p.x, p.y, z), Vec(v.x, v.y, z_speed), min(radius - out, z_depth))
    x = p.x * radius / out
    y = p.y * radius / out
    spin = (p.x * v.y - p.y * v.x) / out**2
    return Foot(Vec(x, y, z), Vec(-spin * y, spin * x, z_speed), 0.0)


@compiled
def _times(a: Vec, b: Vec) -> Vec:
    return Vec(a.x * b.x, a.y * b.y, a.z * b.z)


@compiled
def _over(a: Vec, b: Vec) -> Vec:
    return Vec(a.x / b.x, a.y / b.y, a.z / b.z)


@compiled
def _on_ellipsoid(core: Row, p: Vec, v: Vec) -> Foot:
    """The foot is a^2 p / (a^2 + t), for the t that puts it on the surface. Newton's method climbs to that t."""
    a = vec(core.high)
    level = norm(_over(p, a))
    if level <= 1:
        return Foot(p, v, (1 - level) * min(a.x, a.y, a.z))
    t = max(a.x * (abs(p.x) - a.x), a.y * (abs(p.y) - a.y), a.z * (abs(p.z) - a.z), 0.0)
    for _ in range(200):
        widened = _times(a, a) + Vec(t, t, t)
        unit = _over(_times(a, p), widened)
        slope = dot(unit, _over(unit, widened))
        step = (dot(unit, unit) - 1) / (2 * slope)
        if step <= 1e-15 * (t + min(a.x, a.y, a.z) ** 2):
            break
        t += step
    unit_rate = _over(_times(a, v), widened)
    t_rate = dot(unit, unit_rate) / slope
    return Foot(_times(a, unit), _times(a, unit_rate - t_rate * _over(unit, widened)), 0.0)


@compiled
def _on_edge(start: Vec, end: Vec, p: Vec, v: Vec) -> Foot:
    edge = end - start
    along, speed, _ = _between(0.0, 1.0, dot(p - start, edge) / dot(edge, edge), dot(v, edge) / dot(edge, edge))
    return Foot(start + along * edge, speed * edge, 0.0)


@compiled
def _on_hull(triangles: Array, tree: Table, p: Vec, v: Vec) -> Foot:
    nearest = tree[likely_nearest(tree, p)].item
    distance, height = to_triangle(p, triangles[nearest])
    leaf = next_leaf(tree, NONE, p, distance)
    while leaf != NONE:
        other, other_height = to_triangle(p, triangles[tree[leaf].item])
        if other < distance:
            nearest, distance, height = tree[leaf].item, other, other_height
        leaf = next_leaf(tree, leaf, p, distance)
    corners = triangles[nearest]
    if abs(height) >= distance * (1 - 1e-12):  # it is over the face
        if height <= 0:
            return Foot(p, v, distance)
        normal = cross(vec(corners[1]) - vec(corners[0]), vec(corners[2]) - vec(corners[0]))
        normal = (1 / norm(normal)) * normal
        return Foot(p - height * normal, v - dot(v, normal) * normal, 0.0)
    foot = _on_edge(vec(corners[2]), vec(corners[0]), p, v)
    for corner in range(2):
        rival = _on_edge(vec(corners[corner]), vec(corners[corner + 1]), p, v)
        if norm(p - rival.point) < norm(p - foot.point):
            foot = rival
    return foot


@compiled
def _along(axes: Array, a: Vec) -> Vec:
    return Vec(dot(vec(axes[0]), a), dot(vec(axes[1]), a), dot(vec(axes[2]), a))


@compiled
def _combined(axes: Array, a: Vec) -> Vec:
    return a.x * vec(axes[0]) + a.y * vec(axes[1]) + a.z * vec(axes[2])


@compiled
def foot_on(shapes: Convexes, index: int, point: Vec, velocity: Vec) -> Foot:
    core = shapes.cores[index]
    p = _along(core.axes, point - vec(core.position))
    v = _along(core.axes, velocity)
    if core.kind == _BOX:
        foot = _on_box(core, p, v)
    elif core.kind == _CYLINDER:
        foot = _on_cylinder(core, p, v)
    elif core.kind == _ELLIPSOID:
        foot = _on_ellipsoid(core, p, v)
    else:
        triangles = shapes.triangles[core.triangles[0] : core.triangles[1]]
        foot = _on_hull(triangles, shapes.facet_trees[core.nodes[0] : core.nodes[1]], p, v)
    # As a step from the point, so that one inside is exactly its own foot.
    return Foot(point + _combined(core.axes, foot.point - p), _combined(core.axes, foot.velocity), foot.depth)


@compiled
def distance_to_convex(shapes: Convexes, index: int, point: Vec) -> float:
    """Negative inside."""
    foot = foot_on(shapes, index, point, ZERO)
    return norm(point - foot.point) - max(foot.depth, 0.0) - shapes.cores[index].rounding


@compiled
def least_distance(shapes: Convexes, points: Array, limit: float) -> float:
    """Between any of the points and any of the shapes, or `limit` if that is less."""
    for row in points:
        leaf = next_leaf(shapes.tree, NONE, vec(row), max(limit, 0.0))
        while leaf != NONE:
            limit = min(limit, distance_to_convex(shapes, shapes.tree[leaf].item, vec(row)))
            leaf = next_leaf(shapes.tree, leaf, vec(row), max(limit, 0.0))
    return limit
