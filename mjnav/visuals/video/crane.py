"""Keeping a moving camera out of the walls. It swings around the robot, and where that is not enough, it rises."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.projection import CameraPath, CameraView

_SWINGS = np.linspace(0, -90, 10)
"""The changes of azimuth to choose from, in degrees. They lead from one side of the robot to the other."""
_SWING_COST = 0.01
_TURN_COST = 0.3
"""The costs of being one swing aside, and of moving by one. Being lifted by the camera's own distance costs 1."""


def kept_out_of_walls(camera: CameraPath, boxes: Array, times: Array, smoothing: float) -> CameraPath:
    """Return the camera, moved smoothly so that it is never in one of the boxes (count, 2, 3).

    `smoothing` is in samples of `times`. The lens narrows as the camera rises, so that the robot keeps its size.
    """
    views = [camera(time) for time in times]
    swings = lifts = np.zeros(len(times))
    if any(_lift(view, boxes) for view in views):
        needed = np.array([[_lift(_swung(view, swing), boxes) for swing in _SWINGS] for view in views])
        costs = maximum_filter1d(needed, 2 * math.ceil(smoothing) + 1, axis=0) / views[0].distance
        swings = gaussian_filter1d(_SWINGS[_cheapest_path(costs)], smoothing, mode="nearest")
        lifts = np.array([_lift(_swung(view, swing), boxes) for view, swing in zip(views, swings, strict=True)])
        lifts = gaussian_filter1d(maximum_filter1d(lifts, 2 * math.ceil(2 * smoothing) + 1), smoothing, mode="nearest")

    def view_at(time: float) -> CameraView:
        view = _swung(camera(time), float(np.interp(time, times, swings)))
        view = _raised(view, float(np.interp(time, times, lifts)))
        return _raised(view, _lift(view, boxes))  # for what the samples and the smoothing missed

    return view_at


def _swung(view: CameraView, degrees: float) -> CameraView:
    return replace(view, azimuth=view.azimuth + degrees)


def _raised(view: CameraView, height: float) -> CameraView:
    """Return the view from a higher eye, with the same middle and the same size of things there."""
    sight = view.lookat - view.eye - [0, 0, height]
    distance = float(np.linalg.norm(sight))
    return replace(
        view, elevation=math.degrees(math.asin(sight[2] / distance)), tan_half_fov=view.half_height / distance
    )


def _lift(view: CameraView, boxes: Array) -> float:
    """Return the least height by which the eye must rise to be in none of the boxes."""
    x, y, z = view.eye
    is_over = (boxes[:, 0, 0] < x) & (x < boxes[:, 1, 0]) & (boxes[:, 0, 1] < y) & (y < boxes[:, 1, 1])
    height = z
    for bottom, top in sorted(boxes[is_over, :, 2].tolist()):
        if bottom < height < top:
            height = top
    return float(height - z)


def _cheapest_path(costs: Array) -> list[int]:
    """Return the swing to use at each time, by dynamic programming over the costs (times, swings)."""
    indices = np.arange(len(_SWINGS))
    turning = _TURN_COST * np.subtract.outer(indices, indices) ** 2
    totals = costs + _SWING_COST * indices
    for row in range(1, len(totals)):
        totals[row] += (totals[row - 1] + turning).min(axis=1)
    path = [int(totals[-1].argmin())]
    for earlier in totals[-2::-1]:
        path.append(int((earlier + turning[path[-1]]).argmin()))
    return path[::-1]


def solid_boxes(animation: Animation, margin: float) -> Array:
    """Return boxes (count, 2, 3) around the solids as they are drawn, with a margin."""
    boxes = [animation.block_boxes]
    if animation.planar:  # All else is equally tall, so one slab holds it.
        boxes.append(
            np.array([[[-np.inf] * 3, [np.inf, np.inf, animation.obstacle_lift + animation.prism_half_height]]])
        )
    else:
        reach = animation.obstacle_radii[:, None, None] * np.array([[-1], [1]])
        boxes.append(animation.obstacle_centers[:, None] + reach)
        if not animation.building:
            bounds = [shape.bounds for shape in animation.scenario.convexes if shape.kind != "plane"]
            boxes.append(animation.to_display(np.reshape(bounds, (-1, 3))).reshape(-1, 2, 3))
    return np.concatenate(boxes) + margin * np.array([[-1], [1]])
