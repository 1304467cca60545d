"""Reading poses and commands from real bags, in each container."""

import math
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

from mjnav import InputError
from mjnav.formats.logs import read_log
from tests.formats.bag_writer import CONTAINERS, EPOCH, Bag

TIMES = np.arange(41) / 10
ARC = np.column_stack([np.sin(TIMES), 1 - np.cos(TIMES), TIMES])
"""Poses on a circle of radius 1 m. The heading passes pi."""


def arc_bag(container="mcap", topic="/odom", **options):
    bag = Bag(container)
    for time, pose in zip(TIMES, ARC, strict=True):
        bag.pose(topic, time, pose, **options)
    return bag


def add_transforms(bag, parent="odom", child="base_link", topic="/tf"):
    for time, pose in zip(TIMES, ARC, strict=True):
        bag.transform(time, parent, child, pose, topic)


def assert_poses(log, poses):
    np.testing.assert_allclose(log.times, TIMES, atol=1e-6)
    np.testing.assert_allclose(np.column_stack([log.positions[:, :2], log.headings]), poses, atol=1e-9)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("kind", ["Odometry", "PoseStamped", "PoseWithCovarianceStamped"])
def test_poses_and_commands_keep_their_own_times(tmp_path, container, kind):
    bag = arc_bag(container, "/pose", kind=kind)
    bag.twist("/cmd_vel", -0.25, 1.0, 0.5)
    bag.twist("/cmd_vel", 2.03, 0.0, -1.0)
    bag.twist("/wheels/velocity", 1.0, 9.0, 9.0, stamp=1.0)
    log = read_log(bag.write(tmp_path, undecodable_topic="/wheels/velocity"))
    assert_poses(log, ARC)
    np.testing.assert_allclose(log.commands.times, [-0.25, 2.03], atol=1e-6)
    assert log.commands.values.tolist() == [[1.0, 0.5], [0.0, -1.0]]
    assert (log.frame, log.is_odometry, log.start_time) == ("map", False, pytest.approx(EPOCH, abs=1e-5))
    assert all(words in log.notes[0] for words in ("/pose", kind, "frame map", "/cmd_vel"))


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("odometry_is_on_tf", [True, False])
def test_tf_brings_odometry_into_the_maps_frame(tmp_path, container, odometry_is_on_tf):
    bag = arc_bag(container, frame="odom")
    if odometry_is_on_tf:
        add_transforms(bag)
    for time in range(5):
        bag.transform(time, "/map", "odom", (2.0 + 0.1 * time, 3.0, math.pi / 2))
        bag.pose("/amcl_pose", time, (9.0, 9.0, 0.0), kind="PoseWithCovarianceStamped")
    log = read_log(bag.write(tmp_path))
    x, y, yaw = ARC.T
    assert_poses(log, np.column_stack([2 + 0.1 * TIMES - y, 3 + x, yaw + math.pi / 2]))
    assert (log.frame, log.is_odometry, log.commands) == ("map", False, None)


def test_a_static_transform_holds_for_the_whole_bag(tmp_path):
    bag = Bag("sqlite")
    add_transforms(bag, "map", "lidar")
    bag.transform(0.0, "lidar", "base_link", (-0.5, 0.0, 0.0), "/tf_static")
    log = read_log(bag.write(tmp_path))
    assert_poses(log, ARC - 0.5 * np.column_stack([np.cos(TIMES), np.sin(TIMES), 0 * TIMES]))
    assert not log.is_odometry


def test_odometry_alone_is_marked_and_a_goal_is_never_the_pose(tmp_path):
    bag = arc_bag(frame="odom")
    for time in TIMES:
        bag.pose("/goal_pose", time, (5.0, 5.0, 0.0), kind="PoseStamped")
    log = read_log(bag.write(tmp_path))
    assert_poses(log, ARC)
    assert (log.frame, log.is_odometry) == ("odom", True)


def test_poses_after_localisation_stops_are_odometry(tmp_path):
    bag = Bag("mcap")
    add_transforms(bag)
    for time in (0.0, 0.1):
        bag.transform(time, "map", "odom", (0.0, 0.0, 0.0))
    log = read_log(bag.write(tmp_path))
    assert log.is_odometry
    assert "The transform to odom stops" in log.notes[1]


