"""What MuJoCo calls on every evaluation. RK4 evaluates four times a step, so only `advance` keeps anything."""

from typing import NamedTuple

import numpy as np
from numba import types

from mjnav.geometry.vector import ZERO, Vec, dot, norm, store, vec
from mjnav.jit import Array, Table, by_reference, c_callback, compiled, table
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.fleet import leg_at
from mjnav.law.tables import ESTIMATES, Law, position, velocity
from mjnav.plants.actuators import Actuators, actuators_of, applied_force, lag_rate
from mjnav.plants.drag import Medium, medium_of, unknown_force
from mjnav.plants.engine.ports import (
    LATE,
    LEG,
    PLUGIN_STATE_SIZE,
    PREVIOUS_LEG,
    WIRING,
    Ports,
    read_state,
    robot_position,
    robot_velocity,
)
from mjnav.plants.engine.registry import look_up, reader_of, remove_data
from mjnav.plants.engine.sensed import SensedBits, pack, sensed_bits, unpack
from mjnav.plants.multirotor import autopilot_of, fly
from mjnav.scenario.model import Robot, Scenario
from mjnav.scenario.setup import Setup, prepare
from mjnav.world.sensing import Sensor, sense


@by_reference
class LawTables(NamedTuple):
    law: Law
    sensor: Sensor
    actuators: Actuators
    is_sampled: bool
    """Then the plugin only holds `commands`, which the ticks write."""
    is_supervised: bool
    """Then the stepping loop, which may reject a step, takes over from `_hand_over`."""
    ports: Ports
    memory: Array
    """The plugin's state."""
    sensed: SensedBits
    state: Array
    commands: Table
    previous_commands: Table


@by_reference
class DragTables(NamedTuple):
    medium: Medium
    ports: Ports


def law_tables(
    setup: Setup, ports: Ports, plugin_state: Array, held: Table | None = None, attached: bool = False
) -> LawTables:
    """Also puts `plugin_state` at the start. `attached` says that an `Engine` steps the model, not the user."""
    plugin_state[LEG] = setup.initial_leg
    robots = len(setup.truth)
    return LawTables(
        law=setup.law,
        sensor=setup.sensor,
        actuators=actuators_of(setup.scenario),
        is_sampled=held is not None,
        is_supervised=attached and (held is not None or setup.scenario.simulation.timestep is None),
        ports=ports,
        memory=plugin_state,
        sensed=sensed_bits(setup, None if attached else plugin_state[PLUGIN_STATE_SIZE:]),
        state=setup.initial_state,
        commands=table(COMMAND, robots) if held is None else held,
        previous_commands=table(COMMAND, robots),
    )


def drag_tables(setup: Setup, ports: Ports, *_: object) -> DragTables:
    return DragTables(medium_of(setup.scenario), ports)


_example = (
    prepare(Scenario(robots=(Robot(start=(0, 0), goal=(1, 0)),))),
    Ports(
        2,
        False,
        autopilot_of(None, 0),
        np.empty(0, np.int64),
        table(WIRING, 1),
        *[np.empty(1)] * (len(Ports._fields) - 5),
    ),
    np.empty(PLUGIN_STATE_SIZE),
)
_read_law, _read_drag = reader_of(law_tables(*_example)), reader_of(drag_tables(*_example))


@compiled
def _leg(tables: LawTables, which: int) -> int:
    """A user can write anything into the plugin's state, and it is about to index an array."""
    return int(tables.memory[which]) if 0 <= tables.memory[which] < len(tables.law.legs) else 0


@compiled
def _catch_up(tables: LawTables) -> None:
    """A fixed step hands over late. The next one makes up the impulse, which keeps the path second-order."""
    evaluate(tables.law, _leg(tables, PREVIOUS_LEG), tables.state, tables.previous_commands)
    late = tables.memory[LATE]
    for robot in range(len(tables.state)):
        new, old = tables.commands[robot], tables.previous_commands[robot]
        store(vec(new.force) + late * (vec(new.force) - vec(old.force)), new.force)
        new.mass_rate += late * (new.mass_rate - old.mass_rate)
        new.alpha_rate += late * (new.alpha_rate - old.alpha_rate)


