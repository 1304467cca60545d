"""Where the camera is at each instant, and how it projects a point onto the picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.options import CameraName, Pace, Size

FIELD_OF_VIEW = 32.0
"""The angle from the bottom of the picture to its top, in degrees."""
SLOPE = math.tan(math.radians(FIELD_OF_VIEW / 2))


_MARGIN = 1.17
_CLOSEST = 0.6
"""A still camera sees at least this far above and below its middle, in display units."""
_SWAY = 18.0
"""A following camera turns by so many degrees to either side, which helps the eye tell near from far."""
_ASIDE = 42.0
"""How far round from straight behind a chasing camera is, in degrees."""
_NEARBY = 0.15
"""Obstacles this near the paths, in display units, are kept in the picture."""


@dataclass(frozen=True, eq=False)
class View:
    """The angles are in degrees, and mean what MuJoCo's free camera means by them."""

    size: Size
    lookat: Array
    half_height: float
    """Half the height of what is seen at `lookat`, in display units."""
    azimuth: float
    elevation: float
    orthographic: bool = False

    @property
    def distance(self) -> float:
        return self.half_height / SLOPE

    @property
    def depth_range(self) -> tuple[float, float]:
        return 0.05 * self.distance, 20 * self.distance

    @cached_property
    def axes(self) -> Array:
        """Its rows point right, up and forward."""
        forward, up = direction(np.radians(self.azimuth), np.radians([self.elevation, self.elevation + 90]))
        return np.array([np.cross(forward, up), up, forward])

    @property
    def up(self) -> Array:
        return self.axes[1]

    @property
    def forward(self) -> Array:
        return self.axes[2]

    @property
    def eye(self) -> Array:
        return self.lookat - self.distance * self.forward

    def depth(self, points: Array) -> Array:
        return (points - self.eye) @ self.forward

    def magnification(self, points: Array) -> Array:
        """Pixels to a display unit, at each point."""
        depth = self.depth(points)
        depth = np.full_like(depth, self.distance) if self.orthographic else np.maximum(depth, self.depth_range[0])
        return self.size[1] / (2 * SLOPE * depth)

    def pixels(self, points: Array) -> Array:
        """Pixels (..., 2) from the bottom left, as OpenGL counts. They are NaN behind the camera."""
        across = (points - self.lookat) @ self.axes[:2].T * self.magnification(points)[..., None]
        in_front = self.depth(points) > self.depth_range[0]
        return np.where(in_front[..., None], across + np.divide(self.size, 2), np.nan)


Camera = Callable[[float], View]
"""A camera that stands still returns the same view every time, which spares the renderer most of its work."""


def camera_for(name: CameraName, animation: Animation, pace: Pace, size: Size) -> Camera:
    if name == "auto":
        name = _default_camera(animation)
    return {"top": _top, "overview": _overview, "follow": _follow, "chase": _chase}[name](animation, pace, size)


def _default_camera(animation: Animation) -> CameraName:
    if animation.has_a_floor and animation.keeps_close and not animation.scenario.lidar:  # A map is best seen whole.
        return "chase"
    if animation.planar:
        return "top"
    return "follow" if animation.keeps_close else "overview"


def _top(animation: Animation, pace: Pace, size: Size) -> Camera:
    """There is no perspective, so that a gap on the screen is the true gap."""
    view = _framing(animation, View(size, np.zeros(3), 1, 90, -90, orthographic=True))
    return lambda time: view


def _overview(animation: Animation, pace: Pace, size: Size) -> Camera:
    view = _framing(animation, View(size, np.zeros(3), 1, _side_on(animation), -52 if animation.planar else -28))
    return lambda time: view


def _follow(animation: Animation, pace: Pace, size: Size) -> Camera:
    reach, elevation = _closeness(animation)
    half_height = reach * max(1, size[1] / size[0])
    azimuth = _side_on(animation)
    offsets = np.linspace(-0.6, 0.6, 37) * pace.speed
    weights = np.hanning(len(offsets))

    def view(time: float) -> View:
        lookat = np.average([focus(animation, min(time + offset, pace.end)) for offset in offsets], 0, weights)
        if not animation.is_fleet:  # between leaders the camera must be free to cross the world
            lag = lookat - focus(animation, time)
            lookat -= lag * (1 - 1 / math.hypot(1, float(np.linalg.norm(lag)) / (0.5 * reach)))
        return View(size, lookat, half_height, azimuth + _sway(time, pace), elevation)

    return view


