"""Reading a table of positions from a CSV or text file, as people, spreadsheets and NumPy save one."""

import csv
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.table_headers import (
    DECIMAL,
    METRES_IN,
    SIZES,
    Header,
    LengthColumn,
    find_header,
    length_columns,
    looks_like_data,
    refuse_unit_in_comments,
)
from mjnav.jit import Array

HEADER_WITHIN = 50
"""The header must be among this many lines at the top."""
_SUMS = "(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|somme|suma|summa"
_STATISTICS = r"average|avg|mean|median|min|max|minimum|maximum|count|std|stdev|std\.? dev|mittelwert|moyenne"
_SUM_LABEL = re.compile(rf"\W*({_SUMS})\W*(\(.*\))?", re.IGNORECASE)
_STATISTIC_LABEL = re.compile(rf"\W*({_STATISTICS})\W*(\(.*\))?", re.IGNORECASE)
_SUMMARY_WORD = re.compile(rf"\b({_SUMS}|{_STATISTICS})\b", re.IGNORECASE)
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)


def _cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


class TableRow(NamedTuple):
    """One row of a table, still as text."""

    line: int
    label: str
    """The cell that calls the row a total, or else the first cell that is not empty."""
    lengths: tuple[str, ...]
    """The cell of each `LengthColumn`."""
    cells: list[str]

    def cell(self, position: int) -> str:
        """Return the cell at this position, which is empty if the row is too short."""
        return _cell_at(self.cells, position)

    @property
    def has_numbers(self) -> bool:
        """Whether every coordinate and size is a number."""
        return all(map(DECIMAL.fullmatch, self.lengths))


class TextTable(NamedTuple):
    """A table's rows of data, without its titles, comments and totals."""

    headings: list[str]
    columns: list[LengthColumn]
    """x, y, any z, and then any size."""
    rows: list[TableRow]
    notes: list[str]
    """Warnings about rows that were left out, or that may not have been meant as data."""
    titles: list[str]
    """The lines above the header."""

    def metres(self, row: TableRow) -> list[float]:
        """Return the row's value in each of `columns` (m)."""
        return [_metres(row.line, column, cell) for column, cell in zip(self.columns, row.lengths, strict=True)]


def read_table(text: str, example: str, *, needs_a_size: bool, max_rows: int, what: str) -> TextTable:
    """Read at most `max_rows` rows. For error messages, `example` is a valid header and `what` names the rows."""
    top = _top_lines(text)
    header = find_header(top)
    if header is None:
        raise InputError(f"no header found: start with a row such as {example} (in metres)")
    columns = length_columns(header.headings, needs_a_size)
    titles = top[: header.line - 1]
    if not any(column.unit for column in columns):
        refuse_unit_in_comments(titles, METRES_IN, "name each length as in x [{}]")
    below = itertools.islice(lines_of(text), header.line, None)
    rows = list(itertools.islice(_split_rows(below, header.line + 1, header, columns), max_rows + 1))
    if len(rows) > max_rows:
        raise InputError(
            f"row {max_rows + 1:,} (line {rows[-1].line:,}) is past the limit of {max_rows:,} {what}: "
            "keep only those near the trip"
        )
    if header.delimiter == " " and rows:  # A title word, or a heading of two words, would shift the columns.
        check_column_count(header, max(len(row.cells) for row in rows))
    rows, notes = _data_rows(rows)
    rows_above, notes_above = _rows_above(header, columns, top)
    return TextTable(header.headings, columns, rows_above + rows, notes + notes_above, titles)


def has_header(text: str) -> bool:
    """Return whether a line near the top names the columns x and y."""
    return find_header(_top_lines(text)) is not None


