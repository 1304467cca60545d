"""The protocol of the BARN challenge (Xiao and others, *Autonomous Ground Navigation in Highly Constrained Spaces*)."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import Scenario, overridden

START, GOAL = (-2.25, 3.0), (-2.25, 13.0)
TIME_LIMIT = 100.0
_FIRST_MOVE = 0.1
"""The clock starts once the robot is this far from its start."""
_TIME_TO_MOVE = 10.0
_OPTIMAL_SPEED = 2.0
_CELL, _FIRST_CELL = 0.15, (-4.575, 5.075)
"""Of the grid in which a reference path is given."""
_FIXED_KEYS = re.compile(r"world_file|goal_tolerance|dwell|duration|lidar|robots(\.0)?(\.(start|goal)\b.*)?")
_LARGEST_PATH_FILE = 1_000_000

TEST_WORLDS = range(0, 300, 6)
"""The 50 worlds that the challenge reports its scores on."""
TEST_SET = "the mean over worlds 0, 6, ... 294, which the challenge reports"
DIFFERENCES = (
    "This is not the official run, and its scores do not rank against official ones. The simulator is MuJoCo and not "
    "Gazebo, the robot is mjnav's rover with a Jackal's published figures, and it knows its true pose."
)


def world_numbers(folder: Path, wanted: Iterable[int] | None) -> list[int]:
    """All that the folder has, in order, unless some are wanted."""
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
    """The time that a world's reference path takes at 2 m/s."""
    path = folder / "path_files" / f"path_{number}.npy"
    if not path.is_file():
        raise InputError(
            f"{path}: world {number} has no reference path, and its score needs one: add this file from the "
            "challenge, or leave the world out with --worlds"
        )
    points = np.vstack([START, _CELL * _read_cells(path) + _FIRST_CELL, GOAL])
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / _OPTIMAL_SPEED)


def _read_cells(path: Path) -> Array:
    try:  # Mapped, so that a damaged header cannot ask for all of the memory.
        cells = np.load(path, mmap_mode="r") if path.stat().st_size <= _LARGEST_PATH_FILE else None
    except Exception:  # NumPy's parser fails in many ways.
        cells = None
    is_a_path = isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu" and cells.ndim == 2
    if cells is None or not (is_a_path and cells.shape[1] == 2 and len(cells) and (np.abs(cells) < 1e6).all()):
        raise InputError(f"{path}: this is not a NumPy array of rows (i, j): restore it from the challenge")
    return np.array(cells, float)


def scenario_of(folder: Path, number: int, overrides: Mapping[str, Any], *, has_planner: bool) -> Scenario:
    for key in overrides:
        if _FIXED_KEYS.fullmatch(key):
            raise InputError(f"--set {key}: the challenge fixes this: remove it, or use mjnav run on one world")
    robot = {"start": START, "goal": GOAL, "heading_deg": 90.0, "vehicle": {"kind": "wheeled"}}
    document = {
        "name": f"world_{number}",
        "world_file": folder / f"world_{number}.world",
        "duration": _TIME_TO_MOVE + TIME_LIMIT,
        "goal_tolerance": 1.0,
        "dwell": 0.0,
        "lidar": {},
        "hardware": {"rate": 50.0},
        "controller": {"cruise_speed": 1.2},
        "robots": [robot | {"route": "auto" if has_planner else None}],
    }
    return overridden(document, overrides)


def time_on_the_clock(trace: Array) -> float:
    """At the end of a path, whose rows are a time and a position."""
    distances = np.linalg.norm(trace[:, 1:] - START, axis=1)
    if distances.max() < _FIRST_MOVE:
        return 0.0
    first = int(np.argmax(distances >= _FIRST_MOVE))
    around = slice(first - 1, first + 1)
    return float(trace[-1, 0] - np.interp(_FIRST_MOVE, distances[around], trace[around, 0]))


def score(time: float, optimal: float) -> float:
    """Of a world that was crossed in time: from 0.125 to 0.5."""
    return optimal / min(max(time, 2 * optimal), 8 * optimal)
