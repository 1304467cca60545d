"""Stepping MuJoCo from a compiled loop, with error control.

The barrier is stiff for short periods. Any fixed step that is long enough to be efficient elsewhere causes collisions
there that the law itself would not. The error estimate reuses evaluations that RK4 and the next step make anyway.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import norm
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.law.fleet import leg_at
from mjnav.law.tables import MASS_ESTIMATE, POSITION, VELOCITY, Law, position, velocity
from mjnav.plants.engine.memory import mj_forward, mj_forwardSkip, mj_RungeKutta, mj_step
from mjnav.plants.engine.ports import LEG, Ports, read_rate, read_state, write_state
from mjnav.plants.step_limit import StepLimit, safe_fraction
from mjnav.plants.ticks import Sampler, deliver, is_due, next_event, record_controller, tick
from mjnav.rollout.segments import (
    APPLIED,
    Segments,
    arrival,
    discovery,
    fit_chord,
    fit_hermite,
    stray_bound,
    travel_bound,
)
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles

RUNNING, NOT_FINITE, UNDERFLOW, WARNED, OVER_BUDGET = range(5)
LOOSEST = 5e-6
"""The error tolerance that every step meets, even if the force is not smooth during the step."""
_POSITION_WEIGHT = 0.1
_POSITION_STAGE, _VELOCITY_STAGE = 1, 2
"""mjSTAGE_POS and mjSTAGE_VEL."""
_LARGEST = 1e10
"""MuJoCo's own limit on a position, velocity or acceleration."""

CONTROL = np.dtype(
    [
        ("fixed", np.bool_),
        ("runge_kutta", np.bool_),
        ("sampled", np.bool_),  # the force is held, and the ticks change legs and detect obstacles
        ("shell_fraction", np.float64),  # the fraction of a barrier shell that a step may always cross, or infinity
        ("step", np.float64),  # the length of the next step to try (s)
        ("longest", np.float64),
        ("tolerance", np.float64),
        ("scale", np.float64),  # the length below which errors are absolute
        ("leg", np.int64),
        ("status", np.int64),
        ("until", np.float64),  # the time at which `proceed` stops (s)
        ("count", np.int64),  # the number of segments that are filled, before and after `proceed`
        ("capacity", np.int64),  # the number of segments that may be filled
    ],
    align=True,
)


@by_reference
class Knot(NamedTuple):
    """The robots' state and its derivative at one end of a step."""

    state: Array
    rate: Array


@by_reference
class Stepper(NamedTuple):
    """Everything that the compiled loop needs to step one mjData. `model` and `data` are addresses."""

    model: int
    data: int
    plugin_state: Array
    ports: Ports
    law: Law
    limit: StepLimit
    detector: ObstacleDetector
    warnings: Array
    """MuJoCo's count of each kind of warning."""
    # Scratch space.
    before: Knot
    after: Knot
    last_stage: Array
    saved: Array
    strides: Table


@compiled
def _copy(source: Array, target: Array) -> None:
    for index in range(min(len(source), len(target))):
        target[index] = source[index]


@compiled
def _save(ports: Ports, saved: Array) -> None:
    """Save everything that mj_RungeKutta starts from, so that a rejected step needs no new evaluation."""
    for row, array in enumerate((ports.time, ports.qpos, ports.qvel, ports.act, ports.qacc, ports.act_dot)):
        _copy(array, saved[row])


@compiled
def _restore(ports: Ports, saved: Array) -> None:
    for row, array in enumerate((ports.time, ports.qpos, ports.qvel, ports.act, ports.qacc, ports.act_dot)):
        _copy(saved[row], array)


@compiled
def _read(ports: Ports, knot: Knot) -> None:
    read_state(ports, knot.state)
    read_rate(ports, ports.qacc, knot.rate)


@compiled
def evaluate_at(stepper: Stepper, time: float, state: Array, leg: int, rate: Array) -> None:
    """Put the engine in a state, and read that state's derivative."""
    stepper.ports.time[0] = time
    stepper.plugin_state[LEG] = leg
    write_state(stepper.ports, state)
    mj_forward(stepper.model, stepper.data)
    read_rate(stepper.ports, stepper.ports.qacc, rate)


