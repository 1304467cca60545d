"""The least clearance along the whole path, and the instant of a collision, by branch and bound."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import dot, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.rollout.segments import Segments, bend_bound, position_at, relative_bend_bound, travel_bound
from mjnav.world.clearance import (
    Surface,
    World,
    clearance_without_movers,
    least_along_chord,
    nearest_robot,
    nearest_surface,
)

CLOSEST = np.dtype(
    [
        ("clearance", np.float64),
        ("time", np.float64),
        ("robot", np.int64),
        ("surface_kind", np.int64),
        ("surface_number", np.int64),
        ("halvings", np.int64),  # what the search has cost: each one evaluates a clearance
    ],
    align=True,
)

_POINT = np.dtype(
    [
        ("s", np.float64),
        ("gap", np.float64),  # the clearance
        ("to_surface", np.float64),  # from the robot's centre to the nearest fixed surface
    ],
    align=True,
)

_TOLERANCE = 1e-7
_DEPTH = 44
"""How often a segment may be halved."""


@by_reference
class _Scratch(NamedTuple):
    knots: Table
    """(segments + 1, robots): the points where segments meet."""
    stack: Table
    """The right ends of the intervals that are still to be searched."""
    positions: Array
    neighbours: Array


@compiled
def _place(segment: Array, s: float, positions: Array) -> None:
    for robot in range(len(positions)):
        store(position_at(segment[robot], s), positions[robot])


@compiled
def _measure(world: World, positions: Array, robot: int, point: Row) -> None:
    point.to_surface = nearest_surface(world, vec(positions[robot]))[0]
    point.gap = min(point.to_surface, nearest_robot(world, positions, robot)[0]) - world.robot_radii[robot]


@compiled
def _pair_floor(path: Array, other: Array, left: float, right: float) -> float:
    """The least distance between two robots' centres from s = `left` to `right`. Only relative motion counts."""
    apart = position_at(path, left) - position_at(other, left)
    chord = position_at(path, right) - position_at(other, right) - apart
    along = min(max(-dot(apart, chord) / dot(chord, chord), 0.0), 1.0) if dot(chord, chord) > 0 else 0.0
    return norm(apart + along * chord) - relative_bend_bound(path, other) * (right - left) ** 2 / 8


@compiled
def _find_neighbours(world: World, segment: Array, robot: int, within: float, found: Array) -> int:
    """List the robots whose clearance from this one is at most `within` as a segment starts. Returns their count."""
    count = 0
    for other in range(len(segment)):
        distance = norm(position_at(segment[robot], 0.0) - position_at(segment[other], 0.0))
        if other != robot and distance - world.robot_radii[robot] - world.robot_radii[other] <= within:
            found[count] = other
            count += 1
    return count


@compiled
def note(closest: Row, gap: float, time: float, robot: int, surface: Surface) -> None:
    closest.clearance = gap
    closest.time = time
    closest.robot = robot
    closest.surface_kind = surface.kind
    closest.surface_number = surface.number


def surface_of(closest: Row) -> Surface:
    return Surface(int(closest["surface_kind"]), int(closest["surface_number"]))


@compiled
def _measure_knots(world: World, segments: Segments, scratch: _Scratch) -> float:
    """Returns the least clearance at any."""
    least = np.inf
    for knot in range(len(scratch.knots)):
        _place(segments.coefficients[max(knot - 1, 0)], min(float(knot), 1.0), scratch.positions)
        for robot in range(len(scratch.positions)):
            _measure(world, scratch.positions, robot, scratch.knots[knot, robot])
            least = min(least, scratch.knots[knot, robot].gap)
    return least


