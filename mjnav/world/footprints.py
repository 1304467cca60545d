"""The clearance of ground robots, measured in the plane from their outlines.

A rigid robot has one outline, which turns with its heading. A jointed robot has one for each geom, in its actual pose.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.rotation import quaternion, rotate
from mjnav.geometry.vector import Vec, dot, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.world.clearance import ROBOT, Surface, World, least_along_chord, nearest_surface
from mjnav.world.linkages import NO_LINKAGES, SAG, Linkages, place_links, slide_extension, to_world, trace_outline

TOLERANCE = 1e-4
"""The accuracy (m) of the search along an outline. It is subtracted, so that the search never overstates clearance."""
MAX_DEPTH = 40
"""How many times an edge may be halved."""
_IGNORED_OVERHANG = 5e-4
"""How far (m) a tilt may move a rigid robot's top beyond its outline before that is subtracted from the clearance."""

FOOTPRINT = np.dtype(
    [
        ("corners", np.int64, 2),  # for a rigid robot, a range of Footprints.corners
        ("links", np.int64, 2),  # for a jointed robot, ranges of the tables in Footprints.linkages
        ("hulls", np.int64, 2),
        ("reach", np.float64),  # how far the outline can be from the origin, with slide joints at rest (m)
        ("top", np.float64),  # how far a rigid robot extends above or below its origin (m); 0 for a jointed robot
    ],
    align=True,
)
POSE = np.dtype([(name, np.float64) for name in ("x", "y", "heading", "tilt", "reach")], align=True)


@by_reference
class Footprints(NamedTuple):
    """The shapes of all robots."""

    robots: Table
    """Rows of `FOOTPRINT`. It is empty if the robots are spheres."""
    corners: Array
    """(count, 3), each in its robot's own frame."""
    linkages: Linkages
    # Scratch space.
    outlines: Array
    """(2, corners, 3): room for two outlines in the world frame."""
    distances: Array
    stack: Array


NO_FOOTPRINTS = Footprints(
    table(FOOTPRINT, 0), np.empty((0, 3)), NO_LINKAGES, np.empty((2, 0, 3)), np.empty(0), np.empty((0, 2))
)


@compiled
def is_jointed(footprints: Footprints, robot: int) -> bool:
    """Return whether the robot's joints change its shape."""
    first, end = footprints.robots[robot].links
    return end > first


@compiled
def set_pose(footprints: Footprints, robot: int, position: Array, configuration: Array, pose: Row) -> None:
    """Set a robot's row of `POSE`, and places its links. `configuration` starts with the attitude quaternion."""
    forward = rotate(quaternion(configuration), Vec(1.0, 0.0, 0.0))
    up = rotate(quaternion(configuration), Vec(0.0, 0.0, 1.0))
    pose.x = position[0]
    pose.y = position[1]
    pose.heading = math.atan2(forward.y, forward.x)
    pose.tilt = math.atan2(math.hypot(up.x, up.y), up.z)
    footprint = footprints.robots[robot]
    pose.reach = footprint.reach + slide_extension(footprints.linkages.links, footprint.links, configuration)
    place_links(footprints.linkages.links, footprint.links, Vec(pose.x, pose.y, 0.0), configuration)


@compiled
def tilt_distortion(footprint: Row, tilt: float) -> float:
    """Return a bound (m) on how much a tilt shears a rigid robot's outline. It matters from about one degree on."""
    return max(footprint.reach * math.sin(tilt) ** 2 - TOLERANCE, 0.0)


@compiled
def overhang(footprints: Footprints, poses: Table, robot: int) -> float:
    """Return how far (m) the robot may extend beyond the outlines that `_place_outline` gives."""
    if is_jointed(footprints, robot):
        return SAG
    footprint = footprints.robots[robot]
    tilt = poses[robot].tilt
    return max(footprint.top * math.sin(tilt) - _IGNORED_OVERHANG, 0.0) + tilt_distortion(footprint, tilt)


@compiled
def _outline_count(footprints: Footprints, robot: int) -> int:
    first, end = footprints.robots[robot].hulls
    return max(end - first, 1)


@compiled
def _bounding_disc(footprints: Footprints, poses: Table, robot: int, number: int) -> tuple[Vec, float]:
    """Return the centre and the radius of a disc that holds one of a robot's outlines."""
    if not is_jointed(footprints, robot):
        return Vec(poses[robot].x, poses[robot].y, 0.0), poses[robot].reach
    hull = footprints.linkages.hulls[footprints.robots[robot].hulls[0] + number]
    center = to_world(footprints.linkages.links[hull.link], vec(hull.center))
    return Vec(center.x, center.y, 0.0), hull.radius


@compiled
def _place_outline(footprints: Footprints, poses: Table, robot: int, number: int, corners: Array) -> int:
    """Write one of a robot's outlines into `corners`, in the world frame. Returns the number of corners."""
    footprint = footprints.robots[robot]
    if is_jointed(footprints, robot):
        hull = footprints.linkages.hulls[footprint.hulls[0] + number]
        return trace_outline(footprints.linkages, hull, corners)
    first, end = footprint.corners
    pose = poses[robot]
    cos = math.cos(pose.heading)
    sin = math.sin(pose.heading)
    for index in range(end - first):
        corner = vec(footprints.corners[first + index])
        x = pose.x + cos * corner.x - sin * corner.y
        y = pose.y + sin * corner.x + cos * corner.y
        store(Vec(x, y, 0.0), corners[index])
    return end - first


