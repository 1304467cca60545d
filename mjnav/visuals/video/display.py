"""The MuJoCo model that is drawn: obstacles in their true shapes, and a body for each robot. It is never stepped."""

from collections import defaultdict
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from matplotlib.colors import to_rgb, to_rgba

from mjnav.geometry.meshes import mesh_of
from mjnav.geometry.polytopes import outline_of, triangles_around
from mjnav.geometry.shapes import AnyShape, Sphere
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add
from mjnav.visuals.movers import MoverSnapshot
from mjnav.visuals.vehicles import DrawnPart, add_parts
from mjnav.visuals.video.animation import Animation, Poses, Trajectory
from mjnav.visuals.video.cutaway import smoothstep
from mjnav.visuals.video.projection import FIELD_OF_VIEW, CameraView
from mjnav.visuals.video.skins import SkinAssets
from mjnav.visuals.video.studio import ROBOT_FINISH, add_building, add_floor, shadow_map_size, sun_direction
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.walls import wall_meshes

_GHOST_SHRINK = 0.97
"""A ghost is drawn slightly smaller than its robot, because coincident surfaces would flicker."""
_GHOST_BESIDE_VEHICLE = 0.14
"""Beside a vehicle a ghost is drawn this small, so as not to cover it. Its ring has the true size."""
_MIN_SIZE = 1e-7
"""The smallest size of a geom, since MuJoCo refuses a size of zero."""
_UNCOLORED_PART = (0.36, 0.39, 0.44, 1)
"""The colour of a robot's part whose file gives it none, on a pale background."""

_GLASS_OPACITY = 0.26
"""The opacity of a world file's shapes in 3D."""
_FAINT_GLASS_OPACITY = 0.04
_NEAR_PATH = 8
"""In a building, shapes that are more than this many robot radii from the paths are faint."""
_DRAWN_RADIUS = 6.0
"""How far an infinite plane is drawn, in display units."""


class DisplayModel:
    """A MuJoCo model and its data, posed from an animation."""

    def __init__(self, animation: Animation, view: CameraView, *, textures_robots: bool = True) -> None:
        """`view` is a typical view of the video. It sets the fog and the direction of the light.

        Without `textures_robots`, robots have plain colours even in the studio.
        """
        self.animation = animation
        root, files = _mjcf(animation, view, textures_robots)
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"), files)
        self.data = mujoco.MjData(self.model)
        self._obstacle_rgba = self.model.geom_rgba[: len(animation.obstacle_radii)]
        self._mover_geoms = slice(len(self._obstacle_rgba), len(self._obstacle_rgba) + animation.mover_capacity)
        self._obstacle_rgba[:, :3] = _obstacle_colors(animation)
        self._block_geoms = np.flatnonzero(self.model.geom_user[:, 0] >= 0)
        self._blocks = len(self._obstacle_rgba) + self.model.geom_user[self._block_geoms, 0].astype(int)

    def pose(self, poses: Poses, opacities: Array) -> None:
        """Place all that moves. `opacities` are as `cutaway.opacity` gives them, and 0 is not drawn."""
        self.data.mocap_pos[:] = poses.positions
        self.data.mocap_quat[:] = poses.attitudes
        self.data.qpos[:] = poses.wheel_angles
        self._obstacle_rgba[:, 3] = opacities[: len(self._obstacle_rgba)]
        self.model.geom_rgba[self._block_geoms, 3] = opacities[self._blocks]
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)
        self._place(poses.movers)

    def _place(self, movers: MoverSnapshot) -> None:
        """Give the first geoms of the pool to the moving obstacles, and hide the rest."""
        count = len(movers.radii)
        geoms = self._mover_geoms
        self.model.geom_rgba[geoms, 3] = np.arange(self.animation.mover_capacity) < count
        self.model.geom_size[geoms][:count, 0] = movers.radii
        self.data.geom_xpos[geoms][:count] = movers.centers + np.array([0, 0, self.animation.obstacle_lift])