def check_column_count(header: Header, count: int) -> None:
    """Refuse a header that does not have one heading for each of the rows' `count` columns."""
    if len(header.headings) != count:
        raise InputError(
            f"line {header.line} is read as the header, but it has {len(header.headings)} headings and the rows have "
            f"{count} columns: write one word for each column, with any unit as in x[cm]"
        )


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines one at a time, so that a file with far too many is refused before they fill the memory."""
    return (line[0] for line in re.finditer(r"^.*", text, re.MULTILINE))


def _top_lines(text: str) -> list[str]:
    return list(itertools.islice(lines_of(text), HEADER_WITHIN))


def _split_rows(
    lines: Iterable[str], first_line: int, header: Header, columns: list[LengthColumn]
) -> Iterator[TableRow]:
    """Split lines into cells. Empty lines are skipped, and so are comments unless they look like a row."""
    if header.delimiter == " ":  # The # of a row that is commented out must stay in its first cell.
        lines = (re.sub(r"^# +(?=[-+.\d])", "#\N{NO-BREAK SPACE}", " ".join(line.split())) for line in lines)
    # Strict, because an unclosed quote would silently swallow every obstacle after it.
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    for raw_cells in reader:
        cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in raw_cells]
        if not any(cells) or raw_cells == ["```"]:
            continue
        label = next(filter(_SUM_LABEL.fullmatch, cells), None) or next(filter(None, cells))
        lengths = tuple(_cell_at(cells, column.position) for column in columns)
        row = TableRow(first_line + reader.line_num - 1, label, lengths, cells)
        is_comment = _is_comment(cells[0]) and not row.has_numbers
        if is_comment and not all(DECIMAL.fullmatch(cell.lstrip("#").strip()) for cell in lengths):
            continue
        if any(cells[len(header.headings) :]) and not is_comment:
            raise InputError(
                f"line {row.line} has more cells than the header: name every column, "
                "and with decimal commas separate the columns by semicolons"
            )
        yield row


def _is_comment(cell: str) -> bool:
    """Return whether a cell starts a comment. Its # is then followed by a space, unlike a spreadsheet's #N/A."""
    return cell[:1] == "#" and not cell[1:2].strip()


def _rows_above(header: Header, columns: list[LengthColumn], top: list[str]) -> tuple[list[TableRow], list[str]]:
    """Return the lines above the header that are complete rows, and warnings about every line there that has data."""
    rows = []
    remarks: dict[str, list[int]] = defaultdict(list)
    for number, line in enumerate(top[: header.line - 1], 1):
        if not looks_like_data(line):
            continue
        try:
            complete = [row for row in _split_rows([line], number, header, columns) if row.has_numbers]
        except (InputError, csv.Error):
            complete = []
        if complete and not line.lstrip().startswith(("#", "%")):
            rows += complete
            remarks["kept among the obstacles, although above the header"].append(number)
        else:
            remarks["left out, for being above the header and not a complete row"].append(number)
    return rows, _as_notes(remarks)


def _data_rows(rows: list[TableRow]) -> tuple[list[TableRow], list[str]]:
    """Return the rows that are data, and warnings about the others. A doubtful row is kept, as the safer mistake."""
    summaries = _summary_lines(rows)
    kept = []
    remarks: dict[str, list[int]] = defaultdict(list)
    for row in rows:
        summary_word = _SUMMARY_WORD.search(row.label)
        if row.line in summaries:
            remarks[f"left out, as a summary of other rows ({row.label[:30]!r})"].append(row.line)
        elif _is_comment(row.label) and not row.has_numbers:
            remarks["left out, for being commented out with #"].append(row.line)
        else:
            kept.append(row)
            if _is_comment(row.label):
                remarks["kept among the obstacles, for having good numbers after the #"].append(row.line)
            elif summary_word:
                remarks[f"kept among the obstacles, despite the word {summary_word[0]!r}"].append(row.line)
    return kept, _as_notes(remarks)


