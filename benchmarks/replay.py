"""A second opinion on clearance: a run's logged poses, replayed through plain MuJoCo's collision detection.

It shares no geometry with mjnav. The robot is every geom of its own MJCF file, and the obstacles come from whatever
wrote their files.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np
import xacro
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.jit import Array

HALF_HEIGHT = 0.5
"""In 2D an obstacle stands on z = 0, and is twice this high."""
_AXLE_HEIGHT = 0.07
"""Keeps the whole of a URDF robot above z = 0 (m)."""
_DOT = 1e-5
_ABSENT = 1e3
"""The coordinate (m) at which an absent mover is parked."""
_BEYOND = 0.2
"""How far (m) beyond the run's own least clearance the replay measures distances."""


class Geom(NamedTuple):
    kind: str
    position: Any
    size: Any
    """As in MJCF."""
    angles: Any = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw, about fixed axes."""
    vertices: Array | None = None


class Mover(NamedTuple):
    radius: float
    places: Callable[[Array], Array]
    """Returns the positions (m) at the given times (s), with NaN while the mover is absent."""


def ball(center: Array, radius: float) -> Geom:
    """Return a sphere, or in 2D an upright capsule."""
    if len(center) == 3:
        return Geom("sphere", center, (radius,))
    return Geom("capsule", (*center, HALF_HEIGHT), (radius, HALF_HEIGHT))


def dots(surface: Array) -> list[Geom]:
    """Return tiny spheres at points of a surface, to stand for a shape that MuJoCo does not have."""
    return [ball(point, _DOT) for point in surface]


def least_distance(
    rollout: mjnav.Rollout, model_file: Path | None, geoms: Sequence[Geom], movers: Sequence[Mover]
) -> float:
    """Return one robot's least distance (m) to any obstacle at the logged times, or infinity if all are far."""
    spec = _robot(model_file) if model_file else _sphere(rollout.scenario.robots[0].radius)
    margin = max(rollout.min_clearance, 0) + _BEYOND
    for part in spec.geoms:  # Visual geoms count too, and the robot's parts do not collide with each other.
        part.contype = 1
        part.conaffinity = 0
    for geom in geoms:
        _add(spec, spec.worldbody, geom, margin)
    origin = np.zeros(rollout.scenario.dimension)
    for mover in movers:
        _add(spec, spec.worldbody.add_body(mocap=True), ball(origin, mover.radius), margin)
    model = spec.compile()
    data = mujoco.MjData(model)
    places = np.zeros((len(rollout.time), len(movers), 3))
    for number, mover in enumerate(movers):
        places[:, number, : len(origin)] = np.nan_to_num(mover.places(rollout.time), nan=_ABSENT)
    least = np.inf
    for qpos, moved in zip(_poses(rollout, model), places, strict=True):
        data.qpos[:] = qpos
        data.mocap_pos[:] = moved
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        if data.ncon:
            first, second = data.contact.geom[data.contact.dist.argmin()]
            least = min(least, mujoco.mj_geomDistance(model, data, first, second, 2 * margin, None))
    return float(least)


def _robot(model_file: Path) -> mujoco.MjSpec:
    """Return a robot's model. A URDF's root link must have its origin midway between the driven wheels."""
    if model_file.suffix == ".xml":
        return mujoco.MjSpec.from_file(str(model_file))
    text = xacro.process_file(str(model_file)).toxml()
    settings = f'<mujoco><compiler discardvisual="false" strippath="false" meshdir="{model_file.parent}"/></mujoco>'
    spec = mujoco.MjSpec.from_string(text.replace("</robot>", f"{settings}</robot>"))
    root = spec.worldbody.first_body()
    root.pos = (0, 0, _AXLE_HEIGHT)
    root.add_freejoint()
    return spec


def _sphere(radius: float) -> mujoco.MjSpec:
    spec = mujoco.MjSpec()
    body = spec.worldbody.add_body(pos=[0, 0, HALF_HEIGHT])
    body.add_freejoint()
    body.add_geom(size=[radius, 0, 0])
    return spec


def _add(spec: mujoco.MjSpec, body: mujoco.MjsBody, geom: Geom, margin: float) -> None:
    added = body.add_geom(pos=geom.position, contype=0, conaffinity=1, margin=margin)
    added.type = getattr(mujoco.mjtGeom, f"mjGEOM_{geom.kind.upper()}")
    added.size[: len(geom.size)] = geom.size
    if any(geom.angles):
        added.quat = Rotation.from_euler("xyz", geom.angles).as_quat(scalar_first=True)
    if geom.vertices is not None:
        added.meshname = spec.add_mesh(name=f"mesh{len(spec.meshes)}", uservert=geom.vertices.ravel()).name


def _poses(rollout: mjnav.Rollout, model: mujoco.MjModel) -> Array:
    """Return `qpos` at each time. The log has a multirotor's centre of mass, or the point between the wheels."""
    poses = np.tile(model.qpos0, (len(rollout.time), 1))
    if "joint_position" in rollout.channels:
        poses[:, 7:] = rollout.channels["joint_position"][:, 0]
    poses[:, : rollout.scenario.dimension] = rollout.position[:, 0]
    if rollout.attitude.size:
        poses[:, 3:7] = rollout.attitude[:, 0]
    if rollout.scenario.dimension == 3:
        poses[:, :3] -= Rotation.from_quat(poses[:, 3:7], scalar_first=True).apply(model.body_ipos[1])
    return poses
