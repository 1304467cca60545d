"""How deep the robots are in the barriers' shells, and how long a step may be without skipping over a shell."""

import math

import numpy as np

from mjnav.geometry.grid import refill
from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import ZERO, Vec, dot, norm, vec
from mjnav.jit import Array, Row, Table, compiled
from mjnav.law.fleet import MOVING, PARKED, UNDER_WAY, WALL, add_movers, find_barriers
from mjnav.law.potential import squared_gap
from mjnav.law.starmap import Warp, jacobian, jacobian_rate, known_warp
from mjnav.law.tables import Law, position, velocity

_MAX_SHELL_FRACTION = 0.25
"""The fraction of a shell's remaining depth that one step may cross."""

STRIDE = np.dtype([("travel", np.float64), ("stray", np.float64)])
"""Bounds on a robot's step (m): `travel` on its length, and `stray` on its deviation from a straight line."""


@compiled
def _allowed_travel(law: Law, barrier: Row, q: Vec, min_shell_fraction: float) -> float:
    """Return how far a step may go straight at a barrier (m): up to its shell, and then across part of the shell."""
    d = squared_gap(law, barrier, q, ZERO).value
    side = -1.0 if barrier.kind == WALL else 1.0
    radius = barrier.radius
    gap = abs(math.sqrt(max(radius**2 + side * d, 0.0)) - radius)
    shell = abs(math.sqrt(max(radius**2 + side * law.gains.tau, 0.0)) - radius)
    if d <= 0:
        return _MAX_SHELL_FRACTION * shell
    room = max(gap - shell, 0.0) + max(_MAX_SHELL_FRACTION * min(gap, shell), min_shell_fraction * shell)
    return room / 2 if barrier.kind in (UNDER_WAY, PARKED) else room


@compiled
def _tangential_fraction(law: Law, barrier: Row, h: Warp, span: float, stray: float) -> float:
    """Return the fraction of a step that keeps about the same depth in a shell.

    This allows long steps along a thin shell. `span` is the step's duration (s).
    """
    q_rate = jacobian(h, h.velocity)
    d = squared_gap(law, barrier, h.point, q_rate)
    room = min(_MAX_SHELL_FRACTION * d.value, law.gains.tau - d.value) / 2
    if room <= 0:
        return 0.0
    curving = abs(dot(d.gradient_rate, q_rate - vec(barrier.velocity)))
    warping = norm(d.gradient) * norm(jacobian_rate(h, h.velocity))
    linear = span * abs(d.rate)
    quadratic = span**2 / 2 * (curving + warping) + norm(d.gradient) * stray
    return 2 * room / (linear + math.sqrt(linear**2 + 4 * quadratic * room))


@compiled
def _stretch_near(law: Law, x: Vec, travel: float) -> float:
    """Return the largest factor by which H can lengthen a step of `travel` (m) from x."""
    stretch = 1.0
    leaf = next_leaf(law.shapes.tree, NONE, x, travel)
    while leaf != NONE:
        stretch = max(stretch, law.shapes.collars[law.shapes.tree[leaf].item].stretch)
        leaf = next_leaf(law.shapes.tree, leaf, x, travel)
    return stretch


@compiled
def allowed_fraction(law: Law, leg: int, state: Array, span: float, strides: Table, min_shell_fraction: float) -> float:
    """Return the fraction of a step from `state`, lasting `span` (s), that is safe to take.

    A step may always cross `min_shell_fraction` of a shell, or a colliding robot would never reach the surface.
    """
    refill(law.grid, state)
    fraction = math.inf
    widest_stray = 0.0
    for stride in strides:
        widest_stray = max(widest_stray, stride.stray)
    for robot, stride in enumerate(strides):
        x = position(state, robot)
        if law.movers.most_at_once:
            closing = stride.travel + span * law.movers.top_speed
            for barrier in law.barriers[: add_movers(law, 0, robot, state, x, closing)]:
                fraction = min(fraction, _allowed_travel(law, barrier, x, min_shell_fraction) / closing)
        if stride.travel == 0:
            continue
        h = known_warp(law, robot, x, velocity(state, robot))
        stretch = _stretch_near(law, x, stride.travel)
        moved = stretch * stride.travel
        for barrier in law.barriers[: find_barriers(law, leg, robot, state, h.point, moved)]:
            head_on = _allowed_travel(law, barrier, h.point, min_shell_fraction) / moved
            if head_on < fraction and barrier.kind != MOVING:
                stray = 2 * widest_stray if barrier.kind in (UNDER_WAY, PARKED) else stretch * stride.stray
                fraction = min(fraction, max(head_on, _tangential_fraction(law, barrier, h, span, stray)))
        if len(state) > 1:  # The grid reaches twice as far as any shell, and both robots of a pair move.
            fraction = min(fraction, law.grid.reach / 4 / moved)
    return fraction


@compiled
def deepest_in_shell(law: Law, leg: int, state: Array) -> tuple[float, int]:
    """Return the least d of any nearby barrier (m^2), and the robot that has it. Below tau, it is in a shell."""
    refill(law.grid, state)
    min_d, deepest = math.inf, 0
    for robot in range(len(state)):
        q = known_warp(law, robot, position(state, robot), ZERO).point
        for barrier in law.barriers[: find_barriers(law, leg, robot, state, q, 0.0)]:
            d = squared_gap(law, barrier, q, ZERO).value
            if d < min_d:
                min_d, deepest = d, robot
    return min_d, deepest
