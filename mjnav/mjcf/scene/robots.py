"""Robots as bodies, and such bodies as robots."""

from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.law.tables import ESTIMATES
from mjnav.mjcf.model.elements import add
from mjnav.mjcf.model.frames import body_frame, collides, find, geom_frame, rotation, site_frame
from mjnav.mjcf.scene import names
from mjnav.scenario.airframe_file import add_airframe, airframe_of
from mjnav.scenario.model import Robot, Scenario
from mjnav.scenario.overrides import Document


def activations(scenario: Scenario) -> int:
    """How many numbers of `act` each robot has: its estimates, and the force of a lagging actuator."""
    return ESTIMATES + 3 * (scenario.hardware.lag > 0)


def add_robot(
    scenario: Scenario, index: int, world: Element, actuators: Element, assets: Element | None, *, plugin: bool
) -> Element:
    """Without `assets` a vehicle is not drawn."""
    name, robot = names.robot(index), scenario.robots[index]
    body = add(world, "body", name=name, pos=as_vec(robot.start))
    motors = add_airframe(robot.vehicle.model, name, body, assets) if robot.vehicle else _add_sphere(robot, name, body)
    for number, motor in enumerate(motors):
        if plugin:  # it ignores ctrl, so limits go on its force
            motor["forcerange"], motor["actdim"] = (
                motor.pop("ctrlrange", None),
                None if number else activations(scenario),
            )
            add(actuators, "plugin", instance=names.LAW_PLUGIN, **motor)
        else:
            add(actuators, "motor", **motor)
    return body


def _add_sphere(robot: Robot, name: str, body: Element) -> list[dict[str, object]]:
    joints = [f"{name}_{axis}" for axis in names.AXES[: len(robot.start)]]
    for joint, axis, start in zip(joints, np.eye(3), robot.start, strict=False):
        add(body, "joint", name=joint, type="slide", axis=axis, ref=start)  # with `ref`, qpos is the position
    add(body, "geom", name=name, class_="robot", size=max(robot.radius, names.POINT), mass=robot.mass)
    return [{"name": joint, "joint": joint} for joint in joints]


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


def slide_joints(model: mujoco.MjModel, body: int) -> Array:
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
        raise InputError("give a robot slide joints along the world's x and y axes, and z in 3D, and no others")
    return joints[order]


def origin_of(model: mujoco.MjModel, body: int, joints: Array) -> Array:
    return body_frame(model, body).position - as_vec(model.qpos0[model.jnt_qposadr[joints]])


def is_free(model: mujoco.MjModel, body: int) -> bool:
    return bool(model.body_jntnum[body] and model.jnt_type[model.body_jntadr[body]] == mujoco.mjtJoint.mjJNT_FREE)


def read_robot(model: mujoco.MjModel, index: int, body: int, prefix: str, keyframe: int | None) -> Document:
    qpos = model.qpos0 if keyframe is None else model.key_qpos[keyframe]
    qvel = np.zeros(model.nv) if keyframe is None else model.key_qvel[keyframe]
    try:
        robot = (_read_vehicle if is_free(model, body) else _read_sphere)(model, body, qpos, qvel)
        if (goal := find(model, "site", prefix + names.goal(index))) is None:
            raise InputError(f'it has no goal: add <site name="{names.goal(index)}" pos="..."/>')
        if len(robot["start"]) == 2 and abs(height := site_frame(model, goal).position[2]) > max(robot["radius"], 1e-9):
            raise InputError(f"it moves at z = 0, and {names.goal(index)} is at z = {height:g}: set z to 0")
    except InputError as error:
        raise InputError(f'<body name="{model.body(body).name}">: {error}') from None
    return robot | {"goal": site_frame(model, goal).position[: len(robot["start"])].tolist()}


def _read_vehicle(model: mujoco.MjModel, body: int, qpos: Array, qvel: Array) -> Document:
    (airframe, center), joint = airframe_of(model, body), model.body_jntadr[body]
    moved, motion = (qpos - model.qpos0)[model.jnt_qposadr[joint] :][:7], qvel[model.jnt_dofadr[joint] :][:6]
    if moved[3:].any() or motion[3:].any() or not body_frame(model, body).is_upright:
        raise InputError("a vehicle starts level and not turning: take its rotation out of the body and the keyframe")
    start = np.round(center + moved[:3], 12).tolist()
    physique = {"radius": airframe.radius, "mass": airframe.mass, "vehicle": {"model": airframe}}
    return {"start": start, "velocity": motion[:3].tolist(), **physique}


def _read_sphere(model: mujoco.MjModel, body: int, qpos: Array, qvel: Array) -> Document:
    joints = slide_joints(model, body)
    dimension, position = len(joints), body_frame(model, body).position
    geoms = [g for g in np.flatnonzero(model.body_weldid[model.geom_bodyid] == body).tolist() if collides(model, g)]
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
