"""Reading recorded tracks of people: rows of `frame id x y`, the `obsmat` form, or a table with a header."""

import csv
import dataclasses
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.recorded_tracks import RecordedTracks
from mjnav.formats.table_headers import (
    DECIMAL,
    METRES_IN,
    SECONDS_IN,
    Header,
    looks_like_data,
    parse_header,
    refuse_unit_in_comments,
)
from mjnav.formats.text_tables import (
    check_column_count,
    check_decimal_marks,
    has_header,
    lines_of,
    read_number,
    read_table,
    refuse_thousands,
)
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.problems import errors_in
from mjnav.support.text import counted, listed, read_text

MAX_ROWS = 500_000
_SAME_INSTANT = 1e-9
"""Two timestamps that differ by less than this are equal."""
_XY_COLUMNS = {4: (2, 3), 8: (2, 4)}
"""Where a file with no header has x and y, by its number of columns. An obsmat has z between them."""
_TIME_HEADING = re.compile(
    r"(?P<frame>frames?([ _-]?(id|no|nr|num|number|index))?)"
    r"|(time_?stamp|time|t)([\s_/(\[]+(in )?(?P<unit>[a-z]+)\s*[)\]]?)?"
)
_PERSON = "ped|pedestrian|pers|person|track|agent"
_ID_HEADING = re.compile(rf"(({_PERSON}|object)[ _-]?)?id|{_PERSON}")
_COLUMN_WORDS = (re.compile("x"), re.compile("y"), _TIME_HEADING, _ID_HEADING)


class _Sighting(NamedTuple):
    """One row of a recording: where a person was (m), at a time (s) or a frame."""

    line: int
    name: str
    timestamp: float
    x: float
    y: float
    radius: float = math.nan


def read_recording(path: Path) -> RecordedTracks:
    """Read a file of tracks. Errors and warnings name the file."""
    with expecting(path, "a file of tracks", TABLE), errors_in(path):
        recording = parse_recording(read_text(path))
    return dataclasses.replace(recording, notes=tuple(f"{path.name}: {note}." for note in recording.notes))


def parse_recording(text: str) -> RecordedTracks:
    """Read tracks from text. A header decides the order of the columns, even if it is in a comment."""
    try:
        first_row = _split_cells(next(filter(_has_content, lines_of(text)), ""))
        numbers = sum(map(_is_a_number, first_row))
        if numbers == len(first_row):
            return _read_numeric_rows(text, len(first_row))
        if has_header(text):
            return _read_with_header(text)
        if numbers >= 3:  # A first row with one bad cell is still a row, and not a title.
            return _read_numeric_rows(text, len(first_row))
    except csv.Error as error:
        raise InputError(str(error)) from None
    raise InputError(
        "no header found: start with a row such as time,id,x,y (in metres). "
        "Above rows of frame id x y, start any title with #"
    )


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("#", "%", "```"))


def _split_cells(line: str) -> list[str]:
    """Return the cells of a row of numbers, with decimal points in place of any decimal commas."""
    if _has_decimal_commas(line):
        line = line.replace(",", ".")
    return re.split(r"[\s,;]+", line.replace('"', "").replace("\N{MINUS SIGN}", "-").strip().strip(",;"))


def _has_decimal_commas(line: str) -> bool:
    """Return whether a line's commas are decimal marks, because something else separates its cells."""
    return ";" in line or ("," in line and not re.search(r",\s|\.", line) and len(line.split()) > 1)


def _cells_with_a_comma(text: str) -> Iterator[tuple[int, str]]:
    """Yield each cell that has a decimal comma, after its line number."""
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


def _read_numeric_rows(text: str, width: int) -> RecordedTracks:
    """Read a file that starts with a row of `width` numbers, apart from comments."""
    refuse_thousands(_cells_with_a_comma(text))
    header = _commented_header(text, width)
    if header is None:
        titles = itertools.takewhile(lambda line: not _has_content(line), lines_of(text))
        refuse_unit_in_comments(titles, METRES_IN, "add one such as frame,id,x [{0}],y [{0}]")
        notes: list[str] = []
        return _build_recording(list(_headerless_sightings(text, width, notes)), True, notes)
    # The same rows as a CSV table, with each on its original line.
    lines = [",".join(_split_cells(line)) if _has_content(line) else "" for line in lines_of(text)]
    for index, line in enumerate(itertools.islice(lines_of(text), header.line)):
        if not (_has_content(line) or looks_like_data(line) or parse_header(index + 1, line)):
            lines[index] = line  # A title may state a unit.
    lines[header.line - 1] = ",".join(header.headings)
    return _read_with_header("\n".join(lines))


