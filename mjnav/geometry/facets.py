"""A shape's boundary as triangles, fine enough to measure clearance against."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.shapes import AnyShape
from mjnav.geometry.tree import NONE, box_tree, likely_nearest, next_leaf
from mjnav.geometry.vector import Vec, cross, dot, in_space, norm, vec
from mjnav.jit import Array, Table, compiled

_MAX_SAG = {2: 5e-5, 3: 3e-4}
"""How far facets may lie from a curved boundary (m), by dimension. It is scaled down for shapes under a metre."""
_MAX_DIVISIONS = {2: 20_000, 3: 400}


class Facets(NamedTuple):
    """A triangulated boundary, with a bounding-box tree over its triangles."""

    triangles: Array
    """(count, 3 corners, 3), wound so that their normals point out."""
    tree: Table
    sag: float
    """A bound on the distance between the triangles and the true boundary (m)."""


def wall_facets(starts: Array, ends: Array, sag: float = 0.0) -> Facets:
    """Return one vertical triangle on each planar edge. The solid must be on each edge's left."""
    starts, ends = in_space(starts), in_space(ends)
    above = ends + np.linalg.norm(ends - starts, axis=1, keepdims=True) * [0, 0, 1]
    return _indexed(np.stack([starts, ends, above], axis=1), sag)


def _indexed(triangles: Array, sag: float) -> Facets:
    return Facets(triangles, box_tree(triangles.min(axis=1), triangles.max(axis=1)), sag)


@functools.lru_cache(maxsize=256)
def facets_of(shape: AnyShape) -> Facets:
    """Return a shape's boundary in its own frame. For a symmetric shape it is only the wedge that `fold` maps into."""
    if not shape.folds:
        corners = shape.outline()
        return wall_facets(corners, np.roll(corners, -1, axis=0))
    dimension = len(shape.center)
    tolerance = _MAX_SAG[dimension] * min(1.0, shape.bounding_radius)
    trial = wedge_grid(shape, 64, 64)
    error_terms = 2 * dimension - 3  # In 3D the sags along both axes and the twist add up.
    divisions = []
    for axis in (0, 1):  # The sag falls with the square of the number of divisions.
        needed = math.ceil(64 * math.sqrt(_sag(trial, axis) * error_terms / tolerance))
        divisions.append(min(needed, _MAX_DIVISIONS[dimension]))
    grid = wedge_grid(shape, max(divisions[0], 2), max(divisions[1], 2))
    if dimension == 2:
        return wall_facets(grid[:-1, 0], grid[1:, 0], _sag(grid, 0))
    twist = np.linalg.norm(np.diff(np.diff(grid, axis=0), axis=1), axis=-1).max() / 4
    return _indexed(triangulated(grid), _sag(grid, 0) + _sag(grid, 1) + float(twist))


def wedge_grid(shape: AnyShape, around: int, up: int) -> Array:
    """Return boundary points (around + 1, up + 1, 3) between two mirror planes, from the equator to the pole."""
    elevation = np.linspace(0, np.pi / 2, up + 1) if len(shape.center) == 3 else np.zeros(1)
    azimuth = np.linspace(0, np.pi / shape.folds, around + 1)
    return shape.surface(*np.meshgrid(azimuth, elevation, indexing="ij"))


def _sag(grid: Array, axis: int) -> float:
    """Return how far the chords along one axis of a grid lie from the curve (m), by second differences."""
    return float(np.linalg.norm(np.diff(grid, 2, axis=axis), axis=-1).max(initial=0) / 8)


def triangulated(grid: Array) -> Array:
    """Return the triangles (count, 3, 3) of a grid over azimuth and elevation, without degenerate ones."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    triangles = np.concatenate([np.stack([a, b, c], -2), np.stack([a, c, d], -2)]).reshape(-1, 3, 3)
    shortest = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=-1).min(axis=1)
    return triangles[shortest > 1e-12 * np.abs(grid).max()]


@compiled
def fold(offset: Vec, angle: float, folds: int) -> Vec:
    """Return an offset from a shape's centre, turned into the shape's own frame and mirrored into its first wedge."""
    if folds == 0:
        return offset
    wedge = math.pi / folds
    azimuth = abs((math.atan2(offset.y, offset.x) - angle + wedge) % (2 * wedge) - wedge)
    radial = math.hypot(offset.x, offset.y)
    return Vec(radial * math.cos(azimuth), radial * math.sin(azimuth), abs(offset.z))


@compiled
def _distance_to_edge(point: Vec, start: Vec, end: Vec) -> float:
    edge = end - start
    along = min(max(dot(point - start, edge) / dot(edge, edge), 0.0), 1.0)
    return norm(point - start - along * edge)


@compiled
def distance_to_triangle(point: Vec, corners: Array) -> tuple[float, float]:
    """Return the distance from a point to a triangle, and the point's signed height above the triangle's plane."""
    a, b, c = vec(corners[0]), vec(corners[1]), vec(corners[2])
    normal = cross(b - a, c - a)
    height = dot(point - a, normal) / norm(normal)
    is_over_face = (
        dot(cross(b - a, point - a), normal) >= 0
        and dot(cross(c - b, point - b), normal) >= 0
        and dot(cross(a - c, point - c), normal) >= 0
    )
    if is_over_face:
        return abs(height), height
    return min(_distance_to_edge(point, a, b), _distance_to_edge(point, b, c), _distance_to_edge(point, c, a)), height


@compiled
def signed_distance(triangles: Array, tree: Table, point: Vec) -> float:
    """Return the distance to the nearest triangle, which is negative behind that triangle.

    At a corner several triangles are equally near. Only the one that faces the point most directly gives the right
    sign.
    """
    distance, height = distance_to_triangle(point, triangles[tree[likely_nearest(tree, point)].item])
    tie = 1e-12 * (1 + norm(point))
    leaf = next_leaf(tree, NONE, point, distance + tie)
    while leaf != NONE:
        other, other_height = distance_to_triangle(point, triangles[tree[leaf].item])
        if other < distance - tie or (other <= distance + tie and abs(other_height) > abs(height)):
            distance, height = other, other_height
        leaf = next_leaf(tree, leaf, point, distance + tie)
    return distance if height >= 0 else -distance
