"""Moving obstacles as plots and videos show them: at one instant, each with a short trail."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import Movers, mover_positions, sightings
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array

TRAIL_SECONDS = 1.5
_TRAIL_POINTS = 7
MAX_MOVERS_SHOWN = 500


class MoverSnapshot(NamedTuple):
    """Some moving obstacles at one instant."""

    centers: Array
    """(count, 3): the centre of each mover."""
    radii: Array
    trails: Array
    """(count, points, 3): past positions, oldest first, with NaN from before a mover appeared."""


def movers_near(movers: Movers, time: float, middle: Array, reach: float) -> MoverSnapshot:
    """Return the moving obstacles within `reach` of the point `middle` at a time, nearest first."""
    seen = sightings(movers, as_vec(middle), time, reach)
    seen = seen[np.argsort(np.linalg.norm(seen["center"] - as_vec(middle), axis=1))[:MAX_MOVERS_SHOWN]]
    times = np.linspace(max(time - TRAIL_SECONDS, 0.0), time, _TRAIL_POINTS)
    trails = np.reshape([mover_positions(movers, number, times) for number in seen["number"]], (-1, _TRAIL_POINTS, 3))
    return MoverSnapshot(seen["center"], seen["radius"], trails)


def as_one_line(trails: Array) -> Array:
    """Join trails (count, points, dimension) into one polyline, with NaN between them."""
    return np.pad(trails, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, trails.shape[2])
