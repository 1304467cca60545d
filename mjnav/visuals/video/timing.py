"""The simulated time of each frame of a video, or of a still."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.rollout.result import Verdict
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.options import FRAME_RATE, VideoOptions

# These are in seconds of video.
VERDICT_SECONDS = 1.5
"""The last instant is held for this long, with the verdict over it."""
_CLIP_SECONDS = 11.0
_CLIP_SECONDS_PER_ROBOT = 0.8
_MAX_CLIP_SECONDS = 30.0
_MAX_VIDEO_SECONDS = 3600.0
_SLOW_REACH = 0.6
"""Slow motion starts this long before a key moment, and ends this long after it, counted at the normal speed."""

_SLOW_FACTOR = 6.0
_MAX_HURRY = 4.0
"""With slow motion and a fitted speed, the robots' creeping is played up to this many times faster."""
_CREEPING = 0.4
"""Robots creep while they are slower than this fraction of their mean speed."""
_ROUND_SPEEDS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10])
_INVISIBLE_MOTION = 0.004
"""A movement too small to see, in display units."""


@dataclass(frozen=True, eq=False)
class VideoTiming:
    """A video plays the simulated times from `start` to `end`, normally at `speed` simulated seconds per second."""

    speed: float
    end: float
    start: float = 0.0
    shows_verdict: bool = True
    """Whether the video reaches the run's outcome."""
    is_still: bool = False
    profile: tuple[Array, Array] | None = None
    """If the speed varies: simulated times, and the speed at each."""

    def speed_at(self, time: float) -> float:
        """Return the simulated seconds per second of video, at a simulated time."""
        return float(np.interp(time, *self.profile)) if self.profile else self.speed

    @cached_property
    def _clocks(self) -> tuple[Array, Array]:
        """Increasing times in the video (s), and the simulated time at each."""
        times, speeds = self.profile or (np.array([self.start, self.end]), np.full(2, self.speed))
        return cumulative_trapezoid(1 / speeds, times, initial=0), times

    @property
    def seconds(self) -> float:
        """The video's length, up to the verdict."""
        return float(self._clocks[0][-1])

    def video_time(self, time: float) -> float:
        """Return the time in the video (s) at which a simulated time is shown."""
        seconds, times = self._clocks
        return float(np.interp(time, times, seconds)) + min(time - self.start, 0) / self.speed

    def instants(self, frame_rate: int = FRAME_RATE) -> Array:
        """Return the simulated time of each frame, up to the verdict."""
        frames = np.arange(math.ceil(self.seconds * frame_rate - 1e-9) + 1)
        instants = np.interp(frames / frame_rate, *self._clocks)
        instants[-1] = self.end
        return instants


def timing_of(animation: Animation, options: VideoOptions | None = None) -> VideoTiming:
    """Time the run or the chosen part of it. Without a speed, fit the trip into a short clip."""
    options = options or VideoOptions()
    duration = animation.duration
    fitted = _fitted_timing(animation)
    timing = fitted if options.speed is None else VideoTiming(float(options.speed), duration)
    if options.from_ is not None or options.to is not None:
        start, end = _window(options, timing.end, duration)
        speed = timing.speed
        if options.speed is None:  # A short part is slowed to fill the clip, but not below real time.
            speed = _rounded(max((end - start) / fitted.seconds, min(fitted.speed, 1)))
        timing = VideoTiming(speed, end, start, shows_verdict=end >= fitted.end)
    if options.slow and timing.end > timing.start:
        timing = replace(timing, profile=_slow_motion(animation, timing, may_hurry=options.speed is None))
    if timing.seconds > _MAX_VIDEO_SECONDS:
        raise InputError(
            f"speed {timing.speed:g}: the run's {timing.end - timing.start:g} s would make {timing.seconds / 3600:.3g} "
            f"hours of video: use {1.01 * timing.speed * timing.seconds / _MAX_VIDEO_SECONDS:.3g} or more, or leave "
            "the speed out"
        )
    return timing


