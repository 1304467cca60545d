"""The space that a robot can reach, to help a user choose a start and a goal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.planning.routes import Lattice, pitches
from mjnav.planning.routing import Problem
from mjnav.scenario.model import Scenario

_EXTRA_CLEARANCES = (0.5, 0.0)
"""The clearances to try for a suggested point, in order of preference, in robot radii."""


class FreeSpace(NamedTuple):
    """The connected regions of free space, on the planner's lattice."""

    lattice: Lattice
    regions: Array
    """The label of each node's region, or 0 for a blocked node."""
    main: int
    """The label of the region that holds the anchor, or else of the largest region. It is 0 if nothing is free."""

    def connects(self, point: ArrayLike) -> bool:
        """Return whether the main region can be reached from the point."""
        return bool(self.main) and self.main in self.regions.flat[self.lattice.nodes_in_sight(np.array(point))]


def free_space(problem: Problem, anchor: ArrayLike | None) -> FreeSpace:
    """Label the regions of free space, and choose the main one: that around `anchor`, if it is given and free."""
    bounds = problem.region()
    radius = problem.needed_radius
    lattice = Lattice(problem.trip(), bounds, next(pitches(bounds, radius)))
    regions = lattice.regions(radius)
    if anchor is not None:
        for label in regions.flat[lattice.nodes_in_sight(np.array(anchor))].tolist():
            if label:
                return FreeSpace(lattice, regions, label)
    # The lattice's border is not counted, or the outside of a room could be larger than the room.
    interior = tuple(slice(count // 8, count - count // 8) for count in lattice.shape)
    sizes = np.bincount(regions[interior].ravel())
    sizes[0] = 0
    return FreeSpace(lattice, regions, int(sizes.argmax()))


def nearest_free_point(problem: Problem, point: Sequence[float], other_end: Sequence[float]) -> str:
    """Return the nearest free point, written as `--start` takes it, or an empty string if there is none.

    If the other end of the trip is free, the point is connected to it.
    """
    lattice, regions, main = free_space(problem, other_end)
    if not main:
        return ""
    for extra in _EXTRA_CLEARANCES:
        needed = problem.needed_radius + extra * problem.radius + lattice.pitch / 10
        candidates = lattice.points(np.flatnonzero((regions == main) & (lattice.room > needed)))
        if len(candidates):
            distances = np.linalg.norm(candidates - in_space([point]), axis=1)
            nearest = candidates[distances.argmin(), : len(point)]
            digits = 1 - math.floor(math.log10(lattice.pitch))
            rounded = nearest.round(digits) + 0.0  # Adding zero turns -0 into 0.
            return ",".join(f"{coordinate:.12g}" for coordinate in rounded)
    return ""


def extent_of(scenario: Scenario) -> tuple[Array, Array] | None:
    """Return the low and high corners of a box around all the obstacles, or around a map's free space."""
    balls = [source.extent() for source in scenario.sources]
    if not any(len(each.radii) for each in balls):
        return None
    centers = np.concatenate([each.centers for each in balls])[:, : scenario.dimension]
    radii = np.concatenate([each.radii for each in balls])[:, None]
    return (centers - radii).min(axis=0), (centers + radii).max(axis=0)


def extent_in_words(scenario: Scenario) -> str:
    """Return a sentence that gives the range of each coordinate, without its full stop."""
    extent = extent_of(scenario)
    if not extent:
        return "The world has no bounded obstacles"
    spans = (f"{axis} from {low:.4g} to {high:.4g}" for axis, low, high in zip("xyz", *extent, strict=False))
    return f"The map spans {', '.join(spans)}"
