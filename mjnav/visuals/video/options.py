"""What a user may choose about a video, and which instants it then shows."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, NamedTuple, get_args

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.rollout.result import Verdict
from mjnav.visuals.video.animation import Animation, Trajectory

CameraName = Literal["auto", "top", "overview", "follow", "chase"]
Size = tuple[int, int]

DEFAULT_SIZE = (1280, 720)
SHORTEST_SIDE = 64
LONGEST_SIDE = 4096

FRAME_RATE = 30
VERDICT_FRAMES = 45
"""The last instant is held for so many frames, under the verdict."""

# These four are seconds of video.
_CLIP = 11.0
_CLIP_PER_ROBOT = 0.8
_LONGEST_CLIP = 30.0
_LONGEST_VIDEO = 3600.0

_ROUND_SPEEDS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10])
_STILL = 0.004
"""A movement too small to see, in display units."""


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
    width = int(size[0])
    height = int(size[1])
    if min(size) < SHORTEST_SIDE or max(size) > LONGEST_SIDE:
        raise InputError(f"size {width}x{height}: keep each side from {SHORTEST_SIDE} to {LONGEST_SIDE} pixels")
    if width % 2 or height % 2:
        even = f"{width + width % 2}x{height + height % 2}"
        raise InputError(f"size {width}x{height}: H.264 needs an even width and height, such as {even}")
    return width, height


class Pace(NamedTuple):
    """A video plays `speed` simulated seconds in each of its own, up to the simulated time `end`."""

    speed: float
    end: float

    @property
    def instants(self) -> Array:
        """The simulated time of each frame, up to the verdict."""
        step = self.speed / FRAME_RATE
        return np.minimum(np.arange(math.ceil(self.end / step - 1e-9) + 1) * step, self.end)


def pace_of(animation: Animation, speed: float | None) -> Pace:
    """The whole run at the speed given. Without one, the trip is fitted into a short clip."""
    if speed is None:
        return _fitted_pace(animation)
    duration = animation.duration
    if duration / speed > _LONGEST_VIDEO:
        raise InputError(
            f"speed {speed:g}: the run's {duration:g} s would make {duration / speed / 3600:.3g} hours "
            f"of video: use {1.01 * duration / _LONGEST_VIDEO:.3g} or more, or leave the speed out"
        )
    return Pace(float(speed), duration)


def _fitted_pace(animation: Animation) -> Pace:
    last_event = max(_last_event(trajectory) for trajectory in animation.trajectories)
    end = min(1.05 * last_event, animation.duration) or animation.duration
    if not end:
        return Pace(1.0, end)
    clip = min(_CLIP + _CLIP_PER_ROBOT * (animation.robot_count - 1), _LONGEST_CLIP)
    # A run of a sample or two has nothing to fill a clip with.
    samples = max(len(trajectory.time) for trajectory in animation.trajectories)
    clip = min(clip, samples / 8)
    return Pace(_rounded(end / clip), end)


def _last_event(trajectory: Trajectory) -> float:
    """The last arrival, or else the end of visible motion; but not before the closest call."""
    rollout = trajectory.rollout
    if rollout.verdict not in (Verdict.REACHED, Verdict.STALLED):
        return float(trajectory.time[-1])
    events = [time for time in rollout.arrival_times if time]
    events.append(trajectory.time[np.argmax(trajectory.least_clearance <= 1.01 * rollout.min_clearance)])
    if rollout.verdict == Verdict.STALLED:
        to_go = np.linalg.norm(trajectory.position - trajectory.position[-1], axis=2).max(axis=1)
        events.append(1.25 * trajectory.time[to_go > _STILL].max(initial=0))
    return float(max(events))


def _rounded(speed: float) -> float:
    choices = _ROUND_SPEEDS * 10.0 ** math.floor(math.log10(speed))
    return float(choices[np.abs(np.log(choices / speed)).argmin()])