def _commented_header(text: str, width: int) -> Header | None:
    """Return the comment that names the columns, if there is one. The file is refused if that cannot be followed."""
    comments = {number: line for number, line in enumerate(lines_of(text), 1) if line.lstrip().startswith(("#", "%"))}
    candidates = [number for number, line in comments.items() if _may_name_columns(line, width)]
    if not candidates:
        return None
    headers = [parse_header(number, comments[number]) for number in candidates]
    complete = [header for header in headers if header and all(_time_and_id_columns(header.headings))]
    if not complete:
        raise InputError(
            f"line {candidates[0]} seems to name the columns, but not as time (or frame), id, x and y: "
            "use those names in the order of the columns, or remove the comment"
        )
    fitting = [header for header in complete if len(header.headings) == width] or complete
    check_column_count(fitting[0], width)
    for other in fitting[1:]:
        if other.headings != fitting[0].headings:
            raise InputError(f"lines {fitting[0].line} and {other.line} name the columns differently: keep one order")
    return fitting[0]


def _may_name_columns(comment: str, width: int) -> bool:
    """Return whether a comment names three of the four quantities, or names two and has a word for each column."""
    words = re.findall(r"[a-z]+", comment.lower())
    words += [word[-1] for word in words if re.fullmatch("(p|pos|position)[xy]", word)]
    named = sum(any(map(pattern.fullmatch, words)) for pattern in _COLUMN_WORDS)
    return named >= 3 or (named == 2 and len(_split_cells(comment.lstrip("#% \t"))) == width)


def _headerless_sightings(text: str, width: int, notes: list[str]) -> Iterator[_Sighting]:
    """Yield the rows of a `frame id x y` or obsmat file. Any warning is appended to `notes`."""
    lines = ((number, line) for number, line in enumerate(lines_of(text), 1) if _has_content(line))
    for count, (line, content) in enumerate(lines, 1):
        cells = _split_cells(content)
        if count > MAX_ROWS:
            raise InputError(
                f"line {line:,} is past the limit of {MAX_ROWS:,} rows of tracks: keep the part that you need"
            )
        if width not in _XY_COLUMNS or len(cells) != width:
            raise InputError(
                f"line {line} has {counted(len(cells), 'column')}: write frame id x y, or the eight of an obsmat, on "
                "every line, or add a header such as time,id,x,y"
            )
        positions = zip(("frame", "id", "x", "y"), (0, 1, *_XY_COLUMNS[width]), strict=True)
        frame, _, x, y = (read_number(line, column, cells[position]) for column, position in positions)
        # Other recordings have eight columns too, with y where an obsmat has a height of 0.
        if width == 8 and not notes and _is_a_number(cells[3]) and float(cells[3]):
            notes.append(
                f"it is read as an obsmat, frame id x z y, but its z is not 0 on line {line}. "
                "If it has other columns, name them in a header"
            )
        yield _Sighting(line, _person_name(cells[1]), frame, x, y)


def _person_name(cell: str) -> str:
    """Return an id as text, so that 1.1 and 1.10 differ. A whole number saved as a float, such as 7.0, becomes 7."""
    if DECIMAL.fullmatch(cell):
        number = float(cell.replace(",", "."))
        is_whole_float = re.search("[.,]", cell) and number.is_integer() and abs(number) < 1e15
        return str(int(number)) if is_whole_float else cell
    composed = unicodedata.normalize("NFC", cell[:100])  # An accent can be encoded in two ways.
    printable = "".join(character if character.isprintable() else " " for character in composed).strip()
    # A spreadsheet must not take a saved name for a formula.
    return f"'{printable}" if printable.startswith(("=", "+", "-", "@", "#")) else printable


def _time_and_id_columns(headings: list[str]) -> tuple[list[int], list[int]]:
    """Return the positions of the columns that hold a time or a frame, times first, and of those that hold an id."""
    matches = {position: _TIME_HEADING.fullmatch(heading) for position, heading in enumerate(headings)}
    times = [position for position, match in matches.items() if match and not match["frame"]]
    frames = [position for position, match in matches.items() if match and match["frame"]]
    return times + frames, [position for position, heading in enumerate(headings) if _ID_HEADING.fullmatch(heading)]


