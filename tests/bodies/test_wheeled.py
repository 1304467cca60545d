"""Wheeled robots, against friction's limit, kinematics, shapely, and plain MuJoCo on the user's own file."""

import copy
import math
import pickle

import mujoco
import numpy as np
import pytest
import shapely
import shapely.affinity

import mjnav
from mjnav.envs import dm_control_env, gymnasium_env
from mjnav.geometry.convex import Convex
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.mjcf.scene.writer import stepped_xml
from mjnav.plants.engine.vetting import register_plugins
from mjnav.scenario.bundled import scene_path
from mjnav.setup.prepare import prepare
from mjnav.world.world_files import WorldFileContents

G = 9.81
SLALOM = [{"center": center, "radius": 0.4} for center in ((-1.8, 0.35), (0, -0.4), (1.8, 0.35))]
ROVER = shapely.box(-0.254, -0.215, 0.254, 0.215)
CAR = """<mujoco>
  <option timestep="0.003"/>
  <default><joint damping="0.01" armature="0.0002"/><geom friction="0.9"/><tendon damping="0.001"/></default>
  <worldbody>
    {floor}
    <body pos="3 1 0.4" euler="0 0 {yaw}">
      <freejoint/>
      <geom type="box" size="0.12 0.07 0.015" pos="0.02 0 0" mass="2"/>
      <geom size="0.02" pos="0.11 0 -0.03" mass="0.01" condim="1" priority="1"/>
      <body pos="-0.05 0.09 0"><joint name="l" axis="0 1 0"/><geom size="0.05" mass="0.1" {wheel}/></body>
      <body pos="-0.05 -0.09 0"><joint name="r" axis="0 {sign} 0"/><geom size="0.05" mass="0.1" {wheel}/></body>
      {parts}
    </body>
  </worldbody>
  {drive}
</mujoco>"""
MOTORS = (
    '<actuator><motor joint="l" ctrlrange="-1 1" gear="0.3"/><motor jointinparent="r" ctrlrange="-.3 .3"/></actuator>'
)
SERVOS = '<actuator><velocity joint="l" kv="0.05" ctrlrange="-30 30"/><velocity joint="r" kv="0.05"/></actuator>'
TENDONS = """<tendon>
  <fixed name="go"><joint joint="l" coef="1"/><joint joint="r" coef="1"/></fixed>
  <fixed name="turn"><joint joint="l" coef="-1"/><joint joint="r" coef="1"/></fixed>
</tendon>
<actuator><motor tendon="go" ctrlrange="-.3 .3"/><motor tendon="turn" ctrlrange="-.3 .3"/></actuator>"""
FLOOR = '<geom name="ground" type="plane" size="9 9 1" pos="0 0 0.35" friction="1.2" solref="0.01 1"/>'
CARS = {
    "motors": {},
    "mirrored servos": {"drive": SERVOS, "sign": -1, "yaw": 130},
    "tendons": {"drive": TENDONS, "floor": FLOOR},
    "contype 0": {"wheel": 'contype="0"', "floor": FLOOR},
}


def car(folder, edit=("", ""), **parts):
    usual = {"floor": "", "yaw": 0, "sign": 1, "wheel": "", "parts": "", "drive": MOTORS}
    (folder / "car.xml").write_text(CAR.format(**usual | parts).replace(*edit))
    return folder / "car.xml"


def driving(model=None, changes=None, **vehicle):
    robot = {"start": (-3.5, 0), "goal": (3.5, 0), "vehicle": {"kind": "wheeled", "model": model} | vehicle}
    scenario = mjnav.Scenario(robots=[robot], obstacles=SLALOM, controller={"cruise_speed": 0.7}, dwell=1)
    return scenario.updated(changes or {})


def twisted(plan, seconds, model=None, changes=None, **vehicle):
    scenario = driving(model, {"obstacles": [], "dwell": None, "duration": seconds, "workspace_radius": 50}, **vehicle)
    scenario = scenario.updated({"hardware.rate": 125, "simulation.log_interval": 0.008} | (changes or {}))
    return mjnav.run(scenario, controller=lambda measurement: mjnav.Twist(*plan(measurement.time)))


