"""Obstacles that move: spheres with a velocity or a path, and recorded tracks."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema, model_validator

from mjnav.formats.track_files import Recording, read_recording
from mjnav.geometry.motion import (
    NOBODY,
    Group,
    Movers,
    Script,
    present_between,
    radii_of,
    recorded,
    scripted,
    top_speeds,
)
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.support.schema import Number, Positive, Section
from mjnav.support.text import file_named_by
from mjnav.world.listed import ListedKeys
from mjnav.world.source import Balls, Source

_SAVED_AS = "scenario.tracks.csv"
_USUAL_RADIUS = 0.25
_SPRINT = 12.0
"""Metres a second. No person is faster."""
_LONGEST_RUN = 2e6
"""Seconds, for which a constant velocity is followed."""
_FARTHEST_HELD = 100.0
"""Metres. A derived workspace holds this much of a straight line."""


class Tracks(Section):
    file: Annotated[Recording, PlainValidator(lambda read: read), WithJsonSchema({})]
    fps: Positive | None = None
    radius: Positive | None = None
    start: Number = 0.0

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.file.is_in_frames and not self.fps:
            raise ValueError(
                f"fps: the file counts frames, from {self.file.stamps[0]:g} in its first row: say how many there are "
                "in a second. Recordings in one format differ in that, so it is never guessed"
            )
        return self


class MoverKeys(ListedKeys):
    tracks: Tracks | None = None

    @property
    def horizon(self) -> float:
        """The longest that a run lasts."""
        raise NotImplementedError


class _Crowd(NamedTuple):
    """What follows from a recording, wherever in it a run starts."""

    group: Group
    speeds: Array
    """The mean of each piece."""
    top_speed: float
    usual_speed: float
    most_at_once: int
    corners: Array


@dataclass(frozen=True)
class Moving(Source):
    key = "tracks"
    noun = "moving obstacle"
    is_in_theorem = True  # as far as `theorem/mover_findings.py` says
    file_keys = ("file",)
    carried = Recording
    side_files = (_SAVED_AS,)

    spheres: tuple[Sphere, ...]
    places: tuple[int, ...]
    """Of the spheres, in the scenario's list."""
    tracks: Tracks | None
    horizon: float

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        keys = document.get("tracks")
        if isinstance(keys, str | Path):
            raise ValueError(f'tracks: write a table, as in {{ file = "{Path(keys).name}", fps = 25 }}')
        if isinstance(keys, dict) and isinstance(keys.get("file"), str | Path):
            document["tracks"] = keys | {"file": read_recording(file_named_by("tracks.file", keys["file"]))}
        elif isinstance(keys, dict) and not isinstance(keys.get("file"), Recording):
            raise ValueError(f"tracks.file: write the path of a file of tracks, not {keys.get('file')!r}")
        return []

    @classmethod
    def of(cls, keys: MoverKeys) -> Self | None:
        moving = {place: each for place, each in enumerate(keys.obstacles) if isinstance(each, Sphere) and each.moves}
        return cls(tuple(moving.values()), tuple(moving), keys.tracks, keys.horizon) if moving or keys.tracks else None

    @classmethod
    def warnings(cls, keys: MoverKeys) -> Iterator[str]:
        if not (source := cls.of(keys)):
            return
        for place, sphere in zip(source.places, source.spheres, strict=True):
            if sphere.path and sphere.center != sphere.path[0][1:]:
                yield f"obstacles.{place}.center is not used: its path says where it is."
        if tracks := keys.tracks:
            yield from tracks.file.notes
            yield from source._doubts(tracks)

    def _doubts(self, tracks: Tracks) -> Iterator[str]:
        recording = tracks.file
        if tracks.fps and not recording.is_in_frames:
            yield f"tracks.fps = {tracks.fps:g} is not used: the file has times."
        if tracks.radius and recording.radii is not None:
            yield f"tracks.radius = {tracks.radius:g} is not used: the file has radii."
        pieces = _crowd_of(tracks).group.pieces
        if len(present_between(self.movers, 0.0, self.horizon)) == len(self.spheres):
            yield (
                f"tracks: nobody is there during the run. The recording lasts from {pieces['start'].min():.12g} s to "
                f"{pieces['end'].max():.12g} s, and tracks.start is {tracks.start:.12g}."
            )
        speeds = _crowd_of(tracks).speeds
        if speeds.max() > _SPRINT:
            name = recording.names[pieces["mover"][speeds.argmax()]]
            yield (
                f"tracks: id {name} moves at {speeds.max():.3g} m/s, a speed that no person reaches. Check the rate "
                "(fps), and that the units are metres and seconds."
            )

    def files(self) -> dict[str, bytes]:
        return {_SAVED_AS: self.tracks.file.as_csv().encode()} if self.tracks else {}

    @functools.cached_property
    def movers(self) -> Movers:
        group, speed = _script_of(self.spheres)
        if not self.tracks:
            return Movers(group, NOBODY, speed, len(self.spheres))
        crowd = _crowd_of(self.tracks)
        people = crowd.group._replace(lead=float(self.tracks.start))
        return Movers(group, people, max(speed, crowd.top_speed), len(self.spheres) + crowd.most_at_once)

    @property
    def usual_speed(self) -> float:
        """What few of them exceed."""
        return max(_script_of(self.spheres)[1], _crowd_of(self.tracks).usual_speed if self.tracks else 0.0)

    def name_of(self, number: int) -> str:
        if number < len(self.spheres):
            return f"obstacle {self.places[number]}"
        assert self.tracks
        return f"person {self.tracks.file.names[number - len(self.spheres)]}"

    def extent(self) -> Balls:
        points = [np.empty((0, 3)), *([_crowd_of(self.tracks).corners] if self.tracks else [])]
        for sphere in self.spheres:
            seconds = min(self.horizon, _FARTHEST_HELD / max(math.hypot(*sphere.velocity or ()), 1e-9))
            points.append(script_of(sphere, seconds).points)
        centers = np.vstack(points)
        return Balls(centers, np.full(len(centers), radii_of(self.movers).max()))

    @property
    def finest_detail(self) -> float:
        return float(radii_of(self.movers).min() / 2)


