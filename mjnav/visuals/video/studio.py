"""What the studio style adds: a tiled floor, a sun that casts shadows, a sky, and a building's textured meshes."""

import math
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from matplotlib.colors import to_rgb, to_rgba
from PIL import ImageColor

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.backdrop import grid_spacing
from mjnav.visuals.video.building import Building
from mjnav.visuals.video.projection import CameraView
from mjnav.visuals.video.theme import SKY, Theme

FLOOR = -2
"""The `user` value of the geoms that make up the floor."""
ROBOT_FINISH = {"specular": 0.3, "shininess": 0.5, "emission": 0.08}
"""The attributes of a robot's materials."""
_SHADOW_REACH = 3.0
"""How far shadows are drawn from the middle of a fixed view, as a multiple of half the picture's height."""
_SUN_ELEVATION = 58.0
_SUN_AZIMUTH = 55.0
"""The angle, in degrees, from the camera's direction to that of the sun's rays."""
_SKY_HEIGHT = 0.24
"""The sky has its full colour at this slope above the horizon."""
_SKY_DISTANCE = 0.55
"""What is farther than this fraction of the far plane is sky. MuJoCo draws its skybox at 0.7."""
_FLOOR_RADIUS = 25.0
"""How far the floor extends, as a multiple of the camera's distance. Fog is right only on small faces, so it is small
and follows the camera."""
_MIN_AREA = 1e-11
"""MuJoCo refuses a mesh with next to no area, in display units squared."""


def sun_direction(view: CameraView) -> Array:
    """Return the direction of the sun's rays. The sun stands behind the camera's shoulder in a typical view."""
    return direction(np.radians(view.azimuth - _SUN_AZIMUTH), np.radians(-_SUN_ELEVATION))


def shadow_map_size(animation: Animation, view: CameraView) -> int:
    """Return the side of the shadow map, in texels.

    A camera that follows a robot on a floor sees its shadow from close up. Elsewhere, texels that are much smaller
    than pixels would speckle the curved surfaces.
    """
    return 4096 if animation.planar and not view.is_fixed else 2048


def add_floor(world: Element, assets: Element, animation: Animation, view: CameraView) -> None:
    """Add a floor whose tiles lie at round world coordinates."""
    theme = animation.theme
    period = 2 * grid_spacing(animation) / animation.scale
    colors = {"rgb1": to_rgb(theme.floor), "rgb2": to_rgb(theme.floor_grid)}
    add(assets, "texture", name="tiles", type="2d", builtin="checker", width=256, height=256, **colors)
    add(assets, "material", name="tiles", texture="tiles", texuniform="true", texrepeat=[2 / period] * 2, specular=0)
    radius = period * math.ceil(1 + _FLOOR_RADIUS * view.distance / period)
    x, y = -(animation.origin[:2] / animation.scale) % period
    height = animation.floor_height - 2e-4 * view.distance  # so that a world's own floor covers it
    add(
        world,
        "geom",
        name="tiles",
        type="plane",
        size=(radius, radius, radius),
        pos=(x, y, height),
        material="tiles",
        user=FLOOR,
    )


def center_floor(data: mujoco.MjData, animation: Animation, view: CameraView) -> None:
    """Move the floor under the view by whole pairs of tiles, so that it seems to be still and endless."""
    period = 2 * grid_spacing(animation) / animation.scale
    place = data.geom("tiles").xpos
    place[:2] += period * np.round((view.lookat[:2] - place[:2]) / period)


def add_building(world: Element, assets: Element, animation: Animation, building: Building) -> dict[str, bytes]:
    """Add a building's meshes, and return its textures' files by name. A block's geoms have its number as `user`."""
    textures: dict[bytes, str] = {}
    numbered = [(FLOOR, part) for part in building.base]
    numbered += [(number, part) for number, block in enumerate(building.blocks) for part in block]
    for index, (number, part) in enumerate(numbered):
        name = f"building{index}"
        triangles = animation.to_display(part.triangles.reshape(-1, 3)).reshape(-1, 3, 3)
        if not add_triangles(assets, name, triangles, part.uv):
            continue
        if part.texture and part.texture not in textures:
            texture = textures[part.texture] = f"texture{len(textures)}"
            add(assets, "texture", name=texture, type="2d", file=f"{texture}.png")
            add(assets, "material", name=texture, texture=texture, specular=0)
        material = textures[part.texture] if part.texture else "matte"
        color = part.color or to_rgba(animation.theme.obstacle)
        add(world, "geom", type="mesh", mesh=name, material=material, rgba=color, user=number)
    return {f"{name}.png": content for content, name in textures.items()}


