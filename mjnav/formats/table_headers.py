"""Finding the header of a text table, and the columns in it that hold coordinates and sizes."""

import csv
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from mjnav.errors import InputError

AXES = ("x", "y", "z")
SIZES = ("radius", "diameter")
_ABBREVIATIONS = {"r": "radius", "rad": "radius", "dia": "diameter", "diam": "diameter"}
_UNITS = {
    "1": "m metre metres meter meters",
    "0.1": "dm",
    "0.01": "cm centimetres centimeters",
    "0.001": "mm millimetres millimeters",
    "1000": "km",
    "0.0254": "in inch inches",
    "0.3048": "ft foot feet",
}
METRES_IN = {spelling: Decimal(metres) for metres, spellings in _UNITS.items() for spelling in spellings.split()}
"""The length of each unit in metres, by its spelling."""
SECONDS_IN = dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
SECONDS_IN |= {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
"""A number, with a decimal point or a decimal comma."""
_LENGTH_HEADING = re.compile(
    rf"(?P<prefix>pos(?:ition)?[_.]?)?(?P<name>{'|'.join([*AXES, *SIZES, *_ABBREVIATIONS])})"
    r"(?:[\s_]*[(\[]\s*(?:in )?(?P<bracketed>.*?)\s*[)\]]|(?: in |[\s_/]+)(?P<suffix>\w+))?"
)
"""Matches headings such as `x`, `pos_x`, `x (mm)`, `radius [in m]` and `y_cm`."""
_COMMENT_START = re.compile(r"^\s*[#%]+\s*(?:[a-z ]+:\s*)?(?=[\w\"])")
"""The mark of a comment, and any label after it such as `columns:`."""
_STATED_UNIT = re.compile(
    r"(?:\bunits?\W+(?:(?:are|is|in) +)*|\bin +|\bto +(?=m\b|met|s\b|sec)|[(\[](?=[a-z]+[)\]]))"
    r"(?!in\b|us\b)([a-z]+)\b(?!/)"
)
"""A word that may be a unit, as in `units: mm`, `in feet`, `to metres` or `(cm)`, but not in `50 mm apart`."""


class Header(NamedTuple):
    """The line of a table that names its columns."""

    line: int
    """The line number, counted from 1."""
    delimiter: str
    headings: list[str]
    """The name of each column, in lower case."""


class LengthColumn(NamedTuple):
    """A column that holds a coordinate or a size."""

    position: int
    """The column's index in a row."""
    name: str
    """One of `AXES` or `SIZES`."""
    unit: str | None


def find_header(lines: list[str]) -> Header | None:
    """Return the line that names x and y. A title may name them too, so a line that also names a size is preferred."""
    candidates: list[Header] = []
    for number, line in enumerate(lines, 1):
        if candidates and looks_like_data(line):
            break
        header = parse_header(number, line)
        if header:
            candidates.append(header)
    if not candidates:
        return None
    with_size = [each for each in candidates if not _length_names(each).isdisjoint(SIZES)]
    candidates = with_size or candidates
    uncommented = [each for each in candidates if not lines[each.line - 1].startswith("#")]
    header = (uncommented or candidates)[-1]
    # NumPy separates the numbers by spaces, whatever separates the headings that it was given.
    first_row = next((line for line in lines[header.line :] if line.strip() and not line.startswith("#")), "")
    if header.delimiter not in first_row and len(first_row.split()) == len(header.headings):
        return header._replace(delimiter="\t" if "\t" in first_row else " ")
    return header


def parse_header(number: int, line: str) -> Header | None:
    """Split a line, which may be a comment, into headings. None if no delimiter gives the columns x and y."""
    for delimiter in ",;\t| ":
        header = Header(number, delimiter, _split_headings(line, delimiter))
        if {"x", "y"} <= _length_names(header):
            return header
    return None


def looks_like_data(line: str) -> bool:
    """Return whether a line has at least three numbers, laid out as a row and not as a sentence."""
    numbers = sum(bool(DECIMAL.fullmatch(cell)) for cell in re.split(r'[,;|\s"]+', line))
    return numbers >= 3 and bool(re.search(r"[,;|\t]\s*\"?[-+.\d]|^[-+.\deE\s]+$", line))


def refuse_unit_in_comments(lines: Iterable[str], factors: Mapping[Any, Any], remedy: str) -> None:
    """Refuse a title or a comment that gives the table a unit, as `# units: mm` does. Only headings set units.

    Args:
        lines: The lines above the header, or above the first row if there is no header.
        factors: The size of each unit by its spelling, where the default unit has the size 1.
        remedy: How to put the unit in the header, with `{}` in place of the unit.
    """
    for number, line in enumerate(lines, 1):
        units = [unit for unit in _STATED_UNIT.findall(line.lower()) if unit in factors]
        if units and all(factors[unit] != 1 for unit in units):
            raise InputError(
                f"line {number} gives the unit {units[0]}, but only the header can set a unit: "
                f"{remedy.format(units[0])}, or remove that line"
            )


def _split_headings(line: str, delimiter: str) -> list[str]:
    line = _COMMENT_START.sub("", line.lower())
    if delimiter == " ":
        return re.sub(r"\s+(?=[(\[])", "", line).split()  # a bracketed unit belongs to the word before it
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _length_names(header: Header) -> set[str]:
    return {column.name for column in _recognised_columns(header.headings)}


def _recognised_columns(headings: list[str]) -> list[LengthColumn]:
    """Return every column whose heading may name a coordinate or a size."""
    matches = {}
    for position, heading in enumerate(headings):
        match = _LENGTH_HEADING.fullmatch(heading)
        if match and match["suffix"] in (None, "px", *METRES_IN):  # any other suffix makes another quantity: x_error
            matches[position] = match
    unprefixed = {match["name"] for match in matches.values() if not match["prefix"]}
    columns = [
        LengthColumn(position, match["name"], match["bracketed"] or match["suffix"])
        for position, match in matches.items()
        if not (match["prefix"] and match["name"] in unprefixed)
    ]
    # Abbreviations are ignored if a size is named in full, or if r is the red of a colour.
    if any(column.name in SIZES for column in columns) or {"r", "g", "b"} <= set(headings):
        return [column for column in columns if column.name not in _ABBREVIATIONS]
    return [column._replace(name=_ABBREVIATIONS.get(column.name, column.name)) for column in columns]


def length_columns(headings: list[str], needs_a_size: bool) -> list[LengthColumn]:
    """Return the columns to read: x, y, any z, and then any size."""
    columns = []
    recognised = _recognised_columns(headings)
    for names in (("x",), ("y",), ("z",), SIZES):
        named = [column for column in recognised if column.name in names]
        # Next to a plain x, a column such as x (px) only repeats it in another unit.
        named = [column for column in named if column.unit is None] or named
        distinct_names = {column.name for column in named}
        if len(distinct_names) < len(named):
            raise InputError(f"there are two columns named {named[-1].name}: remove one")
        columns += named
    sizes = sum(column.name in SIZES for column in columns)
    if sizes > 1 or (needs_a_size and not sizes):
        raise InputError("the header needs a column radius or a column diameter (in metres), and not both")
    _check_units(columns, headings)
    return columns


def _check_units(columns: list[LengthColumn], headings: list[str]) -> None:
    """Refuse an unknown unit, and a column with no unit next to coordinates that are not in metres."""
    for column in columns:
        if column.unit not in (None, *METRES_IN):
            raise InputError(f"column {headings[column.position]}: give lengths in metres, or in mm, cm, km, in or ft")
    other_units = [axis.unit for axis in columns if axis.name in AXES and METRES_IN[axis.unit or "m"] != 1]
    for column in columns:
        if other_units and column.unit is None:
            raise InputError(
                f"column {column.name} has no unit, and others are in {other_units[0]}: "
                f"name it {column.name} [{other_units[0]}] or {column.name} [m]"
            )
