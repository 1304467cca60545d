"""The minimum clearance of spherical robots along the whole path, and the time of a collision.

The search is by branch and bound: an interval is halved until a lower bound on its clearance shows that it holds no
closer approach. Within a segment, s runs from 0 to 1. A knot is a point where two segments meet.
"""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, dot, norm, store, vec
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
        ("halvings", np.int64),  # the cost of the search: each halving evaluates one clearance
    ],
    align=True,
)
"""The closest approach found so far: its clearance (m), its time (s), the robot and the surface."""

_SAMPLE = np.dtype(
    [
        ("s", np.float64),
        ("clearance", np.float64),
        ("to_surface", np.float64),  # from the robot's centre to the nearest fixed surface
    ],
    align=True,
)

_TOLERANCE = 1e-7
"""The accuracy of the search (m)."""
_MAX_DEPTH = 44
"""How often a segment may be halved."""


@by_reference
class _Scratch(NamedTuple):
    """Working arrays, allocated beforehand because compiled code allocates nothing."""

    knots: Table
    """(segments + 1, robots): the clearances at the knots."""
    stack: Table
    """The right ends of the intervals that are still to be searched."""
    positions: Array
    """(robots, 3): the positions at the s that is being evaluated."""
    neighbours: Array


@compiled
def _set_positions(segment: Array, s: float, positions: Array) -> None:
    """Write every robot's position at s into `positions`."""
    for robot in range(len(positions)):
        store(position_at(segment[robot], s), positions[robot])


@compiled
def _measure(world: World, positions: Array, robot: int, sample: Row) -> None:
    """Write one robot's clearance, and its centre's distance to the nearest fixed surface, into `sample`."""
    sample.to_surface = nearest_surface(world, vec(positions[robot]))[0]
    sample.clearance = min(sample.to_surface, nearest_robot(world, positions, robot)[0]) - world.robot_radii[robot]


@compiled
def distance_to_chord(start: Vec, chord: Vec) -> float:
    """Return the distance from the origin to the line segment from `start` to `start + chord`."""
    fraction = 0.0
    if dot(chord, chord) > 0:
        fraction = min(max(-dot(start, chord) / dot(chord, chord), 0.0), 1.0)
    return norm(start + fraction * chord)


@compiled
def _pair_distance_bound(path: Array, other: Array, left: float, right: float) -> float:
    """Return a lower bound on the distance between two robots' centres, from s = `left` to `right`."""
    apart = position_at(path, left) - position_at(other, left)
    chord = position_at(path, right) - position_at(other, right) - apart
    return distance_to_chord(apart, chord) - relative_bend_bound(path, other) * (right - left) ** 2 / 8


@compiled
def _find_neighbours(world: World, segment: Array, robot: int, within: float, found: Array) -> int:
    """Write into `found` the robots at most `within` clear of this one at s = 0, and return their count."""
    count = 0
    for other in range(len(segment)):
        distance = norm(position_at(segment[robot], 0.0) - position_at(segment[other], 0.0))
        if other != robot and distance - world.robot_radii[robot] - world.robot_radii[other] <= within:
            found[count] = other
            count += 1
    return count


@compiled
def set_closest(closest: Row, clearance: float, time: float, robot: int, surface: Surface) -> None:
    """Overwrite a row of `CLOSEST`."""
    closest.clearance = clearance
    closest.time = time
    closest.robot = robot
    closest.surface_kind = surface.kind
    closest.surface_number = surface.number


def surface_of(closest: Row) -> Surface:
    """Return the surface that a row of `CLOSEST` refers to."""
    return Surface(int(closest["surface_kind"]), int(closest["surface_number"]))


@compiled
def _measure_knots(world: World, segments: Segments, scratch: _Scratch) -> float:
    """Fill `scratch.knots`, and return the minimum clearance at any knot."""
    minimum = np.inf
    for knot in range(len(scratch.knots)):
        _set_positions(segments.coefficients[max(knot - 1, 0)], min(float(knot), 1.0), scratch.positions)
        for robot in range(len(scratch.positions)):
            _measure(world, scratch.positions, robot, scratch.knots[knot, robot])
            minimum = min(minimum, scratch.knots[knot, robot].clearance)
    return minimum