def _mjcf(animation: Animation, view: CameraView, textures_robots: bool) -> tuple[Element, dict[str, bytes]]:
    """Return the model's MJCF and its files. Its first geoms are the obstacles, and then a pool for moving ones."""
    is_studio = animation.theme.is_studio
    root = Element("mujoco", model=animation.scenario.name)
    add(root, "compiler", angle="radian")
    add(root, "statistic", extent=1, center=(0, 0, 0))
    add(add(root, "default"), "geom", contype=0, conaffinity=0, mass=0, material="matte", user=-1)
    _add_visual(root, animation, view)
    assets = add(root, "asset")
    world = add(root, "worldbody")
    add(assets, "material", name="matte", specular=0, shininess=0)
    flat_finish = {"specular": 0, "shininess": 0, "emission": 0 if animation.planar else 0.35}
    # A geom that has MuJoCo's default grey takes its material's colour, and white would vanish on a pale floor.
    uncolored = None if animation.theme is DARK else _UNCOLORED_PART
    add(assets, "material", name="robot", rgba=uncolored, **(ROBOT_FINISH if is_studio else flat_finish))
    if animation.theme is not DARK:  # The fog gives a skybox the background's colour.
        add(assets, "texture", type="skybox", builtin="flat", rgb1=(1, 1, 1), rgb2=(1, 1, 1), width=2, height=12)
    _add_light(world, animation, view)
    scenery = add(world, "frame", pos=(0, 0, animation.obstacle_lift))
    for index in range(len(animation.obstacle_radii)):
        _add_obstacle(scenery, assets, animation, index)
    _add_movers(scenery, animation)
    _add_walls(scenery, assets, animation)
    files = {}
    if animation.building:
        files = add_building(add(world, "frame"), assets, animation, animation.building)
    else:
        _add_convexes(scenery, assets, animation)
    if is_studio:
        add_floor(add(world, "frame"), assets, animation, view)
    elif animation.has_a_floor and not view.orthographic:
        plane = {"size": (_DRAWN_RADIUS, _DRAWN_RADIUS, 1), "pos": (0, 0, -0.02 * animation.prism_half_height)}
        add(add(world, "frame"), "geom", type="plane", **plane, rgba=to_rgba(animation.theme.floor))
    skins = SkinAssets(assets, animation.scale)
    for trajectory in animation.trajectories:
        for robot in range(animation.robot_count):
            parts = _add_robot(world, assets, animation, trajectory, robot)
            if parts and is_studio and textures_robots:
                skins.apply(trajectory.vehicles[robot].model, parts)
    return root, files | skins.files


def _add_light(world: Element, animation: Animation, view: CameraView) -> None:
    """Add the one light besides the headlight. Only the studio's casts shadows."""
    if animation.theme.is_studio:
        add(world, "light", type="directional", dir=sun_direction(view), diffuse=(0.33, 0.31, 0.27), specular=[0.3] * 3)
        return
    direction = (0.25, -0.2, -1) if animation.planar else np.array([0.55, -0.75, 0.45]) @ view.axes
    add(world, "light", type="directional", dir=direction, diffuse=[0.5] * 3, specular=[0] * 3, castshadow="false")


def _add_visual(root: Element, animation: Animation, view: CameraView) -> None:
    """Add the settings for the frame buffer, the tessellation, the headlight and the fog."""
    visual = add(root, "visual")
    theme = animation.theme
    slices, stacks = _tessellation(animation)
    add(visual, "global", offwidth=view.size[0], offheight=view.size[1], fovy=FIELD_OF_VIEW)
    add(
        visual,
        "quality",
        shadowsize=shadow_map_size(animation, view) * theme.is_studio,
        offsamples=4,
        numslices=slices,
        numstacks=stacks,
    )
    add(visual, "headlight", ambient=[theme.ambient_light] * 3, diffuse=[0.26] * 3, specular=[0] * 3)
    if theme is not DARK:
        add(visual, "rgba", fog=to_rgba(theme.background))
    fog_start, fog_end = _fog(animation, view)
    add(visual, "map", fogstart=fog_start * view.distance, fogend=fog_end * view.distance, znear=0.01, zfar=200)


def _fog(animation: Animation, view: CameraView) -> tuple[float, float]:
    """Return where the fog starts and where it hides everything, as multiples of the camera's distance."""
    if animation.building:
        return 5, 24
    if animation.theme.is_studio:
        return (1.3, 6) if view.is_fixed else (3, 14)
    if animation.has_a_floor and view.half_height < 0.6 and not view.orthographic:
        return 1.5, 7
    if animation.planar:
        return 8, 20
    if animation.scenario.convexes:  # a room's far side is part of the picture
        return 1, 1 + 6 / view.distance
    if animation.primary.vehicle and view.half_height < 0.6:
        return 1, 4
    return 0.95, 1.75


