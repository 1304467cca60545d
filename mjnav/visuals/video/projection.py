"""A camera's pose, and how it projects a point onto the picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video.options import FrameSize

FIELD_OF_VIEW = 32.0
"""The vertical field of view, in degrees."""
TAN_HALF_FOV = math.tan(math.radians(FIELD_OF_VIEW / 2))


@dataclass(frozen=True, eq=False)
class CameraView:
    """A camera's pose and projection. The angles are in degrees, and defined as for MuJoCo's free camera."""

    size: FrameSize
    lookat: Array
    half_height: float
    """Half the height of the visible area at `lookat`, in display units."""
    azimuth: float
    elevation: float
    orthographic: bool = False
    tan_half_fov: float = TAN_HALF_FOV
    is_fixed: bool = False

    @property
    def distance(self) -> float:
        """From the camera to `lookat`, in display units."""
        return self.half_height / self.tan_half_fov

    @property
    def depth_range(self) -> tuple[float, float]:
        """The distances of the near and far clipping planes."""
        return 0.05 * self.distance, 50 * self.distance

    @cached_property
    def axes(self) -> Array:
        """The camera's frame (3, 3), whose rows point right, up and forward."""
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
        """The camera's position."""
        return self.lookat - self.distance * self.forward

    def depth(self, points: Array) -> Array:
        """Return the distance of each point along the line of sight."""
        return (points - self.eye) @ self.forward

    def magnification(self, points: Array) -> Array:
        """Return pixels per display unit, at each point."""
        depth = self.depth(points)
        if self.orthographic:
            depth = np.full_like(depth, self.distance)
        return self.size[1] / (2 * self.tan_half_fov * np.maximum(depth, self.depth_range[0]))

    def pixels(self, points: Array) -> Array:
        """Project points to pixels (..., 2), counted from the bottom left as in OpenGL. NaN behind the camera."""
        across = (points - self.lookat) @ self.axes[:2].T * self.magnification(points)[..., None]
        in_front = self.depth(points) > self.depth_range[0]
        return np.where(in_front[..., None], across + np.divide(self.size, 2), np.nan)


CameraPath = Callable[[float], CameraView]
"""Gives the view at a simulated time. A fixed camera returns the same object, so the renderer can redraw less."""
