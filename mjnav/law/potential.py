"""The second-order navigation function phi (the paper's Definition 1), in the model sphere world."""

from typing import NamedTuple

from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, Vec, dot, vec
from mjnav.jit import Array, Row, compiled
from mjnav.law.barrier import beta
from mjnav.law.fleet import PARKED, UNDER_WAY, WALL, find_barriers, target
from mjnav.law.jet import Jet, constant, squared_length
from mjnav.law.starmap import known_warp, radial_scale
from mjnav.law.tables import Law


class Potential(NamedTuple):
    phi: Jet
    """What the robot descends: the paper's phi-tilde, which counts a pair under way twice."""
    pull: Vec
    """The gradient of its first term alone."""
    share: float
    """The robot's part of the fleet's potential, which counts each pair of barriers once from either side."""
    inflow: float
    """The rate at which parked robots, by moving, raise the potential of one that they ignore."""


@compiled
def squared_gap(law: Law, barrier: Row, q: Vec, q_rate: Vec) -> Jet:
    """d = |q - c|^2 - r^2, or its negative for the wall."""
    offset, relative_velocity = q - vec(barrier.center), q_rate - vec(barrier.velocity)
    squared = squared_length(offset, relative_velocity)
    if barrier.collar != NONE:
        scale = radial_scale(law.shapes, barrier.collar, offset, relative_velocity)
        squared = scale * scale * squared
    d = squared - constant(barrier.radius**2)
    return -1.0 * d if barrier.kind == WALL else d


@compiled
def potential(law: Law, leg: int, robot: int, state: Array, q: Vec, q_rate: Vec) -> Potential:
    """phi = k1 |q - q_d|^2 + k2 sum_j beta(d_j)."""
    q_d = known_warp(law, robot, target(law, leg, robot), ZERO).point
    phi = law.gains.k1 * squared_length(q - q_d, q_rate)
    pull, share, inflow = phi.gradient, phi.value, 0.0
    parked = robot < law.legs[leg].leader
    for barrier in law.barriers[: find_barriers(law, leg, robot, state, q, 0.0)]:
        term = law.gains.k2 * beta(squared_gap(law, barrier, q, q_rate), law.gains.tau)
        phi = phi + (2.0 if barrier.kind == UNDER_WAY else 1.0) * term
        share += term.value / 2 if barrier.kind == PARKED and parked else term.value
        if barrier.kind == PARKED and not parked:
            inflow -= dot(term.gradient, vec(barrier.velocity))
    return Potential(phi, pull, share, inflow)
