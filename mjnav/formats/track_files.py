"""Recorded movers in a file: `frame id x y`, the `obsmat` form, or a CSV table with a header."""

import csv
import dataclasses
import hashlib
import io
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.tables import (
    Table,
    check_decimal_marks,
    has_header,
    lines_of,
    number_in,
    open_table,
    refuse_thousands,
)
from mjnav.jit import Array
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.text import counted, listed, read_text

MOST_ROWS = 500_000
_SAME_INSTANT = 1e-9
_PLAIN_FORMS = {4: (2, 3), 8: (2, 4)}
"""By the count of its columns, where a file with no header has x and y. An obsmat has z between them."""
_STAMP = re.compile(
    r"(?P<frame>frames?([ _-]?(id|no|nr|number|index))?)"
    r"|(t|time|time_?stamp)([\s_/(\[]+(in )?(?P<unit>[a-z]+)\s*[)\]]?)?"
)
_ID = re.compile(r"((ped|pedestrian|person|track|agent|object)[ _-]?)?id|ped|pedestrian|person|track|agent")
_SECONDS_IN = dict.fromkeys((None, "s", "sec", "secs", "seconds"), 1.0) | {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Its rows are in order of the mover, and then of time."""

    names: tuple[str, ...]
    numbers: Array
    """For each row, its mover's place in `names`."""
    stamps: Array
    is_in_frames: bool
    points: Array
    radii: Array | None
    """For each mover, if the file has them."""
    notes: tuple[str, ...] = ()

    @cached_property
    def _digest(self) -> bytes:
        arrays = self.numbers, self.stamps, self.points, np.array([]) if self.radii is None else self.radii
        return hashlib.sha256(
            b"".join([*(each.tobytes() for each in arrays), repr((self.names, self.is_in_frames)).encode()])
        ).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recording) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __str__(self) -> str:
        return counted(len(self.names), "track")

    def as_csv(self) -> str:
        """With every digit."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(
            ["frame" if self.is_in_frames else "time", "id", "x", "y", *["radius"] * (self.radii is not None)]
        )
        sizes = [] if self.radii is None else [self.radii[self.numbers].tolist()]
        names = [self.names[number] for number in self.numbers]
        writer.writerows(zip(self.stamps.tolist(), names, *self.points.T.tolist(), *sizes, strict=True))
        return text.getvalue()


class _Row(NamedTuple):
    line: int
    name: str
    stamp: float
    x: float
    y: float
    radius: float = math.nan


def read_recording(path: Path) -> Recording:
    with expecting(path, "a file of tracks", TABLE):
        text = read_text(path)
        try:
            recording = parse_recording(text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return dataclasses.replace(recording, notes=tuple(f"{path.name}: {note}." for note in recording.notes))


def parse_recording(text: str) -> Recording:
    try:
        if _is_plain(text):
            notes: list[str] = []
            return _gathered(list(_plain_rows(text, notes)), True, notes)
        if not has_header(text):
            raise InputError(
                "no header found: start with a row such as time,id,x,y (in metres). "
                "Above rows of frame id x y, start any title with #"
            )
        return _from_table(open_table(text, "time,id,x,y", needs_a_size=False, most=MOST_ROWS, what="rows of tracks"))
    except csv.Error as error:
        raise InputError(str(error)) from None


def _is_plain(text: str) -> bool:
    """A first row with a bad cell is still a row, and not a title, if no header follows it."""
    first = next((line for line in lines_of(text) if _has_content(line)), "")
    are_numbers = [_is_a_number(cell) for cell in _cells(first)]
    if all(are_numbers):
        return not re.search(r"^\s*[#%].*\bid\b.*\bx\b", text[:2000], re.I | re.M)
    return sum(are_numbers) >= 3 and not has_header(text)


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("#", "%", "```"))


def _cells(line: str) -> list[str]:
    """Commas are decimal marks if something else separates the cells."""
    if _has_decimal_commas(line):
        line = line.replace(",", ".")
    return re.split(r"[\s,;]+", line.replace('"', "").replace("\N{MINUS SIGN}", "-").strip().strip(",;"))


def _has_decimal_commas(line: str) -> bool:
    return ";" in line or ("," in line and not re.search(r",\s|\.", line) and len(line.split()) > 1)


def _cells_with_a_comma(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines_of(text), 1):
        if _has_content(line) and _has_decimal_commas(line):
            for cell in re.findall(r"[^\s;\"]*,[^\s;\"]*", line):
                yield number, cell


def _is_a_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _plain_rows(text: str, notes: list[str]) -> Iterator[_Row]:
    refuse_thousands(_cells_with_a_comma(text))
    width = 0
    lines = ((number, line) for number, line in enumerate(lines_of(text), 1) if _has_content(line))
    for count, (line, content) in enumerate(lines, 1):
        cells = _cells(content)
        width = width or len(cells)
        if count > MOST_ROWS:
            raise InputError(
                f"line {line:,} is past the limit of {MOST_ROWS:,} rows of tracks: keep the part that you need"
            )
        if width not in _PLAIN_FORMS or len(cells) != width:
            raise InputError(
                f"line {line} has {counted(len(cells), 'column')}: write frame id x y, or the eight of an obsmat, on "
                "every line, or add a header such as time,id,x,y"
            )
        wanted = [cells[place] for place in (0, 1, *_PLAIN_FORMS[width])]
        for name, cell in zip(("frame", "id", "x", "y"), wanted, strict=True):
            if not (_is_a_number(cell) and math.isfinite(float(cell))):
                raise InputError(f"line {line}, column {name}: write a finite number, not {cell!r}")
        # Other recordings have eight columns too, with y where an obsmat has a height of 0.
        if width == 8 and not notes and _is_a_number(cells[3]) and float(cells[3]):
            notes.append(
                f"it is read as an obsmat, frame id x z y, but its z is not 0 on line {line}. "
                "If its columns are others, name them in a header"
            )
        yield _Row(line, _name(wanted[1]), *(float(wanted[place]) for place in (0, 2, 3)))


def _name(cell: str) -> str:
    """7, 7.0 and 7e0 are one person. A name never starts as a spreadsheet's formula does."""
    if _is_a_number(cell):
        return cell if cell.isdecimal() and len(cell) > 15 else f"{float(cell):.15g}"
    composed = unicodedata.normalize("NFC", cell[:100])  # An accent can be written in two ways.
    printable = "".join(each if each.isprintable() else " " for each in composed).strip()
    return f"'{printable}" if printable.startswith(("=", "+", "-", "@", "#")) else printable


