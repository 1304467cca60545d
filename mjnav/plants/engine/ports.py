"""Reading the robots' states from one mjData, and writing their forces to it."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import DRIVE_MEMORY, Actuation, Command, Motion
from mjnav.geometry.motion import Movers, lifetime, state_of_mover
from mjnav.geometry.rotation import Quaternion, inverse, product, quaternion, rotate
from mjnav.geometry.vector import VECTOR, Vec, cross, store, vec
from mjnav.jit import Array, Table, by_reference, compiled
from mjnav.jit.closures import call_one
from mjnav.law.tables import ALPHA_ESTIMATE, ESTIMATES, MASS_ESTIMATE, POSITION, VELOCITY
from mjnav.mjcf.scene.movers import ABSENT_POSITION
from mjnav.rollout.segments import ACTUATOR_FORCES, APPLIED, ASKED, ATTITUDE, SATURATED, SPIN

# The law plugin's state. In an export with an obstacle_range, the flags of the detected obstacles follow it.
LEG, PREVIOUS_LEG, LATE, PLUGIN_STATE_SIZE = range(4)

WIRING = np.dtype(
    [
        ("origin", *VECTOR),  # the robot's position when its joints read zero
        ("qpos", np.int64, 3),
        ("dof", np.int64, 3),
        ("output", np.int64, 3),  # the addresses of a sphere's forces in actuator_force
        ("mass_estimate", np.int64),  # this and the next three are addresses in act
        ("alpha_estimate", np.int64),
        ("lagged_force", np.int64),
        ("controller_states", np.int64),
    ],
    align=True,
)
ACTUATOR = np.dtype([("ctrl", np.int64), ("output", np.int64), ("is_plugin", np.bool_)], align=True)
MOVER_BODY = np.dtype([("number", np.int64), ("mocap", np.int64)], align=True)
JOINT = np.dtype([("qpos", np.int64), ("dof", np.int64)], align=True)

# A vehicle's own frame is fixed in the body that has the free joint, but need not be that body's frame.
VEHICLE = np.dtype(
    [
        ("quaternion", np.int64),  # in qpos
        ("spin", np.int64),  # in qvel
        ("point", *VECTOR),  # the origin of the vehicle's frame, in the body's
        ("turn", np.float64, 4),  # from the body's axes to the vehicle's
        ("actuators", np.int64, 2),  # a range of VehiclePorts.actuators
        ("joints", np.int64, 2),  # a range of VehiclePorts.joints
        ("joint_positions", np.int64, 2),  # a range of qpos, which is empty for a rigid vehicle
        ("memory", np.int64),  # the address of its drive's state in act
        # As of the last evaluation:
        ("memory_rate", np.float64, DRIVE_MEMORY),
        ("is_saturated", np.float64),
        ("asked", *VECTOR),
        ("applied", *VECTOR),
    ],
    align=True,
)


@by_reference
class VehiclePorts(NamedTuple):
    """The addresses and the drives of all the vehicles."""

    evaluates_once: bool
    """Copied from the body's `Stepping`."""
    drive_memory: int
    take_twists: bool
    each: Table
    drives: Array
    actuators: Table
    joints: Table
    actuation: Actuation
    """Scratch space."""


@by_reference
class Ports(NamedTuple):
    """The addresses of the robots in a model, and views of one mjData's arrays."""

    dimension: int
    has_lag: bool
    controller_states: int
    """The number of a Python controller's states. They are the last columns of a robot's state."""
    has_vehicle: bool
    vehicles: VehiclePorts
    wiring: Table
    mover_bodies: Table
    timestep: Array
    time: Array
    qpos: Array
    qvel: Array
    qacc: Array
    qacc_warmstart: Array
    act: Array
    act_dot: Array
    ctrl: Array
    actuator_force: Array
    qfrc_actuator: Array
    qfrc_passive: Array
    mocap_pos: Array


def estimate_addresses(first: int) -> dict[str, int]:
    """Return the fields of `WIRING` for a robot whose part of act begins at `first`."""
    return {"mass_estimate": first, "alpha_estimate": first + 1, "lagged_force": first + ESTIMATES}


@compiled
def _gather(ports: Ports, values: Array, addresses: Array) -> Vec:
    return Vec(values[addresses[0]], values[addresses[1]], values[addresses[2]] if ports.dimension == 3 else 0.0)


@compiled
def _orientation(ports: Ports, robot: int) -> Quaternion:
    """Return the orientation of a vehicle's free body."""
    return quaternion(ports.qpos[ports.vehicles.each[robot].quaternion :])


@compiled
def _spin(ports: Ports, robot: int, rates: Array) -> Vec:
    """Return the angular part of qvel or qacc, along the axes of a vehicle's free body."""
    return vec(rates[ports.vehicles.each[robot].spin :])


@compiled
def _point(ports: Ports, robot: int) -> Vec:
    return vec(ports.vehicles.each[robot].point)


