"""Whether a robot has settled when its run ends, or only happens to be near its goal or at rest just then.

A robot has not settled if it is oscillating, if it crosses the goal tolerance too fast to stop within it, or if it is
at a turning point. All three are judged from the continuous path, so the log interval does not matter. A swing is one
rise and fall of a robot's distance from its goal.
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
"""A robot that is slower than this (m/s) is at rest."""
_TURNING_POINT_ACCELERATION = 1e-3
"""The acceleration, in m/s^2, above which a robot that has only just stopped is about to move again."""
_SHORT_TIME = 1.0
"""A robot has only just stopped if it moved within this time (s), and is fast if it covers the tolerance in it."""

_MIN_SWING = 0.5
"""A rise in the distance from the goal is only jitter below this multiple of the goal tolerance."""
_APPROACH_DISTANCE = 2.0
"""Braking is measured from this distance to the goal, as a multiple of the goal tolerance."""
_SWINGS_KEPT = 6
"""How many of a robot's latest swings are remembered."""
_MAX_SAMPLES_PER_STEP = 2000

_SWING = np.dtype([("time", np.float64), ("peak", np.float64), ("rise", np.float64), ("leg", np.int64)], align=True)
_MOTION = np.dtype(
    [
        ("swings", np.int64),  # how many there have been
        ("trough", np.float64),  # the least distance from the goal since the last swing's peak
        ("is_rising", np.bool_),  # the last swing has not yet completed back
        ("approach_time", np.float64),  # when the robot was last beyond _APPROACH_DISTANCE
        ("approach_speed", np.float64),
        ("approach_position", np.float64, 3),
        ("moving_time", np.float64),  # when it was last faster than AT_REST
    ],
    align=True,
)


class Oscillation(NamedTuple):
    """An oscillation of a robot's distance from its goal."""

    swing: float
    """The rise from trough to peak (m)."""
    farthest: float
    """The distance at the peak (m)."""


class Settling:
    """Tracks the robots' motion through a run's batches. Its queries refer to the end of the last batch."""

    def __init__(self, setup: Setup) -> None:
        robots = len(setup.truth)
        self._goals = np.array(setup.law.robots["goal"])
        self._tolerance = float(setup.scenario.goal_tolerance)
        self._first_goal_leg = len(setup.law.legs) - 1 - robots
        self._motions = table(_MOTION, robots, trough=np.inf, moving_time=-np.inf)
        self._swings = table(_SWING, robots * _SWINGS_KEPT)
        self._time = 0.0
        self._position = setup.initial_state[:, POSITION : POSITION + 3]
        self._velocity = np.zeros((robots, 3))
        self._acceleration = np.zeros((robots, 3))

    def watch(self, segments: Segments) -> None:
        """Take the run's next batch."""
        _track_motion(segments, self._goals, self._tolerance, self._first_goal_leg, self._motions, self._swings)
        last = segments.coefficients[-1]
        velocity = last[:, VELOCITY : VELOCITY + 3]
        self._time = float(segments.end[-1])
        self._position = last[:, POSITION : POSITION + 3].sum(axis=2)
        self._velocity = velocity.sum(axis=2)
        self._acceleration = velocity @ np.arange(TERMS) / (segments.end[-1] - segments.start[-1])

    def apply_event(self, setup: Setup) -> None:
        """Go on with the setup that holds after an event.

        Swings about an old goal are forgotten. So are those of a robot that has settled, or a series of events, each of
        which it recovers from, would count as an oscillation.
        """
        goals = np.array(setup.law.robots["goal"])
        for robot, motion in enumerate(self._motions):
            position = self._position[robot]
            speed = float(np.linalg.norm(self._velocity[robot]))
            has_new_goal = not np.array_equal(goals[robot], self._goals[robot])
            is_calm = max(math.dist(position, goals[robot]), speed * _SHORT_TIME) <= self._tolerance
            if has_new_goal or (is_calm and not self.oscillation(robot)):
                motion["swings"] = 0
                motion["trough"] = np.inf
                motion["is_rising"] = False
            if has_new_goal:
                motion["approach_time"] = self._time
                motion["approach_speed"] = speed
                motion["approach_position"] = position
        self._goals = goals

    def oscillation(self, robot: int) -> Oscillation | None:
        """Return the robot's oscillation, if that continues and will take the robot outside the tolerance again."""
        motion = self._motions[robot]
        count = int(motion["swings"])
        oldest_first = np.arange(max(count - _SWINGS_KEPT, 0), count) % _SWINGS_KEPT
        swings = self._swings[robot * _SWINGS_KEPT + oldest_first]
        completed = swings[:-1] if motion["is_rising"] else swings
        if len(completed) < 2:
            return None
        # In a fleet, each leader that passes may push a parked robot aside. That is not an oscillation.
        if len(self._goals) > 1 and np.bincount(swings["leg"]).max() < 3:
            return None
        period = np.diff(completed["time"][-3:]).max()
        if self._time - completed["time"][-1] > 1.5 * period:
            return None
        # A detour also leads away from the goal at times, but then approaches it by much more than it receded.
        swing = completed["rise"][-2:].max()
        if completed["peak"][-1] - motion["trough"] > 2 * swing:
            return None
        # A cycle may have a peak on each side of the goal, so peaks are compared two at a time.
        peaks = completed["peak"]
        farthest = peaks[-2:].max()
        decay = farthest / peaks[-4:-2].max() if len(peaks) > 2 else (peaks[1] / peaks[0]) ** 2
        if farthest * min(decay, 1.0) <= self._tolerance:
            return None
        return Oscillation(float(swing), float(farthest))

    def is_passing_through(self, robot: int) -> bool:
        """Return whether a robot would leave the tolerance again, if it kept braking as it did on its approach."""
        motion = self._motions[robot]
        speed = float(np.linalg.norm(self._velocity[robot]))
        is_fast = min(speed, motion["approach_speed"]) * _SHORT_TIME > self._tolerance
        came_straight = speed * (self._time - motion["approach_time"]) < 4 * _APPROACH_DISTANCE * self._tolerance
        if not (is_fast and came_straight):
            return False
        lost_squared_speed = motion["approach_speed"] ** 2 - speed**2
        if lost_squared_speed <= 0:
            return True
        stopping_distance = (
            math.dist(self._position[robot], motion["approach_position"]) * speed**2 / lost_squared_speed
        )
        stop = self._position[robot] + stopping_distance * self._velocity[robot] / speed
        return math.dist(stop, self._goals[robot]) > self._tolerance

    def is_at_rest(self) -> bool:
        """Return whether every robot is at rest, and none is merely at a turning point."""
        is_slow = np.linalg.norm(self._velocity, axis=1) < AT_REST
        has_just_stopped = self._time - self._motions["moving_time"] < _SHORT_TIME
        is_turning = has_just_stopped & (np.linalg.norm(self._acceleration, axis=1) > _TURNING_POINT_ACCELERATION)
        return bool((is_slow & ~is_turning).all())


