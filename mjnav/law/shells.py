"""Where the robots are among the barriers' shells, and how far one step may move them without skipping one."""

import math

from mjnav.geometry.grid import refill
from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import ZERO, Vec
from mjnav.jit import Array, Row, compiled
from mjnav.law.fleet import PARKED, UNDER_WAY, WALL, find_barriers
from mjnav.law.potential import squared_gap
from mjnav.law.starmap import known_warp
from mjnav.law.tables import Law, position

_BITE = 0.25
"""How much of what is left of a shell one step may cross."""


@compiled
def _room(law: Law, barrier: Row, q: Vec, least_bite: float) -> float:
    """The distance to a barrier's shell, and a bite of the shell."""
    d = squared_gap(law, barrier, q, ZERO).value
    side, radius = -1.0 if barrier.kind == WALL else 1.0, barrier.radius
    gap = abs(math.sqrt(max(radius**2 + side * d, 0.0)) - radius)
    shell = abs(math.sqrt(max(radius**2 + side * law.gains.tau, 0.0)) - radius)
    if d <= 0:
        return _BITE * shell
    room = max(gap - shell, 0.0) + max(_BITE * min(gap, shell), least_bite * shell)
    return room / 2 if barrier.kind in (UNDER_WAY, PARKED) else room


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
def allowed_fraction(law: Law, leg: int, state: Array, travel: Array, least_bite: float) -> float:
    """What part of a step from `state`, in which each robot moves up to its `travel`, is safe to take.

    A step may always cross `least_bite` of a shell, or a robot that is going to collide would never get there.
    """
    refill(law.grid, state)
    fraction = math.inf
    for robot in range(len(state)):
        if travel[robot] == 0:
            continue
        x = position(state, robot)
        q, moved = known_warp(law, robot, x, ZERO).point, travel[robot] * _stretch_near(law, x, travel[robot])
        for barrier in law.barriers[: find_barriers(law, leg, robot, state, q, moved)]:
            fraction = min(fraction, _room(law, barrier, q, least_bite) / moved)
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
