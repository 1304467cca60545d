"""The minimum clearance of robots with footprints, and the time at which one collides or tips over.

Their steps are fixed and short, and each is a straight line at a constant turn rate. A range of steps is halved until a
lower bound on its clearance shows that it holds no closer approach. A knot is a point where two steps meet, and `at` is
a position along the path, counted in steps from the first knot.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.rollout.closest import set_closest
from mjnav.rollout.segments import ATTITUDE, Segments, robot_state_at, state_at
from mjnav.world.clearance import FLOOR, ROBOT, Surface, World, least_along_chord
from mjnav.world.footprints import (
    POSE,
    TOLERANCE,
    Footprints,
    is_jointed,
    overhang,
    set_pose,
    tilt_distortion,
    to_robots,
    to_surfaces,
)
from mjnav.world.linkages import motion_bound

TIPPED_OVER = math.radians(45)
"""The tilt (rad) at which a robot counts as tipped over."""
_MAX_DEPTH = 60
"""How often a range of steps may be halved."""
_MIN_MOTION = 1e-7
"""An interval in which no robot moves farther than this (m) is not halved."""

_SAMPLE = np.dtype(
    [
        ("at", np.float64),
        ("to_surface", np.float64),
        ("to_robot", np.float64),
        ("surface_kind", np.int64),
        ("surface_number", np.int64),
    ],
    align=True,
)


@by_reference
class _Path(NamedTuple):
    """A batch of segments, with the poses and the bounds on motion that the search needs."""

    coefficients: Array
    times: Array
    """(knots,): the time of each knot (s)."""
    knots: Table
    """(knots, robots): the poses, with unwrapped headings."""
    travel: Array
    """(knots, robots): a bound on how far (m) any point of a robot has moved since the first knot."""
    deviations: Array
    """(steps, robots): a bound on how far (m) any point of a robot deviates from its chord within a step."""
    # Scratch space.
    poses: Table
    stack: Table
    state: Array
    ends: Array


@compiled
def _fill_path(footprints: Footprints, segments: Segments, path: _Path) -> None:
    """Compute the path's times, poses and bounds from the segments."""
    for knot in range(len(path.times)):
        is_last = knot == len(segments.start)
        path.times[knot] = segments.end[knot - 1] if is_last else segments.start[knot]
        state_at(segments.coefficients[knot - is_last], 1.0 * is_last, path.state)
        for robot, pose in enumerate(path.knots[knot]):
            set_pose(footprints, robot, path.state[robot], path.state[robot, ATTITUDE:], pose)
            if knot:
                _add_step(footprints, path, knot, robot)


@compiled
def _add_step(footprints: Footprints, path: _Path, knot: int, robot: int) -> None:
    """Unwrap a robot's heading at a knot, and bound its motion in the step that ends there."""
    last = path.knots[knot - 1, robot]
    pose = path.knots[knot, robot]
    turn = (pose.heading - last.heading + math.pi) % math.tau - math.pi
    pose.heading = last.heading + turn
    footprint = footprints.robots[robot]
    travel = path.travel[knot - 1, robot]
    moved = math.hypot(pose.x - last.x, pose.y - last.y)
    if is_jointed(footprints, robot):
        swept, angle = link_motion(footprints, robot, path.coefficients[knot - 1, robot], path.ends)
        path.travel[knot, robot] = travel + moved + swept
        path.deviations[knot - 1, robot] = (
            angle * swept / 2
        )  # A point of a chain accelerates at most at 4 * angle * swept.
        return
    moved += footprint.reach * abs(turn)
    distortion_change = abs(tilt_distortion(footprint, pose.tilt) - tilt_distortion(footprint, last.tilt))
    path.travel[knot, robot] = travel + moved + footprint.top * abs(pose.tilt - last.tilt) + distortion_change
    path.deviations[knot - 1, robot] = footprint.reach * turn**2 / 8