@compiled
def _lateness(tables: LawTables, leg: int) -> float:
    """How much of the last step has passed since a leg's leader arrived."""
    ended = tables.law.legs[leg]
    to_go = vec(ended.target) - position(tables.state, ended.leader)
    approach = dot(velocity(tables.state, ended.leader), to_go) / norm(to_go)
    late = (ended.tolerance - norm(to_go)) / (approach * tables.ports.timestep[0])
    return min(late, 1.0) if late > 0 else 0.0


@compiled
def _lagged(ports: Ports, robot: int) -> Vec:
    return vec(ports.act[ports.wiring[robot].act + ESTIMATES :]) if ports.has_lag else ZERO


@compiled
def _actuate(ports: Ports, robot: int, force: Vec) -> None:
    wires = ports.wiring[robot]
    if len(ports.rotor_outputs):
        fly(ports.autopilot, force, ports.qpos[wires.qpos[0] + 3 :], vec(ports.qvel[wires.dof[0] + 3 :]))
        for rotor, output in enumerate(ports.rotor_outputs):
            ports.actuator_force[output] = ports.autopilot.thrusts[rotor]
    else:
        for axis in range(ports.dimension):
            ports.actuator_force[wires.output[axis]] = force[axis]


def _adapt(model: int, data: int, instance: int) -> None:
    """Evaluate the law, and give MuJoCo the estimates' rates to integrate."""
    address = look_up(model, data, instance)
    if address:
        tables = _read_law(address)
        ports = tables.ports
        if not tables.is_sampled:
            read_state(ports, tables.state)
            unpack(tables.sensed)
            evaluate(tables.law, _leg(tables, LEG), tables.state, tables.commands)
            if tables.memory[LATE] > 0:
                _catch_up(tables)
        for robot in range(len(tables.state)):
            rates, command = ports.act_dot[ports.wiring[robot].act :], tables.commands[robot]
            rates[0], rates[1] = command.mass_rate, command.alpha_rate
            if ports.has_lag:
                store(lag_rate(tables.actuators, vec(command.force), _lagged(ports, robot)), rates[ESTIMATES:])


def _drive(model: int, data: int, instance: int, capability: int) -> None:
    """Apply the forces that `_adapt`, which MuJoCo calls just before, has worked out."""
    address = look_up(model, data, instance)
    if address:
        tables = _read_law(address)
        ports = tables.ports
        for robot in range(len(tables.state)):
            force = applied_force(tables.actuators, vec(tables.commands[robot].force), _lagged(ports, robot))
            _actuate(ports, robot, force)


def _hand_over(model: int, data: int, instance: int) -> None:
    address = look_up(model, data, instance)
    if address and not _read_law(address).is_supervised:
        tables = _read_law(address)
        read_state(tables.ports, tables.state)
        unpack(tables.sensed)
        if sense(tables.sensor, tables.state, tables.ports.time[0]):
            pack(tables.sensed)
        previous = _leg(tables, LEG)
        leg = leg_at(tables.law, previous, tables.state)
        tables.memory[LEG], tables.memory[PREVIOUS_LEG] = leg, previous
        tables.memory[LATE] = _lateness(tables, previous) if leg != previous else 0.0


def _resist(model: int, data: int, instance: int, capability: int) -> None:
    address = look_up(model, data, instance)
    if address:
        medium, ports = _read_drag(address).medium, _read_drag(address).ports
        for robot in range(len(ports.wiring)):
            x, v = robot_position(ports, robot), robot_velocity(ports, robot)
            force = unknown_force(medium, robot, x, v, ports.time[0])
            for axis in range(ports.dimension):
                ports.qfrc_passive[ports.wiring[robot].dof[axis]] += force[axis]


def _destroy(data: int, instance: int) -> None:
    remove_data(data, instance)


_STAGE = types.void(types.intp, types.intp, types.intc)
_COMPUTE = types.void(types.intp, types.intp, types.intc, types.intc)
_destroy_callback = c_callback(_destroy, types.void(types.intp, types.intc))

LAW_CALLBACKS = {
    "actuator_act_dot": c_callback(_adapt, _STAGE),
    "compute": c_callback(_drive, _COMPUTE),
    "advance": c_callback(_hand_over, _STAGE),
    "destroy": _destroy_callback,
}
DRAG_CALLBACKS = {"compute": c_callback(_resist, _COMPUTE), "destroy": _destroy_callback}
