"""Where rays in the plane first meet an outline of edges, ellipses and stars. Nothing is approximated by facets."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.geometry.convex import UNBOUNDED, Convex
from mjnav.geometry.polytopes import outline_of
from mjnav.geometry.shapes import Ellipsoid, Obstacle, Polygon, Star
from mjnav.geometry.tree import NONE, box_tree, next_crossed
from mjnav.geometry.vector import VECTOR, Vec, cross, dot, in_space, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

_EDGE, _ELLIPSE, _STAR = range(3)
_EDGE_OVERLAP = 1e-11
"""Edges overlap by this much (m), so that no ray slips between two that meet."""
_MAX_MARCHING_STEPS = 100_000

CURVE = np.dtype(
    [
        ("kind", np.int64),
        ("center", *VECTOR),
        ("axis", *VECTOR),  # the curve's own x axis, of unit length
        ("size", np.float64, 2),  # half extents along its own axes; for a star, both are the mean radius
        ("depth", np.float64),  # a star's boundary is at radius * (1 + depth * cos(lobes * angle))
        ("lobes", np.float64),  # for a star only
    ],
    align=True,
)


@by_reference
class Outline(NamedTuple):
    """The planar curves that rays can hit, with a bounding-box tree over them."""

    curves: Table
    tree: Table


def build_outline(parts: Iterable[Table]) -> Outline:
    """Return the outline that consists of these tables of `CURVE` rows."""
    curves = np.concatenate([table(CURVE, 0), *parts])
    abs_axes = np.abs(curves["axis"])
    half_extents = abs_axes * curves["size"][:, :1] + abs_axes[:, [1, 0, 2]] * curves["size"][:, 1:]
    half_extents = half_extents * (1 + np.abs(curves["depth"][:, None])) + 1e3 * _EDGE_OVERLAP
    return Outline(curves, box_tree(curves["center"] - half_extents, curves["center"] + half_extents))


def edges(starts: Array, ends: Array) -> Table:
    """Return the `CURVE` rows of line segments."""
    spans = in_space(ends) - in_space(starts)
    lengths = np.linalg.norm(spans, axis=1, keepdims=True)
    center = in_space(starts) + spans / 2
    return table(CURVE, len(spans), kind=_EDGE, center=center, axis=spans / lengths, size=lengths * [0.5, 0])


def polygon_edges(corners: Array) -> Table:
    """Return the `CURVE` rows of a closed polygon's edges."""
    return edges(corners, np.roll(corners, -1, axis=0))


def discs(centers: ArrayLike, radii: ArrayLike) -> Table:
    """Return the `CURVE` rows of circles."""
    size = np.outer(np.asarray(radii), [1, 1])
    return table(CURVE, len(size), kind=_ELLIPSE, center=in_space(centers), axis=(1, 0, 0), size=size)


def curves_of_shape(shape: Obstacle) -> Table:
    """Return the `CURVE` rows of a planar obstacle."""
    if isinstance(shape, Polygon):
        return polygon_edges(shape.outline() + shape.center)
    if not isinstance(shape, Ellipsoid | Star):
        return discs([shape.center], [shape.radius])
    pose = {"center": in_space([shape.center]), "axis": (math.cos(shape.angle), math.sin(shape.angle), 0)}
    if isinstance(shape, Ellipsoid):
        return table(CURVE, 1, kind=_ELLIPSE, size=shape.semi_axes, **pose)
    return table(CURVE, 1, kind=_STAR, size=shape.radius, depth=shape.depth, lobes=shape.lobes, **pose)


def curves_of_convex(shape: Convex) -> Table:
    """Return the `CURVE` rows of a shape that `Convex.from_above` has returned."""
    if shape.kind in ("sphere", "cylinder"):
        return discs([shape.position], [shape.size[0]])
    if shape.kind == "ellipsoid":
        return table(CURVE, 1, kind=_ELLIPSE, center=shape.position, axis=shape.axes[0], size=shape.size[:2])
    if shape.kind in ("box", "mesh"):
        return polygon_edges(outline_of(shape.corners(np.zeros(3), 0.0)))
    across = np.cross([0, 0, 1], shape.axes[2])
    if shape.kind == "plane":
        return table(CURVE, 1, kind=_EDGE, center=shape.position, axis=across, size=(UNBOUNDED, 0))
    radius, half_length = shape.size  # The only kind left is the capsule.
    ends = shape.position + np.outer([-half_length, half_length], shape.axes[2])
    sides = [edges(ends[:1] + side * across, ends[1:] + side * across) for side in (-radius, radius)]
    return np.concatenate([discs(ends, [radius, radius]), *sides])


