"""Where the robots are among the barriers' shells, and how far one step may move them without skipping one."""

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

_STRIDE_IN_SHELL = 0.25
"""How much of what is left of a shell one step may cross."""

STRIDE = np.dtype([("travel", np.float64), ("stray", np.float64)])
"""Bounds on a robot's step: on its length, and on how far it ends from where the first velocity leads."""


@compiled
def _room(law: Law, barrier: Row, q: Vec, least_part: float) -> float:
    """The distance to a barrier's shell, and the part of the shell that one step may cross."""
    d = squared_gap(law, barrier, q, ZERO).value
    side, radius = -1.0 if barrier.kind == WALL else 1.0, barrier.radius
    gap = abs(math.sqrt(max(radius**2 + side * d, 0.0)) - radius)
    shell = abs(math.sqrt(max(radius**2 + side * law.gains.tau, 0.0)) - radius)
    if d <= 0:
        return _STRIDE_IN_SHELL * shell
    room = max(gap - shell, 0.0) + max(_STRIDE_IN_SHELL * min(gap, shell), least_part * shell)
    return room / 2 if barrier.kind in (UNDER_WAY, PARKED) else room


@compiled
def _gliding_fraction(law: Law, barrier: Row, h: Warp, span: float, stray: float) -> float:
    """What part of a step stays within a shell, at about the same depth. Along a thin one that is a long way."""
    q_rate = jacobian(h, h.velocity)
    d = squared_gap(law, barrier, h.point, q_rate)
    room = min(_STRIDE_IN_SHELL * d.value, law.gains.tau - d.value) / 2
    if room <= 0:
        return 0.0
    curving = abs(dot(d.gradient_rate, q_rate - vec(barrier.velocity)))
    warping = norm(d.gradient) * norm(jacobian_rate(h, h.velocity))
    linear, quadratic = span * abs(d.rate), span**2 / 2 * (curving + warping) + norm(d.gradient) * stray
    return 2 * room / (linear + math.sqrt(linear**2 + 4 * quadratic * room))


@compiled
def _stretch_near(law: Law, x: Vec, travel: float) -> float:
    """The most that H can magnify a step from x."""
    stretch = 1.0
    leaf = next_leaf(law.shapes.tree, NONE, x, travel)
    while leaf != NONE:
        stretch = max(stretch, law.shapes.collars[law.shapes.tree[leaf].item].stretch)
        leaf = next_leaf(law.shapes.tree, leaf, x, travel)
    return stretch


@compiled
def allowed_fraction(law: Law, leg: int, state: Array, span: float, strides: Table, least_part: float) -> float:
    """What part of a step from `state`, which lasts `span`, is safe to take.

    A step may always cross `least_part` of a shell, or a robot that is going to collide would never get there.
    """
    refill(law.grid, state)
    fraction, widest_stray = math.inf, 0.0
    for stride in strides:
        widest_stray = max(widest_stray, stride.stray)
    for robot, stride in enumerate(strides):
        x = position(state, robot)
        if law.movers.most_at_once:
            closing = stride.travel + span * law.movers.top_speed
            for barrier in law.barriers[: add_movers(law, 0, robot, state, x, closing)]:
                fraction = min(fraction, _room(law, barrier, x, least_part) / closing)
        if stride.travel == 0:
            continue
        h, stretch = known_warp(law, robot, x, velocity(state, robot)), _stretch_near(law, x, stride.travel)
        moved = stretch * stride.travel
        for barrier in law.barriers[: find_barriers(law, leg, robot, state, h.point, moved)]:
            head_on = _room(law, barrier, h.point, least_part) / moved
            if head_on < fraction and barrier.kind != MOVING:
                stray = 2 * widest_stray if barrier.kind in (UNDER_WAY, PARKED) else stretch * stride.stray
                fraction = min(fraction, max(head_on, _gliding_fraction(law, barrier, h, span, stray)))
        if len(state) > 1:  # the grid reaches twice as far as any shell, and both of a pair move
            fraction = min(fraction, law.grid.reach / 4 / moved)
    return fraction


@compiled
def deepest_in_shell(law: Law, leg: int, state: Array) -> tuple[float, int]:
    """The least d of any barrier nearby, and the robot that it belongs to. Below tau it is in a shell."""
    refill(law.grid, state)
    least, deepest = math.inf, 0
    for robot in range(len(state)):
        q = known_warp(law, robot, position(state, robot), ZERO).point
        for barrier in law.barriers[: find_barriers(law, leg, robot, state, q, 0.0)]:
            d = squared_gap(law, barrier, q, ZERO).value
            if d < least:
                least, deepest = d, robot
    return least, deepest