@compiled
def _search(
    world: World,
    segments: Segments,
    index: int,
    robot: int,
    fastest: float,
    ceiling: float,
    stop_at_zero: bool,
    closest: Row,
    scratch: _Scratch,
) -> float:
    """Look from left to right for clearances below `ceiling`. Returns the s of a collision, or infinity.

    No robot travels farther than `fastest` in this segment.
    """
    segment = segments.coefficients[index]
    path = segment[robot]
    radius = world.robot_radii[robot]
    bend = bend_bound(path)
    span = segments.end[index] - segments.start[index]
    within = max(min(ceiling, closest.clearance), 0.0) + 2 * fastest
    neighbours = scratch.neighbours[: _find_neighbours(world, segment, robot, within, scratch.neighbours)]

    left = 0.0
    left_to_surface = scratch.knots[index, robot].to_surface
    top = 0
    scratch.stack[top] = scratch.knots[index + 1, robot]
    scratch.stack[top].s = 1.0
    while top >= 0:
        right = scratch.stack[top]
        width = right.s - left
        chord = norm(position_at(path, right.s) - position_at(path, left))
        floor = least_along_chord(left_to_surface, right.to_surface, chord, bend * width**2 / 8) - radius
        for other in neighbours:
            floor = min(floor, _pair_floor(path, segment[other], left, right.s) - world.robot_radii[other] - radius)
        best = min(ceiling, closest.clearance)
        if best > 0 or stop_at_zero:  # whatever may touch is followed to the end
            settled = floor > max(best - _TOLERANCE, 0.0)
        else:
            settled = floor > best - max(_TOLERANCE, 1e-3 * abs(best))
        if not settled and width > 0.5**_DEPTH and 2 * fastest * width > 1e-12:
            top += 1
            middle = scratch.stack[top]
            middle.s = (left + right.s) / 2
            _place(segment, middle.s, scratch.positions)
            _measure(world, scratch.positions, robot, middle)
            closest.halvings += 1
            # Without this, the way down to a minimum would be walked one tolerance at a time.
            ceiling = min(ceiling, max(middle.gap, 0.0) if stop_at_zero else middle.gap)
            continue
        if right.gap < closest.clearance and right.gap <= ceiling:
            _place(segment, right.s, scratch.positions)
            time = segments.start[index] + right.s * span
            note(closest, right.gap, time, robot, clearance_without_movers(world, scratch.positions, robot)[1])
        if stop_at_zero and right.gap <= 0:
            return right.s
        left = right.s
        left_to_surface = right.to_surface
        top -= 1
    return np.inf


@compiled
def _search_all(
    world: World, segments: Segments, ceiling: float, stop_at_zero: bool, closest: Row, scratch: _Scratch
) -> None:
    robots = len(scratch.positions)
    for index in range(len(segments.start)):
        fastest = 0.0
        for robot in range(robots):
            fastest = max(fastest, travel_bound(segments.coefficients[index, robot]))
        first = np.inf
        who = 0
        for robot in range(robots):
            floor = min(scratch.knots[index, robot].gap, scratch.knots[index + 1, robot].gap) - fastest
            if floor <= max(min(ceiling, closest.clearance), 0.0):
                s = _search(world, segments, index, robot, fastest, ceiling, stop_at_zero, closest, scratch)
                if s < first:
                    first = s
                    who = robot
        if first <= 1:
            _place(segments.coefficients[index], first, scratch.positions)
            time = segments.start[index] + first * (segments.end[index] - segments.start[index])
            note(closest, 0.0, time, who, clearance_without_movers(world, scratch.positions, who)[1])
            return


@by_reference
class Search(NamedTuple):
    world: World
    segments: Segments
    stop_at_zero: bool
    closest: Table
    scratch: _Scratch


def search_of(world: World, segments: Segments, stop_at_zero: bool, closest: Table) -> Search:
    robots = len(world.robot_radii)
    scratch = _Scratch(
        knots=np.zeros((len(segments.start) + 1, robots), _POINT),
        stack=np.zeros(_DEPTH + 2, _POINT),
        positions=np.empty((robots, 3)),
        neighbours=np.empty(robots, np.int64),
    )
    return Search(world, segments, stop_at_zero, closest, scratch)


@compiled
def find_closest(search: Search) -> None:
    """Lower `closest` to the least clearance on the segments. With `stop_at_zero`, that is the first collision."""
    least = _measure_knots(search.world, search.segments, search.scratch)
    ceiling = max(least, 0.0) if search.stop_at_zero else least
    _search_all(search.world, search.segments, ceiling, search.stop_at_zero, search.closest[0], search.scratch)
