"""A run's collisions and its closest approach, which usually fall between two samples of its log."""

import re
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.numbers import number

_FIRST_CONTACT = re.compile(r"Robot (\d+) .*? at (\d[\d.e+-]*) s\.")
"""The start of the reason for `collided`. With contacts, a saved run has no other record of the first one."""
_VISIBLE_ERROR = 0.25
"""An error in a drawn position misleads if it exceeds this fraction of both the robot's radius and its clearance."""


class Collision(NamedTuple):
    """The time (s) at which a robot touched something, and that robot's index."""

    time: float
    robot: int


def collisions_of(rollout: Rollout) -> list[Collision]:
    """Return a run's first collision, and then its deepest if the robot bounced on to another."""
    if rollout.verdict != Verdict.COLLIDED:
        return []
    deepest = Collision(rollout.min_clearance_time, rollout.min_clearance_robot)
    named = _FIRST_CONTACT.match(rollout.reason)
    if not (rollout.scenario.simulation.contacts and named):
        return [deepest]
    first = Collision(min(float(named[2]), deepest.time), int(named[1]))
    between = (first.time < rollout.time) & (rollout.time < deepest.time)
    stayed_in_contact = first.robot == deepest.robot and (rollout.clearance[between, first.robot] <= 0).all()
    return [first] if stayed_in_contact else [first, deepest]


def clearance_curve(rollout: Rollout) -> tuple[Array, Array]:
    """Return times (s) and the smallest clearance of any robot (m): the log, its collisions and its minimum."""
    extra = {collision.time: 0.0 for collision in collisions_of(rollout)}
    if np.isfinite([rollout.min_clearance_time, rollout.min_clearance]).all():
        extra[rollout.min_clearance_time] = rollout.min_clearance
    times = np.concatenate([list(extra), rollout.time])
    clearances = np.concatenate([list(extra.values()), np.fmin.reduce(rollout.clearance, axis=1)])
    times, kept = np.unique(times, return_index=True)
    return times, clearances[kept]


def coarse_log_warning(rollout: Rollout) -> str:
    """Return a warning if interpolating the log misplaces the robot at its closest approach, or an empty string."""
    after = int(np.searchsorted(rollout.time, rollout.min_clearance_time))
    if rollout.is_audit or rollout.verdict == Verdict.DIVERGED or not 0 < after < len(rollout.time):
        return ""
    robot = rollout.min_clearance_robot
    start, end = rollout.time[after - 1 : after + 1]
    mean_velocity = (rollout.position[after, robot] - rollout.position[after - 1, robot]) / (end - start)
    deviation = np.linalg.norm(rollout.velocity[after - 1 : after + 1, robot] - mean_velocity, axis=1).mean()
    # This is the distance between a parabola and its chord.
    error = deviation * (rollout.min_clearance_time - start) * (end - rollout.min_clearance_time) / (end - start)
    if not error > _VISIBLE_ERROR * max(rollout.scenario.robots[robot].radius, rollout.min_clearance):
        return ""
    return (
        f"The log's samples are {number(end - start)} s apart, so the closest approach is drawn in the wrong place, "
        f"by roughly {number(error, 1)} m. Run again with a smaller simulation.log_interval."
    )
