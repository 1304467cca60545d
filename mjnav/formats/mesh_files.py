"""Reading a mesh file as triangles in metres, with trimesh."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.text import read_bytes

if TYPE_CHECKING:
    from PIL.Image import Image

_SUFFIXES = (".stl", ".dae", ".obj", ".ply", ".glb", ".gltf", ".off")
_FIRST_GRID = 256
"""The number of cells along a mesh's longest side with which `simplified` starts."""
_MAX_TEXTURE_SIDE = 1024
WHITE = (1.0, 1.0, 1.0, 1.0)

Color = tuple[float, ...]
"""Red, green, blue and opacity, each from 0 to 1."""


class TriangleMesh(NamedTuple):
    """The triangles of a mesh file that have one colour."""

    vertices: Array
    """(count, 3), in metres."""
    faces: Array
    """(count, 3): indices of vertices."""
    color: Color | None
    """None if the file gives these triangles no material."""


class TexturedMesh(NamedTuple):
    """Triangles that have one material, for pictures."""

    triangles: Array
    """(count, 3 corners, 3), in metres."""
    color: Color | None = None
    texture: bytes | None = None
    """The content of a PNG file."""
    uv: Array | None = None
    """(count, 3 corners, 2): the texture's coordinates, if there is a texture."""
    is_convex: bool = False
    """Whether the triangles are the whole surface of a convex solid."""


def read_textured_mesh(path: Path, default_texture: bytes | None = None) -> list[TexturedMesh]:
    """Return each part of a file with its texture, or else with `default_texture`, or else with its colour."""
    parts = []
    try:
        with _quiet_trimesh():
            for _, mesh, vertices in _instances(path, read_bytes(path), _texture_resolver(path), must_be_whole=False):
                texture = (_texture_of(mesh) or default_texture) if _has_texture_coordinates(mesh) else None
                if texture:
                    parts.append(TexturedMesh(vertices[mesh.faces], WHITE, texture, mesh.visual.uv[mesh.faces]))
                else:
                    parts.append(TexturedMesh(vertices[mesh.faces], _color_of(mesh)))
    except Exception:  # as in `read_pieces`
        parts = []
    if not parts or not all(np.abs(part.triangles).max() < 1e9 for part in parts):
        raise InputError(f"{path}: the mesh cannot be read: export it again")
    return parts


def _texture_resolver(path: Path) -> Any:
    """Return trimesh's finder of the files that a mesh names. Like Gazebo, it also looks in the model's textures."""
    from trimesh.resolvers import FilePathResolver

    class TextureResolver(FilePathResolver):
        def get(self, name: str) -> bytes:
            relative = Path(name.strip().replace("\\", "/"))
            for folder in (relative.parent, Path(), Path("../materials/textures")):
                if (path.parent / folder / relative.name).is_file():
                    return (path.parent / folder / relative.name).read_bytes()
            raise FileNotFoundError(name)

    return TextureResolver(str(path))


def _has_texture_coordinates(mesh: Any) -> bool:
    uv = getattr(mesh.visual, "uv", None)
    return uv is not None and bool(np.isfinite(uv).all())


def _texture_of(mesh: Any) -> bytes | None:
    """Return a trimesh's texture as the content of a PNG file, if it has one."""
    material = getattr(mesh.visual, "material", None)
    image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    if image is None or _has_placeholder_material(mesh):
        return None
    return png_of(image)


def _has_placeholder_material(mesh: Any) -> bool:
    """Return whether a trimesh has the grey image that trimesh gives to texture coordinates with no material."""
    image = getattr(mesh.visual.material, "image", None)
    return image is not None and image.format is None and image.size == (2, 2)


def png_of(image: "Image", size: tuple[int, int] | None = None) -> bytes:
    """Return a texture as the content of an opaque PNG file. Without a `size`, only a large image is resized."""
    image = image.convert("RGB")
    if size:
        image = image.resize(size)
    else:
        image.thumbnail((_MAX_TEXTURE_SIDE, _MAX_TEXTURE_SIDE))
    content = io.BytesIO()
    image.save(content, "PNG", compress_level=1)
    return content.getvalue()


