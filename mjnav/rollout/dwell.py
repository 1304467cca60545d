"""The end of the dwell: the time at which every robot has stayed within the goal tolerance for long enough."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, dot, norm, vec
from mjnav.jit import Array, by_reference, compiled
from mjnav.law.tables import leg_to_goal
from mjnav.rollout.segments import Segments, bend_bound, position_at, tangent_at, travel_bound
from mjnav.scenario.events import events_in_run
from mjnav.setup.prepare import Setup

_INSET = 1e-9
"""The tolerance is reduced by this fraction, so that rounding cannot put a run's last position outside it."""
_OVERSHOOT = 1e-13
"""How far an increment of s may cross the tolerance, as a fraction of its square. Otherwise none would ever cross."""
_BLOWN_UP = 1e30
"""A step that reaches this far (m) is no part of a dwell. Searching it could overflow, and would then never end."""


@by_reference
class DwellCondition(NamedTuple):
    """Every robot must stay within `radius` (m) of its goal for `seconds`."""

    goals: Array
    radius: float
    first_leg: int
    """The dwell cannot begin before this leg, in which the last robot heads for its goal."""
    seconds: float
    """The required time (s). It is infinite if the scenario has no `dwell`, or if an event is still to come."""


def dwell_condition(setup: Setup) -> DwellCondition:
    """Return the condition that the scenario's `dwell` and `goal_tolerance` set."""
    scenario = setup.scenario
    seconds = math.inf if scenario.dwell is None or events_in_run(scenario) else float(scenario.dwell)
    radius = scenario.goal_tolerance * (1 - _INSET)
    return DwellCondition(np.array(setup.law.robots["goal"]), radius, leg_to_goal(setup.law), seconds)


class Dwell:
    """Finds the end of the scenario's `dwell` in a run's batches. Without that key, the dwell never ends."""

    def __init__(self, setup: Setup) -> None:
        self.since = math.inf
        """Since when (s) every robot has been within the tolerance. It is infinite while any is outside."""
        self.end = math.inf
        """When (s) the dwell ended. It is infinite until then."""
        self._condition = dwell_condition(setup)

    @property
    def is_over(self) -> bool:
        return self.end < math.inf

    def watch(self, segments: Segments) -> Segments:
        """Take the next batch, and return the part of it before the end of the dwell, which may be empty."""
        if self._condition.seconds < math.inf and not self.is_over:
            self.since, self.end = advance_dwell(self._condition, segments, self.since)
        return segments.until(self.end)


class TrueArrivals:
    """Finds when each robot first truly comes within the tolerance, after it has begun its last leg to its goal.

    A robot's own leg ends when its measured position arrives. With a pose error, that says little about the truth.
    """

    def __init__(self, setup: Setup) -> None:
        self.times = np.full(len(setup.law.robots), math.inf)
        self._condition = dwell_condition(setup)

    def watch(self, segments: Segments) -> None:
        """Take the next batch."""
        _find_arrivals(self._condition, segments, self.times)


@compiled
def _find_arrivals(condition: DwellCondition, segments: Segments, times: Array) -> None:
    for robot in range(len(times)):
        own_leg = condition.first_leg - (len(times) - 1 - robot)
        for index in range(len(segments.start)):
            s = 0.0 if segments.leg[index] >= own_leg else 1.0
            while s < 1 and times[robot] == math.inf:
                path = segments.coefficients[index, robot]
                is_inside, increment = _side_and_increment(path, s, vec(condition.goals[robot]), condition.radius)
                if is_inside:
                    times[robot] = segments.start[index] + s * (segments.end[index] - segments.start[index])
                s += max(increment, 1e-15)


@compiled
def _side_and_increment(path: Array, s: float, goal: Vec, radius: float) -> tuple[bool, float]:
    """Return whether a robot is within `radius` of its goal at s, and an increment of s over which that cannot change.

    Two increments are safe, and the longer is returned. At the first, a parabola that bounds the squared distance
    reaches the squared radius. The second is the least in which the robot can travel to the edge of the tolerance.
    """
    offset = position_at(path, s) - goal
    travel = travel_bound(path)
    if not norm(offset) + travel < _BLOWN_UP:
        return False, math.inf
    excess = dot(offset, offset) - radius**2
    is_inside = excess <= 0
    slack = abs(excess) + _OVERSHOOT * radius**2
    tangent = tangent_at(path, s)
    closing = 2 * dot(offset, tangent) * (1.0 if is_inside else -1.0)
    curvature = 2 * (travel**2 + (norm(offset) + travel) * bend_bound(path))
    if not curvature > 0:
        return is_inside, math.inf
    root = math.sqrt(closing**2 + 2 * curvature * slack)
    increment = 2 * slack / (closing + root) if closing > 0 else (root - closing) / curvature
    # For a robot that is flung away, the parabola alone would need billions of increments in one step.
    gap = abs(norm(offset) - radius)
    speed_bound = norm(tangent) + math.sqrt(dot(tangent, tangent) + 2 * bend_bound(path) * gap)
    if speed_bound > 0:
        increment = max(increment, 2 * gap / speed_bound)
    return is_inside, increment


@compiled
def advance_dwell(condition: DwellCondition, segments: Segments, since: float) -> tuple[float, float]:
    """Return `Dwell.since` and `Dwell.end` as they stand after these segments, given `since` before them."""
    for index in range(len(segments.start)):
        if segments.leg[index] < condition.first_leg:
            continue
        start, end = segments.start[index], segments.end[index]
        s = 0.0
        while s < 1:
            stay_inside = math.inf
            stay_outside = 0.0
            all_inside = True
            for robot in range(len(condition.goals)):
                path = segments.coefficients[index, robot]
                is_inside, increment = _side_and_increment(path, s, vec(condition.goals[robot]), condition.radius)
                if is_inside:
                    stay_inside = min(stay_inside, increment)
                else:
                    stay_outside = max(stay_outside, increment)
                    all_inside = False
            since = min(since, start + s * (end - start)) if all_inside else math.inf
            s += max(stay_inside if all_inside else stay_outside, 1e-15)
            time = start + s * (end - start) if s < 1 else end
            if since + condition.seconds <= time:
                return since, since + condition.seconds
    return since, math.inf
