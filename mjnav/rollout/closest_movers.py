"""The minimum clearance to moving obstacles, and the time of a collision with one.

The search is by branch and bound, as in `closest.py`, along the motions of both the robot and the mover.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import Movers, MoverState, cursor_time_span, nearest_mover, next_mover, state_at_cursor
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import Vec, norm
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.rollout.closest import distance_to_chord, set_closest
from mjnav.rollout.closest_footprints import link_motion
from mjnav.rollout.segments import ATTITUDE, Segments, bend_bound, position_at, robot_state_at, state_at, travel_bound
from mjnav.world.clearance import MOVER, Surface
from mjnav.world.footprints import POSE, TOLERANCE, Footprints, is_jointed, set_pose, to_point
from mjnav.world.linkages import slide_extension

_SPHERE_TOLERANCE = 1e-7
"""The accuracy of the search for a spherical robot (m)."""
_MAX_DEPTH = 50
"""How often an interval may be halved."""
_NEXT_PIECE_OFFSET = 1e-9
"""The next piece of a mover's path is looked up this late (s), or rounding could select the previous piece again."""


@by_reference
class RobotShapes(NamedTuple):
    """The robots' shapes, and the search's working arrays."""

    reaches: Array
    """(robots,): the radius (m) of each robot's sphere, or of the disc around its footprint."""
    footprints: Footprints
    """The robots' outlines. The table is empty if the robots are spheres."""
    # Scratch space.
    state: Array
    poses: Table
    stack: Array
    ends: Array


def robot_shapes(radii: Array, footprints: Footprints, state_shape: tuple[int, ...]) -> RobotShapes:
    """Return the shapes of robots with these footprints or, if there are none, with these radii (m)."""
    reaches = radii
    if len(footprints.robots):
        reaches = np.hypot(footprints.robots["reach"], footprints.robots["top"])
    return RobotShapes(
        reaches=reaches,
        footprints=footprints,
        state=np.zeros(state_shape),
        poses=table(POSE, len(radii)),
        stack=np.empty((_MAX_DEPTH + 2, 2)),
        ends=np.zeros((2, state_shape[1])),
    )


@compiled
def _are_spheres(robots: RobotShapes) -> bool:
    return len(robots.footprints.robots) == 0


class _Encounter(NamedTuple):
    """One robot during one step, and one polynomial piece of a mover's path."""

    robot: int
    start: float
    """When the step starts (s)."""
    span: float
    """The step's duration (s)."""
    origin: float
    """The time (s) from which the mover's polynomial is counted."""
    mover: MoverState
    reach: float
    """The radius (m) of a disc that holds the robot throughout the step."""


@compiled
def _mover_center(encounter: _Encounter, time: float) -> Vec:
    mover = encounter.mover
    t = time - encounter.origin
    return mover.center + t * (mover.velocity + t * (mover.quadratic + t * mover.cubic))


@compiled
def _relative_position(segment: Array, encounter: _Encounter, time: float) -> Vec:
    """Return the robot's position relative to the mover's centre."""
    s = (time - encounter.start) / encounter.span
    return position_at(segment[encounter.robot], s) - _mover_center(encounter, time)


@compiled
def _clearance(robots: RobotShapes, segment: Array, encounter: _Encounter, time: float) -> float:
    """Return the clearance (m) between the robot and the mover at a time."""
    robot = encounter.robot
    if _are_spheres(robots):
        return norm(_relative_position(segment, encounter, time)) - encounter.mover.radius - robots.reaches[robot]
    state_at(segment, (time - encounter.start) / encounter.span, robots.state)
    set_pose(robots.footprints, robot, robots.state[robot], robots.state[robot, ATTITUDE:], robots.poses[robot])
    return to_point(robots.footprints, robots.poses, robot, _mover_center(encounter, time)) - encounter.mover.radius


@compiled
def _clearance_bound(
    robots: RobotShapes, segment: Array, encounter: _Encounter, left: float, right: float, sum_at_ends: float
) -> float:
    """Return a lower bound on the clearance between two times, at which the clearances add up to `sum_at_ends`."""
    robot = encounter.robot
    first = _relative_position(segment, encounter, left)
    chord = _relative_position(segment, encounter, right) - first
    bend = bend_bound(segment[robot]) / encounter.span**2
    bend += 2 * norm(encounter.mover.quadratic) + 6 * norm(encounter.mover.cubic) * (right - encounter.origin)
    deviation = bend * (right - left) ** 2 / 8
    lower_bound = distance_to_chord(first, chord) - deviation - encounter.mover.radius - encounter.reach
    if _are_spheres(robots):
        return lower_bound

    # `swept` bounds how far any point of the robot moves relative to the robot's origin.
    if is_jointed(robots.footprints, robot):
        in_whole_step, _ = link_motion(robots.footprints, robot, segment[robot], robots.ends)
        swept = in_whole_step * (right - left) / encounter.span
    else:
        turn = 0.0
        for column in range(ATTITUDE, ATTITUDE + 4):
            turn += 2 * abs(segment[robot, column, 1]) * (right - left) / encounter.span
        swept = 2 * robots.reaches[robot] * turn
    return max(lower_bound, (sum_at_ends - norm(chord) - swept) / 2 - 4 * deviation)


