"""Reading a world file, which is a user's MJCF model or a Gazebo world, into shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from mjnav.errors import InputError
from mjnav.formats.gazebo import GazeboOptions, is_sdformat, read_gazebo_world
from mjnav.formats.gazebo_visuals import GazeboOrigin
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.slices import OutlineHeights
from mjnav.support.file_kinds import GAZEBO, MJCF, expecting
from mjnav.support.messages import prefixed, text_of
from mjnav.support.problems import errors_in
from mjnav.support.text import counted, read_text

MAX_SHAPES = 20_000
MAX_VERTICES = 200_000
"""The limit on the vertices of all the meshes' convex hulls together."""
ORIGIN_SUFFIX = ".origin.json"
"""A saved world has a file with this suffix beside it, if it was read from a Gazebo world."""
_LARGEST_SIZE = 1e6
"""The limit on a shape's size (m)."""
_LONGEST_NAME = 200


@dataclass(frozen=True)
class WorldFileContents:
    """The contents of a world file."""

    shapes: tuple[Convex, ...] = field(repr=False)
    """The fixed convex shapes that can collide."""
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """Warnings about the parts of the file that are not used as written."""
    unchecked: tuple[str, ...] = field(default=(), repr=False)
    """The names of the solids that are missing from `shapes`, such as bodies that can move."""
    meshes: tuple[ConcaveMesh, ...] = field(default=(), repr=False)
    """A Gazebo world's meshes. An MJCF mesh counts as its convex hull, and is among `shapes`."""
    outline_heights: OutlineHeights | None = field(default=None, repr=False, compare=False)
    """If the shapes are the outlines in an exported 2D scene, the heights for which they were made."""
    origin: GazeboOrigin | None = field(default=None, repr=False, compare=False)
    """The Gazebo world that the shapes came from. Only pictures use it, for its visuals."""

    @classmethod
    def of(
        cls,
        shapes: Sequence[Convex | ConcaveMesh],
        notes: Sequence[str] = (),
        unchecked: Sequence[str] = (),
        outline_heights: OutlineHeights | None = None,
    ) -> Self:
        """Build the contents, giving the shapes printable and distinct names, as MJCF requires."""
        named: dict[str, Convex | ConcaveMesh] = {}
        for number, shape in enumerate(shapes):
            kind = shape.kind if isinstance(shape, Convex) else "mesh"
            name = _printable(shape.name) or f"{kind} {number}"
            size = max(shape.size, default=0) if isinstance(shape, Convex) else abs(shape.bounds).max()
            if not size <= _LARGEST_SIZE:
                raise InputError(f'geom "{name}": its size is over {_LARGEST_SIZE:,.0f} m: make it smaller')
            while name in named:
                name += f" {number}"
            named[name] = replace(shape, name=name)
        convexes = tuple(shape for shape in named.values() if isinstance(shape, Convex))
        meshes = tuple(shape for shape in named.values() if isinstance(shape, ConcaveMesh))
        return cls(convexes, tuple(notes), tuple(map(_printable, unchecked)), meshes, outline_heights)

    def __str__(self) -> str:
        shapes = counted(len(self.shapes) + len(self.meshes), "shape")
        triangles = sum(len(mesh.triangles) for mesh in self.meshes)
        return f"{shapes}, {counted(triangles, 'triangle')}" if triangles else shapes


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name[:_LONGEST_NAME])


def read_world_file(path: Path, options: GazeboOptions | None = None) -> WorldFileContents:
    """Read an MJCF file or a Gazebo world. The format is recognised from the content, or else from the suffix."""
    shapes: Sequence[Convex | ConcaveMesh]
    heights = None
    options = options or GazeboOptions()
    with expecting(path, "an MJCF file or a Gazebo world", MJCF, GAZEBO):
        text = read_text(path)
        if is_sdformat(text) or path.suffix.lower() in GAZEBO.suffixes.split():
            with errors_in(path):
                shapes, notes, unchecked = read_gazebo_world(path, text, MAX_SHAPES, options)
            origin: GazeboOrigin | None = GazeboOrigin(path.absolute(), options)
        else:
            from mjnav.formats.mjcf_worlds import read_mjcf_world  # MuJoCo is slow to import

            shapes, notes, unchecked, heights = read_mjcf_world(path, MAX_SHAPES)
            origin = GazeboOrigin.read(path.with_suffix(ORIGIN_SUFFIX))
    if not (shapes or unchecked or heights):
        reasons = " ".join(map(text_of, notes))
        raise InputError(f"{path}: it has no fixed shape that can collide: add one. {reasons}".strip())
    vertices = sum(len(shape.vertices) for shape in shapes if isinstance(shape, Convex))
    if vertices > MAX_VERTICES:
        raise InputError(f"{path}: its hulls have {vertices:,} corners, and the limit is {MAX_VERTICES:,}: simplify")
    with errors_in(path):
        contents = WorldFileContents.of(shapes, [prefixed(path.name, note) for note in notes], unchecked, heights)
    return replace(contents, origin=origin)
