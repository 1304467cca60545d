"""Reading the `<geometry>` of a Gazebo collision as shapes in the world frame. The defaults are SDFormat's."""

import itertools
import math
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from scipy.spatial import QhullError
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.formats.collision_meshes import Submesh, TooManyTrianglesError, read_submeshes
from mjnav.formats.gazebo_elements import Pose, numbers_in, read_flag, read_numbers
from mjnav.formats.gazebo_frames import SdfFrame
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex, GeomKind, quaternion_from_z_axis
from mjnav.jit import Array
from mjnav.support.text import listed

_DIMENSIONS: dict[str, dict[str, tuple[float, ...]]] = {
    "box": {"size": (1, 1, 1)},
    "sphere": {"radius": (1,)},
    "ellipsoid": {"radii": (1, 1, 1)},
    "cylinder": {"radius": (1,), "length": (1,)},
    "cone": {"radius": (1,), "length": (1,)},
    "capsule": {"radius": (0.5,), "length": (1,)},
    "plane": {},
}
"""For each primitive, the tags that give its size, and their defaults (m)."""
_FULL_LENGTHS = ("size", "length")
"""The tags that give a full length, where `Convex.size` needs half of it."""
_CONE_TOLERANCE = 2e-4
"""How far the pyramid that stands for a cone may protrude from it (m), unless that takes too many sides."""
_MAX_CONE_SIDES = 512
_ROUNDING_MARGIN = 6e-5 * np.array(list(itertools.product((-1, 1), repeat=3)))
"""The corners of a cube (m) that is larger than the rounding in `Convex.hull`."""
_MAX_POLYLINES = 1000
"""The limit on the polylines of one collision."""
_MAX_COORDINATE = 1e6
"""The limit on a vertex's distance from the origin, along each axis (m)."""


class ShapeReader:
    """Reads the collisions of one world. Each mesh file is read once, and all the triangles count towards one limit."""

    def __init__(self, max_triangles: int) -> None:
        self._max_triangles = max_triangles
        self._triangles_read = 0
        self._triangles_placed = 0
        self._files: dict[Path, list[Submesh] | InputError] = {}

    def read(self, name: str, collision: SdfFrame, pose: Pose) -> list[Convex | ConcaveMesh]:
        """Return the shape of a collision at this pose, unless its mesh is missing. If it has several, all count."""
        element = collision.element
        if element.find("geometry") is None:
            raise InputError(f'<collision name="{collision.name}"> has no <geometry>: add one, or remove it')
        shapes: list[Convex | ConcaveMesh] = []
        for shape in element.iterfind("geometry/*"):
            if shape.tag == "mesh":
                path = collision.file.meshes[shape]
                shapes += [self._read_mesh(name, shape, path, pose)] if path else []
            elif shape.tag not in ("empty", "polyline"):
                shapes.append(_read_primitive(name, shape, pose))
        polylines = element.findall("geometry/polyline")
        if polylines:
            shapes.append(self._placed(name, _extruded(polylines), pose))
        return shapes

    def _read_mesh(self, name: str, mesh: Element, path: Path, pose: Pose) -> Convex | ConcaveMesh:
        scale = read_numbers(mesh, "scale", (1, 1, 1))
        if np.abs(scale).min() < 1e-9:
            raise InputError("<scale>: give three numbers other than 0")
        placed = self._placed(name, _chosen_triangles(mesh, path, self._submeshes(path)) * scale, pose)
        if mesh.get("optimization", "").strip() == "convex_hull":
            return _enclosing_hull(name, placed.triangles.reshape(-1, 3))
        return placed

    def _submeshes(self, path: Path) -> list[Submesh]:
        key = path.resolve()
        if key not in self._files:
            try:
                submeshes = self._files[key] = read_submeshes(path, self._max_triangles - self._triangles_read)
                self._triangles_read += sum(len(submesh.triangles) for submesh in submeshes)
            except InputError as error:
                self._files[key] = error
        contents = self._files[key]
        if isinstance(contents, InputError):
            raise contents
        return contents

    def _placed(self, name: str, triangles: Array, pose: Pose) -> ConcaveMesh:
        self._triangles_placed += len(triangles)
        if self._triangles_placed > self._max_triangles:
            raise TooManyTrianglesError(name)
        corners = pose.apply(triangles.reshape(-1, 3))
        if not np.abs(corners).max() <= _MAX_COORDINATE:
            raise InputError(f"its triangles reach over {_MAX_COORDINATE:,.0f} m from the origin: check their scale")
        return ConcaveMesh(name, corners.reshape(-1, 3, 3))


