"""The protocol of the BARN challenge (Xiao and others, *Autonomous Ground Navigation in Highly Constrained Spaces*)."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import Scenario, overridden

START = (-2.25, 3.0)
GOAL = (-2.25, 13.0)
TIME_LIMIT = 100.0
BEST_SCORE = 0.5
_CLOCK_START_DISTANCE = 0.1
"""The clock starts once the robot is this far from its start (m)."""
_SECONDS_TO_START = 10.0
_OPTIMAL_SPEED = 2.0
_CELL_SIZE = 0.15
_GRID_ORIGIN = (-4.575, 5.075)
"""A reference path is given as cells of a grid. This is the position of cell (0, 0) in metres."""
_FIXED_KEYS = re.compile(r"world_file|goal_tolerance|dwell|duration|lidar|robots(\.0)?(\.(start|goal)\b.*)?")
_MAX_PATH_FILE_BYTES = 1_000_000

TEST_WORLDS = range(0, 300, 6)
"""The 50 worlds that the challenge reports its scores on."""
DIFFERENCES = (
    "This is not the official run, and its scores do not rank against official ones. The simulator is MuJoCo and not "
    "Gazebo, the robot is mjnav's rover with a Jackal's published figures, and it knows its true pose."
)


def world_numbers(folder: Path, wanted: Iterable[int] | None) -> list[int]:
    """Return the numbers of the wanted worlds, or by default of all the worlds in the folder."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder: name the one that holds the challenge's world_N.world")
    names = (re.fullmatch(r"world_(0|[1-9]\d{0,8})\.world", path.name, re.ASCII) for path in folder.iterdir())
    present = sorted(int(name[1]) for name in names if name)
    if not present:
        below = next(folder.glob("*/world_*.world"), None)
        remedy = f"try {below.parent}" if below else "name the challenge's folder BARN, which also holds path_files/"
        raise InputError(f"{folder}: it has no worlds, which are files named world_N.world: {remedy}")
    numbers = present if wanted is None else list(dict.fromkeys(wanted))
    if not numbers or not all(isinstance(each, int | np.integer) for each in numbers):
        raise InputError(f"--worlds: give the numbers of some worlds, such as {present[0]}, not {numbers!r:.60}")
    for number in numbers:
        if number not in present:
            raise InputError(
                f"--worlds: {folder / f'world_{number}.world'} is missing: choose among the {len(present)} there, "
                f"from {present[0]} to {present[-1]}"
            )
    return [int(number) for number in numbers]


def optimal_time(folder: Path, number: int) -> float:
    """Return the time that a world's reference path takes at 2 m/s (s)."""
    path = folder / "path_files" / f"path_{number}.npy"
    if not path.is_file():
        raise InputError(
            f"{path}: world {number} has no reference path, and its score needs one: add this file from the "
            "challenge, or leave the world out with --worlds"
        )
    points = np.vstack([START, _CELL_SIZE * _read_cells(path) + _GRID_ORIGIN, GOAL])
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / _OPTIMAL_SPEED)


def _read_cells(path: Path) -> Array:
    """Read a reference path's grid cells (count, 2)."""
    cells = None
    with suppress(Exception):  # NumPy's parser fails in many ways.
        if path.stat().st_size <= _MAX_PATH_FILE_BYTES:
            cells = np.load(path, mmap_mode="r")  # Mapped, so that a damaged header cannot ask for all of the memory.
    if not _is_list_of_cells(cells):
        raise InputError(f"{path}: this is not a NumPy array of rows (i, j): restore it from the challenge")
    return np.array(cells, float)


def _is_list_of_cells(cells: object) -> bool:
    if not isinstance(cells, np.ndarray) or cells.dtype.kind not in "fiu":
        return False
    return cells.ndim == 2 and cells.shape[1] == 2 and len(cells) > 0 and bool((np.abs(cells) < 1e6).all())


def scenario_of(folder: Path, number: int, overrides: Mapping[str, Any], *, has_planner: bool) -> Scenario:
    """Return the scenario of one world. Overrides of the keys that the challenge fixes are refused."""
    for key in overrides:
        if _FIXED_KEYS.fullmatch(key):
            raise InputError(f"--set {key}: the challenge fixes this: remove it, or use mjnav run on one world")
    robot = {"start": START, "goal": GOAL, "heading_deg": 90.0, "vehicle": {"kind": "wheeled"}}
    document = {
        "name": f"world_{number}",
        "world_file": folder / f"world_{number}.world",
        "duration": _SECONDS_TO_START + TIME_LIMIT,
        "goal_tolerance": 1.0,
        "dwell": 0.0,
        "lidar": {},
        "hardware": {"rate": 50.0},
        "controller": {"cruise_speed": 1.2},
        "robots": [robot | {"route": "auto" if has_planner else None}],
    }
    return overridden(document, overrides)


def time_on_the_clock(trace: Array) -> float:
    """Return the time on the challenge's clock (s) at the end of a trace, whose rows are a time and a position."""
    distances = np.linalg.norm(trace[:, 1:] - START, axis=1)
    if distances.max() < _CLOCK_START_DISTANCE:
        return 0.0
    first = int(np.argmax(distances >= _CLOCK_START_DISTANCE))
    around = slice(first - 1, first + 1)
    return float(trace[-1, 0] - np.interp(_CLOCK_START_DISTANCE, distances[around], trace[around, 0]))


def score(time: float, optimal: float) -> float:
    """Return the score of a world that was crossed within the time limit: from 0.125 to 0.5."""
    return optimal / min(max(time, 2 * optimal), 8 * optimal)
