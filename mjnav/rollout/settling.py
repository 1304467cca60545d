"""Whether a robot has settled when its run ends, or only happens to be near its goal or at rest just then.

Three things show that it has not: it has been swinging and the next swing is due, it is crossing the tolerance too
fast to stop in it, or it is at a turning point. All are read off the continuous path, so the log has no say.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, norm, vec
from mjnav.jit import Array, Row, Table, compiled, table
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.rollout.segments import TERMS, Segments, position_at, tangent_at, travel_bound
from mjnav.setup.prepare import Setup

AT_REST = 1e-4
"""Metres a second."""
_TURNING = 1e-3
"""The acceleration, in m/s^2, above which a robot that has only just stopped is about to move again."""
_MOMENT = 1.0
"""Seconds. What "only just" means, and the time in which a robot that passes through covers the tolerance."""

_LEAST_SWING = 0.5
"""In tolerances. A smaller rise in the distance from the goal is jitter."""
_APPROACH = 2.0
"""In tolerances. Braking is measured from this distance."""
_KEPT = 6
"""How many of a robot's latest swings are remembered."""
_MOST_LOOKS = 2000
"""At one step of one robot."""

_SWING = np.dtype([("time", np.float64), ("peak", np.float64), ("rise", np.float64), ("leg", np.int64)], align=True)
_MOTION = np.dtype(
    [
        ("swings", np.int64),  # how many there have been
        ("trough", np.float64),  # the least distance from the goal since the last swing's peak
        ("is_rising", np.bool_),  # the last swing has not yet turned back
        ("approach_time", np.float64),  # when the robot was last beyond _APPROACH
        ("approach_speed", np.float64),
        ("approach_position", np.float64, 3),
        ("moving_time", np.float64),  # when it was last faster than AT_REST
    ],
    align=True,
)


class Oscillation(NamedTuple):
    """Of a robot's distance from its goal, in metres."""

    swing: float
    farthest: float


class Settling:
    """Watches a run's batches, in order, and then answers for the end of the last one."""

    def __init__(self, setup: Setup) -> None:
        robots = len(setup.truth)
        self._goals = np.array(setup.law.robots["goal"])
        self._tolerance = float(setup.scenario.goal_tolerance)
        self._first_goal_leg = len(setup.law.legs) - 1 - robots
        self._motions = table(_MOTION, robots, trough=np.inf, moving_time=-np.inf)
        self._swings = table(_SWING, robots * _KEPT)
        self._time = 0.0
        self._position = setup.initial_state[:, POSITION : POSITION + 3]
        self._velocity = np.zeros((robots, 3))
        self._acceleration = np.zeros((robots, 3))

    def watch(self, segments: Segments) -> None:
        _follow(segments, self._goals, self._tolerance, self._first_goal_leg, self._motions, self._swings)
        last = segments.coefficients[-1]
        velocity = last[:, VELOCITY : VELOCITY + 3]
        self._time = float(segments.end[-1])
        self._position = last[:, POSITION : POSITION + 3].sum(axis=2)
        self._velocity = velocity.sum(axis=2)
        self._acceleration = velocity @ np.arange(TERMS) / (segments.end[-1] - segments.start[-1])

    def oscillation(self, robot: int) -> Oscillation | None:
        """The robot's swinging, if that is still going on and will take it outside the tolerance again."""
        motion = self._motions[robot]
        count = int(motion["swings"])
        swings = self._swings[robot * _KEPT + np.arange(max(count - _KEPT, 0), count) % _KEPT]
        turned = swings[:-1] if motion["is_rising"] else swings
        if len(turned) < 2:
            return None
        # In a fleet, each leader that passes may push a parked robot aside. That is not the robot's own swinging.
        if len(self._goals) > 1 and np.bincount(swings["leg"]).max() < 3:
            return None
        if self._time - turned["time"][-1] > 1.5 * np.diff(turned["time"][-3:]).max():
            return None
        # A way round obstacles also leads away from the goal at times, but then comes much farther back.
        swing = turned["rise"][-2:].max()
        if turned["peak"][-1] - motion["trough"] > 2 * swing:
            return None
        # A cycle may have a peak on each side of the goal, so peaks are compared two at a time.
        peaks = turned["peak"]
        farthest = peaks[-2:].max()
        decay = farthest / peaks[-4:-2].max() if len(peaks) > 2 else (peaks[1] / peaks[0]) ** 2
        if farthest * min(decay, 1.0) <= self._tolerance:
            return None
        return Oscillation(float(swing), float(farthest))

    def is_passing_through(self, robot: int) -> bool:
        """Whether a robot within the tolerance would leave it again, if it went on braking as it did on its way in."""
        motion = self._motions[robot]
        speed = float(np.linalg.norm(self._velocity[robot]))
        is_fast = min(speed, motion["approach_speed"]) * _MOMENT > self._tolerance
        came_straight = speed * (self._time - motion["approach_time"]) < 4 * _APPROACH * self._tolerance
        if not (is_fast and came_straight):
            return False
        shed = motion["approach_speed"] ** 2 - speed**2
        if shed <= 0:
            return True
        stopping_distance = math.dist(self._position[robot], motion["approach_position"]) * speed**2 / shed
        stop = self._position[robot] + stopping_distance * self._velocity[robot] / speed
        return math.dist(stop, self._goals[robot]) > self._tolerance

    def is_at_rest(self) -> bool:
        """Whether every robot is still, and none merely at a turning point."""
        is_slow = np.linalg.norm(self._velocity, axis=1) < AT_REST
        has_just_stopped = self._time - self._motions["moving_time"] < _MOMENT
        is_turning = has_just_stopped & (np.linalg.norm(self._acceleration, axis=1) > _TURNING)
        return bool((is_slow & ~is_turning).all())