def footprint_at(rollout, sample, robot=0):
    turned = shapely.affinity.rotate(ROVER, rollout.heading[sample, robot], (0, 0), use_radians=True)
    return shapely.affinity.translate(turned, *rollout.position[sample, robot])


@pytest.mark.parametrize("model", [None, "diffdrive", *CARS])
@pytest.mark.slow
def test_each_crosses_a_slalom_with_only_a_speed_and_its_folder_repeats(model, tmp_path):
    scenario = driving(car(tmp_path, **CARS[model]) if model in CARS else model, {"robots.heading_deg": 100})
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "reached" and rollout.min_clearance > 0.05 and rollout.certificate.margins is None
    assert rollout.heading[0, 0] == pytest.approx(math.radians(100))
    mjnav.save(rollout, tmp_path / "run", csv=True)
    with np.load(tmp_path / "run" / "log.npz") as log:
        np.testing.assert_array_equal(log["heading"], rollout.heading)
    for name in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(tmp_path / "run" / name, {"duration": 2}))
        np.testing.assert_allclose(again.position[:200], rollout.position[:200], atol=1e-6)


@pytest.mark.parametrize("name", ["tendons", "contype 0"])
def test_the_model_that_is_stepped_moves_as_the_users_own_file_does(name, tmp_path):
    path = car(tmp_path, **CARS[name])
    register_plugins()
    ours = stepped_xml(prepare(driving(path, {"robots.start": (2.95, 1), "robots.heading_deg": 0})))
    ends = []
    for model in (mujoco.MjModel.from_xml_path(str(path)), mujoco.MjModel.from_xml_string(ours)):
        data = mujoco.MjData(model)
        data.ctrl[-2:] = 0.2, 0.1
        mujoco.mj_step(model, data, 400)
        ends.append(np.delete(data.qpos, 2))
    np.testing.assert_allclose(*ends, atol=1e-5)
    assert math.dist(ends[0][:2], (3, 1)) > 0.2


def test_the_rover_has_its_published_figures():
    vehicle = prepare(driving()).vehicles[0]
    assert (vehicle.model.mass, vehicle.max_speed, vehicle.max_turn_rate) == (18.4, 2, 4)
    assert shapely.Polygon(vehicle.footprint.corners).hausdorff_distance(ROVER) < 1e-5
    anchors = np.abs([joint.anchor for joint in vehicle.logged_joints])
    np.testing.assert_allclose(anchors, [[0.131, 0.188, 0]] * 4, atol=1e-9)


@pytest.mark.parametrize("friction", [0.05, 0.2])
def test_on_a_slippery_floor_it_speeds_up_and_brakes_within_mu_g(friction):
    rollout = twisted(lambda time: (2 * (time < 1), 0), 2, floor_friction=friction)
    acceleration = np.diff(rollout.velocity[::10, 0, 0]) / 0.08
    assert 0.85 * friction * G < -acceleration.min() < 1.03 * friction * G
    assert 0.85 * friction * G < acceleration[2:].max() < 1.03 * friction * G
    assert rollout.channels["wheel_slip"].max() > 0.3 and rollout.channels["saturated"].any()


def test_the_two_wheelers_slow_circle_has_the_kinematic_radius():
    rollout = twisted(lambda time: (0.15, 0.5), 14, "diffdrive")
    points = rollout.position[rollout.time > 1, 0]
    left, right = rollout.channels["wheel_speed"][-1, 0]
    kinematic = 0.163 / 2 * (right + left) / (right - left)
    assert np.ptp(points, axis=0) / 2 == pytest.approx([0.3, 0.3], rel=0.01) and kinematic == pytest.approx(
        0.3, rel=0.02
    )


def test_a_twist_is_held_to_the_vehicles_limits_and_the_hardwares():
    changes = {"hardware.force_limit": 18.4, "hardware.delay": 0.2}
    rollout = twisted(lambda time: (5, 0) if time < 2 else (0, -9), 5, None, changes, max_speed=0.8, max_turn_rate=1)
    speed = np.interp([0.2, 0.7, 2], rollout.time, rollout.velocity[:, 0, 0])
    assert speed == pytest.approx([0, 0.5, 0.8], abs=0.03)
    assert np.diff(np.unwrap(rollout.heading[:, 0]))[-2] / 0.008 == pytest.approx(-1, abs=0.03)


