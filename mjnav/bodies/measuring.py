"""Reads a vehicle's mass properties, geoms, joints and actuators from a compiled model, in its rest pose."""

import mujoco
import numpy as np

from mjnav.bodies.dynamometer import Dynamometer
from mjnav.bodies.model import VehicleModel
from mjnav.bodies.parts import Actuator, Joint, Part
from mjnav.jit import Array
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.floors import floor_pairs
from mjnav.mjcf.model.frames import (
    body_frame,
    collides,
    geom_frame,
    inertia_matrix,
    label,
    mesh_vertices,
    rotation,
    site_frame,
)

_Geom, _Dynamics, _Transmission = mujoco.mjtGeom, mujoco.mjtDyn, mujoco.mjtTrn
_FIRST_HIDDEN_GROUP = 3
_FREE_QPOS, _FREE_DOFS = 7, 6
_FILTERS = (_Dynamics.mjDYN_FILTER, _Dynamics.mjDYN_FILTEREXACT)
_UNLIMITED = np.array([-np.inf, np.inf])


def measure(model: mujoco.MjModel, body: int, *, needs_floor: bool) -> VehicleModel:
    """Return the vehicle under `body`, with its origin at its centre of mass and the axes of the model's world."""
    members = subtrees.members(model, body)
    mass, center, inertia = _mass_properties(model, members["body"])
    frame = body_frame(model, body)
    actuators = own_actuators(model, body)
    has_actuator_state = any(model.actuator_delay[index] or model.actuator_dyntype[index] for index in actuators)
    has_own_gravity = np.any(model.opt.gravity != mujoco.MjOption().gravity)
    joints = members["joint"][1:]
    first_dof = model.body_dofadr[body] + _FREE_DOFS
    dofs = slice(first_dof, model.body_dofadr[body] + int(model.body_dofnum[members["body"]].sum()))
    geoms = [_measure_geom(model, geom, center, joints) for geom in members["geom"]]
    pairs = floor_pairs(model, body)
    if pairs:
        geoms = [_with_floor_contact(model, part, pairs.get(number)) for number, part in enumerate(geoms)]
    return VehicleModel(
        source="",
        position=frame.position - center,
        quaternion=frame.quaternion.copy(),
        mass=float(f"{mass:.12g}"),  # without the rounding error of the sum
        center_of_mass=np.zeros(3),
        inertia_matrix=inertia,
        joints=tuple(_measure_joint(model, joint, center, joints) for joint in joints),
        other_qpos=_qpos_at_rest(model, members["joint"])[_FREE_QPOS:],
        other_dofs=dofs.stop - dofs.start,
        activations=int(model.actuator_actnum[actuators].sum()),
        geoms=tuple(geoms),
        actuators=tuple(_measure_actuator(model, index, center, dofs) for index in actuators),
        timestep=float(model.opt.timestep) if has_actuator_state or needs_floor else None,
        integrator=integrator_of(model) if needs_floor else None,
        gravity=tuple(model.opt.gravity.tolist()) if has_own_gravity else None,
        dynamometer=Dynamometer(model, dofs),
        overrides_contacts=bool(model.opt.enableflags & mujoco.mjtEnableBit.mjENBL_OVERRIDE),
    )


def integrator_of(model: mujoco.MjModel) -> str:
    """Return the name of the model's integrator, as MJCF spells it."""
    name = mujoco.mjtIntegrator(model.opt.integrator).name.removeprefix("mjINT_")
    return {"EULER": "Euler", "RK4": "RK4"}.get(name, name.lower())


def _qpos_at_rest(model: mujoco.MjModel, joints: list[int]) -> Array:
    """Return the part of `qpos0` that belongs to these consecutive joints."""
    starts = [*model.jnt_qposadr, model.nq]
    return model.qpos0[starts[joints[0]] : starts[joints[-1] + 1]].copy()


def own_actuators(model: mujoco.MjModel, body: int) -> list[int]:
    """Return the ids of a vehicle's actuators, without the gearless one that holds the law's estimates in a scene."""
    has_gear = model.actuator_gear[model.actuator_outadr].any(axis=1)
    is_own = has_gear | (model.actuator_plugin < 0)
    return [actuator for actuator in subtrees.members(model, body)["actuator"] if is_own[actuator]]


