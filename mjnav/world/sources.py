"""All sources of obstacles. To add one, put its `Source` in `SOURCES`, and its keys among the bases of `WorldKeys`."""

from collections.abc import Iterable, Sequence

from mjnav.geometry.convex import Convex
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import Obstacle
from mjnav.support.text import counted, listed
from mjnav.world.listed import ListedObstacles
from mjnav.world.maps import MapKeys, MapObstacles
from mjnav.world.movers import MoverKeys, MovingObstacles
from mjnav.world.source import Source
from mjnav.world.world_files import WorldFile, WorldFileKeys

SOURCES: list[type[Source]] = [ListedObstacles, MapObstacles, WorldFile, MovingObstacles]
"""The listed obstacles come first, so that an obstacle has the same index in `World` and in the law's tables."""


class WorldKeys(MoverKeys, MapKeys, WorldFileKeys):
    """The keys of a scenario that describe its obstacles."""

    @property
    def given_sources(self) -> tuple[Source, ...]:
        """The sources that this scenario has, including a map that is only a belief."""
        sources = (kind.of(self) for kind in SOURCES)
        return tuple(source for source in sources if source)

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources of the true obstacles."""
        return self._sources_without(MapObstacles)

    @property
    def believed_sources(self) -> tuple[Source, ...]:
        """The sources of the obstacles that a robot without a lidar takes to be true."""
        return self._sources_without(WorldFile)

    def _sources_without(self, replaced: type[Source]) -> tuple[Source, ...]:
        """Return the sources, without one kind if the map stands for the world file."""
        return tuple(each for each in self.given_sources if not (self.map_is_belief and isinstance(each, replaced)))

    @property
    def shapes(self) -> tuple[Obstacle, ...]:
        """The fixed spheres, stars, polygons and ellipsoids of all sources."""
        return shapes_of(self.sources)

    @property
    def convexes(self) -> tuple[Convex, ...]:
        """The fixed convex shapes of all sources."""
        return convexes_of(self.sources)

    @property
    def moving(self) -> MovingObstacles | None:
        """The moving obstacles, if there are any."""
        return MovingObstacles.of(self)

    @property
    def cells(self) -> OccupancyMap | None:
        """The occupancy grid, if a source has one."""
        return next((source.cells for source in self.sources if source.cells), None)

    def unchecked_solids(self, until: float | None = None) -> tuple[str, ...]:
        """Return the names of the solids in the scenario's files that a run is not checked against.

        Args:
            until: When the run ended (s). By default it lasts the whole `duration`.
        """
        until = self.horizon if until is None else until
        return tuple(name for source in self.sources for name in source.unchecked(until))

    def run_warnings(self, until: float) -> list[str]:
        """Return the warnings that depend on when the run ended.

        Args:
            until: When the run ended (s).
        """
        return [warning for source in self.sources for warning in source.run_warnings(until)]


def with_unchecked(headline: str, unchecked: Sequence[str]) -> str:
    """Extend a result's headline with the solids that it does not account for, if there are any."""
    if not unchecked:
        return headline
    return f"{headline}, with {counted(len(unchecked), 'solid')} not checked for collision: {listed(unchecked)}"


def shapes_of(sources: tuple[Source, ...]) -> tuple[Obstacle, ...]:
    return sum((source.shapes for source in sources), ())


def convexes_of(sources: Iterable[Source]) -> tuple[Convex, ...]:
    return sum((source.convexes for source in sources), ())
