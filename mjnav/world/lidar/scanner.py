"""The instrument: it casts beams against the true world, and is the only part of a lidar run that sees it."""

import functools
from collections.abc import Sequence

import numpy as np

from mjnav.geometry.motion import sightings
from mjnav.geometry.rays import Outline, discs, joined, ring, shorten
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array, Table
from mjnav.world.clearance import World
from mjnav.world.footprints import placed
from mjnav.world.lidar.keys import Lidar
from mjnav.world.source import Source


class Scanner:
    """`footprints` has each robot's corners, or None for one that is a disc."""

    def __init__(self, lidar: Lidar, world: World, sources: tuple[Source, ...], footprints: Sequence[Array | None]):
        self._lidar = lidar
        self._angles = lidar.angles
        self._world = world
        self._fixed = _outline_of(sources, world.center[:2], world.radius)
        self._footprints = footprints

    def scan(self, robot: int, positions: Array, headings: Array, time: float, noise: np.random.Generator) -> Array:
        """Each beam's range, or infinity. The poses are the true ones, of all the robots."""
        lidar = self._lidar
        origin = as_vec(positions[robot])
        angles = headings[robot] + self._angles
        ranges = np.full(lidar.beams, np.inf)
        shorten(self._fixed, origin, angles, lidar.range, ranges)
        moving = [self._body(other, positions, headings) for other in range(len(positions)) if other != robot]
        if self._world.movers.most_at_once:
            movers = sightings(self._world.movers, origin, time, lidar.range)
            moving.append(discs(movers["center"], movers["radius"]))
        if moving:
            shorten(joined(moving), origin, angles, lidar.range, ranges)
        if lidar.noise:
            ranges = np.clip(ranges + lidar.noise * noise.standard_normal(lidar.beams), 0, None)
        ranges.flags.writeable = False  # Several ticks share it.
        return ranges

    def _body(self, robot: int, positions: Array, headings: Array) -> Table:
        corners = self._footprints[robot]
        if corners is None:
            return discs(positions[[robot]], self._world.robot_radii[[robot]])
        return ring(placed(corners, positions[robot], headings[robot]))


@functools.lru_cache(maxsize=8)
def _outline_of(sources: tuple[Source, ...], center: tuple[float, ...], wall: float) -> Outline:
    return joined([discs([center], [wall]), *(curves for source in sources for curves in source.curves())])
