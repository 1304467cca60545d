"""A vehicle's MJCF, with what mjnav has measured on it. MuJoCo simulates the MJCF, and never these numbers."""

import dataclasses
import math
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.geometry.convex import Convex, Kind
from mjnav.jit import Array


class Part(NamedTuple):
    """A MuJoCo geom."""

    label: str
    kind: str
    size: Array
    position: Array
    quaternion: Array
    rgba: Array
    vertices: Array | None
    faces: Array | None
    is_visible: bool
    joint: int
    """The nearest joint that it hangs from, or -1 for the free one."""
    collides: bool
    friction: float
    """Against a floor. It is 0 for one that slides freely."""

    @property
    def corners(self) -> Array | None:
        """Of a box or a mesh."""
        if self.kind == "box":
            return self._shape.corners(self.position, 0.0)
        return None if self.vertices is None else self._shape.placed(self.vertices)

    def farthest(self, directions: Array) -> Array:
        """Its point that lies farthest along each of some unit directions."""
        if self.vertices is None:
            return self._shape.farthest(directions)
        corners = self._shape.placed(self.vertices)
        return corners[(directions @ corners.T).argmax(axis=1)]

    @property
    def bottom(self) -> float:
        return float(self.farthest(np.array([[0.0, 0.0, -1.0]]))[0, 2])

    @property
    def top(self) -> float:
        return float(self.farthest(np.array([[0.0, 0.0, 1.0]]))[0, 2])

    @property
    def _shape(self) -> Convex:
        size = self.size[: 2 if self.kind in ("capsule", "cylinder") else 3]
        return Convex("", cast(Kind, self.kind), tuple(self.position), tuple(self.quaternion), tuple(size))


class Joint(NamedTuple):
    """One besides the free one, at rest."""

    number: int
    label: str
    kind: str
    parent: int
    """The joint that it hangs from, or -1."""
    anchor: Array
    axis: Array
    qpos: int
    """Counted from the end of the free joint's, as is `dof`."""
    dof: int
    is_limited: bool
    inertia: float
    damping: float
    friction: float
    torque_limit: float


