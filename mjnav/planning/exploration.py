"""The record of what the robots came to know, for pictures."""

from typing import NamedTuple

import numpy as np

from mjnav.jit import Array


class Exploration(NamedTuple):
    points: Array
    """(count, 2): every point that was ever on a robot's map."""
    spans: Array
    """(count, 2): from when until when. The second is infinite for a point that was never forgotten."""
    route_times: Array
    """(routes): when each was planned."""
    route_ends: Array
    """(routes): where each ends in `route_points`. One with no points is a search that found no way."""
    route_points: Array

    def map_at(self, time: float) -> Array:
        return self.points[(self.spans[:, 0] <= time) & (time < self.spans[:, 1])]

    def routes_until(self, time: float) -> list[Array]:
        """In the order in which they were planned."""
        return np.split(self.route_points, self.route_ends)[: np.searchsorted(self.route_times, time, side="right")]

    def until(self, time: float) -> "Exploration":
        """A plant runs a little beyond the end of its run."""
        seen = self.spans[:, 0] <= time
        spans = np.where(self.spans[seen] <= time, self.spans[seen], np.inf)
        planned = self.route_times <= time
        ends = self.route_ends[planned]
        return Exploration(
            self.points[seen], spans, self.route_times[planned], ends, self.route_points[: ends.max(initial=0)]
        )