def add_triangles(assets: Element, name: str, triangles: Array, uv: Array | None) -> bool:
    """Add a mesh whose faces share no vertex, so that its edges are sharp. Return whether it is large enough to add."""
    triangles = triangles.round(6)
    areas = np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1)
    kept = np.flatnonzero(areas > _MIN_AREA)
    if areas[kept].sum() < 1e3 * _MIN_AREA:
        return False
    kept = np.resize(kept, max(len(kept), 2))  # A mesh needs four vertices.
    uv = None if uv is None else (uv[kept] * [1, -1]).round(5)  # MuJoCo counts an image's rows from the top.
    add(assets, "mesh", name=name, vertex=triangles[kept], face=np.arange(3 * len(kept)), texcoord=uv, inertia="shell")
    return True


def aim_shadows(scene: mujoco.MjvScene, context: mujoco.MjrContext, view: CameraView, sun: Array) -> None:
    """Put the shadow map over the middle of the view."""
    reach = _SHADOW_REACH * view.half_height * (1 if view.is_fixed else 2.4)
    context.shadowClip = reach
    # The map moves by whole texels, since otherwise the edges of shadows would crawl.
    up = np.cross(sun, (1, 0, 0))
    across = np.array([up, np.cross(sun, up)]) / np.linalg.norm(up)
    texel = 2 * reach / context.shadowSize
    center = view.lookat + 0.3 * reach * view.forward * [1, 1, 0] * (not view.is_fixed)
    center -= ((across @ center) % texel) @ across
    scene.lights[scene.nlight - 1].pos = center - sum(view.depth_range) / 2 * sun


def stop_floor_casting_shadows(scene: mujoco.MjvScene, model: mujoco.MjModel) -> None:
    """Make the floor a decoration, which casts no shadow. It would speckle itself, and fill the whole shadow map."""
    is_floor = model.geom_user[:, 0] == FLOOR
    for geom in scene.geoms[: scene.ngeom]:
        if geom.objtype == mujoco.mjtObj.mjOBJ_GEOM and is_floor[geom.objid]:
            geom.category = mujoco.mjtCatBit.mjCAT_DECOR


def add_sky(colors: Array, depth: Array, bottom_row: int, view: CameraView, theme: Theme) -> None:
    """Tint the empty pixels above the horizon, in a rectangle whose rows run up from `bottom_row` of the picture."""
    if view.orthographic:
        return
    rows = bottom_row + np.arange(len(colors)) - view.size[1] / 2
    slopes = view.forward[2] + view.up[2] * rows * 2 * view.tan_half_fov / view.size[1]
    first = int(np.searchsorted(slopes, 0))
    blend = (1 - np.exp(-slopes[first:] / (0.5 * _SKY_HEIGHT)))[:, None]
    sky = (1 - blend) * ImageColor.getrgb(theme.background) + blend * ImageColor.getrgb(SKY)
    # Multiplying also tints what is seen through a translucent body, which leaves no depth.
    tint = (256 * sky / ImageColor.getrgb(theme.background)).astype(np.uint16)
    tinted = (colors[first:] * tint[:, None] >> 8).astype(np.uint8)
    near, far = view.depth_range
    to_corner = math.hypot(1, view.tan_half_fov * math.hypot(*view.size) / view.size[1])
    sky_nearness = near / far * (to_corner / _SKY_DISTANCE - 1)  # as the depth buffer holds it
    np.copyto(colors[first:], tinted, where=depth[first:, :, None] < sky_nearness)
