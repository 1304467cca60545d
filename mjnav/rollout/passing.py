"""The least clearance to obstacles that move, along both motions, and the instant of a collision with one."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import Movers, Passage, nearest_mover, next_mover, passage_at, presence
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import Vec, dot, norm
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.rollout.closest import note
from mjnav.rollout.segments import ATTITUDE, Segments, bend_bound, position_at, robot_state_at, state_at, travel_bound
from mjnav.rollout.turning import link_motion
from mjnav.world.clearance import MOVER, Surface
from mjnav.world.footprints import POSE, TOLERANCE, Footprints, is_jointed, set_pose, to_point
from mjnav.world.linkages import slide_extension

_EXACT = 1e-7
"""The tolerance for a sphere."""
_DEPTH = 50
_SOON = 1e-9
"""A mover's next piece is looked up this many seconds into it, or rounding could give the last one again."""


@by_reference
class Robots(NamedTuple):
    reaches: Array
    """The radius of each, or of the disc around its footprint."""
    prints: Footprints
    """It has no outlines for spheres."""
    # Scratch space.
    state: Array
    poses: Table
    stack: Array
    ends: Array


def robots_of(radii: Array, prints: Footprints, state_shape: tuple[int, ...]) -> Robots:
    reaches = np.hypot(prints.robots["reach"], prints.robots["top"]) if len(prints.robots) else radii
    scratch = table(POSE, len(radii)), np.empty((_DEPTH + 2, 2)), np.zeros((2, state_shape[1]))
    return Robots(reaches, prints, np.zeros(state_shape), *scratch)


class _Encounter(NamedTuple):
    """One robot in one step, and a mover from the time `origin` in it."""

    robot: int
    start: float
    span: float
    origin: float
    mover: Passage
    reach: float
    """The radius (m) of a disc that holds the robot throughout the step."""


@compiled
def _center(met: _Encounter, time: float) -> Vec:
    t = time - met.origin
    return met.mover.center + t * (met.mover.velocity + t * (met.mover.quadratic + t * met.mover.cubic))


@compiled
def _apart(segment: Array, met: _Encounter, time: float) -> Vec:
    return position_at(segment[met.robot], (time - met.start) / met.span) - _center(met, time)


@compiled
def _gap(robots: Robots, segment: Array, met: _Encounter, time: float) -> float:
    if not len(robots.prints.robots):
        return norm(_apart(segment, met, time)) - met.mover.radius - robots.reaches[met.robot]
    state_at(segment, (time - met.start) / met.span, robots.state)
    set_pose(
        robots.prints, met.robot, robots.state[met.robot], robots.state[met.robot, ATTITUDE:], robots.poses[met.robot]
    )
    return to_point(robots.prints, robots.poses, met.robot, _center(met, time)) - met.mover.radius


@compiled
def _floor(robots: Robots, segment: Array, met: _Encounter, left: float, right: float, ends: float) -> float:
    """A bound on the clearance between two times, at which the clearances add up to `ends`."""
    first = _apart(segment, met, left)
    chord = _apart(segment, met, right) - first
    along = min(max(-dot(first, chord) / dot(chord, chord), 0.0), 1.0) if dot(chord, chord) > 0 else 0.0
    bend = bend_bound(segment[met.robot]) / met.span**2
    bend += 2 * norm(met.mover.quadratic) + 6 * norm(met.mover.cubic) * (right - met.origin)
    stray = bend * (right - left) ** 2 / 8
    floor = norm(first + along * chord) - stray - met.mover.radius - met.reach
    if not len(robots.prints.robots):
        return floor
    if is_jointed(robots.prints, met.robot):
        swept = link_motion(robots.prints, met.robot, segment[met.robot], robots.ends)[0] * (right - left) / met.span
        return max(floor, (ends - norm(chord) - swept) / 2 - 4 * stray)
    turn = 0.0
    for column in range(ATTITUDE, ATTITUDE + 4):
        turn += 2 * abs(segment[met.robot, column, 1]) * (right - left) / met.span
    return max(floor, (ends - norm(chord) - 2 * robots.reaches[met.robot] * turn) / 2 - 4 * stray)


@compiled
def _search(robots: Robots, segment: Array, met: _Encounter, end: float, ceiling: float, closest: Row) -> float:
    """Look from `met.origin` to `end` for clearances below `ceiling`. Returns the time of a collision, or infinity."""
    tolerance = TOLERANCE if len(robots.prints.robots) else _EXACT
    left = met.origin
    near = _gap(robots, segment, met, left)
    robots.stack[0, 0] = end
    robots.stack[0, 1] = _gap(robots, segment, met, end)
    top = 0
    while True:
        if near < closest.clearance or near <= 0:
            note(closest, max(near, 0.0), left, met.robot, Surface(MOVER, met.mover.number))
        if near <= 0 or top < 0:
            return left if near <= 0 else math.inf
        right, far = robots.stack[top]
        middle = (left + right) / 2
        floor = _floor(robots, segment, met, left, right, near + far)
        if floor > max(min(ceiling, closest.clearance) - tolerance, 0.0) or top == _DEPTH or not left < middle < right:
            left, near = right, far
            top -= 1
        else:
            top += 1
            robots.stack[top, 0] = middle
            robots.stack[top, 1] = _gap(robots, segment, met, middle)
            ceiling = min(ceiling, robots.stack[top, 1])


