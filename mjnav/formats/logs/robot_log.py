"""A robot's recorded poses and commands, in one form for every file format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy

from mjnav.errors import InputError
from mjnav.jit import Array

MAX_SAMPLES = 2_000_000
"""The most poses that a log may have, and the most commands. At 100 Hz they last five and a half hours."""
MAP_FRAMES = ("map", "world")
"""The names of the frame that a scene's obstacles are taken to be in."""
_GAP_IN_INTERVALS = 3.5
_SHORTEST_GAP = 0.25
"""A gap is longer than this (s), and longer than `_GAP_IN_INTERVALS` times the median interval."""
_LONGEST_BLIND_DRIVE = 1.0
"""Commands to move may come this long (s) before the first pose or after the last, without that being a gap."""
_LONGEST_BLIND_RECORDING = 3.0
"""The same for any message of a bag that has no commands. A recorder takes a moment to find its topics."""
_JUMP_IN_STEPS = 3.0
_SLOWEST_JUMP = 2.0
_SHORTEST_JUMP = 0.1
"""A jump is this much (m) longer than `_JUMP_IN_STEPS` neighbouring steps, and than a step at `_SLOWEST_JUMP` (m/s)."""
_STILL_DISTANCE = 0.01
_STILL_ANGLE = 0.02
"""A robot has not moved if its position stays within `_STILL_DISTANCE` (m), and its heading within this (rad)."""


class LoggedCommands(NamedTuple):
    """The commands that a robot was sent. Each holds until the next."""

    kind: Literal["twist", "force"]
    times: Array
    """(commands,): increasing, on the poses' clock (s). The first may be negative."""
    values: Array
    """(commands, 2): the speed (m/s) and the turn rate (rad/s). Or (commands, 2 or 3): the force (N)."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RobotLog:
    """One robot's log, with at least two poses. Every number in it is finite."""

    name: str
    """The file's name."""
    times: Array
    """(poses,): strictly increasing from 0 (s)."""
    positions: Array
    """(poses, 2), or (poses, 3) if the log has z (m)."""
    attitudes: Array | None = None
    """(poses, 4): unit quaternions, scalar first, with no change of sign. None if the log has no heading."""
    commands: LoggedCommands | None = None
    start_time: float = 0.0
    """The time of the first pose on the log's own clock (s)."""
    frame: str = ""
    """The frame of the poses, if the log names one."""
    body_frame: str = ""
    """The frame on the robot whose poses these are, if the log names one."""
    recorded_beyond: tuple[float, float] = (0.0, 0.0)
    """For how long (s) a bag was recorded before the first pose, and after the last."""
    is_odometry: bool = False
    """Whether the poses are known to be dead reckoning, which drifts and hides slip."""
    notes: tuple[str, ...] = ()
    """Whole sentences on how the file was read. One that needs no action begins with "Note: "."""
    simulated: Mapping[str, Array] = field(default_factory=dict)
    """The other arrays of a run's own `log.csv`, such as "velocity", by name. Each is (poses, columns)."""

    @cached_property
    def headings(self) -> Array | None:
        """(poses,): the direction of the robot's front from +x (rad), unwrapped. None if the log has no heading."""
        if self.attitudes is None:
            return None
        w, x, y, z = self.attitudes.T
        return np.unwrap(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))

    @cached_property
    def interval(self) -> float:
        """The median time between two poses (s)."""
        return float(np.median(np.diff(self.times)))

    @cached_property
    def gaps(self) -> Array:
        """(gaps,): the index of the last pose before each stretch of time in which poses are missing."""
        return np.flatnonzero(np.diff(self.times) > max(_GAP_IN_INTERVALS * self.interval, _SHORTEST_GAP))

    @cached_property
    def end_gaps(self) -> Array:
        """(2,): for how long (s) the robot may have moved before the first pose, and after the last. Each may be 0."""
        if self.commands is None:
            spans = np.array(self.recorded_beyond)
            return spans * (spans > _LONGEST_BLIND_RECORDING)
        moving = self.commands.times[self.commands.values.any(axis=1)]
        spans = np.array([-moving.min(initial=0.0), moving.max(initial=0.0) - self.times[-1]])
        return np.where(spans > _LONGEST_BLIND_DRIVE, spans, 0.0)

    @cached_property
    def jumps(self) -> Array:
        """(jumps,): the index of the last pose before each step that is far longer than its neighbours.

        Such a step is a correction of the robot's localisation, and not motion. No gap is among them.
        """
        intervals = np.diff(self.times)
        steps = np.linalg.norm(np.diff(self.positions, axis=0), axis=1)
        # The third fastest, so that both steps of an outlier stand out, but a pose that is often repeated does not.
        usual_speeds = scipy.ndimage.rank_filter(steps / intervals, -3, size=21, mode="constant")
        longest = np.maximum(_JUMP_IN_STEPS * usual_speeds, _SLOWEST_JUMP) * np.maximum(intervals, self.interval)
        is_jump = (steps > _SHORTEST_JUMP + longest) & (len(steps) > 2)
        return np.setdiff1d(np.flatnonzero(is_jump), self.gaps)

    @property
    def has_moved(self) -> bool:
        """Whether the robot ever changed its position or its heading."""
        has_turned = self.headings is not None and np.ptp(self.headings) > _STILL_ANGLE
        return bool(has_turned or np.ptp(self.positions, axis=0).max() > _STILL_DISTANCE)


def yaw_attitudes(yaws: Array) -> Array:
    """Return the quaternions (poses, 4), scalar first, of level poses with these headings (rad)."""
    halves = np.unwrap(yaws) / 2
    zeros = np.zeros(len(yaws))
    return np.column_stack([np.cos(halves), zeros, zeros, np.sin(halves)])


def unit_attitudes(quaternions: Array, times: Array) -> Array:
    """Return the quaternions normalised, and with no change of sign. The `times` (s) are for the error message."""
    norms = np.linalg.norm(quaternions, axis=1)
    wrong = np.flatnonzero(np.abs(norms - 1) > 0.05)
    if len(wrong):
        raise InputError(
            f"the quaternion at {times[wrong[0]]:.6g} s has the length {norms[wrong[0]]:.3g}, so it is not a rotation: "
            "give unit quaternions, or a column yaw"
        )
    flips = np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0
    signs = np.cumprod(np.append(1, np.where(flips, -1, 1)))
    return quaternions * (signs / norms)[:, None]


def distinct_poses(times: Array, positions: Array) -> Array:
    """Return which poses to keep, as a mask: one for each of the sorted `times` (s). Refuse an unusable log."""
    if np.abs(positions).max(initial=0.0) > 1e8:
        raise InputError(f"a coordinate is {np.abs(positions).max():.3g} m: give positions in the map's frame")
    repeats = np.diff(times) < 1e-9
    distances = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    conflicts = np.flatnonzero(repeats & (distances > _STILL_DISTANCE))
    if len(conflicts):
        raise InputError(
            f"two poses at {times[conflicts[0]]:.6g} s are {distances[conflicts[0]]:.3g} m apart: "
            "give one robot's poses from one source, and write the times with all their digits"
        )
    if np.count_nonzero(~repeats) < 1:
        raise InputError("a log needs poses at two different times at least")
    return np.append(True, ~repeats)


def latest_commands(kind: Literal["twist", "force"], times: Array, values: Array) -> LoggedCommands | None:
    """Return the last command for each of the sorted `times` (s), or None if there are no commands."""
    if not len(times):
        return None
    is_last = np.append(np.diff(times) > 0, True)
    return LoggedCommands(kind, times[is_last], values[is_last])
