"""Reading a Gazebo collision mesh whole, as named submeshes in metres.

trimesh reads the triangles. It silently skips or misreads some valid content, and it does not keep the names that
Gazebo gives to submeshes. So each file is first rewritten in a plain form, without its materials, in which the name of
each part starts with its number and a hyphen. Like Gazebo, this turns no file's up axis to z.
"""

import json
import re
import struct
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.collada_scenes import flattened_collada
from mjnav.formats.mesh_files import read_pieces
from mjnav.jit import Array
from mjnav.support.problems import errors_in
from mjnav.support.text import read_bytes

_GLB_HEADER = struct.Struct("<4sIII4s")
"""A GLB file's magic word, version and length, and the length and the type of its first chunk."""
_GLTF_TRIANGLES, _GLTF_STRIP, _GLTF_FAN = 4, 5, 6
_HARMLESS_EXTENSIONS = ("KHR_materials", "KHR_texture", "EXT_texture", "KHR_lights")
_IDENTITY = np.eye(4)


class Submesh(NamedTuple):
    """A part of a mesh file, under the name that Gazebo gives it."""

    name: str
    triangles: Array
    """(count, 3 corners, 3), in metres."""


class TooManyTrianglesError(Exception):
    """The limit on a world's triangles is passed. The message names the file or the shape at which that happens."""


class _PlainFile(NamedTuple):
    content: bytes
    uses: list[list[tuple[str, Array]]]
    """For each numbered part, the name and the 4 x 4 transform of each place where it appears."""
    least_triangles: int
    """The fewest triangles that a complete reading gives."""


def read_submeshes(path: Path, max_triangles: int) -> list[Submesh]:
    """Return all the triangles of a DAE, STL, OBJ or glTF file, with its node transforms and its unit applied."""
    rewrite = _REWRITERS.get(path.suffix.lower())
    if rewrite is None:
        raise InputError(f"{path}: mjnav reads Gazebo's meshes in {', '.join(_REWRITERS)} files: convert it")
    with errors_in(path):
        try:
            plain = rewrite(read_bytes(path))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, struct.error):
            raise InputError("the mesh is damaged: export it again") from None
    if plain.least_triangles > max_triangles:
        raise TooManyTrianglesError(path)

    submeshes = []
    count = 0
    for label, piece in read_pieces(path, plain.content, must_be_whole=True).items():
        number = int(label.partition("-")[0]) if len(plain.uses) > 1 else 0
        count += len(piece.faces) * len(plain.uses[number])
        if count > max_triangles:
            raise TooManyTrianglesError(path)
        for name, transform in plain.uses[number]:
            with np.errstate(all="ignore"):
                vertices = piece.vertices @ transform[:3, :3].T + transform[:3, 3]
            if not np.abs(vertices).max() < 1e15:
                raise InputError(f"{path}: a vertex of the mesh is not finite, or is too far away: export it again")
            submeshes.append(Submesh(name, vertices[piece.faces]))
    if count < plain.least_triangles:
        raise InputError(f"{path}: only {count:,} of {plain.least_triangles:,} triangles can be read: export it again")
    return submeshes


def _plain_collada(content: bytes) -> _PlainFile:
    return _PlainFile(*flattened_collada(content))


def _plain_stl(content: bytes) -> _PlainFile:
    stated_count = int.from_bytes(content[80:84], "little")
    is_binary = len(content) == 84 + 50 * stated_count
    count = stated_count if is_binary else len(re.findall(rb"(?i)\bouter\s+loop\b", content))
    return _PlainFile(content, [[("", _IDENTITY)]], count)


