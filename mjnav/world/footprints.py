"""The clearance of a robot that stands on a floor: from its outline as it turns, and not from a disc."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, dot, in_space, norm, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.world.clearance import ROBOT, Surface, World, least_along_chord, nearest_surface

TOLERANCE = 1e-4
"""Metres. A clearance is never overstated, and understated by no more than this."""
_FREE_SWING = 5e-4
"""How far a tilt may swing a vehicle's top beyond its outline, before that is taken off the clearance."""
_DEPTH = 40

_OUTLINE = np.dtype([("corners", np.int64, 2), ("reach", np.float64), ("top", np.float64)], align=True)
POSE = np.dtype([(name, np.float64) for name in ("x", "y", "heading", "tilt")], align=True)


@by_reference
class Footprints(NamedTuple):
    outlines: Table
    """For each robot, a range of `corners`."""
    corners: Array
    """(count, 3), each in its robot's own frame."""
    # Scratch space.
    distances: Array
    stack: Array


NO_FOOTPRINTS = Footprints(table(_OUTLINE, 0), np.empty((0, 3)), np.empty(0), np.empty((0, 2)))


def footprints_of(corners: Sequence[Array], tops: Sequence[float]) -> Footprints:
    ends = np.cumsum([0, *map(len, corners)])
    reaches = [np.linalg.norm(each, axis=1).max() for each in corners]
    outlines = table(_OUTLINE, len(corners), corners=np.column_stack([ends[:-1], ends[1:]]), reach=reaches, top=tops)
    return Footprints(outlines, in_space(np.vstack(corners)), np.empty(ends[-1]), np.empty((_DEPTH + 2, 2)))


@compiled
def _corner(prints: Footprints, poses: Table, robot: int, number: int) -> Vec:
    """In the world. The number goes round."""
    first, end = prints.outlines[robot].corners
    own = vec(prints.corners[first + number % (end - first)])
    pose = poses[robot]
    cos = math.cos(pose.heading)
    sin = math.sin(pose.heading)
    return Vec(pose.x + cos * own.x - sin * own.y, pose.y + sin * own.x + cos * own.y, 0.0)


@compiled
def _count(prints: Footprints, robot: int) -> int:
    return prints.outlines[robot].corners[1] - prints.outlines[robot].corners[0]


@compiled
def swing(prints: Footprints, poses: Table, robot: int) -> float:
    return max(prints.outlines[robot].top * math.sin(poses[robot].tilt) - _FREE_SWING, 0.0)


@compiled
def to_surfaces(world: World, prints: Footprints, poses: Table, robot: int) -> tuple[float, Surface]:
    """To the nearest obstacle or the wall. An edge is halved wherever it might come closer than its ends."""
    count = _count(prints, robot)
    least = math.inf
    nearest = Surface(ROBOT, robot)
    for number in range(count):
        distance, surface = nearest_surface(world, _corner(prints, poses, robot, number))
        prints.distances[number] = distance
        if distance < least:
            least, nearest = distance, surface
    for number in range(count):
        start = _corner(prints, poses, robot, number)
        edge = _corner(prints, poses, robot, number + 1) - start
        left = 0.0
        near = prints.distances[number]
        top = 0
        prints.stack[top, 0] = 1.0
        prints.stack[top, 1] = prints.distances[(number + 1) % count]
        while top >= 0 and least > TOLERANCE:
            right, far = prints.stack[top]
            if least_along_chord(near, far, (right - left) * norm(edge), 0.0) >= least - TOLERANCE or top == _DEPTH:
                left, near = right, far
                top -= 1
                continue
            top += 1
            prints.stack[top, 0] = (left + right) / 2
            distance, surface = nearest_surface(world, start + prints.stack[top, 0] * edge)
            prints.stack[top, 1] = distance
            if distance < least:
                least, nearest = distance, surface
    return least - TOLERANCE - swing(prints, poses, robot), nearest


@compiled
def _to_outline(prints: Footprints, poses: Table, robot: int, point: Vec) -> float:
    """Negative inside."""
    least = math.inf
    is_inside = False
    start = _corner(prints, poses, robot, 0)
    for number in range(_count(prints, robot)):
        end = _corner(prints, poses, robot, number + 1)
        edge = end - start
        along = min(max(dot(point - start, edge) / dot(edge, edge), 0.0), 1.0)
        least = min(least, norm(point - start - along * edge))
        if (start.y > point.y) != (end.y > point.y) and point.x < start.x + (point.y - start.y) * edge.x / edge.y:
            is_inside = not is_inside
        start = end
    return -least if is_inside else least


@compiled
def from_point(prints: Footprints, poses: Table, robot: int, point: Vec) -> float:
    return _to_outline(prints, poses, robot, point) - swing(prints, poses, robot) - TOLERANCE


@compiled
def to_robots(prints: Footprints, poses: Table, robot: int) -> tuple[float, int]:
    """To the nearest other robot, and which that is. Two outlines first meet at a corner of one of them."""
    least = math.inf
    nearest = robot
    for other in range(len(poses)):
        apart = math.hypot(poses[robot].x - poses[other].x, poses[robot].y - poses[other].y)
        swung = swing(prints, poses, robot) + swing(prints, poses, other)
        if other == robot or apart - prints.outlines[robot].reach - prints.outlines[other].reach - swung > least:
            continue
        for one, another in ((robot, other), (other, robot)):
            for number in range(_count(prints, one)):
                distance = _to_outline(prints, poses, another, _corner(prints, poses, one, number)) - swung - TOLERANCE
                if distance < least:
                    least, nearest = distance, other
    return least, nearest


def placed(corners: Array, position: Sequence[float] | Array, heading: float) -> Array:
    """An outline (count, 2) in the world."""
    cos, sin = math.cos(heading), math.sin(heading)
    return corners @ np.array([[cos, sin], [-sin, cos]]) + position
