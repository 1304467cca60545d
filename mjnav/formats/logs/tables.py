"""Reading a log from a table with a header, a TUM trajectory, or a run's own `log.csv`."""

import array
import csv
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs.columns import (
    TUM_HEADINGS,
    LogColumn,
    RobotColumns,
    is_simulated,
    recorded_columns,
    simulated_columns,
    time_column,
)
from mjnav.formats.logs.robot_log import (
    MAX_SAMPLES,
    LoggedCommands,
    RobotLog,
    distinct_poses,
    latest_commands,
    unit_attitudes,
    yaw_attitudes,
)
from mjnav.formats.logs.units import refuse_turn_rate_in_degrees, refuse_yaw_in_degrees, time_unit
from mjnav.formats.table_headers import (
    DECIMAL,
    METRES_IN,
    SECONDS_IN,
    Header,
    find_header,
    looks_like_data,
    parse_header,
    refuse_unit_in_comments,
)
from mjnav.formats.text_tables import HEADER_WITHIN, read_number, refuse_thousands
from mjnav.jit import Array
from mjnav.support.messages import note
from mjnav.support.text import counted, stream_lines

_NOT_DATA = ("#", "%", "```")


class _NumberTable(NamedTuple):
    """The columns that were read from a table. An empty cell is NaN."""

    headings: list[str]
    lines: Array
    """(rows,): each row's line number."""
    cells: dict[int, Array]
    """(rows,) for each column, by its position."""
    notes: list[str]

    def values(self, columns: list[LogColumn]) -> Array:
        """Return (rows, columns), in SI units."""
        return np.column_stack([self.cells[column.position] * (column.factor or 1.0) for column in columns])

    def rows_with(self, columns: list[LogColumn]) -> Array:
        """Return the indices of the rows that fill these columns. Refuse a row that fills only some."""
        is_empty = np.isnan(self.values(columns))
        partial = np.flatnonzero(is_empty.any(axis=1) & ~is_empty.all(axis=1))
        if len(partial):
            heading = self.headings[columns[is_empty[partial[0]].argmax()].position]
            raise InputError(f"line {self.lines[partial[0]]}, column {heading}: the cell is empty: write a number")
        return np.flatnonzero(~is_empty[:, 0])


def read_table_logs(path: Path) -> tuple[RobotLog, ...]:
    """Return the log of each robot in a text file. The file is streamed, and only the known columns are kept."""
    lines = stream_lines(path)
    top = list(itertools.islice(lines, HEADER_WITHIN))
    header = _header_in(top)
    time = time_column(header.headings)
    if is_simulated(header.headings):
        robots = simulated_columns(header.headings, first_row="".join(top[1:2]).split(","))
    else:
        robots = [recorded_columns(header.headings)]
    _check_titles(top[: header.line], time, robots[0]["position"])
    positions = [time.position]
    for robot in robots:
        positions += [column.position for columns in robot.values() for column in columns]
    try:
        table = _read_numbers(itertools.chain(top[header.line :], lines), header, positions)
    except csv.Error as error:
        raise InputError(str(error)) from None
    stamps, seconds = _stamps_of(table, time)
    return tuple(_robot_log(path.name, table, robot, stamps, seconds) for robot in robots)


def _header_in(top: list[str]) -> Header:
    """Return the header. A TUM trajectory needs none, so it is given one on the line above its first row."""
    if top and is_simulated(top[0].split(",")):
        return Header(1, ",", top[0].split(","))
    header = find_header(top)
    if header:
        return header
    for index, line in enumerate(top):
        cells = line.split()
        if not cells or cells[0].startswith(_NOT_DATA):
            if "tx ty tz" in " ".join(cells).lower():  # TUM's own comment, whose order other programs change
                header = parse_header(index + 1, line.lower().replace("tx", "x").replace("ty", "y").replace("tz", "z"))
                if header and len(header.headings) == len(TUM_HEADINGS):
                    return header._replace(delimiter=" ")
            continue
        if len(cells) == len(TUM_HEADINGS) and DECIMAL.fullmatch(cells[0]):
            return Header(index, " ", TUM_HEADINGS)
        break
    raise InputError(
        "no header found: start with a row such as time,x,y,yaw (in seconds, metres and radians). "
        "A TUM trajectory needs none, and has the eight columns time x y z qx qy qz qw"
    )


def _check_titles(titles: list[str], time: LogColumn, position: list[LogColumn]) -> None:
    """Refuse rows of data above the header, and a unit that is given anywhere but in a heading."""
    for number, line in enumerate(titles, 1):
        if looks_like_data(line) and not line.lstrip().startswith(_NOT_DATA):
            raise InputError(f"line {number} has numbers, but is above the header: move the header up, or add a #")
    if position[0].factor is None:
        refuse_unit_in_comments(titles, METRES_IN, "name each length as in x [{}]")
    if time.factor is None:
        refuse_unit_in_comments(titles, SECONDS_IN, "name the column time [{}]")


