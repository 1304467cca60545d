"""Reading the fixed geoms of a user's MJCF file as obstacles."""

from collections.abc import Iterable
from pathlib import Path

import mujoco
import numpy as np
from scipy.spatial import ConvexHull

from mjnav.errors import InputError
from mjnav.formats.saved_meshes import SUFFIX, read_saved_meshes
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.slices import OutlineHeights
from mjnav.mjcf.model.convexes import geom_name, read_convexes, read_mesh_index, read_outline_heights, read_unchecked
from mjnav.mjcf.model.frames import (
    collides,
    label,
    mesh_vertices,
    name_of,
    refuse_invalid_numbers,
)
from mjnav.mjcf.model.opening import opened
from mjnav.support.messages import note
from mjnav.support.text import listed

_MIN_CONVEX_FILL = 0.99
"""A mesh that fills less than this fraction of its convex hull is reported as concave."""


def read_mjcf_world(
    path: Path, max_shapes: int
) -> tuple[list[Convex | ConcaveMesh], list[str], list[str], OutlineHeights | None]:
    """Return the fixed shapes that can collide, warnings, the names of the solids left out, and any outline heights."""
    with opened(path) as spec:
        if len(spec.geoms) > max_shapes:
            raise InputError(f"it has {len(spec.geoms):,} geoms, and the limit is {max_shapes:,}: remove some")
        spec.compiler.discardvisual = False
        model = spec.compile()
        refuse_invalid_numbers(model)
        solid = [geom for geom in range(model.ngeom) if collides(model, geom)]
        is_fixed = _fixed_bodies(model)[model.geom_bodyid]
        fixed = [geom for geom in solid if is_fixed[geom]]
        movable = [f'geom "{geom_name(model, geom)}"' for geom in solid if not is_fixed[geom]]
        solid_flexes = np.flatnonzero(model.flex_contype | model.flex_conaffinity).tolist()
        flexes = [f'flex "{name_of(model, "flex", flex) or flex}"' for flex in solid_flexes]
        warnings = _warnings(model, fixed, movable, flexes)
        shapes: list[Convex | ConcaveMesh] = [*read_convexes(model, fixed)]
        shapes += read_saved_meshes(path.with_suffix(SUFFIX), read_mesh_index(model))
        return shapes, warnings, [*movable, *flexes, *read_unchecked(model)], read_outline_heights(model)


def _fixed_bodies(model: mujoco.MjModel) -> np.ndarray:
    """Return whether each body is fixed to the world. A mocap body is, since only a program can move it."""
    is_fixed = model.body_jntnum == 0
    for body in range(1, model.nbody):
        is_fixed[body] &= is_fixed[model.body_parentid[body]]
    return is_fixed


def _warnings(model: mujoco.MjModel, fixed: list[int], movable: list[str], flexes: list[str]) -> list[str]:
    """Return one message for each kind of thing in a world file that is left out, or is not used as written."""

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
    return bool(volume < _MIN_CONVEX_FILL * ConvexHull(vertices).volume)
