"""How opaque each obstacle and each block of a building is. Those that would hide the robot fade."""

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.projection import CameraView

_FADED_OPACITY = 0.22
"""The opacity of an obstacle that stands in front of a robot."""
_MAX_ROBOTS_UNCOVERED = 32
"""Obstacles fade in front of at most this many robots of a fleet."""
_STEPS = 32
"""Opacities change in this many steps, so that less has to be drawn again."""
_SIGHT_SAMPLES = np.linspace(0, 1, 40) ** 1.5
"""Points on the line of sight, from 0 at the robot to 1 at the camera."""


def opacity(animation: Animation, time: float, view: CameraView) -> Array:
    """Return the opacity of each obstacle, followed by that of each block of a building."""
    obstacles = np.ones(len(animation.obstacle_radii))
    if not animation.planar:
        obstacles = _outside_cutaway(animation, view) * (1 - (1 - _FADED_OPACITY) * _occlusion(animation, time, view))
    blocks = 1 - _block_occlusion(animation, time, view)  # Their many layers would add up to a haze, so they vanish.
    return np.round(np.concatenate([obstacles, blocks]) * _STEPS) / _STEPS


def smoothstep(value: Array, low: float, high: float) -> Array:
    """Return a value that rises smoothly from 0 at `low` to 1 at `high`."""
    fraction = np.clip((value - low) / (high - low), 0, 1)
    return fraction * fraction * (3 - 2 * fraction)


def _block_occlusion(animation: Animation, time: float, view: CameraView) -> Array:
    """Return how directly (0 to 1) each block stands between the camera and a followed robot."""
    boxes = animation.block_boxes
    occlusion = np.zeros(len(boxes))
    if not len(boxes):
        return occlusion
    robot = animation.followed_robot(time)
    radius = max(float(animation.bounding_radii[robot]), 0.02 * view.half_height)
    for trajectory in animation.trajectories:
        place = trajectory.at(time)[robot] + [0, 0, animation.robot_top / 2 * animation.planar]
        sight = -view.distance * view.forward if view.orthographic else view.eye - place
        points = place + _SIGHT_SAMPLES[:, None] * sight
        distances = np.linalg.norm(points - points.clip(boxes[:, :1], boxes[:, 1:]), axis=2)
        # The cleared tube narrows to a point at the robot, so that what is beside or behind the robot stays.
        widths = np.minimum(0.9 * _SIGHT_SAMPLES * np.linalg.norm(sight), 1.3 * radius) + 1e-9
        occlusion = np.maximum(occlusion, 1 - smoothstep((distances / widths).min(axis=1), 0.75, 1))
    return occlusion


def _outside_cutaway(animation: Animation, view: CameraView) -> Array:
    """Return 0 for obstacles between the camera and the paths, and 1 for the rest and any that a robot passes."""
    ahead = (view.distance - view.depth(animation.obstacle_centers) - animation.obstacle_radii) / view.half_height
    return 1 - smoothstep(ahead, 0.1, 0.25) * (animation.obstacle_distances > 0.2)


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
    on_the_sight_line = smoothstep(-aside / view.half_height, -0.08, 0)
    in_front = smoothstep(-beyond / radii, -0.5, 0)
    return (on_the_sight_line * in_front).max(axis=1)