def script_of(sphere: Sphere, seconds: float = _LONGEST_RUN) -> Script:
    """A constant velocity is followed for so many seconds."""
    if sphere.path:
        rows = np.array(sphere.path)
        return Script(sphere.radius, rows[:, 0], in_space(rows[:, 1:]), bool(sphere.loop))
    end = np.add(sphere.center, np.multiply(sphere.velocity or 0.0, seconds))
    return Script(sphere.radius, np.array([0.0, seconds]), in_space(np.array([sphere.center, end])))


@functools.lru_cache(maxsize=8)
def _script_of(spheres: tuple[Sphere, ...]) -> tuple[Group, float]:
    group = scripted([script_of(sphere) for sphere in spheres])
    return group, float(top_speeds(group.pieces).max(initial=0))


def told_of(spheres: tuple[Sphere, ...]) -> Movers:
    """Spheres as they are at time 0."""
    group, speed = _script_of(spheres)
    return Movers(group, NOBODY, speed, len(spheres))


def _times(tracks: Tracks) -> Array:
    return tracks.file.stamps / (tracks.fps or 1.0) if tracks.file.is_in_frames else tracks.file.stamps


def _crowd_of(tracks: Tracks) -> _Crowd:
    return _whole_crowd(tracks.model_copy(update={"start": 0.0}))


@functools.lru_cache(maxsize=4)
def _whole_crowd(tracks: Tracks) -> _Crowd:
    recording = tracks.file
    times = _times(tracks)
    radii = (
        np.full(len(recording.names), tracks.radius or _USUAL_RADIUS) if recording.radii is None else recording.radii
    )
    group = recorded(recording.numbers, times, in_space(recording.points), radii)
    is_a_step = np.diff(recording.numbers) == 0
    speeds = np.linalg.norm(np.diff(recording.points, axis=0), axis=1)[is_a_step] / np.diff(times)[is_a_step]
    starts = np.sort(group.pieces["start"])
    ended = np.searchsorted(np.sort(group.pieces["end"]), starts, side="right")
    return _Crowd(
        group=group,
        speeds=speeds,
        top_speed=float(top_speeds(group.pieces).max()),
        usual_speed=float(np.quantile(speeds, 0.95)),
        most_at_once=int((np.arange(1, len(starts) + 1) - ended).max()),
        corners=in_space(
            list(itertools.product(*zip(recording.points.min(axis=0), recording.points.max(axis=0), strict=True)))
        ),
    )
