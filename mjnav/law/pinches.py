"""A robot that movers have caged, in a cage that closes.

The continuous law's force then grows without bound, and no integrator gets to the collision. So the last of the way is
worked out from the barriers' geometry alone.
"""

import numpy as np
from scipy.optimize import linprog

from mjnav.geometry.grid import refill
from mjnav.geometry.vector import ZERO, dot, norm, store, vec
from mjnav.jit import Array, compiled
from mjnav.law.fleet import PARKED, UNDER_WAY, find_barriers
from mjnav.law.potential import squared_gap
from mjnav.law.tables import POSITION, Law, position

_DEEP = 0.1
"""Of d / tau. A barrier is part of a cage only this far into its shell, where it outweighs the pull."""
_TIGHT = 0.05
"""And only within this much of the cage's least radius, so that neighbours overlap and leave no way between them."""
_CLOSED = 1e-9
"""Of a shell's width."""
_MOST_LOOKS = 30
_GAP, _CLOSING, _RADIUS, _NORMAL = range(4)


@compiled
def _fill_bars(law: Law, leg: int, robot: int, state: Array, bars: Array) -> int:
    """Each barrier of the cage, to first order. Other robots give way, and are no part of it."""
    refill(law.grid, state)
    x = position(state, robot)
    count = 0
    for barrier in law.barriers[: find_barriers(law, leg, robot, state, x, 0.0)]:
        d = squared_gap(law, barrier, x, ZERO)
        slope = norm(d.gradient)
        if d.value < _DEEP * law.gains.tau and slope > 0 and barrier.kind not in (UNDER_WAY, PARKED):
            bars[count, _GAP] = d.value / slope
            bars[count, _CLOSING] = dot(d.gradient, vec(barrier.velocity)) / slope
            bars[count, _RADIUS] = slope / 2
            store((1 / slope) * d.gradient, bars[count, _NORMAL:])
            count += 1
    return count


def _bars(law: Law, leg: int, robot: int, state: Array, time: float) -> Array:
    bars = np.empty((len(law.barriers), _NORMAL + 3))
    bars = bars[: _fill_bars(law._replace(clock=np.array([time])), leg, robot, state, bars)]
    return bars[bars[:, _GAP] < _TIGHT * bars[:, _RADIUS].min(initial=np.inf)]


def is_caged(law: Law, leg: int, robot: int, state: Array, time: float) -> bool:
    if len(law.shapes.collars):  # The barriers are then in the model world.
        return False
    return len(_bars(law, leg, robot, state, time)) > 1


def _longest_stay(bars: Array) -> tuple[float, Array] | None:
    """How long some place stays free, and the way to it. None if there is a way out."""
    normals = bars[:, _NORMAL:]
    limits = np.column_stack([bars[:, _CLOSING], -normals])
    scale = np.abs(bars[:, _GAP]).max()
    best = linprog([-1, 0, 0, 0], limits, bars[:, _GAP] / scale, bounds=(None, None))
    if not best.success:
        return None
    seconds, *way = scale * best.x
    # Squarely between two barriers, nothing pushes a robot aside.
    return seconds, np.linalg.pinv(normals, rcond=1e-9) @ normals @ way


def crush(law: Law, leg: int, robot: int, state: Array, time: float) -> list[tuple[float, Array]]:
    """Times and states along the way to where a cage closes on a robot. It is empty unless the cage does close."""
    way: list[tuple[float, Array]] = []
    if not is_caged(law, leg, robot, state, time):
        return way
    for _ in range(_MOST_LOOKS):  # This is Newton's method: two spheres that only graze never converge.
        bars = _bars(law, leg, robot, state, time)
        if len(bars) > 1 and np.sort(bars[:, _GAP])[1] < _CLOSED * law.gains.tau**0.5:
            return way
        if len(bars) < 2 or not (stay := _longest_stay(bars)) or stay[0] <= 0:
            break
        state = state.copy()
        state[robot, POSITION : POSITION + 3] += stay[1]
        time += stay[0]
        way.append((time, state))
    return []
