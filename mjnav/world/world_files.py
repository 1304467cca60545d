"""Somebody's MJCF or Gazebo world as a source of obstacles: convex shapes, which the law sees as they are."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema
from scipy.spatial import QhullError

from mjnav.errors import InputError
from mjnav.formats.gazebo import is_sdformat, read_gazebo_world
from mjnav.geometry.convex import Convex
from mjnav.support.file_kinds import GAZEBO, MJCF, expecting
from mjnav.support.schema import Section
from mjnav.support.text import counted, file_named_by, listed, read_text
from mjnav.world.source import Source

MOST_SHAPES = 20_000
MOST_VERTICES = 200_000
"""Of all the meshes' hulls together."""
_LARGEST_SIZE = 1e6
_SAVED_AS = "scenario.world.xml"
_FLUSH = 1e-3
"""A shape that rises no more than this above the floor is a part of it."""
_SLAB = 10
"""A floor is at least this many times as wide as it is thick."""


@dataclass(frozen=True)
class Surroundings:
    """What a world file holds."""

    shapes: tuple[Convex, ...] = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @classmethod
    def of(cls, shapes: Sequence[Convex], notes: Sequence[str] = ()) -> Self:
        """The shapes get names that are printable and distinct, as MJCF wants them."""
        named: dict[str, Convex] = {}
        for number, shape in enumerate(shapes):
            name = "".join(each if each.isprintable() else " " for each in shape.name[:200]) or f"{shape.kind} {number}"
            if max(shape.size, default=0) > _LARGEST_SIZE:
                raise InputError(f'geom "{name}": its size is over {_LARGEST_SIZE:,.0f} m: make it smaller')
            while name in named:
                name += f" {number}"
            named[name] = replace(shape, name=name)
        return cls(tuple(named.values()), tuple(notes))

    def __str__(self) -> str:
        return counted(len(self.shapes), "shape")


class WorldFileKeys(Section):
    world_file: Annotated[Surroundings, PlainValidator(lambda read: read), WithJsonSchema({})] | None = None

    @property
    def dimension(self) -> int:
        raise NotImplementedError


@dataclass(frozen=True)
class WorldFile(Source):
    key = "world_file"
    noun = "world file"
    is_in_theorem = True
    touching = "A world file's shapes may touch, and have flat sides"
    file_keys = ("world_file",)
    carried = Surroundings
    side_files = (_SAVED_AS,)

    surroundings: Surroundings
    dimension: int

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        given = document.get("world_file")
        if isinstance(given, str | Path):
            document["world_file"] = read_surroundings(file_named_by("world_file", given))
        elif not isinstance(given, Surroundings | None):
            raise ValueError(f"world_file: write the path of an MJCF file or of a Gazebo world, not {given!r}")
        return []

    @classmethod
    def of(cls, keys: WorldFileKeys) -> Self | None:
        return cls(keys.world_file, keys.dimension) if keys.world_file else None

    @classmethod
    def warnings(cls, keys: WorldFileKeys) -> Iterator[str]:
        if not (source := cls.of(keys)):
            return
        yield from source.surroundings.notes
        obstacles = {shape.name for shape in source.convexes}
        if floors := [shape.name for shape in source.surroundings.shapes if shape.name not in obstacles]:
            yield f"world_file: in 2D a floor or a level plane is no obstacle: {listed(floors)}."

    def files(self) -> dict[str, bytes]:
        from mjnav.mjcf.model.convexes import world_file_xml  # MuJoCo is slow to import

        return {_SAVED_AS: world_file_xml(self.surroundings.shapes).encode()}

    @property
    def convexes(self) -> tuple[Convex, ...]:
        return self.surroundings.shapes if self.dimension == 3 else _from_above(self.surroundings)

    def name_of(self, number: int) -> str:
        return f'geom "{self.convexes[number].name}"'

    @property
    def finest_detail(self) -> float:
        return float(min((np.ptp(shape.bounds, axis=0).max() / 4 for shape in self.convexes), default=0.1))


def read_surroundings(path: Path) -> Surroundings:
    with expecting(path, "an MJCF file or a Gazebo world", MJCF, GAZEBO):
        text = read_text(path)
        if is_sdformat(text) or path.suffix.lower() in GAZEBO.suffixes.split():
            try:
                shapes, notes = read_gazebo_world(text, MOST_SHAPES)
            except InputError as error:
                raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None
        else:
            from mjnav.mjcf.model.convexes import read_world_file

            shapes, notes = read_world_file(path, MOST_SHAPES)
    if not shapes:
        raise InputError(f"{path}: it has no fixed shape that can collide: add one. {' '.join(notes)}".strip())
    if (vertices := sum(len(shape.vertices) for shape in shapes)) > MOST_VERTICES:
        raise InputError(f"{path}: its hulls have {vertices:,} corners, and the limit is {MOST_VERTICES:,}: simplify")
    try:
        return Surroundings.of(shapes, [f"{path.name}: {note}" for note in notes])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@functools.lru_cache(maxsize=8)
def _from_above(surroundings: Surroundings) -> tuple[Convex, ...]:
    floor = _floor_height(surroundings.shapes)
    outlines = []
    for shape in surroundings.shapes:
        if shape.kind == "plane" and not shape.is_level and abs(shape.axes[2, 2]) > 1e-6:
            raise InputError(
                f'world_file: geom "{shape.name}" is a sloping plane, whose outline from above covers everything: '
                "make it level or upright, or give 3 coordinates"
            )
        if shape.is_level if shape.kind == "plane" else shape.bounds[1, 2] <= floor + _FLUSH:
            continue
        try:
            outlines.append(shape.from_above())
        except QhullError:
            raise InputError(f'world_file: geom "{shape.name}" is too thin to have an outline: thicken it') from None
    return tuple(outlines)


def _floor_height(shapes: Sequence[Convex]) -> float:
    """That of a plane, or of a slab which has most of the other shapes standing over it."""
    heights = [shape.position[2] for shape in shapes if shape.kind == "plane" and shape.axes[2, 2] > 1 - 1e-12]
    finite = [shape for shape in shapes if shape.kind != "plane"]
    bounds = np.reshape([shape.bounds for shape in finite], (-1, 2, 3))
    middles = bounds.mean(axis=1)
    for low, high in bounds:
        if (high - low)[:2].min() >= _SLAB * (high - low)[2]:
            is_over = np.all((low <= middles)[:, :2] & (middles <= high)[:, :2], axis=1) & (middles[:, 2] > high[2])
            if 2 * is_over.sum() > len(finite) - 1:
                heights.append(high[2])
    return max(heights, default=-np.inf)