def read_mesh(path: Path, *, must_be_whole: bool) -> list[TriangleMesh]:
    """Return a file's triangles, grouped by colour, with its node transforms and its unit of length applied.

    COLLADA's `up_axis` is ignored, as RViz ignores it. Unless `must_be_whole`, a damaged part of a file is skipped.
    """
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: mjnav reads meshes in {', '.join(_SUFFIXES)} files: convert it")
    pieces = read_pieces(path, read_bytes(path), must_be_whole=must_be_whole).values()
    colors = dict.fromkeys(piece.color for piece in pieces)
    return [joined([piece for piece in pieces if piece.color == color]) for color in colors]


def read_pieces(path: Path, content: bytes, *, must_be_whole: bool) -> dict[str, TriangleMesh]:
    """Return each instance of a mesh in a file's `content`, by the name that trimesh gives to its node."""
    try:
        with _quiet_trimesh():
            pieces = dict(_pieces(path, content, must_be_whole))
    except Exception as error:  # trimesh and pycollada raise errors of many types on a damaged file
        raise InputError(f"{path}: the mesh cannot be read ({str(error).strip():.100}): export it again") from None
    if not pieces:
        raise InputError(f"{path}: the mesh has no triangles: export it again")
    for piece in pieces.values():
        has_valid_faces = piece.faces.min() >= 0 and piece.faces.max() < len(piece.vertices)
        if not (has_valid_faces and np.isfinite(piece.vertices).all()):
            raise InputError(f"{path}: a vertex of the mesh is missing or not finite: export it again")
    return pieces


def _pieces(path: Path, content: bytes, must_be_whole: bool) -> Iterator[tuple[str, TriangleMesh]]:
    import trimesh  # slow to import

    resolver = trimesh.resolvers.FilePathResolver(str(path))  # for the files beside it, such as glTF's buffers
    for node, mesh, vertices in _instances(path, content, resolver, must_be_whole):
        yield node, TriangleMesh(vertices, np.asarray(mesh.faces), _color_of(mesh))


def _instances(path: Path, content: bytes, resolver: Any, must_be_whole: bool) -> Iterator[tuple[str, Any, Array]]:
    """Yield the name, the trimesh and the placed vertices (m) of each instance of a mesh in a file."""
    import trimesh

    scene = trimesh.load_scene(
        io.BytesIO(content),
        file_type=path.suffix.lower().removeprefix("."),
        resolver=resolver,
        process=False,
        ignore_broken=not must_be_whole,
        split_objects=True,
    )
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        mesh = scene.geometry[name]
        if not isinstance(mesh, trimesh.Trimesh) or not len(mesh.faces):
            continue
        metres_per_unit = trimesh.units.unit_conversion(mesh.units, "meters") if mesh.units else 1.0
        vertices = (np.asarray(mesh.vertices) @ transform[:3, :3].T + transform[:3, 3]) * metres_per_unit
        yield node, mesh, vertices


def _color_of(mesh: Any) -> Color | None:
    """Return the colour of a trimesh's material, if it has one."""
    material = getattr(mesh.visual, "material", None)
    if material is None:
        return None
    red, green, blue = (round(int(value) / 255, 3) for value in material.main_color[:3])
    return red, green, blue, 1.0


@contextmanager
def _quiet_trimesh() -> Iterator[None]:
    """Suppress trimesh's warnings and log, which are about textures and optional libraries."""
    logger = logging.getLogger("trimesh")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # which the loggers of its modules inherit
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)


def joined(meshes: list[TriangleMesh]) -> TriangleMesh:
    """Return several meshes as one, with the colour of the first."""
    offsets = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    faces = [mesh.faces + offset for mesh, offset in zip(meshes, offsets, strict=True)]
    return TriangleMesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(faces), meshes[0].color)


def simplified(mesh: TriangleMesh, max_faces: int) -> TriangleMesh:
    """Return a mesh for pictures, with at most `max_faces` triangles. Vertices in one cell of a grid are merged."""
    if len(mesh.faces) <= max_faces:
        return mesh
    cell_size = float(np.ptp(mesh.vertices, axis=0).max()) / _FIRST_GRID or 1.0
    while True:
        cells = ((mesh.vertices - mesh.vertices.min(axis=0)) / cell_size).astype(np.int64)
        _, cluster = np.unique(np.ravel_multi_index(tuple(cells.T), (_FIRST_GRID + 1,) * 3), return_inverse=True)
        faces = cluster[mesh.faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        if len(faces) <= max_faces:
            break
        cell_size *= 1.25
    sums = np.column_stack([np.bincount(cluster, weights=coordinate) for coordinate in mesh.vertices.T])
    return TriangleMesh(sums / np.bincount(cluster)[:, None], faces, mesh.color)
