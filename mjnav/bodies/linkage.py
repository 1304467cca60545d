"""Which joints of a vehicle change its shape, and how far they can make it reach."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies.parts import Joint, Part
from mjnav.jit import Array

BASE = -1
"""In place of a joint's number: the body that has the free joint."""
_ROUNDNESS = 5e-5
"""A geom is round about an axis if turning it moves its surface by no more than this (m)."""
_TEST_ANGLES = (0.05, 0.3, 1.0, 2.0, 3.0, 4.0, 5.0)
"""The test rotations (rad). No angle is a rational part of a turn, so a regular polygon does not pass as round."""
_TEST_DIRECTIONS = 256
_LEVEL = 1e-9
"""An axis is vertical or horizontal if the sine of its deviation is below this."""
_TREAD_FACTOR = 1.1
"""A geom that does not collide is part of a wheel if it stays within this multiple of the wheel's radius."""


def shape_changing_joints(joints: Sequence[Joint], geoms: Sequence[Part]) -> tuple[Joint, ...]:
    """Return the joints that change the space that a vehicle occupies, parents first.

    A trailer's hitch, an arm, a caster's swivel and a suspension do. The axle of a round wheel does not.
    """
    changing: list[Joint] = []
    for joint in reversed(joints):
        carries_a_moving_part = any(child.parent == joint.number for child in changing)
        if carries_a_moving_part or not _spins_in_place(joint, joints, geoms):
            changing.append(joint)
    return tuple(reversed(changing))


def carrying_joint(number: int, joints: Sequence[Joint], among: Sequence[int]) -> int:
    """Return the joint `number` or its nearest ancestor that is `among` the given numbers, or else `BASE`."""
    while number != BASE and number not in among:
        number = joints[number].parent
    return number


def swept_radius(number: int, center: Array, joints: Sequence[Joint], geoms: Sequence[Part]) -> float:
    """Return a bound (m) on the distance from `center` to any geom that the joint `number`, or `BASE`, carries.

    It holds at every angle of the joints below, while slide joints are at rest. It is 0 if there is no such geom.
    """
    radii = [geom.reach_from(center) for geom in geoms if geom.joint == number]
    for child in joints:
        if child.parent == number and (radius := swept_radius(child.number, child.anchor, joints, geoms)):
            radii.append(math.dist(center, child.anchor) + radius)
    return max(radii, default=0.0)


def vertical_extent(joints: Sequence[Joint], moving: Sequence[Joint], geoms: Sequence[Part]) -> float:
    """Return a bound (m) on a level vehicle's height in any pose of its `moving` joints. It may be infinite.

    A joint that lowers a wheel raises the rest, so this is the span from the lowest reach to the highest.
    """
    numbers = [joint.number for joint in moving]
    tops = []
    bottoms = []
    for geom in geoms:
        top, bottom = _heights_reached(geom, joints, numbers)
        tops.append(top)
        if geom.collides:
            bottoms.append(bottom)
    return max(tops) - min(bottoms, default=0.0)


def _heights_reached(geom: Part, joints: Sequence[Joint], moving: Sequence[int]) -> tuple[float, float]:
    """Return bounds on the highest and the lowest z (m) that the joints can bring a geom to."""
    top, bottom = geom.top, geom.bottom
    center, radius = geom.position, geom.reach_from(geom.position)  # a sphere that holds the geom in every pose so far
    has_moved = False
    number = carrying_joint(geom.joint, joints, moving)
    while number != BASE:
        joint = joints[number]
        if joint.kind == "slide":
            radius += joint.travel
            rise = joint.travel * abs(joint.axis[2]) if abs(joint.axis[2]) > _LEVEL else 0.0
            top, bottom = top + rise, bottom - rise
        else:
            radius = math.dist(center, joint.anchor) + radius if has_moved else geom.reach_from(joint.anchor)
            center = joint.anchor
            tilt = math.hypot(*joint.axis[:2]) if joint.kind == "hinge" else 1.0
            if tilt > _LEVEL:
                rise = radius * tilt * min(joint.travel, 2.0)  # the chord of the arc, projected on the vertical
                top = min(top + rise, center[2] + radius)
                bottom = max(bottom - rise, center[2] - radius)
        has_moved = True
        number = carrying_joint(joint.parent, joints, moving)
    return float(top), float(bottom)


def _spins_in_place(joint: Joint, joints: Sequence[Joint], geoms: Sequence[Part]) -> bool:
    """Return whether the joint's motion leaves all that it carries in the same space.

    A wheel's spokes and treads, which do not collide and hardly extend beyond the wheel, are ignored.
    """
    carried = [geom for geom in geoms if carrying_joint(geom.joint, joints, [joint.number]) != BASE]
    if joint.kind == "slide":
        return not carried
    axes = [joint.axis] if joint.kind == "hinge" else list(np.eye(3))
    for axis in axes:
        radii = [_radius_about(geom, joint.anchor, axis) for geom in carried]
        wheel_radius = max((radius for geom, radius in zip(carried, radii, strict=True) if geom.collides), default=0.0)
        for geom, radius in zip(carried, radii, strict=True):
            is_decoration = not geom.collides and radius <= _TREAD_FACTOR * wheel_radius
            if not (is_decoration or _is_round(geom, joint.anchor, axis)):
                return False
    return True


def _radius_about(geom: Part, anchor: Array, axis: Array) -> float:
    """Return how far (m) a geom extends from the line through `anchor` along `axis`."""
    offsets = geom.farthest(_spread_directions()) - anchor
    return float(np.linalg.norm(np.cross(offsets, axis), axis=1).max())


def _is_round(geom: Part, anchor: Array, axis: Array) -> bool:
    """Return whether a geom is a solid of revolution about the line through `anchor` along `axis`."""
    directions = _spread_directions()

    def extents(angle: float) -> Array:
        turned = Rotation.from_rotvec(angle * axis).apply(directions)
        return np.sum((geom.farthest(turned) - anchor) * turned, axis=1)

    at_rest = extents(0.0)
    return all(np.abs(extents(angle) - at_rest).max() <= _ROUNDNESS for angle in _TEST_ANGLES)


def _spread_directions() -> Array:
    """Return unit vectors that cover the sphere evenly, on a Fibonacci spiral."""
    heights = np.linspace(-1, 1, _TEST_DIRECTIONS)
    angles = np.arange(_TEST_DIRECTIONS) * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
