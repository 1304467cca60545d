"""Recorded tracks of people, in one form for every file format."""

import csv
import hashlib
import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mjnav.jit import Array
from mjnav.support.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class RecordedTracks:
    """A row for each sighting of a person. The rows are sorted by person, and then by time."""

    names: tuple[str, ...]
    """Each person's id."""
    person_indices: Array
    """(rows): each row's index into `names`."""
    timestamps: Array
    """(rows): the frame number if `is_in_frames`, or else the time (s)."""
    is_in_frames: bool
    positions: Array
    """(rows, 2): the position (m)."""
    radii: Array | None
    """(people): each person's radius (m), or None if the file has no radii."""
    notes: tuple[str, ...] = ()
    """Warnings about how the file was read."""

    @cached_property
    def _digest(self) -> bytes:
        radii = np.array([]) if self.radii is None else self.radii
        arrays = b"".join(each.tobytes() for each in (self.person_indices, self.timestamps, self.positions, radii))
        return hashlib.sha256(arrays + repr((self.names, self.is_in_frames)).encode()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RecordedTracks) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __str__(self) -> str:
        return counted(len(self.names), "track")

    def as_csv(self) -> str:
        """Return the recording as a CSV table, with every digit of its numbers."""
        columns = {
            "frame" if self.is_in_frames else "time": self.timestamps.tolist(),
            "id": [self.names[index] for index in self.person_indices],
            "x": self.positions[:, 0].tolist(),
            "y": self.positions[:, 1].tolist(),
        }
        if self.radii is not None:
            columns["radius"] = self.radii[self.person_indices].tolist()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
        return text.getvalue()
