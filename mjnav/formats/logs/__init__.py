"""Reading the log of a real robot: a table, a TUM trajectory, or a ROS 1 or ROS 2 bag."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from mjnav.errors import InputError
from mjnav.formats.logs.bags import is_bag, read_bag
from mjnav.formats.logs.robot_log import LoggedCommands, RobotLog
from mjnav.formats.logs.tables import read_table_logs
from mjnav.support.file_kinds import TABLE, expecting
from mjnav.support.problems import errors_in

__all__ = ["LoggedCommands", "RobotLog", "TopicChoice", "read_fleet_logs", "read_log"]

TopicChoice = Mapping[str, str] | Iterable[str] | str | None
"""The topics to read from a bag: `{"pose": "/odom"}`, or as `--topic` takes them, `["command=/cmd_vel"]`."""


def read_log(path: str | os.PathLike[str], topics: TopicChoice = None) -> RobotLog:
    """Read one robot's log. In a bag, `topics` may choose the "pose" topic and the "command" topic."""
    logs = read_fleet_logs(path, topics)
    if len(logs) > 1:
        raise InputError(f"{path}: this is the log of {len(logs)} robots: keep the columns of one")
    return logs[0]


def read_fleet_logs(path: str | os.PathLike[str], topics: TopicChoice = None) -> tuple[RobotLog, ...]:
    """Read a log for each robot in a file. Only a run's own `log.csv` can hold several. Errors name the file."""
    path = Path(path)
    chosen = _topics_by_role(topics)
    if is_bag(path):
        with errors_in(path):
            return (read_bag(path, chosen),)
    remedy = "Give a CSV table, a TUM trajectory or a ROS bag, after the scene"
    with expecting(path, "a robot's log", TABLE, remedy=remedy), errors_in(path):
        logs = read_table_logs(path)
    if chosen:
        raise InputError(f"--topic chooses within a ROS bag, and {path} is a table: leave it out")
    return logs


def _topics_by_role(topics: TopicChoice) -> dict[str, str]:
    if isinstance(topics, Mapping):
        topics = [f"{role}={name}" for role, name in topics.items()]
    texts = topics or ()
    if isinstance(texts, str) or not isinstance(texts, Iterable):
        texts = [texts]
    chosen: dict[str, str] = {}
    for text in texts:
        role, _, name = map(str.strip, str(text).partition("="))
        if role not in ("pose", "command") or not name:
            raise InputError(f"--topic {text}: write pose=NAME or command=NAME, as in --topic pose=/odom")
        if chosen.setdefault(role, name) != name:
            raise InputError(f"--topic {text}: the {role} is already {chosen[role]}: give one")
    return chosen
