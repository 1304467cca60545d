"""Where the camera is at each instant."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.crane import kept_out_of_walls, solid_boxes
from mjnav.visuals.video.options import CameraName, FrameSize
from mjnav.visuals.video.projection import TAN_HALF_FOV, CameraPath, CameraView
from mjnav.visuals.video.timing import VideoTiming

_WIDE_FIELD_OF_VIEW = 50.0
"""The vertical field of view of a close camera in the studio, in degrees. It is wide enough to show the horizon."""
_MARGIN = 1.17
"""A fixed camera shows this many times the extent of what it frames."""
_MIN_HALF_HEIGHT = 0.6
"""A fixed camera shows at least this much above and below its centre, in display units."""
_SWAY_DEGREES = 18.0
"""The following camera turns this far to each side, which helps the eye to judge depth."""
_CHASE_OFFSET_DEGREES = 42.0
"""The angle between the chasing camera and the direction straight behind the robot."""
_NEARBY_DISTANCE = 0.15
"""Obstacles this close to the paths, in display units, are kept in the picture."""


def camera_for(name: CameraName, animation: Animation, timing: VideoTiming, size: FrameSize) -> CameraPath:
    """Return the camera of the given name, for a picture of `size` pixels."""
    if name == "auto":
        name = animation.camera
    cameras = {"top": _top, "overview": _overview, "follow": _follow, "chase": _chase}
    return cameras[name](animation, timing, size)


def _top(animation: Animation, timing: VideoTiming, size: FrameSize) -> CameraPath:
    """Return a fixed camera looking straight down. It is orthographic, so that gaps on the screen are to scale."""
    view = _framing(animation, CameraView(size, np.zeros(3), 1, 90, -90, orthographic=True, is_fixed=True))
    return lambda time: view


def _overview(animation: Animation, timing: VideoTiming, size: FrameSize) -> CameraPath:
    """Return a fixed perspective camera, at the side of the trip."""
    view = CameraView(
        size, np.zeros(3), 1, _side_on_azimuth(animation), -52 if animation.planar else -28, is_fixed=True
    )
    if animation.theme.is_studio and not (animation.planar or animation.building):
        view = replace(view, elevation=-11, tan_half_fov=_close_lens(animation))
    view = _framing(animation, view)
    return lambda time: view


def _follow(animation: Animation, timing: VideoTiming, size: FrameSize) -> CameraPath:
    """Return a camera that smoothly follows the robot or the fleet's leader, and turns slowly."""
    reach, elevation = _follow_framing(animation)
    half_height = reach * max(1, size[1] / size[0])
    azimuth = _side_on_azimuth(animation)
    lens = _close_lens(animation)
    offsets = np.linspace(-0.6, 0.6, 37) * timing.speed
    weights = np.hanning(len(offsets))

    def view(time: float) -> CameraView:
        positions = [followed_position(animation, min(time + offset, timing.end)) for offset in offsets]
        lookat = np.average(positions, axis=0, weights=weights)
        # Limit how far the smoothed camera lags. In a fleet it must be free to cross the world to the next leader.
        if not animation.is_fleet:
            lag = lookat - followed_position(animation, time)
            lookat -= lag * (1 - 1 / math.hypot(1, float(np.linalg.norm(lag)) / (0.5 * reach)))
        return CameraView(size, lookat, half_height, azimuth + _sway(time, timing), elevation, tan_half_fov=lens)

    return view


def _chase(animation: Animation, timing: VideoTiming, size: FrameSize) -> CameraPath:
    """Return a camera that follows the smoothed heading from behind and to one side, so that the wheels show."""
    radius = max(float(animation.bounding_radii.max()), 0.005 if animation.radii.max() else 0.03)
    trajectory = animation.primary
    times = np.linspace(0, max(timing.end, 1e-9), 400)
    path = np.array([followed_position(animation, time) for time in times])
    smoothing = max(0.8 * timing.speed / times[1], 1)  # 0.8 s of video, in samples
    steps = gaussian_filter1d(np.gradient(path, axis=0), smoothing, axis=0, mode="nearest")
    is_moving = np.linalg.norm(steps, axis=1) > 0.05 * np.linalg.norm(steps, axis=1).max()
    bearings = np.zeros(len(times)) + _side_on_azimuth(animation) - 90
    if is_moving.any():
        moving = np.unwrap(np.arctan2(steps[is_moving, 1], steps[is_moving, 0]))
        bearings = np.degrees(gaussian_filter1d(np.interp(times, times[is_moving], moving), 8, mode="nearest"))
    half_height = 2.6 * radius * max(1, size[1] / size[0])
    elevation = -21 if animation.theme.is_studio else -26
    lens = _close_lens(animation)

    def view(time: float) -> CameraView:
        bearing = float(np.interp(time, times, bearings))
        ahead = 1.2 * radius * direction(np.radians(bearing), np.zeros(()))
        place = trajectory.at(min(time, timing.end))[animation.followed_robot(time)]
        azimuth = bearing + _CHASE_OFFSET_DEGREES
        return CameraView(size, place + ahead, half_height, azimuth, elevation, tan_half_fov=lens)

    return kept_out_of_walls(view, solid_boxes(animation, 0.4 * radius), times, smoothing / 2)