@compiled
def _note_distance(motion: Row, swings: Table, time: float, distance: float, leg: int, least_swing: float) -> None:
    """A swing begins once the distance has risen by `least_swing`, and is over once it has fallen by as much."""
    if not motion.is_rising:
        motion.trough = min(motion.trough, distance)
        if distance - motion.trough <= least_swing:
            return
        swings[motion.swings % _KEPT].peak = 0.0
        motion.swings += 1
        motion.is_rising = True
    swing = swings[(motion.swings - 1) % _KEPT]
    if distance > swing.peak:
        swing.time = time
        swing.peak = distance
        swing.rise = distance - motion.trough
        swing.leg = leg
    elif swing.peak - distance > least_swing:
        motion.is_rising = False
        motion.trough = distance


@compiled
def _note_approach(motion: Row, time: float, position: Vec, speed: float) -> None:
    motion.approach_time = time
    motion.approach_speed = speed
    for axis in range(3):
        motion.approach_position[axis] = position[axis]


@compiled
def _is_seen_to_move(path: Array, span: float) -> bool:
    """Held in a stiff shell, RK4 trembles at a micrometre a second, which a bound on travel makes 100 times as much."""
    fastest = 0.0
    for look in range(TERMS):
        fastest = max(fastest, norm(tangent_at(path, look / (TERMS - 1))))
    return fastest > AT_REST * span


@compiled
def _follow(
    segments: Segments, goals: Array, tolerance: float, first_goal_leg: int, motions: Table, swings: Table
) -> None:
    """Look at each path whenever it may have moved by a twentieth of the tolerance, or a fiftieth of its distance."""
    for robot in range(len(goals)):
        motion = motions[robot]
        own_swings = swings[robot * _KEPT : (robot + 1) * _KEPT]
        for index in range(len(segments.start)):
            path = segments.coefficients[index, robot]
            leg = segments.leg[index]
            span = segments.end[index] - segments.start[index]
            travel = travel_bound(path)
            if travel > AT_REST * span and _is_seen_to_move(path, span):
                motion.moving_time = segments.end[index]
            if leg < first_goal_leg + robot:  # It is on its route, or waiting for its turn.
                continue
            s = 0.0
            while s < 1:
                time = segments.start[index] + s * span
                position = position_at(path, s)
                distance = norm(position - vec(goals[robot]))
                _note_distance(motion, own_swings, time, distance, leg, _LEAST_SWING * tolerance)
                if distance > _APPROACH * tolerance or time == 0:
                    _note_approach(motion, time, position, norm(tangent_at(path, s)) / span)
                s += max(max(tolerance / 20, distance / 50) / travel, 1 / _MOST_LOOKS) if travel > 0 else 1.0
