"""Finding, in a model that the law's plugin drives, the joints and actuators of each robot."""

from typing import NamedTuple

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array, Row, Table, table
from mjnav.mjcf.scene.robots import activations, is_free, origin_of, robot_bodies, slide_joints
from mjnav.plants.engine.ports import WIRING
from mjnav.scenario.model import Scenario


class Wiring(NamedTuple):
    rotor_outputs: Array
    robots: Table


def wiring_of(model: mujoco.MjModel, scenario: Scenario) -> Wiring:
    bodies = robot_bodies(model)
    robots, rotors = table(WIRING, len(bodies)), np.flatnonzero(model.actuator_trntype == mujoco.mjtTrn.mjTRN_SITE)
    on_joints = np.flatnonzero(model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT)
    actuator_of = dict(zip(model.actuator_trnid[on_joints, 0].tolist(), on_joints.tolist(), strict=True))
    for wires, body in zip(robots, bodies, strict=True):
        actuators = (
            _wire_vehicle(model, body, wires, rotors)
            if is_free(model, body)
            else _wire_sphere(model, body, wires, actuator_of)
        )
        if (
            min(actuators) < 0
            or model.actuator_plugin[actuators].min() < 0
            or model.actuator_actnum[actuators[0]] != activations(scenario)
        ):
            raise InputError(
                f'<body name="{model.body(body).name}">: each of its actuators must be a <plugin>, '
                f'and the first have actdim="{activations(scenario)}": export the scene again'
            )
        wires["act"] = model.actuator_actadr[actuators[0]]
    return Wiring(model.actuator_outadr[rotors if scenario.robots[0].vehicle else rotors[:0]].astype(np.int64), robots)


def _wire_sphere(model: mujoco.MjModel, body: int, wires: Row, actuator_of: dict[int, int]) -> list[int]:
    joints = slide_joints(model, body)
    actuators, axes = [actuator_of.get(joint, -1) for joint in joints.tolist()], slice(len(joints))
    wires["origin"], wires["qpos"][axes] = origin_of(model, body, joints), model.jnt_qposadr[joints]
    wires["dof"][axes], wires["output"][axes] = model.jnt_dofadr[joints], model.actuator_outadr[actuators]
    return actuators


def _wire_vehicle(model: mujoco.MjModel, body: int, wires: Row, rotors: Array) -> list[int]:
    if (
        np.abs(model.body_ipos[body]).max() > 1e-9
        or model.body_subtreemass[body] != model.body_mass[body]
        or model.body_quat[body, 0] != 1
    ):
        raise InputError(
            f'<body name="{model.body(body).name}">: its frame has left its centre of mass: export it again'
        )
    joint = model.body_jntadr[body]
    wires["qpos"], wires["dof"] = model.jnt_qposadr[joint] + np.arange(3), model.jnt_dofadr[joint] + np.arange(3)
    return rotors.tolist()
