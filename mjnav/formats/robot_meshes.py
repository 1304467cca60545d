"""Reading the meshes of a robot's description. A part that is lost would be missing from the robot's outline."""

from pathlib import Path

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.collision_meshes import CHECKED_SUFFIXES, TooManyTrianglesError, read_submeshes
from mjnav.formats.mesh_files import TriangleMesh, joined, read_mesh
from mjnav.jit import Array

_MAX_TRIANGLES = 10_000_000


def read_collision_mesh(path: Path) -> list[TriangleMesh]:
    """Return all the triangles of a file, or refuse it."""
    suffix = path.suffix.lower()
    if suffix not in CHECKED_SUFFIXES:
        return read_mesh(path, must_be_whole=True)
    whole = _read_whole(path)
    # The checked reading places COLLADA's nodes by Gazebo's rule, so it only shows that no part is lost.
    return read_mesh(path, must_be_whole=True) if suffix == ".dae" else [whole]


def read_visual_mesh(path: Path) -> list[TriangleMesh]:
    """Return a file's triangles by colour. An OBJ file that trimesh misreads is returned whole, with no colours."""
    pieces = read_mesh(path, must_be_whole=False)
    if path.suffix.lower() != ".obj":
        return pieces
    whole = _read_whole(path)
    return pieces if np.array_equal(_corners(joined(pieces)), _corners(whole)) else [whole]


def _read_whole(path: Path) -> TriangleMesh:
    try:
        submeshes = read_submeshes(path, _MAX_TRIANGLES)
    except TooManyTrianglesError:
        raise InputError(f"{path}: the mesh has over {_MAX_TRIANGLES:,} triangles: simplify it") from None
    vertices = np.vstack([submesh.triangles.reshape(-1, 3) for submesh in submeshes])
    return TriangleMesh(vertices, np.arange(len(vertices)).reshape(-1, 3), None)


def _corners(mesh: TriangleMesh) -> Array:
    """Return the distinct corners (count, 3) of a mesh's triangles, sorted."""
    return np.unique(mesh.vertices[np.unique(mesh.faces)], axis=0)
