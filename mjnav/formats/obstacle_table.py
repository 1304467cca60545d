"""Reading spherical obstacles from a CSV file."""

import csv
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from mjnav.errors import InputError
from mjnav.formats.text_tables import check_decimal_marks, read_table
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.text import read_text

MAX_OBSTACLES = 200_000
_SIGNIFICANT_HEADING = re.compile(
    r"(v_?[xyz]|vel|velocity|speed|width|length|height|shape|(.*[ _])?units?|scale)(?![a-z])"
)
"""The headings of columns that are not read, but would change an obstacle if they were."""


class ObstacleTable(NamedTuple):
    """The contents of a file of obstacles."""

    spheres: list[dict[str, Any]]
    """The `center` and `radius` of each obstacle (m)."""
    notes: list[str]
    """Warnings about what was left out, or may not have been meant as an obstacle."""


def read_obstacles(path: Path) -> ObstacleTable:
    """Read one sphere from each row. Titles, comments, empty rows and other columns are skipped."""
    with expecting(path, "a CSV table of obstacles", TABLE):
        text = read_text(path)
        try:
            spheres, notes = _parse_obstacles(text)
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None
    return ObstacleTable(spheres, [f"{path.name}: {note}." for note in notes])


def _parse_obstacles(text: str) -> ObstacleTable:
    table = read_table(text, "x,y,radius", needs_a_size=True, max_rows=MAX_OBSTACLES, what="obstacles")
    if not table.rows:
        raise InputError("it lists no obstacles: add some, or remove obstacles_file")
    check_decimal_marks(table.rows)
    lengths = [table.metres(row) for row in table.rows]
    notes = table.notes
    if _ends_with_sums(lengths):
        notes.append(f"line {table.rows[-1].line} is read as an obstacle, but it is the sum of the rows above it")
    notes += [f"the column {heading!r} is not used" for heading in filter(_SIGNIFICANT_HEADING.match, table.headings)]
    to_radius = 0.5 if table.columns[-1].name == "diameter" else 1.0
    return ObstacleTable([{"center": center, "radius": size * to_radius} for *center, size in lengths], notes)


def _ends_with_sums(rows: list[list[float]]) -> bool:
    """Return whether the last row is the sum of the others, in every column."""
    if len(rows) <= 2:
        return False
    return all(math.isclose(sum(column[:-1]), column[-1], abs_tol=1e-9) for column in zip(*rows, strict=True))