@compiled
def _outline_to_surfaces(
    world: World, footprints: Footprints, corners: Array, min_distance: float, nearest: Surface
) -> tuple[float, Surface]:
    """Return the distance from an outline to the nearest fixed surface, and that surface, if below `min_distance`.

    An edge is halved wherever it might come closer than its ends.
    """
    count = len(corners)
    stack = footprints.stack
    for number in range(count):
        distance, surface = nearest_surface(world, vec(corners[number]))
        footprints.distances[number] = distance
        if distance < min_distance:
            min_distance, nearest = distance, surface
    for number in range(count):
        start = vec(corners[number])
        edge = vec(corners[(number + 1) % count]) - start
        left = 0.0
        left_distance = footprints.distances[number]
        top = 0
        stack[top, 0] = 1.0
        stack[top, 1] = footprints.distances[(number + 1) % count]
        while top >= 0 and min_distance > TOLERANCE:
            right, right_distance = stack[top]
            lower_bound = least_along_chord(left_distance, right_distance, (right - left) * norm(edge), 0.0)
            if lower_bound >= min_distance - TOLERANCE or top == MAX_DEPTH:
                left, left_distance = right, right_distance
                top -= 1
                continue
            top += 1
            stack[top, 0] = (left + right) / 2
            distance, surface = nearest_surface(world, start + stack[top, 0] * edge)
            stack[top, 1] = distance
            if distance < min_distance:
                min_distance, nearest = distance, surface
    return min_distance, nearest


@compiled
def to_surfaces(world: World, footprints: Footprints, poses: Table, robot: int) -> tuple[float, Surface]:
    """Return a robot's clearance from the nearest fixed obstacle or the workspace boundary, and which that is."""
    min_distance = math.inf
    nearest = Surface(ROBOT, robot)
    for number in range(_outline_count(footprints, robot)):
        center, radius = _bounding_disc(footprints, poses, robot, number)
        if number == 0 or nearest_surface(world, center)[0] - radius < min_distance:
            count = _place_outline(footprints, poses, robot, number, footprints.outlines[0])
            min_distance, nearest = _outline_to_surfaces(
                world, footprints, footprints.outlines[0, :count], min_distance, nearest
            )
    return min_distance - TOLERANCE - overhang(footprints, poses, robot), nearest


@compiled
def distance_to_outline(corners: Array, point: Vec) -> float:
    """Return the distance from a point to an outline. It is negative inside."""
    min_distance = math.inf
    is_inside = False
    for number in range(len(corners)):
        start = vec(corners[number])
        end = vec(corners[(number + 1) % len(corners)])
        edge = end - start
        along = min(max(dot(point - start, edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0)
        min_distance = min(min_distance, norm(point - start - along * edge))
        if (start.y > point.y) != (end.y > point.y) and point.x < start.x + (point.y - start.y) * edge.x / edge.y:
            is_inside = not is_inside
    return -min_distance if is_inside else min_distance


@compiled
def to_point(footprints: Footprints, poses: Table, robot: int, point: Vec) -> float:
    """Return a robot's clearance from a point."""
    min_distance = math.inf
    for number in range(_outline_count(footprints, robot)):
        center, radius = _bounding_disc(footprints, poses, robot, number)
        if norm(point - center) - radius < min_distance:
            count = _place_outline(footprints, poses, robot, number, footprints.outlines[0])
            min_distance = min(min_distance, distance_to_outline(footprints.outlines[0, :count], point))
    return min_distance - overhang(footprints, poses, robot) - TOLERANCE


@compiled
def _between_robots(footprints: Footprints, poses: Table, robot: int, other: int) -> float:
    """Return the distance between the outlines of two robots. Two outlines first meet at a corner of one of them."""
    min_distance = math.inf
    for number in range(_outline_count(footprints, robot)):
        center, radius = _bounding_disc(footprints, poses, robot, number)
        for other_number in range(_outline_count(footprints, other)):
            other_center, other_radius = _bounding_disc(footprints, poses, other, other_number)
            if norm(center - other_center) - radius - other_radius >= min_distance:
                continue
            count = _place_outline(footprints, poses, robot, number, footprints.outlines[0])
            other_count = _place_outline(footprints, poses, other, other_number, footprints.outlines[1])
            corners = footprints.outlines[0, :count]
            other_corners = footprints.outlines[1, :other_count]
            for corner in corners:
                min_distance = min(min_distance, distance_to_outline(other_corners, vec(corner)))
            for corner in other_corners:
                min_distance = min(min_distance, distance_to_outline(corners, vec(corner)))
    return min_distance


@compiled
def to_robots(footprints: Footprints, poses: Table, robot: int) -> tuple[float, int]:
    """Return a robot's clearance from the nearest other robot, and that robot's index."""
    min_distance = math.inf
    nearest = robot
    for other in range(len(poses)):
        apart = math.hypot(poses[robot].x - poses[other].x, poses[robot].y - poses[other].y)
        overhangs = overhang(footprints, poses, robot) + overhang(footprints, poses, other)
        if other == robot or apart - poses[robot].reach - poses[other].reach - overhangs > min_distance:
            continue
        clearance = _between_robots(footprints, poses, robot, other) - overhangs - TOLERANCE
        if clearance < min_distance:
            min_distance, nearest = clearance, other
    return min_distance, nearest


def placed(corners: Array, position: Sequence[float] | Array, heading: float) -> Array:
    """Return an outline (count, 2), moved from a robot's own frame to the world frame."""
    cos, sin = math.cos(heading), math.sin(heading)
    return corners @ np.array([[cos, sin], [-sin, cos]]) + position
