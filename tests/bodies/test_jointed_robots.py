"""The clearance of robots with trailers, arms and other moving parts, against plain MuJoCo."""

import math

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mjnav
from benchmarks.replay import Mover, ball, least_distance
from mjnav.bodies import Vehicle
from mjnav.bodies.wheeled import Wheeled
from mjnav.geometry.vector import Vec
from mjnav.jit import table
from mjnav.rollout.shapes import footprints_of
from mjnav.world.footprints import POSE, set_pose, to_point
from tests.helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
ARM = (FAULTS / "arm.xml").read_text()
TRAILER = FAULTS / "trailer.xml"
SPRING = 'stiffness="0.3" damping="0.002"'
TETRAHEDRON = '<asset><mesh name="tip" vertex="0 0 0  .1 0 0  0 .15 0  0 0 .1"/></asset>'
PARTS = {
    "hinge with a reference angle": f"""<joint axis="0 0 1" ref="20" springref="80" {SPRING}/>
        <geom type="box" size=".25 .02 .02" pos=".2 0 0" mass=".2"/>""",
    "ball": f"""<body euler="20 30 40"><joint type="ball" {SPRING.replace("0.3", "0.6")}/>
        <geom type="cylinder" fromto="0 0 0 -.1 .35 .2" size=".05" mass=".1"/></body>""",
    "slide": """<joint type="slide" axis="0 1 0" springref=".2" stiffness="5" damping="1"/>
        <geom type="ellipsoid" size=".1 .04 .02" euler="10 20 30" pos="0 0 .1" mass=".2"/>""",
    "chain": f"""<joint axis="0 0 1" springref="50" {SPRING}/><geom type="capsule" fromto="0 0 0 .2 0 0" size=".01"/>
        <body pos=".2 0 .1"><joint axis="0 0 1" springref="30" {SPRING}/>
        <joint type="slide" axis="1 0 0" springref=".05" stiffness="9"/>
        <geom type="mesh" mesh="tip" pos=".1 0 0" mass=".1"/></body>""",
}


def carrying(part, folder):
    """Writes the robot of arm.xml with another part in place of its arm."""
    before, rest = ARM.split('<joint name="shoulder"')
    after = rest.partition('mass=".3"/>')[2].replace('<motor joint="shoulder" ctrlrange="-5 5"/>', "")
    (folder / "robot.xml").write_text((before + part + after).replace("<worldbody>", f"{TETRAHEDRON}<worldbody>"))
    return folder / "robot.xml"


def driven(model, twist, seconds, others=(), **keys):
    robot = {"start": (0, 0), "goal": (-5, -5), "heading_deg": 0, "vehicle": {"kind": "wheeled", "model": model}}
    keys = {"simulation": {"log_interval": 0.004}, "hardware": {"rate": 50}, "workspace_radius": 20} | keys
    scenario = mjnav.Scenario(robots=[robot, *others], duration=seconds, **keys)
    return mjnav.run(scenario, controller=lambda measurement: mjnav.Twist(*twist))


@pytest.mark.parametrize("name", ["trailer", "arm"])
def test_a_trailer_and_an_arm_collide_when_plain_mujoco_sees_them_touch(name):
    rollout = mjnav.run(mjnav.load(FAULTS / f"{name}.toml"))
    posts = [ball(np.array(each.center), each.radius) for each in rollout.scenario.obstacles]
    assert rollout.verdict == "collided" and "hit obstacle" in rollout.reason
    assert least_distance(rollout, FAULTS / f"{name}.xml", posts, []) == pytest.approx(0, abs=3e-4)


@pytest.mark.parametrize("part", PARTS)
def test_clearance_follows_each_kind_of_joint_and_geom_whatever_the_log(part, tmp_path):
    model = carrying(PARTS[part], tmp_path)
    post = {"center": (0.2, 1.2), "radius": 0.5}
    rollout = driven(model, (0.1, 0.3), 1.5, obstacles=[post])
    true = least_distance(rollout, model, [ball(np.array(post["center"]), 0.5)], [])
    assert true - 4e-4 < rollout.min_clearance <= true < 0.45  # the base alone stays 0.48 m away
    sparse = driven(model, (0.1, 0.3), 1.5, obstacles=[post], simulation={"log_interval": 5})
    assert sparse.min_clearance == pytest.approx(rollout.min_clearance, abs=2e-4)


@pytest.mark.parametrize("part", ["slide", "chain"])
def test_clearance_from_a_moving_obstacle_follows_the_parts(part, tmp_path):
    model = carrying(PARTS[part], tmp_path)
    walker = {"center": (-0.5, 0.8), "radius": 0.1, "velocity": (1, 0)}
    rollout = driven(model, (0, 0), 1.5, obstacles=[walker])
    mover = Mover(0.1, lambda times: np.column_stack([times - 0.5, 0.8 + 0 * times]))
    true = least_distance(rollout, model, [], [mover])
    assert true - 4e-4 < rollout.min_clearance <= true < 0.45
    sparse = driven(model, (0, 0), 1.5, obstacles=[walker], simulation={"log_interval": 5})
    assert sparse.min_clearance == pytest.approx(rollout.min_clearance, abs=2e-4)


