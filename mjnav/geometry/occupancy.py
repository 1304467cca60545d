"""An occupancy map: its exact walls, for measuring clearance, and discs that cover them, for the law."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mjnav.geometry.facets import Facets, wall_facets
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array

_MAX_DISCS = 1_000_000
_MAX_SPLIT = 8
_DISC_RADIUS = 1.01 / math.sqrt(2)
"""The radius that covers a unit square, with a little overlap at its corners."""


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Square cells, of which `blocked[j, i]` is the i-th from the left and the j-th from the bottom.

    Everything outside the map is blocked too.
    """

    blocked: Array = field(repr=False)
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """x, y and yaw, in radians, of the lower left corner."""
    unknown: Array | None = field(default=None, repr=False)
    """The cells that were never explored, blocked or not. None if the map's source keeps no record of them."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """Warnings about how the map's file was interpreted."""

    def with_unknown(self, *, blocked: bool) -> "OccupancyMap":
        """Return the map with its unknown cells all blocked, or all free."""
        if self.unknown is None:
            return self
        cells = self.blocked | self.unknown if blocked else self.blocked & ~self.unknown
        return self if np.array_equal(cells, self.blocked) else replace(self, blocked=cells)

    @property
    def blocks_unknown(self) -> bool:
        """Whether any unknown cell is blocked."""
        return self.unknown is not None and bool((self.unknown & self.blocked).any())

    @cached_property
    def _key(self) -> tuple[object, ...]:
        cells = hashlib.sha256(np.packbits(self.blocked).tobytes()).digest()
        return cells, self.blocked.shape, self.resolution, self.origin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OccupancyMap) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[object, ...]:
        # Cached properties are not pickled.
        return OccupancyMap, (self.blocked, self.resolution, self.origin, self.unknown, self.notes)

    def to_world(self, cells: ArrayLike) -> Array:
        """Return the world coordinates (m) of points (count, 2) given in cells from the lower left corner."""
        return turned(in_space(cells) * self.resolution, self.origin[2])[:, :2] + self.origin[:2]

    @cached_property
    def free_extent(self) -> tuple[Array, Array]:
        """The low and high corners, in cells, of the box around the free cells."""
        columns, rows = (np.flatnonzero(~self.blocked.all(axis=axis)) for axis in (0, 1))
        return np.array([columns[0], rows[0]]), np.array([columns[-1], rows[-1]]) + 1

    @property
    def free_corners(self) -> Array:
        """(4, 2): the corners of the box around the free cells (m)."""
        (left, bottom), (right, top) = self.free_extent
        return self.to_world(np.array([[left, bottom], [right, bottom], [right, top], [left, top]]))

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """The starts and ends, in cells, of the straight stretches of wall, each with the wall on its left."""
        padded = np.pad(self.blocked, 1, constant_values=True)
        below, above = padded[:-1, 1:-1], padded[1:, 1:-1]
        left, right = padded[1:-1, :-1], padded[1:-1, 1:]
        eastward = _runs(above & ~below)
        westward = _runs(below & ~above)[:, ::-1]
        northward = _runs((left & ~right).T)[..., ::-1]
        southward = _runs((right & ~left).T)[:, ::-1, ::-1]
        edges = np.concatenate([eastward, westward, northward, southward])
        return edges[:, 0], edges[:, 1]

    @property
    def walls(self) -> tuple[Array, Array]:
        """The starts and ends (count, 2) of the straight stretches of wall (m), each with the wall on its left."""
        starts, ends = self._edges
        return self.to_world(starts), self.to_world(ends)

    @cached_property
    def facets(self) -> Facets:
        return wall_facets(*self.walls)

    @cached_property
    def _perimeter(self) -> int:
        return int(np.abs(np.subtract(*self._edges)).sum())

    def _split(self, robot_radius: float) -> int:
        """Return how many discs cover one side of a cell. With coarse cells, one would narrow doors too much."""
        wanted = math.ceil(2 * self.resolution / max(robot_radius, 1e-9))
        return int(max(min(wanted, _MAX_SPLIT, _MAX_DISCS // self._perimeter), 1))

    def cover_depth(self, robot_radius: float) -> float:
        """Return how far the covering discs stand out from the walls (m)."""
        return (_DISC_RADIUS - 0.5) * self.resolution / self._split(robot_radius)

    def cover(self, robot_radius: float) -> tuple[Array, float]:
        """Return the centres (count, 3) and the radius of discs that cover every wall that faces free space."""
        split = self._split(robot_radius)
        starts, ends = self._edges
        along = np.sign(ends - starts)
        counts = np.abs(ends - starts).sum(axis=1) * split
        edge = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(edge)) - np.repeat(counts.cumsum() - counts, counts)
        # The centres, as whole numbers of half a split cell, so that duplicates are exact.
        halves = 2 * split * starts[edge] + (2 * step[:, None] + 1) * along[edge] + along[edge, ::-1] * [-1, 1]
        distinct = np.unique(halves @ [1, 1 << 32], return_index=True)[1]  # A corner's disc occurs twice.
        return in_space(self.to_world(halves[distinct] / (2 * split))), _DISC_RADIUS * self.resolution / split


def _runs(cells: Array) -> Array:
    """Return the two ends (count, 2, 2), as (column, row), of each run of true cells along a row."""
    rows, columns = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return np.column_stack([columns, rows]).reshape(-1, 2, 2)


def rectangles(cells: Array) -> Array:
    """Return a few rectangles (count, 4), as left, bottom, right and top, whose union is the true cells."""
    runs = _runs(cells)
    if not len(runs):
        return np.empty((0, 4), int)
    left, right, row = runs[:, 0, 0], runs[:, 1, 0], runs[:, 0, 1]
    order = np.lexsort((row, right, left))
    left, right, row = left[order], right[order], row[order]
    first = np.flatnonzero(np.r_[True, (np.diff(left) != 0) | (np.diff(right) != 0) | (np.diff(row) != 1)])
    last = np.r_[first[1:], len(row)] - 1
    return np.column_stack([left[first], row[first], right[first], row[last] + 1])
