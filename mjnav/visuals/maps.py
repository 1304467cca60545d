"""An occupancy map and a route, as plots and videos draw them.

A large map is simplified for drawing. That may enlarge its walls, but never shrinks them.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from mjnav.geometry.occupancy import OccupancyMap, rectangles
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.scenario.model import Scenario

_MIN_PATH_FRACTION = 0.2
"""A picture shows all the free space only if the paths span at least this fraction of it."""
_MAX_PLOT_CELLS = 700
"""A plot has at most this many cells along a side."""
_MAX_VIDEO_BOXES = 12_000
_WALL_THICKNESS = 0.025
"""The thickness of a raised wall in a video, in display units."""
_SLAB_MARGIN = 12.0
"""How far the slab of blocked space extends beyond the map, in display units."""
_MAX_ISLAND_AREA = 0.1
"""A blocked island up to this area, such as a rack, is raised as a whole. In display units squared."""


@dataclass(frozen=True, eq=False)
class MapWalls:
    """A map's blocked cells as rectangles. An outline is their corners (count, 4, 2), anticlockwise and in metres."""

    occupancy: OccupancyMap

    @property
    def cell_size(self) -> float:
        return self.occupancy.resolution

    @property
    def free_corners(self) -> Array:
        return self.occupancy.free_corners

    def free_boundary(self, path_span: float) -> Array:
        """Return points (count, 2) around all the free space, or none if paths `path_span` across would look tiny."""
        occupancy = self.occupancy
        if path_span < _MIN_PATH_FRACTION * np.ptp(occupancy.free_corners, axis=0).max():
            return np.empty((0, 2))
        rows = np.flatnonzero(~occupancy.blocked.all(axis=1))
        blocked = occupancy.blocked[rows]
        left = blocked.argmin(axis=1)
        right = blocked.shape[1] - blocked[:, ::-1].argmin(axis=1)
        corners = [np.column_stack([end, rows + up]) for end in (left, right) for up in (0, 1)]
        return occupancy.to_world(np.vstack(corners))

    def flat_outline(self, middle: Array, half: float) -> tuple[Array, bool]:
        """Return the outline of the blocked cells in a square of half side `half`, and whether cells were merged."""
        center = _cells_of(self.occupancy, middle[None])[0]
        reach = math.sqrt(2) * half / self.cell_size + 1
        seen = _cropped(self.occupancy, center - reach, center + reach)
        factor = math.ceil(max(seen.blocked.shape) / _MAX_PLOT_CELLS)
        boxes = factor * _with_outside(_merged_cells(seen.blocked, factor), (2 * reach + np.abs(center).max()) / factor)
        # The map's edge may cut the last block short.
        beyond = boxes - np.tile(seen.blocked.shape[::-1], 2)
        boxes -= np.where((beyond > 0) & (beyond < factor), beyond, 0)
        return _outlines(seen, boxes), factor > 1

    def raised_outlines(
        self, scale: float, path_points: Array, exact_within: float, *, extends_outside: bool = True
    ) -> tuple[Array, Array]:
        """Return the outlines of the walls that face free space, and of a slab over all else that is blocked.

        `scale` is the metres in a display unit. No cells are merged within `exact_within` metres of `path_points`.
        With `extends_outside`, the slab reaches far beyond the map.
        """
        cell = self.cell_size / scale
        rooms = _cropped(self.occupancy, *self.occupancy.free_extent)
        band = math.ceil(min(_WALL_THICKNESS / cell, 0.05 * max(rooms.blocked.shape)))
        blocked = np.pad(_simplified(rooms, path_points, exact_within), band, constant_values=True)
        # Dilating further and then eroding avoids a groove along a partition that is slightly thicker than two walls.
        grown = scipy.ndimage.maximum_filter(np.pad(~blocked, 3 * band), 6 * band + 1)
        facing = scipy.ndimage.minimum_filter(grown, 4 * band + 1)[3 * band : -3 * band, 3 * band : -3 * band]
        facing = _with_small_holes_filled(facing, _MAX_ISLAND_AREA / cell**2)
        walls = rectangles(blocked & facing) - band
        slab = _with_outside(~facing, _SLAB_MARGIN / cell if extends_outside else 0) - band
        return _outlines(rooms, walls), _outlines(rooms, slab)


