"""Converting a MuJoCo model's fixed geoms to convex shapes, and back."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from mjnav.errors import InputError
from mjnav.geometry.convex import UNTURNED, Convex, Kind
from mjnav.mjcf.model.elements import add, section_or_new, to_text
from mjnav.mjcf.model.frames import (
    collides,
    geom_frame,
    label,
    mesh_vertices,
    name_of,
    refuse_wild_numbers,
    rotation,
    texts_of,
)
from mjnav.mjcf.model.opening import opened
from mjnav.support.messages import note
from mjnav.support.text import listed

_SIZE_COUNTS = {"plane": 0, "sphere": 1, "capsule": 2, "cylinder": 2, "box": 3, "ellipsoid": 3}
"""How many of a geom's three size parameters each primitive uses."""
_LEAST_CONVEX_FILL = 0.99
"""A mesh that fills less than this fraction of its convex hull is reported as concave."""
_UNCHECKED = "mjnav:unchecked"
"""Starts the name of each `<text>` that names a solid which the original world had and a saved copy lacks."""


def read_world_file(path: Path, most_shapes: int) -> tuple[list[Convex], list[str], list[str]]:
    """Return the fixed shapes that can collide, warnings, and the names of the solids that are left out."""
    with opened(path) as spec:
        if len(spec.geoms) > most_shapes:
            raise InputError(f"it has {len(spec.geoms):,} geoms, and the limit is {most_shapes:,}: remove some")
        spec.compiler.discardvisual = False
        model = spec.compile()
        refuse_wild_numbers(model)
        solid = [geom for geom in range(model.ngeom) if collides(model, geom)]
        is_fixed = _fixed_bodies(model)[model.geom_bodyid]
        fixed = [geom for geom in solid if is_fixed[geom]]
        movable = [f'geom "{_geom_name(model, geom)}"' for geom in solid if not is_fixed[geom]]
        solid_flexes = np.flatnonzero(model.flex_contype | model.flex_conaffinity)
        flexes = [f'flex "{name_of(model, "flex", flex) or flex}"' for flex in solid_flexes]
        warnings = _warnings(model, fixed, movable, flexes)
        return read_convexes(model, fixed), warnings, [*movable, *flexes, *read_unchecked(model)]


def _fixed_bodies(model: mujoco.MjModel) -> np.ndarray:
    """For each body, whether it is fixed to the world. A mocap body counts, since only a program can move it."""
    is_fixed = model.body_jntnum == 0
    for body in range(1, model.nbody):
        is_fixed[body] &= is_fixed[model.body_parentid[body]]
    return is_fixed


def read_convexes(model: mujoco.MjModel, geoms: Iterable[int], prefix: str = "") -> list[Convex]:
    """Convert these geoms to convex shapes in the world frame, with `prefix` removed from their names."""
    shapes = []
    problems = []
    for geom in geoms:
        kind = _geom_kind(model, geom)
        name = _geom_name(model, geom).removeprefix(prefix)
        frame = geom_frame(model, geom)
        if kind in _SIZE_COUNTS:
            pose = tuple(frame.position.tolist()), tuple(frame.quaternion.tolist())
            size = tuple(model.geom_size[geom, : _SIZE_COUNTS[kind]].tolist())
            shapes.append(Convex(name, cast(Kind, kind), *pose, size))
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
    if problems:
        raise InputError("\n".join(problems))
    return shapes


def _geom_kind(model: mujoco.MjModel, geom: int) -> str:
    return str(mujoco.mjtGeom(model.geom_type[geom]).name.removeprefix("mjGEOM_").lower())


def _geom_name(model: mujoco.MjModel, geom: int) -> str:
    """A geom's own name, or else one made from its type, its number and its body."""
    own_name = name_of(model, "geom", geom)
    if own_name:
        return own_name
    name = f"{_geom_kind(model, geom)} {geom}"
    body = model.geom_bodyid[geom]
    body_name = name_of(model, "body", body) if body else ""
    return f"{name} of {body_name}" if body_name else name


def _warnings(model: mujoco.MjModel, fixed: list[int], movable: list[str], flexes: list[str]) -> list[str]:
    """One message for each kind of thing in a world file that is left out, or is not used as written."""

    def labels(geoms: Iterable[int]) -> list[str]:
        return [label(model, "geom", geom) for geom in geoms]

    root_bodies = model.body_rootid[model.geom_bodyid]
    mocap = labels(geom for geom in fixed if model.body_mocapid[root_bodies[geom]] >= 0)
    concave = labels(geom for geom in fixed if _is_concave(model, geom))
    with_margin = labels(geom for geom in fixed if model.geom_margin[geom])
    decorations = labels(geom for geom in range(model.ngeom) if not collides(model, geom))
    messages = {
        "movable solids are not checked for collision: {}. Remove a body's joints to have it checked.": movable,
        "flexes are not checked for collision: {}. Replace a flex with geoms to have it checked.": flexes,
        note("mocap bodies stay where the file puts them: {}."): mocap,
        note("as in MuJoCo's collisions, a concave mesh counts as its convex hull: {}."): concave,
        note("clearance is measured to a geom's surface, so its margin is not used: {}."): with_margin,
        "geoms that collide with nothing are not obstacles: {}.": decorations,
    }
    warnings = [message.format(listed(names)) for message, names in messages.items() if names]
    if np.any(model.opt.gravity != mujoco.MjOption().gravity) or model.opt.density or model.opt.viscosity:
        warnings.append(note("its gravity and fluid are not used: the scenario sets the gravity and the drag."))
    return warnings


def _is_concave(model: mujoco.MjModel, geom: int) -> bool:
    if model.geom_type[geom] != mujoco.mjtGeom.mjGEOM_MESH:
        return False
    mesh = model.geom_dataid[geom]
    vertices = mesh_vertices(model, mesh)
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
    volume = abs(np.linalg.det(vertices[faces]).sum()) / 6
    return bool(volume < _LEAST_CONVEX_FILL * ConvexHull(vertices).volume)


def add_convexes(shapes: Sequence[Convex], parent: Element, assets: Element, prefix: str = "", **style: str) -> None:
    """Add a geom for each shape. Numbers are written in full, so that the shapes are read back exactly."""
    for shape in shapes:
        name = prefix + shape.name
        extent: dict[str, object] = {"size": shape.size or (0, 0, 1)}  # a plane's size only affects how it is drawn
        if shape.kind == "mesh":
            add(assets, "mesh", name=name, vertex=shape.vertices, inertia="shell")
            extent = {"mesh": name}
        quaternion = None if shape.quaternion == UNTURNED else shape.quaternion
        add(parent, "geom", name=name, **style, type=shape.kind, **extent, pos=shape.position, quat=quaternion)


def add_unchecked(names: Sequence[str], root: Element) -> None:
    """Record the names of solids that were left out, so that a run of the saved file still reports them."""
    for number, name in enumerate(names):
        add(section_or_new(root, "custom"), "text", name=f"{_UNCHECKED}{number}", data=name)


def read_unchecked(model: mujoco.MjModel) -> list[str]:
    """The names that `add_unchecked` recorded."""
    return [content for name, content in texts_of(model).items() if _UNCHECKED in name]


def world_file_xml(shapes: Sequence[Convex], unchecked: Sequence[str] = ()) -> str:
    """The MJCF of a world that has only these shapes."""
    root = Element("mujoco", model="world")
    add_convexes(shapes, add(root, "worldbody"), add(root, "asset"))
    add_unchecked(unchecked, root)
    return to_text(root)