def test_a_falling_arm_hits_another_robot():
    rover = {"start": (0, 0.7), "goal": (5, 5), "heading_deg": 0, "vehicle": {"kind": "wheeled", "model": TRAILER}}
    rollout = driven(FAULTS / "arm.xml", (0, 0), 2, others=[rover])
    assert rollout.verdict == "collided" and "hit robot" in rollout.reason
    angle = -rollout.channels["joint_position"][-1, 0, 2]
    tip = 0.03 * math.cos(angle) + 0.6 * math.sin(angle) + 0.02
    assert tip == pytest.approx(0.7 - 0.2, abs=2e-3)  # the other robot's wheel is 0.2 m from its middle


def test_a_blade_that_passes_a_pin_between_two_steps_collides(tmp_path):
    blade = '<joint axis="0 0 1" springref="170" stiffness="30"/><geom type="box" size=".5 .001 .001" pos=".5 0 0"/>'
    model = carrying(blade, tmp_path)
    free = driven(model, (0, 0), 0.06)
    angles = free.channels["joint_position"][:, 0, 2] + free.heading[:, 0]
    step = np.searchsorted(angles, 1.5)
    between = angles[step - 1 : step + 1].mean()
    pin = {"center": (0.9 * math.cos(between), 0.9 * math.sin(between)), "radius": 1e-3}
    assert least_distance(free, model, [ball(np.array(pin["center"]), 1e-3)], []) > 0.02
    rollout = driven(model, (0, 0), 0.06, obstacles=[pin])
    assert rollout.verdict == "collided" and free.time[step - 1] < rollout.time[-1] < free.time[step]


@pytest.mark.slow
def test_the_logged_joint_positions_are_those_of_plain_mj_step(tmp_path):
    scenario = mjnav.load(FAULTS / "trailer.toml", {"duration": 3, "obstacles": []})
    mjnav.export(scenario, tmp_path / "scene.xml")
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    mujoco.mj_step(model, data, 750)
    rollout = mjnav.run(scenario)
    np.testing.assert_allclose(rollout.channels["joint_position"][-1, 0], data.qpos[7:], atol=1e-2)
    mjnav.save(rollout, tmp_path / "run")
    saved = mjnav.read(tmp_path / "run")
    np.testing.assert_array_equal(saved.channels["joint_position"], rollout.channels["joint_position"])


def test_only_joints_that_change_the_shape_are_followed(tmp_path):
    assert not Wheeled(model="rover").model.moving_joints and not Wheeled(model="diffdrive").model.moving_joints
    assert [joint.number for joint in Wheeled(model=TRAILER).model.moving_joints] == [2, 3]
    ball_caster = carrying('<joint type="ball"/><geom size=".03"/>', tmp_path)
    assert not Wheeled(model=ball_caster).model.moving_joints
    cam = carrying('<joint axis="0 1 0"/><geom type="cylinder" size=".03 .01" zaxis="0 1 0" pos=".001 0 0"/>', tmp_path)
    assert len(Wheeled(model=cam).model.moving_joints) == 1


def test_an_arm_that_does_not_collide_in_mujoco_is_followed_even_on_a_round_hub(tmp_path):
    hub = f'<joint axis="0 0 1" springref="90" {SPRING}/><geom size=".03" mass=".1"/>'
    arm = '<geom type="capsule" fromto="0 0 0 .6 0 0" size=".01" mass=".05" contype="0" conaffinity="0"/>'
    rollout = driven(carrying(hub + arm, tmp_path), (0, 0), 2, obstacles=[{"center": (0, 0.5), "radius": 0.1}])
    assert rollout.verdict == "collided"
    angle = rollout.heading[-1, 0] + rollout.channels["joint_position"][-1, 0, 2]
    assert angle == pytest.approx(math.acos(0.11 / 0.5), abs=0.02)


def test_a_wide_rigid_robot_stays_within_its_footprint_at_any_tilt(tmp_path):
    plate = '<geom type="box" size=".7 .7 .005" mass="0" contype="0" conaffinity="0"/>'
    vehicle = Wheeled(model=carrying(plate, tmp_path))
    footprints = footprints_of([vehicle])
    poses = table(POSE, 1)
    for angles in np.random.default_rng(0).uniform(-0.55, 0.55, (50, 3)):
        attitude = Rotation.from_euler("xyz", angles)
        set_pose(footprints, 0, np.zeros(3), attitude.as_quat(scalar_first=True), poses[0])
        corners = np.vstack([geom.corners for geom in vehicle.model.geoms if geom.kind == "box"])
        assert max(to_point(footprints, poses, 0, Vec(x, y, 0.0)) for x, y, _ in attitude.apply(corners)) <= 0


FLIER = """<mujoco><worldbody><body><freejoint/><geom size=".05" mass="1000"/>
  <body pos=".3 0 0"><joint {joint}/><geom size=".02" pos="-.2 0 0" mass="1e-6"/></body>
</body></worldbody></mujoco>"""


def test_the_bounding_sphere_of_a_flying_body_holds_a_folded_arm_at_every_angle(tmp_path):
    (tmp_path / "flier.xml").write_text(FLIER.format(joint='axis="0 0 1"'))
    assert Vehicle(kind="flier", model=tmp_path / "flier.xml").model.radius == pytest.approx(0.52)
    with pytest.raises(mjnav.InputError, match="a multirotor is one rigid body"):
        mjnav.Robot(start=(0, 0, 0), goal=(1, 0, 0), vehicle={"model": tmp_path / "flier.xml"})
    (tmp_path / "flier.xml").write_text(FLIER.format(joint='name="boom" type="slide"'))
    with pytest.raises(mjnav.InputError, match=r"boom.*cannot hold a part that slides"):
        Vehicle(kind="flier", model=tmp_path / "flier.xml")
