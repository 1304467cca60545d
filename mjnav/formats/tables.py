"""A table of places in a CSV file, as people, spreadsheets and NumPy save one."""

import csv
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from mjnav.errors import InputError

_AXES = ("x", "y", "z")
_SIZES = ("radius", "diameter")
_SYNONYMS = {"r": "radius", "rad": "radius", "dia": "diameter", "diam": "diameter"}
_METRES_IN = {
    spelling: Decimal(metres)
    for metres, spellings in {
        "1": "m metre metres meter meters",
        "0.1": "dm",
        "0.01": "cm centimetres centimeters",
        "0.001": "mm millimetres millimeters",
        "1000": "km",
        "0.0254": "in inch inches",
        "0.3048": "ft foot feet",
    }.items()
    for spelling in spellings.split()
}
_HEADING = re.compile(
    rf"(?P<name>{'|'.join([*_AXES, *_SIZES, *_SYNONYMS])})"
    r"(?:[\s_]*[(\[]\s*(?:in )?(?P<bracketed>.*?)\s*[)\]]|(?: in |[\s_/]+)(?P<suffix>\w+))?"
)
_HEADER_WITHIN = 50

_SUMS = "(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|somme|suma|summa"
_STATISTICS = r"average|avg|mean|median|min|max|minimum|maximum|count|std|stdev|std\.? dev|mittelwert|moyenne"
_SUM = re.compile(rf"\W*({_SUMS})\W*(\(.*\))?", re.IGNORECASE)
_STATISTIC = re.compile(rf"\W*({_STATISTICS})\W*(\(.*\))?", re.IGNORECASE)
_SUMMARY_WORD = re.compile(rf"\b({_SUMS}|{_STATISTICS})\b", re.IGNORECASE)

_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)


class _Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[str]


class _Column(NamedTuple):
    place: int
    name: str
    unit: str | None


class _Row(NamedTuple):
    line: int
    label: str
    """The first cell that is not empty, unless another one calls the row a total."""
    lengths: tuple[str, ...]
    """One cell for each column that is read."""
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def has_numbers(self) -> bool:
        return all(map(_DECIMAL.fullmatch, self.lengths))


class Table(NamedTuple):
    headings: list[str]
    columns: list[_Column]
    """The axes in their order, and then any size."""
    rows: list[_Row]
    notes: list[str]
    """What was left out, or may not have been meant as a row."""

    def metres(self, row: _Row) -> list[float]:
        return [_metres(row.line, *each) for each in zip(self.columns, row.lengths, strict=True)]


def open_table(text: str, example: str, *, needs_a_size: bool, most: int, what: str) -> Table:
    """Titles, comments and empty rows are passed over. `example` is a header, and `what` names the rows."""
    top = list(itertools.islice(lines_of(text), _HEADER_WITHIN))
    header = _header(top, example)
    columns = _columns(header.headings, needs_a_size)
    found = list(itertools.islice(_rows(text, header, columns), most + 1))
    if len(found) > most:
        raise InputError(
            f"row {most + 1:,} (line {found[-1].line:,}) is past the limit of {most:,} {what}: "
            "keep only those near the trip"
        )
    rows, notes = _meant_rows(found)
    if above := [line for line in range(1, header.line) if _is_data(top[line - 1])]:
        notes.append(f"{_named(above)} left out, for being above the header")
    return Table(header.headings, columns, rows, notes)


def has_header(text: str) -> bool:
    try:
        _header(list(itertools.islice(lines_of(text), _HEADER_WITHIN)), "")
    except InputError:
        return False
    return True


def lines_of(text: str) -> Iterator[str]:
    """One at a time, so that a file with far too many is refused before they fill the memory."""
    return (line[0] for line in re.finditer(r"^.*", text, re.MULTILINE))


def _is_data(line: str) -> bool:
    return sum(bool(_DECIMAL.fullmatch(cell)) for cell in re.split(r'[,;|\s"]+', line)) >= 3 and bool(
        re.search(r"[,;|\t]\s*\"?[-+.\d]|^[-+.\deE\s]+$", line)
    )


