"""Reading the log of a real robot: a table, a TUM trajectory, or a ROS 1 or ROS 2 bag."""

from collections.abc import Mapping
from pathlib import Path

from mjnav.errors import InputError
from mjnav.formats.logs.robot_log import LoggedCommands, RobotLog
from mjnav.formats.logs.tables import read_table_logs
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.problems import errors_in

__all__ = ["LoggedCommands", "RobotLog", "read_fleet_logs", "read_log"]


def read_log(path: str | Path, topics: Mapping[str, str] | None = None) -> RobotLog:
    """Read one robot's log. In a bag, `topics` may choose the "pose" topic and the "command" topic."""
    logs = read_fleet_logs(path, topics)
    if len(logs) > 1:
        raise InputError(f"{path}: this is the log of {len(logs)} robots: keep the columns of one")
    return logs[0]


def read_fleet_logs(path: str | Path, topics: Mapping[str, str] | None = None) -> tuple[RobotLog, ...]:
    """Read a log for each robot in a file. Only a run's own `log.csv` can hold several. Errors name the file."""
    path = Path(path)
    with expecting(path, "a robot's log", TABLE), errors_in(path):
        if topics:
            raise InputError("--topic chooses within a ROS bag, and this is a table: leave it out")
        return read_table_logs(path)