def _tessellation(animation: Animation) -> tuple[int, int]:
    """Return the slices and stacks of a sphere. Software OpenGL is slow per triangle, so many obstacles get fewer."""
    count = max(len(animation.obstacle_radii), 1)
    if animation.planar:
        return int(np.clip(24_000 / count, 12, 64)), 12 if animation.theme.is_studio and count < 300 else 2
    slices = 2 * int(np.clip(200 / np.sqrt(count), 5, 24))
    return slices, max(2 * (slices // 4), 6)


def _obstacle_colors(animation: Animation) -> Array:
    """Return the obstacles' RGB colours. In 3D, those near the paths are brighter than the rest."""
    if animation.planar:
        return np.array(to_rgb(animation.theme.obstacle))
    distant = smoothstep(animation.obstacle_distances, 0.15, 0.5)[:, None]
    return (1 - distant) * to_rgb(animation.theme.obstacle) + distant * to_rgb(animation.theme.distant_obstacle)


def _add_obstacle(world: Element, assets: Element, animation: Animation, index: int) -> None:
    """Add the geom of one listed obstacle."""
    obstacle = animation.shapes[index]
    radius = max(animation.obstacle_radii[index], _MIN_SIZE)
    position = animation.obstacle_centers[index]
    if not isinstance(obstacle, Sphere):
        _add_mesh(assets, f"obstacle{index}", obstacle, animation)
        add(world, "geom", type="mesh", mesh=f"obstacle{index}", pos=position, euler=(0, 0, obstacle.angle))
    elif animation.planar:
        add(world, "geom", type="cylinder", size=(radius, animation.prism_half_height), pos=position)
    else:
        add(world, "geom", size=radius, pos=position)


def _add_movers(world: Element, animation: Animation) -> None:
    """Add invisible geoms, which `DisplayModel.pose` gives to the moving obstacles that are present."""
    shape: dict[str, object] = {"size": 1}
    if animation.planar:
        shape = {"type": "cylinder", "size": (1, animation.prism_half_height)}
    for _ in range(animation.mover_capacity):
        add(world, "geom", rgba=to_rgba(animation.theme.mover, 0), material="robot", **shape)


def _add_mesh(assets: Element, name: str, shape: AnyShape, animation: Animation) -> None:
    """Add the mesh of an obstacle that is not a sphere."""
    vertices, faces = mesh_of(shape, animation.prism_half_height * animation.scale)
    if animation.planar:  # faces that share no vertex keep their edges sharp
        vertices = vertices[faces]
        faces = np.arange(faces.size)
    smooth = "false" if animation.planar else "true"
    add(assets, "mesh", name=name, vertex=vertices / animation.scale, face=faces, inertia="shell", smoothnormal=smooth)


def _add_walls(world: Element, assets: Element, animation: Animation) -> None:
    """Add the occupancy map's walls, if there is a map."""
    if not animation.walls:
        return
    for index, (color, vertices, faces, normals) in enumerate(wall_meshes(animation, animation.walls)):
        add(assets, "mesh", name=f"map{index}", vertex=vertices, face=faces, normal=normals, inertia="shell")
        add(world, "geom", type="mesh", mesh=f"map{index}", rgba=to_rgba(color))


def _add_convexes(world: Element, assets: Element, animation: Animation) -> None:
    """Add the world file's shapes. In 3D all but the floor are translucent, since walls would hide the robot."""
    by_color = defaultdict(list)
    for shape in animation.scenario.convexes:
        points = animation.to_display(shape.corners(animation.origin, _DRAWN_RADIUS * animation.scale))
        color = to_rgba(animation.theme.obstacle)
        if animation.planar:
            outline = in_space(outline_of(points))
            points = np.vstack([outline + np.array([0, 0, side * animation.prism_half_height]) for side in (-1, 1)])
        elif points[:, 2].max() < animation.path_points[:, 2].min():
            color = to_rgba(animation.theme.floor)
        else:
            color = to_rgba(animation.theme.obstacle, _glass_opacity(animation, points))
        by_color[color].append(triangles_around(points))
    for index, (color, parts) in enumerate(by_color.items()):
        vertices = np.concatenate(parts).reshape(-1, 3).round(7)  # faces that share no vertex keep their edges sharp
        if len(vertices):
            add(assets, "mesh", name=f"convex{index}", vertex=vertices, face=np.arange(len(vertices)), inertia="shell")
            add(world, "geom", type="mesh", mesh=f"convex{index}", rgba=color)


def _glass_opacity(animation: Animation, points: Array) -> float:
    """Return the opacity of a world file's shape in 3D. A building has so many that the far ones are faint."""
    contents = animation.scenario.world_file
    if not (contents and contents.meshes):
        return _GLASS_OPACITY
    path = animation.path_points
    distance = np.linalg.norm(path - path.clip(points.min(axis=0), points.max(axis=0)), axis=1).min()
    return _GLASS_OPACITY if distance < _NEAR_PATH * animation.radii.max() else _FAINT_GLASS_OPACITY


def _add_robot(
    world: Element, assets: Element, animation: Animation, trajectory: Trajectory, robot: int
) -> dict[int, DrawnPart]:
    """Add a mocap body with the vehicle's parts, or else with a disc or a sphere. Return the vehicle's parts."""
    body = add(world, "body", mocap="true")
    if trajectory.vehicle:
        name = f"vehicle{len(world)}"
        return add_parts(
            trajectory.vehicles[robot],
            body,
            assets,
            animation.scale,
            name,
            lighten=animation.theme is DARK and not animation.has_a_floor,
        )
    radius = animation.radii[robot]
    alpha = 1.0
    if trajectory.ghost:
        radius *= _GHOST_BESIDE_VEHICLE if animation.primary.vehicle else _GHOST_SHRINK
        alpha = 0.5
    radius = max(radius, _MIN_SIZE)
    shape: dict[str, object] = {"size": radius}
    if animation.planar and animation.theme.is_studio:
        shape["pos"] = (0, 0, radius)
    elif animation.planar:
        shape = {"type": "cylinder", "size": (radius, 0.3 * radius)}
    add(body, "geom", **shape, rgba=to_rgba(trajectory.color(robot), alpha), material="robot")
    return {}
