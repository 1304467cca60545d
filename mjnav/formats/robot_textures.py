"""A robot's textures, for pictures only. They are kept in a file beside its MJCF, so they cannot affect a run."""

import io
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.mesh_files import Color
from mjnav.jit import Array

TEXTURES_SUFFIX = ".textures.npz"
"""Replaces `.xml` in the name of a saved vehicle."""
_MAX_TRIANGLES = 200_000
"""Textured meshes are not simplified, and are saved with every run."""


class Skin(NamedTuple):
    """A surface with one material, which is drawn in place of some of a robot's geoms."""

    geoms: list[int]
    """The indices of those geoms among the robot's. The surface is fixed to the first."""
    color: Color | None
    """Multiplies the texture. None stands for the geom's own colour."""
    texture: bytes | None
    """The content of a PNG file."""
    triangles: Array | None = None
    """(count, 3 corners, 3), in metres, in the frame of the geom's mesh as written. None keeps the geom's shape."""
    uv: Array | None = None
    """(count, 3 corners, 2). Without texture coordinates, MuJoCo projects the texture onto the shape."""
    is_cube: bool = False
    """Whether the texture is a cube map: one square for all six sides, or a column of six."""
    repeat: Sequence[float] = (1.0, 1.0)
    is_uniform: bool = False
    """With `repeat`, MJCF's `texuniform` and `texrepeat`."""


def pack_skins(skins: Sequence[Skin], geom_count: int, problems: Sequence[str] = ()) -> bytes:
    """Return the content of a robot's file of textures, which is empty if there is nothing to keep.

    `problems` say why textures are left out. They are kept until a picture is made.
    """
    if sum(len(skin.triangles) for skin in skins if skin.triangles is not None) > _MAX_TRIANGLES:
        skins, problems = [], [f"its textured meshes have more than {_MAX_TRIANGLES:,} triangles"]
    if not (skins or problems):
        return b""
    images = list(dict.fromkeys(skin.texture for skin in skins if skin.texture))
    arrays: dict[str, Array] = {f"image{number}": np.frombuffer(png, np.uint8) for number, png in enumerate(images)}
    entries = []
    for number, skin in enumerate(skins):
        entry = skin._asdict() | {"texture": images.index(skin.texture) if skin.texture else None}
        for name in ("triangles", "uv"):
            values = entry.pop(name)
            if values is not None:
                arrays[f"{name}{number}"] = np.asarray(values, np.float32)
        entries.append(entry)
    index = json.dumps({"geom_count": geom_count, "skins": entries, "problems": list(dict.fromkeys(problems))})
    content = io.BytesIO()
    np.savez(content, index=index, **arrays)  # type: ignore[arg-type]
    return content.getvalue()


def unpack_skins(content: bytes, geom_count: int) -> tuple[list[Skin], list[str]]:
    """Return the skins and the problems that `pack_skins` was given. Raise `InputError` if they cannot be used."""
    try:
        with np.load(io.BytesIO(content)) as saved:
            arrays = dict(saved)
        index = json.loads(str(arrays["index"]))
        skins = []
        for number, entry in enumerate(index["skins"]):
            if entry["texture"] is not None:
                entry["texture"] = arrays[f"image{entry['texture']}"].tobytes()
            skins.append(Skin(**entry, triangles=arrays.get(f"triangles{number}"), uv=arrays.get(f"uv{number}")))
        saved_count, problems = index["geom_count"], index["problems"]
    except Exception:  # NumPy and zipfile raise errors of many types on a damaged file
        raise InputError(f"its saved {TEXTURES_SUFFIX} file is damaged") from None
    if saved_count != geom_count:
        raise InputError(f"its saved {TEXTURES_SUFFIX} file belongs to another model")
    return skins, problems