def _chase(animation: Animation, pace: Pace, size: Size) -> Camera:
    """From behind and to one side, where wheels are seen to turn. It follows the way, not every swerve."""
    radius = max(float(animation.reaches.max()), 0.005)
    trajectory = animation.primary
    times = np.linspace(0, max(pace.end, 1e-9), 400)
    path = np.array([focus(animation, time) for time in times])
    steps = gaussian_filter1d(np.gradient(path, axis=0), max(0.8 * pace.speed / times[1], 1), axis=0, mode="nearest")
    is_moving = np.linalg.norm(steps, axis=1) > 0.05 * np.linalg.norm(steps, axis=1).max()
    bearings = np.zeros(len(times)) + _side_on(animation) - 90
    if is_moving.any():
        moving = np.unwrap(np.arctan2(steps[is_moving, 1], steps[is_moving, 0]))
        bearings = np.degrees(gaussian_filter1d(np.interp(times, times[is_moving], moving), 8, mode="nearest"))
    half_height = 2.6 * radius * max(1, size[1] / size[0])

    def view(time: float) -> View:
        bearing = float(np.interp(time, times, bearings))
        ahead = 1.2 * radius * direction(np.radians(bearing), np.zeros(()))
        place = trajectory.at(min(time, pace.end))[animation.followed_robot(time)]
        return View(size, place + ahead, half_height, bearing + _ASIDE, -26)

    return view


def _closeness(animation: Animation) -> tuple[float, float]:
    """How much a following camera sees to either side, and its elevation. Tilt shows only from near and low."""
    radius = float(animation.radii.max())
    if animation.primary.vehicle and not animation.planar:
        return (9 if animation.scenario.convexes else 3.6) * radius, -17  # a room is worth seeing too
    if animation.walls:
        return min(14 * max(radius, 2 * animation.walls.cell_size / animation.scale), 1.0), -58
    return min(max(0.25, 22 * radius), 1.0), -50 if animation.planar else -28


def focus(animation: Animation, time: float) -> Array:
    """Where the robot is, or the fleet's leader."""
    return animation.primary.at(time)[animation.followed_robot(time)]


def _sway(time: float, pace: Pace) -> float:
    return -_SWAY * math.cos(math.pi * time / pace.end) if pace.end else 0.0


def _side_on(animation: Animation) -> float:
    """The azimuth from which the trip runs left to right."""
    x, y, _ = animation.goals[0] - animation.starts[0]
    return 90 if animation.is_fleet else 90 + math.degrees(math.atan2(y, x))


def _spheres_to_show(animation: Animation) -> tuple[Array, Array]:
    """The centres and radii of balls that should be seen whole: the paths, and the obstacles near them."""
    met = (animation.obstacle_distances < _NEARBY) & (animation.obstacle_radii < 1)
    centers = np.vstack([animation.path_points, animation.obstacle_centers[met]])
    radii = np.concatenate([np.full(len(animation.path_points), animation.radii.max()), animation.obstacle_radii[met]])
    if len(animation.free_boundary):
        middle = (animation.free_boundary.min(axis=0) + animation.free_boundary.max(axis=0)) / 2
        boundary = middle + (animation.free_boundary - middle) / 1.08  # they need less of a margin than the labels do
        return np.vstack([centers, boundary]), np.concatenate([radii, np.zeros(len(boundary))])
    if animation.planar and animation.workspace_radius < 1.35:  # hardly wider than the paths, so show it all
        angles = np.linspace(0, 2 * np.pi, 48)
        wall = animation.workspace_center + animation.workspace_radius / 1.12 * np.column_stack(
            [np.cos(angles), np.sin(angles), 0 * angles]
        )
        return np.vstack([centers, wall]), np.concatenate([radii, 0 * angles])
    return centers, radii


def _framing(animation: Animation, view: View) -> View:
    centers, radii = _spheres_to_show(animation)
    seen = centers @ view.axes.T
    middle = ((seen - radii[:, None]).min(axis=0) + (seen + radii[:, None]).max(axis=0)) / 2
    view = _fitted(animation, replace(view, lookat=middle @ view.axes))
    if view.orthographic:
        return view
    for _ in range(3):  # Perspective moves the middle of the picture, so centre it again.
        pixels = view.pixels(centers)
        off_center = (np.nanmin(pixels, axis=0) + np.nanmax(pixels, axis=0) - view.size) / 2
        shift = off_center @ view.axes[:2] / view.magnification(view.lookat)
        view = _fitted(animation, replace(view, lookat=view.lookat + shift))
    return view


def _fitted(animation: Animation, view: View) -> View:
    """The view from just far enough away to show everything."""
    centers, radii = _spheres_to_show(animation)
    right, up, forward = view.axes @ (centers - view.lookat).T
    needed = _MARGIN * np.maximum((np.abs(right) + radii) * view.size[1] / view.size[0], np.abs(up) + radii)
    half_height = (needed if view.orthographic else needed - SLOPE * forward).max()
    return replace(view, half_height=max(float(half_height), _CLOSEST))