def test_a_sphere_takes_no_twist():
    rollout = mjnav.run(driving(changes={"robots.vehicle": None}), controller=lambda _: mjnav.Twist(1, 0))
    assert rollout.verdict == "diverged" and "Twist, which a point mass cannot take" in rollout.reason


BLOCKED = np.zeros((40, 60), bool)
BLOCKED[26:, 14:18] = True
L_SHAPE = [(-3, 0.65), (-1.9, 0.65), (-1.9, 2), (-2.4, 2), (-2.4, 1.1), (-3, 1.1)]
WORLDS = {
    "disc": ({"obstacles": [{"center": (-3.3, 0.7), "radius": 0.1}]}, shapely.Point(-3.3, 0.7).buffer(0.1, 256)),
    "polygon": ({"obstacles": [{"kind": "polygon", "vertices": L_SHAPE}]}, shapely.Polygon(L_SHAPE)),
    "map": (
        {"map_file": OccupancyMap(BLOCKED, 0.1, (-4.6, -2.0, 0.0)), "robots.goal": (1, 0)},
        shapely.box(-3.2, 0.6, -2.8, 2),
    ),
    "world file": (
        {"world_file": WorldFileContents.of([Convex("wall", "box", (-3, 0.7, 0), size=(1, 0.1, 1))])},
        shapely.box(-4, 0.6, -2, 0.8),
    ),
}


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.slow
def test_clearance_is_shapelys_from_the_footprint_whatever_the_log(world):
    keys, shape = WORLDS[world]
    keys = keys | {"robots.heading_deg": 0, "simulation.log_interval": 0.002}
    rollout = twisted(lambda time: (0.3, 0) if time < 1.5 else (0, 1), 5, None, keys)
    true = np.array([footprint_at(rollout, sample).distance(shape) for sample in range(len(rollout.time))])
    is_nearest = true < 0.5
    np.testing.assert_allclose(rollout.clearance[is_nearest, 0], true[is_nearest], atol=1e-3)
    assert 0 < true.min() - 1e-3 < rollout.min_clearance <= true.min() and np.ptp(true[750:]) > 0.05
    sparse = twisted(lambda time: (0.3, 0) if time < 1.5 else (0, 1), 5, None, keys | {"simulation.log_interval": 5})
    assert sparse.min_clearance == pytest.approx(rollout.min_clearance, abs=2e-4)


def test_a_corner_that_swings_into_a_pin_collides_when_it_gets_there():
    pin = {"obstacles": [{"center": (-3.5, 0.3), "radius": 1e-3}], "robots.heading_deg": 0}
    rollout = twisted(lambda time: (0, 1), 3, None, pin)
    assert rollout.verdict == "collided" and "hit obstacle 0" in rollout.reason
    assert rollout.heading[-1, 0] == pytest.approx(math.acos(0.216 / 0.3), abs=0.01)


def test_tipping_over_is_a_collision_with_the_floor(tmp_path):
    mast = '<geom size="0.02" pos="0.03 0 1.2" mass="3"/>'
    path = car(tmp_path, parts=mast)
    rollout = twisted(lambda time: (0, 0), 3, path, {"robots.velocity": (0, 1.5), "robots.heading_deg": 0})
    assert rollout.verdict == "collided" and "tipped over" in rollout.reason
    assert (rollout.min_clearance, rollout.min_clearance_against) == (0, "the floor")


@pytest.mark.slow
def test_falsify_finds_the_floor_on_which_the_rover_no_longer_stops():
    head_on = {"obstacles": [{"center": (0, 0), "radius": 1}], "robots.velocity": (1.5, 0), "duration": 5}
    scenario = driving(changes=head_on | {"controller.cruise_speed": 1.5})
    result = mjnav.falsify(scenario, {"robots.vehicle.floor_friction": (0.02, 1)}, budget=60)
    friction = result.worst.values["robots.vehicle.floor_friction"]
    assert result.found and result.roles == {"robots.vehicle.floor_friction": "matters"}
    assert (
        1.5**2 / (2 * G * 2.25) - 1 / 16 < friction < 0.5
    )  # Below the first, no brakes could stop it in the room there is.


