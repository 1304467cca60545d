"""Reading a log from a ROS 1 bag, or from a ROS 2 bag in SQLite or MCAP. ROS itself is not needed."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs.bag_topics import COMMAND_TYPES, POSE_TYPES, TRANSFORM_TYPES, BagTopics
from mjnav.formats.logs.robot_log import MAP_FRAMES, LoggedCommands, RobotLog, distinct_poses, latest_commands
from mjnav.formats.logs.transforms import BASE_FRAMES, FrameTree, StampedPoses, frame_name
from mjnav.support.messages import note
from mjnav.support.text import counted, listed

_SUFFIXES = (".bag", ".db3", ".mcap")
_NOT_THE_ROBOT = re.compile("goal|initial_?pose|target|setpoint|waypoint|carrot|lookahead")
"""Matches the names of topics whose poses say where a robot should be, and not where it is."""
_COMMAND_NAME = re.compile("cmd|command")
_DENSE_RATE = 5.0
"""A topic in the map's frame is preferred to tf if it has this many messages a second. AMCL's has far fewer."""
_SAME_CLOCK = 1.0
"""Stamps that are within this (s) of the time of recording are on the recorder's clock."""


class _FoundPoses(NamedTuple):
    """The robot's poses, and where they come from."""

    poses: StampedPoses
    source: str
    """The topic, in words."""
    frame: str
    body_frame: str
    stale_frames: list[str]
    """The frames whose transforms were missing for part of the time."""


def is_bag(path: Path) -> bool:
    """Return whether a path names a bag: its file, or the folder or the `metadata.yaml` of a ROS 2 bag."""
    return os.path.isdir(path) or path.suffix.lower() in _SUFFIXES or path.name == "metadata.yaml"  # noqa: PTH112


