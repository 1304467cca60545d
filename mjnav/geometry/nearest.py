"""The point of a convex shape that is nearest to a moving point, and that nearest point's velocity. Both are exact."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.convex import UNBOUNDED, Convex
from mjnav.geometry.facets import distance_to_triangle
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
    """Convex shapes in the form that compiled code reads.

    Each shape is a *core*, grown by its `rounding`. The core of a sphere, a capsule or a plane is a degenerate or
    unbounded box.
    """

    cores: Table
    tree: Table
    triangles: Array
    facet_trees: Table


class NearestPoint(NamedTuple):
    """The point of a core that is nearest to a query point. A query point inside the core is its own nearest point."""

    point: Vec
    velocity: Vec
    depth: float
    """How far the query point is inside the core (m), if positive. For an ellipsoid it is a lower bound."""


@functools.lru_cache(maxsize=8)
def pack_convexes(shapes: tuple[Convex, ...]) -> Convexes:
    """Return the tables for these shapes."""
    cores = table(_CORE, len(shapes))
    triangles = [np.empty((0, 3, 3))]
    trees = [table(NODE, 0)]
    triangle_count = node_count = 0
    for core, shape in zip(cores, shapes, strict=True):
        _fill_core(shape, core)
        if shape.kind == "mesh":
            faces = triangles_around(np.array(shape.vertices))
            triangles.append(faces)
            trees.append(box_tree(faces.min(axis=1), faces.max(axis=1)))
            core["triangles"] = triangle_count, triangle_count + len(faces)
            core["nodes"] = node_count, node_count + len(trees[-1])
            triangle_count += len(faces)
            node_count += len(trees[-1])
    bounds = np.reshape([shape.bounds for shape in shapes], (-1, 2, 3))
    return Convexes(cores, box_tree(bounds[:, 0], bounds[:, 1]), np.concatenate(triangles), np.concatenate(trees))


def _fill_core(shape: Convex, core: Row) -> None:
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
        core["low"] = -UNBOUNDED
        core["high"] = UNBOUNDED, UNBOUNDED, 0


@compiled
def _on_interval(low: float, high: float, coordinate: float, speed: float) -> tuple[float, float, float]:
    """Return the nearest coordinate in an interval, its rate of change, and the depth inside the interval."""
    depth = min(coordinate - low, high - coordinate)
    return min(max(coordinate, low), high), speed if depth > 0 else 0.0, depth


@compiled
def _on_box(core: Row, p: Vec, v: Vec) -> NearestPoint:
    x, x_speed, x_depth = _on_interval(core.low[0], core.high[0], p.x, v.x)
    y, y_speed, y_depth = _on_interval(core.low[1], core.high[1], p.y, v.y)
    z, z_speed, z_depth = _on_interval(core.low[2], core.high[2], p.z, v.z)
    return NearestPoint(Vec(x, y, z), Vec(x_speed, y_speed, z_speed), min(x_depth, y_depth, z_depth))


@compiled
def _on_cylinder(core: Row, p: Vec, v: Vec) -> NearestPoint:
    z, z_speed, z_depth = _on_interval(core.low[2], core.high[2], p.z, v.z)
    radius = core.high[0]
    radial = math.hypot(p.x, p.y)
    if radial <= radius:
        return NearestPoint(Vec(p.x, p.y, z), Vec(v.x, v.y, z_speed), min(radius - radial, z_depth))
    x = p.x * radius / radial
    y = p.y * radius / radial
    spin = (p.x * v.y - p.y * v.x) / radial**2
    return NearestPoint(Vec(x, y, z), Vec(-spin * y, spin * x, z_speed), 0.0)


@compiled
def _multiply(a: Vec, b: Vec) -> Vec:
    """Return the elementwise product."""
    return Vec(a.x * b.x, a.y * b.y, a.z * b.z)


@compiled
def _divide(a: Vec, b: Vec) -> Vec:
    """Return the elementwise quotient."""
    return Vec(a.x / b.x, a.y / b.y, a.z / b.z)


@compiled
def _on_ellipsoid(core: Row, p: Vec, v: Vec) -> NearestPoint:
    """Return the point a^2 p / (a^2 + t), with the t that puts it on the surface, which Newton's method finds."""
    a = vec(core.high)
    level = norm(_divide(p, a))
    if level <= 1:
        return NearestPoint(p, v, (1 - level) * min(a.x, a.y, a.z))
    t = max(a.x * (abs(p.x) - a.x), a.y * (abs(p.y) - a.y), a.z * (abs(p.z) - a.z), 0.0)
    for _ in range(200):
        widened = _multiply(a, a) + Vec(t, t, t)
        unit = _divide(_multiply(a, p), widened)
        slope = dot(unit, _divide(unit, widened))
        step = (dot(unit, unit) - 1) / (2 * slope)
        if step <= 1e-15 * (t + min(a.x, a.y, a.z) ** 2):
            break
        t += step
    unit_rate = _divide(_multiply(a, v), widened)
    t_rate = dot(unit, unit_rate) / slope
    return NearestPoint(_multiply(a, unit), _multiply(a, unit_rate - t_rate * _divide(unit, widened)), 0.0)


