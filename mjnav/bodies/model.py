"""A vehicle's MJCF, with what mjnav has measured on it. MuJoCo simulates the MJCF, and never these numbers."""

import dataclasses
import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.jit import Array


class Part(NamedTuple):
    """A MuJoCo geom."""

    kind: str
    size: Array
    position: Array
    quaternion: Array
    rgba: Array
    vertices: Array | None
    faces: Array | None
    is_visible: bool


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


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VehicleModel:
    """Positions and directions are in the vehicle's own frame, whose origin is the centre of mass."""

    source: str
    """Self-contained MJCF. It is empty where a plugin has read the vehicle off a model that MuJoCo is running."""
    position: Array
    quaternion: Array
    """With `position`, the pose of the body that has the free joint."""
    mass: float
    inertia_matrix: Array
    other_qpos: Array
    """Of its joints besides the free one, at rest."""
    other_dofs: int
    activations: int
    geoms: tuple[Part, ...]
    actuators: tuple[Actuator, ...]
    timestep: float | None
    """The file's own, if its actuators have a memory, which error control cannot follow."""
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
            "inertia_matrix": turn.as_matrix() @ model.inertia_matrix @ turn.as_matrix().T,
            "geoms": tuple(map(part, model.geoms)),
            "actuators": tuple(map(actuator, model.actuators)),
        }
        return cls(**fields)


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