class Actuator(NamedTuple):
    label: str
    position: Array
    wrench: Array | None
    """(2, 3): the force and the torque for a unit of its output. None unless it acts on a site."""
    gain: float | None
    """Its steady output for a unit of control. None unless the one follows from the other alone."""
    limits: Array
    """The least and the most output."""
    latency: float
    """Its delay plus its time constant."""
    moments: Array
    """The torque on each of the vehicle's other dofs for a unit of its output."""
    servo_gain: float | None
    servo_damping: float
    """Its output is servo_gain times its control, less this times its speed. The gain is None if that is not so."""
    control_range: Array
    force_range: Array


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VehicleModel:
    """Positions and directions are in the vehicle's own frame, whose origin is by default the centre of mass."""

    source: str
    """Self-contained MJCF. It is empty where a plugin has read the vehicle off a model that MuJoCo is running."""
    position: Array
    quaternion: Array
    """With `position`, the pose of the body that has the free joint."""
    mass: float
    center_of_mass: Array
    inertia_matrix: Array
    joints: tuple[Joint, ...]
    other_qpos: Array
    """Of its joints besides the free one, at rest."""
    other_dofs: int
    activations: int
    geoms: tuple[Part, ...]
    actuators: tuple[Actuator, ...]
    timestep: float | None
    """The file's own, if its actuators have a memory or it stands on a floor: error control follows neither."""
    integrator: str | None
    """The file's own, if it stands on a floor."""
    gravity: tuple[float, ...] | None
    """The file's own, if it has one."""
    notes: tuple[str, ...] = ()
    """What was left out of the file."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VehicleModel) and self.source == other.source

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mass={self.mass}, radius={self.radius})"

    @property
    def parts(self) -> tuple[Part, ...]:
        """What is drawn."""
        return tuple(geom for geom in self.geoms if geom.is_visible)

    @property
    def weight_per_kilogram(self) -> float:
        """On its floor."""
        return -self.gravity[2] if self.gravity else 9.81

    @cached_property
    def height(self) -> float:
        """Of its origin, above a floor that it stands on."""
        return -min((part.bottom for part in self.geoms if part.collides), default=0.0)

    @cached_property
    def radius(self) -> float:
        """Of the sphere about the origin that holds every geom, rounded up to a tenth of a millimetre."""
        reaches = [*map(_reach, self.geoms), *(math.hypot(*actuator.position) for actuator in self.actuators)]
        return math.ceil(max(reaches) * 1e4 - 1e-3) / 1e4

    @classmethod
    def turned(cls, model: "VehicleModel", turn: Rotation) -> Self:
        """The same vehicle, turned about its origin."""

        def orientation(quaternion: Array) -> Array:
            return (turn * Rotation.from_quat(quaternion, scalar_first=True)).as_quat(scalar_first=True)

        def part(geom: Part) -> Part:
            return geom._replace(position=turn.apply(geom.position), quaternion=orientation(geom.quaternion))

        def actuator(each: Actuator) -> Actuator:
            wrench = None if each.wrench is None else turn.apply(each.wrench)
            return each._replace(position=turn.apply(each.position), wrench=wrench)

        fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
        fields |= {
            "position": turn.apply(model.position),
            "quaternion": orientation(model.quaternion),
            "center_of_mass": turn.apply(model.center_of_mass),
            "joints": tuple(j._replace(anchor=turn.apply(j.anchor), axis=turn.apply(j.axis)) for j in model.joints),
            "inertia_matrix": turn.as_matrix() @ model.inertia_matrix @ turn.as_matrix().T,
            "geoms": tuple(map(part, model.geoms)),
            "actuators": tuple(map(actuator, model.actuators)),
        }
        return cls(**fields)

    def shifted(self, offset: Array) -> Self:
        """The same vehicle, moved by `offset` from its origin."""
        return dataclasses.replace(
            self,
            position=self.position + offset,
            center_of_mass=self.center_of_mass + offset,
            joints=tuple(each._replace(anchor=each.anchor + offset) for each in self.joints),
            geoms=tuple(each._replace(position=each.position + offset) for each in self.geoms),
            actuators=tuple(each._replace(position=each.position + offset) for each in self.actuators),
        )


def heading_of(quaternions: Array) -> Array:
    """The angle from the world's x to the body's, seen from above, for quaternions (..., 4)."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def unyawed(quaternion: Array) -> Rotation:
    """The turn about the vertical that brings a body's x over the world's, or its y if its x is upright."""
    x, y, _ = Rotation.from_quat(quaternion, scalar_first=True).as_matrix().T
    yaw = math.atan2(x[1], x[0]) if abs(x[2]) < 0.9 else math.atan2(-y[0], y[1])
    return Rotation.from_euler("z", -yaw)


def _reach(part: Part) -> float:
    """How far from the origin a part extends; for an ellipsoid, a bound on that.

    A geom keeps the sizes that its default class gave it, so only those that its kind uses may be read.
    """
    turn = Rotation.from_quat(part.quaternion, scalar_first=True)
    if part.vertices is not None:
        return float(np.linalg.norm(turn.apply(part.vertices) + part.position, axis=1).max())
    middle = np.abs(turn.apply(part.position, inverse=True))
    across, along = math.hypot(*middle[:2]), middle[2]
    radius, half_length = part.size[:2]
    reaches = {
        "sphere": np.linalg.norm(middle) + radius,
        "capsule": math.hypot(across, along + half_length) + radius,
        "cylinder": math.hypot(across + radius, along + half_length),
        "ellipsoid": np.linalg.norm(middle) + part.size.max(),
    }
    return float(reaches.get(part.kind, np.linalg.norm(middle + part.size)))
