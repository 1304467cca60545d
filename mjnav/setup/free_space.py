"""Where a robot can be, for a user who has to choose a start and a goal."""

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

_ELBOW_ROOM = (1.5, 1.0)
"""In robot radii: a point that is offered has the first of these, unless none has."""


class FreeSpace(NamedTuple):
    lattice: Lattice
    regions: Array
    """For each node, the number of the part of free space that it is in, or 0."""
    main: int
    """The part that holds the anchor, or else the largest. It is 0 if nothing is free."""

    def connects(self, point: ArrayLike) -> bool:
        """Whether there is a way from the point to the main part."""
        return bool(self.main) and self.main in self.regions.flat[self.lattice.nodes_in_sight(np.array(point))]


def free_space(problem: Problem, anchor: ArrayLike | None) -> FreeSpace:
    region = problem.region()
    radius = problem.needed_radius
    lattice = Lattice(problem.trip(), region, next(pitches(region, radius)))
    regions = lattice.regions(radius)
    # The lattice's rim is not counted, or the outside of a room could be larger than the room.
    sizes = np.bincount(regions[tuple(slice(nodes // 8, nodes - nodes // 8) for nodes in lattice.shape)].ravel())
    sizes[0] = 0
    beside = [] if anchor is None else regions.flat[lattice.nodes_in_sight(np.array(anchor))].tolist()
    return FreeSpace(lattice, regions, next(filter(None, beside), int(sizes.argmax())))


def nearest_that_will_do(problem: Problem, point: Sequence[float], other_end: Sequence[float]) -> str:
    """As `--start` takes it, and with a way to the other end if that is free. Empty if there is none."""
    lattice, regions, main = free_space(problem, other_end)
    for elbow_room in _ELBOW_ROOM if main else ():
        needed = problem.needed_radius + (elbow_room - 1) * problem.radius + lattice.pitch / 10
        points = lattice.points(np.flatnonzero((regions == main) & (lattice.room > needed)))
        if len(points):
            nearest = points[np.linalg.norm(points - in_space([point]), axis=1).argmin(), : len(point)]
            digits = 1 - math.floor(math.log10(lattice.pitch))
            return ",".join(f"{coordinate:.12g}" for coordinate in nearest.round(digits) + 0.0)
    return ""


def extent_of(scenario: Scenario) -> tuple[Array, Array] | None:
    """The low and high corners of a box around all the obstacles, or around a map's free space."""
    balls = [source.extent() for source in scenario.sources]
    if not sum(len(each.radii) for each in balls):
        return None
    centers, radii = (np.concatenate(part) for part in zip(*balls, strict=True))
    centers = centers[:, : scenario.dimension]
    return (centers - radii[:, None]).min(axis=0), (centers + radii[:, None]).max(axis=0)


def extent_in_words(scenario: Scenario) -> str:
    if not (extent := extent_of(scenario)):
        return "It has no edge"
    spans = (f"{axis} from {low:.4g} to {high:.4g}" for axis, low, high in zip("xyz", *extent, strict=False))
    return f"The map spans {', '.join(spans)}"
