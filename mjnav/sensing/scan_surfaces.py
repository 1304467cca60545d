"""Reducing a map of points to the few surfaces around a robot.

A wall is hundreds of points, and a barrier for each would repel hundreds of times too strongly. So the nearest point
represents all points behind its tangent line, the nearest of the rest represents the next surface, and so on.
"""

import math

import numpy as np

from mjnav.jit import Array, compiled

MAX_SURFACES = 16
_TANGENT_ERROR = 0.2
"""The error allowed in a tangent (rad), since the nearest mapped point is not exactly the wall's nearest point."""


def nearest_of_each_surface(points: Array, position: Array, within: float, cell: float) -> Array:
    """Return offsets (count, 2) from `position` to each surface that is at most `within` away, the nearest first."""
    chosen = np.empty((MAX_SURFACES, 2))
    count = _choose(points, position, within, cell, np.empty_like(points), chosen)
    return chosen[:count]


@compiled
def _choose(points: Array, position: Array, within: float, cell: float, offsets: Array, chosen: Array) -> int:
    """Fill the first rows of `chosen`, and return their number. `offsets` is scratch space."""
    remaining = 0
    for index in range(len(points)):
        offsets[remaining, 0] = points[index, 0] - position[0]
        offsets[remaining, 1] = points[index, 1] - position[1]
        if _squared_length(offsets[remaining]) <= within**2:
            remaining += 1
    for count in range(len(chosen)):
        if remaining == 0:
            return count
        nearest = 0
        for index in range(remaining):
            if _squared_length(offsets[index]) < _squared_length(offsets[nearest]):
                nearest = index
        chosen[count, 0], chosen[count, 1] = offsets[nearest, 0], offsets[nearest, 1]
        remaining = _keep_in_front(offsets[:remaining], chosen[count], cell)
    return len(chosen)


@compiled
def _squared_length(offset: Array) -> float:
    return offset[0] ** 2 + offset[1] ** 2


@compiled
def _keep_in_front(offsets: Array, nearest: Array, cell: float) -> int:
    """Move the points that lie in front of the tangent at `nearest` to the first rows. Returns their number."""
    kept = 0
    for index in range(len(offsets)):
        x = offsets[index, 0] - nearest[0]
        y = offsets[index, 1] - nearest[1]
        height = -(x * nearest[0] + y * nearest[1]) / math.sqrt(_squared_length(nearest))
        if height > cell + _TANGENT_ERROR * math.sqrt(x * x + y * y):
            offsets[kept, 0], offsets[kept, 1] = offsets[index, 0], offsets[index, 1]
            kept += 1
    return kept
