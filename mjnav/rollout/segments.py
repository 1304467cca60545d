"""The continuous path that a plant produces: for each step, a quintic polynomial for every state variable.

The log, the clearances and the arrivals are all computed from these polynomials, so none depends on where the steps
happen to fall. A `segment` is one step's coefficients, (robots, columns, TERMS), and a `path` is one robot's part of a
segment. Within a step, s runs from 0 to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.geometry.rotation import quaternion, rotate
from mjnav.geometry.vector import Vec, norm, vec
from mjnav.jit import Array, Row, by_reference, compiled
from mjnav.law.tables import POSITION, STATE_SIZE, VELOCITY
from mjnav.sensing.obstacle_range import ObstacleDetector, distance_to_detection
from mjnav.setup.prepare import Setup

# With hardware a state has more columns: the applied force, and the force that the last tick commanded.
APPLIED, ASKED, HARDWARE_STATE_SIZE = STATE_SIZE, STATE_SIZE + 3, STATE_SIZE + 6
# A vehicle adds a quaternion, the angular velocity, a saturation flag, the twist of the last tick, each actuator's
# force, and then the angle and the speed of each logged joint. A jointed vehicle's state ends with all its joint
# coordinates. After all these columns come the states of a continuous controller in Python.
ATTITUDE, SPIN, SATURATED, TWIST, ACTUATOR_FORCES = (HARDWARE_STATE_SIZE + offset for offset in (0, 4, 7, 8, 10))

TERMS = 6
"""The number of coefficients of a quintic polynomial."""
_ROBOT_STEPS_PER_BATCH = 4096
"""A batch's steps times the number of robots. This also bounds how long Ctrl-C has to wait."""
_STATES_PER_ROW = 64
"""So many states of a controller count as another robot in a batch, to bound its memory."""


@by_reference
class Segments(NamedTuple):
    """A batch of consecutive steps."""

    start: Array
    """(segments,): the time (s) at which each step starts."""
    end: Array
    leg: Array
    """(segments,): the index of the leg, which selects the leading robot and its target."""
    coefficients: Array
    """(segments, robots, columns, TERMS), in powers of s = (t - start) / (end - start)."""

    def first(self, count: int) -> "Segments":
        """Return a view of the first `count` steps."""
        return Segments(*(array[:count] for array in self))

    def until(self, time: float) -> "Segments":
        """Return the path up to `time`. The step that contains that time is shortened."""
        if not len(self.end) or time >= self.end[-1]:
            return self
        count = int(np.searchsorted(self.start, time))
        cut = Segments(*(array.copy() for array in self.first(count)))
        if len(cut.end):
            kept = (time - cut.start[-1]) / (cut.end[-1] - cut.start[-1])
            cut.coefficients[-1] *= kept ** np.arange(TERMS)
            cut.end[-1] = time
        return cut


def joint_position_columns(vehicle: Vehicle) -> slice:
    """Return the columns of a vehicle's state that hold its `qpos`, without the free joint's."""
    first = ACTUATOR_FORCES + len(vehicle.model.actuators) + 2 * len(vehicle.logged_joints)
    return slice(first, first + vehicle.model.tracked_positions)


def initial_plant_state(setup: Setup) -> Array:
    """Return the state (robots, columns) at t = 0, with the columns that hardware, vehicles and a controller add."""
    hardware = setup.scenario.hardware
    columns = HARDWARE_STATE_SIZE if hardware.rate or hardware.lag else STATE_SIZE
    for vehicle in setup.vehicles:
        columns = max(columns, joint_position_columns(vehicle).stop)
    state = np.pad(setup.initial_state, [(0, 0), (0, columns - STATE_SIZE)])
    if setup.vehicles:
        state[:, ATTITUDE:SPIN] = [robot.attitude for robot in setup.scenario.robots]
    for row, vehicle in zip(state, setup.vehicles, strict=False):
        row[joint_position_columns(vehicle)] = vehicle.model.other_qpos[: vehicle.model.tracked_positions]
    return np.hstack([state, setup.continuous_team.states]) if setup.continuous_team else state


@compiled
def heading_and_turn_rate(row: Array) -> tuple[float, float]:
    """Return the heading (rad) and the turn rate (rad/s) in one vehicle's state."""
    attitude = quaternion(row[ATTITUDE:])
    forward = rotate(attitude, Vec(1.0, 0.0, 0.0))
    return math.atan2(forward.y, forward.x), rotate(attitude, vec(row[SPIN:])).z


