"""The motion of the people in a recording: when each is present, and where between the recorded rows."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from mjnav.formats.recorded_tracks import RecordedTracks
from mjnav.geometry.motion import MoverGroup, recorded, top_speeds
from mjnav.geometry.vector import in_space
from mjnav.jit import Array

_DEFAULT_RADIUS = 0.25
"""A person's radius (m), unless the scenario or the file gives one."""
_LONG_GAP = 5.0
"""A gap between two rows is long if it exceeds this (s), and also `_GAP_RATIO` times the person's median interval."""
_GAP_RATIO = 10
_STOOD_STILL = 0.5
"""A person who reappears within this distance (m) is taken to have stood there during the gap."""


class Absence(NamedTuple):
    """A period of the recording in which a person may be there, but is not simulated."""

    name: str
    start: float
    end: float
    """Equal to `start` for a single row, which is too little to give a motion."""


class Crowd(NamedTuple):
    """The movers that a recording gives, on the recording's own clock. A long gap splits a person into two movers."""

    group: MoverGroup
    names: tuple[str, ...]
    """The id of each mover."""
    absences: tuple[Absence, ...]
    speeds: Array
    """The mean speed on each piece of `group` (m/s)."""
    top_speed: float
    usual_speed: float
    """The 95th percentile of `speeds` (m/s)."""
    most_at_once: int
    """The largest number of people who are present at the same time."""
    corners: Array
    """(4, 3): the corners of the bounding box of all positions."""


@functools.lru_cache(maxsize=4)
def crowd_of(recording: RecordedTracks, fps: float | None, radius: float | None) -> Crowd:
    """Interpolate a recording. `fps` is used only if it counts frames, and `radius` only if it has no radii."""
    times = recording.timestamps / (fps or 1.0) if recording.is_in_frames else recording.timestamps
    is_gap = _long_gaps(recording, times)
    # A row is joined to the next if both belong to one mover. A mover needs at least two rows.
    is_joined = (np.diff(recording.person_indices) == 0) & ~is_gap
    is_first = np.append(True, ~is_joined)
    is_single = is_first & np.append(~is_joined, True)

    people = recording.person_indices[is_first & ~is_single]
    radii = np.full(len(people), radius or _DEFAULT_RADIUS)
    if recording.radii is not None:
        radii = recording.radii[people]
    movers = np.cumsum(is_first[~is_single]) - 1
    group = recorded(movers, times[~is_single], in_space(recording.positions[~is_single]), radii)

    def absence(first_row: int, last_row: int) -> Absence:
        name = recording.names[recording.person_indices[first_row]]
        return Absence(name, times[first_row], times[last_row])

    absences = [absence(row, row + 1) for row in np.flatnonzero(is_gap).tolist()]
    absences += [absence(row, row) for row in np.flatnonzero(is_single).tolist()]
    distances = np.linalg.norm(np.diff(recording.positions, axis=0), axis=1)
    speeds = distances[is_joined] / np.diff(times)[is_joined]
    limits = zip(recording.positions.min(axis=0), recording.positions.max(axis=0), strict=True)
    return Crowd(
        group=group,
        names=tuple(recording.names[person] for person in people),
        absences=tuple(absences),
        speeds=speeds,
        top_speed=float(top_speeds(group.pieces).max()),
        usual_speed=float(np.quantile(speeds, 0.95)),
        most_at_once=_most_at_once(group),
        corners=in_space(list(itertools.product(*limits))),
    )


def _long_gaps(recording: RecordedTracks, times: Array) -> Array:
    """Return, for each row but the last, whether its person is absent from then until the next row."""
    intervals = np.diff(times)
    distances = np.linalg.norm(np.diff(recording.positions, axis=0), axis=1)
    is_gap = (np.diff(recording.person_indices) == 0) & (intervals > _LONG_GAP) & (distances > _STOOD_STILL)
    for person in np.unique(recording.person_indices[:-1][is_gap]):
        first, end = np.searchsorted(recording.person_indices, [person, person + 1])
        own = slice(first, end - 1)
        is_gap[own] &= intervals[own] > _GAP_RATIO * np.median(intervals[own])
    return is_gap


def _most_at_once(group: MoverGroup) -> int:
    """Return the largest number of movers that are present at the same time."""
    starts = np.sort(group.pieces["start"])
    ended = np.searchsorted(np.sort(group.pieces["end"]), starts, side="right")
    return int((np.arange(1, len(starts) + 1) - ended).max())
