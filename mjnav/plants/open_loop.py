"""Sending recorded commands to a robot in MuJoCo, in place of its controller.

Only the control stage is replaced. The commands pass through the same delay, limit, lag and drive as in any run.
"""

from typing import NamedTuple

import numpy as np

from mjnav.bodies.model import heading_of
from mjnav.geometry.vector import in_space, store, vec
from mjnav.jit import Array, Table, by_reference, compiled
from mjnav.jit.closures import NO_CLOSURE
from mjnav.law.tables import POSITION
from mjnav.plants.batches import Progress, batches
from mjnav.plants.ticks import Ticks
from mjnav.rollout.segments import ATTITUDE, SPIN, TERMS, Segments
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import controller_closure, prepare


class OpenLoop(NamedTuple):
    """The commands to send to one robot, and the times at which its pose is wanted."""

    commands: Array
    """(ticks, 2): a twist for each tick, if the robot takes twists. Otherwise (ticks, dimension): a force (N)."""
    times: Array
    """(samples,): increasing, and within the scenario's duration (s)."""


@by_reference
class _Playback(NamedTuple):
    """The tables that `_play` works on."""

    commands: Array
    """(ticks, 3)."""
    are_twists: bool
    clock: Table


@compiled
def _play(playback: _Playback, leg: int, state: Array, commands: Table) -> None:
    """Write the present tick's command. The last command holds for ever."""
    recorded = playback.commands[min(playback.clock[0].ticks, len(playback.commands) - 1)]
    command = commands[0]
    command.is_twist = playback.are_twists
    if playback.are_twists:
        command.twist[0] = recorded[0]
        command.twist[1] = recorded[1]
    else:
        store(vec(recorded), command.force)


def poses_under(open_loop: OpenLoop, scenario: Scenario, progress: Progress | None = None) -> Array:
    """Return the robot's pose at each time: its position (m), and then its unwrapped heading (rad) if it has one.

    The scenario must have one robot, a `hardware.rate`, and no guard.
    """
    from mjnav.plants.engine.plant import Engine  # MuJoCo is slow to import
    from mjnav.plants.engine.vetting import register_plugins
    from mjnav.support.quiet import quiet_mujoco

    register_plugins()
    setup = prepare(scenario)
    ticks = Ticks(setup, None)
    playback = _Playback(in_space(open_loop.commands), setup.body.takes_twists, ticks.sampler.clock)
    ticks.sampler = ticks.sampler._replace(controller=controller_closure(_play, playback), footprint_monitor=NO_CLOSURE)
    with quiet_mujoco():
        steps = batches(setup, Engine(setup, ticks), progress)
        states = np.concatenate([_states_within(batch, open_loop.times) for batch in steps])
    positions = states[:, POSITION : POSITION + scenario.dimension]
    if not setup.body.has_heading:
        return positions
    return np.column_stack([positions, np.unwrap(heading_of(states[:, ATTITUDE:SPIN]))])


def _states_within(batch: Segments, times: Array) -> Array:
    """Return the robot's state at each of the times that the batch covers. A batch excludes its own end."""
    first, last = np.searchsorted(times, [batch.start[0], batch.end[-1]])
    covered = times[first:last]
    steps = np.searchsorted(batch.end, covered, side="right")
    fractions = (covered - batch.start[steps]) / (batch.end[steps] - batch.start[steps])
    return np.einsum("tcp,tp->tc", batch.coefficients[steps, 0], fractions[:, None] ** np.arange(TERMS))
