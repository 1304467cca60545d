"""Convex shapes in any pose, as MuJoCo's geoms are."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from mjnav.geometry.shapes import direction
from mjnav.jit import Array

GeomKind = Literal["plane", "box", "sphere", "capsule", "cylinder", "ellipsoid", "mesh"]
Numbers = tuple[float, ...]

UNBOUNDED = 1e13
"""A distance (m) beyond any number that a scenario may hold."""
IDENTITY_QUATERNION = (1.0, 0.0, 0.0, 0.0)
_CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
_RIM_TOLERANCE = 2e-4
"""How far the outline of a tilted cylinder may stand out from the true shape (m)."""
_ALIGNMENT_TOLERANCE = 1e-9
_MOST_RINGS = 160


@dataclass(frozen=True)
class Convex:
    """A convex shape and its pose.

    `size` is as in MJCF. A plane is solid below its own z = 0, and a mesh is the convex hull of its `vertices`.
    """

    name: str
    kind: GeomKind
    position: Numbers
    quaternion: Numbers = IDENTITY_QUATERNION
    size: Numbers = ()
    vertices: tuple[Numbers, ...] = ()

    @classmethod
    def hull(cls, name: str, points: Array) -> Self:
        """Return the convex hull of points (count, 3), rounded so that MuJoCo's single precision keeps it."""
        digits = max(5 - math.floor(math.log10(np.ptp(points, axis=0).max())), 4)
        points = points.round(digits)
        corners = np.unique(points[ConvexHull(points).vertices], axis=0)
        middle = ((corners.min(axis=0) + corners.max(axis=0)) / 2).round(digits + 1)
        offsets = (corners - middle).round(digits + 1) + 0.0
        return cls(name, "mesh", tuple(middle.tolist()), vertices=tuple(map(tuple, offsets.tolist())))

    @cached_property
    def axes(self) -> Array:
        """(3, 3): the shape's own axes in the world frame, as rows."""
        return Rotation.from_quat(self.quaternion, scalar_first=True).as_matrix().T

    @property
    def is_level(self) -> bool:
        """Whether the shape's own z axis is vertical."""
        return bool(np.abs(self.axes[2, :2]).max() < _ALIGNMENT_TOLERANCE)

    @cached_property
    def bounds(self) -> Array:
        """(2, 3): the low and the high corner of the axis-aligned bounding box."""
        if self.kind == "plane":
            return np.array([[-UNBOUNDED] * 3, [UNBOUNDED] * 3])
        world_axes = self.axes.T
        return np.array([self._farthest(side * world_axes).diagonal() for side in (-1, 1)])

    def farthest(self, directions: Array) -> Array:
        """Return the shape's farthest point along each of the world's unit `directions` (count, 3)."""
        return self._farthest(directions @ self.axes.T)

    def _farthest(self, directions: Array) -> Array:
        """Return the farthest points, in the world frame, for directions in the shape's own frame."""
        if self.kind == "mesh":
            points = np.array(self.vertices)[(directions @ np.transpose(self.vertices)).argmax(axis=1)]
        elif self.kind == "box":
            points = np.where(directions < 0, -1, 1) * self.size
        elif self.kind == "ellipsoid":
            points = _unit(directions * self.size) * self.size
        elif self.kind == "sphere":
            points = directions * self.size[0]
        else:
            radius, half_length = self.size
            outward = directions if self.kind == "capsule" else _unit(directions * [1, 1, 0])
            points = radius * outward + np.where(directions < 0, -1, 1) * [0, 0, half_length]
        return self.placed(points)

    def placed(self, points: Array) -> Array:
        """Return points (count, 3), transformed from the shape's own frame to the world's."""
        return points @ self.axes + self.position

    def corners(self, near: Array, reach: float) -> Array:
        """Return points whose hull approximates the shape. A plane becomes a block within `reach` of `near`."""
        if self.kind == "plane":
            x, y, z = self.axes @ (near - self.position)
            depth = reach + abs(z)
            return self.placed(_CORNERS * [reach, reach, depth / 2] + [x, y, -depth / 2])
        if self.kind in ("box", "mesh"):
            return self.placed(_CORNERS * self.size if self.kind == "box" else np.array(self.vertices))
        if self.kind == "cylinder":
            elevations = np.array([-1.5, 1.5])
        else:  # The two rings beside the equator land on the two ends of a capsule's straight part.
            elevations = np.append(np.linspace(-1.5, 1.5, 15), [-1e-6, 1e-6])
        grid = np.meshgrid(np.linspace(0, 2 * np.pi, 40, endpoint=False), elevations)
        return self._farthest(direction(*grid).reshape(-1, 3))

    def from_above(self) -> "Convex":
        """Return a shape that is symmetric about z = 0, and whose section there is this shape's outline from above.

        A plane has an outline only if it is vertical.
        """
        x, y, _ = self.position
        lowered = replace(self, position=(x, y, 0.0))
        if self.kind in ("plane", "sphere"):
            return lowered
        if self.kind == "ellipsoid":
            turn, semi_axes, _ = np.linalg.svd(self.axes.T[:2] * self.size)
            return replace(lowered, quaternion=_yaw_quaternion(turn[:, 0]), size=_planar_size(*semi_axes))
        if self.kind == "box" and np.sum(np.abs(self.axes[:, 2]) < _ALIGNMENT_TOLERANCE) == 2:
            first, second = np.delete(np.arange(3), np.abs(self.axes[:, 2]).argmax())
            return replace(
                lowered,
                quaternion=_yaw_quaternion(self.axes[first]),
                size=_planar_size(self.size[first], self.size[second]),
            )
        if self.kind in ("capsule", "cylinder") and self.is_level:
            return replace(lowered, kind="cylinder", quaternion=IDENTITY_QUATERNION, size=(self.size[0], self.size[0]))
        if self.kind == "capsule":
            along = self.axes[2] * [1, 1, 0]
            return replace(
                lowered,
                quaternion=quaternion_from_z_axis(along),
                size=(self.size[0], self.size[1] * math.hypot(*along)),
            )
        outline = (self._rims() if self.kind == "cylinder" else self.corners(np.zeros(3), 0.0))[:, :2]
        half_height = np.ptp(outline, axis=0).min() / 2
        return self.hull(self.name, np.vstack([np.insert(outline, 2, z, axis=1) for z in (-half_height, half_height)]))

    def flattened(self, bottom: float, top: float) -> "Convex":
        """Return an upright prism between two heights, over a bounded shape that `from_above` has made."""
        x, y, _ = self.position
        half_height = (top - bottom) / 2
        moved = replace(self, position=(x, y, bottom + half_height))
        if self.kind == "box":
            return replace(moved, size=(*self.size[:2], half_height))
        if self.kind in ("sphere", "cylinder"):
            return replace(moved, kind="cylinder", quaternion=IDENTITY_QUATERNION, size=(self.size[0], half_height))
        outline = self.enclosing_points()[:, :2]
        return self.hull(self.name, np.vstack([np.insert(outline, 2, z, axis=1) for z in (bottom, top)]))

    def enclosing_points(self) -> Array:
        """Return points whose hull holds a bounded shape, and stands out from it by about a millimetre at most."""
        if self.kind in ("box", "mesh"):
            return self.corners(np.zeros(3), 0.0)
        if self.kind == "cylinder":
            return self._rims()
        semi_axes = np.array(self.size if self.kind == "ellipsoid" else self.size[:1] * 3)
        rings = 2 * min(math.ceil(math.pi / 4 * math.sqrt(semi_axes.max() / _RIM_TOLERANCE)), _MOST_RINGS // 2)
        step = math.pi / rings
        grid = np.meshgrid(step * np.arange(2 * rings), step * np.arange(rings + 1) - math.pi / 2)
        points = direction(*grid).reshape(-1, 3) * semi_axes / math.cos(step / 2) ** 2
        if self.kind == "capsule":
            points = np.vstack([points + np.array([0, 0, side * self.size[1]]) for side in (-1, 1)])
        return self.placed(points)

    def _rims(self) -> Array:
        """Return the corners of polygons that circumscribe a cylinder's two ends."""
        radius, half_length = self.size
        sides = 4 * math.ceil(math.pi / math.acos(radius / (radius + _RIM_TOLERANCE)) / 4)
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        rim = radius / math.cos(math.pi / sides) * direction(angles, 0 * angles)
        return self.placed(np.vstack([rim + np.array([0, 0, z]) for z in (-half_length, half_length)]))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def _planar_size(length: float, width: float) -> Numbers:
    """Return the size of a planar shape, tall enough that the shortest way out of it is sideways."""
    return float(length), float(width), float(min(length, width))


def _yaw_quaternion(x_axis: Array) -> Numbers:
    """Return the quaternion of the rotation about z that turns x to this direction."""
    half = math.atan2(x_axis[1], x_axis[0]) / 2
    return math.cos(half), 0.0, 0.0, math.sin(half)


def quaternion_from_z_axis(z_axis: Array) -> Numbers:
    """Return a quaternion that turns z to this direction."""
    return tuple(Rotation.align_vectors(z_axis, [0, 0, 1])[0].as_quat(scalar_first=True).tolist())