def test_an_export_drives_under_plain_mj_step(tmp_path):
    scenario = driving(changes={"dwell": None, "duration": 20})
    mjnav.export(scenario, tmp_path / "scene.xml")
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    mujoco.mj_step(model, data, 1500)
    np.testing.assert_allclose(data.qpos[:2], mjnav.run(scenario).position[600, 0], atol=1e-3)
    mujoco.mj_step(model, data, 4500)
    assert math.dist(data.qpos[:2], (3.5, 0)) < 0.1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('friction="1 1 0.005', 'friction="0.5 0.5 0.005', None),
        ('type="plane"', 'type="plane" pos="0 0 -1"', "needs its floor"),
        ('qpos="1.2 0.9 0.098', 'qpos="1.2 0.9 0.5', "z = 0.098"),
        ('contact="enable"', 'contact="disable"', "contact is disabled"),
    ],
)
def test_an_edit_to_a_scenes_floor_is_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "scene.xml").write_text(scene_path("rover").read_text().replace(old, new))
    with pytest.raises(mjnav.InputError, match=message or "its friction is 0.5"):
        mjnav.load(tmp_path / "scene.xml")


@pytest.mark.slow
def test_compare_and_versus_take_it(tmp_path):
    comparison = mjnav.compare(driving())
    assert comparison.analytic.verdict == "reached" and comparison.clearance_cost > 0
    lineup = mjnav.versus(driving(changes={"hardware.rate": 50}))
    assert {each.verdict for each in lineup.rollouts.values()} == {"reached"}
    for name, result in {"comparison": comparison, "lineup": lineup}.items():
        mjnav.save(result, tmp_path / name)
        mjnav.render(mjnav.read(tmp_path / name), tmp_path / f"{name}.mp4", size=(320, 180), speed=100)
    assert all(word in (tmp_path / "comparison" / "report.html").read_text() for word in ("Heading", "Wheel slip"))


def test_the_logged_wheel_angles_match_the_distance_rolled():
    straight = twisted(lambda time: (0.5, 0), 2)
    rolled = straight.channels["wheel_angle"][-1, 0] * 0.098
    assert rolled == pytest.approx([straight.position[-1, 0, 0] + 3.5] * 4, rel=0.03)


@pytest.mark.slow
def test_a_fleet_of_two_models_swaps_places_and_keeps_both_in_its_folder(tmp_path):
    heavier = tmp_path / "heavier.xml"
    heavier.write_text(scene_path("vehicles/rover").read_text().replace("16.52", "20"))
    robots = [
        {"start": (-2, 0.1), "goal": (2, 1.5), "vehicle": {"kind": "wheeled"}},
        {"start": (2, -1), "goal": (-2, 2), "vehicle": {"kind": "wheeled", "model": heavier}},
    ]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, controller={"cruise_speed": 0.7}, dwell=1))
    true = [footprint_at(rollout, at).distance(footprint_at(rollout, at, 1)) for at in range(len(rollout.time))]
    assert rollout.verdict == "reached" and rollout.min_robot_clearance == pytest.approx(min(true), abs=1e-3)
    mjnav.save(rollout, tmp_path / "run")
    for name in ("scenario.toml", "scene.xml"):
        assert [each.vehicle.model.mass for each in mjnav.load(tmp_path / "run" / name).robots] == [18.4, 21.88]
    mjnav.render(rollout, tmp_path / "fleet.mp4", size=(320, 180), speed=100)

    head_on = [
        robot | {"heading_deg": 180 * (robot["start"][0] > 0), "start": (robot["start"][0], 0)} for robot in robots
    ]
    crash = mjnav.run(mjnav.Scenario(robots=head_on, duration=5), controller=lambda _: mjnav.Twist(1, 0))
    assert crash.verdict == "collided" and np.ptp(crash.position[-1, :, 0]) == pytest.approx(0.508, abs=2e-3)