@compiled
def _track_swings(motion: Row, swings: Table, time: float, distance: float, leg: int, min_swing: float) -> None:
    """Update the swings. One begins when the distance has risen by `min_swing`, and ends when it has fallen as much."""
    if not motion.is_rising:
        motion.trough = min(motion.trough, distance)
        if distance - motion.trough <= min_swing:
            return
        swings[motion.swings % _SWINGS_KEPT].peak = 0.0
        motion.swings += 1
        motion.is_rising = True
    swing = swings[(motion.swings - 1) % _SWINGS_KEPT]
    if distance > swing.peak:
        swing.time = time
        swing.peak = distance
        swing.rise = distance - motion.trough
        swing.leg = leg
    elif swing.peak - distance > min_swing:
        motion.is_rising = False
        motion.trough = distance


@compiled
def _store_approach(motion: Row, time: float, position: Vec, speed: float) -> None:
    motion.approach_time = time
    motion.approach_speed = speed
    for axis in range(3):
        motion.approach_position[axis] = position[axis]


@compiled
def _is_moving(path: Array, span: float) -> bool:
    """Return whether a robot's sampled speed exceeds `AT_REST` in a step of `span` seconds.

    `travel_bound` alone will not do: in a stiff barrier RK4 jitters at 1e-6 m/s, which that bound overstates 100 times.
    """
    fastest = 0.0
    for sample in range(TERMS):
        fastest = max(fastest, norm(tangent_at(path, sample / (TERMS - 1))))
    return fastest > AT_REST * span


@compiled
def _track_motion(
    segments: Segments, goals: Array, tolerance: float, first_goal_leg: int, motions: Table, swings: Table
) -> None:
    """Update `motions` and `swings` from a batch.

    A robot is sampled whenever it may have moved by 1/20 of the tolerance, or by 1/50 of its distance from the goal.
    """
    for robot in range(len(goals)):
        motion = motions[robot]
        own_swings = swings[robot * _SWINGS_KEPT : (robot + 1) * _SWINGS_KEPT]
        for index in range(len(segments.start)):
            path = segments.coefficients[index, robot]
            leg = segments.leg[index]
            span = segments.end[index] - segments.start[index]
            travel = travel_bound(path)
            if travel > AT_REST * span and _is_moving(path, span):
                motion.moving_time = segments.end[index]
            if leg < first_goal_leg + robot:  # The robot is still on its route, or waiting for its turn.
                continue
            s = 0.0
            while s < 1:
                time = segments.start[index] + s * span
                position = position_at(path, s)
                distance = norm(position - vec(goals[robot]))
                _track_swings(motion, own_swings, time, distance, leg, _MIN_SWING * tolerance)
                if distance > _APPROACH_DISTANCE * tolerance or time == 0:
                    _store_approach(motion, time, position, norm(tangent_at(path, s)) / span)
                if not travel > 0:
                    break
                spacing = max(tolerance / 20, distance / 50)
                s += max(spacing / travel, 1 / _MAX_SAMPLES_PER_STEP)
