"""The fixed obstacles that a scenario lists, directly or in a CSV file, as a source."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from mjnav.formats.obstacle_table import MAX_OBSTACLES, read_obstacles
from mjnav.geometry.shapes import Obstacle
from mjnav.support.schema import Section
from mjnav.support.text import file_named_by
from mjnav.world.source import Source


class ListedKeys(Section):
    """The scenario's list of obstacles."""

    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=MAX_OBSTACLES)] = ()

    @property
    def fixed_obstacles(self) -> dict[int, Obstacle]:
        """The obstacles that do not move, by their index in `obstacles`."""
        return {index: each for index, each in enumerate(self.obstacles) if not each.moves}


@dataclass(frozen=True)
class ListedObstacles(Source):
    """Fixed spheres, stars, polygons and ellipsoids."""

    key = "obstacles"
    noun = "list of obstacles"
    is_in_theorem = True
    file_keys = ("obstacles_file",)

    obstacles: tuple[Obstacle, ...]
    indices: tuple[int, ...]
    """Each obstacle's index in the scenario's `obstacles`."""

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        path = document.pop("obstacles_file", None)
        listed = document.get("obstacles", ())
        if not isinstance(path, str | Path | None):
            raise ValueError(f"obstacles_file: write the path of a CSV file, not {path!r}")
        if path is None or not isinstance(listed, list | tuple):
            return []
        spheres, notes = read_obstacles(file_named_by("obstacles_file", path))
        document["obstacles"] = [*listed, *spheres]
        return list(notes)

    @classmethod
    def of(cls, keys: ListedKeys) -> Self | None:
        fixed = keys.fixed_obstacles
        return cls(tuple(fixed.values()), tuple(fixed)) if fixed else None

    @property
    def shapes(self) -> tuple[Obstacle, ...]:
        return self.obstacles

    def name_of(self, number: int) -> str:
        return f"obstacle {self.indices[number]}"

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        index = self.indices[number]
        return f"the robot is inside obstacle {index} (obstacles.{index}) there, by {depth:.3g} m: move the {noun} out"
