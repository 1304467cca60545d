"""Spheres listed in a CSV file."""

import csv
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from mjnav.errors import InputError
from mjnav.formats.tables import check_decimal_marks, open_table
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.text import read_text

MOST_OBSTACLES = 200_000
_SHAPING = re.compile(r"(v_?[xyz]|vel|velocity|speed|width|length|height|shape|units?|scale)(?![a-z])")
"""The headings of columns that would change an obstacle, if they were read."""


class ObstacleTable(NamedTuple):
    spheres: list[dict[str, Any]]
    notes: list[str]
    """What was left out, or may not have been meant as an obstacle."""


def read_obstacles(path: Path) -> ObstacleTable:
    """One sphere a row. Titles, comments, empty rows and other columns are passed over."""
    with expecting(path, "a CSV table of obstacles", TABLE):
        text = read_text(path)
        try:
            spheres, notes = _table(text)
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None
    return ObstacleTable(spheres, [f"{path.name}: {note}." for note in notes])


def _table(text: str) -> ObstacleTable:
    table = open_table(text, "x,y,radius", needs_a_size=True, most=MOST_OBSTACLES, what="obstacles")
    if not table.rows:
        raise InputError("it lists no obstacles: add some, or remove obstacles_file")
    check_decimal_marks(table.rows)
    lengths = [table.metres(row) for row in table.rows]
    notes = table.notes
    if _ends_with_sums(lengths):
        notes.append(f"line {table.rows[-1].line} is read as an obstacle, but it is the sum of the rows above it")
    notes += [f"the column {heading!r} is not used" for heading in table.headings if _SHAPING.match(heading)]
    to_radius = 0.5 if table.columns[-1].name == "diameter" else 1.0
    return ObstacleTable([{"center": center, "radius": size * to_radius} for *center, size in lengths], notes)


def _ends_with_sums(lengths: list[list[float]]) -> bool:
    return len(lengths) > 2 and all(
        math.isclose(sum(column[:-1]), column[-1], abs_tol=1e-9) for column in zip(*lengths, strict=True)
    )