def test_drones_form_a_fleet():
    robots = [{"start": (-2 * side, 0.5 * side, 0), "goal": (2 * side, side, 1), "vehicle": {}} for side in (1, -1)]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, controller={"cruise_speed": 1}, dwell=1))
    assert rollout.verdict == "reached" and rollout.rotor_thrust[-1].sum(axis=1) == pytest.approx(
        [1.2 * G] * 2, rel=0.02
    )
    with pytest.raises(mjnav.InputError, match="among robots of another kind"):
        mjnav.Scenario(robots=[robots[0], robots[1] | {"vehicle": None}])


def test_both_environments_take_twists_and_copy_exactly():
    scenario = driving("diffdrive", {"hardware.rate": 50, "controller.mass_estimate": 1.2, "robots.heading_deg": 90})
    env = gymnasium_env(scenario, action="twist")
    assert env.action_space.high.tolist() == [1.1, 4] and env.reset(seed=0)[0]["heading"] == pytest.approx(math.pi / 2)
    for _ in range(30):
        observation = env.step(np.array([0.5, -1.0]))[0]
    assert observation["turn_rate"] == pytest.approx(-1, abs=0.02)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    assert len({each.step([0.2, 1])[0]["position"].tobytes() for each in copies}) == 1
    other = dm_control_env(scenario)
    other.reset()
    for _ in range(30):
        step = other.step(mjnav.Twist(0.5, -1.0))
    np.testing.assert_allclose(step.observation["position"], observation["position"], atol=1e-6)


def test_an_ambiguous_front_is_said_and_can_be_turned_round(tmp_path):
    sideways = tmp_path / "sideways.xml"
    text = car(tmp_path).read_text().replace("<freejoint/>", '<freejoint/><frame euler="0 0 90">')
    sideways.write_text(text.replace("    </body>\n  </worldbody>", "</frame></body></worldbody>"))
    assert "its body's 0 1 0. vehicle.reversed = true" in " ".join(mjnav.check(driving(sideways)).warnings)
    noses = [
        prepare(driving(sideways, reversed=flag)).vehicles[0].footprint.corners[:, 0].max() for flag in (False, True)
    ]
    assert noses == pytest.approx([0.19, 0.05], abs=1e-3)
    assert mjnav.run(driving(sideways, reversed=True)).verdict == "reached"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"drive": ""}, "no driven wheels.*differential and skid-steer"),
        ({"edit": ('<joint name="l"', '<joint name="steer" axis="0 0 1"/><joint name="l"')}, "steer.*as in a car"),
        ({"edit": ('name="l" axis="0 1 0"', 'name="l" axis="1 1 0"')}, "point different ways"),
        ({"drive": SERVOS.replace("velocity", "position").replace("kv", "kp")}, "neither a torque nor a speed"),
        ({"drive": '<actuator><motor joint="l"/></actuator>'}, "cannot turn: with a track of 0 m"),
        ({"drive": TENDONS.replace('<motor tendon="turn" ctrlrange="-.3 .3"/>', "")}, "cannot turn.*0.18 m.* 0 rad/s"),
        ({"edit": ('armature="0.0002"', 'frictionloss="1"')}, r"cannot move.*2.21 kg at most 0 m/s\^2"),
        ({"edit": ("<option ", '<option gravity="0 0 0" ')}, "nothing holds the vehicle"),
        ({"parts": '<geom name="mast" size="500" mass="0" contype="0" conaffinity="0"/>'}, "mast.*give it in metres"),
        ({"drive": SERVOS.replace('kv="0.05"/', 'kv="1e308"/')}, "its gainprm is not finite, or too large"),
        ({"drive": SERVOS.replace("-30 30", "-30 1e308")}, "its range is too large"),
    ],
)
def test_what_cannot_be_driven_is_told_why(tmp_path, parts, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.check(driving(car(tmp_path, **parts)))


def test_a_start_whose_footprint_is_blocked_is_refused():
    pin = {"obstacles": [{"center": (-3.27, 0.19), "radius": 1e-4}]}
    with pytest.raises(mjnav.InputError, match="footprint touches obstacle 0: move the start, or set heading_deg"):
        mjnav.check(driving(changes=pin))
    assert mjnav.check(driving(changes=pin | {"robots.heading_deg": 40}))
