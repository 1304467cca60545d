"""Recorded tracks of people, whichever form of file they were read from."""

import csv
import hashlib
import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mjnav.jit import Array
from mjnav.support.text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A row for each sighting of a person. The rows are sorted by person, and then by time."""

    names: tuple[str, ...]
    """Each person's id."""
    numbers: Array
    """(rows): the index into `names`."""
    stamps: Array
    """(rows): the frame number if `is_in_frames`, or else the time (s)."""
    is_in_frames: bool
    points: Array
    """(rows, 2): the position (m)."""
    radii: Array | None
    """(people): in metres, if the file has them."""
    notes: tuple[str, ...] = ()
    """Warnings about how the file was read."""

    @cached_property
    def _digest(self) -> bytes:
        radii = np.array([]) if self.radii is None else self.radii
        arrays = b"".join(each.tobytes() for each in (self.numbers, self.stamps, self.points, radii))
        return hashlib.sha256(arrays + repr((self.names, self.is_in_frames)).encode()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recording) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __str__(self) -> str:
        return counted(len(self.names), "track")

    def as_csv(self) -> str:
        """The recording as a CSV table, with every digit of its numbers."""
        columns = {
            "frame" if self.is_in_frames else "time": self.stamps.tolist(),
            "id": [self.names[number] for number in self.numbers],
            "x": self.points[:, 0].tolist(),
            "y": self.points[:, 1].tolist(),
        }
        if self.radii is not None:
            columns["radius"] = self.radii[self.numbers].tolist()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
        return text.getvalue()
