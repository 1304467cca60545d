"""An occupancy map: its true walls, for clearance, and a cover of discs, for the law."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mjnav.geometry.facets import Facets, upright
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array

_MOST_DISCS, _FINEST_SPLIT = 1_000_000, 8
_DISC = 1.01 / math.sqrt(2)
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
    """Where the map's file was not taken at its word."""

    def with_unknown(self, *, blocked: bool) -> "OccupancyMap":
        """The map with its unknown cells all blocked, or all free."""
        if self.unknown is None:
            return self
        cells = self.blocked | self.unknown if blocked else self.blocked & ~self.unknown
        return self if np.array_equal(cells, self.blocked) else replace(self, blocked=cells)

    @property
    def blocks_unknown(self) -> bool:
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
        # What is cached is left behind.
        return OccupancyMap, (self.blocked, self.resolution, self.origin, self.unknown, self.notes)

    def to_world(self, cells: ArrayLike) -> Array:
        """Points (count, 2), from cells off the lower left corner to metres."""
        return turned(in_space(cells) * self.resolution, self.origin[2])[:, :2] + self.origin[:2]

    @cached_property
    def free_extent(self) -> tuple[Array, Array]:
        """The low and high corners, in cells, of the box around the free cells."""
        columns, rows = (np.flatnonzero(~self.blocked.all(axis=axis)) for axis in (0, 1))
        return np.array([columns[0], rows[0]]), np.array([columns[-1], rows[-1]]) + 1

    @property
    def free_corners(self) -> Array:
        (left, bottom), (right, top) = self.free_extent
        return self.to_world(np.array([[left, bottom], [right, bottom], [right, top], [left, top]]))

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """The starts and ends, in cells, of the straight stretches of wall, each with the wall on its left."""
        padded = np.pad(self.blocked, 1, constant_values=True)
        below, above, left, right = padded[:-1, 1:-1], padded[1:, 1:-1], padded[1:-1, :-1], padded[1:-1, 1:]
        eastward, westward = _runs(above & ~below), _runs(below & ~above)[:, ::-1]
        northward, southward = _runs((left & ~right).T)[..., ::-1], _runs((right & ~left).T)[:, ::-1, ::-1]
        edges = np.concatenate([eastward, westward, northward, southward])
        return edges[:, 0], edges[:, 1]

    @property
    def walls(self) -> tuple[Array, Array]:
        """The same in metres."""
        starts, ends = self._edges
        return self.to_world(starts), self.to_world(ends)

    @cached_property
    def facets(self) -> Facets:
        return upright(*self.walls)

    @cached_property
    def _perimeter(self) -> int:
        return int(np.abs(np.subtract(*self._edges)).sum())

    def _split(self, robot_radius: float) -> int:
        """Coarse cells are split, or the discs over them would narrow a door by much of the robot's size."""
        wanted = math.ceil(2 * self.resolution / max(robot_radius, 1e-9))
        return int(max(min(wanted, _FINEST_SPLIT, _MOST_DISCS // self._perimeter), 1))

    def cover_depth(self, robot_radius: float) -> float:
        """How far the cover stands out from the walls."""
        return (_DISC - 0.5) * self.resolution / self._split(robot_radius)

    def cover(self, robot_radius: float) -> tuple[Array, float]:
        """The centres (count, 3) and the radius of discs that hide every wall that faces free space."""
        split, (starts, ends) = self._split(robot_radius), self._edges
        along, counts = np.sign(ends - starts), np.abs(ends - starts).sum(axis=1) * split
        edge = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(edge)) - np.repeat(counts.cumsum() - counts, counts)
        halves = 2 * split * starts[edge] + (2 * step[:, None] + 1) * along[edge] + along[edge, ::-1] * [-1, 1]
        distinct = np.unique(halves @ [1, 1 << 32], return_index=True)[1]  # a corner's disc comes up twice
        return in_space(self.to_world(halves[distinct] / (2 * split))), _DISC * self.resolution / split


def _runs(cells: Array) -> Array:
    """The two ends (count, 2, 2), as (column, row), of each run of true cells along a row."""
    rows, columns = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return np.column_stack([columns, rows]).reshape(-1, 2, 2)


def rectangles(cells: Array) -> Array:
    """Few rectangles (count, 4), as left, bottom, right and top, that together are the true cells."""
    runs = _runs(cells)
    if not len(runs):
        return np.empty((0, 4), int)
    left, right, row = runs[:, 0, 0], runs[:, 1, 0], runs[:, 0, 1]
    order = np.lexsort((row, right, left))
    left, right, row = left[order], right[order], row[order]
    first = np.flatnonzero(np.r_[True, (np.diff(left) != 0) | (np.diff(right) != 0) | (np.diff(row) != 1)])
    last = np.r_[first[1:], len(row)] - 1
    return np.column_stack([left[first], row[first], right[first], row[last] + 1])
