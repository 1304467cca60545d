"""The least clearance along the path of robots that stand on a floor, and the instant at which one hits or tips over.

Their steps are fixed and short, and each is a straight line at a steady turn. Runs of steps are halved until a bound
shows that no closer approach lies within.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.rollout.closest import note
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

TIPPED = math.radians(45)
"""A robot that leans this far has tipped over."""
_DEPTH = 60
_STILL = 1e-7
"""Metres. No shorter motion is halved."""

_POINT = np.dtype(
    [
        ("at", np.float64),  # in steps from the first knot
        ("to_surface", np.float64),
        ("to_robot", np.float64),
        ("surface_kind", np.int64),
        ("surface_number", np.int64),
    ],
    align=True,
)


@by_reference
class _Path(NamedTuple):
    coefficients: Array
    times: Array
    knots: Table
    """(knots, robots): the poses where steps meet, with headings that do not jump."""
    travel: Array
    """(knots, robots): a bound on how far any point of a robot has moved."""
    strays: Array
    """(steps, robots): a bound on how far any point of a robot leaves its chord within a step."""
    # Scratch space.
    poses: Table
    stack: Table
    state: Array
    ends: Array


@compiled
def _lay_out(prints: Footprints, segments: Segments, path: _Path) -> None:
    for knot in range(len(path.times)):
        is_last = knot == len(segments.start)
        path.times[knot] = segments.end[knot - 1] if is_last else segments.start[knot]
        state_at(segments.coefficients[knot - is_last], 1.0 * is_last, path.state)
        for robot, pose in enumerate(path.knots[knot]):
            set_pose(prints, robot, path.state[robot], path.state[robot, ATTITUDE:], pose)
            if knot:
                _add_step(prints, path, knot, robot)


@compiled
def _add_step(prints: Footprints, path: _Path, knot: int, robot: int) -> None:
    """Unwraps a robot's heading at a knot, and bounds its motion in the step that ends there."""
    last = path.knots[knot - 1, robot]
    pose = path.knots[knot, robot]
    turn = (pose.heading - last.heading + math.pi) % math.tau - math.pi
    pose.heading = last.heading + turn
    footprint = prints.robots[robot]
    travel = path.travel[knot - 1, robot]
    moved = math.hypot(pose.x - last.x, pose.y - last.y)
    if is_jointed(prints, robot):
        swept, angle = link_motion(prints, robot, path.coefficients[knot - 1, robot], path.ends)
        path.travel[knot, robot] = travel + moved + swept
        path.strays[knot - 1, robot] = angle * swept / 2  # A point of a chain accelerates at most at 4 * angle * swept.
        return
    moved += footprint.reach * abs(turn)
    sheared = abs(tilt_distortion(footprint, pose.tilt) - tilt_distortion(footprint, last.tilt))
    path.travel[knot, robot] = travel + moved + footprint.top * abs(pose.tilt - last.tilt) + sheared
    path.strays[knot - 1, robot] = footprint.reach * turn**2 / 8


@compiled
def link_motion(prints: Footprints, robot: int, path: Array, ends: Array) -> tuple[float, float]:
    """Returns `motion_bound` for one robot's part of a segment. `ends` is scratch space for two of its states."""
    robot_state_at(path, 0.0, ends[0])
    robot_state_at(path, 1.0, ends[1])
    return motion_bound(prints.linkages.links, prints.robots[robot].links, ends[0, ATTITUDE:], ends[1, ATTITUDE:])


@compiled
def _between(values: Array, at: float) -> float:
    knot = min(int(at), len(values) - 2)
    return values[knot] + (at - knot) * (values[knot + 1] - values[knot])


@compiled
def _go_to(prints: Footprints, path: _Path, at: float) -> None:
    knot = min(int(at), len(path.times) - 2)
    share = at - knot
    for robot, pose in enumerate(path.poses):
        if is_jointed(prints, robot):
            robot_state_at(path.coefficients[knot, robot], share, path.state[robot])
            set_pose(prints, robot, path.state[robot], path.state[robot, ATTITUDE:], pose)
            continue
        before = path.knots[knot, robot]
        after = path.knots[knot + 1, robot]
        pose.x = before.x + share * (after.x - before.x)
        pose.y = before.y + share * (after.y - before.y)
        pose.heading = before.heading + share * (after.heading - before.heading)
        pose.tilt = before.tilt + share * (after.tilt - before.tilt)
        pose.reach = before.reach


@compiled
def _measure(world: World, prints: Footprints, path: _Path, robot: int, at: float, point: Row) -> float:
    _go_to(prints, path, at)
    point.at = at
    point.to_surface, surface = to_surfaces(world, prints, path.poses, robot)
    point.to_robot, other = to_robots(prints, path.poses, robot)
    if point.to_robot < point.to_surface:
        surface = Surface(ROBOT, other)
    point.surface_kind, point.surface_number = surface
    return min(point.to_surface, point.to_robot)


