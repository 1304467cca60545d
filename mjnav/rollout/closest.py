"""The least clearance along the whole path, and the instant of a collision, by branch and bound."""

import math

import numpy as np

from mjnav.geometry.vector import norm, store
from mjnav.jit import Array, Row, compiled
from mjnav.rollout.segments import Segments, bend_bound, position_at, travel_bound
from mjnav.world.clearance import World, clearance

CLOSEST = np.dtype(
    [("clearance", np.float64), ("time", np.float64), ("robot", np.int64), ("against", np.int64)], align=True
)

_TOLERANCE = 1e-7
_DEPTH = 44
"""How often a segment may be halved."""


@compiled
def _place(segment: Array, s: float, positions: Array) -> None:
    for robot in range(len(positions)):
        store(position_at(segment[robot], s), positions[robot])


@compiled
def _floor(near: float, far: float, chord: float, stray: float) -> float:
    """The least distance to any surface along a path, given the distances at its ends.

    The path keeps within `stray` of a chord. Along a chord, squared distance less squared travel is concave,
    which gives a bound that tightens with the square of the chord.
    """
    if min(near, far) <= 0 or near + far <= chord:
        return (near + far - chord) / 2 - stray
    if abs(near**2 - far**2) >= chord**2:
        return min(near, far) - stray
    along = (near**2 - far**2 + chord**2) / (2 * chord)
    return math.sqrt(max(near**2 - along**2, 0.0)) - stray


@compiled
def _note(closest: Row, gap: float, time: float, robot: int, against: int) -> None:
    if gap < closest.clearance:
        closest.clearance, closest.time, closest.robot, closest.against = gap, time, robot, against


@compiled
def _measure_ends(world: World, segments: Segments, gaps: Array, positions: Array) -> None:
    """Fill `gaps` (segments + 1, robots) with the clearances where segments meet."""
    for knot in range(len(gaps)):
        _place(segments.coefficients[max(knot - 1, 0)], min(float(knot), 1.0), positions)
        for robot in range(len(positions)):
            gaps[knot, robot] = clearance(world, positions, robot)[0]


@compiled
def _search(
    world: World,
    segments: Segments,
    index: int,
    robot: int,
    gaps: Array,
    ceiling: float,
    stop_at_zero: bool,
    closest: Row,
    positions: Array,
    stack: Array,
) -> float:
    """Look from left to right for clearances below `ceiling`. Returns the s of a collision, or infinity."""
    segment, radius = segments.coefficients[index], world.robot_radii[robot]
    start, span = segments.start[index], segments.end[index] - segments.start[index]
    others_travel = others_bend = 0.0
    for other in range(len(segment)):
        if other != robot:
            others_travel = max(others_travel, travel_bound(segment[other]))
            others_bend = max(others_bend, bend_bound(segment[other]))
    bend = bend_bound(segment[robot]) + others_bend

    left, left_gap, top = 0.0, gaps[index, robot], 0
    stack[0, 0], stack[0, 1] = 1.0, gaps[index + 1, robot]
    while top >= 0:
        right, right_gap = stack[top, 0], stack[top, 1]
        width = right - left
        chord = norm(position_at(segment[robot], right) - position_at(segment[robot], left))
        chord += others_travel * width
        floor = _floor(left_gap + radius, right_gap + radius, chord, bend * width**2 / 8) - radius
        best = min(ceiling, closest.clearance)
        if best > 0 or stop_at_zero:  # whatever may touch is followed to the end
            settled = floor > max(best - _TOLERANCE, 0.0)
        else:
            settled = floor > best - max(_TOLERANCE, 1e-3 * abs(best))
        if not settled and width > 0.5**_DEPTH and max(chord, bend * width**2) > 1e-12:
            middle = (left + right) / 2
            _place(segment, middle, positions)
            top += 1
            stack[top, 0], stack[top, 1] = middle, clearance(world, positions, robot)[0]
            continue
        if right_gap < closest.clearance and right_gap <= ceiling:
            _place(segment, right, positions)
            _note(closest, right_gap, start + right * span, robot, clearance(world, positions, robot)[1])
        if stop_at_zero and right_gap <= 0:
            return right
        left, left_gap, top = right, right_gap, top - 1
    return np.inf


@compiled
def _search_all(
    world: World,
    segments: Segments,
    gaps: Array,
    ceiling: float,
    stop_at_zero: bool,
    closest: Row,
    positions: Array,
    stack: Array,
) -> float:
    for index in range(len(segments.start)):
        start, span = segments.start[index], segments.end[index] - segments.start[index]
        fastest, first, who = 0.0, np.inf, 0
        for robot in range(len(positions)):
            fastest = max(fastest, travel_bound(segments.coefficients[index, robot]))
        for robot in range(len(positions)):
            floor = min(gaps[index, robot], gaps[index + 1, robot]) - fastest
            if floor <= max(min(ceiling, closest.clearance), 0.0):
                s = _search(world, segments, index, robot, gaps, ceiling, stop_at_zero, closest, positions, stack)
                if s < first:
                    first, who = s, robot
        if first <= 1:
            _place(segments.coefficients[index], first, positions)
            closest.clearance, closest.time, closest.robot = 0.0, start + first * span, who
            closest.against = clearance(world, positions, who)[1]
            return closest.time
    return np.inf


def find_closest(world: World, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
    """Lower `closest` to the least clearance on these segments. Returns the time of a collision, or infinity."""
    robots = len(world.robot_radii)
    gaps, positions = np.empty((len(segments.start) + 1, robots)), np.empty((robots, 3))
    _measure_ends(world, segments, gaps, positions)
    ceiling = max(gaps.min(), 0.0) if stop_at_zero else gaps.min()
    return _search_all(world, segments, gaps, ceiling, stop_at_zero, closest, positions, np.empty((_DEPTH + 2, 2)))
