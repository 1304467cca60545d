"""Where the robots' states and forces sit in one mjData."""

from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Actuation, Motion
from mjnav.geometry.rotation import Quaternion, inverse, product, quaternion, rotate
from mjnav.geometry.vector import VECTOR, Vec, cross, store, vec
from mjnav.jit import Array, Table, by_reference, compiled
from mjnav.jit.closures import Closure, call
from mjnav.law.tables import ALPHA_ESTIMATE, ESTIMATES, MASS_ESTIMATE, POSITION, VELOCITY
from mjnav.rollout.segments import ACTUATOR_FORCES, APPLIED, ATTITUDE, SATURATED, SPIN

# The law plugin's state. In an export with an obstacle_range, what has been sensed comes after it.
LEG, PREVIOUS_LEG, LATE, PLUGIN_STATE_SIZE = range(4)

WIRING = np.dtype(
    [
        ("origin", *VECTOR),  # the robot's position when its joints read zero
        ("qpos", np.int64, 3),
        ("dof", np.int64, 3),
        ("output", np.int64, 3),  # a sphere's, in actuator_force
        ("mass_estimate", np.int64),  # in act, as are the next two
        ("alpha_estimate", np.int64),
        ("lagged_force", np.int64),
    ],
    align=True,
)
ACTUATOR = np.dtype([("ctrl", np.int64), ("output", np.int64), ("is_plugin", np.bool_)], align=True)


@by_reference
class VehiclePorts(NamedTuple):
    """A vehicle's own frame is fixed in the body that has the free joint, but need not be that body's."""

    drive: Closure
    actuation: Actuation
    actuators: Table
    quaternion: int
    """In qpos."""
    spin: int
    """In qvel."""
    point: Vec
    """The origin of the vehicle's frame, in the body's."""
    turn: Quaternion
    """From the body's axes to the vehicle's."""


@by_reference
class Ports(NamedTuple):
    dimension: int
    has_lag: bool
    has_vehicle: bool
    vehicle: VehiclePorts
    wiring: Table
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


def estimate_addresses(first: int) -> dict[str, int]:
    """The fields of `WIRING` for a robot whose part of act begins at `first`."""
    return {"mass_estimate": first, "alpha_estimate": first + 1, "lagged_force": first + ESTIMATES}


@compiled
def _gather(ports: Ports, values: Array, addresses: Array) -> Vec:
    return Vec(values[addresses[0]], values[addresses[1]], values[addresses[2]] if ports.dimension == 3 else 0.0)


@compiled
def _orientation(ports: Ports) -> Quaternion:
    """Of the vehicle's free body."""
    return quaternion(ports.qpos[ports.vehicle.quaternion :])


@compiled
def _spin(ports: Ports, rates: Array) -> Vec:
    """The angular part of qvel or qacc, along the axes of the vehicle's free body."""
    return vec(rates[ports.vehicle.spin :])


@compiled
def robot_position(ports: Ports, robot: int) -> Vec:
    wires = ports.wiring[robot]
    offset = rotate(_orientation(ports), ports.vehicle.point) if ports.has_vehicle else vec(wires.origin)
    return _gather(ports, ports.qpos, wires.qpos) + offset


@compiled
def robot_velocity(ports: Ports, robot: int) -> Vec:
    v = _gather(ports, ports.qvel, ports.wiring[robot].dof)
    if not ports.has_vehicle:
        return v
    return v + rotate(_orientation(ports), cross(_spin(ports, ports.qvel), ports.vehicle.point))


@compiled
def _robot_acceleration(ports: Ports, robot: int, qacc: Array) -> Vec:
    a = _gather(ports, qacc, ports.wiring[robot].dof)
    if not ports.has_vehicle:
        return a
    spin = _spin(ports, ports.qvel)
    point = ports.vehicle.point
    return a + rotate(_orientation(ports), cross(_spin(ports, qacc), point) + cross(spin, cross(spin, point)))


@compiled
def _motion(ports: Ports, robot: int) -> Motion:
    turn = ports.vehicle.turn
    attitude = product(_orientation(ports), inverse(turn))
    return Motion(robot_velocity(ports, robot), attitude, rotate(turn, _spin(ports, ports.qvel)))


