"""Converting a MuJoCo model's fixed geoms to convex shapes, and back."""

from collections.abc import Iterable, Sequence
from typing import cast
from xml.etree.ElementTree import Element

import mujoco
from scipy.spatial import QhullError

from mjnav.errors import InputError
from mjnav.geometry.convex import IDENTITY_QUATERNION, Convex, GeomKind
from mjnav.geometry.slices import OutlineHeights
from mjnav.mjcf.model.elements import add, section_or_new, to_text
from mjnav.mjcf.model.frames import (
    geom_frame,
    label,
    mesh_vertices,
    name_of,
    rotation,
    texts_of,
)
from mjnav.support.problems import refuse

_SIZE_COUNTS = {"plane": 0, "sphere": 1, "capsule": 2, "cylinder": 2, "box": 3, "ellipsoid": 3}
"""How many of a geom's three size parameters each primitive uses."""
_UNCHECKED = "mjnav:unchecked"
"""Starts the name of each `<text>` that names a solid which the original world had and a saved copy lacks."""
_MESH = "mjnav:mesh"
"""Starts the name of each `<text>` that holds a concave mesh's number of triangles and its name."""
_OUTLINE_HEIGHTS = "mjnav:outline_heights"
"""The name of the `<text>` that holds a world's `OutlineHeights`."""


def read_convexes(model: mujoco.MjModel, geoms: Iterable[int], prefix: str = "") -> list[Convex]:
    """Convert these geoms to convex shapes in the world frame, with `prefix` removed from their names."""
    shapes = []
    problems = []
    for geom in geoms:
        kind = _geom_kind(model, geom)
        name = geom_name(model, geom).removeprefix(prefix)
        frame = geom_frame(model, geom)
        if kind in _SIZE_COUNTS:
            pose = tuple(frame.position.tolist()), tuple(frame.quaternion.tolist())
            size = tuple(model.geom_size[geom, : _SIZE_COUNTS[kind]].tolist())
            shapes.append(Convex(name, cast(GeomKind, kind), *pose, size))
        elif kind == "mesh":
            points = mesh_vertices(model, model.geom_dataid[geom]) @ rotation(frame.quaternion).T + frame.position
            try:
                shapes.append(Convex.hull(name, points))
            except QhullError:
                problems.append(f"{label(model, 'geom', geom)}: its mesh is flat: give it some thickness")
        else:
            problems.append(
                f"{label(model, 'geom', geom)}: mjnav cannot measure clearance to this {kind}. "
                'Replace it, or make it a decoration with contype="0" conaffinity="0"'
            )
    refuse(problems)
    return shapes


def _geom_kind(model: mujoco.MjModel, geom: int) -> str:
    return str(mujoco.mjtGeom(model.geom_type[geom]).name.removeprefix("mjGEOM_").lower())


def geom_name(model: mujoco.MjModel, geom: int) -> str:
    """Return a geom's own name, or else one made from its type, its number and its body."""
    own_name = name_of(model, "geom", geom)
    if own_name:
        return own_name
    name = f"{_geom_kind(model, geom)} {geom}"
    body = model.geom_bodyid[geom]
    body_name = name_of(model, "body", body) if body else ""
    return f"{name} of {body_name}" if body_name else name


def add_convexes(shapes: Sequence[Convex], parent: Element, assets: Element, prefix: str = "", **style: str) -> None:
    """Add a geom for each shape. Numbers are written in full, so that the shapes are read back exactly."""
    for shape in shapes:
        name = prefix + shape.name
        extent: dict[str, object] = {"size": shape.size or (0, 0, 1)}  # a plane's size only affects how it is drawn
        if shape.kind == "mesh":
            add(assets, "mesh", name=name, vertex=shape.vertices, inertia="shell")
            extent = {"mesh": name}
        quaternion = None if shape.quaternion == IDENTITY_QUATERNION else shape.quaternion
        add(parent, "geom", name=name, **style, type=shape.kind, **extent, pos=shape.position, quat=quaternion)


def add_unchecked(names: Sequence[str], root: Element) -> None:
    """Record the names of solids that were left out, so that a run of the saved file still reports them."""
    for number, name in enumerate(names):
        add(section_or_new(root, "custom"), "text", name=f"{_UNCHECKED}{number}", data=name)


def read_unchecked(model: mujoco.MjModel) -> list[str]:
    """Return the names that `add_unchecked` recorded."""
    return [content for name, content in texts_of(model).items() if _UNCHECKED in name]


def add_outline_heights(heights: OutlineHeights | None, root: Element) -> None:
    """Record that the world's shapes are outlines, which are valid only for these heights."""
    if heights:
        add(section_or_new(root, "custom"), "text", name=_OUTLINE_HEIGHTS, data=f"{heights.robot} {heights.lidar}")


def read_outline_heights(model: mujoco.MjModel) -> OutlineHeights | None:
    """Return the heights that `add_outline_heights` recorded, if any."""
    for name, content in texts_of(model).items():
        if name.endswith(_OUTLINE_HEIGHTS):
            try:
                robot, lidar = map(float, content.split())
            except ValueError:
                raise InputError(f'text "{name}": write two heights in metres, not {content!r}') from None
            return OutlineHeights(robot, lidar)
    return None


def read_mesh_index(model: mujoco.MjModel) -> list[str]:
    """Return the entries that `world_file_xml` recorded for the concave meshes that are saved beside a world."""
    return [content for name, content in texts_of(model).items() if name.startswith(_MESH)]


def world_file_xml(
    shapes: Sequence[Convex],
    unchecked: Sequence[str] = (),
    mesh_index: Sequence[str] = (),
    heights: OutlineHeights | None = None,
) -> str:
    """Return the MJCF of a world that has only these shapes. MJCF has no concave meshes, so they are only listed."""
    root = Element("mujoco", model="world")
    add_convexes(shapes, add(root, "worldbody"), add(root, "asset"))
    add_unchecked(unchecked, root)
    add_outline_heights(heights, root)
    for number, entry in enumerate(mesh_index):
        add(section_or_new(root, "custom"), "text", name=f"{_MESH}{number}", data=entry)
    return to_text(root)
