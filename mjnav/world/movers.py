"""The `Source` of moving obstacles ("movers"): spheres with a velocity or a path, and recorded people."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema, model_validator

from mjnav.formats.recorded_tracks import RecordedTracks
from mjnav.formats.track_files import read_recording
from mjnav.geometry.motion import EMPTY_GROUP, Movers, ScriptedPath, present_between, radii_of, scripted, top_speeds
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import in_space
from mjnav.support.schema import Number, Positive, Section
from mjnav.support.text import file_named_by, listed
from mjnav.world.crowd import Absence, Crowd, crowd_of
from mjnav.world.listed import ListedKeys
from mjnav.world.source import Balls, Source

_SAVED_AS = "scenario.tracks.csv"
_SPRINT_SPEED = 12.0
"""No person is faster than this (m/s)."""
_CONSTANT_VELOCITY_DURATION = 2e6
"""A constant velocity is followed for this long (s)."""
_LONGEST_ENCLOSED_PATH = 100.0
"""A derived workspace encloses this much of the path of a sphere with a constant velocity (m)."""


class Tracks(Section):
    """The scenario's `tracks` table: a recording of people, and how to play it.

    Attributes:
        file: The recording, which is read from the path that the scenario gives.
        fps: The frames per second. It is required if the file counts frames.
        radius: Every person's radius (m), unless the file has radii.
        start: The time in the recording at which the run begins (s).
    """

    file: Annotated[RecordedTracks, PlainValidator(lambda read: read), WithJsonSchema({})]
    fps: Positive | None = None
    radius: Positive | None = None
    start: Number = 0.0

    @model_validator(mode="after")
    def _require_fps(self) -> Self:
        if self.file.is_in_frames and not self.fps:
            raise ValueError(
                f"fps: the file counts frames, from {self.file.timestamps[0]:g} in its first row: "
                "say how many there are in a second. Recordings in the same format have different rates, so the rate "
                "is never guessed"
            )
        return self

    @property
    def crowd(self) -> Crowd:
        """The people's motion, on the recording's own clock."""
        return crowd_of(self.file, self.fps, self.radius)


class MoverKeys(ListedKeys):
    """The scenario's keys for moving obstacles."""

    tracks: Tracks | None = None

    @property
    def horizon(self) -> float:
        """The longest that a run can last (s)."""
        raise NotImplementedError


