"""The log and the running totals, computed from a batch of segments. V is the paper's Lyapunov function."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, clip, dot, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.jit.closures import Closure, call
from mjnav.law.certificate import lyapunov
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, STATE_SIZE, VELOCITY, Law, position, velocity
from mjnav.rollout.segments import APPLIED, ASKED, ATTITUDE, SATURATED, SPIN, Segments, state_at
from mjnav.world.clearance import World, nearest_robot, nearest_surface


@by_reference
class Log(NamedTuple):
    """The arrays that every run logs. `Rollout` gives their shapes and units."""

    time: Array
    position: Array
    velocity: Array
    force: Array
    commanded_force: Array
    mass_estimate: Array
    alpha_estimate: Array
    clearance: Array
    robot_clearance: Array
    lyapunov: Array
    leader: Array
    attitude: Array
    vehicle: Array
    """(T, robots, columns): a vehicle's state from the column `SPIN` on, from which its channels are computed."""
    controller_states: Array
    """(T, robots, size): the states of a continuous controller in Python."""


def empty_log(times: Array, state_shape: tuple[int, ...], dimension: int, controller_states: int = 0) -> Log:
    """Return an uninitialised log for these times, and for a plant's state of this shape."""
    robots = state_shape[0]
    columns = state_shape[1] - controller_states
    widths = {"attitude": 4 if columns > ATTITUDE else 0, "vehicle": max(columns - SPIN, 0)}
    widths["controller_states"] = controller_states
    widths |= dict.fromkeys(("position", "velocity", "force", "commanded_force"), dimension)
    scalars = ("mass_estimate", "alpha_estimate", "clearance", "robot_clearance")
    return Log(
        time=times,
        lyapunov=np.empty(len(times)),
        leader=np.empty(len(times), np.int64),
        **{name: np.empty((len(times), robots, width)) for name, width in widths.items()},
        **{name: np.empty((len(times), robots)) for name in scalars},
    )


TOTALS = np.dtype(
    [("peak_force", np.float64), ("effort", np.float64), ("path_length", np.float64), ("saturated_time", np.float64)],
    align=True,
)
"""The figures of a whole run that `Rollout` has under the same names."""

LEG_RECORD = np.dtype(
    [
        ("begun", np.bool_),
        ("time", np.float64),  # when the leg began
        ("lyapunov", np.float64),  # V at that time
        ("without_alpha", np.float64),  # the same, without the term for the drag estimate
        ("inflow", np.float64),  # what movers and parked robots have added to V by moving
        ("lowest", np.float64),  # the minimum so far of V minus the inflow
        ("rise", np.float64),  # the largest rise of V minus the inflow above that minimum
    ],
    align=True,
)
"""How V behaved during one leg of a run."""


@by_reference
class Readout(NamedTuple):
    """The tables and working arrays that are needed to evaluate the robots at one instant."""

    law: Law
    controller: Closure
    world: World
    truth: Table
    has_forces: bool
    """Whether the state holds the commanded force, so that the controller need not be called again."""
    has_continuous_forces: bool
    """Whether logged forces are interpolated between steps, and so never jump where two steps meet."""
    force_limit: float
    plant_columns: int
    """The number of columns of `state` that come before any states of a controller in Python."""
    state: Array
    commands: Table


@compiled
def _forces(readout: Readout, robot: int) -> tuple[Vec, Vec]:
    """Return a robot's commanded force and its applied force (N)."""
    state = readout.state[robot]
    commanded = vec(state[ASKED:]) if readout.has_forces else vec(readout.commands[robot].force)
    applied = vec(state[APPLIED:]) if readout.plant_columns > STATE_SIZE else clip(commanded, readout.force_limit)
    return commanded, applied


@compiled
def load_state(readout: Readout, segments: Segments, index: int, s: float) -> None:
    """Set `readout.state` and the law's clock to their values at s in one segment."""
    readout.law.as_of[0] = segments.start[index]
    readout.law.clock[0] = segments.start[index] + s * (segments.end[index] - segments.start[index])
    state_at(segments.coefficients[index], s, readout.state)


