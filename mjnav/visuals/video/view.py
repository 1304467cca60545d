"""One pose of a camera, and its projection."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video.options import Size

FIELD_OF_VIEW = 32.0
"""Degrees, from bottom to top."""
SLOPE = math.tan(math.radians(FIELD_OF_VIEW / 2))


@dataclass(frozen=True, eq=False)
class View:
    """The angles are in degrees, and mean what MuJoCo's free camera means by them."""

    size: Size
    lookat: Array
    half_height: float
    """Of what is seen at `lookat`."""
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
        """Rows: right, up and forward."""
        forward, up = direction(np.radians(self.azimuth), np.radians([self.elevation, self.elevation + 90]))
        return np.array([np.cross(forward, up), up, forward])

    @property
    def eye(self) -> Array:
        return self.lookat - self.distance * self.axes[2]

    def depth(self, points: Array) -> Array:
        return (points - self.eye) @ self.axes[2]

    def magnification(self, points: Array) -> Array:
        """Pixels to a stage unit, at each point."""
        depth = self.depth(points)
        depth = np.full_like(depth, self.distance) if self.orthographic else np.maximum(depth, self.depth_range[0])
        return self.size[1] / (2 * SLOPE * depth)

    def pixels(self, points: Array) -> Array:
        """(..., 2) from the bottom left, as OpenGL counts. NaN behind the camera."""
        across = (points - self.lookat) @ self.axes[:2].T * self.magnification(points)[..., None]
        in_front = self.depth(points) > self.depth_range[0]
        return np.where(in_front[..., None], across + np.divide(self.size, 2), np.nan)