def _header(lines: list[str], example: str) -> _Header:
    """The line that names the most of x, y and a size. A title or a comment may name some of them too."""
    found: list[_Header] = []
    for number, line in enumerate(lines, 1):
        if found and _is_data(line):
            break
        for delimiter in ",;\t| ":
            header = _Header(number, delimiter, _headings(line, delimiter))
            if {"x", "y"} <= _names(header):
                found.append(header)
                break
    if not found:
        raise InputError(f"no header found: start with a row such as {example} (in metres)")
    complete = [each for each in found if not _names(each).isdisjoint(_SIZES)] or found
    plain = [each for each in complete if not lines[each.line - 1].startswith("#")] or complete
    header = plain[-1]
    # NumPy separates the numbers by spaces, whatever the header that it was given has.
    first = next((line for line in lines[header.line :] if line.strip() and not line.startswith("#")), "")
    if header.delimiter not in first and len(first.split()) == len(header.headings):
        return header._replace(delimiter="\t" if "\t" in first else " ")
    return header


def _headings(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^\s*[#%]+ *(?=[\w\"])", "", line).lower()
    if delimiter == " ":
        return re.sub(r"\s+(?=[(\[])", "", line).split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _names(header: _Header) -> set[str]:
    return {column.name for column in _recognised(header.headings)}


def _recognised(headings: list[str]) -> list[_Column]:
    """A short name gives way to a full one, since r may also be the red of a colour."""
    columns = [
        _Column(index, match["name"], match["bracketed"] or match["suffix"])
        for index, heading in enumerate(headings)
        if (match := _HEADING.fullmatch(heading))
        and match["suffix"] in (None, "px", *_METRES_IN)  # any other makes another quantity, such as x_error
    ]
    if any(column.name in _SIZES for column in columns) or {"r", "g", "b"} <= set(headings):
        return [column for column in columns if column.name not in _SYNONYMS]
    return [column._replace(name=_SYNONYMS.get(column.name, column.name)) for column in columns]


def _columns(headings: list[str], needs_a_size: bool) -> list[_Column]:
    """The axes in their order, and then the size."""
    columns = []
    recognised = _recognised(headings)
    for names in (("x",), ("y",), ("z",), _SIZES):
        named = [column for column in recognised if column.name in names]
        # Beside a plain x, a column such as x (px) or radius_mm is only a remark.
        named = [column for column in named if column.unit is None] or named
        if len(named) > len({column.name for column in named}):
            raise InputError(f"there are two columns named {named[-1].name}: remove one")
        columns += named
    if sum(column.name in _SIZES for column in columns) not in (1, needs_a_size):
        raise InputError("the header needs a column radius or a column diameter (in metres), and not both")
    for column in columns:
        if column.unit not in (None, *_METRES_IN):
            raise InputError(f"column {headings[column.place]}: give lengths in metres, or in mm, cm, km, in or ft")
    unit = next((axis.unit for axis in columns if axis.name in _AXES and _METRES_IN[axis.unit or "m"] != 1), None)
    for column in columns:
        if unit and column.unit is None:
            raise InputError(
                f"column {column.name} has no unit, and others are in {unit}: "
                f"name it {column.name} [{unit}] or {column.name} [m]"
            )
    return columns


def _rows(text: str, header: _Header, columns: list[_Column]) -> Iterator[_Row]:
    lines: Iterator[str] = itertools.islice(lines_of(text), header.line, None)
    if header.delimiter == " ":
        lines = (re.sub(r"^# +(?=[-+.\d])", "#\N{NO-BREAK SPACE}", " ".join(line.split())) for line in lines)
    # Strict, because an unclosed quote would silently swallow every obstacle after it.
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    for raw in reader:
        cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in raw]
        if not any(cells) or raw == ["```"]:
            continue
        label = next(filter(_SUM.fullmatch, cells), None) or next(filter(None, cells))
        lengths = tuple(cells[column.place] if column.place < len(cells) else "" for column in columns)
        row = _Row(header.line + reader.line_num, label, lengths, cells)
        is_comment = _is_comment(cells[0]) and not row.has_numbers
        if is_comment and not all(_DECIMAL.fullmatch(cell.lstrip("#").strip()) for cell in lengths):
            continue
        if any(cells[len(header.headings) :]) and not is_comment:
            raise InputError(
                f"line {row.line} has more cells than the header: name every column, "
                "and with decimal commas separate the columns by semicolons"
            )
        yield row


def _is_comment(cell: str) -> bool:
    """A comment has a space after its mark, which a spreadsheet's #N/A has not."""
    return cell[:1] == "#" and not cell[1:2].strip()


def _meant_rows(rows: list[_Row]) -> tuple[list[_Row], list[str]]:
    """The rows that are obstacles, and notes on the others. A doubtful row is kept, as the safer mistake."""
    footer = len(rows)
    while footer and _SUMMARY_WORD.search(rows[footer - 1].label):
        footer -= 1
    kept = []
    remarks: dict[str, list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        may_be_summary = _SUMMARY_WORD.search(row.label)
        is_summary = _SUM.fullmatch(row.label) or (index >= footer and _STATISTIC.fullmatch(row.label))
        if is_summary or (may_be_summary and not row.has_numbers):
            remarks[f"left out, as a summary of other rows ({row.label[:30]!r})"].append(row.line)
        elif _is_comment(row.label) and not row.has_numbers:
            remarks["left out, for being commented out with #"].append(row.line)
        else:
            kept.append(row)
            if _is_comment(row.label):
                remarks["kept among the obstacles, for having good numbers after the #"].append(row.line)
            elif may_be_summary:
                remarks[f"kept among the obstacles, despite the word {may_be_summary[0]!r}"].append(row.line)
    return kept, [f"{_named(lines)} {remark}" for remark, lines in remarks.items()]


def _named(lines: list[int], most: int = 10) -> str:
    if len(lines) == 1:
        return f"line {lines[0]} is"
    more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
    return f"lines {', '.join(map(str, lines[:most]))}{more} are"


def check_decimal_marks(rows: list[_Row]) -> None:
    with_comma = ((row.line, cell) for row in rows for cell in row.lengths if "," in cell)
    refuse_thousands(with_comma, beside_points=any("." in cell for row in rows for cell in row.lengths))


def refuse_thousands(with_comma: Iterator[tuple[int, str]], *, beside_points: bool = False) -> None:
    """A comma is a decimal mark only if it cannot be a thousands separator. Each cell comes with its line."""
    first = next(with_comma, None)
    if first is None:
        return
    line, cell = first
    could_all_be_grouped = _GROUPED.fullmatch(cell) and all(_GROUPED.fullmatch(other) for _, other in with_comma)
    if beside_points or could_all_be_grouped:
        raise InputError(
            f"line {line}: the comma in {cell!r} could be a decimal mark or a thousands separator: "
            "write every number with a decimal point and no separators"
        )


def number_in(line: int, column: str, cell: str, in_unit: str) -> float:
    if not _DECIMAL.fullmatch(cell) or not math.isfinite(number := float(cell.replace(",", "."))):
        raise InputError(f"line {line}, column {column}: write a finite number{in_unit}, not {cell!r}")
    return number


def _metres(line: int, column: _Column, cell: str) -> float:
    if (spelt := cell.strip("[]()").lower()) in _METRES_IN:
        raise InputError(f"line {line} is a row of units: move them into the header, as in {column.name} [{spelt}]")
    number = number_in(line, column.name, cell, f" in {column.unit or 'metres'}")
    if column.name in _SIZES and number <= 0:
        raise InputError(f"line {line}, column {column.name}: must be greater than 0, not {cell}")
    # In decimal, so that 350 mm is the very number that 0.35 is.
    return float(Decimal(repr(number)) * _METRES_IN[column.unit]) if column.unit else number
