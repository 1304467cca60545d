"""The small charts of a video's dashboard, which are drawn as the run goes on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.animation import Trajectory
from mjnav.visuals.video.painting import Painter
from mjnav.visuals.video.timing import VideoTiming

_COLUMNS = 244


class ChartLine(NamedTuple):
    """One curve of a chart."""

    values: Array
    """A value for each of the chart's columns."""
    color: str
    width: float
    """In pixels."""
    last_time: float
    """The simulated time at which its run ended."""


class Chart:
    """Curves against time in a rectangle. `corners` (2, 2) are its lower left and upper right, as `Painter` counts."""

    def __init__(
        self, lines: Sequence[ChartLine], limits: tuple[float, float], corners: Array, timing: VideoTiming
    ) -> None:
        self._lines = lines
        self._limits = limits
        self._corners = corners
        self._times = column_times(timing)

    def points(self, values: Array) -> Array:
        """Return the pixels (columns, 2) of a curve."""
        low, high = self._limits
        (left, bottom), (right, top) = self._corners
        heights = bottom + (top - bottom) * (np.clip(values, low, high) - low) / ((high - low) or 1)
        return np.column_stack([np.linspace(left, right, _COLUMNS), heights])

    def draw(self, painter: Painter, time: float) -> None:
        """Draw each curve up to a simulated time."""
        for line in self._lines:
            count = np.searchsorted(self._times, min(time, line.last_time)) + 1
            painter.line(self.points(line.values)[:count], line.color, line.width)


def column_times(timing: VideoTiming) -> Array:
    """Return the simulated time of each column of a chart."""
    return np.linspace(timing.start, timing.end, _COLUMNS)


def samples_by_column(trajectory: Trajectory, timing: VideoTiming) -> list[int]:
    """Return the logged sample at each column of a chart."""
    return [trajectory.sample(time) for time in column_times(timing)]


def clearance_by_column(trajectory: Trajectory, timing: VideoTiming) -> Array:
    """Return the minimum clearance (m) within each column of a chart, so that no dip is lost."""
    times, clearances = trajectory.clearance_curve
    samples = (np.searchsorted(times, column_times(timing), side="right") - 1).clip(0)
    minimum = np.fmin.reduceat(clearances[: samples[-1] + 1], samples)
    return np.nan_to_num(minimum, posinf=0, neginf=0).clip(0)
