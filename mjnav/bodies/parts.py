"""The geoms, joints and actuators of a vehicle's model, as measured at rest in the vehicle's own frame."""

import math
from typing import NamedTuple, cast

import numpy as np

from mjnav.geometry.convex import Convex, GeomKind
from mjnav.jit import Array

_UP = np.array([[0.0, 0.0, 1.0]])


class Part(NamedTuple):
    """A MuJoCo geom."""

    label: str
    """Names the geom in messages."""
    kind: str
    size: Array
    """As in MJCF. A geom keeps the sizes of its default class, so only those that its kind uses are meaningful."""
    position: Array
    quaternion: Array
    rgba: Array
    vertices: Array | None
    """A mesh's vertices, in the geom's frame."""
    faces: Array | None
    is_visible: bool
    joint: int
    """The number of the nearest joint that moves the geom, or -1 for the free joint."""
    collides: bool
    friction: float
    """The coefficient of sliding friction with the floor. It is 0 for a frictionless contact."""

    @property
    def corners(self) -> Array | None:
        """The vertices (count, 3) of a box or a mesh, or None for a curved geom."""
        if self.kind == "box":
            return self._shape.corners(self.position, 0.0)
        return None if self.vertices is None else self._shape.placed(self.vertices)

    @property
    def bottom(self) -> float:
        """The z of the geom's lowest point (m)."""
        return float(self.farthest(-_UP + 0.0)[0, 2])

    @property
    def top(self) -> float:
        """The z of the geom's highest point (m)."""
        return float(self.farthest(_UP)[0, 2])

    def farthest(self, directions: Array) -> Array:
        """Return the support point of the geom for each of the unit `directions` (count, 3)."""
        if self.vertices is None:
            return self._shape.farthest(directions)
        corners = self._shape.placed(self.vertices)
        return corners[(directions @ corners.T).argmax(axis=1)]

    def reach_from(self, point: Array) -> float:
        """Return the distance (m) from `point` to the geom's farthest point. For an ellipsoid it is an upper bound."""
        if self.corners is not None:
            return float(np.linalg.norm(self.corners - point, axis=1).max())
        center = np.abs(self._shape.axes @ (self.position - point))
        radial, axial = math.hypot(*center[:2]), center[2]
        radius, half_length = self.size[:2]
        if self.kind == "capsule":
            return math.hypot(radial, axial + half_length) + float(radius)
        if self.kind == "cylinder":
            return math.hypot(radial + radius, axial + half_length)
        return float(np.linalg.norm(center) + (radius if self.kind == "sphere" else self.size.max()))

    def as_rounded_hull(self) -> tuple[Array, Array]:
        """Return points (count, 3) and semi-axes (3, 3): the geom is the points' hull, swept by that ellipsoid."""
        axes = self._shape.axes
        if self.corners is not None:
            return self.corners, np.zeros((3, 3))
        if self.kind == "ellipsoid":
            return self.position[None], self.size[:, None] * axes
        radius, half_length = self.size[:2]
        if self.kind == "sphere":
            return self.position[None], radius * axes
        ends = self.position + np.outer([-half_length, half_length], axes[2])
        semi_axes = radius * axes
        if self.kind == "cylinder":
            semi_axes[2] = 0
        return ends, semi_axes

    @property
    def _shape(self) -> Convex:
        size = self.size[: 2 if self.kind in ("capsule", "cylinder") else 3]
        return Convex("", cast(GeomKind, self.kind), tuple(self.position), tuple(self.quaternion), tuple(size))


class Joint(NamedTuple):
    """A joint other than the free joint."""

    number: int
    label: str
    kind: str
    """One of "hinge", "slide" and "ball"."""
    parent: int
    """The number of the joint that carries this one, or -1 for the free joint."""
    anchor: Array
    axis: Array
    quaternion: Array
    """The orientation of the joint's body. A ball joint's coordinates are relative to it."""
    qpos: int
    """The joint's index in `qpos`, counted from the end of the free joint's coordinates."""
    dof: int
    """The joint's index in `qvel`, counted in the same way."""
    is_limited: bool
    friction: float
    """Dry friction (N m)."""
    torque_limit: float
    """The limit on the total torque of the joint's actuators (N m)."""
    travel: float = math.inf
    """How far the joint can move from its rest position, within its limits (m or rad)."""


class Actuator(NamedTuple):
    """A MuJoCo actuator. Its output is MuJoCo's `actuator_force`."""

    label: str
    position: Array
    wrench: Array | None
    """(2, 3): the force and the torque per unit of output. None unless the actuator acts on a site."""
    gain: float | None
    """The steady-state output per unit of control. None unless the output depends on the control alone."""
    limits: Array
    """The minimum and the maximum output."""
    latency: float
    """The delay plus the time constant (s)."""
    moments: Array
    """The torque per unit of output on each degree of freedom, without those of the free joint."""
    servo_gain: float | None
    """output = servo_gain * control - servo_damping * speed. None if the actuator does not follow this equation."""
    servo_damping: float
    control_range: Array
    force_range: Array
