"""The outline from above of the part of a shape that lies between two heights."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.convex import IDENTITY_QUATERNION, Convex
from mjnav.geometry.decomposition import convex_polygons, prism, union_of_hulls
from mjnav.geometry.polytopes import triangles_around
from mjnav.jit import Array

_LEAST_HALF_HEIGHT = 0.05
"""Of the prism over an outline (m), so that even a thin wall is something to bounce off."""


class HeightBand(NamedTuple):
    """The heights from `low` to `high` (m), which may be equal or infinite."""

    low: float
    high: float


class OutlineHeights(NamedTuple):
    """The heights above the floor (m) for which a world was reduced to outlines."""

    robot: float
    """Whatever was higher is left out. It is infinite if nothing was."""
    lidar: float
    """It is 0 if there was no lidar with a height."""


class MeshOutline(NamedTuple):
    """A mesh within a band, seen from above."""

    surface: shapely.Geometry
    """The region that its triangles cover."""
    interiors: tuple[shapely.Polygon, ...]
    """The holes in that region which are inside the mesh, such as the middle of a pillar."""

    def filled(self, interiors: list[shapely.Polygon]) -> list[shapely.Geometry]:
        """Return regions that make up the surface and some of its interiors. They are one, unless GEOS loses a part."""
        parts = [*shapely.get_parts(self.surface), *interiors]
        whole = shapely.union_all(parts)
        return [whole] if whole.area > shapely.area(parts).sum() - 1e-9 else parts


def _clipped_points(triangles: Array, band: HeightBand) -> Array:
    """Return points (count, 9, 2) whose hull is the part in the band, for each triangle that reaches into it."""
    heights = triangles[..., 2]
    triangles = triangles[(heights.max(axis=1) >= band.low) & (heights.min(axis=1) <= band.high)]
    heights = triangles[..., 2]
    ends = triangles[:, [1, 2, 0]]
    points = [triangles[..., :2]]
    is_valid = [(heights >= band.low) & (heights <= band.high)]
    for level in band:
        crosses = (heights < level) != (ends[..., 2] < level)
        share = np.divide(level - heights, ends[..., 2] - heights, out=np.zeros_like(heights), where=crosses)
        points.append((triangles + share[..., None] * (ends - triangles))[..., :2])
        is_valid.append(crosses)
    candidates = np.concatenate(points, axis=1)
    valid = np.concatenate(is_valid, axis=1)
    first_valid = candidates[np.arange(len(valid)), valid.argmax(axis=1)]
    return np.where(valid[..., None], candidates, first_valid[:, None])


def mesh_outline(triangles: Array, band: HeightBand) -> MeshOutline | None:
    """Return the outline of the triangles' parts within a band, or None if there are none."""
    points = _clipped_points(triangles, band)
    if not len(points):
        return None
    surface = union_of_hulls(points)
    holes = [shapely.Polygon(ring) for polygon in shapely.get_parts(surface) for ring in polygon.interiors]
    if not holes:
        return MeshOutline(surface, ())
    # A hole may hold an island of the surface, and the island a hole of its own.
    gaps = shapely.get_parts(shapely.union_all(holes).difference(shapely.union_all(shapely.get_parts(surface))))
    gaps = gaps[shapely.area(gaps) > 0]
    lowest = max(band.low, triangles[..., 2].min())
    highest = min(band.high, triangles[..., 2].max())
    probes = shapely.get_coordinates(shapely.point_on_surface(gaps))
    return MeshOutline(surface, tuple(gaps[_winding_numbers(triangles, (lowest + highest) / 2, probes) != 0]))


