"""Slowing a sphere in good time, so that its commands stay provable and a backup seldom has to take over.

The command is read as a request for a velocity. The part of that velocity that approaches a surface too fast is
removed, so the robot slides along an obstacle. Nothing here is trusted: the result must still be proved.
"""

from typing import NamedTuple

from mjnav.gains.formulas import dead_time
from mjnav.geometry.vector import ZERO, Vec, dot, norm, vec
from mjnav.guard.bounds import GuardBounds
from mjnav.guard.reach import Momentum, Proof, has_clearance, is_clear, is_path_open
from mjnav.jit import Array, Row, Table, compiled
from mjnav.law.tables import position, velocity
from mjnav.sensing.surfaces import find_surfaces

_LEAD_FRACTION = 0.5
"""Of the heaviest robot's time constant."""
_LEAST_RESERVE = 2e-3
_PROJECTION_ROUNDS = 3
_HALVINGS = 12
_BISECTIONS = 4
_SPEED_RESERVE = 1.15
"""A velocity is allowed if one that is this much higher could be proved."""


class Slowing(NamedTuple):
    """The loop that keeps the velocity within what is allowed."""

    gain: float
    """The force for each m/s of difference from the allowed velocity (N s/m)."""
    mass: float
    lead_time: float
    """The time by which the velocity trails the allowed velocity (s)."""
    reserve: float
    """The clearance that is kept beyond a backup's spread, with the margin (m)."""
    steady_force: float
    """A bound on the force that pulls a held robot away from its anchor (N)."""


def slowing_for(bounds: GuardBounds, backups: Table) -> Slowing:
    """Return a loop with the gain of the stiffest backup."""
    stiffest = backups[0]
    gain = float(stiffest["damping"])
    lead_time = dead_time(bounds.rate, bounds.delay, bounds.lag) + _LEAD_FRACTION * bounds.heaviest / gain
    # If a steady force or noise took the robot too near to prove a new backup, it could never move again.
    sag = bounds.steady_force / float(stiffest["stiffness"])
    reserve = bounds.margin + 2 * sag + 3 * bounds.position_noise + _LEAST_RESERVE
    return Slowing(gain, bounds.middle_mass, lead_time, reserve, bounds.steady_force)


def resting_clearance(bounds: GuardBounds, backups: Table) -> float:
    """Return the clearance at which the guard holds a robot that is driven at a surface (m)."""
    return float(backups["position"]["at_rest"][0]) + slowing_for(bounds, backups).reserve


@compiled
def slowed(proof: Proof, loop: Slowing, state: Array, time: float, pending: Vec, force: Vec) -> Vec:
    """Return the force, changed as far as is needed to keep to an allowed velocity. `pending` is an impulse (N s)."""
    coming = velocity(state, 0) + (1 / loop.mass) * pending
    wanted = coming + (1 / loop.gain) * (force - proof.support)
    allowed = _deflected(proof, loop, state, time, _capped(wanted, proof.backups[-1].top_speed))
    fraction = _provable_fraction(proof, position(state, 0), allowed)
    allowed = fraction * allowed
    if fraction < 1 and loop.steady_force > 0:  # Backing away is what resists that force, so it is kept whole.
        allowed = allowed + (1 - fraction) * _deflected(proof, loop, state, time, ZERO)
    if norm(allowed - wanted) == 0:
        return force
    return proof.support + loop.gain * (allowed - coming)


@compiled
def is_retreating(proof: Proof, loop: Slowing, point: Vec, backup: Row, anchor: Vec) -> bool:
    """Return whether the robot is too near a surface to be held there, and its backup will take it far enough away.

    A steady force could pull the robot from a new anchor to where no backup can be proved, and it would stay there.
    """
    stiffest = proof.backups[0]
    enough = stiffest.position.at_rest + loop.reserve - loop.steady_force / stiffest.stiffness / 2
    sag = loop.steady_force / backup.stiffness
    return (
        0 < sag < norm(anchor - point)
        and not has_clearance(proof, point, enough)
        and has_clearance(proof, anchor, enough + sag)
    )


@compiled
def way_out(proof: Proof, loop: Slowing, state: Array) -> Vec:
    """Return a nearby point at which a backup could be proved, or the robot's own position if none is in reach."""
    point = position(state, 0)
    target = point + _stopping_time(proof.backups[0]) * _deflected(proof, loop, state, 0.0, ZERO)
    return target if _is_provable(proof, target, ZERO) and is_path_open(proof, point, target) else point


@compiled
def _capped(wanted: Vec, speed: float) -> Vec:
    return wanted if norm(wanted) <= speed else speed / norm(wanted) * wanted


@compiled
def _deflected(proof: Proof, loop: Slowing, state: Array, time: float, wanted: Vec) -> Vec:
    """Return a velocity near `wanted` that approaches no surface faster than its clearance allows."""
    lead = loop.lead_time * velocity(state, 0)
    backup = _backup_for_speed(proof.backups, norm(wanted))
    within = loop.reserve + backup.position.at_rest + _stopping_time(backup) * norm(wanted) + norm(lead)
    count = find_surfaces(proof.known, 0, state, time, 2 * within)
    for _ in range(_PROJECTION_ROUNDS):
        for surface in proof.known.found[:count]:
            away = vec(surface.normal)
            clearance = surface.clearance - loop.reserve + min(dot(away, lead), 0.0)
            excess = dot(away, vec(surface.velocity) - wanted) - _approach_speed(proof.backups, clearance)
            if excess > 0:
                wanted = wanted + excess * away
    return wanted


@compiled
def _approach_speed(backups: Table, clearance: float) -> float:
    """Return the speed at which a surface may be approached (m/s). It is negative if the robot must back away."""
    speed = (clearance - backups[0].position.at_rest) / _stopping_time(backups[0])
    if speed <= backups[0].top_speed:
        return speed
    speed = 0.0
    for backup in backups:
        speed = max(speed, min((clearance - backup.position.at_rest) / _stopping_time(backup), backup.top_speed))
    return speed


@compiled
def _stopping_time(backup: Row) -> float:
    """Return a backup's stopping distance for each m/s of speed (s)."""
    return backup.position.along_velocity + backup.position.around_velocity


@compiled
def _backup_for_speed(backups: Table, speed: float) -> Row:
    for backup in backups:
        if speed <= backup.top_speed:
            return backup
    return backups[-1]


@compiled
def _provable_fraction(proof: Proof, point: Vec, wanted: Vec) -> float:
    """Return about the largest fraction of a velocity at which the robot could go and still be proved safe."""
    low = high = 1.0
    for _ in range(_HALVINGS):
        if _is_provable(proof, point, low * wanted):
            break
        high = low
        low /= 2
    if low == 1:
        return low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _is_provable(proof, point, middle * wanted):
            low = middle
        else:
            high = middle
    return low


@compiled
def _is_provable(proof: Proof, point: Vec, wanted: Vec) -> bool:
    backup = _backup_for_speed(proof.backups, norm(wanted))
    return is_clear(proof, point, backup, Momentum(_SPEED_RESERVE * wanted, ZERO, 0.0))
