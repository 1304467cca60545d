"""Recognising the units of a log's times and angles, where its header gives none."""

import math

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array

EPOCH_SECONDS = (9e8, 4e9)
"""Times since 1970 that fall between the years 1998 and 2096 (s)."""
_SHORTEST_INTERVAL_IN_NS = 7.5e5
"""This is shorter than an interval at 1 kHz in nanoseconds, and longer than one at 2 Hz in microseconds."""
_FASTEST_TURN = 15.0
"""No robot on a mission keeps turning faster than this (rad/s)."""
_COURSE_STEP = 0.1
"""The direction of travel is measured over this distance (m), which is longer than a pose's noise."""


def time_unit(stamps: Array) -> str:
    """Return "s", "ms", "us" or "ns": the unit that makes these sorted stamps the times of a robot's log."""
    intervals = np.diff(stamps)
    interval = np.median(intervals[intervals > 0]) if intervals.any() else 0.0
    for unit, seconds in {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}.items():
        if EPOCH_SECONDS[0] < stamps[0] * seconds < EPOCH_SECONDS[1] and interval * seconds < 60:
            return unit
    return "ns" if interval >= _SHORTEST_INTERVAL_IN_NS else "s"


def refuse_yaw_in_degrees(heading: str, times: Array, positions: Array, yaws: Array) -> None:
    """Refuse a column of headings that makes sense only in degrees. Unwrapped radians are accepted."""
    largest = np.abs(yaws).max()
    turn_rates = np.abs(np.diff(yaws) / np.diff(times))
    turns_too_fast = turn_rates.any() and np.median(turn_rates[turn_rates > 0]) > _FASTEST_TURN
    wraps_at_360 = np.any(np.abs(np.abs(np.diff(yaws)) - 360) < 30) and largest <= 360
    if (largest > 2 * math.pi and (turns_too_fast or wraps_at_360)) or _follows_course_in_degrees(positions, yaws):
        raise InputError(
            f"column {heading} seems to be in degrees, since it reaches {largest:.4g} and does not fit the motion as "
            f"radians: name it {heading} [deg], or {heading} [rad] if it is in radians"
        )


def refuse_turn_rate_in_degrees(heading: str, turn_rates: Array) -> None:
    """Refuse a column of commanded turn rates that are far too large to be in rad/s."""
    sizes = np.abs(turn_rates[turn_rates != 0])
    if len(sizes) and np.percentile(sizes, 90) > _FASTEST_TURN:
        raise InputError(
            f"column {heading} seems to be in degrees per second, since it reaches {sizes.max():.4g}: "
            f"name it {heading} [deg/s], or {heading} [rad/s] if it is in radians per second"
        )


def _follows_course_in_degrees(positions: Array, yaws: Array) -> bool:
    """Return whether the robot faces along its path, forwards or backwards, only if `yaws` are read as degrees."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(positions[:, :2], axis=0), axis=1)))
    _, marks = np.unique(travelled // _COURSE_STEP, return_index=True)
    steps = np.diff(positions[marks, :2], axis=0)
    if len(steps) < 3:
        return False
    courses = np.arctan2(steps[:, 1], steps[:, 0])
    middle_yaws = yaws[(marks[:-1] + marks[1:]) // 2]

    def misalignment(headings: Array | float) -> float:
        return float(np.mean(np.sin(headings - courses) ** 2))

    as_degrees = misalignment(np.radians(middle_yaws))
    # Small numbers, read as degrees, all point along +x. That alone is no evidence.
    is_informative = as_degrees < misalignment(0.0) / 2
    return is_informative and as_degrees + 0.002 < misalignment(middle_yaws) / 4
