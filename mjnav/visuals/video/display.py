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
from mjnav.visuals.maps import MapWalls
from mjnav.visuals.movers import MoverSnapshot
from mjnav.visuals.vehicles import add_parts
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation, Poses, Trajectory
from mjnav.visuals.video.camera import FIELD_OF_VIEW, CameraView

_GHOST_SHRINK = 0.97
"""A ghost is drawn slightly smaller than its robot, because coincident surfaces would flicker."""
_GHOST_BESIDE_VEHICLE = 0.14
"""Beside a vehicle a ghost is drawn this small, so as not to cover it. Its ring has the true size."""
_MIN_SIZE = 1e-7
"""The smallest size of a geom, since MuJoCo refuses a size of zero."""

_QUADS = np.array([[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
"""The top and side faces of a box, as indices into its four lower and then its four upper corners."""

_FADED_OPACITY = 0.22
"""The opacity of an obstacle that stands in front of a robot."""
_GLASS_OPACITY = 0.26
"""The opacity of a world file's shapes in 3D."""
_FAINT_GLASS_OPACITY = 0.04
_NEAR_PATH = 8
"""In a building, shapes that are more than this many robot radii from the paths are faint."""
_DRAWN_RADIUS = 6.0
"""How far an infinite plane is drawn, in display units."""
_MAX_ROBOTS_UNCOVERED = 32
"""Obstacles fade in front of at most this many robots of a fleet."""


class DisplayModel:
    """A MuJoCo model and its data, posed from an animation."""

    def __init__(self, animation: Animation, view: CameraView) -> None:
        """`view` is a typical view of the video. It sets the fog and the direction of the light."""
        self.animation = animation
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(_mjcf(animation, view), encoding="unicode"))
        self.data = mujoco.MjData(self.model)
        self._obstacle_rgba = self.model.geom_rgba[: len(animation.obstacle_radii)]
        self._mover_geoms = slice(len(self._obstacle_rgba), len(self._obstacle_rgba) + animation.mover_capacity)
        self._obstacle_rgba[:, :3] = _obstacle_colors(animation)

    def pose(self, poses: Poses, opacities: Array) -> None:
        """Place the robots and the moving obstacles. MuJoCo skips the obstacles whose opacity is zero."""
        self.data.mocap_pos[:] = poses.positions
        self.data.mocap_quat[:] = poses.attitudes
        self.data.qpos[:] = poses.wheel_angles
        self._obstacle_rgba[:, 3] = opacities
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


def _mjcf(animation: Animation, view: CameraView) -> Element:
    """Return the model's MJCF. Its first geoms are the obstacles, in order, and then a pool for moving ones."""
    root = Element("mujoco", model=animation.scenario.name)
    add(root, "compiler", angle="radian")
    add(root, "statistic", extent=1, center=(0, 0, 0))
    add(add(root, "default"), "geom", contype=0, conaffinity=0, mass=0, material="matte")
    _add_visual(root, animation, view)
    assets = add(root, "asset")
    world = add(root, "worldbody")
    add(assets, "material", name="matte", specular=0, shininess=0)
    add(assets, "material", name="robot", specular=0, shininess=0, emission=0 if animation.planar else 0.35)
    light_direction = (0.25, -0.2, -1) if animation.planar else np.array([0.55, -0.75, 0.45]) @ view.axes
    add(
        world, "light", type="directional", dir=light_direction, diffuse=[0.5] * 3, specular=[0] * 3, castshadow="false"
    )
    scenery = add(world, "frame", pos=(0, 0, animation.obstacle_lift))
    for index in range(len(animation.obstacle_radii)):
        _add_obstacle(scenery, assets, animation, index)
    _add_movers(scenery, animation)
    _add_walls(scenery, assets, animation)
    _add_convexes(scenery, assets, animation)
    if animation.has_a_floor and not view.orthographic:
        below = (0, 0, -0.02 * animation.prism_half_height)
        add(
            add(world, "frame"),
            "geom",
            type="plane",
            size=(_DRAWN_RADIUS, _DRAWN_RADIUS, 1),
            pos=below,
            rgba=to_rgba(theme.FLOOR),
        )
    for trajectory in animation.trajectories:
        for robot in range(animation.robot_count):
            _add_robot(world, assets, animation, trajectory, robot)
    return root


def _add_visual(root: Element, animation: Animation, view: CameraView) -> None:
    """Add the settings for the frame buffer, the tessellation, the headlight and the fog."""
    visual = add(root, "visual")
    slices, stacks = _tessellation(animation)
    add(visual, "global", offwidth=view.size[0], offheight=view.size[1], fovy=FIELD_OF_VIEW)
    add(visual, "quality", shadowsize=0, offsamples=4, numslices=slices, numstacks=stacks)
    add(visual, "headlight", ambient=[0.27] * 3, diffuse=[0.26] * 3, specular=[0] * 3)
    fog_start, fog_end = _fog(animation, view)
    add(visual, "map", fogstart=fog_start * view.distance, fogend=fog_end * view.distance, znear=0.01, zfar=200)


def _fog(animation: Animation, view: CameraView) -> tuple[float, float]:
    """Return where the fog starts and where it hides everything, as multiples of the camera's distance."""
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
        return int(np.clip(24_000 / count, 12, 64)), 2
    slices = 2 * int(np.clip(200 / np.sqrt(count), 5, 24))
    return slices, max(2 * (slices // 4), 6)


def _obstacle_colors(animation: Animation) -> Array:
    """Return the obstacles' RGB colours. In 3D, those near the paths are brighter than the rest."""
    if animation.planar:
        return np.array(to_rgb(theme.OBSTACLE))
    distant = _smoothstep(animation.obstacle_distances, 0.15, 0.5)[:, None]
    return (1 - distant) * to_rgb(theme.OBSTACLE) + distant * to_rgb(theme.DISTANT_OBSTACLE)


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
        add(world, "geom", rgba=to_rgba(theme.MOVER, 0), material="robot", **shape)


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
    for index, (color, vertices, faces) in enumerate(wall_meshes(animation, animation.walls)):
        add(assets, "mesh", name=f"map{index}", vertex=vertices, face=faces, inertia="shell")
        add(world, "geom", type="mesh", mesh=f"map{index}", rgba=to_rgba(color))


def _add_convexes(world: Element, assets: Element, animation: Animation) -> None:
    """Add the world file's shapes. In 3D all but the floor are translucent, since walls would hide the robot."""
    by_color = defaultdict(list)
    for shape in animation.scenario.convexes:
        points = animation.to_display(shape.corners(animation.origin, _DRAWN_RADIUS * animation.scale))
        color = to_rgba(theme.OBSTACLE)
        if animation.planar:
            outline = in_space(outline_of(points))
            points = np.vstack([outline + np.array([0, 0, side * animation.prism_half_height]) for side in (-1, 1)])
        elif points[:, 2].max() < animation.path_points[:, 2].min():
            color = to_rgba(theme.FLOOR)
        else:
            color = to_rgba(theme.OBSTACLE, _glass_opacity(animation, points))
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


def _add_robot(world: Element, assets: Element, animation: Animation, trajectory: Trajectory, robot: int) -> None:
    """Add a mocap body with the vehicle's parts, or else with a disc or a sphere."""
    body = add(world, "body", mocap="true")
    if trajectory.vehicle:
        name = f"vehicle{len(world)}"
        add_parts(trajectory.vehicles[robot], body, assets, animation.scale, name, lighten=not animation.has_a_floor)
        return
    radius = animation.radii[robot]
    alpha = 1.0
    if trajectory.ghost:
        radius *= _GHOST_BESIDE_VEHICLE if animation.primary.vehicle else _GHOST_SHRINK
        alpha = 0.5
    radius = max(radius, _MIN_SIZE)
    shape: dict[str, object] = {"size": radius}
    if animation.planar:
        shape = {"type": "cylinder", "size": (radius, 0.3 * radius)}
    add(body, "geom", **shape, rgba=to_rgba(trajectory.color(robot), alpha), material="robot")


def wall_meshes(animation: Animation, walls: MapWalls) -> list[tuple[str, Array, Array]]:
    """Return the colour, vertices and faces of two meshes: the walls, and a low, dim slab behind them."""
    path_points = (animation.path_points * animation.scale + animation.origin)[:, :2]
    exact_within = (2 * animation.radii.max() + 0.01) * animation.scale
    raised, slab = walls.raised_outlines(animation.scale, path_points, exact_within)
    height = animation.prism_half_height
    return [
        (theme.OBSTACLE, *_boxes(animation, raised, -height, height)),
        (theme.BLOCKED, *_boxes(animation, slab, -height, -0.5 * height)),
    ]


def _boxes(animation: Animation, corners: Array, bottom: float, top: float) -> tuple[Array, Array]:
    """Return the vertices and faces of boxes over rectangles (count, 4, 2). No vertex is shared, for sharp edges."""
    flat = animation.to_display(corners.reshape(-1, 2)).reshape(-1, 4, 3)
    vertices = np.concatenate([flat + np.array([0, 0, height]) for height in (bottom, top)], axis=1)[:, _QUADS]
    faces = np.arange(0, vertices.size // 3, 4)[:, None] + [0, 1, 2, 0, 2, 3]
    return vertices.reshape(-1, 3).round(7), faces.reshape(-1, 3)


def _smoothstep(value: Array, low: float, high: float) -> Array:
    """Return a value that rises smoothly from 0 at `low` to 1 at `high`."""
    fraction = np.clip((value - low) / (high - low), 0, 1)
    return fraction * fraction * (3 - 2 * fraction)


def opacity(animation: Animation, time: float, view: CameraView) -> Array:
    """Return each obstacle's opacity. Those that would hide a robot fade, in steps so that less has to be redrawn."""
    if animation.planar:
        return np.ones(len(animation.obstacle_radii))
    alpha = _outside_cutaway(animation, view) * (1 - (1 - _FADED_OPACITY) * _occlusion(animation, time, view))
    return np.round(alpha * 32) / 32


def _outside_cutaway(animation: Animation, view: CameraView) -> Array:
    """Return 0 for obstacles between the camera and the paths, and 1 for the rest and any that a robot passes."""
    ahead = (view.distance - view.depth(animation.obstacle_centers) - animation.obstacle_radii) / view.half_height
    return 1 - _smoothstep(ahead, 0.1, 0.25) * (animation.obstacle_distances > 0.2)


def _occlusion(animation: Animation, time: float, view: CameraView) -> Array:
    """Return how directly (0 to 1) each obstacle stands in front of the leader, or of the robots that lead next."""
    first = animation.followed_robot(time)
    robots = animation.primary.at(time)[first : first + _MAX_ROBOTS_UNCOVERED]
    sight = np.tile(view.forward, (len(robots), 1)) if view.orthographic else robots - view.eye
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    offsets = animation.obstacle_centers[:, None] - robots
    radii = animation.obstacle_radii[:, None]
    beyond = (offsets * sight).sum(axis=2)
    aside = np.linalg.norm(offsets - beyond[..., None] * sight, axis=2) - radii - animation.radii.max()
    on_the_sight_line = _smoothstep(-aside / view.half_height, -0.08, 0)
    in_front = _smoothstep(-beyond / radii, -0.5, 0)
    return (on_the_sight_line * in_front).max(axis=1)