def _joint_above(model: mujoco.MjModel, body: int, joints: list[int]) -> int:
    """Return the index in `joints` of the nearest joint that moves a body, or -1 if that is the free joint."""
    while not model.body_jntnum[body]:
        body = model.body_parentid[body]
    last = model.body_jntadr[body] + model.body_jntnum[body] - 1
    return joints.index(last) if last in joints else -1


def _measure_joint(model: mujoco.MjModel, joint: int, center: Array, joints: list[int]) -> Joint:
    """Return one of a vehicle's `joints`, with its position relative to `center`."""
    body = model.jnt_bodyid[joint]
    frame = body_frame(model, body)
    anchor = frame.place(model.jnt_pos[joint], frame.quaternion).position
    axis = rotation(frame.quaternion) @ model.jnt_axis[joint]
    has_dry_friction = not model.opt.disableflags & mujoco.mjtDisableBit.mjDSBL_FRICTIONLOSS
    dof = model.jnt_dofadr[joint]
    number = joints.index(joint)
    parent = number - 1
    if joint == model.body_jntadr[body]:
        parent = _joint_above(model, model.body_parentid[body], joints)
    torque_limit = np.abs(model.jnt_actfrcrange[joint]).min() if model.jnt_actfrclimited[joint] else np.inf
    rest = model.qpos0[model.jnt_qposadr[joint]]
    travel = np.abs(model.jnt_range[joint] - rest).max() if model.jnt_limited[joint] else np.inf
    return Joint(
        number=number,
        label=label(model, "joint", joint),
        kind=mujoco.mjtJoint(model.jnt_type[joint]).name.removeprefix("mjJNT_").lower(),
        parent=parent,
        anchor=anchor - center,
        axis=axis,
        quaternion=frame.quaternion.copy(),
        qpos=int(model.jnt_qposadr[joint] - model.jnt_qposadr[joints[0]]),
        dof=int(dof - model.jnt_dofadr[joints[0]]),
        is_limited=bool(model.jnt_limited[joint]),
        friction=float(model.dof_frictionloss[dof]) if has_dry_friction else 0.0,
        torque_limit=float(torque_limit),
        travel=float(travel),
    )


def _with_floor_contact(model: mujoco.MjModel, part: Part, pair: int | None) -> Part:
    """Return a geom with the friction of its pair with the floor. Without a pair it does not collide."""
    if pair is None:
        return part._replace(collides=False)
    return part._replace(friction=float(model.pair_friction[pair, 0]) if model.pair_dim[pair] > 1 else 0.0)


def _mass_properties(model: mujoco.MjModel, bodies: list[int]) -> tuple[float, Array, Array]:
    """Return the total mass of some bodies, their centre of mass, and their inertia matrix about it."""
    frames = [body_frame(model, body) for body in bodies]
    centers = []
    for body, frame in zip(bodies, frames, strict=True):
        centers.append(frame.place(model.body_ipos[body], frame.quaternion).position)
    masses = model.body_mass[bodies]
    center = np.average(centers, axis=0, weights=masses if masses.any() else None)
    inertia = np.zeros((3, 3))
    for body, frame, arm in zip(bodies, frames, centers - center, strict=True):
        axes = rotation(frame.quaternion)
        inertia += axes @ inertia_matrix(model, body) @ axes.T
        inertia += model.body_mass[body] * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return float(masses.sum()), center, inertia


def _measure_geom(model: mujoco.MjModel, geom: int, center: Array, joints: list[int]) -> Part:
    """Return a geom, with its position relative to `center`."""
    kind = _Geom(model.geom_type[geom])
    material = model.geom_matid[geom]
    rgba = model.mat_rgba[material] if material >= 0 else model.geom_rgba[geom]
    frame = geom_frame(model, geom)
    part = Part(
        label=label(model, "geom", geom),
        kind=kind.name.removeprefix("mjGEOM_").lower(),
        size=model.geom_size[geom].copy(),
        position=frame.position - center,
        quaternion=frame.quaternion.copy(),
        rgba=rgba.astype(float),
        vertices=None,
        faces=None,
        is_visible=bool(model.geom_group[geom] < _FIRST_HIDDEN_GROUP and rgba[3]),
        joint=_joint_above(model, model.geom_bodyid[geom], joints),
        collides=collides(model, geom),
        friction=float(model.geom_friction[geom, 0]),
    )
    if kind not in (_Geom.mjGEOM_MESH, _Geom.mjGEOM_SDF):
        return part
    mesh = model.geom_dataid[geom]
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]].copy()
    return part._replace(kind="mesh", vertices=mesh_vertices(model, mesh), faces=faces)