def _close_lens(animation: Animation) -> float:
    """Return the tangent of half the field of view, for a camera that stands among the obstacles."""
    return math.tan(math.radians(_WIDE_FIELD_OF_VIEW / 2)) if animation.theme.is_studio else TAN_HALF_FOV


def _follow_framing(animation: Animation) -> tuple[float, float]:
    """Return the following camera's half height and elevation. A multirotor's tilt shows only from close and low."""
    radius = float(animation.radii.max())
    if animation.all_trajectories[0].vehicle and not animation.planar:
        radii_seen = 9 if animation.scenario.convexes else 3.6  # in a room, show the room too
        if animation.theme.is_studio:
            return max(radii_seen, 4.5) * radius, -13
        return radii_seen * radius, -17
    if animation.walls:
        return min(14 * max(radius, 2 * animation.walls.cell_size / animation.scale), 1.0), -58
    elevation = -50 if animation.planar else -28
    return min(max(0.25, 22 * radius), 1.0), elevation


def followed_position(animation: Animation, time: float) -> Array:
    """Return the position of the robot, or of the fleet's leader."""
    return animation.primary.at(time)[animation.followed_robot(time)]


def _sway(time: float, timing: VideoTiming) -> float:
    """Return the following camera's azimuth offset in degrees. It sweeps from side to side during the video."""
    return -_SWAY_DEGREES * math.cos(math.pi * time / timing.end) if timing.end else 0.0


def _side_on_azimuth(animation: Animation) -> float:
    """Return the azimuth, in degrees, from which the trip runs left to right."""
    x, y, _ = animation.goals[0] - animation.starts[0]
    return 90 if animation.is_fleet else 90 + math.degrees(math.atan2(y, x))


def _spheres_to_show(animation: Animation) -> tuple[Array, Array]:
    """Return the centres and radii of the balls that a fixed camera must show: the paths and nearby obstacles."""
    is_near = (animation.obstacle_distances < _NEARBY_DISTANCE) & (animation.obstacle_radii < 1)
    centers = np.vstack([animation.path_points, animation.obstacle_centers[is_near]])
    radii = np.concatenate(
        [np.full(len(animation.path_points), animation.radii.max()), animation.obstacle_radii[is_near]]
    )
    if len(animation.free_boundary):
        middle = (animation.free_boundary.min(axis=0) + animation.free_boundary.max(axis=0)) / 2
        boundary = middle + (animation.free_boundary - middle) / 1.08  # walls need less margin than labels do
        return np.vstack([centers, boundary]), np.concatenate([radii, np.zeros(len(boundary))])
    if animation.planar and animation.workspace_radius < 1.35:  # hardly wider than the paths, so show it all
        angles = np.linspace(0, 2 * np.pi, 48)
        wall = animation.workspace_center + animation.workspace_radius / 1.12 * direction(angles, 0 * angles)
        return np.vstack([centers, wall]), np.concatenate([radii, 0 * angles])
    return centers, radii


def _framing(animation: Animation, view: CameraView) -> CameraView:
    """Return the view with the same direction, centred and zoomed on what must be shown."""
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


def _fitted(animation: Animation, view: CameraView) -> CameraView:
    """Return the view zoomed out just enough to show everything."""
    centers, radii = _spheres_to_show(animation)
    right, up, forward = view.axes @ (centers - view.lookat).T
    needed = _MARGIN * np.maximum((np.abs(right) + radii) * view.size[1] / view.size[0], np.abs(up) + radii)
    if not view.orthographic:
        needed -= view.tan_half_fov * forward
    return replace(view, half_height=max(float(needed.max()), _MIN_HALF_HEIGHT))
