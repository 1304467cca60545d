"""Which columns of a log's table hold the time, the pose and the commands, and in which units."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from mjnav.errors import InputError
from mjnav.formats.table_headers import AXES, METRES_IN, SECONDS_IN, length_columns

_HEADING = re.compile(r"(?P<name>.+?)(?:[\s_]*[(\[]\s*(?:in )?(?P<unit>.*?)\s*[)\]]|[\s_](?P<suffix>[a-z/]+))")
"""Matches a heading with a unit, such as `yaw [deg]` or `time_ns`."""
_RADIANS_IN = dict.fromkeys(("rad", "radians"), 1.0) | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_SIMULATED_HEADING = re.compile(r"robot(?P<robot>\d+)_(?P<name>.+?)(_(?P<axis>[wxyz]|\d+))?")
"""Matches a heading of a run's own `log.csv`, such as `robot0_position_x`."""


class LogColumn(NamedTuple):
    """A column of numbers."""

    position: int
    """The column's index in a row."""
    factor: float | None = None
    """The size of the heading's unit in SI units, or None if the heading has no unit."""


RobotColumns = dict[str, list[LogColumn]]
"""One robot's columns, by quantity: "position", and any of "attitude", "yaw", "twist" and "commanded_force"."""

TUM_HEADINGS = ["timestamp", "x", "y", "z", "qx", "qy", "qz", "qw"]


def time_column(headings: list[str]) -> LogColumn:
    """Return the column of times."""
    column = _find(headings, "time|time_?stamp|stamp|t", SECONDS_IN)
    if column is None:
        raise InputError("the header needs a column time: write a row such as time,x,y,yaw")
    return column


def is_simulated(headings: list[str]) -> bool:
    """Return whether these are the headings of a run's own `log.csv`."""
    return "robot0_position_x" in headings


def simulated_columns(headings: list[str], first_row: list[str]) -> list[RobotColumns]:
    """Return the columns of each robot in a run's own `log.csv`."""
    quantities = {name: name for name in ("position", "attitude", "joint_position")} | {"commanded_twist": "twist"}
    # An audit's log has no forces, and its velocities are only estimates.
    if dict(zip(headings, first_row, strict=False)).get("robot0_force_x") != "nan":
        quantities |= {name: name for name in ("velocity", "commanded_force")}
    robots: dict[int, RobotColumns] = defaultdict(lambda: defaultdict(list))
    for position, heading in enumerate(headings):
        match = _SIMULATED_HEADING.fullmatch(heading)
        if match and match["name"] in quantities:
            robots[int(match["robot"])][quantities[match["name"]]].append(LogColumn(position, 1.0))
    for robot in range(len(robots)):
        _check_axes(headings, robot, robots[robot])
    return [dict(robots[robot]) for robot in range(len(robots))]


def _check_axes(headings: list[str], robot: int, columns: RobotColumns) -> None:
    """Refuse a run's `log.csv` in which a robot's coordinates are incomplete, or out of order."""
    position_axes = "xyz" if f"robot{robot}_position_z" in headings else "xy"
    for name, axes in {"position": position_axes, "velocity": position_axes, "attitude": "wxyz"}.items():
        wanted = [f"robot{robot}_{name}_{axis}" for axis in axes]
        found = [headings[column.position] for column in columns.get(name, [])]
        if found != wanted and (found or name == "position"):
            raise InputError(f"the header needs the columns {', '.join(wanted)}, in that order")


def recorded_columns(headings: list[str]) -> RobotColumns:
    """Return the columns of the one robot in a user's table."""
    position = []
    for axis in length_columns(headings, needs_a_size=False):
        if axis.name in AXES:
            position.append(LogColumn(axis.position, float(METRES_IN[axis.unit]) if axis.unit else None))
    if len(position) > len(AXES) or len({column.factor for column in position[:2]} - {1.0, None}) > 1:
        raise InputError("the header has x or y twice, or in different units: keep one column of each")
    per_second = {f"{unit}/s": factor for unit, factor in _RADIANS_IN.items()}
    speed = _find(headings, r"linear([._]x)?", {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001})
    turn_rate = _find(headings, r"angular([._]z)?", per_second)
    quaternion = {f"q{axis}": _find(headings, rf"(q|quat|quaternion|orientation)[._]?{axis}", {}) for axis in "wxyz"}
    fx, fy, fz = (_find(headings, rf"(f|force)[._]?{axis}", {"n": 1.0}) for axis in AXES)
    columns = {
        "position": position,
        "attitude": _all_or_none(quaternion),
        "yaw": _all_or_none({"yaw": _find(headings, "yaw|heading|theta", _RADIANS_IN)}),
        "twist": _all_or_none({"linear": speed, "angular": turn_rate}),
        "commanded_force": _all_or_none({"fx": fx, "fy": fy} | ({"fz": fz} if fz else {})),
    }
    if columns["twist"] and columns["commanded_force"]:
        raise InputError("the header has two kinds of command: keep linear and angular, or fx and fy")
    if columns["attitude"]:
        columns["yaw"] = []
    return {name: found for name, found in columns.items() if found}


def _all_or_none(columns: Mapping[str, LogColumn | None]) -> list[LogColumn]:
    """Return the columns of one quantity, or none. Refuse a header that has only some of them."""
    missing = [name for name, column in columns.items() if column is None]
    if 0 < len(missing) < len(columns):
        raise InputError(f"the header has no column {missing[0]}: give all of {', '.join(columns)}, or none")
    return [column for column in columns.values() if column]


def _find(headings: list[str], names: str, units: Mapping[str, float]) -> LogColumn | None:
    """Return the column that has one of the `names`, which are a regular expression, and perhaps one of the `units`.

    The alternatives in `names` are tried in order, unless they are inside parentheses.
    """
    for name in re.split(r"\|(?![^(]*\))", names):
        found = []
        for position, heading in enumerate(headings):
            match = _HEADING.fullmatch(heading)
            if re.fullmatch(name, heading):
                found.append(LogColumn(position))
            elif match and re.fullmatch(name, match["name"]):
                unit = match["unit"] or match["suffix"]
                if unit in units:
                    found.append(LogColumn(position, units[unit]))
                elif match["unit"]:  # An unknown suffix makes another quantity, such as yaw_rate.
                    raise InputError(f"column {heading}: the unit must be one of {', '.join(units) or 'none'}")
        if len(found) > 1 and headings[found[0].position] == headings[found[1].position]:
            raise InputError(f"there are two columns named {headings[found[0].position]}: remove one")
        if found:
            return found[0]
    return None
