"""The movers as plots and videos show them: at one instant, each with a short trail."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.motion import Movers, places_of, sightings
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array

TRAIL_SECONDS = 1.5
_TRAIL_POINTS = 7
MOST_SHOWN = 500


class Glimpse(NamedTuple):
    centers: Array
    """(count, 3)."""
    radii: Array
    trails: Array
    """(count, points, 3), oldest first, with NaN from before a mover appeared."""


def glimpse(movers: Movers, time: float, middle: Array, reach: float) -> Glimpse:
    """Those within `reach` of a point, the nearest first."""
    seen = sightings(movers, as_vec(middle), time, reach)
    seen = seen[np.argsort(np.linalg.norm(seen["center"] - as_vec(middle), axis=1))[:MOST_SHOWN]]
    times = np.linspace(max(time - TRAIL_SECONDS, 0.0), time, _TRAIL_POINTS)
    trails = np.reshape([places_of(movers, number, times) for number in seen["number"]], (-1, _TRAIL_POINTS, 3))
    return Glimpse(seen["center"], seen["radius"], trails)


def as_one_line(trails: Array) -> Array:
    """Broken by NaN between one trail and the next."""
    return np.pad(trails, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, trails.shape[2])
