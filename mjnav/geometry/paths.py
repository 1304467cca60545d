"""Distances between paths, whatever their timing. A path is an array (points, dimension), joined by straight lines."""

import numpy as np
from scipy.spatial import KDTree

from mjnav.jit import Array

_NEIGHBOURS = 4
"""A point is measured to the lines on either side of this many of a path's nearest points."""


def distances_to_path(points: Array, path: Array) -> Array:
    """Return each point's distance from a path. It is never too small, and too large by at most half a line."""
    _, nearest = KDTree(path).query(points, k=list(range(1, min(_NEIGHBOURS, len(path)) + 1)))
    firsts = np.hstack([nearest, np.maximum(nearest - 1, 0)])
    lines = path[np.minimum(firsts + 1, len(path) - 1)] - path[firsts]
    offsets = points[:, None] - path[firsts]
    along = np.sum(offsets * lines, axis=2) / np.maximum(np.sum(lines**2, axis=2), 1e-300)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * lines, axis=2).min(axis=1)


def path_gap(first: Array, second: Array, at_least: float = 0.0) -> float:
    """Return the largest distance from a point of either path to the other path (the Hausdorff distance).

    A gap below `at_least` is returned as `at_least`, which saves most of the work for all but a few of a fleet's paths.
    """
    gap = at_least
    for points, path in ((first, second), (second, first)):
        counterparts = path[np.minimum(np.arange(len(points)), len(path) - 1)]
        upper_bounds = np.linalg.norm(points - counterparts, axis=1)
        is_candidate = upper_bounds > gap
        if is_candidate.any():
            distances = np.minimum(distances_to_path(points[is_candidate], path), upper_bounds[is_candidate])
            gap = max(gap, float(distances.max()))
    return gap


def up_to_nearest(path: Array, point: Array) -> Array:
    """Return the part of a path up to where it is nearest to a point."""
    index = int(np.linalg.norm(path - point, axis=1).argmin())
    ends = []
    for first in {max(index - 1, 0), min(index, max(len(path) - 2, 0))}:
        line = path[min(first + 1, len(path) - 1)] - path[first]
        along = np.clip((point - path[first]) @ line / max(line @ line, 1e-300), 0, 1)
        ends.append((first, path[first] + along * line))
    first, end = min(ends, key=lambda each: np.linalg.norm(each[1] - point))
    return np.vstack([path[: first + 1], end])
