"""How long a step may be without skipping over a continuous controller's barrier.

The law's barriers act in known shells. Those of a controller in Python may have any width, so its steps are limited by
the clearance itself: every distance from a surface is then sampled, to within a quarter of that distance.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import nearest_mover
from mjnav.geometry.tree import NONE
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, call, closure
from mjnav.law.shells import STRIDE, allowed_fraction
from mjnav.law.tables import Law, position
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import World, nearest_robot, nearest_surface

_CLEARANCE_FRACTION = 0.25
"""The fraction of its clearance that a robot may travel in one step."""
_SHORTEST_TRAVEL = 1e-6
"""A robot may always travel this fraction of sqrt(tau), or one that collides would never reach the surface."""


@by_reference
class StepLimit(NamedTuple):
    """The tables of `safe_fraction`."""

    law: Law
    by_clearance: Closure
    """If it is given, it replaces the law's shells, and writes its result into `fraction`."""
    fraction: Array


@by_reference
class _Clearances(NamedTuple):
    world: World
    length_scale: float
    """The square root of tau, which is small in a small world (m)."""
    fraction: Array


def step_limit_of(setup: Setup) -> StepLimit:
    """Return the limit that suits the run's controller."""
    fraction = np.zeros(1)
    if not setup.has_python_dynamics:
        return StepLimit(setup.law, NO_CLOSURE, fraction)
    tables = _Clearances(setup.known_world, math.sqrt(setup.law.gains.tau), fraction)
    by_clearance = closure(_limit_by_clearance, tables, np.empty((2, 2)), 0.0, 0.0, table(STRIDE, 1))
    return StepLimit(setup.law, by_clearance, fraction)


@compiled
def safe_fraction(
    limit: StepLimit, leg: int, state: Array, time: float, span: float, strides: Table, min_shell_fraction: float
) -> float:
    """Return the fraction of a step from `state` at `time`, lasting `span` (s), that is safe to take."""
    limit.law.clock[0] = time
    if not limit.by_clearance.function:
        return allowed_fraction(limit.law, leg, state, span, strides, min_shell_fraction)
    call(limit.by_clearance, (state, time, span, strides))
    return limit.fraction[0]


@compiled
def _allowed_approach(tables: _Clearances, clearance: float) -> float:
    """Return how much closer to a surface one step may take a robot (m). After a collision the limit is loose."""
    if clearance <= 0:
        return _CLEARANCE_FRACTION * tables.length_scale
    return max(_CLEARANCE_FRACTION * clearance, _SHORTEST_TRAVEL * tables.length_scale)


@compiled
def _limit_by_clearance(tables: _Clearances, state: Array, time: float, span: float, strides: Table) -> None:
    world = tables.world
    fraction = math.inf
    for robot, stride in enumerate(strides):
        x = position(state, robot)
        radius = world.robot_radii[robot]
        to_surface = nearest_surface(world, x)[0] - radius
        to_robot = nearest_robot(world, state, robot)[0] - radius
        fraction = min(fraction, _allowed_approach(tables, to_surface) / stride.travel)
        fraction = min(fraction, _allowed_approach(tables, to_robot) / (2 * stride.travel))  # Both of a pair move.
        distance, mover = nearest_mover(world.movers, x, time, math.inf)
        if mover != NONE:
            closing = stride.travel + span * world.movers.top_speed
            fraction = min(fraction, _allowed_approach(tables, distance - radius) / closing)
    tables.fraction[0] = fraction
