"""Reading a vehicle from MJCF. What would not be simulated as written is refused, and what is left out is noted."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np

from mjnav.bodies.model import Actuator, Part, VehicleModel
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.differences import LEFT_OUT, differences
from mjnav.mjcf.model.elements import to_text
from mjnav.mjcf.model.frames import (
    Frame,
    body_frame,
    collides,
    geom_frame,
    inertia_matrix,
    label,
    mesh_vertices,
    refuse_wild_numbers,
    rotation,
    site_frame,
)
from mjnav.mjcf.model.opening import opened
from mjnav.support.text import listed

_Geom, _Dynamics = mujoco.mjtGeom, mujoco.mjtDyn
_FIRST_HIDDEN_GROUP = 3
_FREE_QPOS, _FREE_DOFS = 7, 6
_FILTERS = (_Dynamics.mjDYN_FILTER, _Dynamics.mjDYN_FILTEREXACT)

PLACEMENT = frozenset({"qpos0", "qpos_spring", "body_pos", "body_quat", "body_parentid"})
"""The fields that depend on where a vehicle starts."""
MESH_FRAMES = frozenset({"geom_pos", "geom_quat", "geom_size"})
"""The compiler works these out for a mesh, and may list its axes in another order when it reads it again."""
_THE_SCENARIOS = {"option_gravity", "option_timestep", "option_integrator", "flag_contact"}


def read_vehicle_file(path: Path, fit: Callable[[VehicleModel], VehicleModel]) -> VehicleModel:
    """`fit` is that of the kind of vehicle which the file should hold."""
    with opened(path) as spec:
        model = subtrees.compiled_as_placed(spec)
        refuse_wild_numbers(model)
        free = model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE]
        if len(free) != 1:
            raise InputError(f"a vehicle has one free joint, and this has {len(free)}: give its body a <freejoint/>")
        if model.nplugin:
            raise InputError(f"{label(model, 'plugin', 0)}: mjnav cannot carry a vehicle's plugin along: remove it")
        body = int(free[0])
        vehicle = read_vehicle(model, body, spec)
        problems = []
        try:
            vehicle = fit(vehicle)
        except InputError as error:
            problems.append(str(error))
        problems += _lost_physics(model, body, vehicle.source)
        if problems:
            raise InputError("\n".join(problems))
        return dataclasses.replace(vehicle, notes=tuple(f"{path.name}: {note}" for note in _notes(model, body)))


def read_vehicle(model: mujoco.MjModel, body: int, spec: mujoco.MjSpec | None) -> VehicleModel:
    """Along the model's axes. `spec` is what the model was compiled from; without it there is no `source`."""
    vehicle = _measured(model, body)
    if not spec:
        return vehicle
    pose = Frame(vehicle.position, vehicle.quaternion)
    source = _source(spec, body, pose, own_actuators(model, body), vehicle.timestep)
    # Measured again, so that equal sources give equal runs to the last bit, whichever file they came from.
    again = _measured(mujoco.MjModel.from_xml_string(source), 1)
    return dataclasses.replace(again, source=source, timestep=vehicle.timestep, gravity=vehicle.gravity)


def _measured(model: mujoco.MjModel, body: int) -> VehicleModel:
    members = subtrees.members(model, body)
    mass, center, inertia = _mass_properties(model, members["body"])
    frame = body_frame(model, body)
    actuators = own_actuators(model, body)
    has_memory = any(model.actuator_delay[index] or model.actuator_dyntype[index] for index in actuators)
    timestep = float(model.opt.timestep) if has_memory else None
    has_own_gravity = np.any(model.opt.gravity != mujoco.MjOption().gravity)
    return VehicleModel(
        source="",
        position=frame.position - center,
        quaternion=frame.quaternion.copy(),
        mass=float(f"{mass:.12g}"),  # without the noise of adding its parts up
        inertia_matrix=inertia,
        other_qpos=_qpos_at_rest(model, members["joint"])[_FREE_QPOS:],
        other_dofs=int(model.body_dofnum[members["body"]].sum()) - _FREE_DOFS,
        activations=int(model.actuator_actnum[actuators].sum()),
        geoms=tuple(_part(model, geom, center) for geom in members["geom"]),
        actuators=tuple(_actuator(model, index, center) for index in actuators),
        timestep=timestep,
        gravity=tuple(model.opt.gravity.tolist()) if has_own_gravity else None,
    )


def _qpos_at_rest(model: mujoco.MjModel, joints: list[int]) -> Array:
    starts = [*model.jnt_qposadr, model.nq]
    return model.qpos0[starts[joints[0]] : starts[joints[-1] + 1]].copy()


def own_actuators(model: mujoco.MjModel, body: int) -> list[int]:
    """A scene gives a vehicle one more, which has no gear and only holds the law's estimates."""
    has_gear = model.actuator_gear[model.actuator_outadr].any(axis=1)
    return [
        each for each in subtrees.members(model, body)["actuator"] if has_gear[each] or model.actuator_plugin[each] < 0
    ]


def _source(spec: mujoco.MjSpec, body: int, pose: Frame, actuators: list[int], timestep: float | None) -> str:
    """With the file's fluid and solver, but without the options that are the scenario's to set."""
    root = subtrees.cut_out(spec, body, pose, actuators)
    for option in root.findall("option"):
        option[:] = []
        for name in ("gravity", "integrator", "actuatorgroupdisable", *(() if timestep else ("timestep",))):
            option.attrib.pop(name, None)
        if not option.attrib:
            root.remove(option)
    return to_text(root)