def _read_with_header(text: str) -> RecordedTracks:
    table = read_table(text, "time,id,x,y", needs_a_size=False, max_rows=MAX_ROWS, what="rows of tracks")
    time_columns, id_columns = _time_and_id_columns(table.headings)
    if not time_columns or not id_columns:
        raise InputError("the header needs a column time or frame, and a column id: write time,id,x,y")
    time_column, id_column = time_columns[0], id_columns[0]
    time_heading = _TIME_HEADING.fullmatch(table.headings[time_column])
    assert time_heading
    if (time_heading["unit"] or "s") not in SECONDS_IN:
        raise InputError(f"column {time_heading[0]}: give times in s, ms, us or ns")
    if not (time_heading["unit"] or time_heading["frame"]):
        refuse_unit_in_comments(table.titles, SECONDS_IN, "name the column time [{}]")
    check_decimal_marks([row._replace(lengths=(*row.lengths, row.cell(time_column))) for row in table.rows])
    seconds = SECONDS_IN[time_heading["unit"] or "s"]
    names = [column.name for column in table.columns]
    sightings = []
    has_heights = False
    for row in table.rows:
        lengths = dict(zip(names, table.metres(row), strict=True))
        if row.cell(id_column).lower() in ("", "nan"):
            raise InputError(f"line {row.line}, column {table.headings[id_column]}: give the person's id")
        timestamp = read_number(row.line, time_heading[0], row.cell(time_column)) * seconds
        radius = lengths.get("radius", lengths.get("diameter", math.nan) / 2)
        has_heights |= bool(lengths.get("z"))
        name = _person_name(row.cell(id_column))
        sightings.append(_Sighting(row.line, name, timestamp, lengths["x"], lengths["y"], radius))
    notes = [*table.notes, "the column z is not used"] if has_heights else table.notes
    return _build_recording(sightings, bool(time_heading["frame"]), notes)


def _similar_names(names: list[str]) -> list[str]:
    """Return the ids that may be two spellings of one person, who would be missing between the two tracks."""

    def simplified(name: str) -> str | float:
        if _is_a_number(name) and len(name) <= 15:
            return float(name)
        return unicodedata.normalize("NFKC", name).casefold().rstrip(". ")

    counts = Counter(map(simplified, names))
    return [name for name in names if counts[simplified(name)] > 1]


def _tracks_by_name(sightings: list[_Sighting], time_name: str) -> dict[str, list[_Sighting]]:
    """Return each person's sightings, which must be in order of time."""
    tracks: dict[str, list[_Sighting]] = {}
    for row in sightings:
        track = tracks.setdefault(row.name, [])
        if any(abs(number) > 1e12 for number in (row.timestamp, row.x, row.y, row.radius)):
            raise InputError(f"line {row.line}: its numbers are too large: keep them within 1e12")
        if track and row.timestamp < track[-1].timestamp + _SAME_INSTANT:
            duplicate = next((each for each in track if abs(each.timestamp - row.timestamp) < _SAME_INSTANT), None)
            if duplicate:
                raise InputError(
                    f"line {row.line}: id {row.name} has a row for {time_name} {row.timestamp:g} "
                    f"on line {duplicate.line} too: keep one"
                )
            raise InputError(
                f"line {row.line}: time runs backwards for id {row.name}, from {time_name} {track[-1].timestamp:g} on "
                f"line {track[-1].line} to {row.timestamp:g}: sort the rows, or give each person an id of their own"
            )
        track.append(row)
    return tracks


def _build_recording(sightings: list[_Sighting], is_in_frames: bool, notes: list[str]) -> RecordedTracks:
    tracks = _tracks_by_name(sightings, "frame" if is_in_frames else "time")
    if all(len(track) == 1 for track in tracks.values()):
        raise InputError("it has no track of two rows or more: add some, or remove tracks")
    similar = _similar_names(list(tracks))
    if similar:
        notes.append(f"ids that differ only in how they are written are taken as different people: {listed(similar)}")
    radii = {name: [row.radius for row in track] for name, track in tracks.items()}
    varying = [name for name, values in radii.items() if min(values) < max(values)]
    if varying:
        notes.append(f"where an id's radius varies, its largest is used: {listed(varying)}")
    largest_radii = np.array([max(values) for values in radii.values()])
    rows = list(itertools.chain(*tracks.values()))
    return RecordedTracks(
        names=tuple(tracks),
        person_indices=np.repeat(np.arange(len(tracks)), [len(track) for track in tracks.values()]),
        timestamps=np.array([row.timestamp for row in rows]),
        is_in_frames=is_in_frames,
        positions=np.array([(row.x, row.y) for row in rows]),
        radii=None if np.isnan(largest_radii).any() else largest_radii,
        notes=tuple(notes),
    )