@compiled
def _search(
    world: World,
    segments: Segments,
    index: int,
    robot: int,
    max_travel: float,
    upper_bound: float,
    stop_at_zero: bool,
    closest: Row,
    scratch: _Scratch,
) -> float:
    """Search one robot's segment, from left to right, for clearances below `upper_bound`.

    Return the s of a collision, or infinity. No robot travels farther than `max_travel` (m) in this segment.
    """
    segment = segments.coefficients[index]
    path = segment[robot]
    radius = world.robot_radii[robot]
    bend = bend_bound(path)
    span = segments.end[index] - segments.start[index]
    within = max(min(upper_bound, closest.clearance), 0.0) + 2 * max_travel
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
        deviation = bend * width**2 / 8
        lower_bound = least_along_chord(left_to_surface, right.to_surface, chord, deviation) - radius
        for other in neighbours:
            distance = _pair_distance_bound(path, segment[other], left, right.s)
            lower_bound = min(lower_bound, distance - world.robot_radii[other] - radius)
        best = min(upper_bound, closest.clearance)
        if best > 0 or stop_at_zero:  # An interval that may hold a collision is never skipped.
            is_settled = lower_bound > max(best - _TOLERANCE, 0.0)
        else:
            is_settled = lower_bound > best - max(_TOLERANCE, 1e-3 * abs(best))
        if not is_settled and width > 0.5**_MAX_DEPTH and 2 * max_travel * width > 1e-12:
            top += 1
            middle = scratch.stack[top]
            middle.s = (left + right.s) / 2
            _set_positions(segment, middle.s, scratch.positions)
            _measure(world, scratch.positions, robot, middle)
            closest.halvings += 1
            # Without this update, the search would descend to a minimum by one tolerance at a time.
            upper_bound = min(upper_bound, max(middle.clearance, 0.0) if stop_at_zero else middle.clearance)
            continue
        if right.clearance < closest.clearance and right.clearance <= upper_bound:
            _set_positions(segment, right.s, scratch.positions)
            time = segments.start[index] + right.s * span
            _, surface = clearance_without_movers(world, scratch.positions, robot)
            set_closest(closest, right.clearance, time, robot, surface)
        if stop_at_zero and right.clearance <= 0:
            return right.s
        left = right.s
        left_to_surface = right.to_surface
        top -= 1
    return np.inf


@compiled
def _search_all(
    world: World, segments: Segments, upper_bound: float, stop_at_zero: bool, closest: Row, scratch: _Scratch
) -> None:
    """Search the segments in order of time, skipping those that cannot hold a closer approach."""
    robots = len(scratch.positions)
    for index in range(len(segments.start)):
        max_travel = 0.0
        for robot in range(robots):
            max_travel = max(max_travel, travel_bound(segments.coefficients[index, robot]))
        collision_s = np.inf
        colliding_robot = 0
        for robot in range(robots):
            at_ends = min(scratch.knots[index, robot].clearance, scratch.knots[index + 1, robot].clearance)
            if at_ends - max_travel <= max(min(upper_bound, closest.clearance), 0.0):
                s = _search(world, segments, index, robot, max_travel, upper_bound, stop_at_zero, closest, scratch)
                if s < collision_s:
                    collision_s = s
                    colliding_robot = robot
        if collision_s <= 1:
            _set_positions(segments.coefficients[index], collision_s, scratch.positions)
            time = segments.start[index] + collision_s * (segments.end[index] - segments.start[index])
            _, surface = clearance_without_movers(world, scratch.positions, colliding_robot)
            set_closest(closest, 0.0, time, colliding_robot, surface)
            return


@by_reference
class SphereSearch(NamedTuple):
    """The input of `find_closest`. The one row of `closest` receives the result."""

    world: World
    segments: Segments
    stop_at_zero: bool
    closest: Table
    scratch: _Scratch


def sphere_search(world: World, segments: Segments, stop_at_zero: bool, closest: Table) -> SphereSearch:
    """Return the input of `find_closest`, with its working arrays allocated."""
    robots = len(world.robot_radii)
    scratch = _Scratch(
        knots=np.zeros((len(segments.start) + 1, robots), _SAMPLE),
        stack=np.zeros(_MAX_DEPTH + 2, _SAMPLE),
        positions=np.empty((robots, 3)),
        neighbours=np.empty(robots, np.int64),
    )
    return SphereSearch(world, segments, stop_at_zero, closest, scratch)


@compiled
def find_closest(search: SphereSearch) -> None:
    """Update `closest` with the minimum clearance on the segments. With `stop_at_zero`, stop at a collision."""
    minimum = _measure_knots(search.world, search.segments, search.scratch)
    upper_bound = max(minimum, 0.0) if search.stop_at_zero else minimum
    _search_all(search.world, search.segments, upper_bound, search.stop_at_zero, search.closest[0], search.scratch)