def _lost_physics(model: mujoco.MjModel, body: int, source: str) -> list[str]:
    carried = mujoco.MjModel.from_xml_string(source)
    counterparts = subtrees.counterparts(model, body, carried, 1)
    for kind, count in (("body", model.nbody), ("joint", model.njnt), ("geom", model.ngeom)):
        counterparts[kind] = dict.fromkeys(range(count), LEFT_OUT) | counterparts[kind]
    found = differences(model, carried, counterparts, PLACEMENT | MESH_FRAMES | _THE_SCENARIOS)
    return [*unsupported(model, body), *(difference.message for difference in found)]


def unsupported(model: mujoco.MjModel, body: int) -> list[str]:
    """What mjnav would carry along, but not step as the file does."""
    members = subtrees.members(model, body)
    problems = []
    if model.dof_frictionloss[np.isin(model.dof_jntid, members["joint"])].any():
        problems.append(f"{label(model, 'body', body)}: mjnav cannot simulate its joint's frictionloss: remove it")
    for index in members["actuator"]:
        if min(model.actuator_delay[index], _time_constant(model, index)) < 0:
            problems.append(f"{label(model, 'actuator', index)}: its delay or time constant is negative: mend it")
        needed = np.ceil(model.actuator_delay[index] / model.opt.timestep - 1e-9)
        if model.actuator_history[index, 0] < needed:
            problems.append(
                f"{label(model, 'actuator', index)}: its nsample is too few to hold its delay at the file's "
                f"timestep: raise it to {needed:.0f}"
            )
    return problems


def _notes(model: mujoco.MjModel, body: int) -> list[str]:
    own = subtrees.members(model, body)["geom"]
    others = [label(model, "geom", geom) for geom in range(model.ngeom) if geom not in own and collides(model, geom)]
    if not others:
        return []
    return [
        f"only the vehicle is taken from this file. Left out: {listed(others)}. "
        "The robot can pass through what is left out, and no collision is reported. To keep it, give the file as "
        "world_file too."
    ]


def _mass_properties(model: mujoco.MjModel, bodies: list[int]) -> tuple[float, Array, Array]:
    """The mass, its centre, and the inertia about that."""
    frames = [body_frame(model, body) for body in bodies]
    centers = [
        frame.place(model.body_ipos[body], frame.quaternion).position
        for body, frame in zip(bodies, frames, strict=True)
    ]
    masses = model.body_mass[bodies]
    center = np.average(centers, axis=0, weights=masses)
    inertia = np.zeros((3, 3))
    for body, frame, arm in zip(bodies, frames, centers - center, strict=True):
        axes = rotation(frame.quaternion)
        inertia += axes @ inertia_matrix(model, body) @ axes.T
        inertia += model.body_mass[body] * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return float(masses.sum()), center, inertia


def _part(model: mujoco.MjModel, geom: int, center: Array) -> Part:
    kind = _Geom(model.geom_type[geom])
    material = model.geom_matid[geom]
    rgba = model.mat_rgba[material] if material >= 0 else model.geom_rgba[geom]
    frame = geom_frame(model, geom)
    part = Part(
        kind=kind.name.removeprefix("mjGEOM_").lower(),
        size=model.geom_size[geom].copy(),
        position=frame.position - center,
        quaternion=frame.quaternion.copy(),
        rgba=rgba.astype(float),
        vertices=None,
        faces=None,
        is_visible=bool(model.geom_group[geom] < _FIRST_HIDDEN_GROUP and rgba[3]),
    )
    if kind not in (_Geom.mjGEOM_MESH, _Geom.mjGEOM_SDF):
        return part
    mesh = model.geom_dataid[geom]
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]].copy()
    return part._replace(kind="mesh", vertices=mesh_vertices(model, mesh), faces=faces)


def _actuator(model: mujoco.MjModel, index: int, center: Array) -> Actuator:
    target = model.actuator_trnid[index, 0]
    if model.actuator_trntype[index] == mujoco.mjtTrn.mjTRN_SITE:
        frame = site_frame(model, target)
        wrench = model.actuator_gear[model.actuator_outadr[index]].reshape(2, 3) @ rotation(frame.quaternion).T
    else:
        frame, wrench = body_frame(model, model.jnt_bodyid[target]), None
    return Actuator(
        label=label(model, "actuator", index),
        position=frame.position - center,
        wrench=wrench,
        gain=_gain(model, index),
        limits=_output_limits(model, index),
        latency=float(model.actuator_delay[index] + _time_constant(model, index)),
    )


def _time_constant(model: mujoco.MjModel, index: int) -> float:
    is_filtered = _Dynamics(model.actuator_dyntype[index]) in _FILTERS
    return float(model.actuator_dynprm[index, 0]) if is_filtered else 0.0


def _gain(model: mujoco.MjModel, index: int) -> float | None:
    if model.actuator_plugin[index] >= 0:  # scenes of format 1 had the law's plugin in place of each motor
        return 1.0
    is_proportional = not (model.actuator_gaintype[index] or model.actuator_biastype[index])
    settles = _Dynamics(model.actuator_dyntype[index]) in (_Dynamics.mjDYN_NONE, *_FILTERS)
    return float(model.actuator_gainprm[index, 0]) if is_proportional and settles else None


def _output_limits(model: mujoco.MjModel, index: int) -> Array:
    limits = np.array([-np.inf, np.inf])
    control = model.actuator_ctrladr[index]
    if model.actuator_ctrllimited[control]:
        limits = model.actuator_ctrlrange[control]
    if model.actuator_actlimited[index]:
        limits = limits.clip(*model.actuator_actrange[index])
    limits = np.sort((_gain(model, index) or 1.0) * limits)
    return limits.clip(*model.actuator_forcerange[index]) if model.actuator_forcelimited[index] else limits
