"""The history of the maps and routes that the robots built from their scans, for plots and videos."""

from typing import NamedTuple

import numpy as np

from mjnav.jit import Array


class Exploration(NamedTuple):
    """The arrays of a run's `exploration.npz`."""

    points: Array
    """(count, 2): every point that was ever on a robot's map."""
    spans: Array
    """(count, 2): when each point was added and removed (s). Infinity means that it was never removed."""
    route_times: Array
    """(routes,): when each route was planned (s)."""
    route_ends: Array
    """(routes,): the index in `route_points` at which each route ends. An empty route is a failed search."""
    route_points: Array
    """(count, 2): the corners of all routes, one route after another."""

    def map_at(self, time: float) -> Array:
        return self.points[(self.spans[:, 0] <= time) & (time < self.spans[:, 1])]

    def routes_until(self, time: float) -> list[Array]:
        """Return the routes that were planned up to `time`, oldest first."""
        count = np.searchsorted(self.route_times, time, side="right")
        return np.split(self.route_points, self.route_ends)[:count]

    def until(self, time: float) -> "Exploration":
        """Drop everything after `time`. A plant simulates slightly past the end of a run."""
        seen = self.spans[:, 0] <= time
        spans = np.where(self.spans[seen] <= time, self.spans[seen], np.inf)
        planned = self.route_times <= time
        ends = self.route_ends[planned]
        return Exploration(
            self.points[seen], spans, self.route_times[planned], ends, self.route_points[: ends.max(initial=0)]
        )
