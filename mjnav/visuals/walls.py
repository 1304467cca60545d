"""An occupancy map cut down to what a picture shows. Walls may grow in it, but never shrink."""

import numpy as np

from mjnav.geometry.occupancy import OccupancyMap, rectangles
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array

_LOST = 0.2
"""Action that spans less than this share of the free space would be lost in a picture of all of it."""


def cells_of(occupancy: OccupancyMap, points: Array) -> Array:
    """Points (count, 2), from metres to cells off the lower left corner."""
    offsets = in_space(points - occupancy.origin[:2])
    return turned(offsets, -occupancy.origin[2])[:, :2] / occupancy.resolution


def cropped(occupancy: OccupancyMap, low: Array, high: Array) -> OccupancyMap:
    """The part between two corners, given in cells. It keeps at least one."""
    size = np.array(occupancy.blocked.shape[::-1])
    low = np.clip(np.floor(low), 0, size - 1).astype(int)
    high = np.clip(np.ceil(high), low + 1, size).astype(int)
    x, y = occupancy.to_world(low[None])[0]
    blocked = occupancy.blocked[low[1] : high[1], low[0] : high[0]]
    return OccupancyMap(blocked, occupancy.resolution, (x, y, occupancy.origin[2]))


def pooled(cells: Array, factor: int) -> Array:
    """Blocks of `factor` cells a side, each true if any of its cells is."""
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], factor), axis=axis)
    return cells


def outlines(occupancy: OccupancyMap, boxes: Array) -> Array:
    """The corners (count, 4, 2), anticlockwise and in metres, of rectangles of cells."""
    return occupancy.to_world(boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)).reshape(-1, 4, 2)


def with_outside(cells: Array, reach: float) -> Array:
    """Rectangles of the true cells, and of all that lies up to `reach` cells beyond the grid."""
    boxes = rectangles(np.pad(cells, 1, constant_values=True)) - 1.0
    return boxes + reach * (boxes > np.tile(cells.shape[::-1], 2)) - reach * (boxes < 0)


def free_outline(occupancy: OccupancyMap, action_size: float) -> Array:
    """Points (count, 2) that a picture must hold to show all the free space; none if the action would be lost."""
    if action_size < _LOST * np.ptp(occupancy.free_corners, axis=0).max():
        return np.empty((0, 2))
    rows = np.flatnonzero(~occupancy.blocked.all(axis=1))
    blocked = occupancy.blocked[rows]
    ends = blocked.argmin(axis=1), blocked.shape[1] - blocked[:, ::-1].argmin(axis=1)
    return occupancy.to_world(np.vstack([np.column_stack([end, rows + up]) for end in ends for up in (0, 1)]))
