"""A compiled MJCF model as a scenario. Whatever a scenario cannot express is refused, never dropped."""

import re

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.mjcf.model.frames import find, refuse_wild_numbers, site_frame
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.obstacles import read_obstacles
from mjnav.mjcf.scene.robots import name_prefix, read_robot, robot_bodies
from mjnav.mjcf.scene.walls import read_walls, wall_geoms
from mjnav.scenario.overrides import Document, parse_value, with_overrides

_Disable = mujoco.mjtDisableBit
_HELD_BY_MJCF = re.compile(
    r"workspace_\w+|gravity.*|obstacles.*|\w+_file|simulation(\.contacts)?|robots(\.\d+)?(\.((start|goal|mass|velocity).*|vehicle(\.model)?))?"
)


def read_model(model: mujoco.MjModel) -> Document:
    refuse_wild_numbers(model)
    prefix, bodies = name_prefix(model), robot_bodies(model)
    _refuse_other_physics(model, bodies, prefix)
    keyframe = find(model, "key", prefix + names.START)
    robots = [read_robot(model, index, body, prefix, keyframe) for index, body in enumerate(bodies)]
    dimension = len(robots[0]["start"])
    settings = _settings(model, prefix)
    shapes = {
        prefix + key.removeprefix(names.SHAPE): settings.pop(key)
        for key in list(settings)
        if key.startswith(names.SHAPE)
    }
    for index, robot in enumerate(robots):
        if robot["radius"] > names.POINT:  # only a robot too small to draw has its radius as a setting
            settings.pop(f"robots.{index}.radius", None)

    flags = model.opt.disableflags
    fixed = np.flatnonzero(~np.isin(model.body_weldid[model.geom_bodyid], bodies))
    occupancy = None
    if names.MAP in settings and (walls := find(model, "body", prefix + names.MAP)) is not None:
        occupancy, fixed = (
            read_walls(model, walls, settings.pop(names.MAP)),
            np.setdiff1d(fixed, wall_geoms(model, walls)),
        )
    document = {
        "map_file": occupancy,
        "name": model.names[: model.names.index(0)].decode(errors="replace")[:200],
        "gravity": (model.opt.gravity[:dimension] * (not flags & _Disable.mjDSBL_GRAVITY)).tolist(),
        "controller": _estimates(model, keyframe, settings),
        "simulation": {"contacts": not flags & (_Disable.mjDSBL_CONTACT | _Disable.mjDSBL_CONSTRAINT)},
        "robots": robots,
        "obstacles": read_obstacles(model, fixed, dimension, max(robot["radius"] for robot in robots), shapes),
    }
    if (workspace := find(model, "site", prefix + names.WORKSPACE)) is not None:
        if model.site_type[workspace] != mujoco.mjtGeom.mjGEOM_SPHERE:
            raise InputError(f'<site name="{names.WORKSPACE}">: the law knows only a round wall: make it a sphere')
        document["workspace_center"] = site_frame(model, workspace).position[:dimension].tolist()
        document["workspace_radius"] = float(model.site_size[workspace, 0])
    return with_overrides(document, settings)


def _settings(model: mujoco.MjModel, prefix: str) -> Document:
    settings = {}
    for text in range(model.ntext):
        name = mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_TEXT, text) or ""
        if name.startswith(prefix + names.SETTING):
            key = name.removeprefix(prefix + names.SETTING)
            if _HELD_BY_MJCF.fullmatch(key) or key == "robots.radius":
                raise InputError(f'<text name="{name}">: the scene\'s own elements say this: edit them instead')
            content = bytes(model.text_data[model.text_adr[text] :][: model.text_size[text] - 1])
            settings[key] = parse_value(content.decode(errors="replace"))
    return settings


def _estimates(model: mujoco.MjModel, keyframe: int | None, settings: Document) -> Document:
    holders = model.actuator_actadr[(model.actuator_plugin >= 0) & (model.actuator_actnum >= 2)]
    if keyframe is None or not len(holders):
        return {}
    estimates = {}
    for offset, key in enumerate(("mass_estimate", "alpha_estimate")):
        values = model.key_act[keyframe, holders + offset]
        estimates[key] = float(values[0])
        if np.any(values != settings.get(f"controller.{key}", values[0])):
            raise InputError(f'<key name="{names.START}">: give every robot the same {key} in act, and only there')
    return estimates


