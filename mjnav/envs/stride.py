"""One step of an episode in compiled code: from one tick to the next, judged and observed."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.envs.observations import Observation, observe
from mjnav.geometry.vector import VECTOR, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.jit.closures import call_one
from mjnav.law.fleet import target
from mjnav.law.tables import position
from mjnav.plants.actuators import copy_command
from mjnav.plants.engine.stepping import OVER_BUDGET, RUNNING, Drive, advance_sampled
from mjnav.plants.ticks import COMMAND_READY, INPUTS_READY
from mjnav.rollout.dwell import Wait, waited
from mjnav.rollout.segments import state_at
from mjnav.sensing.surfaces import KnownSurfaces

READY, SETTING_OFF, UNDER_WAY, OVER = range(4)
"""Between steps an episode is ready for an action, or over. In any other stage it is waiting for Python."""
_STEPS_AT_A_TIME = 4096
"""Which bounds how long Ctrl-C waits."""

PROGRESS = np.dtype(
    [
        # What a step answers. docs/controllers.md describes each.
        ("reward", np.float64),
        ("cost", np.float64),
        ("clearance", np.float64),
        ("min_clearance", np.float64),
        ("goal_error", np.float64),
        ("is_success", np.bool_),
        ("terminated", np.bool_),
        ("truncated", np.bool_),
        ("has_failed", np.bool_),
        # How far the episode has come.
        ("stage", np.int64),
        ("tick", np.int64),
        ("steps", np.int64),  # the engine's, since the last tick
        ("has_cost", np.bool_),
        ("earns", np.bool_),  # false for the stride that follows a reset or a jump
        ("target", *VECTOR),
        ("distance", np.float64),  # from the target, at the last tick
        ("dwell_since", np.float64),
        ("dwell_end", np.float64),
    ],
    align=True,
)


@by_reference
class Stride(NamedTuple):
    drive: Drive
    """Its batch holds one segment."""
    searches: Array
    """Closures that lower `closest` to the least clearance on that segment."""
    closest: Table
    bounces: bool
    wait: Wait
    tolerance: float
    last_tick: int
    step_budget: float
    senses: KnownSurfaces
    state: Array
    """The robot's true one."""
    action: Table
    progress: Table
    observation: Observation


@compiled
def _has_crashed(stride: Stride) -> bool:
    return stride.closest[0].clearance <= 0 and not stride.bounces


@compiled
def _search(stride: Stride) -> None:
    for index in range(len(stride.searches)):
        if not _has_crashed(stride):
            call_one(stride.searches, index, ())


@compiled
def _set_off(stride: Stride, progress: Row) -> None:
    """The least clearance of a step includes that of its first instant."""
    segments = stride.drive.segments
    segments.start[0] = segments.end[0] = stride.drive.stepper.ports.time[0]
    segments.coefficients[:] = 0
    for column, value in enumerate(stride.state[0]):
        segments.coefficients[0, 0, column, 0] = value
    stride.closest[0].clearance = math.inf
    _search(stride)
    progress.steps = 0
    progress.distance = norm(position(stride.state, 0) - vec(progress.target))


@compiled
def _is_measured(stride: Stride, progress: Row) -> bool:
    clock = stride.drive.sampler.clock[0]
    return clock.stage == INPUTS_READY and clock.ticks == progress.tick


@compiled
def _run_to_tick(stride: Stride, progress: Row) -> bool:
    """Returns whether it got there, or to a failure."""
    drive = stride.drive
    control = drive.control[0]
    for _ in range(_STEPS_AT_A_TIME):
        if not advance_sampled(drive.stepper, control, drive.sampler, math.inf, drive.segments, 0):
            return control.status != RUNNING or _is_measured(stride, progress)
        _search(stride)
        if stride.wait.seconds < math.inf and progress.dwell_end == math.inf:
            progress.dwell_since, progress.dwell_end = waited(stride.wait, drive.segments, progress.dwell_since)
        state_at(drive.segments.coefficients[0], 1.0, stride.state)
        progress.steps += 1
        if progress.steps > stride.step_budget:
            control.status = OVER_BUDGET
    return False


@compiled
def _judge(stride: Stride, progress: Row) -> None:
    sampler = stride.drive.sampler
    place = position(stride.state, 0)
    progress.has_failed = stride.drive.control[0].status != RUNNING
    progress.clearance = stride.closest[0].clearance
    progress.min_clearance = min(progress.min_clearance, progress.clearance)
    progress.cost = progress.has_failed or not progress.clearance > 0
    progress.has_cost |= progress.cost > 0
    progress.goal_error = norm(place - vec(sampler.law.robots[0].goal))
    is_at_goal = progress.goal_error <= stride.tolerance and not progress.has_cost
    has_dwelt = progress.dwell_end < math.inf
    progress.is_success = is_at_goal if stride.wait.seconds == math.inf else has_dwelt and not progress.has_cost
    # If the robot was put into an obstacle, it is the next step that says so.
    progress.terminated = progress.has_failed or (progress.earns and (_has_crashed(stride) or has_dwelt))
    progress.truncated = progress.tick >= stride.last_tick and not progress.terminated
    if progress.earns:
        progress.reward = progress.distance - norm(place - vec(progress.target)) + is_at_goal / sampler.rate


@compiled
def take(stride: Stride) -> None:
    """Go on from whatever stage the episode is in, until it is ready or over again, or needs Python."""
    progress = stride.progress[0]
    sampler = stride.drive.sampler
    if progress.stage == READY:
        stride.action[0].reverse = sampler.commands[0].reverse  # The planner decides this.
        copy_command(stride.action[0], sampler.commands[0])
        sampler.clock[0].stage = COMMAND_READY
        progress.tick += 1
        progress.earns = True
    if progress.stage <= SETTING_OFF:
        _set_off(stride, progress)
        progress.stage = UNDER_WAY
    if progress.stage == UNDER_WAY:
        if not _run_to_tick(stride, progress):
            return
        _judge(stride, progress)
    if _is_measured(stride, progress):  # Otherwise the run has ended on the way, and the last observation stands.
        store(target(sampler.law, sampler.clock[0].leg, 0), progress.target)
        observe(sampler, stride.senses, vec(progress.target), stride.observation)
    progress.stage = OVER if progress.terminated or progress.truncated else READY


@compiled
def take_all(strides: Array, progress: Table) -> None:
    """`strides` are closures of `take`, one for each row of `progress`."""
    for index in range(len(strides)):
        if progress[index].stage == READY:
            call_one(strides, index, ())