@compiled
def _floor(prints: Footprints, path: _Path, robot: int, left: Row, right: Row) -> tuple[float, float]:
    """A bound on the clearance between two points of the path, and on the motion between them."""
    own = fastest = 0.0
    for each in range(len(path.poses)):
        moved = _between(path.travel[:, each], right.at) - _between(path.travel[:, each], left.at)
        own = moved if each == robot else own
        fastest = max(fastest, moved)
    to_surface = (left.to_surface + right.to_surface - own) / 2
    knot = int(left.at)
    if right.at <= knot + 1:  # Within one step every point of the outline keeps close to a chord.
        share = right.at - left.at
        swung = abs(overhang(prints, path.knots[knot + 1], robot) - overhang(prints, path.knots[knot], robot))
        stray = path.strays[knot, robot] * share**2 + swung * share
        to_surface = max(to_surface, least_along_chord(left.to_surface, right.to_surface, own, stray))
    return min(to_surface, (left.to_robot + right.to_robot - own - fastest) / 2), fastest


@compiled
def _search(
    world: World, prints: Footprints, path: _Path, robot: int, end: float, stop_at_zero: bool, closest: Row
) -> float:
    """Look from left to right, up to `end`. Returns where a collision is, or infinity."""
    left = path.stack[0]
    _measure(world, prints, path, robot, 0.0, left)
    top = 1
    ceiling = _measure(world, prints, path, robot, end, path.stack[top])
    while top > 0:
        right = path.stack[top]
        floor, motion = _floor(prints, path, robot, left, right)
        best = min(ceiling, closest.clearance)
        is_settled = floor > (max(best - TOLERANCE, 0.0) if best > 0 or stop_at_zero else best - 10 * TOLERANCE)
        if not is_settled and motion > _STILL and top < _DEPTH:
            middle = (left.at + right.at) / 2
            top += 1
            knot = max(math.floor(middle), math.floor(left.at) + 1)
            at = knot if knot < right.at else middle
            ceiling = min(ceiling, _measure(world, prints, path, robot, at, path.stack[top]))
            closest.halvings += 1
            continue
        gap = min(right.to_surface, right.to_robot)
        has_hit = stop_at_zero and gap <= 0
        if gap < closest.clearance or has_hit:
            surface = Surface(right.surface_kind, right.surface_number)
            note(closest, 0.0 if has_hit else gap, _between(path.times, right.at), robot, surface)
        if has_hit:
            return right.at
        path.stack[0] = right
        top -= 1
    return np.inf


@by_reference
class TurningSearch(NamedTuple):
    world: World
    prints: Footprints
    segments: Segments
    stop_at_zero: bool
    closest: Table
    path: _Path


def turning_search_of(
    world: World, prints: Footprints, segments: Segments, stop_at_zero: bool, closest: Table
) -> TurningSearch:
    steps, robots, columns, _ = segments.coefficients.shape
    shape = steps + 1, robots
    scratch = table(POSE, robots), table(_POINT, _DEPTH + 2), np.zeros((robots, columns)), np.zeros((2, columns))
    path = _Path(
        segments.coefficients, np.zeros(steps + 1), np.zeros(shape, POSE), np.zeros(shape), np.zeros(shape), *scratch
    )
    return TurningSearch(world, prints, segments, stop_at_zero, closest, path)


@compiled
def _first_to_tip(path: _Path) -> tuple[int, int]:
    """The knot and the robot, or NONE."""
    for knot in range(len(path.knots)):
        for robot, pose in enumerate(path.knots[knot]):
            if pose.tilt > TIPPED:
                return knot, robot
    return NONE, NONE


@compiled
def find_closest_turning(search: TurningSearch) -> None:
    """Lower `closest` to the least clearance on the segments. With `stop_at_zero`, that is the first collision."""
    path = search.path
    closest = search.closest[0]
    stops = search.stop_at_zero
    _lay_out(search.prints, search.segments, path)
    knot, tipped = _first_to_tip(path)
    end = float(max(knot, 1) if tipped != NONE and stops else len(path.times) - 1)
    collision = math.inf
    for robot in range(len(path.poses)):
        found = _search(search.world, search.prints, path, robot, min(end, collision), stops, closest)
        collision = min(collision, found)
    if tipped != NONE and (collision == math.inf if stops else closest.clearance > 0):
        note(closest, 0.0, path.times[knot], tipped, Surface(FLOOR, 0))


@compiled
def fill_clearances(
    world: World, prints: Footprints, positions: Array, configurations: Array, poses: Table, found: Array
) -> None:
    """`found` is (instants, robots, 2): to anything, and to the nearest robot."""
    for sample in range(len(positions)):
        for robot in range(len(poses)):
            set_pose(prints, robot, positions[sample, robot], configurations[sample, robot], poses[robot])
        for robot in range(len(poses)):
            to_robot = to_robots(prints, poses, robot)[0]
            found[sample, robot, 0] = min(to_surfaces(world, prints, poses, robot)[0], to_robot)
            found[sample, robot, 1] = to_robot