def _refuse_other_physics(model: mujoco.MjModel, bodies: list[int], prefix: str) -> None:
    """mjnav steps a model of its own making, which would silently lack these."""
    walls = {f"{prefix}{names.robot(index)}_wall" for index in range(len(bodies))}
    outputs, dofs, flags = model.actuator_outadr, model.jnt_dofadr, model.opt.disableflags
    not_a_motor = (model.actuator_biastype != 0) | (model.actuator_dyntype != 0)
    not_a_motor |= (model.actuator_plugin < 0) & (model.actuator_gainprm[:, 0] != 1)
    on_joint = model.actuator_trntype != mujoco.mjtTrn.mjTRN_SITE  # a rotor has a gear and a range
    limited = model.actuator_forcelimited | model.actuator_ctrllimited[model.actuator_ctrladr]
    driven = model.actuator_trnid[model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT, 0]
    unpowered = (model.jnt_type == mujoco.mjtJoint.mjJNT_SLIDE) & ~np.isin(np.arange(model.njnt), driven)
    has_contacts = not flags & (_Disable.mjDSBL_CONTACT | _Disable.mjDSBL_CONSTRAINT)
    by_element = {
        ("joint", f"is not on a robot (bodies {names.robot(0)}, {names.robot(1)}, ...)"): ~np.isin(
            model.jnt_bodyid, bodies
        ),
        ("joint", "has damping (give the robot linear drag instead)"): model.dof_damping[dofs] != 0,
        ("joint", "has polynomial damping"): model.dof_dampingpoly[dofs].any(axis=1),
        ("joint", "has armature"): model.dof_armature[dofs] != 0,
        ("joint", "has friction"): model.dof_frictionloss[dofs] != 0,
        ("joint", "has stiffness"): (model.jnt_stiffness != 0) | model.jnt_stiffnesspoly.any(axis=1),
        ("joint", "has a range"): model.jnt_limited | model.jnt_actfrclimited,
        # A bare world with no actuators and no plugins gets mjnav's.
        ("joint", "has no actuator"): unpowered & bool(model.nactuator or model.nplugin),
        ("geom", "has a margin"): (model.geom_margin != 0) & has_contacts,
        ("body", "has gravcomp"): model.body_gravcomp != 0,
        ("body", "is a mocap body"): model.body_mocapid >= 0,
        ("actuator", "has a gear"): on_joint & (model.actuator_gear[outputs, 0] != 1),
        ("actuator", "has a range"): on_joint & limited,
        ("actuator", "is not a plain motor"): on_joint & not_a_motor | (model.actuator_delay != 0),
        ("actuator", "has damping or armature"): (model.actuator_damping != 0) | (model.actuator_armature != 0),
        ("tendon", "is not a robot's wall"): [model.tendon(t).name not in walls for t in range(model.ntendon)],
    }
    for (kind, fault), faulty in by_element.items():
        if len(found := np.flatnonzero(faulty)):
            name = getattr(model, kind)(found[0]).name
            label = f'<{kind} name="{name}">' if name else f"<{kind}> number {found[0]}"
            raise InputError(f"{label}: it {fault}, which mjnav cannot simulate: change that")
    in_general = {
        "<option> has a fluid (density or viscosity)": model.opt.density or model.opt.viscosity,
        "<flag> disables actuation": flags & _Disable.mjDSBL_ACTUATION or model.opt.disableactuator,
        "<flag> disables springs and dampers, and so the drag": flags & _Disable.mjDSBL_SPRING
        and flags & _Disable.mjDSBL_DAMPER,
        "the scene has an <equality>": model.neq,
        "the scene has a <flex>": model.nflex,
    }
    for fault, present in in_general.items():
        if present:
            raise InputError(f"{fault}, which mjnav cannot simulate: remove that")
