"""Rays against the true, planar world: the fixed obstacles, the workspace boundary, movers and other robots."""

import functools
from collections.abc import Sequence

import numpy as np

from mjnav.geometry.motion import sightings
from mjnav.geometry.rays import Outline, build_outline, discs, polygon_edges, shorten_rays
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array, Table
from mjnav.world.clearance import World
from mjnav.world.footprints import placed
from mjnav.world.source import Source


class RayCaster:
    """Casts lidar beams. `footprints` has each robot's corners in its body frame, or None for a disc."""

    def __init__(self, world: World, sources: tuple[Source, ...], footprints: Sequence[Array | None]) -> None:
        self._world = world
        self._sources = sources
        self._footprints = footprints

    def cast(
        self,
        robot: int,
        positions: Array,
        headings: Array,
        angles: Array,
        max_range: float,
        time: float,
        *,
        origin: Array | None = None,
    ) -> Array:
        """Return the distance along each of one robot's rays (m), or infinity if nothing is within range.

        Args:
            robot: The index of the robot that casts the rays.
            positions: (robots, 2), the true ones.
            headings: (robots), in radians from +x.
            angles: Of the rays, in radians from that robot's heading.
            max_range: In metres.
            time: Seconds since the start, which places the moving obstacles.
            origin: Where the rays start. By default, at that robot's position.
        """
        start = as_vec(positions[robot] if origin is None else origin)
        directions = headings[robot] + np.asarray(angles, float)
        ranges = np.full(len(directions), np.inf)
        shorten_rays(self._fixed_outline, start, directions, float(max_range), ranges)

        others = [other for other in range(len(positions)) if other != robot]
        moving = [self._outline_of_robot(other, positions, headings) for other in others]
        if self._world.movers.most_at_once:
            movers = sightings(self._world.movers, start, time, float(max_range))
            moving.append(discs(movers["center"], movers["radius"]))
        if moving:
            shorten_rays(build_outline(moving), start, directions, float(max_range), ranges)
        return ranges

    @functools.cached_property
    def _fixed_outline(self) -> Outline:
        return _outline_of(self._sources, self._world.center[:2], self._world.radius)

    def _outline_of_robot(self, robot: int, positions: Array, headings: Array) -> Table:
        corners = self._footprints[robot]
        if corners is None:
            return discs(positions[[robot]], self._world.robot_radii[[robot]])
        return polygon_edges(placed(corners, positions[robot], headings[robot]))


@functools.lru_cache(maxsize=8)
def _outline_of(sources: tuple[Source, ...], center: tuple[float, ...], workspace_radius: float) -> Outline:
    boundary = discs([center], [workspace_radius])
    obstacles = [curves for source in sources for curves in source.curves()]
    return build_outline([boundary, *obstacles])