def test_topics_can_be_chosen_and_the_others_are_named(tmp_path):
    bag = arc_bag()
    for time, pose in zip(TIMES, ARC, strict=True):
        bag.pose("/mocap", time, pose + 1, "world", "PoseStamped")
        bag.twist("/cmd_vel", time, 1.0, 1.0)
        bag.twist("/smoothed", time + 0.2, 0.5, 0.5, stamp=time)
    path = bag.write(tmp_path)
    assert "also has poses on" in read_log(path).notes[1]
    log = read_log(path, ["pose=mocap", "command=/smoothed"])
    assert_poses(log, ARC + 1)
    np.testing.assert_allclose(log.commands.times, TIMES, atol=1e-6)
    for topics, message in [
        ({"pose": "/nothing"}, "no such topic: choose one of .*/mocap"),
        ({"pose": "/cmd_vel"}, "its messages are Twist"),
        ("/odom", "write pose=NAME or command=NAME"),
    ]:
        with pytest.raises(InputError, match=message):
            read_log(path, topics)


def test_one_of_several_robots_must_be_chosen(tmp_path):
    bag = Bag("mcap")
    add_transforms(bag, "map", "a/base_link")
    bag.transform(0.0, "map", "b/base_link", (7.0, 7.0, 0.0))
    path = bag.write(tmp_path)
    with pytest.raises(InputError, match=r"several robots.*pose=/tf:a/base_link"):
        read_log(path)
    assert_poses(read_log(path, {"pose": "/tf:a/base_link"}), ARC)


def test_commands_are_moved_to_a_simulators_clock(tmp_path):
    bag = Bag("mcap")
    for time, pose in zip(TIMES, ARC, strict=True):
        bag.pose("/odom", 2 * time, pose, stamp=time - EPOCH)  # The simulation runs at half speed, from zero.
    bag.twist("/cmd_vel", 5.0, 1.0, 0.0)
    log = read_log(bag.write(tmp_path))
    assert_poses(log, ARC)
    assert log.commands.times == pytest.approx([2.5], abs=1e-5)


def test_stamps_that_were_never_set_are_replaced_by_the_time_of_recording(tmp_path):
    assert_poses(read_log(arc_bag(stamp=-EPOCH).write(tmp_path)), ARC)


@pytest.mark.parametrize(
    ("pose", "options", "message"),
    [
        ((math.nan, 0.0, 0.0), {}, "/odom has NaN or infinity, 5 s into the bag"),
        ((0.0, 0.0, 0.0), {"stamp": 1.0}, "time runs backwards on /odom, by 3 s"),
        ((0.0, 0.0, 0.0), {"frame": "odom"}, "mixes the frames map and odom"),
    ],
)
def test_a_bad_message_is_named(tmp_path, pose, options, message):
    bag = arc_bag()
    bag.pose("/odom", 5.0, pose, **options)
    with pytest.raises(InputError, match=f"drive: .*{message}"):
        read_log(bag.write(tmp_path))


def test_a_bag_with_no_pose_lists_its_topics(tmp_path):
    bag = Bag("ros1")
    bag.twist("/cmd_vel", 0.0, 1.0, 0.0)
    with pytest.raises(InputError, match=r"no topic gives the robot's pose.*/cmd_vel \(Twist\)"):
        read_log(bag.write(tmp_path))


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_bags_own_file_is_read_and_a_truncated_one_is_refused(tmp_path, container):
    path = arc_bag(container).write(tmp_path)
    file = path if path.is_file() else next(each for each in path.iterdir() if each.suffix != ".yaml")
    assert_poses(read_log(file), ARC)
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read as a ROS bag"):
        read_log(path)


def test_an_old_bag_without_message_definitions_is_read(tmp_path):
    path = arc_bag("sqlite").write(tmp_path)
    with closing(sqlite3.connect(path / "drive.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert_poses(read_log(path / "metadata.yaml"), ARC)


def test_the_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(InputError, match=r"pip install '\.\[ros\]'"):
        read_log(tmp_path / "drive.bag")


def test_a_damaged_length_is_refused(tmp_path):
    file = arc_bag("mcap").write(tmp_path) / "drive.mcap"
    content = file.read_bytes()
    header_length = slice(9, 17)  # after the magic bytes and the first record's type
    file.write_bytes(content[: header_length.start] + (2**62).to_bytes(8, "little") + content[header_length.stop :])
    with pytest.raises(InputError, match=r"drive\.mcap: it cannot be read as a ROS bag .one of its records does not"):
        read_log(file)