def _from_table(table: Table) -> Recording:
    stamps = [(place, match) for place, each in enumerate(table.headings) if (match := _STAMP.fullmatch(each))]
    ids = [place for place, each in enumerate(table.headings) if _ID.fullmatch(each)]
    if not stamps or not ids:
        raise InputError("the header needs a column time or frame, and a column id: write time,id,x,y")
    place, stamp = min(stamps, key=lambda each: bool(each[1]["frame"]))
    if stamp["unit"] not in _SECONDS_IN:
        raise InputError(f"column {stamp[0]}: give times in s, ms, us or ns")
    names = [column.name for column in table.columns]
    check_decimal_marks([row._replace(lengths=(*row.lengths, row.cell(place))) for row in table.rows])
    rows = []
    for row in table.rows:
        lengths = dict(zip(names, table.metres(row), strict=True))
        if not row.cell(ids[0]) or row.cell(ids[0]).lower() == "nan":
            raise InputError(f"line {row.line}, column {table.headings[ids[0]]}: name who it is")
        when = number_in(row.line, stamp[0], row.cell(place), "") * _SECONDS_IN[stamp["unit"]]
        radius = lengths.get("radius", lengths.get("diameter", math.nan) / 2)
        rows.append(_Row(row.line, _name(row.cell(ids[0])), when, lengths["x"], lengths["y"], radius))
    notes = [*table.notes, *(["the column z is not used"] if "z" in names else [])]
    return _gathered(rows, bool(stamp["frame"]), notes)


def _lookalikes(names: list[str]) -> list[str]:
    """A person under two spellings is missing between the last row of one and the first of the other."""
    bare = {name: unicodedata.normalize("NFKC", name).casefold().rstrip(". ") for name in names}
    counts = Counter(bare.values())
    return [name for name in names if counts[bare[name]] > 1]


def _gathered(rows: list[_Row], is_in_frames: bool, notes: list[str]) -> Recording:
    tracks: dict[str, list[_Row]] = {}
    unit = "frame" if is_in_frames else "time"
    for row in rows:
        track = tracks.setdefault(row.name, [])
        if any(abs(number) > 1e12 for number in row[2:]):
            raise InputError(f"line {row.line}: its numbers are too large: keep them within 1e12")
        if track and row.stamp < track[-1].stamp + _SAME_INSTANT:
            twin = next((each for each in track if abs(each.stamp - row.stamp) < _SAME_INSTANT), None)
            if twin:
                raise InputError(
                    f"line {row.line}: id {row.name} has a row for {unit} {row.stamp:g} on line {twin.line} too: "
                    "keep one"
                )
            raise InputError(
                f"line {row.line}: time runs backwards for id {row.name}, from {unit} {track[-1].stamp:g} on line "
                f"{track[-1].line} to {row.stamp:g}: sort the rows, or give each person an id of their own"
            )
        track.append(row)
    if alike := _lookalikes(list(tracks)):
        notes.append(f"ids that differ only in how they are written are taken as different people: {listed(alike)}")
    if alone := [name for name, track in tracks.items() if len(track) == 1]:
        notes.append(f"an id with only one row is there for no time, and is left out: {listed(alone)}")
    tracks = {name: track for name, track in tracks.items() if len(track) > 1}
    if not tracks:
        raise InputError("it has no track of two rows or more: add some, or remove tracks")
    if growing := [
        name for name, track in tracks.items() if min(r.radius for r in track) < max(r.radius for r in track)
    ]:
        notes.append(f"where an id's radius varies, its largest is used: {listed(growing)}")
    values = np.array([row[2:5] for row in itertools.chain(*tracks.values())])
    radii = np.array([max(row.radius for row in track) for track in tracks.values()])
    return Recording(
        names=tuple(tracks),
        numbers=np.repeat(np.arange(len(tracks)), [len(track) for track in tracks.values()]),
        stamps=values[:, 0].copy(),
        is_in_frames=is_in_frames,
        points=values[:, 1:].copy(),
        radii=None if np.isnan(radii).any() else radii,
        notes=tuple(notes),
    )
