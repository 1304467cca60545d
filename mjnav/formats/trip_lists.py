"""Reading one trip, a start and a goal on a map, from a MovingAI `.scen` file."""

import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mjnav.errors import InputError
from mjnav.support.text import counted, read_text

_COLUMNS = "bucket, map, width, height, start x, start y, goal x, goal y, length"
_AXIS_WORD = re.compile(r"(?:(?<![a-z])[sg]?|start|goal)(x|y|col|row)(?:umn)?(?![a-z])")


class ListedTrip(NamedTuple):
    """One row of a `.scen` file."""

    map_file: Path
    cells: tuple[int, int]
    """The map's width and height in cells, according to the row."""
    start: tuple[float, float]
    """The centre of a cell, in cells from the lower left corner. The file itself counts y from the top."""
    goal: tuple[float, float]


def read_trip(path: Path, row: int | None) -> ListedTrip:
    """Read the trip in this row, counted from 0."""
    rows = _rows_of(path)
    if not rows:
        raise InputError(f"{path}: it lists no trips: add a row with the nine columns: {_COLUMNS}")
    if row is None or not 0 <= row < len(rows):
        trips = counted(len(rows), "trip")
        raise InputError(f"{path}: this is a MovingAI list of {trips}: pick one with --row, from 0 to {len(rows) - 1}")
    cells = rows[row].split("\t" if "\t" in rows[row] else None)
    try:
        width, height, start_x, start_y, goal_x, goal_y = map(int, cells[2:8])
    except ValueError:
        raise InputError(f"{path}: row {row}: write its nine columns: {_COLUMNS}") from None
    if not all(0 <= x < width and 0 <= y < height for x, y in ((start_x, start_y), (goal_x, goal_y))):
        raise InputError(f"{path}: row {row}: its start or goal is outside its {width} x {height} cells: correct it")
    map_name = PurePosixPath(cells[1].replace("\\", "/"))
    in_same_folder = path.parent / map_name.name
    return ListedTrip(
        map_file=in_same_folder if in_same_folder.exists() else path.parent / map_name,
        cells=(width, height),
        start=(start_x + 0.5, height - start_y - 0.5),
        goal=(goal_x + 0.5, height - goal_y - 0.5),
    )


def _rows_of(path: Path) -> list[str]:
    """Return the lines that are trips. A header, commented or not, must give the columns in MovingAI's order."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        text = line.strip().lower()
        axes = ["x" if word in ("x", "col") else "y" for word in _AXIS_WORD.findall(text)]
        if len(axes) >= 4 and not text[0].isdigit():
            first_end = re.search(r"start|goal|\b[sg][xy]\b", text)
            if axes != ["x", "y", "x", "y"] or (first_end and first_end[0].startswith("g")):
                raise InputError(f"{path}: line {number} names the columns in another order: reorder them: {_COLUMNS}")
        elif text and not text.startswith(("version", "#")):
            rows.append(line.strip())
    return rows
