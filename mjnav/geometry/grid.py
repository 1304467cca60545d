"""A hashed grid, to find a moving point's neighbours. Refilling it takes time linear in the points."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE
from mjnav.jit import Array, by_reference, compiled


@by_reference
class Grid(NamedTuple):
    """A spatial hash of cubic cells, in which each bucket is a linked list of points."""

    reach: float
    """The side of a cell (m). Points that are closer together than this are sure to be found."""
    layers: int
    """How many cells to search above and below a point's own: 0 in 2D, and 1 in 3D."""
    cells: Array
    """(points, 3): each point's cell."""
    first: Array
    """Each bucket's first point, or NONE."""
    following: Array
    """The next point in each point's bucket, or NONE."""
    found: Array
    """The output of `find_neighbours`."""


def empty_grid(points: int, reach: float, dimension: int) -> Grid:
    """Return a grid with room for this many points."""
    buckets = 1 << (4 * points).bit_length()
    cells = np.zeros((points, 3), np.int64)
    first, following, found = (np.zeros(size, np.int64) for size in (buckets, points, points))
    return Grid(float(reach), dimension - 2, cells, first, following, found)


@compiled
def _bucket(grid: Grid, x: int, y: int, z: int) -> int:
    return (x * 73856093 + y * 19349663 + z * 83492791) & (len(grid.first) - 1)


@compiled
def refill(grid: Grid, points: Array) -> None:
    """Sort the rows of `points` into the grid, by their first three columns."""
    grid.first[:] = NONE
    for point in range(len(points)):
        cell = grid.cells[point]
        for axis in range(3):
            scaled = points[point, axis] / grid.reach
            cell[axis] = math.floor(scaled) if abs(scaled) < 1e15 else 0
        bucket = _bucket(grid, cell[0], cell[1], cell[2])
        grid.following[point] = grid.first[bucket]
        grid.first[bucket] = point


@compiled
def find_neighbours(grid: Grid, point: int) -> int:
    """Write the points in the cells around `point` into `grid.found`, and return their number.

    Their order does not depend on distant points.
    """
    count = 0
    home = grid.cells[point]
    if len(grid.cells) == 1:
        return 0
    for x in range(home[0] - 1, home[0] + 2):
        for y in range(home[1] - 1, home[1] + 2):
            for z in range(home[2] - grid.layers, home[2] + grid.layers + 1):
                other = grid.first[_bucket(grid, x, y, z)]
                while other != NONE:
                    cell = grid.cells[other]
                    if other != point and cell[0] == x and cell[1] == y and cell[2] == z:
                        grid.found[count] = other
                        count += 1
                    other = grid.following[other]
    return count