def walls_of(scenario: Scenario) -> MapWalls | None:
    """Return the walls of the scenario's occupancy map, or None if it has no map."""
    return MapWalls(scenario.cells) if scenario.cells else None


def waypoints_of(scenario: Scenario) -> Array:
    """Return the route's waypoints (count, dimension). It is empty without a route."""
    route = scenario.robots[0].route
    return np.reshape(route if isinstance(route, tuple) else (), (-1, scenario.dimension))


def _simplified(occupancy: OccupancyMap, path_points: Array, exact_within: float) -> Array:
    """Return the blocked cells. Away from the paths they are merged, if there are too many to render quickly."""
    exact = occupancy.blocked
    rows, columns = (np.arange(size) for size in exact.shape)
    visited = np.zeros_like(exact)
    x, y = _cells_of(occupancy, path_points).astype(int).T
    visited[y.clip(0, len(rows) - 1), x.clip(0, len(columns) - 1)] = True
    reach = math.ceil(exact_within / occupancy.resolution)
    blocked = exact
    for factor in (2, 4, 8, 16):
        if len(rectangles(blocked)) <= _MAX_VIDEO_BOXES:
            break
        near = scipy.ndimage.maximum_filter(visited, 2 * (reach + factor) + 1)
        blocked = np.where(near, exact, _merged_cells(exact, factor)[np.ix_(rows // factor, columns // factor)])
    return blocked


def _cells_of(occupancy: OccupancyMap, points: Array) -> Array:
    """Convert points (count, 2) from metres to cells, counted from the map's lower left corner."""
    offsets = in_space(points - occupancy.origin[:2])
    return turned(offsets, -occupancy.origin[2])[:, :2] / occupancy.resolution


def _cropped(occupancy: OccupancyMap, low: Array, high: Array) -> OccupancyMap:
    """Return the part of a map between two corners, which are given in cells. It has at least one cell."""
    size = np.array(occupancy.blocked.shape[::-1])
    low = np.clip(np.floor(low), 0, size - 1).astype(int)
    high = np.clip(np.ceil(high), low + 1, size).astype(int)
    x, y = occupancy.to_world(low[None])[0]
    blocked = occupancy.blocked[low[1] : high[1], low[0] : high[0]]
    return OccupancyMap(blocked, occupancy.resolution, (x, y, occupancy.origin[2]))


def _merged_cells(cells: Array, factor: int) -> Array:
    """Return blocks of `factor` cells a side, each true if any of its cells is."""
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], factor), axis=axis)
    return cells


def _outlines(occupancy: OccupancyMap, boxes: Array) -> Array:
    """Return the corners (count, 4, 2), anticlockwise and in metres, of rectangles of cells."""
    return occupancy.to_world(boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)).reshape(-1, 4, 2)


def _with_outside(cells: Array, reach: float) -> Array:
    """Return rectangles of the true cells, and of all that lies up to `reach` cells beyond the grid."""
    boxes = rectangles(np.pad(cells, 1, constant_values=True)) - 1.0
    is_past_the_end = boxes > np.tile(cells.shape[::-1], 2)
    return boxes + reach * is_past_the_end - reach * (boxes < 0)


def _with_small_holes_filled(cells: Array, largest: float) -> Array:
    """Return the cells, with every enclosed false region of up to `largest` cells set to true."""
    holes = scipy.ndimage.label(np.pad(~cells, 1, constant_values=True))[0]
    small = np.bincount(holes.ravel()) <= largest
    small[holes[0, 0]] = False  # the outside
    return cells | small[holes[1:-1, 1:-1]]
