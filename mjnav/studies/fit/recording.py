"""A log prepared for replay: its gaps are closed up, its commands lie on ticks, and it is cut into windows."""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from mjnav.formats.logs import LoggedCommands, RobotLog
from mjnav.jit import Array
from mjnav.plants.open_loop import OpenLoop

HORIZON = 2.0
"""The length of a window (s). The recorded and the simulated motion are compared within each window."""
SETTLING_TIME = 2.0
"""No window starts this soon after unknown commands (s), since the drive still remembers them."""
_LOWEST_TICK_RATE, _HIGHEST_TICK_RATE = 50.0, 500.0
_HIGHEST_POSE_RATE = 50.0
"""Faster poses are thinned to this rate (Hz)."""
_COMMAND_TIMEOUT = 0.5
"""A robot may stop by itself if a stream of twists falls silent for this long (s)."""


class Windows(NamedTuple):
    """Stretches of a recording, as indices of its poses."""

    starts: Array
    """(windows,)."""
    ends: Array
    """(windows, horizons): the pose that is nearest to each horizon."""

    def at_most(self, count: int) -> "Windows":
        """Return no more than this many of the windows, evenly spaced."""
        stride = math.ceil(len(self.starts) / count)
        return Windows(self.starts[::stride], self.ends[::stride])


@dataclasses.dataclass(frozen=True)
class Recording:
    """One robot's commands and poses, on the clock of a replay that runs through all of them without a pause."""

    rate: float
    """The rate of the ticks (Hz)."""
    commands: Array
    """(ticks, 2 or 3): the twist or the force of each tick."""
    times: Array
    """(poses,): the time of each pose in the replay (s)."""
    log_times: Array
    """(poses,): the same, from the start of the log (s)."""
    poses: Array
    """(poses, columns): x, y and the heading for a wheeled robot, and otherwise the position."""
    is_settled: Array
    """(poses,): whether the commands of the last `SETTLING_TIME` are known."""

    @classmethod
    def of(cls, log: RobotLog, poses: Array) -> Self:
        """Prepare a log that has commands. `poses` has a row for each of the log's times."""
        commands = log.commands
        assert commands
        own_rate = control_rate(log)
        # The log's own command times stay on ticks, or else sampling them would add to the delay.
        rate = min(own_rate * math.ceil(_LOWEST_TICK_RATE / own_rate), _HIGHEST_TICK_RATE)
        stride = math.ceil(0.99 / (_HIGHEST_POSE_RATE * log.interval))
        kept, times, on_ticks, is_settled = [], [], [], []
        ticks_done = 0
        for whole_piece in np.split(np.arange(len(log.times)), log.gaps + 1):
            piece = whole_piece[::stride]
            log_times = log.times[piece]
            tick_times = _tick_times(commands, rate, log_times[0], log_times[-1])
            kept.append(piece)
            times.append(ticks_done / rate + log_times - tick_times[0])
            on_ticks.append(_commands_at(commands, tick_times + 0.5 / rate))
            is_settled.append(log_times >= log_times[0] + SETTLING_TIME - 1e-6)
            ticks_done += len(tick_times)
        indices = np.concatenate(kept)
        is_known = _are_commands_known(commands, log.times[indices])
        return cls(
            rate=rate,
            commands=np.concatenate(on_ticks),
            times=np.concatenate(times),
            log_times=log.times[indices],
            poses=poses[indices],
            is_settled=np.concatenate(is_settled) & is_known,
        )

    @property
    def duration(self) -> float:
        """The length of the replay (s)."""
        return len(self.commands) / self.rate

    @property
    def interval(self) -> float:
        """The median time between two poses (s)."""
        return float(np.median(np.diff(self.times)))

    @property
    def open_loop(self) -> OpenLoop:
        """The input of a replay in MuJoCo."""
        return OpenLoop(self.commands, self.times)

    def until(self, log_time: float) -> Self:
        """Return the part up to a time (s) from the start of the log."""
        poses = slice(np.searchsorted(self.log_times, log_time + 1e-9))
        ticks = math.floor(self.times[poses][-1] * self.rate) + 2
        return dataclasses.replace(
            self,
            commands=self.commands[:ticks],
            times=self.times[poses],
            log_times=self.log_times[poses],
            poses=self.poses[poses],
            is_settled=self.is_settled[poses],
        )

    def windows(self, horizons: Array, *, after: float = 0.0, needs_commands: bool) -> Windows:
        """Return every window that starts from the log time `after` (s), and has only settled poses.

        With `needs_commands`, a window is left out if all its commands are zero.
        """
        ends = np.interp(self.times[:, None] + horizons, self.times, np.arange(len(self.times))).round().astype(int)
        is_whole = self.times + HORIZON <= self.times[-1] + 1e-6
        unsettled_so_far = np.cumsum(~self.is_settled)
        is_usable = is_whole & self.is_settled & (unsettled_so_far[ends[:, -1]] == unsettled_so_far)
        if needs_commands:
            commanded_so_far = np.cumsum(self.commands.any(axis=1))[(self.times * self.rate).astype(int)]
            is_usable &= commanded_so_far[ends[:, -1]] > commanded_so_far
        starts = np.flatnonzero(is_usable & (self.log_times >= after))
        return Windows(starts, ends[starts])

    def delayed_commands(self, delay: float, limit: float = math.inf) -> Array:
        """Return the mean command that arrives during each tick, after a limit on each column and a delay (s)."""
        ticks = np.arange(len(self.commands))
        limited = np.clip(self.commands, -limit, limit)
        return np.column_stack([np.interp(ticks - delay * self.rate, ticks, column) for column in limited.T])

    def integrated(self, rates: Array) -> Array:
        """Return the integral, up to each pose, of quantities (ticks, columns) that are constant during each tick."""
        tick_times = np.arange(len(rates) + 1) / self.rate
        integrals = np.cumsum(np.pad(rates, [(1, 0), (0, 0)]), axis=0) / self.rate
        return np.column_stack([np.interp(self.times, tick_times, column) for column in integrals.T])


