"""What a user may choose about a video."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from mjnav.errors import InputError

CameraName = Literal["auto", "top", "overview", "follow"]
Size = tuple[int, int]

DEFAULT_SIZE = (1280, 720)
SHORTEST_SIDE, LONGEST_SIDE = 64, 4096


@dataclass(frozen=True)
class VideoOptions:
    size: Size = DEFAULT_SIZE
    """Width and height in pixels."""
    speed: float | None = None
    """Simulated seconds for each of video, over the whole run. None fits the trip into a short clip."""
    camera: CameraName = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checked_size(self.size))
        if self.speed is not None and not (isinstance(self.speed, Real) and 0 < self.speed < math.inf):
            raise InputError(f"speed {self.speed!r}: give a positive number, such as 1 for real time")
        if self.camera not in get_args(CameraName):
            raise InputError(f"camera {self.camera!r}: choose one of {', '.join(get_args(CameraName))}")


def _checked_size(size: object) -> Size:
    if not (isinstance(size, tuple | list) and len(size) == 2 and all(isinstance(side, Integral) for side in size)):
        raise InputError(f"size {size!r}: give the width and height in whole pixels, such as (1920, 1080)")
    width, height = int(size[0]), int(size[1])
    if min(size) < SHORTEST_SIDE or max(size) > LONGEST_SIDE:
        raise InputError(f"size {width}x{height}: keep each side from {SHORTEST_SIDE} to {LONGEST_SIDE} pixels")
    if width % 2 or height % 2:
        even = f"{width + width % 2}x{height + height % 2}"
        raise InputError(f"size {width}x{height}: H.264 needs an even width and height, such as {even}")
    return width, height
