"""The options of a video, and the simulated time of each of its frames."""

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
FrameSize = tuple[int, int]

DEFAULT_SIZE = (1280, 720)
SHORTEST_SIDE = 64
LONGEST_SIDE = 4096

FRAME_RATE = 30
VERDICT_FRAMES = 45
"""The last instant is held for this many frames, with the verdict over it."""

# These four are in seconds of video.
_CLIP_SECONDS = 11.0
_CLIP_SECONDS_PER_ROBOT = 0.8
_MAX_CLIP_SECONDS = 30.0
_MAX_VIDEO_SECONDS = 3600.0

_ROUND_SPEEDS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10])
_INVISIBLE_MOTION = 0.004
"""A movement too small to see, in display units."""


@dataclass(frozen=True)
class VideoOptions:
    """What a user may choose about a video. Bad values raise `InputError`."""

    size: FrameSize = DEFAULT_SIZE
    """Width and height in pixels."""
    speed: float | None = None
    """Simulated seconds per second of video, over the whole run. None fits the trip into a short clip."""
    camera: CameraName = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", _checked_size(self.size))
        if self.speed is not None and not (isinstance(self.speed, Real) and 0 < self.speed < math.inf):
            raise InputError(f"speed {self.speed!r}: give a positive number, such as 1 for real time")
        if self.camera not in get_args(CameraName):
            raise InputError(f"camera {self.camera!r}: choose one of {', '.join(get_args(CameraName))}")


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


class VideoTiming(NamedTuple):
    """A video plays `speed` simulated seconds per second, up to the simulated time `end`."""

    speed: float
    end: float

    @property
    def instants(self) -> Array:
        """The simulated time of each frame, up to the verdict."""
        step = self.speed / FRAME_RATE
        return np.minimum(np.arange(math.ceil(self.end / step - 1e-9) + 1) * step, self.end)


def timing_of(animation: Animation, speed: float | None) -> VideoTiming:
    """Time the whole run at the given speed or, if that is None, fit the trip into a short clip."""
    if speed is None:
        return _fitted_timing(animation)
    duration = animation.duration
    if duration / speed > _MAX_VIDEO_SECONDS:
        raise InputError(
            f"speed {speed:g}: the run's {duration:g} s would make {duration / speed / 3600:.3g} hours "
            f"of video: use {1.01 * duration / _MAX_VIDEO_SECONDS:.3g} or more, or leave the speed out"
        )
    return VideoTiming(float(speed), duration)


def _fitted_timing(animation: Animation) -> VideoTiming:
    """End just after the last event, at a round speed that gives a short clip."""
    last_event = max(_last_event(trajectory) for trajectory in animation.trajectories)
    end = min(1.05 * last_event, animation.duration) or animation.duration
    if not end:
        return VideoTiming(1.0, end)
    clip = min(_CLIP_SECONDS + _CLIP_SECONDS_PER_ROBOT * (animation.robot_count - 1), _MAX_CLIP_SECONDS)
    # A run with only a few samples gets a shorter clip.
    samples = max(len(trajectory.time) for trajectory in animation.trajectories)
    clip = min(clip, samples / 8)
    return VideoTiming(_rounded(end / clip), end)


def _last_event(trajectory: Trajectory) -> float:
    """Return the time of the last arrival, the closest approach or the end of visible motion, whichever is latest."""
    rollout = trajectory.rollout
    if rollout.verdict not in (Verdict.REACHED, Verdict.STALLED):
        return float(trajectory.time[-1])
    events = [time for time in rollout.arrival_times if time]
    closest_sample = np.argmax(trajectory.min_clearance_so_far <= 1.01 * rollout.min_clearance)
    events.append(trajectory.time[closest_sample])
    if rollout.verdict == Verdict.STALLED:
        distance_left = np.linalg.norm(trajectory.position - trajectory.position[-1], axis=2).max(axis=1)
        events.append(1.25 * trajectory.time[distance_left > _INVISIBLE_MOTION].max(initial=0))
    return float(max(events))


def _rounded(speed: float) -> float:
    """Return the nearest round speed, by ratio."""
    choices = _ROUND_SPEEDS * 10.0 ** math.floor(math.log10(speed))
    return float(choices[np.abs(np.log(choices / speed)).argmin()])
