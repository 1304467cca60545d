"""Robots as bodies on slide joints, and such bodies as robots."""

from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array, Table, table
from mjnav.plants.engine.mjcf import names
from mjnav.plants.engine.mjcf.elements import add
from mjnav.plants.engine.mjcf.frames import body_frame, collides, find, geom_frame, rotation, site_frame
from mjnav.plants.engine.ports import ESTIMATES, WIRING
from mjnav.scenario.model import Robot, Scenario
from mjnav.scenario.overrides import Document


def activations(scenario: Scenario) -> int:
    """How many numbers of `act` each robot has: its estimates, and the force of a lagging actuator."""
    return ESTIMATES + 3 * (scenario.hardware.lag > 0)


def add_robot(world: Element, index: int, robot: Robot) -> Element:
    name = names.robot(index)
    body = add(world, "body", name=name, pos=as_vec(robot.start))
    for axis, start in enumerate(robot.start):  # with `ref`, qpos is the position in the world
        add(body, "joint", name=f"{name}_{names.AXES[axis]}", type="slide", axis=np.eye(3)[axis], ref=start)
    add(body, "geom", name=name, class_="robot", size=max(robot.radius, names.POINT), mass=robot.mass)
    return body


def add_actuators(actuators: Element, index: int, scenario: Scenario, *, plugin: bool) -> None:
    for axis in names.AXES[: scenario.dimension]:
        joint = f"{names.robot(index)}_{axis}"
        if plugin:
            held = activations(scenario) if axis == "x" else None
            add(actuators, "plugin", name=joint, joint=joint, instance=names.LAW_PLUGIN, actdim=held)
        else:
            add(actuators, "motor", name=joint, joint=joint)


def name_prefix(model: mujoco.MjModel) -> str:
    """What attaching the scene to another model has put before its names."""
    first = names.robot(0)
    if find(model, "body", first) is not None:
        return ""
    found = [name for body in range(model.nbody) if (name := model.body(body).name).endswith(first)]
    if len(found) != 1:
        raise InputError(f'the scene needs one <body name="{first}">: start from a file that `mjnav export` wrote')
    return found[0].removesuffix(first)


def robot_bodies(model: mujoco.MjModel) -> list[int]:
    prefix, bodies = name_prefix(model), list[int]()
    while (body := find(model, "body", prefix + names.robot(len(bodies)))) is not None:
        bodies.append(body)
    return bodies


def _joints(model: mujoco.MjModel, body: int) -> Array:
    """A robot's joints, in the order x, y, z."""
    joints = model.body_jntadr[body] + np.arange(model.body_jntnum[body])
    axes = model.jnt_axis[joints] @ rotation(body_frame(model, body).quaternion).T
    order = np.argsort(axes.argmax(axis=1))
    if (
        len(joints) not in (2, 3)
        or np.any(model.jnt_type[joints] != mujoco.mjtJoint.mjJNT_SLIDE)
        or np.abs(axes[order] - np.eye(3)[: len(joints)]).max() > 1e-9
        or model.body_weldid[model.body_parentid[body]] != 0
    ):
        raise InputError(
            f'<body name="{model.body(body).name}">: give a robot slide joints along the world\'s x and y axes, '
            "and z in 3D, and no others"
        )
    return joints[order]


def _origin(model: mujoco.MjModel, body: int, joints: Array) -> Array:
    return body_frame(model, body).position - as_vec(model.qpos0[model.jnt_qposadr[joints]])


def read_robot(model: mujoco.MjModel, index: int, body: int, prefix: str, keyframe: int | None) -> Document:
    joints, label = _joints(model, body), f'<body name="{model.body(body).name}">'
    dimension, position = len(joints), body_frame(model, body).position
    geoms = [g for g in np.flatnonzero(model.body_weldid[model.geom_bodyid] == body).tolist() if collides(model, g)]
    if (
        len(geoms) != 1
        or model.geom_type[geoms[0]] != mujoco.mjtGeom.mjGEOM_SPHERE
        or np.abs(geom_frame(model, geoms[0]).position - position).max() > 1e-9
    ):
        raise InputError(
            f"{label}: a robot is one sphere geom at its body's origin. "
            'Make any other geom a decoration, with contype="0" conaffinity="0" mass="0"'
        )
    if dimension == 2 and position[2] != 0:
        raise InputError(f"{label}: a planar robot moves at z = 0: set z to 0, and lower the floor instead")
    if (goal := find(model, "site", prefix + names.goal(index))) is None:
        raise InputError(f'{label}: it has no goal: add <site name="{names.goal(index)}" pos="..."/>')
    qpos = model.qpos0 if keyframe is None else model.key_qpos[keyframe]
    qvel = np.zeros(model.nv) if keyframe is None else model.key_qvel[keyframe]
    return {
        "start": (_origin(model, body, joints)[:dimension] + qpos[model.jnt_qposadr[joints]]).tolist(),
        "goal": site_frame(model, goal).position[:dimension].tolist(),
        "radius": float(model.geom_size[geoms[0], 0]),
        "mass": float(model.body_subtreemass[body]),
        "velocity": qvel[model.jnt_dofadr[joints]].tolist(),
    }


def wiring_of(model: mujoco.MjModel, scenario: Scenario) -> Table:
    """For a model whose robots the law's plugin drives."""
    bodies = robot_bodies(model)
    wiring = table(WIRING, len(bodies))
    driven = (model.actuator_plugin >= 0) & (model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT)
    actuator_of = {int(model.actuator_trnid[actuator, 0]): actuator for actuator in np.flatnonzero(driven)}
    for wires, body in zip(wiring, bodies, strict=True):
        joints = _joints(model, body)
        actuators = [actuator_of.get(joint, -1) for joint in joints.tolist()]
        if min(actuators) < 0 or model.actuator_actnum[actuators[0]] != activations(scenario):
            raise InputError(
                f'<body name="{model.body(body).name}">: each of its joints needs a <plugin> actuator, '
                f'and the one along x actdim="{activations(scenario)}": export the scene again'
            )
        wires["origin"], wires["act"] = _origin(model, body, joints), model.actuator_actadr[actuators[0]]
        wires["qpos"][: len(joints)], wires["dof"][: len(joints)] = (
            model.jnt_qposadr[joints],
            model.jnt_dofadr[joints],
        )
        wires["output"][: len(joints)] = model.actuator_outadr[actuators]
    return wiring