def _plain_obj(content: bytes) -> _PlainFile:
    """Keep only vertices and faces, with absolute indices. Each object, group or material starts a new part."""
    lines = []
    names: list[str] = []
    name = ""
    is_new_part = True
    vertex_count = triangle_count = 0
    text = content.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\\\n", " ")
    for line in text.splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            x, y, z = map(float, words[:3])
            lines.append(f"v {x} {y} {z}")
            vertex_count += 1
        elif keyword == "f":
            if is_new_part:
                lines.append(f"o {len(names)}-part")
                names.append(name)
                is_new_part = False
            indices = [int(word.partition("/")[0]) for word in words]
            indices = [index + vertex_count + 1 if index < 0 else index for index in indices]
            if len(indices) < 3 or min(indices) < 1:
                raise ValueError(line)
            lines += [f"f {indices[0]} {second} {third}" for second, third in pairwise(indices[1:])]
            triangle_count += len(indices) - 2
        elif keyword in ("o", "g", "usemtl"):
            name = name if keyword == "usemtl" else " ".join(words)
            is_new_part = True
        elif keyword == "surf":
            raise InputError("it has a free-form surface, which is not read: export it as triangles")
    return _PlainFile("\n".join(lines).encode(), [[(name, _IDENTITY)] for name in names], triangle_count)


def _plain_gltf(content: bytes) -> _PlainFile:
    """Number the nodes of a glTF file's JSON, and refuse what trimesh would read as zeros or skip."""
    document = json.loads(content)
    for extension in document.get("extensionsRequired", ()):
        if not extension.startswith(_HARMLESS_EXTENSIONS):
            raise InputError(f"it needs the extension {extension:.60}: export it without compression or extensions")
    nodes = document.get("nodes", [])
    uses = [[(node.get("name", ""), _IDENTITY)] for node in nodes]
    for number, node in enumerate(nodes):
        node["name"] = f"{number}-part"
        node.pop("camera", None)  # trimesh drops the mesh of a node that has a camera
    for mesh in document.get("meshes", ()):
        mesh.pop("extras", None)  # which trimesh would take a unit from
    shown = [document["meshes"][node["mesh"]] for node in _nodes_in_scene(document) if "mesh" in node]
    count = sum(_gltf_triangle_count(document, primitive) for mesh in shown for primitive in mesh["primitives"])
    return _PlainFile(json.dumps(document).encode(), uses, count)


def _nodes_in_scene(document: dict[str, Any]) -> list[dict[str, Any]]:
    numbers = list(document["scenes"][document.get("scene", 0)]["nodes"])
    for number in numbers:  # which grows
        numbers += document["nodes"][number].get("children", [])
        if len(numbers) > len(document["nodes"]):
            break
    if len(set(numbers)) < len(numbers) or min(numbers) < 0:
        raise InputError("its nodes do not form a tree: export it again")
    return [document["nodes"][number] for number in numbers]


def _gltf_triangle_count(document: dict[str, Any], primitive: dict[str, Any]) -> int:
    mode = primitive.get("mode", _GLTF_TRIANGLES)
    positions = document["accessors"][primitive["attributes"]["POSITION"]]
    corners = document["accessors"][primitive["indices"]] if "indices" in primitive else positions
    is_plain = all("bufferView" in each and "sparse" not in each for each in (positions, corners))
    if mode == _GLTF_FAN or not is_plain:
        raise InputError("it has triangle fans, or sparse or compressed data: export it as plain triangles")
    counts = {_GLTF_TRIANGLES: corners["count"] // 3, _GLTF_STRIP: corners["count"] - 2}
    return int(counts.get(mode, 0))


def _plain_glb(content: bytes) -> _PlainFile:
    magic, version, _, json_length, chunk_type = _GLB_HEADER.unpack_from(content)
    json_end = _GLB_HEADER.size + json_length
    plain = _plain_gltf(content[_GLB_HEADER.size : json_end])
    text = plain.content + b" " * (-len(plain.content) % 4)
    length = len(content) - json_length + len(text)
    header = _GLB_HEADER.pack(magic, version, length, len(text), chunk_type)
    return plain._replace(content=header + text + content[json_end:])


_REWRITERS: dict[str, Callable[[bytes], _PlainFile]] = {
    ".dae": _plain_collada,
    ".stl": _plain_stl,
    ".obj": _plain_obj,
    ".gltf": _plain_gltf,
    ".glb": _plain_glb,
}
CHECKED_SUFFIXES = tuple(_REWRITERS)
"""The formats that `read_submeshes` reads."""
