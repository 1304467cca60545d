"""The MuJoCo model that is drawn: obstacles in their true shapes, and a body for each robot. It is never stepped."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np
from matplotlib.colors import to_rgb, to_rgba
from numpy.typing import ArrayLike

from mjnav.geometry.meshes import mesh_of
from mjnav.geometry.shapes import AnyShape, Sphere
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add
from mjnav.visuals.video import theme
from mjnav.visuals.video.fading import smoothstep
from mjnav.visuals.video.film import Film, Track
from mjnav.visuals.video.vehicle import add_parts
from mjnav.visuals.video.view import FIELD_OF_VIEW, View
from mjnav.visuals.video.walls import wall_meshes

_GHOST_SHRINK = 0.97
"""A ghost is hidden inside its robot until the two part, where equal surfaces would flicker."""
_POINT_MASS = 0.14
"""Beside a vehicle, a ghost of full size would veil it. Its ring has the true size."""
_TINY = 1e-7
"""MuJoCo refuses a size of zero."""


class Stage:
    def __init__(self, film: Film, view: View) -> None:
        """`view` is a typical one, which sets the fog and the light."""
        self.film = film
        self.model = mujoco.MjModel.from_xml_string(ElementTree.tostring(_mjcf(film, view), encoding="unicode"))
        self.data = mujoco.MjData(self.model)
        self._obstacle_rgba = self.model.geom_rgba[: len(film.obstacle_radii)]
        self._obstacle_rgba[:, :3] = _obstacle_colors(film)

    def pose(self, robots: Array, attitudes: Array, opacities: Array) -> None:
        """MuJoCo skips the obstacles whose opacity is zero."""
        self.data.mocap_pos[:], self.data.mocap_quat[:] = robots, attitudes
        self._obstacle_rgba[:, 3] = opacities
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_camlight(self.model, self.data)


def _add(parent: Element, tag: str, **attributes: ArrayLike) -> Element:
    return SubElement(parent, tag, {key: " ".join(map(str, np.ravel(value))) for key, value in attributes.items()})


def _mjcf(film: Film, view: View) -> Element:
    root = Element("mujoco", model=film.scenario.name)
    _add(root, "compiler", angle="radian")
    _add(root, "statistic", extent=1, center=(0, 0, 0))
    _add(_add(root, "default"), "geom", contype=0, conaffinity=0, mass=0, material="matte")
    _add_visual(root, film, view)
    assets, world = _add(root, "asset"), _add(root, "worldbody")
    _add(assets, "material", name="matte", specular=0, shininess=0)
    _add(assets, "material", name="robot", specular=0, shininess=0, emission=0 if film.planar else 0.35)
    shine = (0.25, -0.2, -1) if film.planar else np.array([0.55, -0.75, 0.45]) @ view.axes
    _add(world, "light", type="directional", dir=shine, diffuse=[0.5] * 3, specular=[0] * 3, castshadow="false")
    for index in range(len(film.obstacle_radii)):
        _add_obstacle(world, assets, film, index)
    _add_walls(world, assets, film)
    for track in film.tracks:
        for robot in range(len(film.radii)):
            _add_robot(world, assets, film, track, robot)
    return root


def _add_visual(root: Element, film: Film, view: View) -> None:
    visual, (slices, stacks) = _add(root, "visual"), _tessellation(film)
    _add(visual, "global", offwidth=view.size[0], offheight=view.size[1], fovy=FIELD_OF_VIEW)
    _add(visual, "quality", shadowsize=0, offsamples=4, numslices=slices, numstacks=stacks)
    _add(visual, "headlight", ambient=[0.27] * 3, diffuse=[0.26] * 3, specular=[0] * 3)
    clear, lost = (
        (8, 20) if film.planar else (1, 4) if film.subject.airframe and view.half_height < 0.6 else (0.95, 1.75)
    )
    _add(visual, "map", fogstart=clear * view.distance, fogend=lost * view.distance, znear=0.01, zfar=200)


def _tessellation(film: Film) -> tuple[int, int]:
    """Software OpenGL pays for each triangle, so the more obstacles, the coarser."""
    count = max(len(film.obstacle_radii), 1)
    if film.planar:
        return int(np.clip(24_000 / count, 12, 64)), 2
    slices = 2 * int(np.clip(200 / np.sqrt(count), 5, 24))
    return slices, max(2 * (slices // 4), 6)


def _obstacle_colors(film: Film) -> Array:
    """In space, those that the robot passes stand out from the crowd."""
    distant = smoothstep(film.obstacle_remoteness, 0.15, 0.5)[:, None] * (not film.planar)
    return (1 - distant) * to_rgb(theme.OBSTACLE) + distant * to_rgb(theme.DISTANT_OBSTACLE)


def _add_obstacle(world: Element, assets: Element, film: Film, index: int) -> None:
    obstacle, radius = film.scenario.obstacles[index], max(film.obstacle_radii[index], _TINY)
    position = film.obstacle_centers[index]
    if not isinstance(obstacle, Sphere):
        _add_mesh(assets, f"obstacle{index}", obstacle, film)
        _add(world, "geom", type="mesh", mesh=f"obstacle{index}", pos=position, euler=(0, 0, obstacle.angle))
    elif film.planar:
        _add(world, "geom", type="cylinder", size=(radius, film.prism_half_height), pos=position)
    else:
        _add(world, "geom", size=radius, pos=position)


def _add_mesh(assets: Element, name: str, shape: AnyShape, film: Film) -> None:
    vertices, faces = mesh_of(shape, film.prism_half_height * film.scale)
    if film.planar:  # faces that share no vertex keep their edges sharp
        vertices, faces = vertices[faces], np.arange(faces.size)
    smooth = "false" if film.planar else "true"
    _add(assets, "mesh", name=name, vertex=vertices / film.scale, face=faces, inertia="shell", smoothnormal=smooth)


def _add_walls(world: Element, assets: Element, film: Film) -> None:
    occupancy = film.scenario.map_file
    for index, (color, vertices, faces) in enumerate(wall_meshes(film, occupancy) if occupancy else ()):
        add(assets, "mesh", name=f"map{index}", vertex=vertices, face=faces, inertia="shell")
        _add(world, "geom", type="mesh", mesh=f"map{index}", rgba=to_rgba(color))


def _add_robot(world: Element, assets: Element, film: Film, track: Track, robot: int) -> None:
    if track.airframe:
        add_parts(_add(world, "body", mocap="true"), assets, track.airframe, film.scale, f"vehicle{len(world)}")
        return
    ghost_size = _POINT_MASS if film.subject.airframe else _GHOST_SHRINK
    radius = max(film.radii[robot] * (ghost_size if track.ghost else 1), _TINY)
    kind, size = ("cylinder", [radius, 0.3 * radius]) if film.planar else ("sphere", [radius])
    rgba = to_rgba(track.color(robot), 0.5 if track.ghost else 1)
    _add(_add(world, "body", mocap="true"), "geom", type=kind, size=size, rgba=rgba, material="robot")