def _winding_numbers(triangles: Array, level: float, points: Array) -> Array:
    """Return how often the mesh's section at a height winds around each point (count, 2)."""
    ends = triangles[:, [1, 2, 0]]
    is_below = triangles[..., 2] < level
    ends_below = ends[..., 2] < level
    crossings = []
    for crosses in (is_below & ~ends_below, ~is_below & ends_below):  # A cut triangle has one edge of each kind.
        start, edge = triangles[crosses], (ends - triangles)[crosses]
        crossings.append((start + edge * ((level - start[:, 2]) / edge[:, 2])[:, None])[:, :2])
    segments = np.stack(crossings, axis=1)
    far = np.column_stack([np.full(len(points), triangles[..., 0].max() + 1), points[:, 1]])
    rays = shapely.linestrings(np.stack([points, far], axis=1))
    ray, segment = shapely.STRtree(shapely.linestrings(segments)).query(rays, "intersects")
    is_above = (segments[segment, :, 1] > points[ray, 1:]).astype(int)
    return np.bincount(ray, is_above[:, 1] - is_above[:, 0], len(points))


def prisms_over(region: shapely.Geometry) -> list[Convex]:
    """Return unnamed convex shapes, as `Convex.from_above` makes them, whose sections at z = 0 make up a region."""
    pieces = []
    for corners in convex_polygons(region):
        half_height = max(round(float(np.ptp(corners, axis=0).min()) / 2, 4), _LEAST_HALF_HEIGHT)
        pieces.append(prism(corners, half_height))
    return [piece for piece in pieces if piece]


def convex_outline(shape: Convex, band: HeightBand) -> Convex | None:
    """Return `Convex.from_above` of a shape's part within a band, or None if it has none. A plane must be vertical."""
    if shape.kind == "plane":
        return shape.from_above()
    bottom, top = shape.bounds[:, 2]
    if bottom > band.high or top < band.low:
        return None
    if (bottom >= band.low and top <= band.high) or _has_upright_sides(shape):
        return shape.from_above()
    if shape.kind == "sphere" or (shape.kind == "capsule" and shape.is_level):
        return _disc_within(shape, band)
    if shape.kind != "mesh" and _is_widest_within(shape, band):
        return shape.from_above()
    points = _clipped_points(triangles_around(shape.enclosing_points()), band).reshape(1, -1, 2)
    if not points.size:
        return None
    (outline,) = prisms_over(union_of_hulls(points).convex_hull)
    return replace(outline, name=shape.name)


def _has_upright_sides(shape: Convex) -> bool:
    """Return whether a shape has the same section at every height."""
    if shape.kind == "box":
        return bool(np.sum(np.abs(shape.axes[:, 2]) < 1e-9) == 2)
    if shape.kind != "mesh":
        return shape.kind == "cylinder" and shape.is_level
    corners = shape.corners(np.zeros(3), 0.0).round(9)
    bottom, top = (corners[corners[:, 2] == level, :2] for level in (corners[:, 2].min(), corners[:, 2].max()))
    return len(bottom) + len(top) == len(corners) and sorted(bottom.tolist()) == sorted(top.tolist())


def _is_widest_within(shape: Convex, band: HeightBand) -> bool:
    """Return whether a primitive is symmetric about a horizontal plane in the band, where it is then widest."""
    has_vertical_axis = np.abs(shape.axes[:, 2]).max() > 1 - 1e-12
    is_lying = shape.kind in ("capsule", "cylinder") and abs(shape.axes[2, 2]) < 1e-9
    return bool((has_vertical_axis or is_lying) and band.low <= shape.position[2] <= band.high)


def _disc_within(shape: Convex, band: HeightBand) -> Convex | None:
    """Return the outline of a sphere or an upright capsule within a band."""
    x, y, z = shape.position
    half_length = sum(shape.size[1:])
    gap = max(z - half_length - band.high, band.low - z - half_length)
    if gap <= 0:
        return shape.from_above()
    if gap >= shape.size[0]:
        return None
    radius = math.sqrt(shape.size[0] ** 2 - gap**2)
    return Convex(shape.name, "cylinder", (x, y, 0.0), IDENTITY_QUATERNION, (radius, radius))
