"""Where the camera is at each instant."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.options import CameraName, Size
from mjnav.visuals.video.pace import Pace
from mjnav.visuals.video.view import SLOPE, View

Camera = Callable[[float], View]
"""One that stands still returns the same object every time, which spares the renderer most of its work."""

_MARGIN, _CLOSEST = 1.17, 0.6
_SWAY = 18.0
"""Degrees to either side. A slow turn tells near from far."""
_NEARBY = 0.15
"""Obstacles this near the action, in stage units, are part of it."""


def camera_for(name: CameraName, film: Film, pace: Pace, size: Size) -> Camera:
    if name == "auto":
        name = "top" if film.planar else "follow" if film.is_one_flight else "overview"
    return {"top": _top, "overview": _overview, "follow": _follow}[name](film, pace, size)


def _top(film: Film, pace: Pace, size: Size) -> Camera:
    """Without perspective, so that a gap on the screen is the true gap."""
    view = _framing(film, View(size, np.zeros(3), 1, 90, -90, orthographic=True))
    return lambda time: view


def _overview(film: Film, pace: Pace, size: Size) -> Camera:
    view = _framing(film, View(size, np.zeros(3), 1, _side_on(film), -52 if film.planar else -28))
    return lambda time: view


def _follow(film: Film, pace: Pace, size: Size) -> Camera:
    reach, elevation = _closeness(film)
    half_height, azimuth = reach * max(1, size[1] / size[0]), _side_on(film)
    offsets = np.linspace(-0.6, 0.6, 37) * pace.speed
    weights = np.hanning(len(offsets))

    def view(time: float) -> View:
        lookat = np.average([focus(film, min(time + offset, pace.end)) for offset in offsets], 0, weights)
        if not film.is_fleet:  # between leaders the camera must be free to cross the world
            lag = lookat - focus(film, time)
            lookat -= lag * (1 - 1 / math.hypot(1, float(np.linalg.norm(lag)) / (0.5 * reach)))
        return View(size, lookat, half_height, azimuth + _sway(time, pace), elevation)

    return view


def _closeness(film: Film) -> tuple[float, float]:
    """How much a following camera sees to either side, and its elevation. Tilt shows only from near and low."""
    radius = float(film.radii.max())
    if film.subject.airframe:
        return 3.6 * radius, -17
    if occupancy := film.scenario.map_file:
        return min(14 * max(radius, 2 * occupancy.resolution / film.scale), 1.0), -58
    return min(max(0.25, 22 * radius), 1.0), -50 if film.planar else -28


def focus(film: Film, time: float) -> Array:
    """Where the robot is, or the fleet's leader."""
    return film.subject.at(time)[min(film.subject.leader(time), len(film.radii) - 1)]


def _sway(time: float, pace: Pace) -> float:
    return -_SWAY * math.cos(math.pi * time / pace.end) if pace.end else 0.0


def _side_on(film: Film) -> float:
    """The azimuth from which the trip runs left to right."""
    x, y, _ = film.goals[0] - film.starts[0]
    return 90 if film.is_fleet else 90 + math.degrees(math.atan2(y, x))


def _subjects(film: Film) -> tuple[Array, Array]:
    """The centres and radii of balls that should be seen whole: the action, and the obstacles that shape it."""
    met = (film.obstacle_remoteness < _NEARBY) & (film.obstacle_radii < 1)
    centers = np.vstack([film.action, film.obstacle_centers[met]])
    radii = np.concatenate([np.full(len(film.action), film.radii.max()), film.obstacle_radii[met]])
    if len(film.rooms):
        middle = (film.rooms.min(axis=0) + film.rooms.max(axis=0)) / 2
        rooms = middle + (film.rooms - middle) / 1.08  # they need less of a margin than the labels do
        return np.vstack([centers, rooms]), np.concatenate([radii, np.zeros(len(rooms))])
    if film.planar and film.wall_radius < 1.35:  # hardly wider than the action, so show it all
        angles = np.linspace(0, 2 * np.pi, 48)
        wall = film.wall_center + film.wall_radius / 1.12 * np.column_stack(
            [np.cos(angles), np.sin(angles), 0 * angles]
        )
        return np.vstack([centers, wall]), np.concatenate([radii, 0 * angles])
    return centers, radii


def _framing(film: Film, view: View) -> View:
    centers, radii = _subjects(film)
    seen = centers @ view.axes.T
    middle = ((seen - radii[:, None]).min(axis=0) + (seen + radii[:, None]).max(axis=0)) / 2
    view = _fitted(film, replace(view, lookat=middle @ view.axes))
    for _ in range(0 if view.orthographic else 3):  # perspective moves the middle of the picture
        pixels = view.pixels(centers)
        off_center = (np.nanmin(pixels, axis=0) + np.nanmax(pixels, axis=0) - view.size) / 2
        shift = off_center @ view.axes[:2] / view.magnification(view.lookat)
        view = _fitted(film, replace(view, lookat=view.lookat + shift))
    return view


def _fitted(film: Film, view: View) -> View:
    """From just far enough away."""
    centers, radii = _subjects(film)
    right, up, forward = view.axes @ (centers - view.lookat).T
    needed = _MARGIN * np.maximum((np.abs(right) + radii) * view.size[1] / view.size[0], np.abs(up) + radii)
    half_height = (needed if view.orthographic else needed - SLOPE * forward).max()
    return replace(view, half_height=max(float(half_height), _CLOSEST))
