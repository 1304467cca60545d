"""Writing and reading the paper's point-mass robot: a sphere on slide joints, with an actuator on each joint."""

from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.mjcf.model.differences import LEFT_OUT
from mjnav.mjcf.model.elements import add, section
from mjnav.mjcf.model.frames import body_frame, collides, geom_frame, rotation
from mjnav.mjcf.scene import names
from mjnav.scenario.model import Robot
from mjnav.scenario.overrides import Document

IGNORED_FIELDS = frozenset(
    {"qpos0", "qpos_spring", "jnt_pos", "jnt_axis", "body_pos", "body_quat", "body_mass"}  # read into the scenario
    | {"body_ipos", "body_inertia", "geom_fluid"}  # no effect on a body that cannot rotate, with no fluid
    | {"body_jntnum", "body_jntadr", "body_dofnum", "body_dofadr", "body_treeid"}  # differ for a welded child body
)
"""The model fields in which a user's sphere robot may differ from mjnav's."""


def add_sphere(scene: Element, name: str, robot: Robot, activations: int) -> Element:
    """Add a robot and return its body. The law's plugin drives it, or ordinary motors if `activations` is 0."""
    body = add(section(scene, "worldbody"), "body", name=name, pos=as_vec(robot.start))
    actuators = section(scene, "actuator")
    for axis, start in enumerate(robot.start):
        joint = f"{name}_{names.AXES[axis]}"
        add(body, "joint", name=joint, type="slide", axis=np.eye(3)[axis], ref=start)  # so that qpos is the position
        if activations:
            actdim = activations if axis == 0 else None  # the first actuator holds the controller's state
            add(actuators, "plugin", instance=names.LAW_PLUGIN, name=joint, joint=joint, actdim=actdim)
        else:
            add(actuators, "motor", name=joint, joint=joint)
    add(body, "geom", name=name, class_="robot", size=max(robot.radius, names.SMALLEST_RADIUS), mass=robot.mass)
    return body


def slide_joints(model: mujoco.MjModel, body: int) -> Array:
    """Return the ids of a robot's joints, in the order x, y, z. Any other arrangement of joints is refused."""
    joints = model.body_jntadr[body] + np.arange(model.body_jntnum[body])
    axes = model.jnt_axis[joints] @ rotation(body_frame(model, body).quaternion).T
    order = np.argsort(axes.argmax(axis=1))
    if (
        len(joints) not in (2, 3)
        or np.any(model.jnt_type[joints] != mujoco.mjtJoint.mjJNT_SLIDE)
        or np.abs(axes[order] - np.eye(3)[: len(joints)]).max() > 1e-9
        or model.body_weldid[model.body_parentid[body]] != 0
    ):
        raise InputError("give a robot slide joints along the world's x and y axes, and z in 3D, and no others")
    return joints[order]


def origin_of(model: mujoco.MjModel, body: int, joints: Array) -> Array:
    """Return the robot's position when its joint coordinates are zero."""
    return body_frame(model, body).position - as_vec(model.qpos0[model.jnt_qposadr[joints]])


def actuators_on(model: mujoco.MjModel, joints: Array) -> list[int | None]:
    """Return the id of the first actuator on each joint, or None where there is none."""
    on_a_joint = model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT
    found = (np.flatnonzero(on_a_joint & (model.actuator_trnid[:, 0] == joint)).tolist() for joint in joints)
    return [actuators[0] if actuators else None for actuators in found]


def _solid_geoms(model: mujoco.MjModel, body: int) -> list[int]:
    """Return the geoms that move with a body and can collide."""
    geoms = np.flatnonzero(model.body_weldid[model.geom_bodyid] == body).tolist()
    return [geom for geom in geoms if collides(model, geom)]


def read_sphere(model: mujoco.MjModel, body: int, qpos: Array, qvel: Array) -> Document:
    """Return a sphere robot's scenario keys, given the model's initial state."""
    joints = slide_joints(model, body)
    dimension = len(joints)
    position = body_frame(model, body).position
    geoms = _solid_geoms(model, body)
    if (
        len(geoms) != 1
        or model.geom_type[geoms[0]] != mujoco.mjtGeom.mjGEOM_SPHERE
        or np.abs(geom_frame(model, geoms[0]).position - position).max() > 1e-9
    ):
        raise InputError(
            "a robot is one sphere geom at its body's origin. "
            'Make any other geom a decoration, with contype="0" conaffinity="0" mass="0"'
        )
    if dimension == 2 and position[2] != 0:
        raise InputError("a planar robot moves at z = 0: set z to 0, and lower the floor instead")
    return {
        "start": (origin_of(model, body, joints)[:dimension] + qpos[model.jnt_qposadr[joints]]).tolist(),
        "radius": float(model.geom_size[geoms[0], 0]),
        "mass": float(model.body_subtreemass[body]),
        "velocity": qvel[model.jnt_dofadr[joints]].tolist(),
    }


def counterparts(
    written: mujoco.MjModel, body: int, simulated: mujoco.MjModel, simulated_body: int
) -> dict[str, dict[int, int]]:
    """For each kind of element, map the ids of the robot's parts in the user's model to those in mjnav's."""
    joints = slide_joints(written, body)
    simulated_joints = slide_joints(simulated, simulated_body)
    actuators = zip(actuators_on(written, joints), actuators_on(simulated, simulated_joints), strict=True)
    welded = np.flatnonzero(written.body_weldid == body)
    decorations = dict.fromkeys(np.flatnonzero(np.isin(written.geom_bodyid, welded)).tolist(), LEFT_OUT)
    return {
        "body": dict.fromkeys(welded.tolist(), simulated_body),
        "joint": dict(zip(joints.tolist(), simulated_joints.tolist(), strict=True)),
        "geom": decorations | {_solid_geoms(written, body)[0]: int(simulated.body_geomadr[simulated_body])},
        "actuator": {source: copy for source, copy in actuators if source is not None and copy is not None},
    }