@compiled
def _search(
    robots: RobotShapes, segment: Array, encounter: _Encounter, end: float, upper_bound: float, closest: Row
) -> float:
    """Search up to the time `end` for clearances below `upper_bound`. Return the time of a collision, or infinity."""
    tolerance = _SPHERE_TOLERANCE if _are_spheres(robots) else TOLERANCE
    left = encounter.origin
    left_clearance = _clearance(robots, segment, encounter, left)
    robots.stack[0, 0] = end
    robots.stack[0, 1] = _clearance(robots, segment, encounter, end)
    top = 0
    while True:
        if left_clearance < closest.clearance or left_clearance <= 0:
            set_closest(
                closest, max(left_clearance, 0.0), left, encounter.robot, Surface(MOVER, encounter.mover.number)
            )
        if left_clearance <= 0:
            return left
        if top < 0:
            return math.inf
        right, right_clearance = robots.stack[top]
        middle = (left + right) / 2
        lower_bound = _clearance_bound(robots, segment, encounter, left, right, left_clearance + right_clearance)
        best = min(upper_bound, closest.clearance)
        is_settled = lower_bound > max(best - tolerance, 0.0)
        can_be_halved = top < _MAX_DEPTH and left < middle < right
        if is_settled or not can_be_halved:
            left, left_clearance = right, right_clearance
            top -= 1
        else:
            top += 1
            robots.stack[top, 0] = middle
            robots.stack[top, 1] = _clearance(robots, segment, encounter, middle)
            upper_bound = min(upper_bound, robots.stack[top, 1])


@compiled
def _reach_in_step(robots: RobotShapes, robot: int, path: Array) -> float:
    """Return the radius (m) of a disc that holds a robot throughout a step, whatever its slide joints do."""
    extension = 0.0
    if not _are_spheres(robots) and is_jointed(robots.footprints, robot):
        rows = robots.footprints.robots[robot].links
        for s in (0.0, 1.0):
            robot_state_at(path, s, robots.ends[0])
            extension_at_s = slide_extension(robots.footprints.linkages.links, rows, robots.ends[0, ATTITUDE:])
            extension = max(extension, extension_at_s)
    return robots.reaches[robot] + extension


@compiled
def _search_step(
    movers: Movers,
    robots: RobotShapes,
    segments: Segments,
    index: int,
    robot: int,
    end: float,
    upper_bound: float,
    closest: Row,
) -> float:
    """Search one robot's step, up to the time `end`, against each nearby mover. Return as `_search` does."""
    segment = segments.coefficients[index]
    start = segments.start[index]
    span = max(segments.end[index] - start, 1e-100)
    point = position_at(segment[robot], 0.0)
    own_reach = _reach_in_step(robots, robot, segment[robot])
    reach = max(min(upper_bound, closest.clearance), 0.0) + own_reach + travel_bound(segment[robot])
    collision = math.inf
    cursor = next_mover(movers, NONE, point, start, end - start, reach)
    while cursor != NONE:
        appears, vanishes = cursor_time_span(movers, cursor)
        time = max(start, appears)
        while time <= min(end, vanishes, collision):
            mover = state_at_cursor(movers, cursor, time)
            until = min(end, vanishes, collision, time + max(mover.seconds, 0.0))
            encounter = _Encounter(robot, start, span, time, mover, own_reach)
            collision = min(collision, _search(robots, segment, encounter, until, upper_bound, closest))
            time = until + _NEXT_PIECE_OFFSET * (1 + until)
        cursor = next_mover(movers, cursor, point, start, end - start, reach)
    return collision


@by_reference
class MoverSearch(NamedTuple):
    """The input of `find_closest_mover`. The one row of `closest` receives the result."""

    movers: Movers
    robots: RobotShapes
    segments: Segments
    closest: Table


@compiled
def find_closest_mover(search: MoverSearch) -> None:
    """Update `closest` with the minimum clearance on the segments, up to the first collision."""
    movers, robots, segments, closest = search.movers, search.robots, search.segments, search.closest[0]
    upper_bound = closest.clearance
    # A tight upper bound, from every fourth step, saves searching each step of an approach.
    for index in range(0, len(segments.start), 4):
        for robot in range(len(robots.reaches)):
            point = position_at(segments.coefficients[index, robot], 0.0)
            radius = robots.reaches[robot] if _are_spheres(robots) else 0.0
            distance, _ = nearest_mover(movers, point, segments.start[index], upper_bound + radius)
            upper_bound = min(upper_bound, distance - radius)
    for index in range(len(segments.start)):
        collision = math.inf
        for robot in range(len(robots.reaches)):
            end = min(segments.end[index], collision)
            found = _search_step(movers, robots, segments, index, robot, end, upper_bound, closest)
            collision = min(collision, found)
        if collision < math.inf:
            return


@compiled
def include_movers(
    movers: Movers, robots: RobotShapes, times: Array, positions: Array, configurations: Array, clearances: Array
) -> None:
    """Reduce a log's `clearances`, (instants, robots), wherever a mover is closer than anything else."""
    for sample, time in enumerate(times):
        for robot, reach in enumerate(robots.reaches):
            position = positions[sample, robot]
            point = Vec(position[0], position[1], position[2] if len(position) == 3 else 0.0)
            minimum = clearances[sample, robot]
            if _are_spheres(robots):
                clearances[sample, robot] = min(minimum, nearest_mover(movers, point, time, minimum + reach)[0] - reach)
                continue
            set_pose(robots.footprints, robot, position, configurations[sample, robot], robots.poses[robot])
            reach = max(reach, robots.poses[robot].reach)
            minimum = min(minimum, nearest_mover(movers, point, time, minimum + reach)[0])
            cursor = next_mover(movers, NONE, point, time, 0.0, max(minimum, 0.0) + reach)
            while cursor != NONE:
                mover = state_at_cursor(movers, cursor, time)
                minimum = min(minimum, to_point(robots.footprints, robots.poses, robot, mover.center) - mover.radius)
                cursor = next_mover(movers, cursor, point, time, 0.0, max(minimum, 0.0) + reach)
            clearances[sample, robot] = minimum
