"""The options of a video or a still, and their checks."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Literal, get_args

from mjnav.errors import InputError

CameraName = Literal["auto", "top", "overview", "follow", "chase"]
StyleName = Literal["auto", "studio", "dark", "light"]
HudName = Literal["full", "small", "none"]
FrameSize = tuple[int, int]

DEFAULT_SIZE = (1280, 720)
SHORTEST_SIDE = 64
LONGEST_SIDE = 4096
FRAME_RATE = 30

_GIF_FRAME_RATE = 20
_MAX_FRAME_RATE = 240
_MAX_GIF_FRAME_RATE = 50
"""Browsers slow down a GIF whose frames are any shorter."""
_MAX_TITLE_LENGTH = 200
_FORMATS = {".mp4": "a video", ".gif": "an animation", ".png": "a still", ".html": "a 3D replay"}


@dataclass(frozen=True)
class VideoOptions:
    """What a user may choose about a video or a still. `render` describes each. Bad values raise `InputError`."""

    size: FrameSize = DEFAULT_SIZE
    speed: float | None = None
    camera: CameraName = "auto"
    style: StyleName = "auto"
    hud: HudName = "full"
    from_: float | None = None
    to: float | None = None
    at: float | Literal["closest"] | None = None
    slow: bool = False
    fps: int | None = None
    title: str = ""
    split: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checked_size(self.size))
        if self.speed is not None and not (isinstance(self.speed, Real) and 0 < self.speed < math.inf):
            raise InputError(f"speed {self.speed!r}: give a positive number, such as 1 for real time")
        for name, choices in (("camera", CameraName), ("style", StyleName), ("hud", HudName)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f"{name} {getattr(self, name)!r}: choose one of {', '.join(get_args(choices))}")
        for name, time in (("from", self.from_), ("to", self.to)):
            if not isinstance(time, Real | None):
                raise InputError(f"{name} {time!r}: give a simulated time in seconds")
        if not (isinstance(self.at, Real | None) or self.at == "closest"):
            raise InputError(f'at {self.at!r}: give a simulated time in seconds, or "closest"')
        if self.fps is not None and not (isinstance(self.fps, Integral) and 1 <= self.fps <= _MAX_FRAME_RATE):
            raise InputError(f"fps {self.fps!r}: give a whole number from 1 to {_MAX_FRAME_RATE}")
        if not isinstance(self.title, str) or len(self.title) > _MAX_TITLE_LENGTH:
            raise InputError(f"title: give a text of at most {_MAX_TITLE_LENGTH} characters")

    def check_format(self, path: Path) -> None:
        """Raise `InputError` if the file's format is unknown, or if an option does not apply to that format."""
        suffix = path.suffix.lower()
        if suffix not in _FORMATS:
            formats = ", ".join(f"{known} for {meaning}" for known, meaning in _FORMATS.items())
            raise InputError(f"{path}: the format is unknown: end the name in {formats}")
        if suffix == ".png":
            timing = {
                "speed": self.speed,
                "from": self.from_,
                "to": self.to,
                "fps": self.fps,
                "slow": self.slow or None,
            }
            for name, value in timing.items():
                if value is not None:
                    raise InputError(f"{path}: a still has no `{name}`: choose its time with `at`, or write an .mp4")
        elif self.at is not None:
            raise InputError(f"{path}: `at` chooses the time of a still: write a .png, or use `from` and `to`")
        if suffix == ".html" and (self.split or self.size != DEFAULT_SIZE):
            option = "split" if self.split else "size"
            raise InputError(
                f"{path}: a replay is one scene that fills its window, so it has no `{option}`: leave it out"
            )
        if suffix == ".gif" and self.frame_rate(path) > _MAX_GIF_FRAME_RATE:
            raise InputError(f"fps {self.fps}: a GIF plays at most {_MAX_GIF_FRAME_RATE} frames a second")

    def frame_rate(self, path: Path) -> int:
        """Return the frames a second for a file."""
        default = _GIF_FRAME_RATE if path.suffix.lower() == ".gif" else FRAME_RATE
        return int(self.fps or default)


def _checked_size(size: object) -> FrameSize:
    """Return the width and height as integers. Raises `InputError` unless H.264 can encode that size."""
    if not (isinstance(size, tuple | list) and len(size) == 2 and all(isinstance(side, Integral) for side in size)):
        raise InputError(f"size {size!r}: give the width and height in whole pixels, such as (1920, 1080)")
    width = int(size[0])
    height = int(size[1])
    if min(size) < SHORTEST_SIDE or max(size) > LONGEST_SIDE:
        raise InputError(f"size {width}x{height}: keep each side from {SHORTEST_SIDE} to {LONGEST_SIDE} pixels")
    if width % 2 or height % 2:
        even = f"{width + width % 2}x{height + height % 2}"
        raise InputError(f"size {width}x{height}: H.264 needs an even width and height, such as {even}")
    return width, height
