"""The plugins' compiled callbacks. RK4 evaluates them four times a step, so only `_finish_step` changes any state."""

from typing import NamedTuple

import mujoco
import numpy as np
from numba import types

from mjnav.bodies.body import Command
from mjnav.geometry.vector import ZERO, Vec, dot, norm, store, vec
from mjnav.jit import Array, Table, by_reference, c_callback, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, call
from mjnav.law.control import COMMAND
from mjnav.law.fleet import leg_at
from mjnav.law.tables import Law, position, velocity
from mjnav.plants.actuators import Actuators, actuators_of, applied_command, lag_rate
from mjnav.plants.drag import Medium, medium_of, unknown_force
from mjnav.plants.engine.ports import (
    ACTUATOR,
    LATE,
    LEG,
    MOVER_BODY,
    PLUGIN_STATE_SIZE,
    PREVIOUS_LEG,
    WIRING,
    Ports,
    add_passive_force,
    carry_movers,
    drive_vehicle,
    read_headings,
    read_state,
    robot_position,
    robot_velocity,
    write_controller_states,
    write_memory_rate,
    write_outputs,
)
from mjnav.plants.engine.registry import look_up, reader_of, remove_data
from mjnav.plants.engine.sensed import SensedBits, pack, sensed_bits, unpack
from mjnav.plants.engine.wiring import Wiring, ports_of
from mjnav.rollout.segments import initial_plant_state
from mjnav.scenario.model import Robot, Scenario
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles
from mjnav.setup.prepare import Setup, prepare

ACTUATOR_STAGE = int(mujoco.mjtPluginCapabilityBit.mjPLUGIN_ACTUATOR)
PASSIVE_STAGE = int(mujoco.mjtPluginCapabilityBit.mjPLUGIN_PASSIVE)


@by_reference
class LawTables(NamedTuple):
    """Everything that the law's plugin reads and writes, for one mjData."""

    law: Law
    controller: Closure
    footprint_monitor: Closure
    detector: ObstacleDetector
    actuators: Actuators
    is_sampled: bool
    """Whether ticks write `commands`. The plugin then only applies them."""
    is_supervised: bool
    """Whether the stepping loop, which may reject a step, changes legs and detects obstacles instead of the plugin."""
    ports: Ports
    memory: Array
    """The plugin's state."""
    sensed: SensedBits
    state: Array
    headings: Array
    commands: Table
    previous_commands: Table
    controller_rates: Array
    """For each robot, a row that ends with the rates of a Python controller's states."""


@by_reference
class DragTables(NamedTuple):
    """Everything that the drag's plugin reads and writes, for one mjData."""

    medium: Medium
    ports: Ports


def law_tables(
    setup: Setup, ports: Ports, plugin_state: Array, held: Table | None = None, attached: bool = False
) -> LawTables:
    """Build the tables, and initialise `plugin_state`. `attached` means that an `Engine` steps the model."""
    plugin_state[LEG] = setup.initial_leg
    robots = len(setup.truth)
    return LawTables(
        law=setup.law,
        controller=setup.compiled_controller() if held is None else NO_CLOSURE,
        footprint_monitor=setup.footprint_monitor() if held is None else NO_CLOSURE,
        detector=setup.detector,
        actuators=actuators_of(setup.scenario),
        is_sampled=held is not None,
        is_supervised=attached and (held is not None or setup.scenario.simulation.timestep is None),
        ports=ports,
        memory=plugin_state,
        sensed=sensed_bits(setup, None if attached else plugin_state[PLUGIN_STATE_SIZE:]),
        state=initial_plant_state(setup) if setup.continuous_team else setup.initial_state,
        headings=np.zeros((robots, 2)),
        commands=table(COMMAND, robots) if held is None else held,
        previous_commands=table(COMMAND, robots),
        controller_rates=setup.continuous_team.outputs if setup.continuous_team else np.empty((robots, 0)),
    )


def drag_tables(setup: Setup, ports: Ports, *_: object) -> DragTables:
    return DragTables(medium_of(setup), ports)


def _example() -> tuple[Setup, Ports, Array]:
    """Return arguments that give tables of the right types, which is all that the compiler needs."""
    setup = prepare(Scenario(robots=(Robot(start=(0, 0), goal=(1, 0)),)))
    wiring = Wiring(table(WIRING, 1), table(ACTUATOR, 0), table(MOVER_BODY, 0))
    arrays = dict.fromkeys(Ports._fields[Ports._fields.index("timestep") :], np.empty(1))
    return setup, ports_of(setup, wiring, arrays), np.empty(PLUGIN_STATE_SIZE)


_arguments = _example()
_read_law = reader_of(law_tables(*_arguments, held=table(COMMAND, 1)))  # `held`, so that the law is not compiled yet
_read_drag = reader_of(drag_tables(*_arguments))


@compiled
def _leg(tables: LawTables, which: int) -> int:
    """Read a leg's index from the plugin's state. A user can write anything there, so it is checked."""
    return int(tables.memory[which]) if 0 <= tables.memory[which] < len(tables.law.legs) else 0


