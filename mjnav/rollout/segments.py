"""The continuous path that a plant hands over: one quintic polynomial a step, for every number of the state.

Logs, margins and arrivals are all read from these, so none depends on where the steps happened to fall.
"""

from typing import NamedTuple

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.geometry.vector import Vec, norm, vec
from mjnav.jit import Array, Row, by_reference, compiled
from mjnav.law.tables import POSITION, STATE_SIZE, VELOCITY
from mjnav.sensing.obstacle_range import ObstacleDetector, distance_to_detection
from mjnav.setup.prepare import Setup

# With hardware a state has more columns: the force applied, and the force that the last tick asked for.
APPLIED, ASKED, HARDWARE_STATE_SIZE = STATE_SIZE, STATE_SIZE + 3, STATE_SIZE + 6
# A vehicle has more still: a quaternion, the angular velocity, whether it is saturated, each actuator's force, and
# then the angle and the speed of each joint that it logs. Last come all joint coordinates, unless it is rigid.
ATTITUDE, SPIN, SATURATED, ACTUATOR_FORCES = (HARDWARE_STATE_SIZE + offset for offset in (0, 4, 7, 8))

TERMS = 6
_ROBOT_STEPS = 4096
"""The size of one batch, which also bounds how long Ctrl-C waits."""


@by_reference
class Segments(NamedTuple):
    start: Array
    end: Array
    leg: Array
    coefficients: Array
    """(segments, robots, columns, TERMS), in powers of s = (t - start) / (end - start)."""

    def first(self, count: int) -> "Segments":
        return Segments(*(array[:count] for array in self))

    def until(self, time: float) -> "Segments":
        """The path up to `time`, with the step that holds it cut short."""
        if not len(self.end) or time >= self.end[-1]:
            return self
        cut = Segments(*(array.copy() for array in self.first(int(np.searchsorted(self.start, time)))))
        if len(cut.end):
            kept = (time - cut.start[-1]) / (cut.end[-1] - cut.start[-1])
            cut.coefficients[-1] *= kept ** np.arange(TERMS)
            cut.end[-1] = time
        return cut


def joint_position_columns(vehicle: Vehicle) -> slice:
    """Returns the columns of a vehicle's state that hold its `qpos`, without the free joint's."""
    first = ACTUATOR_FORCES + len(vehicle.model.actuators) + 2 * len(vehicle.logged_joints)
    return slice(first, first + vehicle.model.tracked_positions)


def initial_plant_state(setup: Setup) -> Array:
    hardware = setup.scenario.hardware
    columns = HARDWARE_STATE_SIZE if hardware.rate or hardware.lag else STATE_SIZE
    for vehicle in setup.vehicles:
        columns = max(columns, joint_position_columns(vehicle).stop)
    state = np.pad(setup.initial_state, [(0, 0), (0, columns - STATE_SIZE)])
    if setup.vehicles:
        state[:, ATTITUDE:SPIN] = [robot.attitude for robot in setup.scenario.robots]
    for row, vehicle in zip(state, setup.vehicles, strict=False):
        row[joint_position_columns(vehicle)] = vehicle.model.other_qpos[: vehicle.model.tracked_positions]
    return state


def empty_segments(setup: Setup, size: int | None = None) -> Segments:
    robots, columns = initial_plant_state(setup).shape
    size = size or max(_ROBOT_STEPS // robots, 16)
    coefficients = np.empty((size, robots, columns, TERMS))
    return Segments(np.empty(size), np.empty(size), np.empty(size, np.int64), coefficients)


class NumericalError(Exception):
    """Raised by a plant that cannot go on. It ends the run as `diverged`."""


class NoWayError(Exception):
    """Raised once a robot's scans have left it no route to its goal. It ends the run as `stalled`."""


class ControllerError(Exception):
    """Raised when a controller gives no usable force. It also ends the run as `diverged`."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


@compiled
def fit_chord(before: Array, after: Array, first_column: int, segment: Array) -> None:
    for robot in range(len(before)):
        for column in range(first_column, before.shape[1]):
            segment[robot, column] = 0
            segment[robot, column, 0] = before[robot, column]
            segment[robot, column, 1] = after[robot, column] - before[robot, column]


@compiled
def fit_hermite(before: Array, rate_before: Array, after: Array, rate_after: Array, h: float, segment: Array) -> None:
    """Match the values and rates at both ends of a step, and for positions the accelerations too."""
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
def _value(c: Array, s: float) -> float:
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))


@compiled
def state_at(segment: Array, s: float, state: Array) -> None:
    for robot in range(len(state)):
        for column in range(state.shape[1]):
            state[robot, column] = _value(segment[robot, column], s)


@compiled
def robot_state_at(path: Array, s: float, state: Array) -> None:
    """As `state_at`, for one robot's part of a segment."""
    for column in range(len(state)):
        state[column] = _value(path[column], s)


@compiled
def _term(path: Array, power: int) -> Vec:
    return Vec(path[POSITION, power], path[POSITION + 1, power], path[POSITION + 2, power])


@compiled
def position_at(path: Array, s: float) -> Vec:
    """`path` is one robot's part of a segment."""
    return Vec(_value(path[POSITION], s), _value(path[POSITION + 1], s), _value(path[POSITION + 2], s))


@compiled
def tangent_at(path: Array, s: float) -> Vec:
    """dx/ds."""
    tangent = float(TERMS - 1) * _term(path, TERMS - 1)
    for power in range(TERMS - 2, 0, -1):
        tangent = s * tangent + float(power) * _term(path, power)
    return tangent


@compiled
def travel_bound(path: Array) -> float:
    """A bound on |dx/ds|, and so on the distance travelled."""
    bound = 0.0
    for power in range(1, TERMS):
        bound += power * norm(_term(path, power))
    return bound


@compiled
def stray_bound(path: Array) -> float:
    """A bound on how far the path leaves its first tangent."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += norm(_term(path, power))
    return bound


@compiled
def bend_bound(path: Array) -> float:
    """A bound on |d2x/ds2|."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += power * (power - 1) * norm(_term(path, power))
    return bound


@compiled
def relative_bend_bound(path: Array, other: Array) -> float:
    """The same for one robot's position as seen from another's."""
    bound = 0.0
    for power in range(2, TERMS):
        bound += power * (power - 1) * norm(_term(path, power) - _term(other, power))
    return bound


@compiled
def arrival(segment: Array, leg: Row) -> float:
    """The first s at which a leg's leader is within tolerance of its target; above 1 if there is none."""
    if leg.leader >= len(segment):
        return np.inf
    path, s = segment[leg.leader], 0.0
    speed = travel_bound(path)
    for _ in range(10_000):  # each stride is as long as it can be without skipping the target
        gap = norm(position_at(path, s) - vec(leg.target)) - leg.tolerance
        if gap <= 1e-11 * leg.tolerance:
            return s
        s += gap / speed
        if not s <= 1:
            return np.inf
    return s


@compiled
def discovery(segment: Array, detector: ObstacleDetector) -> float:
    """The first s at which an unknown obstacle comes into a robot's range; above 1 if none does."""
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
        first = min(first, s) if s <= 1 else first
    return first
