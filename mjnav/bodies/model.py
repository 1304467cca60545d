"""A vehicle's MJCF, with what mjnav has measured on it. MuJoCo simulates the MJCF, and never these measurements."""

import dataclasses
import math
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies.linkage import BASE, shape_changing_joints, swept_radius, vertical_extent
from mjnav.bodies.parts import Actuator, Joint, Part
from mjnav.jit import Array

if TYPE_CHECKING:
    from mjnav.bodies.dynamometer import Dynamometer

_ROCKING = math.radians(0.5)
"""The tilt that a ground vehicle's overall height allows for."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VehicleModel:
    """A vehicle's model. Vectors are in the vehicle's own frame, whose origin is by default the centre of mass."""

    source: str
    """Self-contained MJCF. It is empty if a plugin has read the vehicle from a model that MuJoCo is running."""
    position: Array
    quaternion: Array
    """With `position`, the pose of the body that has the free joint."""
    mass: float
    center_of_mass: Array
    inertia_matrix: Array
    joints: tuple[Joint, ...]
    other_qpos: Array
    """The coordinates of `joints` at rest: `qpos0` without the free joint's part."""
    other_dofs: int
    """The number of degrees of freedom of `joints`."""
    activations: int
    """The number of entries in `act` that the vehicle's actuators have."""
    geoms: tuple[Part, ...]
    actuators: tuple[Actuator, ...]
    timestep: float | None
    """The file's timestep (s), if the vehicle needs a fixed step because it has contacts or actuators with a state."""
    integrator: str | None
    """The file's integrator, for a ground vehicle."""
    gravity: tuple[float, ...] | None
    """The file's gravity (m/s^2), unless that is MuJoCo's default."""
    dynamometer: "Dynamometer"
    overrides_contacts: bool
    """Whether the file's <flag override> replaces the parameters of every contact."""
    notes: tuple[str, ...] = ()
    """Messages that say which parts of the file were left out."""
    textures: bytes = b""
    """The content of the vehicle's file of textures, if it has any. Only pictures use it."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VehicleModel) and self.source == other.source

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mass={self.mass}, radius={self.radius})"

    @property
    def parts(self) -> tuple[Part, ...]:
        """The geoms that are drawn."""
        return tuple(geom for geom in self.geoms if geom.is_visible)

    @property
    def weight_per_kilogram(self) -> float:
        """The acceleration (m/s^2) that presses a ground vehicle on its floor."""
        return -self.gravity[2] if self.gravity else 9.81

    @cached_property
    def height(self) -> float:
        """The height (m) of the vehicle's origin above its lowest colliding point."""
        return -min((part.bottom for part in self.geoms if part.collides), default=0.0)

    @cached_property
    def overall_height(self) -> float:
        """A bound (m) on how far a ground vehicle extends above its floor, in any pose and when it rocks a little."""
        return self.level_height + 2 * self.bounding_radius * math.sin(_ROCKING)

    @cached_property
    def level_height(self) -> float:
        """A bound (m) on how far a ground vehicle extends above its floor while it is level, in any pose."""
        return vertical_extent(self.joints, self.moving_joints, self.geoms)

    @cached_property
    def moving_joints(self) -> tuple[Joint, ...]:
        """The joints that change the vehicle's shape. A rigid vehicle has none, even if it has wheels."""
        return shape_changing_joints(self.joints, self.geoms)

    @property
    def tracked_positions(self) -> int:
        """How many joint coordinates a run records: all of `other_qpos`, or none for a rigid vehicle."""
        return len(self.other_qpos) if self.moving_joints else 0

    @property
    def radius(self) -> float:
        """The radius (m) that a controller is told."""
        return self.bounding_radius

    @cached_property
    def bounding_radius(self) -> float:
        """The radius (m) about the origin that holds every geom at any joint angles, rounded up to 0.1 mm."""
        origin = np.zeros(3)
        reaches = [geom.reach_from(origin) for geom in self.geoms]
        reaches += [math.hypot(*actuator.position) for actuator in self.actuators]
        if self.moving_joints:
            reaches.append(swept_radius(BASE, origin, self.joints, self.geoms))
        return math.ceil(max(reaches) * 1e4 - 1e-3) / 1e4

    @classmethod
    def turned(cls, model: "VehicleModel", turn: Rotation) -> Self:
        """Return the same vehicle, rotated about its origin."""

        def orientation(quaternion: Array) -> Array:
            return (turn * Rotation.from_quat(quaternion, scalar_first=True)).as_quat(scalar_first=True)

        def turned_geom(geom: Part) -> Part:
            return geom._replace(position=turn.apply(geom.position), quaternion=orientation(geom.quaternion))

        def turned_joint(each: Joint) -> Joint:
            anchor = turn.apply(each.anchor)
            axis = turn.apply(each.axis)
            return each._replace(anchor=anchor, axis=axis, quaternion=orientation(each.quaternion))

        def turned_actuator(each: Actuator) -> Actuator:
            wrench = None if each.wrench is None else turn.apply(each.wrench)
            return each._replace(position=turn.apply(each.position), wrench=wrench)

        fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
        fields |= {
            "position": turn.apply(model.position),
            "quaternion": orientation(model.quaternion),
            "center_of_mass": turn.apply(model.center_of_mass),
            "joints": tuple(map(turned_joint, model.joints)),
            "inertia_matrix": turn.as_matrix() @ model.inertia_matrix @ turn.as_matrix().T,
            "geoms": tuple(map(turned_geom, model.geoms)),
            "actuators": tuple(map(turned_actuator, model.actuators)),
        }
        return cls(**fields)

    def shifted(self, offset: Array) -> Self:
        """Return the same vehicle, moved by `offset` relative to its origin."""
        return dataclasses.replace(
            self,
            position=self.position + offset,
            center_of_mass=self.center_of_mass + offset,
            joints=tuple(each._replace(anchor=each.anchor + offset) for each in self.joints),
            geoms=tuple(each._replace(position=each.position + offset) for each in self.geoms),
            actuators=tuple(each._replace(position=each.position + offset) for each in self.actuators),
        )


def heading_of(quaternions: Array) -> Array:
    """Return the angle (rad) from the world's x axis to the body's, seen from above, for quaternions (..., 4)."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def rotation_to_zero_yaw(quaternion: Array) -> Rotation:
    """Return the rotation about z that aligns a body's x axis with the world's, or its y axis if x is vertical."""
    x, y, _ = Rotation.from_quat(quaternion, scalar_first=True).as_matrix().T
    yaw = math.atan2(x[1], x[0]) if abs(x[2]) < 0.9 else math.atan2(-y[0], y[1])
    return Rotation.from_euler("z", -yaw)
