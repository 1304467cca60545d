"""A map made from scans: one returned point for each cell of a fine grid that has no edge."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array, compiled
from mjnav.world.lidar.keys import Lidar

_COLUMN = 1 << 32


class Scan(NamedTuple):
    """Ranges, with the pose that the robot believed it had."""

    time: float
    position: Array
    heading: float
    ranges: Array


class ScanMap:
    """Its arrays are replaced and never written to, so an earlier tick's stay as they were."""

    def __init__(self, lidar: Lidar, origin: Array, cell: float, position_noise: float) -> None:
        self.points = np.empty((0, 2))
        self.since = np.empty(0)
        """When each point was first returned."""
        self._lidar = lidar
        self._angles = lidar.angles
        self._origin = origin
        self._cell = cell
        self._doubt = cell / 2 + lidar.noise + 2 * position_noise
        self._cells = np.empty(0, np.int64)

    def seen_through(self, scan: Scan) -> Array:
        """Which points this scan shows to be gone."""
        lidar = self._lidar
        gone = np.zeros(len(self.points), bool)
        fan = _Fan(scan.heading + float(self._angles[0]), lidar.spacing, lidar.range, lidar.goes_all_round)
        _mark_seen_through(self.points, scan.position, fan, scan.ranges, self._cell, self._doubt, gone)
        return gone

    def forget(self, which: Array) -> None:
        self.points = self.points[~which]
        self.since = self.since[~which]
        self._cells = self._cells[~which]

    def add(self, scan: Scan) -> Array:
        """Returns the points that are new."""
        returned = np.isfinite(scan.ranges)
        angles = scan.heading + self._angles[returned]
        hits = scan.position + scan.ranges[returned, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        cells, first = np.unique(((hits - self._origin) // self._cell).astype(np.int64) @ [_COLUMN, 1], True)
        places = np.searchsorted(self._cells, cells)
        is_new = places == np.searchsorted(self._cells, cells, side="right")
        fresh = hits[first[is_new]]
        if len(fresh):
            self._cells = np.insert(self._cells, places[is_new], cells[is_new])
            self.points = np.insert(self.points, places[is_new], fresh, axis=0)
            self.since = np.insert(self.since, places[is_new], scan.time)
        return fresh


class _Fan(NamedTuple):
    first_angle: float
    spacing: float
    range: float
    goes_all_round: bool


@compiled
def _mark_seen_through(
    points: Array, position: Array, fan: _Fan, ranges: Array, width: float, doubt: float, gone: Array
) -> None:
    """A point is gone if the beams on both sides of it went further, and one of them passed within `width`.

    Clearing each cell that a beam crosses would also rub out a wall that it only grazes.
    """
    for index in range(len(points)):
        x = points[index, 0] - position[0]
        y = points[index, 1] - position[1]
        distance = math.sqrt(x * x + y * y)
        if distance + doubt >= fan.range:
            continue
        beam = (math.atan2(y, x) - fan.first_angle) % math.tau / fan.spacing
        right = int(beam)
        if right + 1 >= len(ranges) and not fan.goes_all_round:
            continue
        missed_by = distance * fan.spacing * min(beam - right, right + 1 - beam)
        reached = min(ranges[right % len(ranges)], ranges[(right + 1) % len(ranges)])
        gone[index] = missed_by <= width and reached > distance + doubt