@compiled
def _reach_in_step(robots: Robots, robot: int, path: Array) -> float:
    """Returns the radius (m) of a disc that holds a robot throughout a step, whatever its slide joints do."""
    extension = 0.0
    if len(robots.prints.robots) and is_jointed(robots.prints, robot):
        rows = robots.prints.robots[robot].links
        for s in (0.0, 1.0):
            robot_state_at(path, s, robots.ends[0])
            extension = max(extension, slide_extension(robots.prints.linkages.links, rows, robots.ends[0, ATTITUDE:]))
    return robots.reaches[robot] + extension


@compiled
def _search_step(
    movers: Movers, robots: Robots, segments: Segments, index: int, robot: int, end: float, ceiling: float, closest: Row
) -> float:
    """Up to `end`. Returns the time of the first collision, or infinity."""
    segment = segments.coefficients[index]
    start = segments.start[index]
    span = max(segments.end[index] - start, 1e-100)
    point = position_at(segment[robot], 0.0)
    own_reach = _reach_in_step(robots, robot, segment[robot])
    reach = max(min(ceiling, closest.clearance), 0.0) + own_reach + travel_bound(segment[robot])
    collision = math.inf
    cursor = next_mover(movers, NONE, point, start, end - start, reach)
    while cursor != NONE:
        appears, vanishes = presence(movers, cursor)
        time = max(start, appears)
        while time <= min(end, vanishes, collision):
            mover = passage_at(movers, cursor, time)
            until = min(end, vanishes, collision, time + max(mover.seconds, 0.0))
            met = _Encounter(robot, start, span, time, mover, own_reach)
            collision = min(collision, _search(robots, segment, met, until, ceiling, closest))
            time = until + _SOON * (1 + until)
        cursor = next_mover(movers, cursor, point, start, end - start, reach)
    return collision


@by_reference
class MoverSearch(NamedTuple):
    movers: Movers
    robots: Robots
    segments: Segments
    closest: Table


@compiled
def find_closest_mover(search: MoverSearch) -> None:
    """Lower `closest` to the least clearance on the segments, up to the first collision."""
    movers, robots, segments, closest = search.movers, search.robots, search.segments, search.closest[0]
    ceiling = closest.clearance
    for index in range(0, len(segments.start), 4):  # A low ceiling spares a search of every step on the way down.
        for robot in range(len(robots.reaches)):
            point = position_at(segments.coefficients[index, robot], 0.0)
            radius = 0.0 if len(robots.prints.robots) else robots.reaches[robot]
            ceiling = min(ceiling, nearest_mover(movers, point, segments.start[index], ceiling + radius)[0] - radius)
    for index in range(len(segments.start)):
        collision = math.inf
        for robot in range(len(robots.reaches)):
            end = min(segments.end[index], collision)
            collision = min(collision, _search_step(movers, robots, segments, index, robot, end, ceiling, closest))
        if collision < math.inf:
            return


@compiled
def lower_clearances(
    movers: Movers, robots: Robots, times: Array, positions: Array, configurations: Array, clearances: Array
) -> None:
    """Those of a log, to what the movers leave."""
    for sample, time in enumerate(times):
        for robot, reach in enumerate(robots.reaches):
            place = positions[sample, robot]
            point = Vec(place[0], place[1], place[2] if len(place) == 3 else 0.0)
            least = clearances[sample, robot]
            if not len(robots.prints.robots):
                clearances[sample, robot] = min(least, nearest_mover(movers, point, time, least + reach)[0] - reach)
                continue
            set_pose(robots.prints, robot, place, configurations[sample, robot], robots.poses[robot])
            reach = max(reach, robots.poses[robot].reach)
            least = min(least, nearest_mover(movers, point, time, least + reach)[0])
            cursor = next_mover(movers, NONE, point, time, 0.0, max(least, 0.0) + reach)
            while cursor != NONE:
                mover = passage_at(movers, cursor, time)
                least = min(least, to_point(robots.prints, robots.poses, robot, mover.center) - mover.radius)
                cursor = next_mover(movers, cursor, point, time, 0.0, max(least, 0.0) + reach)
            clearances[sample, robot] = least
