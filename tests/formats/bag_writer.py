"""Writing real ROS bags, in each of the three containers."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

CONTAINERS = ("ros1", "sqlite", "mcap")
EPOCH = 1_700_000_000
"""When a bag starts, in seconds since 1970."""


class Bag:
    """Collects messages, and then writes them. Times are in seconds from `EPOCH`, and a pose is (x, y, yaw)."""

    def __init__(self, container):
        self.container = container
        self.store = get_typestore(Stores.ROS1_NOETIC if container == "ros1" else Stores.ROS2_HUMBLE)
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))
        self.messages = []

    def _new(self, name, *args, package="geometry_msgs", **fields):
        return self.store.types[f"{package}/msg/{name}"](*args, **fields)

    def _header(self, time, frame):
        stamp = self._new("Time", *divmod(EPOCH * 10**9 + round(time * 1e9), 10**9), package="builtin_interfaces")
        sequence = {"seq": 0} if self.container == "ros1" else {}
        return self._new("Header", package="std_msgs", stamp=stamp, frame_id=frame, **sequence)

    def _quaternion(self, yaw):
        return self._new("Quaternion", x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))

    def _twist(self, speed, turn_rate):
        return self._new("Twist", self._new("Vector3", speed, 0.0, 0.0), self._new("Vector3", 0.0, 0.0, turn_rate))

    def pose(self, topic, time, pose, frame="map", kind="Odometry", stamp=None):
        header = self._header(time if stamp is None else stamp, frame)
        value = self._new("Pose", self._new("Point", pose[0], pose[1], 0.0), self._quaternion(pose[2]))
        if kind != "PoseStamped":
            value = self._new("PoseWithCovariance", value, np.zeros(36))
        if kind == "Odometry":
            twist = self._new("TwistWithCovariance", self._twist(0.0, 0.0), np.zeros(36))
            message = self._new(kind, header, "base_link", value, twist, package="nav_msgs")
        else:
            message = self._new(kind, header, value)
        self.messages.append((time, topic, message))

    def twist(self, topic, time, speed, turn_rate, stamp=None):
        message = self._twist(speed, turn_rate)
        if stamp is not None:
            message = self._new("TwistStamped", self._header(stamp, ""), message)
        self.messages.append((time, topic, message))

    def transform(self, time, parent, child, pose, topic="/tf"):
        value = self._new("Transform", self._new("Vector3", pose[0], pose[1], 0.0), self._quaternion(pose[2]))
        stamped = self._new("TransformStamped", self._header(time, parent), child, value)
        self.messages.append((time, topic, self._new("TFMessage", [stamped], package="tf2_msgs")))

    def write(self, folder, undecodable_topic=None):
        """Write the bag, and return its path. The messages on `undecodable_topic` are cut to three bytes."""
        if self.container == "ros1":
            path = folder / "drive.bag"
            writer, serialize = rosbag1.Writer(path), self.store.serialize_ros1
        else:
            path = folder / "drive"
            plugin = rosbag2.StoragePlugin.MCAP if self.container == "mcap" else rosbag2.StoragePlugin.SQLITE3
            writer, serialize = rosbag2.Writer(path, version=9, storage_plugin=plugin), self.store.serialize_cdr
        connections = {}
        with writer:
            for time, topic, message in sorted(self.messages, key=lambda each: each[0]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=self.store)
                data = b"bad" if topic == undecodable_topic else serialize(message, message.__msgtype__)
                writer.write(connections[topic], EPOCH * 10**9 + round(time * 1e9), data)
        return path