@compiled
def _try_step(stepper: Stepper, control: Row, h: float, segment: Array) -> None:
    """Take one MuJoCo step of length `h`, and fit `segment` to it."""
    stepper.ports.timestep[0] = h
    if stepper.ports.vehicles.evaluates_once:
        mj_step(stepper.model, stepper.data)
        read_state(stepper.ports, stepper.after.state)
        fit_chord(stepper.before.state, stepper.after.state, POSITION, segment)
        return
    if control.runge_kutta:
        mj_RungeKutta(stepper.model, stepper.data, 4)
    else:
        mj_step(stepper.model, stepper.data)
    # qacc now holds the mean over the step. MuJoCo keeps the last stage's acceleration as the next warm start.
    read_rate(stepper.ports, stepper.ports.qacc_warmstart, stepper.last_stage)
    mj_forward(stepper.model, stepper.data)
    before, after = stepper.before, stepper.after
    _read(stepper.ports, after)
    if control.runge_kutta:
        fit_hermite(before.state, before.rate, after.state, after.rate, h, segment)
    else:
        fit_chord(before.state, after.state, POSITION, segment)
    if stepper.ports.has_vehicle:  # the engine gives no rates for its attitude and forces
        plant_columns = after.state.shape[1] - stepper.ports.controller_states
        fit_chord(before.state[:, :plant_columns], after.state[:, :plant_columns], APPLIED, segment)


@compiled
def _error(stepper: Stepper, control: Row, h: float) -> float:
    """Return the step's largest error as a multiple of the tolerance. NaN counts as infinite.

    RK4's last stage and the next step's first stage differ by about the error of a smooth step. Both are evaluated at
    the end of the step, so they miss a kink within it, such as the edge of a barrier shell. A kink is detected from
    the mean acceleration and from the position instead. They also miss a rate that depends only on the time, so
    the states of a controller in Python are compared with the trapezoidal rule too.
    """
    before, after = stepper.before, stepper.after
    worst = 0.0
    for robot in range(len(after.state)):
        for column in range(VELOCITY, after.state.shape[1]):
            value = after.state[robot, column]
            rate = after.rate[robot, column]
            error = h / 6 * abs(rate - stepper.last_stage[robot, column])
            size = abs(value) + 1.0
            if column < MASS_ESTIMATE:
                unevenness = abs(h * rate - (value - before.state[robot, column])) / 6
                error = max(error, unevenness * control.tolerance / LOOSEST)
                size = abs(value) + control.scale
            elif column >= after.state.shape[1] - stepper.ports.controller_states:
                change = value - before.state[robot, column]
                unevenness = abs(h * (before.rate[robot, column] + rate) / 2 - change)
                error = max(error, unevenness * control.tolerance / LOOSEST)
            worst = max(worst, error / size) if math.isfinite(error + size) else math.inf
        x0, x1 = position(before.state, robot), position(after.state, robot)
        mean_velocity = 0.5 * (velocity(before.state, robot) + velocity(after.state, robot))
        implied = h * mean_velocity + h * h / 12 * (velocity(before.rate, robot) - velocity(after.rate, robot))
        defect = max(norm(x1 - x0 - implied) - 1e-15 * norm(x1), 0.0)
        worst = max(worst, defect / (_POSITION_WEIGHT * control.scale))
    return worst / control.tolerance


@compiled
def _limit_to_shells(stepper: Stepper, control: Row, time: float, h: float) -> float:
    """Shorten `h` so that no robot is expected to skip a barrier shell. The allowed motion is left in `strides`."""
    state, rate = stepper.before.state, stepper.before.rate
    for robot, stride in enumerate(stepper.strides):
        stride.stray = h * h * norm(velocity(rate, robot))
        stride.travel = 1.2 * (h * norm(velocity(state, robot)) + stride.stray)
    fraction = safe_fraction(stepper.limit, control.leg, state, time, h, stepper.strides, control.shell_fraction)
    fraction = min(fraction, 1.0)
    for stride in stepper.strides:
        stride.travel = fraction * stride.travel
        stride.stray = fraction**2 * stride.stray
    return fraction * h


@compiled
def _skipped_a_shell(stepper: Stepper, control: Row, time: float, h: float, segment: Array) -> bool:
    """Return whether a robot moved further than expected in this step, and so may have crossed a barrier shell."""
    moved_further = False
    for robot, stride in enumerate(stepper.strides):
        travel, stray = travel_bound(segment[robot]), stray_bound(segment[robot])
        moved_further |= travel > stride.travel or stray > stride.stray
        stride.travel, stride.stray = travel, stray
    stepper.law.clock[0] = time
    if not moved_further:
        return False
    state = stepper.before.state
    return safe_fraction(stepper.limit, control.leg, state, time, h, stepper.strides, control.shell_fraction) < 1


