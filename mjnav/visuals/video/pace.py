"""Which instants a video shows."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.rollout.result import Verdict
from mjnav.visuals.video.film import Film, Track

FRAME_RATE = 30
VERDICT_FRAMES = 45
"""The last instant is held for so long, under the verdict."""

_CLIP, _CLIP_PER_ROBOT, _LONGEST_CLIP, _LONGEST_VIDEO = 11.0, 0.8, 30.0, 3600.0
"""Seconds of video."""
_ROUND_SPEEDS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10])
_STILL = 0.004
"""A movement too small to see, in stage units."""


class Pace(NamedTuple):
    speed: float
    end: float

    @property
    def instants(self) -> Array:
        """The simulated time of each frame, up to the verdict."""
        step = self.speed / FRAME_RATE
        return np.minimum(np.arange(math.ceil(self.end / step - 1e-9) + 1) * step, self.end)


def pace_of(film: Film, speed: float | None) -> Pace:
    if speed is None:
        end = min(1.05 * max(_last_event(track) for track in film.tracks), film.duration) or film.duration
        clip = min(_CLIP + _CLIP_PER_ROBOT * (len(film.radii) - 1), _LONGEST_CLIP)
        # A run of a sample or two has nothing to fill a clip with.
        clip = min(clip, max(len(track.time) for track in film.tracks) / 8)
        return Pace(_rounded(end / clip) if end else 1.0, end)
    if film.duration / speed > _LONGEST_VIDEO:
        raise InputError(
            f"speed {speed:g}: the run's {film.duration:g} s would make {film.duration / speed / 3600:.3g} hours "
            f"of video: use {1.01 * film.duration / _LONGEST_VIDEO:.3g} or more, or leave the speed out"
        )
    return Pace(float(speed), film.duration)


def _last_event(track: Track) -> float:
    """The last arrival, or else the end of visible motion; but not before the closest call."""
    rollout = track.rollout
    if rollout.verdict not in (Verdict.REACHED, Verdict.STALLED):
        return float(track.time[-1])
    events = [time for time in rollout.arrival_times if time]
    events.append(track.time[np.argmax(track.least_clearance <= 1.01 * rollout.min_clearance)])
    if rollout.verdict == Verdict.STALLED:
        to_go = np.linalg.norm(track.position - track.position[-1], axis=2).max(axis=1)
        events.append(1.25 * track.time[to_go > _STILL].max(initial=0))
    return float(max(events))


def _rounded(speed: float) -> float:
    choices = _ROUND_SPEEDS * 10.0 ** math.floor(math.log10(speed))
    return float(choices[np.abs(np.log(choices / speed)).argmin()])
