"""The sources of obstacles. A new one is a `Source` with a class for its keys, and both are named here."""

from collections.abc import Iterable, Sequence

from mjnav.geometry.convex import Convex
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import Obstacle
from mjnav.support.text import counted, listed
from mjnav.world.listed import Listed
from mjnav.world.maps import Map, MapKeys
from mjnav.world.movers import MoverKeys, Moving
from mjnav.world.source import Source
from mjnav.world.world_files import WorldFile, WorldFileKeys

SOURCES: list[type[Source]] = [Listed, Map, WorldFile, Moving]
"""The listed obstacles come first, so that an obstacle has one number in the world and in the law."""


class WorldKeys(MoverKeys, MapKeys, WorldFileKeys):
    """The part of a scenario that says what there is to hit."""

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(source for kind in SOURCES if (source := kind.of(self)))

    @property
    def shapes(self) -> tuple[Obstacle, ...]:
        """Those of all the sources."""
        return shapes_of(self.sources)

    @property
    def convexes(self) -> tuple[Convex, ...]:
        return convexes_of(self.sources)

    @property
    def moving(self) -> Moving | None:
        return Moving.of(self)

    @property
    def cells(self) -> OccupancyMap | None:
        """Those of the source that has any."""
        return next((source.cells for source in self.sources if source.cells), None)

    def unchecked_solids(self, until: float | None = None) -> tuple[str, ...]:
        """The names of the solids in the scenario's files that a run is not checked against.

        Args:
            until: When the run ended (s). By default it lasts the whole `duration`.
        """
        until = self.horizon if until is None else until
        return tuple(name for source in self.sources for name in source.unchecked(until))

    def run_warnings(self, until: float) -> list[str]:
        """Return the warnings that depend on when the run ended, which is after `until` seconds."""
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
