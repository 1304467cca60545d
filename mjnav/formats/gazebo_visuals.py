"""Reading the visuals of a Gazebo world, for pictures only. Nothing here affects a run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from PIL import ImageColor

from mjnav.errors import InputError
from mjnav.formats.gazebo import MAX_TRIANGLES, GazeboOptions, read_links
from mjnav.formats.gazebo_elements import Pose, read_numbers, read_pose, reference_of
from mjnav.formats.gazebo_frames import SdfFrame
from mjnav.formats.gazebo_includes import uri_of
from mjnav.formats.gazebo_poses import world_poses
from mjnav.formats.gazebo_resources import ResourceSearch
from mjnav.formats.gazebo_shapes import ShapeReader
from mjnav.formats.mesh_files import Color, TexturedMesh, read_textured_mesh
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.polytopes import triangles_around
from mjnav.jit import Array
from mjnav.support.messages import note
from mjnav.support.text import listed, read_text

_MAX_SHAPES = 20_000
_ORIGIN = np.zeros(3)
_SAME_PLACE = 1e-3
"""A collision shape is taken to be unchanged if its bounds have moved less than this (m)."""


class GazeboOrigin(NamedTuple):
    """Where a Gazebo world was read from, and how. A saved run keeps this, since it has none of the visuals."""

    path: Path
    options: GazeboOptions

    def to_json(self) -> str:
        """Return the origin as JSON, with absolute paths."""
        folders = [str(folder.absolute()) for folder in self.options.model_paths]
        options = self.options._asdict() | {"model_paths": folders}
        return json.dumps({"path": str(self.path.absolute()), **options}, indent=2) + "\n"

    @classmethod
    def read(cls, file: Path) -> Self | None:
        """Return the origin in a JSON file, or None if the file is missing or damaged."""
        try:
            saved = json.loads(read_text(file))
            starts = [(float(x), float(y)) for x, y in saved["starts"]]
            options = GazeboOptions(
                list(map(Path, saved["model_paths"])), list(map(str, saved["ignore_missing"])), starts
            )
            return cls(Path(saved["path"]), options)
        except (InputError, ValueError, LookupError, TypeError):
            return None


def read_visuals(
    origin: GazeboOrigin, obstacles: Sequence[Convex | ConcaveMesh], max_triangles: int
) -> tuple[list[list[TexturedMesh]], set[int], list[str]]:
    """Return the parts of each visual, the indices of the `obstacles` that the visuals stand for, and messages.

    The robot's own model is left out. Raises `InputError` if the world no longer has exactly these obstacles.
    """
    search = ResourceSearch(origin.path, origin.options.model_paths)
    _, world, shapes, robots = read_links(origin.path, read_text(origin.path), search, _MAX_SHAPES, origin.options)
    in_file_order = [(link, shape) for link, of_link in shapes.items() for shape in of_link]
    owned = sorted(in_file_order, key=lambda pair: isinstance(pair[1], ConcaveMesh))  # as a run orders them
    if not _are_the_same([shape for _, shape in owned], obstacles):
        raise InputError(f"{origin.path} has changed since the run")

    reader = _VisualReader(search)
    poses = world_poses(world)
    visuals: list[list[TexturedMesh]] = []
    drawn = set()
    unreadable = []
    of_robots = {frame for robot in robots for frame in robot.descendants()}
    for link in (frame for frame in world.descendants() if frame.tag == "link" and frame not in of_robots):
        try:
            of_link = reader.read(link, poses[link])
        except InputError:
            unreadable.append(link.scope.label)
            continue
        if any(of_link):
            visuals += of_link
            drawn.add(link)
        if reader.triangle_count > max_triangles:
            raise InputError(f"its visual meshes have more than {max_triangles:,} triangles")
    notes = []
    if unreadable:
        names = listed(list(dict.fromkeys(unreadable)))
        notes.append(note(f"models whose visuals cannot be read are drawn with their collision shapes: {names}."))
    return visuals, {number for number, (link, _) in enumerate(owned) if link in drawn}, notes


def _are_the_same(first: Sequence[Convex | ConcaveMesh], second: Sequence[Convex | ConcaveMesh]) -> bool:
    if len(first) != len(second):
        return False
    return all(np.abs(one.bounds - other.bounds).max() < _SAME_PLACE for one, other in zip(first, second, strict=True))


class _VisualReader:
    """Reads the visuals of one world's links. Each mesh file is read once."""

    def __init__(self, search: ResourceSearch) -> None:
        self._search = search
        self._files: dict[Path, list[TexturedMesh]] = {}
        self.triangle_count = 0

    def read(self, link: SdfFrame, link_pose: Pose) -> list[list[TexturedMesh]]:
        """Return the parts of each of a link's visuals, in the world frame. Raises `InputError` if any is lost."""
        visuals = []
        for element in link.element.iterfind("visual"):
            if reference_of(element, "relative_to") not in ("", link.name):
                raise InputError("its pose is relative to another frame")
            if read_numbers(element, "transparency", (0,))[0] < 1:
                visual = SdfFrame("visual", element.get("name", ""), element, link.file, link)
                parts = self._parts(visual, link_pose.place(read_pose(element)))
                color = _material_color(visual)
                visuals.append([part if part.texture else part._replace(color=color or part.color) for part in parts])
                self.triangle_count += sum(len(part.triangles) for part in parts)
        return visuals

    def _parts(self, visual: SdfFrame, pose: Pose) -> list[TexturedMesh]:
        mesh = visual.element.find("geometry/mesh")
        if mesh is None:
            shapes = ShapeReader(MAX_TRIANGLES).read(visual.name, visual, pose)
            return [mesh_of_shape(shape) for shape in shapes if getattr(shape, "kind", "") != "plane"]
        path = self._search.find(uri_of(mesh), visual.file.path, is_model=False)
        if path is None or mesh.findtext("submesh/name", "").strip() not in ("", "__default__"):
            raise InputError("its mesh is missing, or only a part of the file")
        if path not in self._files:
            self._files[path] = read_textured_mesh(path)
        scale = read_numbers(mesh, "scale", (1, 1, 1))
        parts = []
        for part in self._files[path]:
            corners = pose.apply(part.triangles.reshape(-1, 3) * scale)
            parts.append(part._replace(triangles=corners.reshape(-1, 3, 3)))
        return parts


def mesh_of_shape(shape: Convex | ConcaveMesh, near: Array = _ORIGIN, reach: float = 0.0) -> TexturedMesh:
    """Return a shape's surface, with no colour. A plane becomes a block within `reach` (m) of the point `near`."""
    if isinstance(shape, ConcaveMesh):
        return TexturedMesh(shape.triangles)
    return TexturedMesh(triangles_around(shape.corners(near, reach)), is_convex=True)


def _material_color(visual: SdfFrame) -> Color | None:
    """Return the colour of a visual's `<material>`. Of Gazebo Classic's scripts, only plain colours are known."""
    try:
        for tag in ("diffuse", "ambient"):
            words = visual.element.findtext(f"material/{tag}", "").split()
            if len(words) >= 3:
                return (*(min(max(0.0, float(word)), 1.0) for word in words[:3]), 1.0)
        name = visual.element.findtext("material/script/name", "").strip().removeprefix("Gazebo/")
        return (*(value / 255 for value in ImageColor.getrgb(name)[:3]), 1.0)
    except ValueError:
        return None
