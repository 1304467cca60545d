"""A model's fixed geoms as convex shapes, and back."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from mjnav.errors import InputError
from mjnav.geometry.convex import UNTURNED, Convex, Kind
from mjnav.mjcf.model.elements import add, to_text
from mjnav.mjcf.model.frames import collides, geom_frame, label, mesh_vertices, name_of, refuse_wild_numbers, rotation
from mjnav.mjcf.model.opening import opened
from mjnav.support.text import counted, listed

_SIZES = {"plane": 0, "sphere": 1, "capsule": 2, "cylinder": 2, "box": 3, "ellipsoid": 3}
"""How many of a geom's three it uses."""
_BESIDES_SHAPES = {"actuator": "nactuator", "tendon": "ntendon", "flex": "nflex", "sensor": "nsensor", "site": "nsite"}
_BESIDES_SHAPES |= {"camera": "ncam", "light": "nlight", "keyframe": "nkey"}
_HOLLOW = 0.99
"""A mesh that fills less than this of its hull is said to be concave."""


def read_world_file(path: Path, most_shapes: int) -> tuple[list[Convex], list[str]]:
    """Its fixed shapes that can collide, and notes on all else."""
    with opened(path) as spec:
        if len(spec.geoms) > most_shapes:
            raise InputError(f"it has {len(spec.geoms):,} geoms, and the limit is {most_shapes:,}: remove some")
        spec.compiler.discardvisual = False
        model = spec.compile()
        refuse_wild_numbers(model)
        solid = [geom for geom in range(model.ngeom) if collides(model, geom)]
        is_fixed = _fixed_bodies(model)[model.geom_bodyid]
        fixed = [geom for geom in solid if is_fixed[geom]]
        return read_convexes(model, fixed), _notes(model, fixed, [geom for geom in solid if not is_fixed[geom]])


def _fixed_bodies(model: mujoco.MjModel) -> np.ndarray:
    """A mocap body counts, since only a program moves it."""
    is_fixed = model.body_jntnum == 0
    for body in range(1, model.nbody):
        is_fixed[body] &= is_fixed[model.body_parentid[body]]
    return is_fixed


def read_convexes(model: mujoco.MjModel, geoms: Iterable[int], prefix: str = "") -> list[Convex]:
    """`prefix` is taken off their names."""
    shapes = []
    problems = []
    for geom in geoms:
        kind = mujoco.mjtGeom(model.geom_type[geom]).name.removeprefix("mjGEOM_").lower()
        name = name_of(model, "geom", geom).removeprefix(prefix) or _name_for(model, geom, kind)
        frame = geom_frame(model, geom)
        if kind in _SIZES:
            pose = tuple(frame.position.tolist()), tuple(frame.quaternion.tolist())
            shapes.append(Convex(name, cast(Kind, kind), *pose, tuple(model.geom_size[geom, : _SIZES[kind]].tolist())))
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


def _name_for(model: mujoco.MjModel, geom: int, kind: str) -> str:
    body = model.geom_bodyid[geom]
    owner = name_of(model, "body", body) if body else ""
    return f"{kind} {geom} of {owner}" if owner else f"{kind} {geom}"


def _notes(model: mujoco.MjModel, fixed: list[int], moving: list[int]) -> list[str]:
    def named(geoms: Iterable[int]) -> str:
        return listed([label(model, "geom", geom) for geom in geoms])

    notes = []
    if moving:
        notes.append(f"what can move is left out, and the robot passes through it unreported: {named(moving)}.")
    if mocap := [geom for geom in fixed if model.body_mocapid[model.body_rootid[model.geom_bodyid[geom]]] >= 0]:
        notes.append(f"mocap bodies stay where the file puts them: {named(mocap)}.")
    if concave := [geom for geom in fixed if _is_concave(model, geom)]:
        notes.append(f"as in MuJoCo's collisions, a concave mesh counts as its convex hull: {named(concave)}.")
    if padded := [geom for geom in fixed if model.geom_margin[geom]]:
        notes.append(f"clearance is to a surface, so the margin is not used: {named(padded)}.")
    others = [counted(count, noun) for noun, field in _BESIDES_SHAPES.items() if (count := getattr(model, field))]
    if decorations := [geom for geom in range(model.ngeom) if not collides(model, geom)]:
        others.append(f"geoms that collide with nothing ({named(decorations)})")
    if np.any(model.opt.gravity != mujoco.MjOption().gravity) or model.opt.density or model.opt.viscosity:
        others.append("its gravity and fluid")
    return [*notes, f"not used: {', '.join(others)}."] if others else notes


def _is_concave(model: mujoco.MjModel, geom: int) -> bool:
    if model.geom_type[geom] != mujoco.mjtGeom.mjGEOM_MESH:
        return False
    mesh = model.geom_dataid[geom]
    vertices = mesh_vertices(model, mesh)
    faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
    return bool(abs(np.linalg.det(vertices[faces]).sum()) / 6 < _HOLLOW * ConvexHull(vertices).volume)


def add_convexes(shapes: Sequence[Convex], parent: Element, assets: Element, prefix: str = "", **style: str) -> None:
    """With every digit, so that they are read back as they are."""
    for shape in shapes:
        name = prefix + shape.name
        extent: dict[str, object] = {"size": shape.size or (0, 0, 1)}  # that of a plane is only how it is drawn
        if shape.kind == "mesh":
            add(assets, "mesh", name=name, vertex=shape.vertices, inertia="shell")
            extent = {"mesh": name}
        turn = None if shape.quaternion == UNTURNED else shape.quaternion
        add(parent, "geom", name=name, **style, type=shape.kind, **extent, pos=shape.position, quat=turn)


def world_file_xml(shapes: Sequence[Convex]) -> str:
    root = Element("mujoco", model="world")
    add_convexes(shapes, add(root, "worldbody"), add(root, "asset"))
    return to_text(root)
