"""The few surfaces that a cloud of points amounts to, as one robot meets them.

A wall is hundreds of points, and a barrier for each would push hundreds of times. So the nearest point stands for all
that lie behind its tangent, and the nearest of the rest for the next surface.
"""

import math

import numpy as np

from mjnav.jit import Array, compiled

MOST_SURFACES = 16
_TILT = 0.2
"""How far a tangent may be off, in radians, since the nearest point is only near the wall's nearest."""


def nearest_of_each_surface(points: Array, position: Array, within: float, cell: float) -> Array:
    """Offsets (count, 2) from `position`, at most `within` long, the shortest first."""
    chosen = np.empty((MOST_SURFACES, 2))
    return chosen[: _choose(points, position, within, cell, np.empty_like(points), chosen)]


@compiled
def _choose(points: Array, position: Array, within: float, cell: float, offsets: Array, chosen: Array) -> int:
    left = 0
    for index in range(len(points)):
        offsets[left, 0] = points[index, 0] - position[0]
        offsets[left, 1] = points[index, 1] - position[1]
        left += _squared(offsets[left]) <= within**2
    for count in range(len(chosen)):
        if left == 0:
            return count
        nearest = 0
        for index in range(left):
            nearest = index if _squared(offsets[index]) < _squared(offsets[nearest]) else nearest
        chosen[count, 0], chosen[count, 1] = offsets[nearest, 0], offsets[nearest, 1]
        left = _keep_in_front(offsets[:left], chosen[count], cell)
    return len(chosen)


@compiled
def _squared(offset: Array) -> float:
    return offset[0] ** 2 + offset[1] ** 2


@compiled
def _keep_in_front(offsets: Array, nearest: Array, cell: float) -> int:
    """Move those that stand out from the tangent at `nearest` to the top. Returns how many they are."""
    kept = 0
    for index in range(len(offsets)):
        x = offsets[index, 0] - nearest[0]
        y = offsets[index, 1] - nearest[1]
        height = -(x * nearest[0] + y * nearest[1]) / math.sqrt(_squared(nearest))
        if height > cell + _TILT * math.sqrt(x * x + y * y):
            offsets[kept, 0], offsets[kept, 1] = offsets[index, 0], offsets[index, 1]
            kept += 1
    return kept
