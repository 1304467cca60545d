"""Following a robot that moving obstacles have caged in, until the cage closes on it.

The continuous law's force then grows without bound, and no integrator reaches the collision. So the end of the path is
computed from the geometry of the barriers alone. Being caught in this way is called a pinch.

As in `potential.py`, d is a robot's squared gap to an obstacle (m^2), and a barrier acts where d is below tau.
"""

import numpy as np
from scipy.optimize import linprog

from mjnav.geometry.grid import refill
from mjnav.geometry.vector import ZERO, dot, norm, store, vec
from mjnav.jit import Array, compiled
from mjnav.law.fleet import PARKED, UNDER_WAY, find_barriers
from mjnav.law.potential import squared_gap
from mjnav.law.tables import POSITION, Law, position

_MAX_RELATIVE_GAP = 0.1
"""A barrier is part of a cage only below this d / tau, where it outweighs the goal's attraction."""
_MAX_GAP_TO_RADIUS = 0.05
"""Its gap must also be below this fraction of the cage's smallest radius, so that neighbours leave no way out."""
_CLOSED_GAP = 1e-9
"""The gap at which a cage has closed, as a fraction of sqrt(tau)."""
_MAX_ITERATIONS = 30
_GAP, _CLOSING, _RADIUS, _NORMAL = range(4)
"""A plane's columns: its distance (m), its closing speed (m/s), its barrier's radius (m), and its unit normal."""


@compiled
def _fill_planes(law: Law, leg: int, robot: int, state: Array, planes: Array) -> int:
    """Write the tangent plane of each barrier that the robot is deep in, and return their number.

    Other robots move aside, so they are not part of a cage.
    """
    refill(law.grid, state)
    x = position(state, robot)
    count = 0
    for barrier in law.barriers[: find_barriers(law, leg, robot, state, x, 0.0)]:
        d = squared_gap(law, barrier, x, ZERO)
        slope = norm(d.gradient)
        if d.value < _MAX_RELATIVE_GAP * law.gains.tau and slope > 0 and barrier.kind not in (UNDER_WAY, PARKED):
            planes[count, _GAP] = d.value / slope
            planes[count, _CLOSING] = dot(d.gradient, vec(barrier.velocity)) / slope
            planes[count, _RADIUS] = slope / 2
            store((1 / slope) * d.gradient, planes[count, _NORMAL:])
            count += 1
    return count


def _cage_planes(law: Law, leg: int, robot: int, state: Array, time: float) -> Array:
    """Return the planes (count, 6) that cage a robot at a time."""
    planes = np.empty((len(law.barriers), _NORMAL + 3))
    planes = planes[: _fill_planes(law._replace(clock=np.array([time])), leg, robot, state, planes)]
    return planes[planes[:, _GAP] < _MAX_GAP_TO_RADIUS * planes[:, _RADIUS].min(initial=np.inf)]


def is_caged(law: Law, leg: int, robot: int, state: Array, time: float) -> bool:
    """Return whether a robot is deep in two or more barriers at once."""
    if len(law.shapes.collars):  # With non-spherical shapes, the barriers are not in real coordinates.
        return False
    return len(_cage_planes(law, leg, robot, state, time)) > 1


def _last_free_point(planes: Array) -> tuple[float, Array] | None:
    """Return how long some point in the cage stays free (s) and the offset to it, or None if there is a way out."""
    # A linear program in (t, offset): maximise t, subject to closing_speed t - normal . offset <= gap for each plane.
    normals = planes[:, _NORMAL:]
    constraints = np.column_stack([planes[:, _CLOSING], -normals])
    scale = np.abs(planes[:, _GAP]).max()
    solution = linprog([-1, 0, 0, 0], constraints, planes[:, _GAP] / scale, bounds=(None, None))
    if not solution.success:
        return None
    seconds, *offset = scale * solution.x
    # Exactly between two barriers nothing pushes a robot aside, so keep only the offset along the normals.
    return seconds, np.linalg.pinv(normals, rcond=1e-9) @ normals @ offset


def path_to_crush(law: Law, leg: int, robot: int, state: Array, time: float) -> list[tuple[float, Array]]:
    """Return times and states up to the point where a cage closes on a robot, or an empty list if none does."""
    path: list[tuple[float, Array]] = []
    if not is_caged(law, leg, robot, state, time):
        return path
    for _ in range(_MAX_ITERATIONS):  # Newton's method. For two spheres that only graze, it never converges.
        planes = _cage_planes(law, leg, robot, state, time)
        if len(planes) < 2:
            break
        second_smallest_gap = np.sort(planes[:, _GAP])[1]
        if second_smallest_gap < _CLOSED_GAP * law.gains.tau**0.5:
            return path
        last_free = _last_free_point(planes)
        if last_free is None:
            break
        seconds, offset = last_free
        if seconds <= 0:
            break
        state = state.copy()
        state[robot, POSITION : POSITION + 3] += offset
        time += seconds
        path.append((time, state))
    return []