@compiled
def _to_edge(curve: Row, start: Vec, direction: Vec) -> float:
    """Return the distance along a ray to an edge, or infinity. The ray is in the curve's own frame."""
    distance = -start.y / direction.y  # For a parallel ray, compiled code gives infinity or NaN: a miss.
    is_hit = distance >= 0 and abs(start.x + distance * direction.x) <= curve.size[0] + _EDGE_OVERLAP
    return distance if is_hit else math.inf


@compiled
def _to_ellipse(curve: Row, start: Vec, direction: Vec) -> float:
    """Return the distance along a ray to an ellipse, or infinity. A ray from inside hits it on the way out."""
    p = Vec(start.x / curve.size[0], start.y / curve.size[1], 0.0)
    d = Vec(direction.x / curve.size[0], direction.y / curve.size[1], 0.0)
    discriminant = dot(d, d) - cross(p, d).z ** 2
    if discriminant < 0:
        return math.inf
    near = (-dot(p, d) - math.sqrt(discriminant)) / dot(d, d)
    far = (-dot(p, d) + math.sqrt(discriminant)) / dot(d, d)
    if near >= 0:
        return near
    return far if far >= 0 else math.inf


@compiled
def _to_star(curve: Row, start: Vec, direction: Vec) -> float:
    """Return the distance along a ray to a star, or infinity.

    Each step is the radial gap divided by a bound on that gap's slope, so it never crosses the boundary.
    """
    radius = curve.size[0]
    depth = abs(curve.depth)
    slope = math.hypot(1, curve.lobes * depth / (1 - depth))
    half_chord_squared = (radius * (1 + depth)) ** 2 - cross(start, direction).z ** 2
    if half_chord_squared < 0:
        return math.inf
    middle = -dot(start, direction)
    distance = max(middle - math.sqrt(half_chord_squared), 0.0)
    for _ in range(_MAX_MARCHING_STEPS):
        if distance > middle + math.sqrt(half_chord_squared):
            return math.inf
        point = start + distance * direction
        gap = norm(point) - radius * (1 + curve.depth * math.cos(curve.lobes * math.atan2(point.y, point.x)))
        if gap < _EDGE_OVERLAP * radius:
            break
        distance += gap / slope
    return distance


@compiled
def _to_curve(curve: Row, origin: Vec, direction: Vec) -> float:
    axis = vec(curve.axis)
    offset = origin - vec(curve.center)
    start = Vec(dot(axis, offset), cross(axis, offset).z, 0.0)
    local_direction = Vec(dot(axis, direction), cross(axis, direction).z, 0.0)
    if curve.kind == _EDGE:
        return _to_edge(curve, start, local_direction)
    if curve.kind == _ELLIPSE:
        return _to_ellipse(curve, start, local_direction)
    return _to_star(curve, start, local_direction)


@compiled
def shorten_rays(outline: Outline, origin: Vec, angles: Array, max_range: float, distances: Array) -> None:
    """Lower each ray's entry in `distances` to where it hits the outline, if that is within `max_range` (m)."""
    last_hit = NONE
    for ray, angle in enumerate(angles):
        direction = Vec(math.cos(angle), math.sin(angle), 0.0)
        length = min(max_range, distances[ray])
        if last_hit != NONE:  # Neighbouring rays mostly hit the same curve, and a shorter ray crosses fewer boxes.
            length = min(length, _to_curve(outline.curves[last_hit], origin, direction))
        leaf = next_crossed(outline.tree, NONE, origin, direction, length)
        while leaf != NONE:
            distance = _to_curve(outline.curves[outline.tree[leaf].item], origin, direction)
            if distance <= length:
                length = distances[ray] = distance
                last_hit = outline.tree[leaf].item
            leaf = next_crossed(outline.tree, leaf, origin, direction, length)
