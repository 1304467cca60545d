"""An occupancy map as a source of obstacles. It is one solid, which the control law sees as discs along its walls."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, WithJsonSchema

from mjnav.formats.map_files import read_map, ros_files
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.vector import in_space
from mjnav.jit import table
from mjnav.support.schema import Section
from mjnav.support.text import file_named_by
from mjnav.world.source import SOLID, Balls, Region, Solids, Source

_STEM = "scenario.map"
_BOUNDING_RADIUS = 1e13
"""Effectively infinite (m), because everything outside a map is blocked too."""


class MapKeys(Section):
    """The scenario's keys for a map. The scenario holds the cells themselves, so it can be run without the file."""

    map_file: Annotated[OccupancyMap, PlainValidator(lambda read: read), WithJsonSchema({})] | None = None
    map_unknown: Literal["blocked", "free"] = "blocked"
    map_is_belief: StrictBool = False


@dataclass(frozen=True)
class MapObstacles(Source):
    """The blocked cells of a ROS or MovingAI map, and everything outside it."""

    key = "map_file"
    noun = "map"
    dimensions = (2,)
    is_in_theorem = True
    why_not_separated = "A map's walls are obstacles that touch each other"
    file_keys = ("map_file",)
    content_type = OccupancyMap
    side_files = (f"{_STEM}.yaml", f"{_STEM}.png")

    occupancy: OccupancyMap

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        resolution = document.pop("map_resolution", None)
        given = document.get("map_file")
        if resolution is not None and not (type(resolution) in (int, float) and 1e-6 <= resolution <= 1e6):
            raise ValueError(f"map_resolution: write the size of a cell in metres, not {resolution!r}")
        if not isinstance(given, str | Path | OccupancyMap | None):
            raise ValueError(f"map_file: write the path of a map_server YAML file or a MovingAI .map, not {given!r}")
        is_a_file = isinstance(given, str | Path)
        if resolution is not None and not is_a_file:
            raise ValueError("map_resolution: it is for reading a MovingAI map, so give it together with map_file")
        if given is None:
            return []
        occupancy = given if isinstance(given, OccupancyMap) else read_map(file_named_by("map_file", given), resolution)
        document["map_file"] = occupancy.with_unknown(blocked=document.get("map_unknown") != "free")
        if document["map_file"].blocked.all():
            remedy = ', or set map_unknown = "free"' if occupancy.blocks_unknown else ""
            named = given if is_a_file else "map_file"
            raise ValueError(f"{named}: no cell is free: check negate, mode and the thresholds{remedy}")
        return []

    @classmethod
    def of(cls, keys: MapKeys) -> Self | None:
        return cls(keys.map_file) if keys.map_file else None

    @classmethod
    def warnings(cls, keys: MapKeys) -> Iterator[str]:
        occupancy = keys.map_file
        if occupancy:
            yield from occupancy.notes
        if keys.map_unknown == "blocked":
            return
        if not occupancy:
            yield 'map_unknown = "free" is not used: there is no map_file.'
        elif occupancy.unknown is not None and occupancy.unknown.any():
            count = int(occupancy.unknown.sum())
            yield f'map_unknown = "free": {count:,} unknown cells count as free. No clearance covers what they hide.'
        elif occupancy.unknown is not None:
            yield 'map_unknown = "free" is not used: the map has no unknown cells.'

    def files(self) -> dict[str, bytes]:
        return ros_files(self.occupancy, _STEM)

    @property
    def cells(self) -> OccupancyMap:
        return self.occupancy

    def solids(self) -> Solids:
        return Solids(table(SOLID, 1, radius=_BOUNDING_RADIUS), {0: self.occupancy.facets})

    def name_of(self, number: int) -> str:
        return "the map's walls"

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        where = "on a wall, in unknown space or off the map"
        opening = ', or open unknown space with map_unknown = "free"' if self.occupancy.blocks_unknown else ""
        return f"the robot is {where} there, by {depth:.3g} m: move the {noun} to free space{opening}"

    def extent(self) -> Balls:
        return Balls(in_space(self.occupancy.free_corners), np.zeros(4))

    @property
    def free_region(self) -> Region:
        occupancy = self.occupancy
        low, high = occupancy.free_extent
        size = (high - low + 1e-6) * occupancy.resolution
        return Region(occupancy.to_world(low[None])[0], size, occupancy.origin[2], occupancy.resolution)

    def cover(self, robot_radius: float) -> Balls:
        centers, radius = self.occupancy.cover(robot_radius)
        return Balls(centers, np.full(len(centers), radius))

    def cover_depth(self, robot_radius: float) -> float:
        return self.occupancy.cover_depth(robot_radius)

    @property
    def finest_detail(self) -> float:
        return self.occupancy.resolution / 4
