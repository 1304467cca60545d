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
from mjnav.visuals.movers import Glimpse
from mjnav.visuals.vehicles import add_parts
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation, Poses, Trajectory
from mjnav.visuals.video.camera import FIELD_OF_VIEW, View

_GHOST_SHRINK = 0.97
"""A ghost is a little smaller than its robot, because surfaces that coincide would flicker."""
_GHOST_BESIDE_VEHICLE = 0.14
"""Beside a vehicle, a ghost of full size would veil it. Its ring has the true size."""
_TINY = 1e-7
"""MuJoCo refuses a size of zero."""

_QUADS = np.array([[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
"""A box's top and sides, from its lower corners and then its upper ones."""

_FADED = 0.22
"""The opacity of an obstacle that stands in front of a robot."""
_GLASS = 0.26
_REACH = 6.0
"""How far a plane is drawn, in display units."""
_MOST_WATCHED = 32
"""Obstacles fade for at most this many robots of a fleet."""


class DisplayModel:
    def __init__(self, animation: Animation, view: View) -> None:
        """`view` is a typical one, which sets the fog and the light."""
        self.animation = animation
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(_mjcf(animation, view), encoding="unicode"))
        self.data = mujoco.MjData(self.model)
        self._obstacle_rgba = self.model.geom_rgba[: len(animation.obstacle_radii)]
        self._mover_geoms = slice(len(self._obstacle_rgba), len(self._obstacle_rgba) + animation.most_movers)
        self._obstacle_rgba[:, :3] = _obstacle_colors(animation)

    def pose(self, poses: Poses, opacities: Array) -> None:
        """MuJoCo skips the obstacles whose opacity is zero."""
        self.data.mocap_pos[:] = poses.positions
        self.data.mocap_quat[:] = poses.attitudes
        self.data.qpos[:] = poses.wheel_angles
        self._obstacle_rgba[:, 3] = opacities
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)
        self._place(poses.movers)

    def _place(self, movers: Glimpse) -> None:
        """They take turns with as many geoms as are needed at once."""
        count = len(movers.radii)
        geoms = self._mover_geoms
        self.model.geom_rgba[geoms, 3] = np.arange(self.animation.most_movers) < count
        self.model.geom_size[geoms][:count, 0] = movers.radii
        self.data.geom_xpos[geoms][:count] = movers.centers + np.array([0, 0, self.animation.lift])


def _mjcf(animation: Animation, view: View) -> Element:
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
    scenery = add(world, "frame", pos=(0, 0, animation.lift))
    for index in range(len(animation.obstacle_radii)):
        _add_obstacle(scenery, assets, animation, index)
    shape = {"type": "cylinder", "size": (1, animation.prism_half_height)} if animation.planar else {"size": 1}
    for _ in range(animation.most_movers):
        add(scenery, "geom", rgba=to_rgba(theme.MOVER, 0), material="robot", **shape)
    _add_walls(scenery, assets, animation)
    _add_convexes(scenery, assets, animation)
    if animation.has_a_floor and not view.orthographic:
        below = (0, 0, -0.02 * animation.prism_half_height)
        add(add(world, "frame"), "geom", type="plane", size=(_REACH, _REACH, 1), pos=below, rgba=to_rgba(theme.FLOOR))
    for trajectory in animation.trajectories:
        for robot in range(animation.robot_count):
            _add_robot(world, assets, animation, trajectory, robot)
    return root


def _add_visual(root: Element, animation: Animation, view: View) -> None:
    visual = add(root, "visual")
    slices, stacks = _tessellation(animation)
    add(visual, "global", offwidth=view.size[0], offheight=view.size[1], fovy=FIELD_OF_VIEW)
    add(visual, "quality", shadowsize=0, offsamples=4, numslices=slices, numstacks=stacks)
    add(visual, "headlight", ambient=[0.27] * 3, diffuse=[0.26] * 3, specular=[0] * 3)
    clear, lost = _fog(animation, view)
    add(visual, "map", fogstart=clear * view.distance, fogend=lost * view.distance, znear=0.01, zfar=200)


def _fog(animation: Animation, view: View) -> tuple[float, float]:
    """Where the fog starts and where it hides everything, as multiples of the camera's distance."""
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
    """Software OpenGL pays for each triangle, so the more obstacles, the coarser."""
    count = max(len(animation.obstacle_radii), 1)
    if animation.planar:
        return int(np.clip(24_000 / count, 12, 64)), 2
    slices = 2 * int(np.clip(200 / np.sqrt(count), 5, 24))
    return slices, max(2 * (slices // 4), 6)


def _obstacle_colors(animation: Animation) -> Array:
    """In space, the obstacles near the paths are brighter than the rest."""
    if animation.planar:
        return np.array(to_rgb(theme.OBSTACLE))
    distant = _smoothstep(animation.obstacle_distances, 0.15, 0.5)[:, None]
    return (1 - distant) * to_rgb(theme.OBSTACLE) + distant * to_rgb(theme.DISTANT_OBSTACLE)


def _add_obstacle(world: Element, assets: Element, animation: Animation, index: int) -> None:
    obstacle = animation.shapes[index]
    radius = max(animation.obstacle_radii[index], _TINY)
    position = animation.obstacle_centers[index]
    if not isinstance(obstacle, Sphere):
        _add_mesh(assets, f"obstacle{index}", obstacle, animation)
        add(world, "geom", type="mesh", mesh=f"obstacle{index}", pos=position, euler=(0, 0, obstacle.angle))
    elif animation.planar:
        add(world, "geom", type="cylinder", size=(radius, animation.prism_half_height), pos=position)
    else:
        add(world, "geom", size=radius, pos=position)


def _add_mesh(assets: Element, name: str, shape: AnyShape, animation: Animation) -> None:
    vertices, faces = mesh_of(shape, animation.prism_half_height * animation.scale)
    if animation.planar:  # faces that share no vertex keep their edges sharp
        vertices = vertices[faces]
        faces = np.arange(faces.size)
    smooth = "false" if animation.planar else "true"
    add(assets, "mesh", name=name, vertex=vertices / animation.scale, face=faces, inertia="shell", smoothnormal=smooth)


def _add_walls(world: Element, assets: Element, animation: Animation) -> None:
    if not animation.walls:
        return
    for index, (color, vertices, faces) in enumerate(wall_meshes(animation, animation.walls)):
        add(assets, "mesh", name=f"map{index}", vertex=vertices, face=faces, inertia="shell")
        add(world, "geom", type="mesh", mesh=f"map{index}", rgba=to_rgba(color))


def _add_convexes(world: Element, assets: Element, animation: Animation) -> None:
    """In space a floor is solid, and all else is glass, since walls would hide the robot from most sides."""
    by_color = defaultdict(list)
    for shape in animation.scenario.convexes:
        points = animation.to_display(shape.corners(animation.origin, _REACH * animation.scale))
        color = to_rgba(theme.OBSTACLE)
        if animation.planar:
            outline = in_space(outline_of(points))
            points = np.vstack([outline + np.array([0, 0, side * animation.prism_half_height]) for side in (-1, 1)])
        elif points[:, 2].max() < animation.path_points[:, 2].min():
            color = to_rgba(theme.FLOOR)
        else:
            color = to_rgba(theme.OBSTACLE, _GLASS)
        by_color[color].append(triangles_around(points))
    for index, (color, parts) in enumerate(by_color.items()):
        vertices = np.concatenate(parts).reshape(-1, 3).round(7)  # faces that share no vertex keep their edges sharp
        if len(vertices):
            add(assets, "mesh", name=f"convex{index}", vertex=vertices, face=np.arange(len(vertices)), inertia="shell")
            add(world, "geom", type="mesh", mesh=f"convex{index}", rgba=color)


def _add_robot(world: Element, assets: Element, animation: Animation, trajectory: Trajectory, robot: int) -> None:
    if trajectory.vehicle:
        body = add(world, "body", mocap="true")
        add_parts(trajectory.vehicles[robot], body, assets, animation.scale, f"vehicle{len(world)}")
        return
    ghost_size = _GHOST_BESIDE_VEHICLE if animation.primary.vehicle else _GHOST_SHRINK
    radius = max(animation.radii[robot] * (ghost_size if trajectory.ghost else 1), _TINY)
    kind = "cylinder" if animation.planar else "sphere"
    size = [radius, 0.3 * radius] if animation.planar else [radius]
    rgba = to_rgba(trajectory.color(robot), 0.5 if trajectory.ghost else 1)
    add(add(world, "body", mocap="true"), "geom", type=kind, size=size, rgba=rgba, material="robot")


def wall_meshes(animation: Animation, walls: MapWalls) -> list[tuple[str, Array, Array]]:
    """The colour, vertices and faces of two meshes: the walls, and a low, dim slab behind them."""
    path_points = (animation.path_points * animation.scale + animation.origin)[:, :2]
    exact_within = (2 * animation.radii.max() + 0.01) * animation.scale
    raised, slab = walls.raised_outlines(animation.scale, path_points, exact_within)
    height = animation.prism_half_height
    return [
        (theme.OBSTACLE, *_boxes(animation, raised, -height, height)),
        (theme.BLOCKED, *_boxes(animation, slab, -height, -0.5 * height)),
    ]


def _boxes(animation: Animation, corners: Array, bottom: float, top: float) -> tuple[Array, Array]:
    """Faces that share no vertex keep their edges sharp."""
    flat = animation.to_display(corners.reshape(-1, 2)).reshape(-1, 4, 3)
    vertices = np.concatenate([flat + np.array([0, 0, height]) for height in (bottom, top)], axis=1)[:, _QUADS]
    faces = np.arange(0, vertices.size // 3, 4)[:, None] + [0, 1, 2, 0, 2, 3]
    return vertices.reshape(-1, 3).round(7), faces.reshape(-1, 3)


def _smoothstep(value: Array, low: float, high: float) -> Array:
    share = np.clip((value - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def opacity(animation: Animation, time: float, view: View) -> Array:
    """Each obstacle's opacity: those that would hide a robot fade. It changes in steps, to spare redrawing."""
    if animation.planar:
        return np.ones(len(animation.obstacle_radii))
    alpha = _outside_cutaway(animation, view) * (1 - (1 - _FADED) * _hiding(animation, time, view))
    return np.round(alpha * 32) / 32


def _outside_cutaway(animation: Animation, view: View) -> Array:
    """Obstacles between the camera and the paths are taken away, but never one that a robot passes."""
    ahead = (view.distance - view.depth(animation.obstacle_centers) - animation.obstacle_radii) / view.half_height
    return 1 - _smoothstep(ahead, 0.1, 0.25) * (animation.obstacle_distances > 0.2)


def _hiding(animation: Animation, time: float, view: View) -> Array:
    """From 0 to 1, how squarely each obstacle stands before the leader, or one of those next in line."""
    first = animation.followed_robot(time)
    robots = animation.primary.at(time)[first : first + _MOST_WATCHED]
    sight = np.tile(view.forward, (len(robots), 1)) if view.orthographic else robots - view.eye
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    offsets = animation.obstacle_centers[:, None] - robots
    radii = animation.obstacle_radii[:, None]
    beyond = (offsets * sight).sum(axis=2)
    aside = np.linalg.norm(offsets - beyond[..., None] * sight, axis=2) - radii - animation.radii.max()
    return (_smoothstep(-aside / view.half_height, -0.08, 0) * _smoothstep(-beyond / radii, -0.5, 0)).max(axis=1)
