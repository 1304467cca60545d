"""Rectangles of a picture. While the camera stands still, only those in which something changed are drawn again."""

import itertools
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.view import View

_CUBE = np.array(list(itertools.product((-1, 1), repeat=3)))
_BLEED = 4
"""Pixels by which antialiasing and a line's width reach past the geometry."""


class Patch(NamedTuple):
    """In pixels from the bottom left, as are boxes: arrays (count, 2, 2) of a low corner and a high one."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left, self.top - self.bottom

    def touches(self, boxes: Array) -> Array:
        return np.all((boxes[:, 1] >= self[:2]) & (boxes[:, 0] <= self[2:]), axis=1)


def boxes_around(corners: Array, view: View) -> Array:
    """`corners` is (count, any, 3). What reaches behind the camera may be anywhere in the picture."""
    pixels = view.pixels(corners)
    low, high = pixels.min(axis=1) - _BLEED, pixels.max(axis=1) + _BLEED
    return np.stack([np.nan_to_num(low, nan=0), np.nan_to_num(high, nan=max(view.size))], axis=1)


def ball_boxes(centers: Array, radii: Array, view: View) -> Array:
    return boxes_around(centers[:, None] + radii[:, None, None] * (_CUBE @ view.axes), view)


def covering(boxes: Array, view: View) -> Patch | None:
    """The least patch that holds all that is seen of the boxes."""
    seen = boxes[Patch(0, 0, *view.size).touches(boxes)].clip(0, view.size)
    if not len(seen):
        return None
    patch = Patch(*map(int, np.floor(seen[:, 0].min(axis=0))), *map(int, np.ceil(seen[:, 1].max(axis=0))))
    return patch if min(patch.size) else None
