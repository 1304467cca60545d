"""The geoms of a posed MuJoCo model as triangle meshes, grouped so that a browser has few objects to draw."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import mujoco
import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from mjnav.jit import Array

_GEOM = mujoco.mjtGeom
_SECTIONS = 40
"""The number of sides of a cylinder."""
_MAX_SMOOTH_SPHERES = 2_000
"""A batch of more spheres than this is drawn with fewer triangles."""


class GeomBatch(NamedTuple):
    """Geoms that are copies of one mesh, each with a pose, a scale and a colour of its own."""

    geoms: Array
    vertices: Array
    faces: Array
    is_smooth: bool

    def placement(self, model: mujoco.MjModel, data: mujoco.MjData) -> tuple[Array, Array, Array]:
        """Return the positions (geoms, 3), quaternions (geoms, 4) and scales (geoms, 3). A hidden geom has no size."""
        rotations = Rotation.from_matrix(data.geom_xmat[self.geoms].reshape(-1, 3, 3))
        size_columns = _SCALED_BY.get(model.geom_type[self.geoms[0]])
        scales = model.geom_size[self.geoms][:, size_columns] if size_columns else np.ones((len(self.geoms), 3))
        is_shown = model.geom_rgba[self.geoms, 3:] > 0
        parts = data.geom_xpos[self.geoms], rotations.as_quat(scalar_first=True), scales * is_shown
        positions, quaternions, scales = (part.astype(np.float32) for part in parts)
        return positions, quaternions, scales


_SCALED_BY = {
    int(_GEOM.mjGEOM_SPHERE): [0, 0, 0],
    int(_GEOM.mjGEOM_ELLIPSOID): [0, 1, 2],
    int(_GEOM.mjGEOM_CYLINDER): [0, 0, 1],
    int(_GEOM.mjGEOM_BOX): [0, 1, 2],
}
"""For each type of geom that is a stretched unit shape, the columns of `geom_size` that stretch x, y and z."""


class JoinedMesh(NamedTuple):
    """The fixed meshes of one colour and one texture, in the world frame."""

    vertices: Array
    faces: Array
    rgba: tuple[float, ...]
    texture: Array | None
    """(rows, columns, channels), in bytes."""
    uv: Array | None


def batches_of(model: mujoco.MjModel, geoms: Iterable[int]) -> list[GeomBatch]:
    """Group geoms by their shape. Translucent ones are kept apart, since they are drawn in another pass."""
    groups = defaultdict(list)
    for geom in geoms:
        is_translucent = 0 < model.geom_rgba[geom, 3] < 1
        groups[_shape_key(model, geom), is_translucent].append(geom)
    return [GeomBatch(np.array(group), *_shape_of(model, group)) for group in groups.values()]


def _shape_key(model: mujoco.MjModel, geom: int) -> tuple[int, bytes]:
    kind = int(model.geom_type[geom])
    if kind == _GEOM.mjGEOM_MESH:  # Each robot of a fleet has its own copy of a mesh.
        return kind, b"".join(part.tobytes() for part in _mesh_of(model, geom))
    return kind, b"" if kind in _SCALED_BY else model.geom_size[geom].tobytes()


def _shape_of(model: mujoco.MjModel, geoms: list[int]) -> tuple[Array, Array, bool]:
    """Return the vertices and faces that these geoms share, and whether the surface is smooth."""
    kind = int(model.geom_type[geoms[0]])
    if kind == _GEOM.mjGEOM_MESH:
        return *_mesh_of(model, geoms[0]), False
    if kind == _GEOM.mjGEOM_BOX:
        mesh = trimesh.creation.box((2, 2, 2))
    elif kind == _GEOM.mjGEOM_CYLINDER:
        mesh = trimesh.creation.cylinder(1, 2, _SECTIONS)
    elif kind == _GEOM.mjGEOM_CAPSULE:
        radius, half_length, _ = model.geom_size[geoms[0]]
        mesh = trimesh.creation.capsule(2, 1, count=(12, 16))
        heights = mesh.vertices[:, 2] - mesh.bounds[:, 2].mean()
        ends = np.outer(np.sign(heights), (0, 0, 1))
        caps = np.column_stack([mesh.vertices[:, :2], heights]) - ends
        return radius * caps + half_length * ends, mesh.faces, True
    else:
        mesh = trimesh.creation.icosphere(3 if len(geoms) <= _MAX_SMOOTH_SPHERES else 1)
    return mesh.vertices, mesh.faces, kind not in (_GEOM.mjGEOM_BOX, _GEOM.mjGEOM_CYLINDER)


def _mesh_of(model: mujoco.MjModel, geom: int) -> tuple[Array, Array]:
    """Return the vertices and faces of a mesh geom, in its own frame."""
    mesh = model.geom_dataid[geom]
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    return vertices, model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]


def joined_meshes(model: mujoco.MjModel, data: mujoco.MjData, geoms: Iterable[int]) -> list[JoinedMesh]:
    """Join mesh geoms by their colour and texture."""
    groups = defaultdict(list)
    for geom in geoms:
        texture = int(model.mat_texid[model.geom_matid[geom]].max()) if model.geom_matid[geom] >= 0 else -1
        groups[tuple(model.geom_rgba[geom].tolist()), texture].append(geom)
    joined = []
    for (rgba, texture), group in groups.items():
        all_vertices, all_faces = [], []
        count = 0
        for geom in group:
            vertices, faces = _mesh_of(model, geom)
            all_vertices.append(vertices @ data.geom_xmat[geom].reshape(3, 3).T + data.geom_xpos[geom])
            all_faces.append(faces + count)
            count += len(vertices)
        image = uv = None
        if texture >= 0:
            image = _image_of(model, texture)
            uv = np.vstack([_texture_coordinates(model, geom) for geom in group])
        joined.append(JoinedMesh(np.vstack(all_vertices), np.vstack(all_faces), rgba, image, uv))
    return joined


def _image_of(model: mujoco.MjModel, texture: int) -> Array:
    shape = model.tex_height[texture], model.tex_width[texture], model.tex_nchannel[texture]
    return model.tex_data[model.tex_adr[texture] :][: np.prod(shape)].reshape(shape)


def _texture_coordinates(model: mujoco.MjModel, geom: int) -> Array:
    """Return (vertices, 2), with v counted from the image's bottom. MuJoCo counts it from the top."""
    mesh = model.geom_dataid[geom]
    uv = model.mesh_texcoord[model.mesh_texcoordadr[mesh] :][: model.mesh_vertnum[mesh]]
    return np.column_stack([uv[:, 0], 1 - uv[:, 1]])
