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

Kind = Literal["plane", "box", "sphere", "capsule", "cylinder", "ellipsoid", "mesh"]
Numbers = tuple[float, ...]

ENDLESS = 1e13
"""Beyond any number that a scenario may hold."""
UNTURNED = (1.0, 0.0, 0.0, 0.0)
_CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
_SAG = 2e-4
"""How far the outline of a leaning cylinder may stand out from it, in metres."""
_ALIGNED = 1e-9


@dataclass(frozen=True)
class Convex:
    """`size` is as in MJCF. A plane is solid below its own z = 0, and a mesh is the hull of its `vertices`."""

    name: str
    kind: Kind
    position: Numbers
    quaternion: Numbers = UNTURNED
    size: Numbers = ()
    vertices: tuple[Numbers, ...] = ()

    @classmethod
    def hull(cls, name: str, points: Array) -> Self:
        """Its corners are put on a fine grid, from which MuJoCo's single precision does not move them."""
        digits = max(5 - math.floor(math.log10(np.ptp(points, axis=0).max())), 4)
        points = points.round(digits)
        corners = np.unique(points[ConvexHull(points).vertices], axis=0)
        middle = ((corners.min(axis=0) + corners.max(axis=0)) / 2).round(digits + 1)
        offsets = (corners - middle).round(digits + 1) + 0.0
        return cls(name, "mesh", tuple(middle.tolist()), vertices=tuple(map(tuple, offsets.tolist())))

    @cached_property
    def axes(self) -> Array:
        """Its own three, as rows."""
        return Rotation.from_quat(self.quaternion, scalar_first=True).as_matrix().T

    @property
    def is_level(self) -> bool:
        """Its own z axis is vertical."""
        return bool(np.abs(self.axes[2, :2]).max() < _ALIGNED)

    @cached_property
    def bounds(self) -> Array:
        """The low and the high corner of the box around it."""
        if self.kind == "plane":
            return np.array([[-ENDLESS] * 3, [ENDLESS] * 3])
        world_axes = self.axes.T
        return np.array([self._farthest(side * world_axes).diagonal() for side in (-1, 1)])

    def farthest(self, directions: Array) -> Array:
        """The point of it that lies farthest along each of some unit directions."""
        return self._farthest(directions @ self.axes.T)

    def _farthest(self, directions: Array) -> Array:
        """The same, for directions in its own frame."""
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
        """From its own frame to the world's."""
        return points @ self.axes + self.position

    def corners(self, near: Array, reach: float) -> Array:
        """Points whose hull looks like it. A plane becomes a block that fills `reach` around the point `near`."""
        if self.kind == "plane":
            x, y, z = self.axes @ (near - self.position)
            depth = reach + abs(z)
            return self.placed(_CORNERS * [reach, reach, depth / 2] + [x, y, -depth / 2])
        if self.kind in ("box", "mesh"):
            return self.placed(_CORNERS * self.size if self.kind == "box" else np.array(self.vertices))
        rings = 2 if self.kind == "cylinder" else 15
        elevations = np.append(np.linspace(-1.5, 1.5, rings), [] if self.kind == "cylinder" else [-1e-6, 1e-6])
        grid = np.meshgrid(np.linspace(0, 2 * np.pi, 40, endpoint=False), elevations)
        return self._farthest(direction(*grid).reshape(-1, 3))

    def from_above(self) -> "Convex":
        """A shape that is the same above and below z = 0, and whose section there is this one's outline.

        A plane has an outline only if it is a wall.
        """
        x, y, _ = self.position
        lowered = replace(self, position=(x, y, 0.0))
        if self.kind in ("plane", "sphere"):
            return lowered
        if self.kind == "ellipsoid":
            turn, semi_axes, _ = np.linalg.svd(self.axes.T[:2] * self.size)
            return replace(lowered, quaternion=_yawed(turn[:, 0]), size=_flat(*semi_axes))
        if self.kind == "box" and np.sum(np.abs(self.axes[:, 2]) < _ALIGNED) == 2:
            first, second = np.delete(np.arange(3), np.abs(self.axes[:, 2]).argmax())
            return replace(
                lowered, quaternion=_yawed(self.axes[first]), size=_flat(self.size[first], self.size[second])
            )
        if self.kind in ("capsule", "cylinder") and self.is_level:
            return replace(lowered, kind="cylinder", quaternion=UNTURNED, size=(self.size[0], self.size[0]))
        if self.kind == "capsule":
            along = self.axes[2] * [1, 1, 0]
            return replace(lowered, quaternion=pointing(along), size=(self.size[0], self.size[1] * math.hypot(*along)))
        outline = (self._rims() if self.kind == "cylinder" else self.corners(np.zeros(3), 0.0))[:, :2]
        half_height = np.ptp(outline, axis=0).min() / 2
        return self.hull(self.name, np.vstack([np.insert(outline, 2, z, axis=1) for z in (-half_height, half_height)]))

    def _rims(self) -> Array:
        """The corners of polygons that just hold a cylinder's two ends."""
        radius, half_length = self.size
        sides = 4 * math.ceil(math.pi / math.acos(radius / (radius + _SAG)) / 4)
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        rim = radius / math.cos(math.pi / sides) * direction(angles, 0 * angles)
        return self.placed(np.vstack([rim + np.array([0, 0, z]) for z in (-half_length, half_length)]))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def _flat(length: float, width: float) -> Numbers:
    """High enough that the nearest way out of it is sideways."""
    return float(length), float(width), float(min(length, width))


def _yawed(x_axis: Array) -> Numbers:
    half = math.atan2(x_axis[1], x_axis[0]) / 2
    return math.cos(half), 0.0, 0.0, math.sin(half)


def pointing(z_axis: Array) -> Numbers:
    """A quaternion that turns z to this direction."""
    return tuple(Rotation.align_vectors(z_axis, [0, 0, 1])[0].as_quat(scalar_first=True).tolist())
