"""The guard of a force-driven sphere. It sends a command only together with a backup that is proved to follow it.

If it can prove none, it goes on with the backup that it proved last. docs/guard-proof.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import VECTOR, ZERO, Vec, as_vec, clip, norm, store, vec
from mjnav.guard.backups import backups_for, sure_sight
from mjnav.guard.bounds import GuardBounds, bounds_of
from mjnav.guard.reach import Momentum, Proof, has_clearance, proved_backup, stiffest_within_force_limit, with_impulse
from mjnav.guard.remedies import why_no_backup
from mjnav.guard.responses import faded_fraction
from mjnav.guard.slowing import Slowing, is_retreating, slowed, slowing_for, way_out
from mjnav.guard.stage import BodyGuard, guard_closure
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.law.tables import position, velocity
from mjnav.scenario.model import Scenario
from mjnav.sensing.surfaces import KnownSurfaces

_ATTEMPTS = 3
"""The number of times that a command is tested. It is halved after each failure."""
_LARGEST_FORCE = 1e100
"""A command is limited to this (N) even with no force limit, so that its square does not overflow."""

_MEMORY = np.dtype(
    [
        ("has_backup", np.bool_),  # whether any backup has been proved from a measured state
        ("backup", np.int64),  # the number of the backup that was proved last
        ("anchor", *VECTOR),  # the measured position that it holds
        ("force", *VECTOR),  # that the actuators give at this tick, after the lag (N)
    ],
    align=True,
)


@by_reference
class SphereGuard(NamedTuple):
    """The tables of the guard of one sphere."""

    proof: Proof
    slowing: Slowing
    period: float
    delay_in_ticks: float
    lag: float
    least_start_clearance: float
    """A start that `check` has proved is measured with at least this clearance (m)."""
    sent: Array
    """(ticks, 3): a ring buffer of the forces that were sent, as far back as they still act (N)."""
    memory: Table


def sphere_guard(scenario: Scenario, known: KnownSurfaces) -> BodyGuard:
    """Return a new guard. Raise `InputError` if the stated bounds admit no backup."""
    bounds = bounds_of(scenario)
    proof = proof_of(bounds, known)
    if not len(proof.backups):
        problem, remedy = why_no_backup(scenario, bounds)
        raise InputError(f"guard: {problem}. {remedy}")
    guard = SphereGuard(
        proof=proof,
        slowing=slowing_for(bounds, proof.backups),
        period=bounds.period,
        delay_in_ticks=bounds.delay_in_ticks,
        lag=bounds.lag,
        least_start_clearance=float(proof.backups["position"]["at_rest"][0]) + bounds.margin - bounds.position_bias,
        sent=np.zeros((math.floor(bounds.delay_in_ticks) + 2, 3)),
        memory=table(_MEMORY, 1),
    )
    first_backup = stiffest_within_force_limit(proof, initial_momentum(scenario, bounds))
    guard.memory["backup"] = len(proof.backups) - 1 if first_backup == NONE else first_backup
    return BodyGuard(
        guard_closure(guard_tick, guard),
        memory=(guard.sent, guard.memory),
        has_backup=lambda: bool(guard.memory["has_backup"][0]),
    )


def proof_of(bounds: GuardBounds, known: KnownSurfaces) -> Proof:
    """Return the tables for testing backups."""
    support = -bounds.middle_mass * as_vec(bounds.gravity)
    return Proof(backups_for(bounds), known, support, bounds.force_limit, bounds.margin, sure_sight(bounds))


def initial_momentum(scenario: Scenario, bounds: GuardBounds) -> Momentum:
    """Return the stated initial velocity, and the weight that is not carried until the first command acts."""
    fall = bounds.middle_mass * (bounds.delay + bounds.lag) * as_vec(bounds.gravity)
    return Momentum(as_vec(scenario.robots[0].velocity), fall, math.hypot(*fall))


@compiled
def guard_tick(
    guard: SphereGuard, tick: int, state: Array, _headings: Array, commands: Table, corrections: Array
) -> None:
    """Replace the command, unless it is slow enough and a backup is proved to follow it."""
    asked = clip(vec(commands[0].force), min(guard.proof.force_limit, _LARGEST_FORCE))
    memory = guard.memory[0]
    backup = guard.proof.backups[memory.backup]
    if memory.has_backup and is_retreating(guard.proof, guard.slowing, position(state, 0), backup, vec(memory.anchor)):
        force = clip(_backup_force(guard, state), guard.proof.force_limit)
        _remember(guard, tick, force)
    else:
        pending = _momentum(guard, tick, ZERO).impulse
        proposed = slowed(guard.proof, guard.slowing, state, tick * guard.period, pending, asked)
        force = safe_force(guard, tick, state, proposed)
    store(force, commands[0].force)
    corrections[0] = norm(force - asked)


@compiled
def safe_force(guard: SphereGuard, tick: int, state: Array, proposed: Vec) -> Vec:
    """Return the force to send on this tick, and record it. The proof holds whatever force is proposed."""
    limit = guard.proof.force_limit
    force = clip(_proved_or_backup(guard, tick, state, clip(proposed, limit)), limit)
    _remember(guard, tick, force)
    return force


@compiled
def _proved_or_backup(guard: SphereGuard, tick: int, state: Array, force: Vec) -> Vec:
    """Return the force, or a part of it, and adopt the backup that proves it. Failing that, follow the last backup."""
    proof = guard.proof
    memory = guard.memory[0]
    point = position(state, 0)
    momentum = _momentum(guard, tick, velocity(state, 0))
    for _ in range(_ATTEMPTS):
        if _adopt_backup(guard, point, with_impulse(momentum, guard.period * (force - proof.support))):
            return force
        force = 0.5 * (force + proof.support)
    if tick == 0:
        if not _adopt_backup(guard, point, momentum):
            may_be_proved_by_check = has_clearance(proof, point, guard.least_start_clearance)
            store(point if may_be_proved_by_check else way_out(proof, guard.slowing, state), memory.anchor)
        return proof.support
    return _backup_force(guard, state)


@compiled
def _backup_force(guard: SphereGuard, state: Array) -> Vec:
    """Return the command of the backup that was adopted last (N)."""
    memory = guard.memory[0]
    backup = guard.proof.backups[memory.backup]
    error = vec(memory.anchor) - position(state, 0)
    return guard.proof.support + backup.stiffness * error - backup.damping * velocity(state, 0)


@compiled
def _adopt_backup(guard: SphereGuard, point: Vec, momentum: Momentum) -> bool:
    """Adopt a backup that holds `point`, if one is proved to stop this momentum. Returns whether one is."""
    number = proved_backup(guard.proof, point, momentum)
    if number == NONE:
        return False
    memory = guard.memory[0]
    memory.has_backup = True
    memory.backup = number
    store(point, memory.anchor)
    return True


@compiled
def _momentum(guard: SphereGuard, tick: int, measured_velocity: Vec) -> Momentum:
    """Return the velocity, with the impulses that are still in the lag and in the delay."""
    support = guard.proof.support
    momentum = with_impulse(Momentum(measured_velocity, ZERO, 0.0), guard.lag * (vec(guard.memory[0].force) - support))
    for age in range(1, math.ceil(guard.delay_in_ticks) + 1):
        time_left = min(guard.delay_in_ticks + 1 - age, 1.0) * guard.period
        momentum = with_impulse(momentum, time_left * (_sent_on(guard, tick - age) - support))
    return momentum


@compiled
def _remember(guard: SphereGuard, tick: int, force: Vec) -> None:
    """Record the force that is sent, and advance the guard's copy of the lag to the next tick."""
    store(force, guard.sent[tick % len(guard.sent)])
    whole_ticks = int(guard.delay_in_ticks)
    switch_time = (guard.delay_in_ticks - whole_ticks) * guard.period
    older = _sent_on(guard, tick - whole_ticks - 1)
    newer = _sent_on(guard, tick - whole_ticks)
    acting = vec(guard.memory[0].force)
    acting = acting + faded_fraction(guard.lag, switch_time) * (older - acting)
    acting = acting + faded_fraction(guard.lag, guard.period - switch_time) * (newer - acting)
    store(acting, guard.memory[0].force)


@compiled
def _sent_on(guard: SphereGuard, tick: int) -> Vec:
    """Return the force that was sent on a recent tick (N). Before the first tick there was none."""
    return vec(guard.sent[tick % len(guard.sent)]) if tick >= 0 else ZERO