def read_bag(path: Path, topics: Mapping[str, str]) -> RobotLog:
    """Return the log in a bag. Only the topics that are used are decoded."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("a ROS bag needs a library: in mjnav's folder, pip install '.[ros]'") from None
    path = _located(path)
    try:
        # Bags from before ROS 2 Iron hold no definitions of their messages.
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            return _log_in(BagTopics(reader), path.name, topics)
    except InputError:
        raise
    except Exception as error:  # Each container, compression and message format fails in its own ways.
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        if isinstance(error, MemoryError):  # A damaged length asks for exabytes.
            cause = "one of its records does not fit in memory"
        raise InputError(
            f"it cannot be read as a ROS bag ({cause}): if the recording was cut short, repair it with "
            "rosbag reindex, ros2 bag reindex or mcap recover"
        ) from None


def _located(path: Path) -> Path:
    """Return the file or the folder to open."""
    if not os.path.exists(path):  # noqa: PTH110 (Path raises on a very long name)
        raise InputError("there is no such file: check the path")
    if path.name == "metadata.yaml":
        return path.absolute().parent
    if not path.is_dir() or (path / "metadata.yaml").is_file():
        return path
    files = [each for each in path.iterdir() if each.suffix in _SUFFIXES]
    if len(files) != 1:
        raise InputError("this folder is no ROS 2 bag, since it has no metadata.yaml: name the log's file")
    return files[0]


def _log_in(bag: BagTopics, name: str, topics: Mapping[str, str]) -> RobotLog:
    notes: list[str] = []
    found = _chosen_poses(bag, topics["pose"]) if "pose" in topics else _best_poses(bag, notes)
    poses = found.poses
    times = poses.stamps - poses.stamps[0]
    is_kept = distinct_poses(times, poses.positions)
    if not is_kept.all():
        notes.append(note(f"Left out, for repeating the time before: {counted(np.sum(~is_kept), 'pose')}."))
    if found.stale_frames:
        notes.append(f"The transform to {found.stale_frames[0]} stops for seconds, and the pose may have drifted then.")

    command_topic = _command_topic(bag, topics.get("command"), notes)
    commands = _commands_on(bag, command_topic, poses, notes) if command_topic else None
    frame = f"the frame {found.frame}" if found.frame else "no named frame"
    used = f"The poses are from {found.source}, in {frame}. "
    used += f"The commands are from {command_topic}." if command_topic else "The bag has no commands."
    return RobotLog(
        name=name,
        times=times[is_kept],
        positions=poses.positions[is_kept],
        attitudes=poses.attitudes[is_kept],
        commands=commands,
        start_time=float(bag.start_time * 1e-9 + poses.stamps[0]),
        frame=found.frame,
        body_frame=found.body_frame,
        recorded_beyond=(float(poses.receipts.min()), float(bag.duration - poses.receipts.max())),
        is_odometry="odom" in found.frame or bool(found.stale_frames),
        notes=(note(used), *notes),
    )


def _named_topic(bag: BagTopics, role: str, name: str, types: tuple[str, ...]) -> str:
    """Return the topic that `--topic ROLE=NAME` names, with or without its leading slash."""
    usable = bag.of_types(types)
    for topic in usable:
        if topic.lstrip("/") == name.lstrip("/"):
            return topic
    problem = "the bag has no such topic"
    if name in bag.types:
        problem = f"its messages are {bag.types[name]}" if bag.counts[name] else "that topic has no messages"
    remedy = f"choose one of {listed(usable, 10)}" if usable else f"no topic has {' or '.join(types[:3])} messages"
    raise InputError(f"--topic {role}={name}: {problem}: {remedy}")


def _chosen_poses(bag: BagTopics, choice: str) -> _FoundPoses:
    """Return the poses that the user chose: a topic, or a tf topic and perhaps a frame, as in `/tf:base_link`."""
    name, _, frame = choice.partition(":")
    topic = _named_topic(bag, "pose", name, POSE_TYPES + TRANSFORM_TYPES)
    if bag.types[topic] in POSE_TYPES:
        if frame:
            raise InputError(f"--topic pose={choice}: only a tf topic takes a frame: write --topic pose={name}")
        is_in_map = bag.frames_of(topic)[0] in MAP_FRAMES
        return _topic_poses(bag, topic, FrameTree() if is_in_map else _tree_beside(bag, topic))
    tree = _tree_beside(bag, topic, with_robot_parts=bool(frame))
    frame = frame_name(frame) or _base_frame(tree)
    if frame not in tree.frames:
        raise InputError(
            f"--topic pose={choice}: name the robot's frame, as in {name}:FRAME: {listed(tree.frames, 10)}"
        )
    return _frame_poses(tree, frame)


def _best_poses(bag: BagTopics, notes: list[str]) -> _FoundPoses:
    """Return the poses that are most likely the robot's, in the map's frame if at all possible."""
    candidates = [each for each in bag.of_types(POSE_TYPES) if bag.counts[each] > 1 and not _NOT_THE_ROBOT.search(each)]
    frames = {topic: bag.frames_of(topic)[0] for topic in candidates}
    in_map = [topic for topic in candidates if frames[topic] in MAP_FRAMES]
    if in_map and bag.counts[in_map[0]] >= _DENSE_RATE * bag.duration:
        return _first_topic_poses(bag, in_map, FrameTree(), notes)

    tree = _tree_beside(bag, "/")
    base = _base_frame(tree)
    if base and _map_ancestry(tree, base):
        return _frame_poses(tree, base)
    reaching_map = [topic for topic in candidates if _map_ancestry(tree, frames[topic])]
    if candidates:
        return _first_topic_poses(bag, reaching_map or candidates, tree, notes)
    if base:
        return _frame_poses(tree, base)
    found = [f"{topic} ({kind})" for topic, kind in sorted(bag.types.items())]
    raise InputError(
        f"no topic gives the robot's pose as {', '.join(POSE_TYPES)} or tf to base_link: record one, or name it with "
        f"--topic pose=NAME or pose=/tf:FRAME. The bag has {listed(found, 10) or 'no topics'}"
    )


def _first_topic_poses(bag: BagTopics, topics: list[str], tree: FrameTree, notes: list[str]) -> _FoundPoses:
    """Return the poses on the first of several equally good topics, and warn of the others."""
    if len(topics) > 1:
        notes.append(f"The bag also has poses on {listed(topics[1:])}. To use one, pass --topic pose={topics[1]}.")
    return _topic_poses(bag, topics[0], tree)


def _tree_beside(bag: BagTopics, topic: str, *, with_robot_parts: bool = False) -> FrameTree:
    """Return the transforms in a topic's namespace, or else all. Two namespaces may use the same frame names."""
    topics = bag.of_types(TRANSFORM_TYPES)
    namespace = topic.rpartition("/")[0]
    beside = [each for each in topics if each.rpartition("/")[0] == namespace]
    if not beside and len({each.rpartition("/")[0] for each in topics}) > 1:
        raise InputError(f"the bag has tf for several robots: choose one of {listed(topics)} with --topic pose=NAME")
    return bag.frame_tree(beside or topics, with_robot_parts=with_robot_parts)