def _chosen_triangles(mesh: Element, path: Path, submeshes: list[Submesh]) -> Array:
    """Return the triangles of a `<mesh>`'s `<submesh>`, or of its whole file if it names none."""
    name = mesh.findtext("submesh/name", "").strip()
    if name in ("", "__default__"):
        return np.concatenate([submesh.triangles for submesh in submeshes])
    parts = [submesh.triangles for submesh in submeshes if submesh.name == name]
    if not parts:
        names = listed(list(dict.fromkeys(f'"{submesh.name}"' for submesh in submeshes)))
        raise InputError(f'{path}: it has no submesh "{name:.200}": choose from {names}, or remove the <submesh>')
    if read_flag(mesh.findtext("submesh/center"), "<center>"):
        parts = [part - (part.min(axis=(0, 1)) + part.max(axis=(0, 1))) / 2 for part in parts]
    return np.concatenate(parts)


def _read_primitive(name: str, shape: Element, pose: Pose) -> Convex:
    kind = shape.tag
    if kind not in _DIMENSIONS:
        raise InputError(f"its <{kind}> is not read: replace it with a mesh or with primitive shapes")
    dimensions = _DIMENSIONS[kind]
    has_other_content = shape.attrib or (shape.text or "").strip() or any(each.tag not in dimensions for each in shape)
    size: list[float] = []
    for tag, default in dimensions.items():
        if shape.find(tag) is None and has_other_content:  # The default size would hide a misspelt tag.
            raise InputError(f"its <{kind}> has no <{tag}>: add it")
        values = read_numbers(shape, tag, default)
        size += (values / 2 if tag in _FULL_LENGTHS else values).tolist()
    if min(size, default=1) < 1e-9:
        raise InputError(f"its <{kind}> has no volume: give it a positive size")
    if kind == "cone":
        return _enclosing_hull(name, pose.apply(_pyramid_around_cone(*size)))
    if kind == "plane":
        normal = read_numbers(shape, "normal", (0, 0, 1))
        if np.linalg.norm(normal) < 1e-9:
            raise InputError("<normal>: it is zero: give a direction")
        pose = pose.place(Pose(np.zeros(3), Rotation.from_quat(quaternion_from_z_axis(normal), scalar_first=True)))
    position = pose.position + 0.0  # which turns -0.0 into 0.0
    quaternion = pose.rotation.as_quat(scalar_first=True) + 0.0
    return Convex(name, cast(GeomKind, kind), tuple(position.tolist()), tuple(quaternion.tolist()), tuple(size))


def _pyramid_around_cone(radius: float, half_length: float) -> Array:
    """Return the corners of a pyramid that contains a cone. The apex is on +z, and the origin is halfway up."""
    sides = math.ceil(math.pi * math.sqrt(radius / (2 * _CONE_TOLERANCE)))
    sides = min(max(sides, 8), _MAX_CONE_SIDES)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    rim = radius / math.cos(math.pi / sides) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([np.insert(rim, 2, -half_length, axis=1), [0, 0, half_length]])


def _enclosing_hull(name: str, points: Array) -> Convex:
    """Return a convex hull that contains the points (count, 3), although its corners are rounded."""
    if not np.abs(points).max() <= _MAX_COORDINATE:
        raise InputError(f"it reaches over {_MAX_COORDINATE:,.0f} m from the origin: check its size and its pose")
    try:
        return Convex.hull(name, (np.unique(points, axis=0)[:, None] + _ROUNDING_MARGIN).reshape(-1, 3))
    except QhullError:
        raise InputError("it is too thin to have a convex hull: thicken it") from None


def _extruded(polylines: list[Element]) -> Array:
    """Return the triangles of closed outlines, extruded up from z = 0. An outline inside another is a hole."""
    if len(polylines) > _MAX_POLYLINES:
        raise InputError(f"it has {len(polylines):,} polylines, and the limit is {_MAX_POLYLINES:,}: split it")
    height = max(read_numbers(polyline, "height", (1,))[0] for polyline in polylines)
    outlines = [np.array([numbers_in(point, (0, 0)) for point in each.iterfind("point")]) for each in polylines]
    if height < 1e-9 or min(map(len, outlines)) < 3:
        raise InputError("its <polyline> has no volume: give it three points or more, and a positive height")

    triangles = []
    for outline in outlines:
        low, high = (np.insert(outline, 2, z, axis=1) for z in (0, height))
        next_low, next_high = np.roll(low, -1, axis=0), np.roll(high, -1, axis=0)
        triangles += [np.stack([low, next_low, next_high], axis=1), np.stack([low, next_high, high], axis=1)]
    cap = _cap_triangles(outlines)
    return np.concatenate([*triangles, *(np.insert(cap, 2, z, axis=2) for z in (0, height))])


def _cap_triangles(outlines: list[Array]) -> Array:
    """Return the triangles (count, 3, 2) that fill the outlines, except for their holes."""
    try:
        areas = shapely.make_valid(
            [shapely.Polygon(each) for each in outlines], method="structure", keep_collapsed=False
        )
        solid = shapely.Polygon()
        for area in sorted(areas, key=lambda area: -area.area):
            is_hole = solid.contains_properly(area)
            solid = solid.difference(area) if is_hole else solid.union(area)
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(solid))
    except shapely.errors.GEOSException:
        raise InputError("its <polyline> cannot be filled: make sure that it does not cross itself") from None
    return shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
