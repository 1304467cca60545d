"""Spheres listed in a CSV file, as people and spreadsheets save one."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mjnav.errors import InputError
from mjnav.support.text import read_text

_COLUMNS = ("x", "y", "z", "radius", "diameter")
_HEADER_WITHIN = 50
_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)


def read_obstacles(path: Path) -> list[dict[str, Any]]:
    """One sphere a row. Titles, empty rows and other columns are passed over."""
    lines = read_text(path).split("\n")
    try:
        header_line, delimiter, names = _header(lines)
        columns = _columns(names)
        rows = list(_rows(lines, header_line, delimiter, len(names), columns))
        if not rows:
            raise InputError("it lists no obstacles: add some, or remove obstacles_file")
        _check_decimal_marks(rows)
        return [_sphere(line, cells) for line, cells in rows]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [re.sub(r"\s*(\(m\)|\[m\])$", "", cell.strip().lower()) for cell in cells]
            if "x" in names and "y" in names:
                return number, delimiter, names
    raise InputError("no header found: start with a row such as x,y,radius (in metres)")


def _columns(names: list[str]) -> dict[str, int]:
    for name in names:
        if name in _COLUMNS and names.count(name) > 1:
            raise InputError(f"there are two columns named {name}: remove one")
        if re.match(r"z\s*[(\[]", name):
            raise InputError(f"column {name}: give lengths in metres, and name it z")
    if ("radius" in names) == ("diameter" in names):
        raise InputError("the header needs a column radius or a column diameter (in metres), and not both")
    return {name: names.index(name) for name in _COLUMNS if name in names}


def _rows(
    lines: list[str], header_line: int, delimiter: str, width: int, columns: dict[str, int]
) -> Iterator[tuple[int, dict[str, str]]]:
    # Strict, because an unclosed quote would silently swallow every obstacle after it.
    reader = csv.reader(lines[header_line:], delimiter=delimiter, skipinitialspace=True, strict=True)
    for raw in reader:
        cells, line = [cell.strip() for cell in raw], header_line + reader.line_num
        if not any(cells) or cells[0].startswith("# "):
            continue  # a comment has a space after its mark, which a spreadsheet's #N/A has not
        if any(cells[width:]):
            raise InputError(
                f"line {line} has more cells than the header: name every column, "
                "and with decimal commas separate the columns by semicolons"
            )
        yield line, {name: cells[at] if at < len(cells) else "" for name, at in columns.items()}


def _check_decimal_marks(rows: list[tuple[int, dict[str, str]]]) -> None:
    """A comma is a decimal mark only if it cannot be a thousands separator."""
    cells = [(line, cell) for line, row in rows for cell in row.values()]
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    if with_comma and (
        any("." in cell for _, cell in cells) or all(_GROUPED.fullmatch(cell) for _, cell in with_comma)
    ):
        line, cell = with_comma[0]
        raise InputError(
            f"line {line}: the comma in {cell!r} could be a decimal mark or a thousands separator: "
            "write every number with a decimal point and no separators"
        )


def _sphere(line: int, cells: dict[str, str]) -> dict[str, Any]:
    numbers = {}
    for name, cell in cells.items():
        text = cell.replace("\N{MINUS SIGN}", "-")
        if not _DECIMAL.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
            raise InputError(f"line {line}, column {name}: write a finite number in metres, not {cell!r}")
        if name in ("radius", "diameter") and number <= 0:
            raise InputError(f"line {line}, column {name}: must be greater than 0, not {cell}")
        numbers[name] = number
    radius = numbers["radius"] if "radius" in numbers else numbers["diameter"] / 2
    return {"center": [numbers[axis] for axis in "xyz" if axis in numbers], "radius": radius}
