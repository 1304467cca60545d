"""The second-order navigation function phi (the paper's Definition 1), in the model sphere world."""

import math
from typing import NamedTuple

from mjnav.geometry.grid import refill
from mjnav.geometry.nearest import nearest_point
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, Vec, dot, norm, vec
from mjnav.jit import Array, Row, compiled
from mjnav.law.barrier import beta
from mjnav.law.fleet import MOVING, PARKED, UNDER_WAY, WALL, find_barriers, target
from mjnav.law.jet import Jet, chain, constant, squared_length
from mjnav.law.starmap import known_warp, radial_scale
from mjnav.law.tables import Gains, Law, position


class Potential(NamedTuple):
    """The navigation function at one robot's position."""

    phi: Jet
    """The function that the robot descends: the paper's phi-tilde, which counts a pair of robots under way twice."""
    pull: Vec
    """The gradient of the goal's attraction alone."""
    share: float
    """The robot's part of the fleet's potential, in which each robot of a pair counts their barrier once."""
    inflow: float
    """The rate at which the motion of movers and of parked robots raises this robot's potential."""


@compiled
def squared_gap(law: Law, barrier: Row, q: Vec, q_rate: Vec) -> Jet:
    """Return d = |q - c|^2 - r^2, negated for the workspace boundary. For a convex shape, c is its nearest point."""
    center = vec(barrier.center)
    moving = vec(barrier.velocity)
    if barrier.convex != NONE:
        center, moving, _ = nearest_point(law.convexes, barrier.convex, q, q_rate)
    offset = q - center
    relative_velocity = q_rate - moving
    squared = squared_length(offset, relative_velocity)
    if barrier.collar != NONE:
        scale = radial_scale(law.shapes, barrier.collar, offset, relative_velocity)
        squared = scale * scale * squared
    d = squared - constant(barrier.radius**2)
    return -1.0 * d if barrier.kind == WALL else d


@compiled
def attraction(k: Gains, error: Vec, error_rate: Vec) -> Jet:
    """Return s^2 / (2 k1) (sqrt(1 + (2 k1 |e| / s)^2) - 1), whose gradient never exceeds the cruise speed s.

    Near the goal, or with no bound on the speed, this is the paper's k1 |e|^2.
    """
    squared = squared_length(error, error_rate)
    sharpness = (2 * k.k1 / k.cruise_speed) ** 2
    root = math.sqrt(1 + sharpness * squared.value)
    slope = k.k1 / root
    return chain(squared, k.k1 * squared.value * (2 / (root + 1)), slope, -slope * sharpness / (2 * root**2))


@compiled
def potential(law: Law, leg: int, robot: int, state: Array, q: Vec, q_rate: Vec) -> Potential:
    """Return phi = attraction(q - q_d) + k2 sum_j beta(d_j), at the point q of the model world."""
    q_d = known_warp(law, robot, target(law, leg, robot), ZERO).point
    phi = attraction(law.gains, q - q_d, q_rate)
    pull = phi.gradient
    share = phi.value
    inflow = 0.0
    parked = robot < law.legs[leg].leader
    for barrier in law.barriers[: find_barriers(law, leg, robot, state, q, 0.0)]:
        term = law.gains.k2 * beta(squared_gap(law, barrier, q, q_rate), law.gains.tau)
        phi = phi + (2.0 if barrier.kind == UNDER_WAY else 1.0) * term
        share += term.value / 2 if barrier.kind == PARKED and parked else term.value
        if barrier.kind == MOVING or (barrier.kind == PARKED and not parked):
            inflow -= dot(term.gradient, vec(barrier.velocity))
    return Potential(phi, pull, share, inflow)


@compiled
def barrier_push(law: Law, leg: int, state: Array) -> float:
    """Return the largest norm, over the robots, of the barriers' part of grad(phi) (m/s)."""
    refill(law.grid, state)
    strongest = 0.0
    for robot in range(len(state)):
        q = known_warp(law, robot, position(state, robot), ZERO).point
        field = potential(law, leg, robot, state, q, ZERO)
        strongest = max(strongest, norm(field.phi.gradient - field.pull))
    return strongest
