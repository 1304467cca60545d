"""The instant at which every robot has stayed within the goal's tolerance for long enough."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, dot, norm, vec
from mjnav.jit import Array, by_reference, compiled
from mjnav.rollout.segments import Segments, bend_bound, position_at, tangent_at, travel_bound
from mjnav.setup.prepare import Setup

_INSET = 1e-9
"""The part of the tolerance that is given up, so that rounding cannot put a run's last position outside it."""
_OVERSHOOT = 1e-13
"""How far a stride may cross the tolerance, as a part of its square. Without it, none would ever get across."""


@by_reference
class Wait(NamedTuple):
    goals: Array
    radius: float
    first_leg: int
    seconds: float
    """Infinite without a dwell."""


def wait_of(setup: Setup) -> Wait:
    scenario = setup.scenario
    seconds = math.inf if scenario.dwell is None else float(scenario.dwell)
    radius = scenario.goal_tolerance * (1 - _INSET)
    return Wait(np.array(setup.law.robots["goal"]), radius, len(setup.law.legs) - 2, seconds)


class Dwell:
    """Watches a run's batches, in order, for the end of the scenario's `dwell`. Without that key it never ends.

    The wait begins once the last robot leads to its goal, so not before a route or the other robots' turns are over.
    """

    def __init__(self, setup: Setup) -> None:
        self.since = math.inf
        """From when every robot has been within the tolerance; infinite while one is not."""
        self.end = math.inf
        """When the wait was over; infinite until then."""
        self._wait = wait_of(setup)

    @property
    def is_over(self) -> bool:
        return self.end < math.inf

    def watch(self, segments: Segments) -> Segments:
        """Returns the part of a batch that comes before the end, which may be all of it or none."""
        if self._wait.seconds < math.inf and not self.is_over:
            self.since, self.end = waited(self._wait, segments, self.since)
        return segments.until(self.end)


@compiled
def _side_and_stride(path: Array, s: float, goal: Vec, radius: float) -> tuple[bool, float]:
    """Whether a robot is within `radius` of its goal at s, and for how much more of s it is sure to stay on that side.

    The stride is where a parabola, which bounds the squared distance, reaches the squared radius. If it is longer, it
    is instead the least in which the robot can travel as far as the radius.
    """
    offset = position_at(path, s) - goal
    excess = dot(offset, offset) - radius**2
    is_inside = excess <= 0
    room = abs(excess) + _OVERSHOOT * radius**2
    tangent = tangent_at(path, s)
    closing = 2 * dot(offset, tangent) * (1.0 if is_inside else -1.0)
    travel = travel_bound(path)
    curvature = 2 * (travel**2 + (norm(offset) + travel) * bend_bound(path))
    if not curvature > 0:
        return is_inside, math.inf
    root = math.sqrt(closing**2 + 2 * curvature * room)
    stride = 2 * room / (closing + root) if closing > 0 else (root - closing) / curvature
    # That parabola is far too wary of a robot that is flung away, and would take billions of strides over one step.
    gap = abs(norm(offset) - radius)
    pace = norm(tangent) + math.sqrt(dot(tangent, tangent) + 2 * bend_bound(path) * gap)
    return is_inside, max(stride, 2 * gap / pace) if pace > 0 else stride


@compiled
def waited(wait: Wait, segments: Segments, since: float) -> tuple[float, float]:
    """Returns `since` as it stands after these segments, and the end of the wait if that falls in them."""
    for index in range(len(segments.start)):
        if segments.leg[index] < wait.first_leg:
            continue
        start, end = segments.start[index], segments.end[index]
        s = 0.0
        while s < 1:
            stay_inside = math.inf
            stay_outside = 0.0
            all_inside = True
            for robot in range(len(wait.goals)):
                path = segments.coefficients[index, robot]
                is_inside, stride = _side_and_stride(path, s, vec(wait.goals[robot]), wait.radius)
                if is_inside:
                    stay_inside = min(stay_inside, stride)
                else:
                    stay_outside = max(stay_outside, stride)
                    all_inside = False
            since = min(since, start + s * (end - start)) if all_inside else math.inf
            s += max(stay_inside if all_inside else stay_outside, 1e-15)
            if since + wait.seconds <= (start + s * (end - start) if s < 1 else end):
                return since, since + wait.seconds
    return since, math.inf