@compiled
def add_passive_force(ports: Ports, robot: int, force: Vec) -> None:
    """It acts at the robot's position."""
    for axis in range(ports.dimension):
        ports.qfrc_passive[ports.wiring[robot].dof[axis]] += force[axis]
    if ports.has_vehicle:
        torque = cross(ports.vehicle.point, rotate(inverse(_orientation(ports)), force))
        store(_spin(ports, ports.qfrc_passive) + torque, ports.qfrc_passive[ports.vehicle.spin :])


@compiled
def drive_vehicle(ports: Ports, robot: int, force: Vec) -> None:
    """Run the vehicle's inner loop, and set its ctrl."""
    vehicle = ports.vehicle
    call(vehicle.drive, (force, _motion(ports, robot), vehicle.actuation))
    for index, actuator in enumerate(vehicle.actuators):
        ports.ctrl[actuator.ctrl] = vehicle.actuation.controls[index]


@compiled
def write_outputs(ports: Ports, robot: int, force: Vec) -> None:
    """Give the plugin's own actuators their forces. A vehicle has some only in a scene of the first release."""
    if ports.has_vehicle:
        for actuator in ports.vehicle.actuators:
            if actuator.is_plugin:
                ports.actuator_force[actuator.output] = ports.ctrl[actuator.ctrl]
    else:
        for axis in range(ports.dimension):
            ports.actuator_force[ports.wiring[robot].output[axis]] = force[axis]


@compiled
def _read_vehicle(ports: Ports, robot: int, row: Array) -> None:
    motion = _motion(ports, robot)
    row[ATTITUDE] = motion.attitude.w
    store(motion.attitude.xyz, row[ATTITUDE + 1 :])
    store(motion.spin, row[SPIN:])
    row[SATURATED] = ports.vehicle.actuation.is_saturated[0]
    for index, actuator in enumerate(ports.vehicle.actuators):
        row[ACTUATOR_FORCES + index] = ports.actuator_force[actuator.output]


@compiled
def read_state(ports: Ports, state: Array) -> None:
    """Fills as many columns as `state` has."""
    for robot, wires in enumerate(ports.wiring):
        store(robot_position(ports, robot), state[robot, POSITION:])
        store(robot_velocity(ports, robot), state[robot, VELOCITY:])
        state[robot, MASS_ESTIMATE] = ports.act[wires.mass_estimate]
        state[robot, ALPHA_ESTIMATE] = ports.act[wires.alpha_estimate]
        if state.shape[1] > APPLIED:
            store(_gather(ports, ports.qfrc_actuator, wires.dof), state[robot, APPLIED:])
        if state.shape[1] > ATTITUDE:
            _read_vehicle(ports, robot, state[robot])


@compiled
def write_state(ports: Ports, state: Array) -> None:
    """The robots must be spheres, since a vehicle has more of a state than this holds."""
    for robot, wires in enumerate(ports.wiring):
        for axis in range(ports.dimension):
            ports.qpos[wires.qpos[axis]] = state[robot, POSITION + axis] - wires.origin[axis]
            ports.qvel[wires.dof[axis]] = state[robot, VELOCITY + axis]
        ports.act[wires.mass_estimate] = state[robot, MASS_ESTIMATE]
        ports.act[wires.alpha_estimate] = state[robot, ALPHA_ESTIMATE]
        if ports.has_lag:
            store(vec(state[robot, APPLIED:]), ports.act[wires.lagged_force :])


@compiled
def read_rate(ports: Ports, qacc: Array, rate: Array) -> None:
    """The state's derivative, as of the engine's last evaluation."""
    for robot, wires in enumerate(ports.wiring):
        store(robot_velocity(ports, robot), rate[robot, POSITION:])
        store(_robot_acceleration(ports, robot, qacc), rate[robot, VELOCITY:])
        rate[robot, MASS_ESTIMATE] = ports.act_dot[wires.mass_estimate]
        rate[robot, ALPHA_ESTIMATE] = ports.act_dot[wires.alpha_estimate]
        if ports.has_lag:
            store(vec(ports.act_dot[wires.lagged_force :]), rate[robot, APPLIED:])
        if ports.has_vehicle:
            store(rotate(ports.vehicle.turn, _spin(ports, qacc)), rate[robot, SPIN:])