def time_of_still(animation: Animation, options: VideoOptions) -> float:
    """Return the simulated time that `at` names. By default it is the time at which a video would end."""
    if options.at is None:
        return _fitted_timing(animation).end
    if options.at == "closest":
        runs = [each.rollout for each in animation.all_trajectories if each.collisions or not each.ghost]
        closest = min(runs, key=lambda run: np.nan_to_num(run.min_clearance, nan=np.inf))
        return float(np.clip(np.nan_to_num(closest.min_clearance_time), 0, animation.duration))
    return _checked_time("at", options.at, animation.duration, ', or "closest"')


def _checked_time(name: str, time: float, duration: float, other_choices: str = "") -> float:
    """Return a time within the run. The run's length is accepted as messages round it."""
    if not 0 <= time <= max(duration, float(f"{duration:.4g}")):
        raise InputError(
            f"{name} {time:g}: it is outside the run: give a time from 0 to {duration:.4g} s{other_choices}"
        )
    return min(float(time), duration)


def _window(options: VideoOptions, default_end: float, duration: float) -> tuple[float, float]:
    """Return the first and the last simulated time that `from` and `to` choose."""
    start = _checked_time("from", options.from_ or 0.0, duration)
    end = default_end if start < default_end else duration
    if options.to is not None:
        end = _checked_time("to", options.to, duration)
    if end <= start:
        raise InputError(f"from {start:g} to {end:g}: give a start before the end, within 0 to {duration:.4g} s")
    return start, end


def _key_moments(animation: Animation) -> list[float]:
    """Return the times of each run's closest approach or collision, and of the scenario's events."""
    closest = [trajectory.rollout.min_clearance_time for trajectory in animation.all_trajectories]
    closest += [collision.time for trajectory in animation.all_trajectories for collision in trajectory.collisions]
    return [time for time in closest if math.isfinite(time)] + [event.time for event in animation.events]


def _slow_motion(animation: Animation, timing: VideoTiming, *, may_hurry: bool) -> tuple[Array, Array]:
    """Return simulated times and the speed at each. The speed dips smoothly around every key moment."""
    moments = _key_moments(animation)
    reach = _SLOW_REACH * timing.speed
    even = np.linspace(timing.start, timing.end, 400)
    around_moments = np.add.outer(moments, np.linspace(-reach, reach, 41))
    times = np.union1d(even, around_moments.clip(timing.start, timing.end))
    nearest = np.abs(np.subtract.outer(times, moments)).min(axis=1, initial=reach)
    slowness = np.cos(np.pi / 2 * nearest / reach) ** 2
    hurry = np.interp(times, even, _hurry(animation.all_trajectories, even)) if may_hurry else 1.0
    return times, timing.speed * hurry ** (1 - slowness) / _SLOW_FACTOR**slowness


def _hurry(trajectories: Sequence[Trajectory], times: Array) -> Array:
    """Return how many times faster to play each of the evenly spaced times, because all the robots are creeping."""
    positions = np.array([np.vstack([trajectory.at(time) for trajectory in trajectories]) for time in times])
    speeds = np.linalg.norm(np.gradient(positions, axis=0), axis=2).max(axis=1)
    typical = (speeds**2).sum() / (speeds.sum() or 1)  # the mean over the distance, not over the time
    hurry = np.clip(_CREEPING * typical / np.maximum(speeds, 1e-12), 1, _MAX_HURRY)
    return gaussian_filter1d(hurry, 8, mode="nearest")


def _fitted_timing(animation: Animation) -> VideoTiming:
    """End just after the last event, at a round speed that gives a short clip."""
    last_event = max(_last_event(trajectory) for trajectory in animation.all_trajectories)
    if animation.events:  # The response to an event is part of the story, even after an arrival.
        last_event = max(last_event, 1.5 * animation.events[-1].time)
    end = min(1.05 * last_event, animation.duration) or animation.duration
    if not end:
        return VideoTiming(1.0, end)
    clip = min(_CLIP_SECONDS + _CLIP_SECONDS_PER_ROBOT * (animation.robot_count - 1), _MAX_CLIP_SECONDS)
    # A run with only a few samples gets a shorter clip.
    samples = max(len(trajectory.time) for trajectory in animation.all_trajectories)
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
