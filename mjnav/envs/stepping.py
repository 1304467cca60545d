"""One environment step in compiled code: integrate to the next tick, then compute the reward and the observation."""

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
from mjnav.plants.engine.stepping import OVER_BUDGET, RUNNING, SampledLoop, advance_sampled
from mjnav.plants.ticks import COMMAND_READY, INPUTS_READY
from mjnav.rollout.dwell import DwellCondition, advance_dwell
from mjnav.rollout.segments import state_at
from mjnav.sensing.surfaces import KnownSurfaces

READY, STARTING, INTEGRATING, FINISHED = range(4)
"""The stages of an episode. Between steps it is READY for an action, or FINISHED. In the others it waits for Python."""
_MAX_STEPS_PER_CALL = 4096
"""Compiled code returns to Python after this many integration steps, so that Ctrl-C is noticed."""

EPISODE_STATUS = np.dtype(
    [
        # The results of the last step. docs/environments.md describes each.
        ("reward", np.float64),
        ("cost", np.float64),
        ("clearance", np.float64),
        ("min_clearance", np.float64),
        ("goal_error", np.float64),
        ("is_success", np.bool_),
        ("terminated", np.bool_),
        ("truncated", np.bool_),
        ("has_failed", np.bool_),
        ("guard_active", np.bool_),
        ("guard_correction", np.float64),
        # The state that is carried from one step to the next.
        ("stage", np.int64),
        ("tick", np.int64),
        ("steps", np.int64),  # integration steps since the last tick
        ("has_cost", np.bool_),  # whether any step of this episode had a cost
        ("is_rewarded", np.bool_),  # false for the measurement after a reset or an edit of the state
        ("target", *VECTOR),  # the current goal or waypoint (m)
        ("distance", np.float64),  # from the target at the last tick (m)
        ("dwell_since", np.float64),  # when the robot entered the goal tolerance (s), or infinity
        ("dwell_end", np.float64),  # when the dwell was completed (s), or infinity
    ],
    align=True,
)
GUARD_INFO = ("guard_active", "guard_correction")
"""The fields that are in `info` only if the scenario has a guard."""


@by_reference
class StepTables(NamedTuple):
    """Everything that `run_step` reads and writes, for one episode."""

    drive: SampledLoop
    """The integrator. Its buffer of trajectory segments has room for one."""
    searches: Array
    """Closures that lower `closest` to the least clearance on that segment."""
    closest: Table
    allows_contacts: bool
    wait: DwellCondition
    tolerance: float
    """The goal tolerance (m)."""
    last_tick: int
    step_budget: float
    """The largest number of integration steps that one tick may take."""
    known_surfaces: KnownSurfaces
    state: Array
    """The robot's true state."""
    action: Table
    status: Table
    observation: Observation


@compiled
def _has_collided(tables: StepTables) -> bool:
    return tables.closest[0].clearance <= 0 and not tables.allows_contacts


@compiled
def _update_closest(tables: StepTables) -> None:
    """Lower `closest` to the least clearance on the current segment. Stop at the first collision."""
    for index in range(len(tables.searches)):
        if not _has_collided(tables):
            call_one(tables.searches, index, ())


@compiled
def _begin_step(tables: StepTables, status: Row) -> None:
    """Measure the clearance at the first instant of the step, on a segment of zero length."""
    segments = tables.drive.segments
    segments.start[0] = segments.end[0] = tables.drive.stepper.ports.time[0]
    segments.coefficients[:] = 0
    for column, value in enumerate(tables.state[0]):
        segments.coefficients[0, 0, column, 0] = value
    tables.closest[0].clearance = math.inf
    _update_closest(tables)
    status.steps = 0
    status.distance = norm(position(tables.state, 0) - vec(status.target))


@compiled
def _is_tick_measured(tables: StepTables, status: Row) -> bool:
    """Return whether the sensors have been read for the tick that ends this step."""
    clock = tables.drive.sampler.clock[0]
    return clock.stage == INPUTS_READY and clock.ticks == status.tick


@compiled
def _run_to_tick(tables: StepTables, status: Row) -> bool:
    """Integrate towards the next tick. Return whether the tick was reached or the integration failed."""
    drive = tables.drive
    control = drive.control[0]
    for _ in range(_MAX_STEPS_PER_CALL):
        if not advance_sampled(drive.stepper, control, drive.sampler, math.inf, drive.segments, 0):
            return control.status != RUNNING or _is_tick_measured(tables, status)
        _update_closest(tables)
        if tables.wait.seconds < math.inf and status.dwell_end == math.inf:
            status.dwell_since, status.dwell_end = advance_dwell(tables.wait, drive.segments, status.dwell_since)
        state_at(drive.segments.coefficients[0], 1.0, tables.state)
        status.steps += 1
        if status.steps > tables.step_budget:
            control.status = OVER_BUDGET
    return False


@compiled
def _score_step(tables: StepTables, status: Row) -> None:
    """Compute the reward, the cost and the end conditions of the step that has just been integrated."""
    sampler = tables.drive.sampler
    location = position(tables.state, 0)
    status.has_failed = tables.drive.control[0].status != RUNNING
    status.clearance = tables.closest[0].clearance
    status.min_clearance = min(status.min_clearance, status.clearance)
    status.cost = status.has_failed or not status.clearance > 0
    status.has_cost |= status.cost > 0
    status.goal_error = norm(location - vec(sampler.law.robots[0].goal))
    is_at_goal = status.goal_error <= tables.tolerance and not status.has_cost
    has_dwelt = status.dwell_end < math.inf
    if tables.wait.seconds == math.inf:
        status.is_success = is_at_goal
    else:
        status.is_success = has_dwelt and not status.has_cost
    # A robot that the user has placed inside an obstacle ends its episode on the next step.
    status.terminated = status.has_failed or (status.is_rewarded and (_has_collided(tables) or has_dwelt))
    status.truncated = status.tick >= tables.last_tick and not status.terminated
    if status.is_rewarded:
        status.guard_correction = sampler.corrections[0]
        status.guard_active = status.guard_correction > 0
        status.reward = status.distance - norm(location - vec(status.target)) + is_at_goal / sampler.rate


@compiled
def run_step(tables: StepTables) -> None:
    """Continue from the current stage, until the step is complete or needs Python."""
    status = tables.status[0]
    sampler = tables.drive.sampler
    if status.stage == READY:
        tables.action[0].reverse = sampler.commands[0].reverse  # The planner decides this.
        copy_command(tables.action[0], sampler.commands[0])
        sampler.clock[0].stage = COMMAND_READY
        status.tick += 1
        status.is_rewarded = True
    if status.stage <= STARTING:
        _begin_step(tables, status)
        status.stage = INTEGRATING
    if status.stage == INTEGRATING:
        if not _run_to_tick(tables, status):
            return
        _score_step(tables, status)
    if _is_tick_measured(tables, status):  # If the run ended between ticks, the last observation is kept.
        store(target(sampler.law, sampler.clock[0].leg, 0), status.target)
        observe(sampler, tables.known_surfaces, vec(status.target), tables.observation)
    status.stage = FINISHED if status.terminated or status.truncated else READY


@compiled
def run_all_steps(closures: Array, status: Table) -> None:
    """Step every episode that is READY. `closures` has a closure of `run_step` for each row of `status`."""
    for index in range(len(closures)):
        if status[index].stage == READY:
            call_one(closures, index, ())
