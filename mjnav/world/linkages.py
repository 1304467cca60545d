"""The geoms of jointed robots in their actual poses: forward kinematics, and each geom's outline from above.

A robot's *configuration* is its attitude quaternion, followed by other numbers among which are its joint coordinates.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.rotation import Quaternion, inverse, product, quaternion, rotate
from mjnav.geometry.vector import VECTOR, ZERO, Vec, dot, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

FREE, BALL, SLIDE, HINGE = range(4)
SAG = 5e-5
"""A traced outline is at most this far inside the true one (m)."""

LINK = np.dtype(
    [
        # The link's joint, at rest in the robot's own frame.
        ("kind", np.int64),
        ("parent", np.int64),  # a row of the same table
        ("column", np.int64),  # where the joint's coordinates are in the configuration
        ("reference", np.float64),  # the coordinate of a hinge or a slide at rest
        ("anchor", *VECTOR),
        ("axis", *VECTOR),
        ("axes", np.float64, 4),  # the orientation that a ball joint's quaternion is relative to
        ("radius", np.float64),  # of the sphere about the anchor that the link and its descendants can sweep
        # The transform from the rest pose to the world, as `place_links` last set it.
        ("rotation", np.float64, 4),
        ("translation", *VECTOR),
    ],
    align=True,
)
HULL = np.dtype(
    [
        ("link", np.int64),
        ("points", np.int64, 2),  # a range of Linkages.points
        ("semi_axes", np.float64, (3, 3)),
        ("center", *VECTOR),  # of a bounding sphere
        ("radius", np.float64),
    ],
    align=True,
)
"""A geom at rest, as the convex hull of some points swept by an ellipsoid. Every kind of geom has that form."""


@by_reference
class Linkages(NamedTuple):
    """The links and geoms of all robots. A robot's first link is its base, and parents precede their children."""

    links: Table
    hulls: Table
    points: Array


NO_LINKAGES = Linkages(table(LINK, 0), table(HULL, 0), np.empty((0, 3)))


def most_corners(linkages: Linkages) -> int:
    """Return a bound on the number of corners that `trace_outline` needs, with a factor of two to spare."""
    return 16 + 16 * math.ceil(math.sqrt(linkages.hulls["radius"].max(initial=0) / SAG))


@compiled
def to_world(link: Row, point: Vec) -> Vec:
    """Return where a point of a link now is, given its position at rest."""
    return vec(link.translation) + rotate(quaternion(link.rotation), point)


@compiled
def _set_transform(link: Row, rotation: Quaternion, translation: Vec) -> None:
    link.rotation[0] = rotation.w
    store(rotation.xyz, link.rotation[1:])
    store(translation, link.translation)


@compiled
def _joint_rotation(link: Row, configuration: Array) -> Quaternion:
    """Return the rotation of a hinge or a ball joint from its rest pose."""
    if link.kind == BALL:
        axes = quaternion(link.axes)
        return product(product(axes, quaternion(configuration[link.column :])), inverse(axes))
    half_angle = (configuration[link.column] - link.reference) / 2
    return Quaternion(math.cos(half_angle), math.sin(half_angle) * vec(link.axis))


@compiled
def place_links(links: Table, rows: Array, position: Vec, configuration: Array) -> None:
    """Set the transforms of one robot's links, which are the range `rows` of the table."""
    for link in links[rows[0] : rows[1]]:
        if link.kind == FREE:
            _set_transform(link, quaternion(configuration), position)
            continue
        parent = links[link.parent]
        rotation = quaternion(parent.rotation)
        if link.kind == SLIDE:
            offset = (configuration[link.column] - link.reference) * vec(link.axis)
        else:
            turn = _joint_rotation(link, configuration)
            offset = vec(link.anchor) - rotate(turn, vec(link.anchor))
            rotation = product(rotation, turn)
        _set_transform(link, rotation, to_world(parent, offset))


@compiled
def slide_extension(links: Table, rows: Array, configuration: Array) -> float:
    """Return how far (m) one robot's slide joints are from their rest positions, added up."""
    extension = 0.0
    for link in links[rows[0] : rows[1]]:
        if link.kind == SLIDE:
            extension += abs(configuration[link.column] - link.reference)
    return extension


@compiled
def motion_bound(links: Table, rows: Array, before: Array, after: Array) -> tuple[float, float]:
    """Bound the motion of one robot's links while its configuration changes linearly from `before` to `after`.

    Returns bounds on the speed of any point relative to the robot's origin, and on the angular speed of any link. Both
    are per unit of the interpolation parameter, and so also bound the distance (m) and the angle (rad).
    """
    extension = max(slide_extension(links, rows, before), slide_extension(links, rows, after))
    distance = total_angle = 0.0
    for link in links[rows[0] : rows[1]]:
        change = abs(after[link.column] - before[link.column])
        if link.kind == SLIDE:
            distance += change
            continue
        angle = change
        if link.kind != HINGE:
            squared_chord = 0.0
            for column in range(link.column, link.column + 4):
                squared_chord += (after[column] - before[column]) ** 2
            # An interpolated quaternion turns fastest at the middle of its chord, where it is shortest.
            angle = 2 * math.sqrt(squared_chord / max(1 - squared_chord / 4, 1e-6))
        distance += (link.radius + extension) * angle
        total_angle += angle
    return distance, total_angle


@compiled
def _support(linkages: Linkages, hull: Row, direction: Vec) -> Vec:
    """Return the point of a geom that lies farthest along a horizontal direction, projected on the floor."""
    link = linkages.links[hull.link]
    local = rotate(inverse(quaternion(link.rotation)), direction)
    farthest = vec(linkages.points[hull.points[0]])
    for point in linkages.points[hull.points[0] + 1 : hull.points[1]]:
        if dot(vec(point), local) > dot(farthest, local):
            farthest = vec(point)
    rounding = ZERO
    squared_extent = 0.0
    for semi_axis in hull.semi_axes:
        extent = dot(vec(semi_axis), local)
        rounding = rounding + extent * vec(semi_axis)
        squared_extent += extent**2
    if squared_extent > 0:
        farthest = farthest + (1 / math.sqrt(squared_extent)) * rounding
    placed = to_world(link, farthest)
    return Vec(placed.x, placed.y, 0.0)


@compiled
def trace_outline(linkages: Linkages, hull: Row, corners: Array) -> int:
    """Write a geom's outline from above into `corners`, anticlockwise. Returns the number of corners.

    An edge is split at the geom's farthest point beyond it, until none is more than `SAG` beyond. Finished corners
    fill the array from the front, and pending corners are stacked at its back.
    """
    count = 1
    pending = len(corners) - 2
    store(_support(linkages, hull, Vec(1.0, 0.0, 0.0)), corners[0])
    store(_support(linkages, hull, Vec(-1.0, 0.0, 0.0)), corners[pending])
    store(vec(corners[0]), corners[pending + 1])
    while pending < len(corners):
        start = vec(corners[count - 1])
        end = vec(corners[pending])
        outward = Vec(end.y - start.y, start.x - end.x, 0.0)
        beyond = _support(linkages, hull, outward)
        if dot(beyond - start, outward) > SAG * norm(outward) and count < pending:
            pending -= 1
            store(beyond, corners[pending])
        else:
            store(end, corners[count])
            count += 1
            pending += 1
    return count - 1
