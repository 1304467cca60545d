"""Drawing robots with their textures, in the studio style."""

import io
from xml.etree.ElementTree import Element

import mujoco
from PIL import Image

from mjnav.bodies.model import VehicleModel
from mjnav.formats.robot_textures import Skin
from mjnav.mjcf.model.elements import add
from mjnav.mjcf.model.frames import rotation
from mjnav.mjcf.model.subtrees import members
from mjnav.visuals.vehicles import DrawnPart, skins_of
from mjnav.visuals.video.studio import ROBOT_FINISH, add_triangles

_Replacement = tuple[Skin, dict[str, object]]
"""A skin, and the attributes of the geom that draws it, without its pose."""


class SkinAssets:
    """The textures, materials and meshes of the robots in one display model. Robots of one model share them."""

    def __init__(self, assets: Element, scale: float) -> None:
        """`scale` is the metres in one display unit."""
        self._assets = assets
        self._scale = scale
        self._textures: dict[tuple[bytes, bool], str] = {}
        self._replacements: dict[tuple[VehicleModel, bytes], list[_Replacement]] = {}

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each texture's file, by name."""
        return {f"{name}.png": content for (content, _), name in self._textures.items()}

    def apply(self, model: VehicleModel, parts: dict[int, DrawnPart]) -> None:
        """Replace the plain geoms that `add_parts` made of a model, wherever the model has a texture."""
        key = model, model.textures
        if key not in self._replacements:
            self._replacements[key] = self._add_assets(model)
        covered = set()
        for skin, attributes in self._replacements[key]:
            if skin.geoms[0] in parts:
                body, plain = parts[skin.geoms[0]]
                add(body, "geom", **(plain.attrib | attributes))
                covered.update(skin.geoms)
        for index in covered & parts.keys():
            parts[index].body.remove(parts[index].geom)

    def _add_assets(self, model: VehicleModel) -> list[_Replacement]:
        """Add what a model's skins need. A skin whose mesh has next to no area is left out."""
        skins, _ = skins_of(model)
        if not skins:
            return []
        compiled = mujoco.MjModel.from_xml_string(model.source)
        meshes = compiled.geom_dataid[members(compiled, 1)["geom"]]
        replacements = []
        for skin in skins:
            name = f"skin{len(self._assets)}"
            attributes: dict[str, object] = {"rgba": skin.color} if skin.color else {}
            if skin.triangles is not None:
                mesh = meshes[skin.geoms[0]]
                # MuJoCo has moved the geom's frame to the centre and the principal axes of its mesh.
                triangles = (skin.triangles - compiled.mesh_pos[mesh]) @ rotation(compiled.mesh_quat[mesh])
                if not add_triangles(self._assets, name, triangles / self._scale, skin.uv):
                    continue
                attributes["mesh"] = name
            if skin.texture:
                per_unit = self._scale if skin.is_uniform and skin.uv is None else 1
                mapping = {"texrepeat": [count * per_unit for count in skin.repeat]}
                uniform = "true" if skin.is_uniform else "false"
                texture = self._texture(skin.texture, skin.is_cube)
                add(self._assets, "material", name=name, texture=texture, texuniform=uniform, **mapping, **ROBOT_FINISH)
                attributes["material"] = name
            replacements.append((skin, attributes))
        return replacements

    def _texture(self, png: bytes, is_cube: bool) -> str:
        """Return the name of an image's texture, which is added if it is new."""
        if (png, is_cube) not in self._textures:
            name = self._textures[png, is_cube] = f"skin_texture{len(self._textures)}"
            width, height = Image.open(io.BytesIO(png)).size
            sides = {"gridsize": "6 1", "gridlayout": "RLUDFB"} if is_cube and height > width else {}
            add(self._assets, "texture", name=name, type="cube" if is_cube else "2d", file=f"{name}.png", **sides)
        return self._textures[png, is_cube]