def _base_frame(tree: FrameTree) -> str:
    """Return the robot's own frame, or an empty string if no frame has a usual name."""
    for name in BASE_FRAMES:
        frames = [frame for frame in tree.frames if frame.endswith(name)]
        if len(frames) > 1:
            raise InputError(f"tf has several robots, {listed(frames)}: choose one, as in --topic pose=/tf:{frames[0]}")
        if frames:
            return frames[0]
    return ""


def _map_ancestry(tree: FrameTree, frame: str) -> list[str]:
    """Return the frames from this one up to the map's, or an empty list if they do not lead there."""
    frames = tree.ancestry(frame)
    for name in MAP_FRAMES:
        if name in frames:
            return frames[: frames.index(name) + 1]
    return []


def _frame_poses(tree: FrameTree, frame: str) -> _FoundPoses:
    """Return a frame's poses in the map's frame, or else in the root of its tree."""
    frames = _map_ancestry(tree, frame)
    if len(frames) < 2:
        frames = tree.ancestry(frame)
    poses, stale = tree.poses_along(frames)
    return _FoundPoses(poses, f"/tf ({' to '.join(reversed(frames))})", frames[-1], frame, stale)


def _topic_poses(bag: BagTopics, topic: str, tree: FrameTree) -> _FoundPoses:
    """Return a topic's poses, in the map's frame if tf leads there."""
    frame, child = bag.frames_of(topic)
    frames = _map_ancestry(tree, frame) or [frame]
    poses, stale = tree.poses_along(frames, bag.poses(topic))
    source = f"{topic} ({bag.types[topic]} of {child})" if child else f"{topic} ({bag.types[topic]})"
    if len(frames) > 1:
        source += f" and /tf ({' to '.join(reversed(frames))})"
    return _FoundPoses(poses, source, frames[-1], child, stale)


def _command_topic(bag: BagTopics, choice: str | None, notes: list[str]) -> str:
    """Return the topic of the commands, or an empty string. Any doubt is appended to `notes`."""
    if choice:
        return _named_topic(bag, "command", choice, COMMAND_TYPES)
    candidates = bag.of_types(COMMAND_TYPES)
    candidates.sort(key=lambda topic: (not topic.endswith("cmd_vel"), not _COMMAND_NAME.search(topic)))
    if not candidates:
        return ""
    topic, *others = candidates
    if not _COMMAND_NAME.search(topic):
        notes.append(f"{topic} is taken for the commands, but may be a measured velocity. Check it, or pass --topic.")
    if others:
        notes.append(note(f"The bag also has twists on {listed(others)}: --topic command=NAME chooses one."))
    return topic


def _commands_on(bag: BagTopics, topic: str, poses: StampedPoses, notes: list[str]) -> LoggedCommands | None:
    """Return the twists on a topic, on the clock of the poses. Any note is appended to `notes`."""
    rows = bag.twists(topic)
    times = rows[:, 0]
    offsets = poses.stamps - poses.receipts
    if abs(np.median(times - rows[:, 1]) - np.median(offsets)) > _SAME_CLOCK:  # as when a simulator stamps the poses
        order = np.argsort(poses.receipts)
        times = np.maximum.accumulate(rows[:, 1] + np.interp(rows[:, 1], poses.receipts[order], offsets[order]))
        notes.append(note("The poses and the commands are on different clocks, and are matched by time of recording."))
    return latest_commands("twist", times - poses.stamps[0], rows[:, 2:])