def control_rate(log: RobotLog) -> float:
    """Return the rate (Hz) of a log's commands, or of its poses if the commands are logged only when they change."""
    assert log.commands
    intervals = np.diff(log.commands.times)
    interval = np.median(intervals) if _is_stream(log.commands) else log.interval
    return float(f"{1 / interval:.3g}")


def _is_stream(commands: LoggedCommands) -> bool:
    """Return whether the commands are repeated at a steady rate."""
    return len(commands.times) > 1 and np.median(np.diff(commands.times)) < _COMMAND_TIMEOUT / 2


def _tick_times(commands: LoggedCommands, rate: float, start: float, end: float) -> Array:
    """Return the log times (s) of ticks from before `start` to beyond `end`, in phase with the next command."""
    next_command = commands.times[min(int(np.searchsorted(commands.times, start)), len(commands.times) - 1)]
    first = min(next_command - math.ceil((next_command - start) * rate) / rate, start)
    return first + np.arange(math.floor((end - first) * rate) + 2) / rate


def _commands_at(commands: LoggedCommands, times: Array) -> Array:
    """Return the latest command at each time (s). Before the first command it is zero."""
    return np.pad(commands.values, [(1, 0), (0, 0)])[np.searchsorted(commands.times, times)]


def _are_commands_known(commands: LoggedCommands, times: Array) -> Array:
    """Return, for each time (s), whether the robot has been following known commands for the `SETTLING_TIME`."""
    latest = np.searchsorted(commands.times, times + 1e-9) - 1
    is_unknown = latest < 0
    if _is_stream(commands):
        is_unknown |= (times - commands.times[latest] > _COMMAND_TIMEOUT) & commands.values[latest].any(axis=1)
    last_unknown = np.maximum.accumulate(np.where(is_unknown, times, -np.inf))
    return times >= last_unknown + SETTLING_TIME