@compiled
def _on_edge(start: Vec, end: Vec, p: Vec, v: Vec) -> NearestPoint:
    edge = end - start
    along, speed, _ = _on_interval(0.0, 1.0, dot(p - start, edge) / dot(edge, edge), dot(v, edge) / dot(edge, edge))
    return NearestPoint(start + along * edge, speed * edge, 0.0)


@compiled
def _on_hull(triangles: Array, tree: Table, p: Vec, v: Vec) -> NearestPoint:
    nearest = tree[likely_nearest(tree, p)].item
    distance, height = distance_to_triangle(p, triangles[nearest])
    leaf = next_leaf(tree, NONE, p, distance)
    while leaf != NONE:
        other, other_height = distance_to_triangle(p, triangles[tree[leaf].item])
        if other < distance:
            nearest, distance, height = tree[leaf].item, other, other_height
        leaf = next_leaf(tree, leaf, p, distance)
    corners = triangles[nearest]
    if abs(height) >= distance * (1 - 1e-12):  # The point projects onto the face.
        if height <= 0:
            return NearestPoint(p, v, distance)
        normal = cross(vec(corners[1]) - vec(corners[0]), vec(corners[2]) - vec(corners[0]))
        normal = (1 / norm(normal)) * normal
        return NearestPoint(p - height * normal, v - dot(v, normal) * normal, 0.0)
    closest = _on_edge(vec(corners[2]), vec(corners[0]), p, v)
    for corner in range(2):
        candidate = _on_edge(vec(corners[corner]), vec(corners[corner + 1]), p, v)
        if norm(p - candidate.point) < norm(p - closest.point):
            closest = candidate
    return closest


@compiled
def _to_local(axes: Array, a: Vec) -> Vec:
    return Vec(dot(vec(axes[0]), a), dot(vec(axes[1]), a), dot(vec(axes[2]), a))


@compiled
def _to_world(axes: Array, a: Vec) -> Vec:
    return a.x * vec(axes[0]) + a.y * vec(axes[1]) + a.z * vec(axes[2])


@compiled
def nearest_point(shapes: Convexes, index: int, point: Vec, velocity: Vec) -> NearestPoint:
    """Return the point of one shape's core that is nearest to a moving point, in the world frame."""
    core = shapes.cores[index]
    p = _to_local(core.axes, point - vec(core.position))
    v = _to_local(core.axes, velocity)
    if core.kind == _BOX:
        closest = _on_box(core, p, v)
    elif core.kind == _CYLINDER:
        closest = _on_cylinder(core, p, v)
    elif core.kind == _ELLIPSOID:
        closest = _on_ellipsoid(core, p, v)
    else:
        triangles = shapes.triangles[core.triangles[0] : core.triangles[1]]
        closest = _on_hull(triangles, shapes.facet_trees[core.nodes[0] : core.nodes[1]], p, v)
    # Adding an offset to the query point returns a point inside the core exactly, with no rounding error.
    return NearestPoint(
        point + _to_world(core.axes, closest.point - p), _to_world(core.axes, closest.velocity), closest.depth
    )


@compiled
def distance_to_convex(shapes: Convexes, index: int, point: Vec) -> float:
    """Return the signed distance from a point to one shape (m), which is negative inside."""
    closest = nearest_point(shapes, index, point, ZERO)
    return norm(point - closest.point) - max(closest.depth, 0.0) - shapes.cores[index].rounding


@compiled
def least_distance(shapes: Convexes, points: Array, limit: float) -> float:
    """Return the least distance between any of the points and any of the shapes (m), or `limit` if that is less."""
    for row in points:
        leaf = next_leaf(shapes.tree, NONE, vec(row), max(limit, 0.0))
        while leaf != NONE:
            limit = min(limit, distance_to_convex(shapes, shapes.tree[leaf].item, vec(row)))
            leaf = next_leaf(shapes.tree, leaf, vec(row), max(limit, 0.0))
    return limit
