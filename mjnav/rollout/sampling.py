"""Reading the log and the running totals off a batch of segments."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.clearance import World, nearest_robot, nearest_surface
from mjnav.geometry.vector import dot, norm, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.law.certificate import lyapunov
from mjnav.law.control import evaluate
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, VELOCITY, Law, position, velocity
from mjnav.rollout.segments import Segments, state_at


@by_reference
class Log(NamedTuple):
    """The arrays of `log.npz`. All start with the axis of time, and most go on (robots, dimension)."""

    time: Array
    position: Array
    velocity: Array
    force: Array
    mass_estimate: Array
    alpha_estimate: Array
    clearance: Array
    robot_clearance: Array
    lyapunov: Array
    leader: Array


def empty_log(times: Array, robots: int, dimension: int) -> Log:
    vectors = (np.empty((len(times), robots, dimension)) for _ in range(3))
    scalars = (np.empty((len(times), robots)) for _ in range(4))
    return Log(times, *vectors, *scalars, np.empty(len(times)), np.empty(len(times), np.int64))  # type: ignore[call-arg]


TOTALS = np.dtype([("peak_force", np.float64), ("effort", np.float64), ("path_length", np.float64)], align=True)

LEG_RECORD = np.dtype(
    [
        ("begun", np.bool_),
        ("time", np.float64),
        ("lyapunov", np.float64),
        ("without_alpha", np.float64),
        ("inflow", np.float64),  # what parked robots have added to V by moving
        ("lowest", np.float64),  # of V less the inflow
        ("rise", np.float64),  # the most that V less the inflow has climbed back
    ],
    align=True,
)


@by_reference
class Probe(NamedTuple):
    """What it takes to look at the robots at one instant, scratch space included."""

    law: Law
    world: World
    truth: Table
    state: Array
    commands: Table


@compiled
def _look(probe: Probe, segments: Segments, index: int, s: float) -> None:
    state_at(segments.coefficients[index], s, probe.state)
    evaluate(probe.law, segments.leg[index], probe.state, probe.commands)


@compiled
def write_sample(probe: Probe, leg: int, log: Log, sample: int) -> None:
    """Log `probe.state`."""
    state, world = probe.state, probe.world
    evaluate(probe.law, leg, state, probe.commands)
    for robot in range(len(state)):
        for axis in range(log.position.shape[2]):
            log.position[sample, robot, axis] = state[robot, POSITION + axis]
            log.velocity[sample, robot, axis] = state[robot, VELOCITY + axis]
            log.force[sample, robot, axis] = probe.commands[robot].force[axis]
        log.mass_estimate[sample, robot] = state[robot, MASS_ESTIMATE]
        log.alpha_estimate[sample, robot] = state[robot, ALPHA_ESTIMATE]
        to_robot = nearest_robot(world, state, robot)[0]
        to_surface = nearest_surface(world, position(state, robot))[0]
        log.robot_clearance[sample, robot] = to_robot - world.robot_radii[robot]
        log.clearance[sample, robot] = min(to_robot, to_surface) - world.robot_radii[robot]
    log.lyapunov[sample] = lyapunov(probe.law.gains, probe.truth, state, probe.commands)[0]
    log.leader[sample] = probe.law.legs[leg].leader


@compiled
def write_samples(probe: Probe, segments: Segments, until: float, log: Log, sample: int) -> int:
    """Log the samples from `sample` on that fall before `until`. Returns the next one."""
    for index in range(len(segments.start)):
        start, end = segments.start[index], segments.end[index]
        while sample < len(log.time) - 1 and log.time[sample] < min(end, until) * (1 - 1e-13):
            state_at(segments.coefficients[index], (log.time[sample] - start) / (end - start), probe.state)
            write_sample(probe, segments.leg[index], log, sample)
            sample += 1
    return sample


@compiled
def _rates(probe: Probe, totals: Row) -> tuple[float, float, float]:
    """The rates of effort, path length and inflow at the instant last looked at."""
    effort = speed = inflow = 0.0
    for robot in range(len(probe.state)):
        force = vec(probe.commands[robot].force)
        totals.peak_force = max(totals.peak_force, norm(force))
        effort += dot(force, force)
        speed += norm(velocity(probe.state, robot))
        inflow += probe.law.gains.k_phi * probe.commands[robot].inflow
    return effort, speed, max(inflow, 0.0)


@compiled
def _watch_lyapunov(probe: Probe, record: Row, time: float) -> None:
    full, without_alpha = lyapunov(probe.law.gains, probe.truth, probe.state, probe.commands)
    if not record.begun:
        record.begun, record.time = True, time
        record.lyapunov, record.without_alpha, record.lowest = full, without_alpha, full
    record.lowest = min(record.lowest, full - record.inflow)
    record.rise = max(record.rise, full - record.inflow - record.lowest)


@compiled
def add_totals(probe: Probe, segments: Segments, until: float, totals: Row, legs: Table) -> None:
    """Integrate by Simpson's rule up to `until`, and follow V from step to step."""
    last, last_leg = (math.nan, math.nan, math.nan), -1
    for index in range(len(segments.start)):
        start, end, leg = segments.start[index], min(segments.end[index], until), segments.leg[index]
        if end <= start:
            break
        first, reach = last, (end - start) / (segments.end[index] - start)
        if leg != last_leg:
            _look(probe, segments, index, 0.0)
            first = _rates(probe, totals)
            _watch_lyapunov(probe, legs[leg], start)
        _look(probe, segments, index, reach / 2)
        middle = _rates(probe, totals)
        _look(probe, segments, index, reach)
        last, last_leg = _rates(probe, totals), leg
        weight = (end - start) / 6
        totals.effort += weight * (first[0] + 4 * middle[0] + last[0])
        totals.path_length += weight * (first[1] + 4 * middle[1] + last[1])
        legs[leg].inflow += weight * (first[2] + 4 * middle[2] + last[2])
        _watch_lyapunov(probe, legs[leg], end)
