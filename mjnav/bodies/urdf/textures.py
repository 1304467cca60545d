"""Reading the textures of a URDF file's visuals: those that its meshes name, and those of its `<material>`s."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from PIL import Image

from mjnav.bodies.model import VehicleModel
from mjnav.errors import InputError
from mjnav.formats.mesh_files import WHITE, png_of, read_textured_mesh
from mjnav.formats.robot_textures import Skin, pack_skins
from mjnav.formats.urdf_files import UrdfFile, scale_of
from mjnav.mjcf.model.subtrees import members
from mjnav.support.text import read_bytes

_SIGNS_OF_A_TEXTURE = re.compile(rb"<texture\s|\nvt\s|baseColorTexture")
"""In COLLADA, OBJ and glTF. A mesh file with none of these is not parsed a second time."""
_CUBE_SIZE = (512, 512)


def urdf_textures(urdf: UrdfFile, vehicle: VehicleModel, geom_names: dict[Element, list[str]]) -> bytes:
    """Return the packed textures of a robot. `geom_names` gives the geoms of `vehicle` that each `<visual>` became."""
    found = []
    problems = []
    for visual in urdf.root.iterfind("link/visual"):
        try:
            found += [(visual, skin) for skin in _skins_of(visual, urdf) if visual in geom_names]
        except InputError as error:
            problems.append(str(error))
    skins = []
    if found:
        model = mujoco.MjModel.from_xml_string(vehicle.source)
        names = [model.geom(geom).name for geom in members(model, 1)["geom"]]
        skins = [skin._replace(geoms=list(map(names.index, geom_names[visual]))) for visual, skin in found]
    return pack_skins(skins, len(vehicle.geoms), problems)


def _skins_of(visual: Element, urdf: UrdfFile) -> list[Skin]:
    """Return a skin, as yet without geoms, for each part of a textured `<visual>`. A mesh's own texture comes first."""
    image = _material_image(visual, urdf)
    mesh = visual.find("geometry/mesh")
    if mesh is None:
        return [Skin([], WHITE, _read_image(image, _CUBE_SIZE), is_cube=True)] if image else []
    path = urdf.locate(mesh.get("filename", ""))
    if not (image or _SIGNS_OF_A_TEXTURE.search(read_bytes(path))):
        return []
    parts = read_textured_mesh(path, _read_image(image) if image else None)
    if not any(part.texture for part in parts):
        if image:
            raise InputError(f"{path.name} has no texture coordinates for {image.name}")
        return []
    scale = scale_of(mesh)
    corners = [0, 1, 2] if np.prod(scale) > 0 else [2, 1, 0]  # Mirroring would turn the faces inside out.
    skins = []
    for part in parts:
        uv = None if part.uv is None else part.uv[:, corners]
        skins.append(Skin([], part.color, part.texture, part.triangles[:, corners] * scale, uv))
    return skins


def _material_image(visual: Element, urdf: UrdfFile) -> Path | None:
    """Return the file of the `<texture>` in a visual's `<material>`, which may be defined elsewhere by its name."""
    material = visual.find("material")
    if material is None:
        return None
    if not len(material):
        defined = [*urdf.root.iterfind("material"), *urdf.root.iterfind("link/visual/material")]
        material = next((each for each in defined if len(each) and each.get("name") == material.get("name")), material)
    texture = material.find("texture")
    uri = "" if texture is None else texture.get("filename", "")
    return urdf.locate(uri) if uri else None


def _read_image(path: Path, size: tuple[int, int] | None = None) -> bytes:
    """Return an image file as the content of a PNG file."""
    try:
        with Image.open(path) as image:
            return png_of(image, size)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{path.name} cannot be read as an image") from None