@compiled
def link_motion(footprints: Footprints, robot: int, path: Array, ends: Array) -> tuple[float, float]:
    """Return `motion_bound` for one robot's part of a segment. `ends` is scratch space for two of its states."""
    robot_state_at(path, 0.0, ends[0])
    robot_state_at(path, 1.0, ends[1])
    return motion_bound(
        footprints.linkages.links, footprints.robots[robot].links, ends[0, ATTITUDE:], ends[1, ATTITUDE:]
    )


@compiled
def _interpolate(values: Array, at: float) -> float:
    """Interpolate linearly between values at the knots."""
    knot = min(int(at), len(values) - 2)
    return values[knot] + (at - knot) * (values[knot + 1] - values[knot])


@compiled
def _set_poses(footprints: Footprints, path: _Path, at: float) -> None:
    """Write every robot's pose at `at` into `path.poses`."""
    knot = min(int(at), len(path.times) - 2)
    fraction = at - knot
    for robot, pose in enumerate(path.poses):
        if is_jointed(footprints, robot):
            robot_state_at(path.coefficients[knot, robot], fraction, path.state[robot])
            set_pose(footprints, robot, path.state[robot], path.state[robot, ATTITUDE:], pose)
            continue
        before = path.knots[knot, robot]
        after = path.knots[knot + 1, robot]
        pose.x = before.x + fraction * (after.x - before.x)
        pose.y = before.y + fraction * (after.y - before.y)
        pose.heading = before.heading + fraction * (after.heading - before.heading)
        pose.tilt = before.tilt + fraction * (after.tilt - before.tilt)
        pose.reach = before.reach


@compiled
def _measure(world: World, footprints: Footprints, path: _Path, robot: int, at: float, sample: Row) -> float:
    """Write one robot's clearances at `at` into `sample`, and return the smaller one."""
    _set_poses(footprints, path, at)
    sample.at = at
    sample.to_surface, surface = to_surfaces(world, footprints, path.poses, robot)
    sample.to_robot, other = to_robots(footprints, path.poses, robot)
    if sample.to_robot < sample.to_surface:
        surface = Surface(ROBOT, other)
    sample.surface_kind, sample.surface_number = surface
    return min(sample.to_surface, sample.to_robot)


@compiled
def _clearance_bound(footprints: Footprints, path: _Path, robot: int, left: Row, right: Row) -> tuple[float, float]:
    """Return a lower bound on a robot's clearance between two samples, and a bound on any robot's motion (m)."""
    own_travel = 0.0
    max_travel = 0.0
    for each in range(len(path.poses)):
        moved = _interpolate(path.travel[:, each], right.at) - _interpolate(path.travel[:, each], left.at)
        if each == robot:
            own_travel = moved
        max_travel = max(max_travel, moved)
    to_surface = (left.to_surface + right.to_surface - own_travel) / 2
    knot = int(left.at)
    if right.at <= knot + 1:  # Within one step every point of the outline keeps close to a chord.
        fraction = right.at - left.at
        overhang_before = overhang(footprints, path.knots[knot], robot)
        overhang_change = abs(overhang(footprints, path.knots[knot + 1], robot) - overhang_before)
        deviation = path.deviations[knot, robot] * fraction**2 + overhang_change * fraction
        to_surface = max(to_surface, least_along_chord(left.to_surface, right.to_surface, own_travel, deviation))
    to_robot = (left.to_robot + right.to_robot - own_travel - max_travel) / 2
    return min(to_surface, to_robot), max_travel


