"""Find the joints and actuators of each robot in a model that the law's plugin drives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import mujoco
import numpy as np

from mjnav.bodies.body import DRIVE_MEMORY, STOP, Actuation, Conditions, Motion
from mjnav.bodies.measuring import own_actuators
from mjnav.errors import InputError
from mjnav.geometry.rotation import Quaternion
from mjnav.geometry.vector import ZERO
from mjnav.jit import Row, Table, table
from mjnav.jit.closures import closure, closure_array
from mjnav.mjcf.model.frames import label
from mjnav.mjcf.model.subtrees import members
from mjnav.mjcf.scene.movers import bodies_by_number
from mjnav.mjcf.scene.reader import robot_bodies
from mjnav.mjcf.scene.spheres import actuators_on, origin_of, slide_joints
from mjnav.mjcf.scene.vehicles import pose_in_own_frame
from mjnav.mjcf.scene.writer import activations
from mjnav.plants.engine.ports import (
    ACTUATOR,
    JOINT,
    MOVER_BODY,
    VEHICLE,
    WIRING,
    Ports,
    VehiclePorts,
    estimate_addresses,
)
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

_IDENTITY = Quaternion(1.0, ZERO)
_TRANSLATIONS = 3
"""A free joint's qpos and qvel begin with this many translations."""


class Wiring(NamedTuple):
    """The addresses in a model's arrays of its robots, their actuators, and the moving obstacles."""

    robots: Table
    vehicle_actuators: Table
    """The actuators of all the vehicles, in the order of the robots."""
    movers: Table


def wiring_of(model: mujoco.MjModel, scenario: Scenario, controller_states: int = 0) -> Wiring:
    bodies = robot_bodies(model)
    robots = table(WIRING, len(bodies))
    actdim = activations(scenario) + controller_states
    for addresses, body, robot in zip(robots, bodies, scenario.robots, strict=True):
        plugins = _wire_vehicle(model, body, addresses) if robot.vehicle else _wire_sphere(model, body, addresses)
        if not plugins or model.actuator_actnum[plugins[0]] != actdim:
            raise InputError(
                f"{label(model, 'body', body)}: the law's <plugin> actuators must be as they were exported, "
                f'and the first have actdim="{actdim}": export the scene again'
            )
        for field, address in estimate_addresses(model.actuator_actadr[plugins[0]]).items():
            addresses[field] = address
        addresses["controller_states"] = addresses["mass_estimate"] + activations(scenario)
    own = []
    if scenario.robots[0].vehicle:
        own = [actuator for body in bodies for actuator in own_actuators(model, body)]
    actuators = table(
        ACTUATOR,
        len(own),
        ctrl=model.actuator_ctrladr[own],
        output=model.actuator_outadr[own],
        is_plugin=model.actuator_plugin[own] >= 0,
    )
    return Wiring(robots, actuators, mover_bodies_of(model, scenario))


def mover_bodies_of(model: mujoco.MjModel, scenario: Scenario) -> Table:
    """Return a `MOVER_BODY` row for each moving obstacle that has a mocap body in the model."""
    return np.array(
        [(number, model.body_mocapid[body]) for number, body in bodies_by_number(model, scenario)], MOVER_BODY
    )


def _wire_sphere(model: mujoco.MjModel, body: int, addresses: Row) -> list[int]:
    """Fill in a sphere's addresses. Return the law's actuators, or an empty list if any joint lacks one."""
    joints = slide_joints(model, body)
    plugins = [each for each in actuators_on(model, joints) if each is not None and model.actuator_plugin[each] >= 0]
    if len(plugins) < len(joints):
        return []
    axes = slice(len(joints))
    addresses["origin"] = origin_of(model, body, joints)
    addresses["qpos"][axes] = model.jnt_qposadr[joints]
    addresses["dof"][axes] = model.jnt_dofadr[joints]
    addresses["output"][axes] = model.actuator_outadr[plugins]
    return plugins


def _wire_vehicle(model: mujoco.MjModel, body: int, addresses: Row) -> list[int]:
    """Fill in a vehicle's addresses, and return the law's actuators."""
    joint = model.body_jntadr[body]
    addresses["qpos"] = model.jnt_qposadr[joint] + np.arange(_TRANSLATIONS)
    addresses["dof"] = model.jnt_dofadr[joint] + np.arange(_TRANSLATIONS)
    return [each for each in members(model, body)["actuator"] if model.actuator_plugin[each] >= 0]


def ports_of(setup: Setup, wiring: Wiring, arrays: Mapping[str, Any]) -> Ports:
    """Combine a model's addresses with `arrays`, the views of one mjData."""
    return Ports(
        dimension=setup.scenario.dimension,
        has_lag=setup.scenario.hardware.lag > 0,
        controller_states=setup.controller_states,
        has_vehicle=bool(setup.vehicles),
        vehicles=_vehicle_ports(setup, wiring),
        wiring=wiring.robots,
        mover_bodies=wiring.movers,
        **arrays,
    )


def _vehicle_ports(setup: Setup, wiring: Wiring) -> VehiclePorts:
    actuators = wiring.vehicle_actuators
    actuation = Actuation(
        controls=np.zeros(len(actuators)),
        is_saturated=np.zeros(1),
        force=np.zeros(3),
        memory=np.zeros(DRIVE_MEMORY),
        memory_rate=np.zeros(DRIVE_MEMORY),
    )
    example = Motion(ZERO, _IDENTITY, ZERO, np.zeros(1))
    command = STOP if setup.body.takes_twists else ZERO
    rows = table(VEHICLE, len(setup.vehicles))
    force_limit = setup.scenario.hardware.force_limit or np.inf
    drives = []
    joints: list[tuple[int, int]] = []
    first_actuator = 0
    first_memory = activations(setup.scenario) - setup.scenario.drive_memory  # in a robot's part of act
    for row, vehicle, robot, addresses in zip(rows, setup.vehicles, setup.scenario.robots, wiring.robots, strict=False):
        conditions = Conditions(setup.scenario.gravity, force_limit, robot.own_velocity)
        row["memory"] = addresses["mass_estimate"] + first_memory
        drives.append(closure(*vehicle.drive_under(conditions), command, example, actuation))
        pose = pose_in_own_frame(vehicle.model)
        row["quaternion"] = addresses["qpos"][0] + _TRANSLATIONS
        row["spin"] = addresses["dof"][0] + _TRANSLATIONS
        row["point"] = pose.inverse().position
        row["turn"] = pose.quaternion
        row["actuators"] = first_actuator, first_actuator + len(vehicle.model.actuators)
        row["joints"] = len(joints), len(joints) + len(vehicle.logged_joints)
        first_qpos = row["quaternion"] + 4  # the other joints follow the free joint
        first_dof = row["spin"] + 3
        row["joint_positions"] = first_qpos, first_qpos + vehicle.model.tracked_positions
        first_actuator += len(vehicle.model.actuators)
        joints += [(first_qpos + joint.qpos, first_dof + joint.dof) for joint in vehicle.logged_joints]
    return VehiclePorts(
        evaluates_once=setup.body.stepping.evaluates_once,
        drive_memory=setup.scenario.drive_memory,
        take_twists=setup.body.takes_twists,
        each=rows,
        drives=closure_array(drives),
        actuators=actuators,
        joints=np.array(joints, JOINT),
        actuation=actuation,
    )