def _summary_lines(rows: list[TableRow]) -> set[int]:
    """Return the lines of a spreadsheet's totals and averages.

    A label such as Total or Max is not enough, since it may be a name. The row must also lack a position, or its
    numbers must really be such a statistic of the other rows. A statistic of the whole table occurs only once.
    """
    is_labelled = np.array([bool(_SUMMARY_WORD.search(row.label)) for row in rows], bool)
    if not is_labelled.any():
        return set()
    values = np.array([[_number_or_nan(cell) for cell in row.lengths] for row in rows])
    is_data = ~is_labelled & np.isfinite(values).all(axis=1)
    statistics = _statistics_of(values[is_data])
    total = values[is_data].sum(axis=0)
    spread = np.ptp(values[is_data], axis=0) if is_data.any() else 0.0
    label_counts = Counter(row.label for row in rows)
    lines = set()
    block_start = 0
    for index in np.flatnonzero(is_labelled).tolist():
        row = rows[index]
        block = slice(block_start, index)
        block_start = index + 1
        expected = []
        scale = np.abs(values[index])
        if _SUM_LABEL.fullmatch(row.label):
            expected = [total, values[block][is_data[block]].sum(axis=0)]
        elif _STATISTIC_LABEL.fullmatch(row.label) and label_counts[row.label] == 1:
            expected = statistics
            scale = np.minimum(scale, spread)  # far from the origin, 1% of a coordinate would match every row
        lacks_position = any(cell in ("", row.label) for cell in row.lengths[:2])
        is_filled = np.isfinite(values[index])
        tolerance = 0.01 * scale + 0.005  # a spreadsheet rounds what it shows
        agrees = [(np.abs(values[index] - each) <= tolerance)[is_filled].all() for each in expected]
        if lacks_position or (is_data.any() and any(agrees)):
            lines.add(row.line)
    return lines


@np.errstate(all="ignore")
def _statistics_of(values: Array) -> list[Array]:
    """Return each statistic of the columns that a spreadsheet commonly puts under them."""
    if not len(values):
        return []
    statistics = [function(values, axis=0) for function in (np.mean, np.median, np.min, np.max, np.std)]
    sample_deviation = statistics[-1] * math.sqrt(len(values) / max(len(values) - 1, 1))
    return [*statistics, sample_deviation, np.full(values.shape[1], len(values))]


def _number_or_nan(cell: str) -> float:
    return float(cell.replace(",", ".")) if DECIMAL.fullmatch(cell) else math.nan


def _as_notes(remarks: dict[str, list[int]], max_lines: int = 10) -> list[str]:
    """Return a sentence for each remark, which names the lines that it applies to."""
    notes = []
    for remark, lines in remarks.items():
        numbers = ", ".join(map(str, lines[:max_lines]))
        if len(lines) > max_lines:
            numbers += f" and {len(lines) - max_lines:,} more"
        notes.append(f"line {numbers} is {remark}" if len(lines) == 1 else f"lines {numbers} are {remark}")
    return notes


def check_decimal_marks(rows: list[TableRow]) -> None:
    """Refuse a table in which a comma could be a thousands separator."""
    with_comma = ((row.line, cell) for row in rows for cell in row.lengths if "," in cell)
    refuse_thousands(with_comma, has_points=any("." in cell for row in rows for cell in row.lengths))


def refuse_thousands(with_comma: Iterator[tuple[int, str]], *, has_points: bool = False) -> None:
    """Refuse commas that could be thousands separators. `with_comma` gives each such cell, after its line number."""
    first = next(with_comma, None)
    if first is None:
        return
    line, cell = first
    cells = itertools.chain([cell], (other for _, other in with_comma))
    if has_points or all(map(_GROUPED_THOUSANDS.fullmatch, cells)):
        raise InputError(
            f"line {line}: the comma in {cell!r} could be a decimal mark or a thousands separator: "
            "write every number with a decimal point and no separators"
        )


def read_number(line: int, column: str, cell: str, unit: str = "") -> float:
    """Return the finite number in a cell. The other arguments are for the error message."""
    number = _number_or_nan(cell)
    if not math.isfinite(number):
        in_unit = f" in {unit}" if unit else ""
        raise InputError(f"line {line}, column {column}: write a finite number{in_unit}, not {cell!r}")
    return number


def _metres(line: int, column: LengthColumn, cell: str) -> float:
    as_unit = cell.strip("[]()").lower()
    if as_unit in METRES_IN:
        raise InputError(f"line {line} is a row of units: move them into the header, as in {column.name} [{as_unit}]")
    number = read_number(line, column.name, cell, column.unit or "metres")
    if column.name in SIZES and number <= 0:
        raise InputError(f"line {line}, column {column.name}: must be greater than 0, not {cell}")
    if not column.unit:
        return number
    return float(Decimal(repr(number)) * METRES_IN[column.unit])  # in decimal, so that 350 mm is exactly 0.35
