"""The concave meshes of a saved run. Their triangles are in a NumPy file, and the saved world lists their names."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.concave import ConcaveMesh

SUFFIX = ".npy"


def index_of(meshes: Sequence[ConcaveMesh]) -> list[str]:
    """Return an entry for each mesh: its number of triangles, a space, and its name."""
    return [f"{len(mesh.triangles)} {mesh.name}" for mesh in meshes]


def triangles_file(meshes: Sequence[ConcaveMesh]) -> bytes:
    """Return the content of a file with all the meshes' triangles (count, 3, 3), in order."""
    content = io.BytesIO()
    np.save(content, np.concatenate([mesh.triangles for mesh in meshes], dtype=float))
    return content.getvalue()


def read_saved_meshes(path: Path, index: Sequence[str]) -> list[ConcaveMesh]:
    """Return the meshes that `index` lists. The file is not opened if there are none."""
    if not index:
        return []
    entries = [entry.partition(" ") for entry in index]
    try:
        counts = [int(count) for count, _, _ in entries]
        triangles = np.array(np.lib.format.open_memmap(path, "r"), float)
        if triangles.shape != (sum(counts), 3, 3) or min(counts) < 1 or not np.isfinite(triangles).all():
            raise ValueError
    except (OSError, ValueError, TypeError, EOFError):
        raise InputError(
            f"its meshes are in {path.name}, which is missing or damaged: copy the run's whole folder"
        ) from None
    parts = np.split(triangles, np.cumsum(counts)[:-1])
    return [ConcaveMesh(name, part) for (_, _, name), part in zip(entries, parts, strict=True)]
