"""How much nearer to an obstacle a robot may have come between two logged poses.

A point whose acceleration is at most a strays by at most a h^2 / 8 from the chord between two poses h apart. The log
does not give a, so the result is an estimate, and no guarantee.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from mjnav.jit import Array
from mjnav.studies.audit.measuring import MeasuredPath
from mjnav.studies.audit.path import LoggedPath

_SAFETY_FACTOR = 2.0
"""The acceleration between two poses is taken to be this many times the largest that the nearby poses show."""
_LEAST_ACCELERATION = 2.0
"""It is also taken to be at least this, in m/s^2 or rad/s^2."""


def sampling_margin(path: LoggedPath, measured: MeasuredPath) -> float:
    """Return by how much (m) the true minimum clearance may be below the one that was found, outside the breaks."""
    indices = measured.indices
    if len(indices) < 2:
        return 0.0
    setup = path.setup
    strays = _strays(path, path.positions)
    travels = np.linalg.norm(path.steps(path.positions), axis=2)
    for robot, vehicle in enumerate(setup.vehicles):
        headings = path.logs[robot].headings
        if vehicle.footprint and headings is not None:
            strays[:, robot] += vehicle.footprint.reach * _strays(path, headings[:, None, None])[:, 0]
            travels[:, robot] += vehicle.footprint.reach * np.abs(path.steps(headings))
    moving_sides = min(len(path.logs), 2)  # In a fleet, two robots may move towards each other.
    travel = moving_sides * travels.max(axis=1) + setup.world.movers.top_speed * path.steps(path.times)

    # Between two kept poses, the clearance along the chords falls by no more than the distance travelled.
    clearances = measured.log.clearance.min(axis=1)
    travel_between = np.add.reduceat(travel[: indices[-1]], indices[:-1])
    min_clearance = float(measured.closest["clearance"])
    along_chords = np.maximum((clearances[:-1] + clearances[1:] - travel_between) / 2, min_clearance)
    stray_between = moving_sides * np.maximum.reduceat(strays.max(axis=1)[: indices[-1]], indices[:-1])
    return max(float(min_clearance - (along_chords - stray_between).min()), 0.0)


def _strays(path: LoggedPath, values: Array) -> Array:
    """Return (poses - 1, robots): how far `values`, (poses, robots, axes), may stray from each chord."""
    spans = np.diff(path.times)
    # Two poses that arrive almost together would turn their noise into a huge speed.
    usual_spans = np.maximum(spans, path.logs[0].interval)[:, None]
    rates = np.diff(values, axis=0) / usual_spans[..., None]
    accelerations = np.zeros(values.shape[:2])
    accelerations[1:-1] = 2 * np.linalg.norm(np.diff(rates, axis=0), axis=2) / (usual_spans[:-1] + usual_spans[1:])
    accelerations[np.append(path.breaks, path.breaks + 1)] = 0.0
    nearby = maximum_filter1d(accelerations, size=4, axis=0)[1:]
    return np.maximum(_SAFETY_FACTOR * nearby, _LEAST_ACCELERATION) * path.steps(path.times)[:, None] ** 2 / 8
