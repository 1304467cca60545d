"""The test that a backup keeps a sphere clear for ever. This is step 5 of docs/guard-proof.md."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import ZERO, Vec, dot, norm, vec
from mjnav.jit import Row, Table, by_reference, compiled
from mjnav.law.tables import NOWHERE
from mjnav.sensing.surfaces import KnownSurfaces
from mjnav.world.clearance import distance_to_solid

_MAX_PROBES = 40


class Momentum(NamedTuple):
    """The motion that a backup has to stop."""

    velocity: Vec
    impulse: Vec
    """The sum of the impulses that have been commanded and are yet to act, beyond carrying the weight (N s)."""
    impulse_size: float
    """The sum of their lengths (N s)."""


class Capsule(NamedTuple):
    """All points within `radius` of the segment from `start` to `end`."""

    start: Vec
    end: Vec
    radius: float


@by_reference
class Proof(NamedTuple):
    """What the test needs, apart from the robot's state."""

    backups: Table
    known: KnownSurfaces
    support: Vec
    """The force that carries the weight of the middle mass (N)."""
    force_limit: float
    margin: float
    sight: float
    """The clearance from the measured position within which every obstacle is known (m)."""


@compiled
def with_impulse(momentum: Momentum, impulse: Vec) -> Momentum:
    return Momentum(momentum.velocity, momentum.impulse + impulse, momentum.impulse_size + norm(impulse))


@compiled
def capsule_of(spread: Row, momentum: Momentum) -> Capsule:
    """Return a capsule that holds a signal for ever. Each impulse's segment is covered by the ball on its middle."""
    start = spread.along_impulse / 2 * momentum.impulse
    radius = spread.at_rest + spread.around_velocity * norm(momentum.velocity)
    radius += (spread.along_impulse / 2 + spread.around_impulse) * momentum.impulse_size
    return Capsule(start, start + spread.along_velocity * momentum.velocity, radius)


@compiled
def proved_backup(proof: Proof, position: Vec, momentum: Momentum) -> int:
    """Return the number of a backup that is proved to keep the robot clear from this state, or NONE."""
    number = stiffest_within_force_limit(proof, momentum)
    if number != NONE and is_clear(proof, position, proof.backups[number], momentum):
        return number
    return NONE


@compiled
def stiffest_within_force_limit(proof: Proof, momentum: Momentum) -> int:
    """Return the number of the stiffest backup that never reaches the force limit, or NONE."""
    for number, backup in enumerate(proof.backups):
        braking = capsule_of(backup.braking, momentum)
        peak = max(_largest_component(proof.support - braking.start), _largest_component(proof.support - braking.end))
        if peak + braking.radius <= proof.force_limit:
            return number
    return NONE


@compiled
def _largest_component(force: Vec) -> float:
    return max(abs(force.x), abs(force.y), abs(force.z))


@compiled
def is_clear(proof: Proof, position: Vec, backup: Row, momentum: Momentum) -> bool:
    """Return whether all that a backup lets the robot reach is in sight, and keeps the margin from every obstacle."""
    reach = capsule_of(backup.position, momentum)
    farthest = max(norm(reach.start), norm(reach.end)) + reach.radius
    if not farthest + proof.margin <= proof.sight:
        return False
    radius = reach.radius + proof.margin + proof.known.world.robot_radii[0]
    return _is_free(proof.known, position, Capsule(position + reach.start, position + reach.end, radius))


@compiled
def has_clearance(proof: Proof, position: Vec, clearance: float) -> bool:
    """Return whether the robot would have this clearance (m) from every known obstacle, at a position."""
    radius = clearance + proof.known.world.robot_radii[0]
    return _free_radius(proof.known, position, position, radius) >= radius


@compiled
def is_path_open(proof: Proof, start: Vec, end: Vec) -> bool:
    """Return whether the robot touches nothing along a straight path."""
    return _is_free(proof.known, start, Capsule(start, end, proof.known.world.robot_radii[0]))


@compiled
def _is_free(known: KnownSurfaces, position: Vec, capsule: Capsule) -> bool:
    """Return whether free balls, centred along a capsule's axis, cover it. This holds for obstacles of any shape."""
    axis = capsule.end - capsule.start
    length = norm(axis)
    direction = (1 / length) * axis if length > 0 else ZERO
    covered = 0.0
    for _ in range(_MAX_PROBES):
        enough = length - covered + capsule.radius
        free = _free_radius(known, position, capsule.start + covered * direction, enough)
        if free >= enough:
            return True
        if not free > capsule.radius:
            return False
        covered = min(covered + math.sqrt(free**2 - capsule.radius**2), length)
    return False


@compiled
def _free_radius(known: KnownSurfaces, position: Vec, point: Vec, limit: float) -> float:
    """Return the distance from a point to the nearest known fixed surface (m), or `limit` if that is less."""
    world = known.world
    free = min(limit, world.radius - norm(point - world.center))
    leaf = next_leaf(world.tree, NONE, point, limit)
    while leaf != NONE:
        item = world.tree[leaf].item
        if len(known.sensed_at) == 0 or known.sensed_at[0, item] < np.inf:
            free = min(free, distance_to_solid(world, world.solids[item], point))
        leaf = next_leaf(world.tree, leaf, point, max(free, 0.0))
    for scanned in known.scanned[0]:  # A lidar gives one point of each surface, which stands for a plane.
        if scanned[0] != NOWHERE:
            away = position - vec(scanned)
            free = min(free, dot(point - vec(scanned), away) / max(norm(away), 1e-300))
    return free
