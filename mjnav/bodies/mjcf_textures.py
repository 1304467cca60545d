"""Reading the textures of a vehicle from its compiled MJCF, before they are dropped from the simulated model."""

import mujoco
import numpy as np
from PIL import Image

from mjnav.formats.mesh_files import png_of
from mjnav.formats.robot_textures import Skin, pack_skins
from mjnav.mjcf.model.frames import mesh_vertices, rotation
from mjnav.mjcf.model.subtrees import members

_COLOR_ROLES = [int(mujoco.mjtTextureRole.mjTEXROLE_RGB), int(mujoco.mjtTextureRole.mjTEXROLE_RGBA)]
_MAX_CUBE_SIDE = 256


def mjcf_textures(model: mujoco.MjModel, body: int) -> bytes:
    """Return the packed textures of the geoms under a body."""
    geoms = members(model, body)["geom"]
    images: dict[int, bytes] = {}
    skins = []
    for index, geom in enumerate(geoms):
        material = model.geom_matid[geom]
        texture = int(model.mat_texid[material, _COLOR_ROLES].max()) if material >= 0 else -1
        if texture < 0:
            continue
        is_cube = bool(model.tex_type[texture] != mujoco.mjtTexture.mjTEXTURE_2D)
        if texture not in images:
            images[texture] = _png_of_texture(model, texture, is_cube)
        repeat = model.mat_texrepeat[material].tolist()
        is_uniform = bool(model.mat_texuniform[material])
        skin = Skin([index], None, images[texture], is_cube=is_cube, repeat=repeat, is_uniform=is_uniform)
        if model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_MESH:
            skin = _with_mesh(skin, model, model.geom_dataid[geom])
        skins.append(skin)
    return pack_skins(skins, len(geoms))


def _png_of_texture(model: mujoco.MjModel, texture: int, is_cube: bool) -> bytes:
    height, width, channels = model.tex_height[texture], model.tex_width[texture], model.tex_nchannel[texture]
    pixels = model.tex_data[model.tex_adr[texture] :][: height * width * channels].reshape(height, width, channels)
    image = Image.fromarray(pixels[..., :3] if channels >= 3 else pixels[..., 0])
    if not is_cube:
        return png_of(image)
    side = min(int(width), _MAX_CUBE_SIDE)
    return png_of(image, (side, side * int(height // width)))


def _with_mesh(skin: Skin, model: mujoco.MjModel, mesh: int) -> Skin:
    """Return the skin with a mesh's triangles and texture coordinates, if the mesh has such coordinates."""
    if model.mesh_texcoordadr[mesh] < 0:
        return skin
    faces = model.mesh_faceadr[mesh] + np.arange(model.mesh_facenum[mesh])
    vertices = mesh_vertices(model, mesh) @ rotation(model.mesh_quat[mesh]).T + model.mesh_pos[mesh]
    uv = model.mesh_texcoord[model.mesh_texcoordadr[mesh] + model.mesh_facetexcoord[faces]]
    return skin._replace(triangles=vertices[model.mesh_face[faces]], uv=uv * [1, -1])  # MuJoCo's v runs downwards.