@dataclass(frozen=True)
class MovingObstacles(Source):
    """All moving obstacles. The spheres are numbered first, and then the recorded people."""

    key = "tracks"
    noun = "moving obstacle"
    is_in_theorem = True  # under the further assumptions that `theorem/` tests for movers
    file_keys = ("file",)
    content_type = RecordedTracks
    side_files = (_SAVED_AS,)

    spheres: tuple[Sphere, ...]
    indices: tuple[int, ...]
    """Each sphere's index in the scenario's `obstacles`."""
    tracks: Tracks | None
    horizon: float
    """The longest that a run can last (s)."""

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        keys = document.get("tracks")
        if isinstance(keys, str | Path):
            raise ValueError(f'tracks: write a table, as in {{ file = "{Path(keys).name}", fps = 25 }}')
        if isinstance(keys, dict) and isinstance(keys.get("file"), str | Path):
            document["tracks"] = keys | {"file": read_recording(file_named_by("tracks.file", keys["file"]))}
        elif isinstance(keys, dict) and not isinstance(keys.get("file"), RecordedTracks):
            raise ValueError(f"tracks.file: write the path of a file of tracks, not {keys.get('file')!r}")
        return []

    @classmethod
    def of(cls, keys: MoverKeys) -> Self | None:
        moving = {}
        for index, obstacle in enumerate(keys.obstacles):
            if isinstance(obstacle, Sphere) and obstacle.moves:
                moving[index] = obstacle
        if not (moving or keys.tracks):
            return None
        return cls(tuple(moving.values()), tuple(moving), keys.tracks, keys.horizon)

    @classmethod
    def warnings(cls, keys: MoverKeys) -> Iterator[str]:
        source = cls.of(keys)
        if not source:
            return
        for index, sphere in zip(source.indices, source.spheres, strict=True):
            if sphere.path and sphere.center != sphere.path[0][1:]:
                yield f"obstacles.{index}.center is not used: its path gives its position."
        if keys.tracks:
            yield from keys.tracks.file.notes
            yield from source._recording_warnings(keys.tracks)

    def _recording_warnings(self, tracks: Tracks) -> Iterator[str]:
        recording, crowd = tracks.file, tracks.crowd
        if tracks.fps and not recording.is_in_frames:
            yield f"tracks.fps = {tracks.fps:g} is not used: the file has times."
        if tracks.radius and recording.radii is not None:
            yield f"tracks.radius = {tracks.radius:g} is not used: the file has radii."
        if not self._has_people(self.horizon):
            yield f"tracks: nobody is there during the run. {_recording_period(tracks)}"
        if crowd.speeds.max() > _SPRINT_SPEED:
            name = crowd.names[crowd.group.pieces["mover"][crowd.speeds.argmax()]]
            yield (
                f"tracks: id {name} moves at {crowd.speeds.max():.3g} m/s, a speed that no person reaches. Check the "
                "rate (fps), and that the units are metres and seconds."
            )
        absences = self._absences(self.horizon)
        gaps = [_absence_name(each) for each in absences if each.end > each.start]
        if gaps:
            yield f"tracks: nobody is there during a long gap in a track: {listed(gaps)}. Add rows to fill the gap."
        single_rows = [_absence_name(each) for each in absences if each.end == each.start]
        if single_rows:
            yield f"tracks: a single row gives no motion, and is left out: {listed(single_rows)}."

    def run_warnings(self, until: float) -> Iterator[str]:
        if self.tracks and self._has_people(self.horizon) and not self._has_people(until):
            period = _recording_period(self.tracks)
            yield f"tracks: nobody was there during the run, which ended at {until:.4g} s. {period}"

    def unchecked(self, until: float) -> tuple[str, ...]:
        return tuple(map(_absence_name, self._absences(until)))

    def _has_people(self, until: float) -> bool:
        """Return whether any recorded person is present in the first `until` seconds of the run."""
        return len(present_between(self.movers, 0.0, until)) > len(self.spheres)

    def _absences(self, until: float) -> list[Absence]:
        """Return the recording's absences that overlap the first `until` seconds of the run."""
        if not self.tracks:
            return []
        start = self.tracks.start
        return [each for each in self.tracks.crowd.absences if each.start <= start + until and each.end >= start]

    def files(self) -> dict[str, bytes]:
        return {_SAVED_AS: self.tracks.file.as_csv().encode()} if self.tracks else {}

    @functools.cached_property
    def movers(self) -> Movers:
        spheres = scripted_movers(self.spheres)
        if not self.tracks:
            return spheres
        crowd = self.tracks.crowd
        people = crowd.group._replace(lead=float(self.tracks.start))
        top_speed = max(spheres.top_speed, crowd.top_speed)
        return Movers(spheres.scripted, people, top_speed, len(self.spheres) + crowd.most_at_once)

    @property
    def usual_speed(self) -> float:
        """A speed that few of the movers exceed (m/s)."""
        of_people = self.tracks.crowd.usual_speed if self.tracks else 0.0
        return max(scripted_movers(self.spheres).top_speed, of_people)

    def name_of(self, number: int) -> str:
        if number < len(self.spheres):
            return f"obstacle {self.indices[number]}"
        assert self.tracks
        return f"person {self.tracks.crowd.names[number - len(self.spheres)]}"

    def extent(self) -> Balls:
        points = [self.tracks.crowd.corners if self.tracks else np.empty((0, 3))]
        for sphere in self.spheres:
            speed = math.hypot(*sphere.velocity or ())
            seconds = min(self.horizon, _LONGEST_ENCLOSED_PATH / max(speed, 1e-9))
            points.append(_scripted_path(sphere, seconds).points)
        centers = np.vstack(points)
        return Balls(centers, np.full(len(centers), radii_of(self.movers).max()))

    @property
    def finest_detail(self) -> float:
        return float(radii_of(self.movers).min() / 2)


def _absence_name(absence: Absence) -> str:
    if absence.start == absence.end:
        return f"person {absence.name} (one row, at {absence.start:.12g} s)"
    return f"person {absence.name} (no rows from {absence.start:.12g} s to {absence.end:.12g} s)"


def _recording_period(tracks: Tracks) -> str:
    """Return a sentence that gives the recording's period, and the time in it at which the run starts."""
    pieces = tracks.crowd.group.pieces
    return (
        f"The recording lasts from {pieces['start'].min():.12g} s to {pieces['end'].max():.12g} s, "
        f"and tracks.start is {tracks.start:.12g}."
    )


def _scripted_path(sphere: Sphere, seconds: float = _CONSTANT_VELOCITY_DURATION) -> ScriptedPath:
    """Return a moving sphere's waypoints. A constant velocity is followed for this many seconds."""
    if sphere.path:
        rows = np.array(sphere.path)
        return ScriptedPath(sphere.radius, rows[:, 0], in_space(rows[:, 1:]), bool(sphere.loop))
    end = np.add(sphere.center, np.multiply(sphere.velocity or 0.0, seconds))
    return ScriptedPath(sphere.radius, np.array([0.0, seconds]), in_space(np.array([sphere.center, end])))


@functools.lru_cache(maxsize=8)
def scripted_movers(spheres: tuple[Sphere, ...]) -> Movers:
    """Return the motion of spheres that have a velocity or a path, from time 0."""
    group = scripted([_scripted_path(sphere) for sphere in spheres])
    return Movers(group, EMPTY_GROUP, float(top_speeds(group.pieces).max(initial=0)), len(spheres))