@compiled
def write_sample(readout: Readout, leg: int, log: Log, sample: int) -> None:
    """Write `readout.state`, and what is computed from it, into one row of the log."""
    state = readout.state
    world = readout.world
    call(readout.controller, (leg, state, readout.commands))
    for robot in range(len(state)):
        commanded, applied = _forces(readout, robot)
        for axis in range(log.position.shape[2]):
            log.position[sample, robot, axis] = state[robot, POSITION + axis]
            log.velocity[sample, robot, axis] = state[robot, VELOCITY + axis]
            log.force[sample, robot, axis] = applied[axis]
            log.commanded_force[sample, robot, axis] = commanded[axis]
        for axis in range(log.attitude.shape[2]):
            log.attitude[sample, robot, axis] = state[robot, ATTITUDE + axis]
        for column in range(log.vehicle.shape[2]):
            log.vehicle[sample, robot, column] = state[robot, SPIN + column]
        for column in range(log.controller_states.shape[2]):
            log.controller_states[sample, robot, column] = state[robot, readout.plant_columns + column]
        log.mass_estimate[sample, robot] = state[robot, MASS_ESTIMATE]
        log.alpha_estimate[sample, robot] = state[robot, ALPHA_ESTIMATE]
        to_robot = nearest_robot(world, state, robot)[0]
        to_surface = nearest_surface(world, position(state, robot))[0]
        log.robot_clearance[sample, robot] = to_robot - world.robot_radii[robot]
        log.clearance[sample, robot] = min(to_robot, to_surface) - world.robot_radii[robot]
    log.lyapunov[sample] = lyapunov(readout.law.gains, readout.truth, state, readout.commands)[0]
    log.leader[sample] = readout.law.legs[leg].leader


@compiled
def write_samples(readout: Readout, segments: Segments, until: float, log: Log, sample: int) -> int:
    """Write the log's rows from `sample` on whose times are before `until`. Return the index of the next row."""
    for index in range(len(segments.start)):
        start, end = segments.start[index], segments.end[index]
        while sample < len(log.time) - 1 and log.time[sample] < min(end, until) * (1 - 1e-13):
            load_state(readout, segments, index, (log.time[sample] - start) / (end - start))
            write_sample(readout, segments.leg[index], log, sample)
            sample += 1
    return sample


class _Integrands(NamedTuple):
    """The time derivatives of the running totals, at one instant."""

    effort: float
    speed: float
    inflow: float
    saturated: float


@compiled
def _integrands(readout: Readout, segments: Segments, index: int, s: float, totals: Row) -> _Integrands:
    """Return the integrands at s in one segment, and update the peak force."""
    load_state(readout, segments, index, s)
    if not readout.has_forces:  # A run that logs its forces has no guarantee, so it needs no inflow either.
        call(readout.controller, (segments.leg[index], readout.state, readout.commands))
    effort = speed = inflow = saturated = 0.0
    for robot in range(len(readout.state)):
        commanded, applied = _forces(readout, robot)
        totals.peak_force = max(totals.peak_force, norm(applied))
        effort += dot(applied, applied)
        speed += norm(velocity(readout.state, robot))
        inflow += readout.commands[robot].inflow
        saturated = max(saturated, 1.0 * (clip(commanded, readout.force_limit) != commanded))
        if readout.plant_columns > SATURATED:
            saturated = max(saturated, readout.state[robot, SATURATED])
    return _Integrands(effort, speed, max(inflow, 0.0), saturated)


@compiled
def _track_lyapunov(readout: Readout, record: Row, time: float) -> None:
    """Update a leg's record with V at `readout.state`."""
    full, without_alpha = lyapunov(readout.law.gains, readout.truth, readout.state, readout.commands)
    if not record.begun:
        record.begun, record.time = True, time
        record.lyapunov, record.without_alpha, record.lowest = full, without_alpha, full
    record.lowest = min(record.lowest, full - record.inflow)
    record.rise = max(record.rise, full - record.inflow - record.lowest)


@compiled
def add_totals(readout: Readout, segments: Segments, until: float, totals: Row, legs: Table) -> None:
    """Integrate the totals by Simpson's rule up to the time `until`, and track V from step to step."""
    last = _Integrands(0.0, 0.0, 0.0, 0.0)
    last_leg = -1
    for index in range(len(segments.start)):
        start = segments.start[index]
        end = min(segments.end[index], until)
        leg = segments.leg[index]
        if end <= start:
            break
        first = last
        last_s = (end - start) / (segments.end[index] - start)
        may_jump = readout.has_forces or len(readout.law.sensed_at) > 0
        if leg != last_leg or (may_jump and not readout.has_continuous_forces):
            first = _integrands(readout, segments, index, 0.0, totals)
            _track_lyapunov(readout, legs[leg], start)
        middle = _integrands(readout, segments, index, last_s / 2, totals)
        last = _integrands(readout, segments, index, last_s, totals)
        last_leg = leg
        weight = (end - start) / 6
        totals.effort += weight * (first.effort + 4 * middle.effort + last.effort)
        totals.path_length += weight * (first.speed + 4 * middle.speed + last.speed)
        totals.saturated_time += weight * (first.saturated + 4 * middle.saturated + last.saturated)
        legs[leg].inflow += weight * (first.inflow + 4 * middle.inflow + last.inflow)
        _track_lyapunov(readout, legs[leg], end)
