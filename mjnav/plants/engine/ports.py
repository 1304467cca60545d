"""Where the robots' states and forces sit in one mjData."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import VECTOR, Vec, store, vec
from mjnav.jit import Array, Table, by_reference, compiled
from mjnav.law.tables import ALPHA_ESTIMATE, ESTIMATES, MASS_ESTIMATE, POSITION, VELOCITY
from mjnav.plants.multirotor import Autopilot
from mjnav.rollout.segments import APPLIED, ATTITUDE, SATURATED, SPIN, THRUSTS

# The law plugin's state. In an export with an obstacle_range, what has been sensed comes after it.
LEG, PREVIOUS_LEG, LATE, PLUGIN_STATE_SIZE = range(4)


WIRING = np.dtype(
    [
        ("origin", *VECTOR),  # the robot's position when its joints read zero
        ("qpos", np.int64, 3),
        ("dof", np.int64, 3),
        ("output", np.int64, 3),  # in actuator_force
        ("act", np.int64),  # the mass estimate, followed by alpha's and, with a lag, by the force
    ],
    align=True,
)


@by_reference
class Ports(NamedTuple):
    dimension: int
    has_lag: bool
    autopilot: Autopilot
    rotor_outputs: Array
    """In actuator_force; empty without a vehicle. A vehicle's position is followed in qpos and qvel by its attitude."""
    wiring: Table
    timestep: Array
    time: Array
    qpos: Array
    qvel: Array
    qacc: Array
    qacc_warmstart: Array
    act: Array
    act_dot: Array
    actuator_force: Array
    qfrc_actuator: Array
    qfrc_passive: Array


@compiled
def _gather(ports: Ports, values: Array, addresses: Array) -> Vec:
    return Vec(values[addresses[0]], values[addresses[1]], values[addresses[2]] if ports.dimension == 3 else 0.0)


@compiled
def robot_position(ports: Ports, robot: int) -> Vec:
    wires = ports.wiring[robot]
    return _gather(ports, ports.qpos, wires.qpos) + vec(wires.origin)


@compiled
def robot_velocity(ports: Ports, robot: int) -> Vec:
    return _gather(ports, ports.qvel, ports.wiring[robot].dof)


@compiled
def _read_vehicle(ports: Ports, row: Array) -> None:
    for axis in range(4):
        row[ATTITUDE + axis] = ports.qpos[ports.wiring[0].qpos[0] + 3 + axis]
    store(vec(ports.qvel[ports.wiring[0].dof[0] + 3 :]), row[SPIN:])
    row[SATURATED] = ports.autopilot.is_saturated[0]
    for rotor, output in enumerate(ports.rotor_outputs):
        row[THRUSTS + rotor] = ports.actuator_force[output]


@compiled
def read_state(ports: Ports, state: Array) -> None:
    for robot in range(len(state)):
        estimates = ports.wiring[robot].act
        store(robot_position(ports, robot), state[robot, POSITION:])
        store(robot_velocity(ports, robot), state[robot, VELOCITY:])
        state[robot, MASS_ESTIMATE], state[robot, ALPHA_ESTIMATE] = (ports.act[estimates], ports.act[estimates + 1])
        if state.shape[1] > APPLIED:
            store(_gather(ports, ports.qfrc_actuator, ports.wiring[robot].dof), state[robot, APPLIED:])
    if state.shape[1] > ATTITUDE:
        _read_vehicle(ports, state[0])


@compiled
def write_state(ports: Ports, state: Array) -> None:
    """Of force-driven spheres."""
    for robot, wires in enumerate(ports.wiring):
        for axis in range(ports.dimension):
            ports.qpos[wires.qpos[axis]] = state[robot, POSITION + axis] - wires.origin[axis]
            ports.qvel[wires.dof[axis]] = state[robot, VELOCITY + axis]
        ports.act[wires.act], ports.act[wires.act + 1] = state[robot, MASS_ESTIMATE], state[robot, ALPHA_ESTIMATE]
        if ports.has_lag:
            store(vec(state[robot, APPLIED:]), ports.act[wires.act + ESTIMATES :])


@compiled
def read_rate(ports: Ports, qacc: Array, rate: Array) -> None:
    """The state's derivative, as of the engine's last evaluation."""
    for robot in range(len(rate)):
        wires = ports.wiring[robot]
        store(robot_velocity(ports, robot), rate[robot, POSITION:])
        store(_gather(ports, qacc, wires.dof), rate[robot, VELOCITY:])
        rate[robot, MASS_ESTIMATE] = ports.act_dot[wires.act]
        rate[robot, ALPHA_ESTIMATE] = ports.act_dot[wires.act + 1]
        if ports.has_lag:
            store(vec(ports.act_dot[wires.act + ESTIMATES :]), rate[robot, APPLIED:])
        if len(ports.rotor_outputs):
            store(vec(qacc[wires.dof[0] + 3 :]), rate[robot, SPIN:])