@compiled
def _search(
    world: World, footprints: Footprints, path: _Path, robot: int, end: float, stop_at_zero: bool, closest: Row
) -> float:
    """Search one robot's path from left to right, up to `end`. Return the `at` of a collision, or infinity."""
    left = path.stack[0]
    _measure(world, footprints, path, robot, 0.0, left)
    top = 1
    upper_bound = _measure(world, footprints, path, robot, end, path.stack[top])
    while top > 0:
        right = path.stack[top]
        lower_bound, motion = _clearance_bound(footprints, path, robot, left, right)
        best = min(upper_bound, closest.clearance)
        if best > 0 or stop_at_zero:  # An interval that may hold a collision is never skipped.
            is_settled = lower_bound > max(best - TOLERANCE, 0.0)
        else:
            is_settled = lower_bound > best - 10 * TOLERANCE
        if not is_settled and motion > _MIN_MOTION and top < _MAX_DEPTH:
            middle = (left.at + right.at) / 2
            top += 1
            knot = max(math.floor(middle), math.floor(left.at) + 1)
            at = knot if knot < right.at else middle
            upper_bound = min(upper_bound, _measure(world, footprints, path, robot, at, path.stack[top]))
            closest.halvings += 1
            continue
        clearance = min(right.to_surface, right.to_robot)
        has_hit = stop_at_zero and clearance <= 0
        if clearance < closest.clearance or has_hit:
            surface = Surface(right.surface_kind, right.surface_number)
            time = _interpolate(path.times, right.at)
            set_closest(closest, 0.0 if has_hit else clearance, time, robot, surface)
        if has_hit:
            return right.at
        path.stack[0] = right
        top -= 1
    return np.inf


@by_reference
class FootprintSearch(NamedTuple):
    """The input of `find_closest_footprint`. The one row of `closest` receives the result."""

    world: World
    footprints: Footprints
    segments: Segments
    stop_at_zero: bool
    closest: Table
    path: _Path


def footprint_search(
    world: World, footprints: Footprints, segments: Segments, stop_at_zero: bool, closest: Table
) -> FootprintSearch:
    """Return the input of `find_closest_footprint`, with its working arrays allocated."""
    steps, robots, columns, _ = segments.coefficients.shape
    shape = steps + 1, robots
    path = _Path(
        coefficients=segments.coefficients,
        times=np.zeros(steps + 1),
        knots=np.zeros(shape, POSE),
        travel=np.zeros(shape),
        deviations=np.zeros(shape),
        poses=table(POSE, robots),
        stack=table(_SAMPLE, _MAX_DEPTH + 2),
        state=np.zeros((robots, columns)),
        ends=np.zeros((2, columns)),
    )
    return FootprintSearch(world, footprints, segments, stop_at_zero, closest, path)


@compiled
def _first_to_tip(path: _Path) -> tuple[int, int]:
    """Return the first knot at which a robot has tipped over, and that robot. Both are NONE if none has."""
    for knot in range(len(path.knots)):
        for robot, pose in enumerate(path.knots[knot]):
            if pose.tilt > TIPPED_OVER:
                return knot, robot
    return NONE, NONE


@compiled
def find_closest_footprint(search: FootprintSearch) -> None:
    """Update `closest` with the minimum clearance on the segments. With `stop_at_zero`, stop at a collision."""
    path = search.path
    closest = search.closest[0]
    stop_at_zero = search.stop_at_zero
    _fill_path(search.footprints, search.segments, path)
    knot, tipped = _first_to_tip(path)
    end = float(len(path.times) - 1)
    if tipped != NONE and stop_at_zero:
        end = float(max(knot, 1))
    collision = math.inf
    for robot in range(len(path.poses)):
        found = _search(search.world, search.footprints, path, robot, min(end, collision), stop_at_zero, closest)
        collision = min(collision, found)
    is_otherwise_clear = collision == math.inf if stop_at_zero else closest.clearance > 0
    if tipped != NONE and is_otherwise_clear:
        set_closest(closest, 0.0, path.times[knot], tipped, Surface(FLOOR, 0))


@compiled
def fill_clearances(
    world: World, footprints: Footprints, positions: Array, configurations: Array, poses: Table, found: Array
) -> None:
    """Fill `found`, (instants, robots, 2), with the clearance to anything and to the nearest robot (m)."""
    for sample in range(len(positions)):
        for robot in range(len(poses)):
            set_pose(footprints, robot, positions[sample, robot], configurations[sample, robot], poses[robot])
        for robot in range(len(poses)):
            to_robot = to_robots(footprints, poses, robot)[0]
            found[sample, robot, 0] = min(to_surfaces(world, footprints, poses, robot)[0], to_robot)
            found[sample, robot, 1] = to_robot
