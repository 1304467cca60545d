"""A map made from lidar scans. It keeps one returned point in each cell of an unbounded grid."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array, compiled
from mjnav.sensing.lidar import Lidar

_ROW_STRIDE = 1 << 32
"""Packs a cell's two indices into one number."""
_SPACING_TOLERANCE = 0.05
"""Beams are evenly spaced if the gaps between them differ by less than this fraction."""


class Scan(NamedTuple):
    """One scan, with the measured pose at which it was taken."""

    time: float
    position: Array
    heading: float
    ranges: Array
    """The ranges (m), with +inf for no return. A beam that is NaN or not positive neither adds nor erases a point."""
    angles: Array | None = None
    """The beams' angles from the heading (rad), if they differ from those of the `[lidar]` table."""


def scan_returns(lidar: Lidar, scan: Scan) -> Array:
    """Return the points (count, 2) that a scan's beams hit, going by the measured pose."""
    has_return = (scan.ranges > 0) & (scan.ranges < np.inf)
    angles = scan.heading + (lidar.angles if scan.angles is None else scan.angles)[has_return]
    origin = lidar.origin(scan.position, scan.heading)
    return origin + scan.ranges[has_return, None] * np.column_stack([np.cos(angles), np.sin(angles)])


class ScanMap:
    """One robot's map. Its arrays are replaced and never modified, so an earlier tick's arrays stay valid."""

    def __init__(self, lidar: Lidar, origin: Array, cell: float, position_noise: float) -> None:
        self.points = np.empty((0, 2))
        self.first_seen = np.empty(0)
        """The time at which each point was added (s)."""
        self._lidar = lidar
        self._angles = lidar.angles
        self._origin = origin
        self._cell = cell
        self._range_tolerance = cell / 2 + lidar.noise + 2 * position_noise
        self._cells = np.empty(0, np.int64)
        """Each point's cell, in ascending order."""

    def seen_through(self, scan: Scan) -> Array:
        """Return a mask of the points that this scan shows to be gone."""
        is_gone = np.zeros(len(self.points), bool)
        fan = self._fan_of(scan)
        if fan:
            ranges = np.where(scan.ranges > 0, scan.ranges, 0.0)  # An invalid beam has passed through nothing.
            origin = self._lidar.origin(scan.position, scan.heading)
            _mark_seen_through(self.points, origin, fan, ranges, self._cell, self._range_tolerance, is_gone)
        return is_gone

    def _fan_of(self, scan: Scan) -> "_BeamFan | None":
        """Describe a scan's beams, or return None if they are unevenly spaced. Such a scan erases nothing."""
        lidar = self._lidar
        first = self._angles[0]
        spacing = lidar.beam_spacing
        is_full_circle = lidar.is_full_circle
        if scan.angles is not None:
            steps = np.diff(scan.angles)
            if not len(steps) or np.ptp(steps) >= _SPACING_TOLERANCE * steps.mean():
                return None
            first = scan.angles[0]
            spacing = float(steps.mean())
            is_full_circle = (len(scan.angles) + 0.5) * spacing >= math.tau
        return _BeamFan(scan.heading + float(first), spacing, lidar.min_range, lidar.range, is_full_circle)

    def forget(self, mask: Array) -> None:
        """Remove the points that a mask selects."""
        self.points = self.points[~mask]
        self.first_seen = self.first_seen[~mask]
        self._cells = self._cells[~mask]

    def add(self, scan: Scan) -> Array:
        """Add each return that falls in an empty cell. Returns the new points."""
        hits = scan_returns(self._lidar, scan)
        indices = ((hits - self._origin) // self._cell).astype(np.int64)
        cells, first_hits = np.unique(indices @ [_ROW_STRIDE, 1], return_index=True)
        is_new = self._cells.searchsorted(cells) == self._cells.searchsorted(cells, side="right")
        new_points = hits[first_hits[is_new]]
        if len(new_points):
            all_cells = np.concatenate([self._cells, cells[is_new]])
            order = all_cells.argsort(kind="stable")  # This kind merges two sorted parts in linear time.
            self._cells = all_cells[order]
            self.points = np.concatenate([self.points, new_points]).take(order, axis=0)
            self.first_seen = np.concatenate([self.first_seen, np.full(len(new_points), scan.time)])[order]
        return new_points


class _BeamFan(NamedTuple):
    first_angle: float
    spacing: float
    min_range: float
    range: float
    is_full_circle: bool


@compiled
def _mark_seen_through(
    points: Array, position: Array, fan: _BeamFan, ranges: Array, width: float, tolerance: float, is_gone: Array
) -> None:
    """A point is gone if the beams on both sides of it went further, and one of them passed within `width` of it.

    Clearing every cell that a beam crosses would also erase a wall that the beam only grazes.
    """
    for index in range(len(points)):
        x = points[index, 0] - position[0]
        y = points[index, 1] - position[1]
        distance = math.sqrt(x * x + y * y)
        if distance + tolerance >= fan.range or distance < fan.min_range:
            continue
        beam = (math.atan2(y, x) - fan.first_angle) % math.tau / fan.spacing
        right = int(beam)
        if right + 1 >= len(ranges) and not fan.is_full_circle:
            continue
        missed_by = distance * fan.spacing * min(beam - right, right + 1 - beam)
        reached = min(ranges[right % len(ranges)], ranges[(right + 1) % len(ranges)])
        is_gone[index] = missed_by <= width and reached > distance + tolerance