def empty_segments(setup: Setup, size: int | None = None) -> Segments:
    """Return an uninitialised batch of `size` steps, or of the default size."""
    robots, columns = initial_plant_state(setup).shape
    rows = robots * (1 + setup.controller_states // _STATES_PER_ROW)
    size = size or max(_ROBOT_STEPS_PER_BATCH // rows, 16)
    coefficients = np.empty((size, robots, columns, TERMS))
    return Segments(np.empty(size), np.empty(size), np.empty(size, np.int64), coefficients)


class NumericalError(Exception):
    """Raised by a plant whose numerical integration failed. The run ends as `diverged`."""


class NoWayError(Exception):
    """Raised when the map that a robot has built holds no route to its goal. The run ends as `stalled`."""


@compiled
def fit_chord(before: Array, after: Array, first_column: int, segment: Array) -> None:
    """Fit a straight line between the states at both ends of a step, for the columns from `first_column` on."""
    for robot in range(len(before)):
        for column in range(first_column, before.shape[1]):
            segment[robot, column] = 0
            segment[robot, column, 0] = before[robot, column]
            segment[robot, column, 1] = after[robot, column] - before[robot, column]


@compiled
def fit_hermite(before: Array, rate_before: Array, after: Array, rate_after: Array, h: float, segment: Array) -> None:
    """Fit the values and rates at both ends of a step of h seconds, and for positions the accelerations too."""
    for robot in range(len(before)):
        for column in range(before.shape[1]):
            c, change = segment[robot, column], after[robot, column] - before[robot, column]
            v0, v1 = h * rate_before[robot, column], h * rate_after[robot, column]
            c[0], c[1] = before[robot, column], v0
            if column < VELOCITY:
                a0, a1 = (h * h * rate_before[robot, VELOCITY + column], h * h * rate_after[robot, VELOCITY + column])
                c[2] = a0 / 2
                c[3] = 10 * change - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1
                c[4] = -15 * change + 8 * v0 + 7 * v1 + 1.5 * a0 - a1
                c[5] = 6 * change - 3 * (v0 + v1) - 0.5 * (a0 - a1)
            else:
                c[2], c[3], c[4], c[5] = 3 * change - 2 * v0 - v1, v0 + v1 - 2 * change, 0.0, 0.0


@compiled
def _evaluate(c: Array, s: float) -> float:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))


@compiled
def state_at(segment: Array, s: float, state: Array) -> None:
    """Write all the robots' states at s into `state`."""
    for robot in range(len(state)):
        for column in range(state.shape[1]):
            state[robot, column] = _evaluate(segment[robot, column], s)


@compiled
def robot_state_at(path: Array, s: float, state: Array) -> None:
    """Write one robot's state at s into `state`."""
    for column in range(len(state)):
        state[column] = _evaluate(path[column], s)


@compiled
def _position_coefficient(path: Array, power: int) -> Vec:
    return Vec(path[POSITION, power], path[POSITION + 1, power], path[POSITION + 2, power])


@compiled
def position_at(path: Array, s: float) -> Vec:
    """Return one robot's position at s (m)."""
    return Vec(_evaluate(path[POSITION], s), _evaluate(path[POSITION + 1], s), _evaluate(path[POSITION + 2], s))


@compiled
def tangent_at(path: Array, s: float) -> Vec:
    """Return dx/ds (m), which is the velocity times the step's duration."""
    tangent = float(TERMS - 1) * _position_coefficient(path, TERMS - 1)
    for power in range(TERMS - 2, 0, -1):
        tangent = s * tangent + float(power) * _position_coefficient(path, power)
    return tangent


@compiled
def travel_bound(path: Array) -> float:
    """Return an upper bound on |dx/ds|, and so on the distance travelled in the step (m)."""
    bound = 0.0
    for power in range(1, TERMS):
        bound += power * norm(_position_coefficient(path, power))
    return bound


@compiled
def stray_bound(path: Array) -> float:
    """Return an upper bound on how far (m) the path deviates from its tangent at s = 0."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += norm(_position_coefficient(path, power))
    return bound


@compiled
def bend_bound(path: Array) -> float:
    """Return an upper bound on |d2x/ds2| (m)."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += power * (power - 1) * norm(_position_coefficient(path, power))
    return bound


@compiled
def relative_bend_bound(path: Array, other: Array) -> float:
    """Return `bend_bound` for one robot's position relative to another's."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += power * (power - 1) * norm(_position_coefficient(path, power) - _position_coefficient(other, power))
    return bound


@compiled
def arrival(segment: Array, leg: Row) -> float:
    """Return the first s at which a leg's leader is within tolerance of its target, or infinity."""
    if leg.leader >= len(segment):
        return np.inf
    path, s = segment[leg.leader], 0.0
    speed = travel_bound(path)
    for _ in range(10_000):  # Each increment of s is the largest that cannot skip over the target.
        gap = norm(position_at(path, s) - vec(leg.target)) - leg.tolerance
        if gap <= 1e-11 * leg.tolerance:
            return s
        s += gap / speed
        if not s <= 1:
            return np.inf
    return s


@compiled
def discovery(segment: Array, detector: ObstacleDetector) -> float:
    """Return the first s at which an unknown obstacle comes into a robot's sensing range, or infinity."""
    first = np.inf
    for robot in range(len(detector.sensed_at)):
        speed, s = travel_bound(segment[robot]), 0.0
        for _ in range(10_000):
            gap = distance_to_detection(detector, robot, position_at(segment[robot], s), speed)
            if gap <= 1e-11:
                break
            s += gap / speed
            if not s <= 1:
                break
        if s <= 1:
            first = min(first, s)
    return first