@compiled
def _controlled_step(stepper: Stepper, control: Row, remaining: float, segment: Array) -> tuple[float, bool]:
    """Take one accurate step, ending early if the law switches. Return its length and whether the leader arrived."""
    time = stepper.ports.time[0]
    h = min(control.step, control.longest)
    guarded = control.shell_fraction < math.inf
    landing = arriving = False
    _save(stepper.ports, stepper.saved)
    while True:
        if guarded and not landing:
            h = _limit_to_shells(stepper, control, time, h)
        if not time + h > time + 1e-30:
            control.status = UNDERFLOW
            return 0.0, False
        clipped = landing or h >= remaining
        h = min(h, remaining)
        _try_step(stepper, control, h, segment)
        error = _error(stepper, control, h)
        arrives = discovers = math.inf  # fractions of the step
        if error <= 1 and not (landing or control.sampled):
            arrives = arrival(segment, stepper.law.legs[control.leg])
            discovers = discovery(segment, stepper.detector)
        if error > 1:
            h = h * max(0.1, 0.8 * error**-0.25)
            landing = False
        elif guarded and _skipped_a_shell(stepper, control, time, h, segment):
            h = h / 2
            landing = False
        elif min(arrives, discovers) <= 1:  # repeat the step, to end on the event
            h = max(min(arrives, discovers) * h, 1e-14 * (time + h))
            landing = True
            arriving = arrives <= discovers
        else:
            if not clipped:
                control.step = h * min(4.0, 0.9 * error**-0.25)
            return h, landing and arriving
        _restore(stepper.ports, stepper.saved)


@compiled
def _is_finite(knot: Knot) -> bool:
    for robot in range(len(knot.state)):
        size = norm(position(knot.state, robot)) + norm(velocity(knot.state, robot)) + norm(velocity(knot.rate, robot))
        if not size < _LARGEST:  # a bad estimate shows in the acceleration
            return False
        if math.isnan(knot.state[robot, MASS_ESTIMATE] + knot.rate[robot, MASS_ESTIMATE]):  # Python has failed.
            return False
    return True


@compiled
def advance(stepper: Stepper, control: Row, until: float, segments: Segments, count: int) -> int:
    """Step until the time `until`, or up to `control.capacity`, and return how many segments are then filled.

    The first `count` segments are already filled. mj_forward must have been called on the current state.
    """
    clock = stepper.ports.time
    while count < control.capacity and clock[0] < until:
        start = clock[0]
        remaining = until - start
        segment = segments.coefficients[count]
        _read(stepper.ports, stepper.before)
        if control.fixed:
            h = remaining if remaining < control.step * (1 + 1e-6) else control.step
            has_arrived = False
            _try_step(stepper, control, h, segment)
            control.status = RUNNING if _is_finite(stepper.after) else NOT_FINITE
        else:
            h, has_arrived = _controlled_step(stepper, control, remaining, segment)
        for warnings in stepper.warnings:
            if warnings and control.status == RUNNING:
                control.status = WARNED
        if control.status != RUNNING:
            break
        clock[0] = until if h == remaining else start + h
        segments.start[count] = start
        segments.end[count] = clock[0]
        segments.leg[count] = control.leg
        count += 1
        if not control.sampled:
            leg = leg_at(stepper.law, control.leg + has_arrived, stepper.after.state)
            if not control.fixed and (
                detect_obstacles(stepper.detector, stepper.after.state, clock[0]) or leg != control.leg
            ):
                stepper.plugin_state[LEG] = leg
                mj_forward(stepper.model, stepper.data)
            control.leg = leg
    return count


@compiled
def advance_sampled(
    stepper: Stepper, control: Row, sampler: Sampler, until: float, segments: Segments, count: int
) -> int:
    """Like `advance`, but end a step on every tick and delayed command. Stop at a tick that needs Python."""
    clock = stepper.ports.time
    while count < control.capacity and clock[0] < until and control.status == RUNNING:
        if is_due(sampler, clock[0]):
            read_state(stepper.ports, stepper.after.state)
            if not tick(sampler, stepper.after.state):
                break
        if deliver(sampler, clock[0]) and not stepper.ports.vehicles.evaluates_once:
            # A vehicle is driven in the velocity stage, so that cannot be skipped.
            unchanged = _POSITION_STAGE if stepper.ports.has_vehicle else _VELOCITY_STAGE
            mj_forwardSkip(stepper.model, stepper.data, unchanged, 1)
        first = count
        control.leg = sampler.clock[0].leg
        count = advance(stepper, control, min(next_event(sampler), until), segments, count)
        for index in range(first, count):
            record_controller(sampler, segments.coefficients[index])
    return count


@by_reference
class SampledLoop(NamedTuple):
    """The arguments of `advance_sampled`, bundled so that they can be bound once and reused on every tick."""

    stepper: Stepper
    control: Table
    sampler: Sampler
    segments: Segments


@compiled
def proceed(loop: SampledLoop) -> None:
    """Call `advance_sampled`, with its scalar arguments and its result in the control table."""
    control = loop.control[0]
    control.count = advance_sampled(loop.stepper, control, loop.sampler, control.until, loop.segments, control.count)