@compiled
def _catch_up(tables: LawTables) -> None:
    """Add the impulse that was missed when a fixed step changed legs late. This keeps the path second-order."""
    call(tables.controller, (_leg(tables, PREVIOUS_LEG), tables.state, tables.previous_commands))
    late = tables.memory[LATE]
    for robot in range(len(tables.state)):
        new = tables.commands[robot]
        old = tables.previous_commands[robot]
        store(vec(new.force) + late * (vec(new.force) - vec(old.force)), new.force)
        new.mass_rate += late * (new.mass_rate - old.mass_rate)
        new.alpha_rate += late * (new.alpha_rate - old.alpha_rate)


@compiled
def _lateness(tables: LawTables, leg: int) -> float:
    """Return the fraction of the last step that has passed since a leg's leader arrived."""
    ended = tables.law.legs[leg]
    to_go = vec(ended.target) - position(tables.state, ended.leader)
    approach = dot(velocity(tables.state, ended.leader), to_go) / norm(to_go)
    late = (ended.tolerance - norm(to_go)) / (approach * tables.ports.timestep[0])
    return min(late, 1.0) if late > 0 else 0.0


@compiled
def _lagged(ports: Ports, robot: int) -> Vec:
    return vec(ports.act[ports.wiring[robot].lagged_force :]) if ports.has_lag else ZERO


@compiled
def _applied(tables: LawTables, robot: int) -> Command:
    return applied_command(tables.actuators, tables.commands[robot], _lagged(tables.ports, robot))


@compiled
def _update_commands(tables: LawTables) -> None:
    if not tables.is_sampled:
        read_state(tables.ports, tables.state)
        unpack(tables.sensed)
        tables.law.clock[0] = tables.ports.time[0]
        call(tables.controller, (_leg(tables, LEG), tables.state, tables.commands))
        if tables.memory[LATE] > 0 and not tables.ports.controller_states:  # It would overwrite their rates.
            _catch_up(tables)
        if tables.footprint_monitor.function:
            read_headings(tables.ports, tables.headings)
            call(tables.footprint_monitor, (tables.state, tables.headings, tables.commands))


def _write_rates(model: int, data: int, instance: int) -> None:
    """Give MuJoCo the estimates' rates to integrate."""
    address = look_up(model, data, instance)
    if address:
        tables = _read_law(address)
        ports = tables.ports
        if not ports.has_vehicle:
            _update_commands(tables)
        for robot, addresses in enumerate(ports.wiring):
            command = tables.commands[robot]
            ports.act_dot[addresses.mass_estimate] = command.mass_rate
            ports.act_dot[addresses.alpha_estimate] = command.alpha_rate
            write_controller_states(ports, robot, tables.controller_rates[robot], ports.act_dot)
            if ports.vehicles.drive_memory:
                write_memory_rate(ports, robot)
            if ports.has_lag:
                rate = lag_rate(tables.actuators, command, _lagged(ports, robot))
                store(rate, ports.act_dot[addresses.lagged_force :])


def _drive(model: int, data: int, instance: int, capability: int) -> None:
    """MuJoCo calls this as a passive plugin, then `_write_rates`, and then this as an actuator.

    It reads ctrl before it calls any actuator's plugin, so a vehicle must be driven in the first call.
    """
    address = look_up(model, data, instance)
    if address:
        tables = _read_law(address)
        ports = tables.ports
        if capability == ACTUATOR_STAGE:
            for robot in range(len(ports.wiring)):
                write_outputs(ports, robot, _applied(tables, robot).force)
        elif ports.has_vehicle:
            _update_commands(tables)
            for robot in range(len(ports.wiring)):
                drive_vehicle(ports, robot, vec(tables.commands[robot].force), _applied(tables, robot))


def _finish_step(model: int, data: int, instance: int) -> None:
    """After each step, move the moving obstacles, detect obstacles in range, and change legs."""
    address = look_up(model, data, instance)
    if not address:
        return
    tables = _read_law(address)
    carry_movers(tables.law.movers, tables.ports.mover_bodies, tables.ports.time[0], tables.ports.mocap_pos)
    if not tables.is_supervised:
        read_state(tables.ports, tables.state)
        unpack(tables.sensed)
        if detect_obstacles(tables.detector, tables.state, tables.ports.time[0]):
            pack(tables.sensed)
        previous = _leg(tables, LEG)
        leg = leg_at(tables.law, previous, tables.state)
        tables.memory[LEG] = leg
        tables.memory[PREVIOUS_LEG] = previous
        tables.memory[LATE] = _lateness(tables, previous) if leg != previous else 0.0


def _apply_drag(model: int, data: int, instance: int, capability: int) -> None:
    address = look_up(model, data, instance)
    if address:
        tables = _read_drag(address)
        ports = tables.ports
        for robot in range(len(ports.wiring)):
            x = robot_position(ports, robot)
            v = robot_velocity(ports, robot)
            add_passive_force(ports, robot, unknown_force(tables.medium, robot, x, v, ports.time[0]))


def _destroy(data: int, instance: int) -> None:
    remove_data(data, instance)


_STAGE = types.void(types.intp, types.intp, types.intc)
_COMPUTE = types.void(types.intp, types.intp, types.intc, types.intc)
_destroy_callback = c_callback(_destroy, types.void(types.intp, types.intc))

LAW_CALLBACKS = {
    "actuator_act_dot": c_callback(_write_rates, _STAGE),
    "compute": c_callback(_drive, _COMPUTE),
    "advance": c_callback(_finish_step, _STAGE),
    "destroy": _destroy_callback,
}
DRAG_CALLBACKS = {"compute": c_callback(_apply_drag, _COMPUTE), "destroy": _destroy_callback}
