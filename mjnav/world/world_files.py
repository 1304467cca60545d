"""An MJCF or Gazebo world as a source of obstacles. The control law sees its convex shapes exactly."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema
from scipy.spatial import QhullError

from mjnav.errors import InputError
from mjnav.formats.gazebo import GazeboOptions
from mjnav.formats.gazebo_resources import checked_ignore_missing
from mjnav.formats.world_files import WorldFileContents, read_world_file
from mjnav.geometry.convex import Convex
from mjnav.support.messages import note
from mjnav.support.schema import Section
from mjnav.support.text import file_named_by, listed
from mjnav.world.floor import Floor, find_floor
from mjnav.world.source import Source

_SAVED_AS = "scenario.world.xml"


class WorldFileKeys(Section):
    """The scenario's key for a world file."""

    world_file: Annotated[WorldFileContents, PlainValidator(lambda read: read), WithJsonSchema({})] | None = None

    @property
    def trip_ends(self) -> tuple[tuple[float, ...], ...]:
        """The start and the goal of every robot."""
        robots = self.robots  # type: ignore[attr-defined]
        return tuple(point for robot in robots for point in (robot.start, robot.goal))

    @property
    def robot_height(self) -> float:
        """An upper bound on how far any robot extends above the floor (m)."""
        heights = []
        for robot in self.robots:  # type: ignore[attr-defined]
            if robot.vehicle:
                model = robot.vehicle.model
                heights.append(model.height + model.bounding_radius)
            else:
                heights.append(2 * robot.radius)
        return float(max(heights))


@dataclass(frozen=True)
class WorldFile(Source):
    """The fixed shapes of a world file. In 2D each counts by its outline from above, except for the floor."""

    key = "world_file"
    noun = "world file"
    is_in_theorem = True
    why_not_separated = "A world file's shapes may touch each other, and their flat sides can stop a robot"
    file_keys = ("world_file",)
    content_type = WorldFileContents
    side_files = (_SAVED_AS,)

    contents: WorldFileContents
    floor: Floor | None
    """None in 3D, where the floor is an obstacle like any other."""

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        given = document.get("world_file")
        ignore_missing = checked_ignore_missing(document.pop("ignore_missing", ()))
        if isinstance(given, str | Path):
            options = GazeboOptions(document.get("model_paths", ()), ignore_missing, _starts_in(document))
            document["world_file"] = read_world_file(file_named_by("world_file", given), options)
        elif not isinstance(given, WorldFileContents | None):
            raise ValueError(f"world_file: write the path of an MJCF file or of a Gazebo world, not {given!r}")
        elif ignore_missing:
            return ["ignore_missing is not used: it applies only while a Gazebo world_file is read."]
        return []

    @classmethod
    def of(cls, keys: WorldFileKeys) -> Self | None:
        if not keys.world_file:
            return None
        if len(keys.trip_ends[0]) == 3:
            return cls(keys.world_file, floor=None)
        return cls(keys.world_file, _floor_of(keys.world_file, keys.trip_ends, keys.robot_height))

    @classmethod
    def warnings(cls, keys: WorldFileKeys) -> Iterator[str]:
        source = cls.of(keys)
        if not source:
            return
        yield from source.contents.notes
        floor = source.floor or Floor()
        if floor.platforms:
            yield (
                f"world_file: the start and the goal are on {listed(floor.platforms)}, which is taken as the floor. "
                "Check that the path stays on it: its edges are not obstacles."
            )
        if floor.out_of_reach:
            names = listed(floor.out_of_reach)
            yield note(f"world_file: in 2D, high ceilings and shapes under the floor are left out: {names}.")
        if floor.unchecked:
            yield (
                f"world_file: in 2D a horizontal plane above the floor is not checked for collision: "
                f"{listed(floor.unchecked)}. "
                "Remove it, make it a box, or give 3 coordinates."
            )

    def files(self) -> dict[str, bytes]:
        from mjnav.mjcf.model.convexes import world_file_xml  # MuJoCo is slow to import

        return {_SAVED_AS: world_file_xml(self.contents.shapes, self.contents.unchecked).encode()}

    @property
    def convexes(self) -> tuple[Convex, ...]:
        if self.floor is None:
            return self.contents.shapes
        return _outlines(self.contents, self.floor)

    def unchecked(self, until: float) -> tuple[str, ...]:
        planes = self.floor.unchecked if self.floor else ()
        return (*self.contents.unchecked, *(f'geom "{name}"' for name in planes))

    def name_of(self, number: int) -> str:
        return f'geom "{self.convexes[number].name}"'

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        reason = super().why_blocked(number, depth, noun)
        if self.floor is None:
            return reason
        return f"{reason} (in 2D every shape but the floor is an obstacle, however low or high it is)"

    @property
    def finest_detail(self) -> float:
        return float(min((np.ptp(shape.bounds, axis=0).max() / 4 for shape in self.convexes), default=0.1))


def _starts_in(document: dict[str, Any]) -> list[tuple[float, float]]:
    """Return the x and y of each robot's start, from keys that are not yet validated."""
    robots = document.get("robots")
    starts = []
    for robot in robots if isinstance(robots, list | tuple) else ():
        start: Any = robot.get("start") if isinstance(robot, dict) else getattr(robot, "start", None)
        with suppress(TypeError, ValueError, LookupError, OverflowError):  # Validation reports a malformed start.
            starts.append((float(start[0]), float(start[1])))
    return starts


@functools.lru_cache(maxsize=8)
def _floor_of(contents: WorldFileContents, trip_ends: tuple[tuple[float, ...], ...], robot_height: float) -> Floor:
    return find_floor(contents.shapes, trip_ends, robot_height)


@functools.lru_cache(maxsize=8)
def _outlines(contents: WorldFileContents, floor: Floor) -> tuple[Convex, ...]:
    """Return the obstacles of a 2D run: the outline from above of each shape that is not in `floor`."""
    left_out = floor.names
    return tuple(_outline(shape) for shape in contents.shapes if shape.name not in left_out)


def _outline(shape: Convex) -> Convex:
    if shape.kind == "plane" and abs(shape.axes[2, 2]) > 1e-6:
        raise InputError(
            f'world_file: geom "{shape.name}" is a sloping plane, whose outline from above covers everything: '
            "make it level or upright, or give 3 coordinates"
        )
    try:
        return shape.from_above()
    except QhullError:
        raise InputError(f'world_file: geom "{shape.name}" is too thin to have an outline: thicken it') from None