def _measure_actuator(model: mujoco.MjModel, index: int, center: Array, dofs: slice) -> Actuator:
    """Return an actuator, with its position relative to `center`. `dofs` are those of the vehicle's joints."""
    target = model.actuator_trnid[index, 0]
    gear = model.actuator_gear[model.actuator_outadr[index]]
    moments = np.zeros(model.nv)
    wrench = None
    if model.actuator_trntype[index] == _Transmission.mjTRN_SITE:
        frame = site_frame(model, target)
        wrench = gear.reshape(2, 3) @ rotation(frame.quaternion).T
    else:
        joints = [target]
        weights = 1.0
        if model.actuator_trntype[index] == _Transmission.mjTRN_TENDON:
            wraps = slice(model.tendon_adr[target], model.tendon_adr[target] + model.tendon_num[target])
            joints = model.wrap_objid[wraps]
            weights = model.wrap_prm[wraps]
        np.add.at(moments, model.jnt_dofadr[joints], gear[0] * weights)
        frame = body_frame(model, model.jnt_bodyid[joints[0]])
    control = model.actuator_ctrladr[index]
    return Actuator(
        label=label(model, "actuator", index),
        position=frame.position - center,
        wrench=wrench,
        gain=_steady_gain(model, index),
        limits=_output_limits(model, index),
        latency=float(model.actuator_delay[index] + time_constant(model, index)),
        moments=moments[dofs],
        servo_gain=float(model.actuator_gainprm[index, 0]) if _is_a_motor_or_speed_servo(model, index) else None,
        servo_damping=-float(model.actuator_biasprm[index, 2]) if model.actuator_biastype[index] else 0.0,
        control_range=model.actuator_ctrlrange[control].copy() if model.actuator_ctrllimited[control] else _UNLIMITED,
        force_range=model.actuator_forcerange[index].copy() if model.actuator_forcelimited[index] else _UNLIMITED,
    )


def _is_a_motor_or_speed_servo(model: mujoco.MjModel, index: int) -> bool:
    """Return whether an actuator's output is linear in its control and its speed alone."""
    bias = mujoco.mjtBias(model.actuator_biastype[index])
    is_damped = bias == mujoco.mjtBias.mjBIAS_AFFINE and not model.actuator_biasprm[index, :2].any()
    has_fixed_gain = not model.actuator_gaintype[index]
    return _settles(model, index) and has_fixed_gain and (bias == mujoco.mjtBias.mjBIAS_NONE or is_damped)


def _settles(model: mujoco.MjModel, index: int) -> bool:
    """Return whether an actuator's activation converges to its control. An integrator's, for example, does not."""
    return _Dynamics(model.actuator_dyntype[index]) in (_Dynamics.mjDYN_NONE, *_FILTERS)


def time_constant(model: mujoco.MjModel, index: int) -> float:
    """Return the time constant (s) of an actuator's filter, or 0 if it has none."""
    is_filtered = _Dynamics(model.actuator_dyntype[index]) in _FILTERS
    return float(model.actuator_dynprm[index, 0]) if is_filtered else 0.0


def _steady_gain(model: mujoco.MjModel, index: int) -> float | None:
    """Return the steady-state output per unit of control, or None if the output also depends on something else."""
    if model.actuator_plugin[index] >= 0:  # scenes of format 1 had the law's plugin in place of each motor
        return 1.0
    is_proportional = not (model.actuator_gaintype[index] or model.actuator_biastype[index])
    return float(model.actuator_gainprm[index, 0]) if is_proportional and _settles(model, index) else None


def _output_limits(model: mujoco.MjModel, index: int) -> Array:
    """Return an actuator's minimum and maximum output, under its control, activation and force ranges."""
    limits = np.array([-np.inf, np.inf])
    control = model.actuator_ctrladr[index]
    if model.actuator_ctrllimited[control]:
        limits = model.actuator_ctrlrange[control]
    if model.actuator_actlimited[index]:
        limits = limits.clip(*model.actuator_actrange[index])
    limits = np.sort((_steady_gain(model, index) or 1.0) * limits)
    if model.actuator_forcelimited[index]:
        limits = limits.clip(*model.actuator_forcerange[index])
    return limits
