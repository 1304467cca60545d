"""What every guard has in common: how a tick calls it, and the log of its corrections."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, closure
from mjnav.law.control import COMMAND
from mjnav.planning.navigator import LocalView
from mjnav.sensing.scan_map import Scan

ACTIVE_CHANNEL = "guard_active"
CORRECTION_CHANNEL = "guard_correction"
SPEED_CHANNEL = "guard_speed"


class BodyGuard(NamedTuple):
    """The guard of one kind of body, for one run."""

    check: Closure
    """A function from `guard_closure`."""
    memory: tuple[Array, ...] = ()
    """The arrays among its tables that change from tick to tick. A snapshot copies them."""
    take_scan: Callable[[Scan, LocalView], None] | None = None
    """Given each new scan of a lidar, with the robot's map after that scan."""
    has_backup: Callable[[], bool] | None = None
    """For a guard with a proof, returns whether a backup has been proved from a measured state."""


NO_GUARD = BodyGuard(NO_CLOSURE)


def guard_closure(function: Callable[..., None], tables: Any) -> Closure:
    """Bind a guard to its tables. Each tick calls `function(tables, tick, state, headings, commands, corrections)`.

    `tick` counts from 0. `state` (robots, STATE_SIZE) and `headings` (robots, 2) are as measured. `commands` holds
    what the robots are about to be sent, before the delay and the force limit. The function may change a command, and
    then writes the size of the change in `corrections` (robots,), which it receives as zeros.
    """
    matrix = np.empty((2, 2))
    return closure(function, tables, 0, matrix, matrix, table(COMMAND, 1), np.empty(2))


@by_reference
class CorrectionLog(NamedTuple):
    """The largest values since the previous sample of a run's log, so that no short intervention is missed."""

    interval: float
    """The time between samples (s)."""
    largest: Array
    """(samples, robots, 2): the correction, and the magnitude of the speed that was sent. It is empty if unused."""

    def channels(self, times: Array, *, has_speeds: bool) -> dict[str, Array]:
        """Return the guard's log channels at the logged `times`, the last of which is the end of the run."""
        if not len(self.largest):
            return {}
        rows = np.minimum(np.ceil(times / self.interval - 1e-6).astype(int), len(self.largest) - 1)
        samples = self.largest[rows]
        samples[-1] = samples[-2:].max(axis=0)  # The run may end before the tick of its last sample.
        corrections, speeds = np.moveaxis(samples, -1, 0)
        channels = {ACTIVE_CHANNEL: corrections > 0, CORRECTION_CHANNEL: corrections}
        return channels | {SPEED_CHANNEL: speeds} if has_speeds else channels


def correction_log(interval: float, samples: int, robots: int) -> CorrectionLog:
    """Return an empty log with room for this many samples."""
    return CorrectionLog(float(interval), np.zeros((samples, robots, 2)))


@compiled
def log_corrections(log: CorrectionLog, time: float, next_tick: float, corrections: Array, sent: Table) -> None:
    """Write a tick into the next sample, and into any others before the time `next_tick` (s)."""
    first = math.ceil(time / log.interval - 1e-6)
    end = max(math.ceil(next_tick / log.interval - 1e-6), first + 1)
    for sample in range(first, min(end, len(log.largest))):
        for robot, largest in enumerate(log.largest[sample]):
            largest[0] = max(largest[0], corrections[robot])
            largest[1] = max(largest[1], abs(sent[robot].twist[0]))
