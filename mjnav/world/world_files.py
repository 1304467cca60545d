"""An MJCF or Gazebo world as a source of obstacles. The control law sees its convex shapes exactly."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from mjnav.errors import InputError
from mjnav.formats import saved_meshes
from mjnav.formats.gazebo import GazeboOptions
from mjnav.formats.gazebo_resources import checked_ignore_missing
from mjnav.formats.world_files import ORIGIN_SUFFIX, WorldFileContents, read_world_file
from mjnav.geometry.convex import Convex
from mjnav.geometry.slices import HeightBand, OutlineHeights
from mjnav.support.messages import note
from mjnav.support.schema import Section
from mjnav.support.text import file_named_by, listed
from mjnav.world.floor import Floor, find_floor, headroom_for_sphere
from mjnav.world.mesh_floor import LOW_FLOOR
from mjnav.world.pieces import Trips, enclosing_mesh, planar_pieces, spatial_pieces, whole_name
from mjnav.world.source import Source

_SAVED_AS = "scenario.world.xml"
_MESHES_SAVED_AS = f"scenario.world{saved_meshes.SUFFIX}"
ORIGIN_SAVED_AS = f"scenario.world{ORIGIN_SUFFIX}"
_SAME_HEIGHT = 1e-4
"""A height may change by this much when a scene is exported and read back (m)."""
_DOOR_HEIGHT = 2.2
_LEAST_OVERHANG_BAND = 0.5
"""Overhangs are drawn up to a door's lintel, and at least this far above the robot, but not up to the ceiling (m)."""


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
        """How far the tallest robot extends above the floor (m). It is infinite if a sphere's height is not given."""
        robots = self.robots  # type: ignore[attr-defined]
        return float(max(_height_of(robot) or math.inf for robot in robots))

    @property
    def headroom(self) -> float:
        """How far above the floor a ceiling is out of every robot's reach (m)."""
        robots = self.robots  # type: ignore[attr-defined]
        return float(max(_height_of(robot) or headroom_for_sphere(robot.radius) for robot in robots))

    @property
    def lidar_height(self) -> float | None:
        """How far above the floor the lidar scans (m), or None if its beams meet every obstacle."""
        return None


def _height_of(robot: Any) -> float | None:
    return float(robot.vehicle.model.overall_height) if robot.vehicle else robot.height


