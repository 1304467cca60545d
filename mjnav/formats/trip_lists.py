"""One trip from a MovingAI `.scen` file."""

from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mjnav.errors import InputError
from mjnav.support.text import counted, read_text

_COLUMNS = "bucket, map, width, height, start x, start y, goal x, goal y, length"


class ListedTrip(NamedTuple):
    map_file: Path
    cells: tuple[int, int]
    """The map's width and height, as the row has them."""
    start: tuple[float, float]
    """The middle of a cell, in cells from the lower left corner. The file counts its rows from the top."""
    goal: tuple[float, float]


def read_trip(path: Path, row: int | None) -> ListedTrip:
    lines = (line.strip() for line in read_text(path).splitlines())
    rows = [line for line in lines if line and not line.lower().startswith(("version", "#"))]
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
        raise InputError(f"{path}: row {row}: its start or goal is outside its {width} x {height} cells: mend the row")
    named = PurePosixPath(cells[1].replace("\\", "/"))
    beside = path.parent / named.name
    return ListedTrip(
        map_file=beside if beside.exists() else path.parent / named,
        cells=(width, height),
        start=(start_x + 0.5, height - start_y - 0.5),
        goal=(goal_x + 0.5, height - goal_y - 0.5),
    )
