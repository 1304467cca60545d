"""The backup controllers of a sphere, each with bounds on where it lets the robot go and on the force that it needs.

A backup holds the position at which it took over. A stiff one stops within a short distance, but only from a low
speed, since it must never reach the force limit.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mjnav.gains.formulas import dead_time
from mjnav.guard.bounds import GuardBounds
from mjnav.guard.spreads import MAX_BACKUPS, Spread, largest_errors, spreads_of
from mjnav.jit import Table

_NUMERICAL_MARGIN = 1e-3
"""Is added to every distance (m), so that the error of a simulation cannot turn a near miss into a touch."""

# These choose among backups that are all proved, so the proof does not depend on them.
_DAMPING_STEP = 1.25
_DAMPING_RATIO = 0.65
_MAX_PHASE_LAG = 0.4
"""The lightest robot's bandwidth times the dead time (rad)."""
_MAX_BANDWIDTH = 60.0
"""Of the heaviest robot (rad/s)."""
_TOP_SPEED_FRACTION = 0.85
"""Of the highest speed that can be proved. The rest is left for the commands that are on their way."""
_LONGEST_STOP = 20.0
"""No backup is made for speeds from which stopping takes more than this distance (m)."""


class _Backup(NamedTuple):
    """A PD controller that holds a position, and the bounds that are proved for it."""

    stiffness: float
    damping: float
    position: Spread
    """The true position, minus the measured position at which the backup took over (m)."""
    braking: Spread
    """The force that carries the weight, minus the command (N)."""
    top_speed: float
    """The speed up to which the guard plans to use this backup (m/s)."""


_SPREAD = np.dtype([(name, np.float64) for name in Spread._fields])
_BACKUP = np.dtype([(name, _SPREAD if kind is Spread else float) for name, kind in _Backup.__annotations__.items()])


@functools.lru_cache(maxsize=64)
def backups_for(bounds: GuardBounds) -> Table:
    """Return a row for each useful backup, the stiffest first. There may be none."""
    backups: list[_Backup] = []
    for backup in _ever_faster_backups(bounds):
        # A stiffer backup that needs more room at rest is too poorly damped to be of use.
        backups = [each for each in backups if each.position.at_rest <= backup.position.at_rest]
        backups.append(backup)
    return np.array(backups, _BACKUP)


def admits_a_backup(bounds: GuardBounds) -> bool:
    """Return whether `backups_for` would find any, without computing more than the first."""
    return any(_ever_faster_backups(bounds))


def _ever_faster_backups(bounds: GuardBounds) -> Iterator[_Backup]:
    """Yield backups from stiff to soft, for as long as each allows a higher speed than the last."""
    if bounds.spare_force <= 0:
        return
    lateness = dead_time(bounds.rate, bounds.delay, bounds.lag)
    stiffest = min(_MAX_PHASE_LAG * bounds.lightest / lateness, _MAX_BANDWIDTH * bounds.heaviest)
    softest = min(math.sqrt(bounds.spare_force * bounds.heaviest / _LONGEST_STOP), stiffest / 2)
    top_speed = 0.0
    for damping in stiffest / _DAMPING_STEP ** np.arange(MAX_BACKUPS):
        if damping < bounds.drag or (top_speed and damping < softest):
            return
        backup = _backup(bounds, float(damping))
        if backup and backup.top_speed > top_speed:
            top_speed = backup.top_speed
            yield backup
        elif top_speed:
            return


def _backup(bounds: GuardBounds, damping: float) -> _Backup | None:
    """Return the backup with this damping (N s/m), or None if it is not proved to hold every robot within bounds."""
    stiffness = (damping / (2 * _DAMPING_RATIO)) ** 2 / bounds.heaviest
    spreads = spreads_of(bounds, stiffness, damping)
    if not spreads:
        return None
    position, braking = spreads
    position = position._replace(at_rest=position.at_rest + bounds.position_bias + _NUMERICAL_MARGIN)
    top_speed = _top_speed(bounds, position, braking)
    return _Backup(stiffness, damping, position, braking, top_speed) if top_speed > 0 else None


def _top_speed(bounds: GuardBounds, position: Spread, braking: Spread) -> float:
    """Return the speed up to which a backup has enough force, and stops within the range of the sensors (m/s)."""
    by_force = (bounds.spare_force - braking.at_rest) / (braking.along_velocity + braking.around_velocity)
    distance = min(sure_sight(bounds) - bounds.margin - position.at_rest, _LONGEST_STOP)
    by_distance = distance / (position.along_velocity + position.around_velocity)
    return _TOP_SPEED_FRACTION * min(by_force, by_distance)


def sure_sight(bounds: GuardBounds) -> float:
    """Return the clearance from the measured position within which every obstacle is known (m)."""
    return bounds.sight - bounds.position_bias - largest_errors(bounds)[0]