@compiled
def _in_the_world(ports: Ports, robot: int, offset: Vec) -> Vec:
    """Rotate a vector from the axes of a vehicle's free body to the world's. In 2D its z is dropped."""
    turned = rotate(_orientation(ports, robot), offset)
    return turned if ports.dimension == 3 else Vec(turned.x, turned.y, 0.0)


@compiled
def robot_position(ports: Ports, robot: int) -> Vec:
    addresses = ports.wiring[robot]
    offset = _in_the_world(ports, robot, _point(ports, robot)) if ports.has_vehicle else vec(addresses.origin)
    return _gather(ports, ports.qpos, addresses.qpos) + offset


@compiled
def robot_velocity(ports: Ports, robot: int) -> Vec:
    v = _gather(ports, ports.qvel, ports.wiring[robot].dof)
    if not ports.has_vehicle:
        return v
    return v + _in_the_world(ports, robot, cross(_spin(ports, robot, ports.qvel), _point(ports, robot)))


@compiled
def _robot_acceleration(ports: Ports, robot: int, qacc: Array) -> Vec:
    a = _gather(ports, qacc, ports.wiring[robot].dof)
    if not ports.has_vehicle:
        return a
    spin = _spin(ports, robot, ports.qvel)
    point = _point(ports, robot)
    return a + _in_the_world(ports, robot, cross(_spin(ports, robot, qacc), point) + cross(spin, cross(spin, point)))


@compiled
def _motion(ports: Ports, robot: int) -> Motion:
    vehicle = ports.vehicles.each[robot]
    turn = quaternion(vehicle.turn)
    attitude = product(_orientation(ports, robot), inverse(turn))
    spin = rotate(turn, _spin(ports, robot, ports.qvel))
    return Motion(robot_velocity(ports, robot), attitude, spin, ports.qvel[vehicle.spin + 3 :])


@compiled
def read_headings(ports: Ports, headings: Array) -> None:
    """Write each vehicle's heading (rad) into the first column of `headings`."""
    for robot in range(len(headings)):
        forward = rotate(_motion(ports, robot).attitude, Vec(1.0, 0.0, 0.0))
        headings[robot, 0] = math.atan2(forward.y, forward.x)


@compiled
def _own_actuators(ports: Ports, robot: int) -> slice:
    first, end = ports.vehicles.each[robot].actuators
    return slice(first, end)


@compiled
def add_passive_force(ports: Ports, robot: int, force: Vec) -> None:
    """Apply a force at the robot's position."""
    for axis in range(ports.dimension):
        ports.qfrc_passive[ports.wiring[robot].dof[axis]] += force[axis]
    if ports.has_vehicle:
        torque = cross(_point(ports, robot), rotate(inverse(_orientation(ports, robot)), force))
        store(_spin(ports, robot, ports.qfrc_passive) + torque, ports.qfrc_passive[ports.vehicles.each[robot].spin :])


@compiled
def drive_vehicle(ports: Ports, robot: int, asked: Vec, command: Command) -> None:
    """Run a vehicle's drive on a limited and lagged command, and set its ctrl. `asked` is only for the log."""
    actuation = ports.vehicles.actuation
    vehicle = ports.vehicles.each[robot]
    for index in range(ports.vehicles.drive_memory):
        actuation.memory[index] = ports.act[vehicle.memory + index]
    motion = _motion(ports, robot)
    if ports.vehicles.take_twists:
        call_one(ports.vehicles.drives, robot, (command, motion, actuation))
    else:
        call_one(ports.vehicles.drives, robot, (command.force, motion, actuation))
    for index, actuator in enumerate(ports.vehicles.actuators[_own_actuators(ports, robot)]):
        ports.ctrl[actuator.ctrl] = actuation.controls[index]
    for index in range(ports.vehicles.drive_memory):
        vehicle.memory_rate[index] = actuation.memory_rate[index]
    vehicle.is_saturated = actuation.is_saturated[0]
    store(vec(actuation.force) if command.is_twist else asked, vehicle.asked)
    store(vec(actuation.force), vehicle.applied)


@compiled
def write_memory_rate(ports: Ports, robot: int) -> None:
    """Give MuJoCo the derivatives of the state variables of a vehicle's drive loop."""
    vehicle = ports.vehicles.each[robot]
    for index in range(ports.vehicles.drive_memory):
        ports.act_dot[vehicle.memory + index] = vehicle.memory_rate[index]


@compiled
def write_outputs(ports: Ports, robot: int, force: Vec) -> None:
    """Give the plugin's own actuators their forces. A vehicle has them only in scenes exported by 0.1."""
    if ports.has_vehicle:
        for actuator in ports.vehicles.actuators[_own_actuators(ports, robot)]:
            if actuator.is_plugin:
                ports.actuator_force[actuator.output] = ports.ctrl[actuator.ctrl]
    else:
        for axis in range(ports.dimension):
            ports.actuator_force[ports.wiring[robot].output[axis]] = force[axis]