def _rows(lines: Iterable[str], header: Header, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row below the header. Any warning is appended to `notes`."""
    if header.delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    width = len(header.headings)
    commented_rows = 0
    for cells in reader:
        line = header.line + reader.line_num
        if not any(cells):
            continue
        if cells[0].startswith(_NOT_DATA) and not cells[0][1:2].isupper():  # #N/A is a cell
            commented_rows += looks_like_data(header.delimiter.join(cells).lstrip("#% "))
            continue
        if any(cells[width:]) or (header.delimiter == " " and len(cells) < width):
            raise InputError(
                f"line {line} has {counted(len(cells), 'cell')}, and there are {width} columns: name every column, "
                "and with decimal commas separate the columns by semicolons"
            )
        yield line, cells + [""] * (width - len(cells))
    if commented_rows:
        notes.append(f"Left out of the log, for being commented out: {counted(commented_rows, 'row')}.")


def _read_numbers(lines: Iterable[str], header: Header, positions: list[int]) -> _NumberTable:
    """Return the numbers in the columns at these `positions`."""
    numbers = array.array("d")
    line_numbers = array.array("q")
    notes: list[str] = []
    with_comma: list[tuple[int, str]] = []
    has_points = False
    for line, cells in _rows(lines, header, notes):
        wanted = [cells[position] for position in positions]
        try:
            row = list(map(float, wanted))
        except ValueError:
            row = [math.nan]
        text = "".join(wanted)
        has_points = has_points or "." in text
        if not math.isfinite(sum(row)) or "_" in text:
            row = [_read_cell(line, header.headings[position], cells[position]) for position in positions]
            if len(with_comma) < 1000:
                with_comma += [(line, cell.strip()) for cell in wanted if "," in cell]
        numbers.extend(row)
        line_numbers.append(line)
        if len(line_numbers) > MAX_SAMPLES:
            raise InputError(f"line {line:,} is past the limit of {MAX_SAMPLES:,} rows: split the log")
    refuse_thousands(iter(with_comma), has_points=has_points)
    if not line_numbers:
        raise InputError("there are no rows below the header")
    columns = np.frombuffer(numbers).reshape(-1, len(positions)).T
    return _NumberTable(header.headings, np.array(line_numbers), dict(zip(positions, columns, strict=True)), notes)


def _read_cell(line: int, heading: str, cell: str) -> float:
    """Return the finite number in a cell, or NaN if the cell is empty."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if cell.lower().lstrip("+-") == "nan":
        raise InputError(f"line {line}, column {heading}: the value is NaN: write a number, or remove the row")
    return read_number(line, heading, cell) if cell else math.nan


def _stamps_of(table: _NumberTable, column: LogColumn) -> tuple[Array, float]:
    """Return each row's time as it is written, and the size of its unit (s). Any note is added to the table."""
    heading = table.headings[column.position]
    stamps = table.cells[column.position]
    if np.isnan(stamps).any():
        raise InputError(f"line {table.lines[np.isnan(stamps).argmax()]}, column {heading}: give the row's time")
    backwards = np.flatnonzero(np.diff(stamps) < 0)
    if len(backwards):
        row = backwards[0]
        raise InputError(
            f"line {table.lines[row + 1]}: time runs backwards, from {stamps[row]:.15g} to {stamps[row + 1]:.15g}: "
            "sort the rows by time, or split the log where its clock was reset"
        )
    if column.factor:
        return stamps, column.factor
    unit = time_unit(stamps)
    if unit != "s":
        table.notes.append(note(f"The column {heading} is read in {unit}, judging by its size."))
    elif len(stamps) > 1 and np.median(np.diff(stamps)) >= 5:
        table.notes.append(f"The rows are 5 s or more apart. If {heading} is not in seconds, name it {heading} [ms].")
    return stamps, SECONDS_IN[unit]


def _robot_log(name: str, table: _NumberTable, columns: RobotColumns, stamps: Array, seconds: float) -> RobotLog:
    """Return one robot's log. A row may hold a pose, a command or both. `seconds` is the unit of the `stamps`."""
    commands = ("twist", "commanded_force")
    rows = table.rows_with([column for key in columns if key not in commands for column in columns[key]])
    first_stamp = stamps[rows[0]] if len(rows) else 0.0
    all_times = (stamps - first_stamp) * seconds
    is_kept = distinct_poses(all_times[rows], table.values(columns["position"])[rows])
    notes = list(table.notes)
    if not is_kept.all():
        notes.append(note(f"Left out, for repeating the time before: {counted(np.sum(~is_kept), 'pose')}."))
    rows = rows[is_kept]
    times = all_times[rows]
    poses = {key: table.values(found)[rows] for key, found in columns.items() if key not in commands}
    positions = poses.pop("position")

    attitudes = None
    if "attitude" in poses:
        attitudes = unit_attitudes(poses.pop("attitude"), times)
    elif "yaw" in poses:
        yaws = poses.pop("yaw")[:, 0]
        if columns["yaw"][0].factor is None:
            refuse_yaw_in_degrees(table.headings[columns["yaw"][0].position], times, positions, yaws)
        attitudes = yaw_attitudes(yaws)
    return RobotLog(
        name=name,
        times=times,
        positions=positions,
        attitudes=attitudes,
        commands=_commands_of(table, columns, all_times),
        start_time=float(first_stamp * seconds),
        notes=tuple(notes),
        simulated=poses,
    )


def _commands_of(table: _NumberTable, columns: RobotColumns, times: Array) -> LoggedCommands | None:
    """Return the commands in the rows that have any."""
    found = columns.get("twist") or columns.get("commanded_force")
    if not found:
        return None
    rows = table.rows_with(found)
    values = table.values(found)[rows]
    if "twist" not in columns:
        return latest_commands("force", times[rows], values)
    if found[1].factor is None:
        refuse_turn_rate_in_degrees(table.headings[found[1].position], values[:, 1])
    return latest_commands("twist", times[rows], values)
