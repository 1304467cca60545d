"""Small worlds of triangles, and distances to them that share no code with mjnav."""

import numpy as np
import trimesh

from mjnav.formats.world_files import WorldFileContents
from mjnav.geometry.concave import ConcaveMesh


def block(low, high):
    """The twelve triangles of a closed box."""
    return np.array(trimesh.creation.box(bounds=[low, high]).triangles)


def sheet(a, b, c, d):
    return np.array([[a, b, c], [a, c, d]], float)


def level_sheet(half, z):
    return sheet([-half, -half, z], [half, -half, z], [half, half, z], [-half, half, z])


def table(z=0.0):
    """A top from 0.7 to 0.75 m above `z`, on four legs that are 1.9 m apart."""
    legs = [block([x, y, z], [x + 0.05, y + 0.05, z + 0.7]) for x in (-0.5, 0.45) for y in (-1, 0.95)]
    return np.concatenate([block([-0.5, -1, z + 0.7], [0.5, 1, z + 0.75]), *legs])


def contents(*convexes, **meshes):
    return WorldFileContents.of([*convexes, *(ConcaveMesh(name, triangles) for name, triangles in meshes.items())])


def distances_in_space(triangles, points):
    distances = []
    for point in points:
        nearest = trimesh.triangles.closest_point(triangles, np.tile(point, (len(triangles), 1)))
        distances.append(np.linalg.norm(nearest - point, axis=1).min())
    return np.array(distances)


def distances_in_band(triangles, points, low, high):
    """The horizontal distances to the parts of the triangles between two heights."""
    fans = []
    for triangle in triangles:
        polygon = _below(_below(list(triangle), high, 1), low, -1)
        fans += [[polygon[0], polygon[index - 1], polygon[index]] for index in range(2, len(polygon))]
    corners = np.array(fans)[..., :2]
    edges = np.roll(corners, -1, axis=1) - corners
    offsets = points[:, None, None] - corners
    along = (np.sum(offsets * edges, axis=-1) / np.maximum(np.sum(edges**2, axis=-1), 1e-30)).clip(0, 1)
    distances = np.linalg.norm(offsets - along[..., None] * edges, axis=-1).min(axis=2)
    sides = edges[..., 0] * offsets[..., 1] - edges[..., 1] * offsets[..., 0]
    is_inside = (sides > 1e-12).all(axis=2) | (sides < -1e-12).all(axis=2)
    return np.where(is_inside, 0, distances).min(axis=1)


def _below(polygon, level, side):
    """Sutherland and Hodgman's clipping."""
    kept = []
    for start, end in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        depths = side * (level - start[2]), side * (level - end[2])
        if depths[0] >= 0:
            kept.append(start)
        if (depths[0] >= 0) != (depths[1] >= 0):
            kept.append(start + (end - start) * depths[0] / (depths[0] - depths[1]))
    return kept
