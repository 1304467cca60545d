"""Convex polytopes. Each is given as points (count, 3), and is their convex hull."""

import numpy as np
import shapely
from scipy.spatial import ConvexHull, QhullError

from mjnav.jit import Array


def triangles_around(points: Array) -> Array:
    """Return the hull's faces (count, 3 corners, 3), wound so that their normals point out. A flat hull has none."""
    try:
        hull = ConvexHull(points)
    except (QhullError, ValueError):
        return np.empty((0, 3, 3))
    triangles = points[hull.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    outward = np.sum(normals * hull.equations[:, :3], axis=1)
    triangles[outward < 0] = triangles[outward < 0, ::-1]
    return triangles[np.abs(outward) > 1e-14 * np.ptp(points, axis=0).max() ** 2]


def outline_of(points: Array) -> Array:
    """Return the corners (count, 2) of the hull's projection on the xy plane, anticlockwise."""
    return shapely.get_coordinates(shapely.multipoints(points[:, :2]).convex_hull)[:0:-1]


def section(points: Array, axis: int, level: float) -> Array:
    """Return the points where the hull's edges cross the plane at `level` along an axis."""
    triangles = triangles_around(points)
    starts = triangles.reshape(-1, 3)
    ends = np.roll(triangles, 1, axis=1).reshape(-1, 3)
    crosses = (starts[:, axis] < level) & (ends[:, axis] >= level)
    starts = starts[crosses]
    edges = ends[crosses] - starts
    return starts + edges * ((level - starts[:, axis]) / edges[:, axis])[:, None]


def clipped(points: Array, low: Array, high: Array) -> Array:
    """Return points whose hull is the part of this hull inside the box from `low` to `high`."""
    for axis in range(3):
        for side, level in ((1, low[axis]), (-1, high[axis])):
            is_within = side * (points[:, axis] - level) >= 0
            if not is_within.all():
                points = np.vstack([points[is_within], section(points, axis, level)])
    return points