@compiled
def _read_vehicle(ports: Ports, robot: int, row: Array) -> None:
    vehicle = ports.vehicles.each[robot]
    motion = _motion(ports, robot)
    row[ATTITUDE] = motion.attitude.w
    store(motion.attitude.xyz, row[ATTITUDE + 1 :])
    store(motion.spin, row[SPIN:])
    row[SATURATED] = vehicle.is_saturated
    column = ACTUATOR_FORCES
    for actuator in ports.vehicles.actuators[_own_actuators(ports, robot)]:
        row[column] = ports.actuator_force[actuator.output]
        column += 1
    for joint in ports.vehicles.joints[vehicle.joints[0] : vehicle.joints[1]]:
        row[column] = ports.qpos[joint.qpos]
        row[column + 1] = ports.qvel[joint.dof]
        column += 2
    for index in range(vehicle.joint_positions[0], vehicle.joint_positions[1]):
        row[column] = ports.qpos[index]
        column += 1
    if ports.vehicles.evaluates_once:
        store(vec(vehicle.asked), row[ASKED:])
        store(vec(vehicle.applied), row[APPLIED:])


@compiled
def _read_controller_states(ports: Ports, robot: int, values: Array, row: Array) -> None:
    """Copy a Python controller's part of act or act_dot into the end of a row."""
    for index in range(ports.controller_states):
        row[len(row) - ports.controller_states + index] = values[ports.wiring[robot].controller_states + index]


@compiled
def write_controller_states(ports: Ports, robot: int, row: Array, values: Array) -> None:
    """Copy the end of a row into a Python controller's part of act or act_dot."""
    for index in range(ports.controller_states):
        values[ports.wiring[robot].controller_states + index] = row[len(row) - ports.controller_states + index]


@compiled
def read_state(ports: Ports, state: Array) -> None:
    """Copy each robot's state from the mjData, into as many columns as `state` has."""
    plant_columns = state.shape[1] - ports.controller_states
    for robot, addresses in enumerate(ports.wiring):
        store(robot_position(ports, robot), state[robot, POSITION:])
        store(robot_velocity(ports, robot), state[robot, VELOCITY:])
        state[robot, MASS_ESTIMATE] = ports.act[addresses.mass_estimate]
        state[robot, ALPHA_ESTIMATE] = ports.act[addresses.alpha_estimate]
        if plant_columns > APPLIED:
            store(_gather(ports, ports.qfrc_actuator, addresses.dof), state[robot, APPLIED:])
        if plant_columns > ATTITUDE:
            _read_vehicle(ports, robot, state[robot])
        _read_controller_states(ports, robot, ports.act, state[robot])


@compiled
def write_state(ports: Ports, state: Array) -> None:
    """Copy each robot's state into the mjData. The robots must be spheres, as `state` lacks a vehicle's joints."""
    for robot, addresses in enumerate(ports.wiring):
        for axis in range(ports.dimension):
            ports.qpos[addresses.qpos[axis]] = state[robot, POSITION + axis] - addresses.origin[axis]
            ports.qvel[addresses.dof[axis]] = state[robot, VELOCITY + axis]
        ports.act[addresses.mass_estimate] = state[robot, MASS_ESTIMATE]
        ports.act[addresses.alpha_estimate] = state[robot, ALPHA_ESTIMATE]
        write_controller_states(ports, robot, state[robot], ports.act)
        if ports.has_lag:
            store(vec(state[robot, APPLIED:]), ports.act[addresses.lagged_force :])


@compiled
def read_rate(ports: Ports, qacc: Array, rate: Array) -> None:
    """Copy the state's derivative, as of the engine's last evaluation, into `rate`."""
    for robot, addresses in enumerate(ports.wiring):
        store(robot_velocity(ports, robot), rate[robot, POSITION:])
        store(_robot_acceleration(ports, robot, qacc), rate[robot, VELOCITY:])
        rate[robot, MASS_ESTIMATE] = ports.act_dot[addresses.mass_estimate]
        rate[robot, ALPHA_ESTIMATE] = ports.act_dot[addresses.alpha_estimate]
        _read_controller_states(ports, robot, ports.act_dot, rate[robot])
        if ports.has_lag:
            store(vec(ports.act_dot[addresses.lagged_force :]), rate[robot, APPLIED:])
        if ports.has_vehicle:
            turn = quaternion(ports.vehicles.each[robot].turn)
            store(rotate(turn, _spin(ports, robot, qacc)), rate[robot, SPIN:])


@compiled
def carry_movers(movers: Movers, bodies: Table, time: float, mocap_pos: Array) -> None:
    """Put each moving obstacle's mocap body at its position at `time`. `mocap_pos` is flat."""
    for body in bodies:
        appears, vanishes = lifetime(movers, body.number)
        place = (
            state_of_mover(movers, body.number, time).center if appears <= time <= vanishes else Vec(*ABSENT_POSITION)
        )
        store(place, mocap_pos[3 * body.mocap :])
