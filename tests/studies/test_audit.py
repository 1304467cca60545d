"""Auditing logs: against closed forms, against the runs that wrote them, and where a log cannot support a pass."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.studies.audit import measuring
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.banners import caption_at
from tests.formats.bag_writer import CONTAINERS, Bag
from tests.helpers import ROOT, trip

OFFICE = ROOT / "examples" / "office.yaml"
TIMES = np.arange(81) / 10
POST = {"center": (0.05, 1.0), "radius": 0.5}
"""A robot of radius 0.1 on the x axis clears this by 0.4 m, between two poses of `line`."""
WHEELS = {"vehicle": {"kind": "wheeled"}}
INERTIA = '<inertial><mass value="2"/><inertia ixx=".02" iyy=".02" izz=".02" ixy="0" ixz="0" iyz="0"/></inertial>'
WHEEL = f"""<link name="{{0}}">{INERTIA}
  <collision><origin rpy="1.5708 0 0"/><geometry><cylinder radius=".1" length=".04"/></geometry></collision></link>
<joint name="{{0}}_wheel" type="continuous">
  <parent link="base_link"/><child link="{{0}}"/><origin xyz="-.25 {{1}} 0"/><axis xyz="0 1 0"/></joint>"""
REAR_WHEELED_URDF = f"""<robot name="cart"><link name="base_link">{INERTIA}
  <collision><geometry><box size=".8 .44 .1"/></geometry></collision>
  <collision><origin xyz=".3 0 -.05"/><geometry><sphere radius=".05"/></geometry></collision></link>
{WHEEL.format("left", 0.2)}{WHEEL.format("right", -0.2)}</robot>"""
"""Its front is 0.4 m ahead of its root, and its wheels are 0.25 m behind."""


def line(times=TIMES, **columns):
    """Return the columns of a drive along the x axis, from -4 to 4 at 1 m/s."""
    return {"time": times, "x": times - 4, "y": 0 * times} | columns


@pytest.fixture
def written(tmp_path):
    def write(columns):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / "drive.csv", rows, "%.12g", ",", header=",".join(columns), comments="")
        return tmp_path / "drive.csv"

    return write


def world(*obstacles, robot=None, goal=(4, 0), **keys):
    return trip((-4, 0), goal, robot, obstacles=obstacles or [POST], **keys)


def test_clearance_is_found_between_poses_and_nothing_is_guaranteed(written):
    audit = mjnav.audit(world(), written(line()))
    assert (audit.verdict, audit.unchecked, audit.plant) == ("reached", (), "log")
    assert audit.min_clearance == pytest.approx(0.4, abs=1e-6) and audit.clearance.min() > 0.401
    assert audit.min_clearance_time == pytest.approx(4.05, abs=1e-3)
    assert audit.sampling_margin == pytest.approx(2 * 0.1**2 / 8)
    assert (audit.path_length, audit.top_speed, *audit.arrival_times) == pytest.approx((8, 1, 7.9))
    assert audit.certificate.margins is None and np.isnan(audit.force).all()


def test_a_collision_between_two_clear_poses_ends_the_audit(written):
    audit = mjnav.audit(world({"center": (0.5, 0), "radius": 0.1}), written(line(np.arange(9.0))))
    assert (audit.verdict, audit.min_clearance) == ("collided", 0)
    assert (audit.time[-1], audit.position[-1, 0, 0], audit.path_length) == pytest.approx((4.3, 0.3, 4.3))
    assert "remaining 3.7 s" in audit.reason


def test_a_collision_after_the_dwell_is_still_found(written):
    audit = mjnav.audit(world({"center": (3, 0), "radius": 0.5}, goal=(-2, 0), dwell=0), written(line()))
    assert audit.verdict == "collided"


def test_a_moving_obstacle_keeps_the_logs_time(written):
    crossing = {"center": (0, 4), "radius": 0.2, "velocity": (0, -1)}
    audit = mjnav.audit(world(crossing), written(line() | {"time": TIMES + 1.7e9}))
    assert audit.verdict == "collided" and audit.time[-1] == pytest.approx(4 - 0.3 / math.sqrt(2), abs=1e-5)


@pytest.mark.parametrize(("stop", "dwell", "verdict"), [(5, None, "stalled"), (8, 1, "reached"), (8, 3, "timeout")])
def test_the_scenes_goal_and_dwell_decide_the_verdict(written, stop, dwell, verdict):
    times = np.arange(101) / 10
    columns = line(times, x=np.minimum(times, stop) - 4, y=np.random.default_rng(0).normal(0, 0.002, 101))
    assert mjnav.audit(world(dwell=dwell), written(columns)).verdict == verdict


@pytest.mark.slow
def test_the_footprint_turns_with_the_logged_heading(written):
    scenario = world({"center": (0.05, 101.0), "radius": 100.0}, robot=WHEELS)
    corners = scenario.body.footprint.corners
    for yaw in (0.0, 0.7):
        audit = mjnav.audit(scenario, written(line(yaw=0 * TIMES + yaw)))
        assert audit.min_clearance == pytest.approx(1 - max(corners @ [math.sin(yaw), math.cos(yaw)]), abs=3e-4)
        assert not audit.unchecked


def test_without_a_heading_a_footprint_is_its_circle_or_is_refused(written):
    reach = world(robot=WHEELS).body.footprint.reach
    audit = mjnav.audit(world(robot=WHEELS), written(line()))
    assert audit.min_clearance == pytest.approx(0.5 - reach, abs=1e-6) and audit.unchecked == ("the robot's heading",)
    with pytest.raises(mjnav.InputError, match="heading decides whether it collided"):
        mjnav.audit(world({"center": (0, 0.49 + reach), "radius": 0.5}, robot=WHEELS), written(line()))


def test_nothing_is_claimed_across_a_gap(written):
    times = TIMES[(abs(TIMES - 4) > 0.95) | (TIMES == 4.9)]
    audit = mjnav.audit(world({"center": (0, 0), "radius": 0.5}), written(line(times)))
    assert audit.describe().headline == "reached, but not checked: 1 gap in the log"
    assert audit.describe().tone == "caution" and audit.min_clearance == pytest.approx(0.3)
    assert audit.time[audit.channels["log_gap"][:, 0]].tolist() == [3.0]


def test_a_videos_frame_in_a_gap_says_so(written):
    animation = Animation(mjnav.audit(world(), written(line(TIMES[abs(TIMES - 4) > 0.95]))), VideoOptions())
    captions = [caption_at(animation, None, time) for time in (2.9, 4.0)]
    assert captions == ["", "The motion from 3 to 5 s is unknown"]


@pytest.mark.parametrize("robot", [None, WHEELS])
def test_the_closest_approach_may_be_the_first_pose_after_a_gap(written, robot):
    times = TIMES[(TIMES < 1) | (TIMES > 4.95)]
    audit = mjnav.audit(world({"center": (0, 0), "radius": 0.3}, robot=robot), written(line(times, yaw=0 * times)))
    assert (audit.min_clearance_time, audit.min_clearance_against) == (5, "obstacle 0")


def test_a_lone_pose_between_two_gaps_is_judged(written):
    times = TIMES[(abs(TIMES - 4) > 0.95) | (TIMES == 4)]
    audit = mjnav.audit(world({"center": (0, 0), "radius": 0.5}), written(line(times)))
    assert (audit.verdict, audit.min_clearance_time) == ("collided", 4)


@pytest.mark.parametrize(
    ("columns", "unchecked"),
    [
        (line(y=-1.0 * (TIMES > 2) * (TIMES < 7)), "2 jumps in the pose"),
        (line(np.arange(0.0, 9, 2)), "the motion between poses"),
        (line(y=0 * TIMES + 500), "the log's frame"),
        (line(x=100 * (TIMES - 4)), "the log's units"),
        (line(x=np.minimum(TIMES, 2) - 4, linear=0 * TIMES + 1, angular=0 * TIMES), "a frozen pose"),
    ],
)
def test_what_a_log_cannot_show_qualifies_the_verdict(written, columns, unchecked):
    assert mjnav.audit(world(), written(columns)).unchecked == (unchecked,)


def test_driving_on_after_the_last_pose_qualifies_the_verdict(tmp_path):
    (tmp_path / "log.csv").write_text("time,x,y,linear,angular\n0,-4,0,1,0\n0.1,-3.9,0,1,0\n5,,,1,0\n")
    audit = mjnav.audit(world(), tmp_path / "log.csv")
    assert audit.unchecked == ("the motion after the last pose",) and audit.channels["log_gap"][-1]


def test_a_bag_that_outlasts_its_poses_has_a_gap(tmp_path):
    bag = Bag("mcap")
    for time in TIMES[:20]:
        bag.pose("/pose", time, (time - 4, 0.0, 0.0))
    bag.transform(8.0, "base_link", "wheel", (0.0, 0.0, 0.0))
    audit = mjnav.audit(world(), bag.write(tmp_path))
    assert audit.unchecked == ("the motion after the last pose",) and "6.1 s after" in " ".join(audit.warnings)


def test_a_frequent_correction_does_not_fill_a_gap_in_the_robots_own_transform(tmp_path):
    bag = Bag("mcap")
    for time in np.arange(0, 8, 0.02):
        bag.transform(time, "map", "odom", (time / 1000, 0.0, 0.0))
    for time in TIMES[abs(TIMES - 4) > 1]:
        bag.transform(time, "odom", "base_link", (time - 4, 0.0, 0.0))
    assert mjnav.audit(world(), bag.write(tmp_path)).unchecked == ("1 gap in the log",)


def test_a_sensors_poses_are_not_a_plain_pass(tmp_path):
    bag = Bag("mcap")
    for time in TIMES:
        bag.transform(time, "map", "lidar", (time - 4, 0.0, 0.0))
    audit = mjnav.audit(world(), bag.write(tmp_path), topic="pose=/tf:lidar")
    assert audit.unchecked == ("where lidar is on the robot",)


@pytest.mark.slow
@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_bags_base_link_is_the_root_of_a_urdf(tmp_path, is_reversed):
    (tmp_path / "cart.urdf").write_text(REAR_WHEELED_URDF)
    robot = {"vehicle": {"kind": "wheeled", "model": tmp_path / "cart.urdf", "reversed": is_reversed}}
    bag = Bag("mcap")
    for time in TIMES:
        bag.pose("/odom", time, (-4.0, time / 8, math.pi / 2))
    audit = mjnav.audit(world({"center": (-4, 2), "radius": 0.5}, robot=robot), bag.write(tmp_path))
    assert audit.min_clearance == pytest.approx(0.1, abs=3e-4)
    assert audit.position[-1, 0] == pytest.approx((-4, 0.75))


@pytest.mark.parametrize(("yaw", "unchecked"), [(0, 0), (math.pi / 2, 1), (math.pi, 1)])
def test_headings_that_do_not_fit_the_path_are_not_a_plain_pass(written, yaw, unchecked):
    scenario = world({"center": (0, 0.9), "radius": 0.5}, robot=WHEELS)
    times = np.arange(1200) / 100
    noise = np.random.default_rng(0).normal(0, 0.005, (2, len(times)))
    columns = line(times, x=np.minimum(times, 8) - 4 + noise[0], y=noise[1], yaw=0 * times + yaw)
    assert mjnav.audit(scenario, written(columns)).unchecked == ("the robot's heading",) * unchecked


def test_moving_obstacles_on_another_clock_are_not_a_plain_pass(written, tmp_path):
    (tmp_path / "people.csv").write_text("time,id,x,y\n" + "".join(f"{1.7e9 + t},1,0,{4 - t}\n" for t in TIMES))
    (tmp_path / "scene.toml").write_text('tracks = { file = "people.csv" }')
    log = written(line() | {"time": TIMES + 1.7e9})
    audit = mjnav.audit(tmp_path / "scene.toml", log)
    assert audit.unchecked == ("the moving obstacles' clock",) and "tracks.start=1700000000." in audit.warnings[-1]
    assert mjnav.audit(tmp_path / "scene.toml", log, overrides={"tracks.start": 1.7e9}).verdict == "collided"
    late = world({"center": (0, 14), "radius": 0.2, "velocity": (0, -1)})
    assert mjnav.audit(late, written(line() | {"time": TIMES + 10})).unchecked == ("the moving obstacles' clock",)


def test_a_high_robot_in_2d_is_not_passed_under_a_beam(written, tmp_path):
    beam = '<geom type="box" size=".1 2 .1" pos="0 0 1.5"/><geom type="box" size=".1 .1 1" pos="0 2 1"/>'
    (tmp_path / "beam.xml").write_text(f"<mujoco><worldbody>{beam}</worldbody></mujoco>")
    audit = mjnav.audit(tmp_path / "beam.xml", written(line(z=0 * TIMES + 1.5)), overrides={"robots.height": 0.5})
    assert audit.unchecked == ("the log's z",)


@pytest.mark.parametrize("rate", [2, 5, 20])
def test_the_sampling_margin_covers_a_swerve_between_poses(written, rate):
    times = np.arange(0, 8, 1 / rate)
    peak = 4 + 0.5 / rate
    columns = line(times, y=0.3 * np.cos(3 * (times - peak)))
    audit = mjnav.audit(world({"center": (peak - 4, 1.0), "radius": 0.5}), written(columns))
    assert audit.min_clearance - audit.sampling_margin < 0.1 < audit.min_clearance
    assert audit.sampling_margin < 4 * (audit.min_clearance - 0.1)


def test_a_thinned_result_still_has_the_closest_of_all_poses(written, monkeypatch):
    monkeypatch.setattr(measuring, "MAX_KEPT_POSES", 5)
    audit = mjnav.audit(world(), written(line(y=0.05 * (TIMES == 4.1))))
    assert len(audit.time) < 10 and audit.min_clearance < 0.353 and audit.time[-1] == 8


OWN_RUNS = {
    "reached": lambda: world(dwell=1.0),
    "timeout": lambda: world(duration=3),
    "stalled": lambda: world({"center": (0, 0), "radius": 1}, controller={"escape": False}, duration=100),
    "collided": lambda: world({"center": (0, 0.1), "radius": 1}, hardware={"rate": 50, "force_limit": 0.2}),
    "bounced": lambda: OWN_RUNS["collided"]().updated({"simulation.contacts": True}),
    "new goal": lambda: world(events=[{"time": 3, "set": {"robots.goal": [0, -2]}}]),
    "fleet": lambda: mjnav.Scenario(
        robots=[{"start": (-2, 0), "goal": (2, 0.3)}, {"start": (2, -1), "goal": (-2, 1)}], duration=150, dwell=1
    ),
    "trailer": lambda: mjnav.load(ROOT / "tests" / "faults" / "trailer.toml"),
    "rover": lambda: mjnav.load("rover"),
    "quadrotor": lambda: mjnav.load("quadrotor"),
    "crowd": lambda: mjnav.load("crowd"),
    "explore": lambda: mjnav.load("explore", {"duration": 4}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OWN_RUNS)
def test_a_runs_own_log_gives_its_verdict_and_clearance(written, name):
    scenario = OWN_RUNS[name]()
    run = mjnav.run(scenario)
    assert run.verdict == name or name not in list(mjnav.Verdict)
    audit = mjnav.audit(scenario, written(run.table))
    assert (audit.verdict, audit.min_clearance_against) == (run.verdict, run.min_clearance_against)
    assert audit.min_clearance == pytest.approx(run.min_clearance, abs=1e-3)
    assert audit.min_robot_clearance == pytest.approx(run.min_robot_clearance, abs=1e-3)
    assert not audit.unchecked


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(("frame", "unchecked"), [("map", ()), ("odom", ("the drift of odometry",))])
def test_a_bag_is_audited(tmp_path, container, frame, unchecked):
    bag = Bag(container)
    for time in TIMES:
        bag.pose("/odom", time, (time - 4, 0.0, 0.0), frame)
    bag.twist("/cmd_vel", 1.05, 1.0, 0.0)
    audit = mjnav.audit(world(), bag.write(tmp_path), topic={"pose": "/odom"})
    assert (audit.verdict, audit.unchecked) == ("reached", unchecked)
    assert audit.min_clearance == pytest.approx(0.4, abs=1e-6)
    assert audit.channels["commanded_twist"][[10, 11], 0, 0].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("scene", "columns", "message"),
    [
        (OFFICE, line(y=0 * TIMES + 50), "off the map: it spans x from -4 to 4 m and y from 50 to 50 m"),
        (world({"center": (-4, 0), "radius": 1}), line(), "starts in collision with obstacle 0"),
        (world(), line(x=0 * TIMES), "never moved in 8 s"),
        (world(), line() | {"time": TIMES * 1e6}, "if its times are not in seconds"),
        ("spheres3d", line(), "no column z"),
        (OWN_RUNS["fleet"](), line(), "log of 1 robot, and the scene has 2"),
    ],
)
def test_a_log_that_gives_no_verdict_is_refused(written, scene, columns, message):
    with pytest.raises(mjnav.InputError, match=f"drive.csv: .*{message}"):
        mjnav.audit(scene, written(columns))


def test_an_audits_own_table_is_audited_alike(written):
    first = mjnav.audit(world(), written(line(y=-1.0 * (TIMES > 6), linear=TIMES, angular=0 * TIMES)))
    second = mjnav.audit(first.scenario, written(first.table))
    assert second.describe().figures == first.describe().figures and second.unchecked == ("1 jump in the pose",)
    np.testing.assert_array_equal(second.channels["commanded_twist"], first.channels["commanded_twist"])


def test_a_sensors_constant_height_does_not_lift_a_robot_over_obstacles(written, tmp_path):
    (tmp_path / "kerb.xml").write_text('<mujoco><worldbody><geom type="box" size=".1 2 .1"/></worldbody></mujoco>')
    log = written(line(z=0 * TIMES + 1))
    on_the_floor = mjnav.audit(tmp_path / "kerb.xml", log)
    assert on_the_floor.verdict == "collided" and "give --goal X,Y,Z" in " ".join(on_the_floor.warnings)
    assert mjnav.audit(tmp_path / "kerb.xml", log, goal=(4, 0, 1)).min_clearance == pytest.approx(0.8, abs=1e-5)


def test_a_scenario_needs_no_trip(written, tmp_path):
    (tmp_path / "scene.toml").write_text("[[obstacles]]\ncenter = [0.05, 1.0, 2.0]\nradius = 0.5\n")
    audit = mjnav.audit(tmp_path / "scene.toml", written(line(z=0 * TIMES + 2)), radius=0.2)
    assert audit.scenario.robots[0].goal == (4, 0, 2) and audit.verdict == "reached"
    assert audit.min_clearance == pytest.approx(0.3, abs=1e-6)


@pytest.mark.slow
@pytest.mark.blank_plots
def test_the_command_saves_an_ordinary_run_that_ends_inside_a_wall(cli, written):
    log = written({"time": TIMES, "x": 1 - TIMES / 8, "y": 0 * TIMES + 1, "yaw": 0 * TIMES + math.pi})
    result = cli("audit", OFFICE, log, "--robot", "rover", "--out", "out", "--json", "--csv")
    assert result.status == 1 and json.loads(result.out)["verdict"] == "collided"
    saved = mjnav.read("out")
    assert saved.describe().record["figures"] == json.loads(result.out)["figures"]
    report = Path("out/report.html").read_text()
    assert "mjnav audit scenario.toml" in report and "Assumptions" not in report and "Mass estimate" not in report
    assert cli("render", "out", "--out", "clip.mp4", "--size", "160x90", "--speed", 50).status == 0
    again = cli("audit", "out/scenario.toml", "out/log.csv", "--out", "out", "--overwrite")
    assert again.status == 2 and "would replace this log" in again.err


@pytest.mark.slow
@pytest.mark.blank_plots
@pytest.mark.parametrize(("times", "status"), [(TIMES, 0), (TIMES[abs(TIMES - 4) > 1], 1)])
def test_a_gap_fails_the_command(cli, written, times, status):
    log = written({"time": times, "x": 1 + times / 80, "y": 0 * times + 1})
    result = cli("audit", OFFICE, log, "--out", "out")
    assert result.status == status and "reached" in result.out and "sampling" in result.out
