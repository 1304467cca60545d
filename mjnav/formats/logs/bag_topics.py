"""The topics of an open ROS bag: which hold poses, transforms and commands, and decoding them."""

import array
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs.robot_log import MAX_SAMPLES
from mjnav.formats.logs.transforms import BASE_FRAMES, FrameTree, PoseBuffer, StampedPoses, frame_name, in_time_order
from mjnav.jit import Array

POSE_TYPES = ("Odometry", "PoseStamped", "PoseWithCovarianceStamped")
COMMAND_TYPES = ("Twist", "TwistStamped")
TRANSFORM_TYPES = ("TFMessage", "tfMessage")


class BagTopics:
    """Decodes a bag's messages, one topic at a time. Times are in seconds from the start of the bag."""

    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self.start_time = int(reader.start_time)
        """When the first message was recorded (ns)."""
        self.duration = reader.duration * 1e-9
        self.types = {each.topic: each.msgtype.rpartition("/")[2] for each in reader.connections}
        self.counts: Counter[str] = Counter()
        for connection in reader.connections:
            self.counts[connection.topic] += connection.msgcount

    def of_types(self, types: tuple[str, ...]) -> list[str]:
        """Return the topics of these message types that have messages, those with the most first."""
        return [topic for topic, count in self.counts.most_common() if count and self.types[topic] in types]

    def frames_of(self, topic: str) -> tuple[str, str]:
        """Return the frame that a topic's first pose is given in, and the frame whose pose it is, if it says."""
        with closing(self._messages(topic)) as messages:
            _, message = next(messages)
        return frame_name(message.header.frame_id), frame_name(getattr(message, "child_frame_id", ""))

    def poses(self, topic: str) -> StampedPoses:
        """Return the poses on a topic. They must all be in one frame."""
        buffer = PoseBuffer(topic)
        frames = set()
        for receipt, message in self._messages(topic):
            pose = getattr(message.pose, "pose", message.pose)
            buffer.add(self._stamp_of(message), receipt, pose.position, pose.orientation)
            frames.add(frame_name(message.header.frame_id))
            if len(frames) > 1:
                raise InputError(f"{topic} mixes the frames {' and '.join(sorted(frames))}: choose another topic")
        return buffer.poses()

    def twists(self, topic: str) -> Array:
        """Return (commands, 4), in order of time: the stamp (s), the receipt (s), the speed and the turn rate."""
        if self.counts[topic] > MAX_SAMPLES:
            raise InputError(f"{topic} is past the limit of {MAX_SAMPLES:,} messages: split the bag")
        numbers = array.array("d")
        for receipt, message in self._messages(topic):
            twist = getattr(message, "twist", message)
            numbers.extend((self._stamp_of(message), receipt, twist.linear.x, twist.angular.z))
        rows = np.frombuffer(numbers).reshape(-1, 4)
        return in_time_order(topic, rows)

    def frame_tree(self, topics: list[str], *, with_robot_parts: bool) -> FrameTree:
        """Return the transforms on these topics. A robot's wheels and arms are kept only `with_robot_parts`."""
        tree = FrameTree()
        for topic in topics:
            is_static = topic.endswith("_static")
            for receipt, message in self._messages(topic):
                for each in message.transforms:
                    if is_static or with_robot_parts or not each.header.frame_id.endswith(BASE_FRAMES):
                        tree.add(each, self._stamp_of(each), receipt, is_static=is_static)
        return tree

    def _messages(self, topic: str) -> Generator[tuple[float, Any], None, None]:
        """Yield each message on a topic, after the time at which it was recorded."""
        connections = [each for each in self._reader.connections if each.topic == topic]
        for connection, receipt, data in self._reader.messages(connections):
            yield (receipt - self.start_time) * 1e-9, self._reader.deserialize(data, connection.msgtype)

    def _stamp_of(self, message: Any) -> float:
        """Return the time in a message's header. Without a header, that is the zero of the robot's clock."""
        header = getattr(message, "header", None)
        nanoseconds = header.stamp.sec * 10**9 + header.stamp.nanosec if header else 0
        return (nanoseconds - self.start_time) * 1e-9