@dataclass(frozen=True)
class WorldFile(Source):
    """The fixed shapes of a world file. In 2D the obstacles are what lies between the floor and the robots' top."""

    key = "world_file"
    noun = "world file"
    is_in_theorem = True
    why_not_separated = "A world file's shapes may touch each other, and their flat sides can stop a robot"
    file_keys = ("world_file",)
    content_type = WorldFileContents
    side_files = (_SAVED_AS, _MESHES_SAVED_AS, ORIGIN_SAVED_AS)

    contents: WorldFileContents
    floor: Floor | None
    """The shapes that form the floor. It is None in 3D, where the floor is an obstacle like any other."""
    trips: Trips = ()
    """Each robot's start and goal, if there are meshes. They tell a room from the inside of a solid."""
    robot_height: float = math.inf
    lidar_height: float | None = None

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
        ends = keys.trip_ends
        trips = tuple(zip(ends[::2], ends[1::2], strict=True)) if keys.world_file.meshes else ()
        if len(ends[0]) == 3:
            return cls(keys.world_file, None, trips)
        _refuse_other_heights(keys)
        floor = _floor_of(keys.world_file, ends, keys.headroom)
        return cls(keys.world_file, floor, trips, keys.robot_height, keys.lidar_height)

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
        if floor.mesh and not floor.platforms:
            taken = f'world_file: the floor is the face of "{floor.mesh}" at z = {round(floor.level, 3) + 0.0:g} m.'
            is_raised = floor.level > LOW_FLOOR
            yield f"{taken} Check that the path stays on it: its edges are not obstacles." if is_raised else note(taken)
        if source.floor and source.contents.meshes and source.robot_height == math.inf:
            yield note(f"world_file: {source.height_hint}.")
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

        shapes, meshes = self.contents.shapes, self.contents.meshes
        index = saved_meshes.index_of(meshes)
        files = {
            _SAVED_AS: world_file_xml(shapes, self.contents.unchecked, index, self.contents.outline_heights).encode()
        }
        if meshes:
            files[_MESHES_SAVED_AS] = saved_meshes.triangles_file(meshes)
        if self.contents.origin:
            files[ORIGIN_SAVED_AS] = self.contents.origin.to_json().encode()
        return files

    @property
    def convexes(self) -> tuple[Convex, ...]:
        if self.floor is None:
            return spatial_pieces(self.contents, self.trips)
        return self._within(-math.inf, self.robot_height)

    @property
    def scanned_convexes(self) -> tuple[Convex, ...]:
        if self.lidar_height is None:
            return self.convexes
        return self._within(self.lidar_height, self.lidar_height)

    @property
    def overhangs(self) -> tuple[Convex, ...]:
        """The outlines of what the robots can pass under, in 2D."""
        if self.floor is None or self.robot_height == math.inf:
            return ()
        shapes = self._within(self.robot_height, max(_DOOR_HEIGHT, self.robot_height + _LEAST_OVERHANG_BAND))
        obstacles = set(self.convexes)
        return tuple(shape for shape in shapes if shape not in obstacles)

    @property
    def outline_heights(self) -> OutlineHeights | None:
        """The heights for which `convexes` and `scanned_convexes` are valid. None if no height matters."""
        if self.floor is None:
            return None
        top = self.floor.level + self.robot_height
        has_high_mesh = any(mesh.bounds[1, 2] > top for mesh in self.contents.meshes)
        if has_high_mesh or self.convexes != self._within(-math.inf, math.inf):
            return OutlineHeights(self.robot_height, self.lidar_height or 0.0)
        earlier = self.contents.outline_heights
        if not (earlier or self.convexes):
            return None
        return OutlineHeights(earlier.robot if earlier else math.inf, self.lidar_height or 0.0)

    def just_overhead(self, height: float) -> tuple[Convex, ...]:
        """Return the outlines of what lies between the robots' top and a greater height above the floor (m)."""
        return self._within(self.robot_height, height)

    def _within(self, low: float, high: float) -> tuple[Convex, ...]:
        """Return the outlines of what lies between two heights above the floor (m)."""
        assert self.floor
        band = HeightBand(self.floor.level + low, self.floor.level + high)
        return planar_pieces(self.contents, self.floor, band, self.trips)

    def unchecked(self, until: float) -> tuple[str, ...]:
        planes = self.floor.unchecked if self.floor else ()
        return (*self.contents.unchecked, *(f'geom "{name}"' for name in planes))

    def name_of(self, number: int) -> str:
        return f'geom "{whole_name(self.convexes[number])}"'

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        reason = super().why_blocked(number, depth, noun)
        return f"{reason} ({self.height_hint})" if self.height_hint else reason

    def why_enclosed(self, point: Sequence[float], noun: str) -> str:
        name = enclosing_mesh(self.contents, self.trips, point) if self.floor is None else ""
        return f'the robot is inside geom "{name}" there, which is a closed mesh: move the {noun} out' if name else ""

    @property
    def height_hint(self) -> str:
        if self.floor is None:
            return ""
        if self.robot_height == math.inf:
            return (
                "in 2D every shape but the floor is an obstacle, however low or high it is, "
                "unless the robot's height is known: for a sphere, set robots.height"
            )
        return (
            f"in 2D whatever lies between the floor and the robot's top, {self.robot_height:.3g} m up, is an obstacle"
        )

    @property
    def finest_detail(self) -> float:
        return float(min((np.ptp(shape.bounds, axis=0).max() / 4 for shape in self.convexes), default=0.1))


def _refuse_other_heights(keys: WorldFileKeys) -> None:
    """Refuse a robot or a lidar for which the outlines of an exported scene were not made."""
    heights = keys.world_file.outline_heights if keys.world_file else None
    if heights is None:
        return
    remedy = "use the original world file, or the scenario.toml of a run in it"
    if not keys.robot_height <= heights.robot + _SAME_HEIGHT:
        height = "has no robots.height" if keys.robot_height == math.inf else f"is {keys.robot_height:.4g} m tall"
        raise InputError(
            f"world_file: an exported scene holds only what lies up to {heights.robot:.4g} m above the floor, "
            f"and this robot {height}: {remedy}"
        )
    if keys.lidar_height and not abs(keys.lidar_height - heights.lidar) <= _SAME_HEIGHT:
        raise InputError(
            f"lidar.height: an exported scene holds only outlines, and none for a height of {keys.lidar_height:g} m: "
            f"{remedy}"
        )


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
def _floor_of(contents: WorldFileContents, trip_ends: tuple[tuple[float, ...], ...], headroom: float) -> Floor:
    return find_floor(contents.shapes, contents.meshes, trip_ends, headroom)
