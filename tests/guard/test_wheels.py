"""The guard of a wheeled robot, in runs, in environments and on a robot's own loop."""

import copy
import math
import pickle

import numpy as np
import pytest

import mjnav
import mjnav.envs
from benchmarks.guarded_wheels import MODELS, in_a_room
from benchmarks.replay import least_distance
from mjnav import Twist
from mjnav.rollout.guarding import check_braking
from mjnav.setup.prepare import prepare
from mjnav.studies.pinning import derived_gains
from mjnav.visuals.plots.channels import plotted_channels
from mjnav.visuals.plots.runs import labelled

pytestmark = pytest.mark.slow

HALF_LENGTH = 0.254
"""Of the bundled rover (m)."""
FULL_CIRCLE = {"beams": 360, "fov_deg": 360}


def facing_a_wall(distance=2.0, drive="wheel_speeds", vehicle=None, **overrides):
    """Return a rover at the origin that faces a large disc, whose surface is at x = distance."""
    robot = {"start": (0, 0), "goal": (0, -30), "heading_deg": 0, "vehicle": {"kind": "wheeled", "drive": drive}}
    robot["vehicle"] |= vehicle or {}
    wall = {"center": (distance + 20, 0), "radius": 20}
    keys = {"hardware": {"rate": 50, "delay": 0.04}, "guard": {}, "duration": 4, "workspace_radius": 60}
    return mjnav.Scenario(robots=[robot], obstacles=[wall], **keys).updated(overrides)


def full_speed(_):
    return Twist(2.0, 0.0)


def figures_of(rollout):
    return rollout.describe().record["figures"]


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 9, 10, 11, 13, 127])
def test_attacks_touch_nothing_by_mujocos_own_collision_detection(seed):
    scenario, controller, geoms = in_a_room(seed)
    rollout = mjnav.run(scenario.updated({"duration": 3}), controller=controller)
    assert rollout.channels["guard_active"].any()
    assert rollout.min_clearance > 0 and least_distance(rollout, MODELS["rover"], geoms, []) > 0


@pytest.mark.parametrize("drive", ["tracking", "wheel_speeds"])
def test_a_rover_that_is_driven_at_a_wall_is_held_at_its_margin(drive, tmp_path):
    scenario = facing_a_wall(drive=drive, **{"guard.margin": 0.2})
    assert mjnav.run(scenario.updated({"guard": None}), controller=full_speed).verdict == "collided"
    rollout = mjnav.run(scenario, controller=full_speed)
    assert rollout.verdict == "stalled" and "The guard holds robot 0" in rollout.reason
    assert rollout.top_speed > 1.9 and 0.2 < rollout.min_clearance < 0.25
    assert not rollout.certificate.margins

    active, correction = rollout.channels["guard_active"][:, 0], rollout.channels["guard_correction"][:, 0]
    assert not active[:20].any() and active[-200:].all() and correction[-1] == pytest.approx(2.0)
    assert figures_of(rollout)["braking"].startswith("as stated")
    assert "by up to 2 m/s" in figures_of(rollout)["guard"] and "robot0_guard_active" in rollout.table
    mjnav.save(rollout, tmp_path / "run")
    assert figures_of(mjnav.read(tmp_path / "run")) == figures_of(rollout)


@pytest.mark.parametrize("drive", ["tracking", "wheel_speeds"])
def test_a_guard_that_never_intervenes_changes_nothing(drive):
    scenario = facing_a_wall(10.0, drive, **{"controller.cruise_speed": 0.5, "duration": 1})
    guarded, plain = mjnav.run(scenario), mjnav.run(scenario.updated({"guard": None}))
    assert np.array_equal(guarded.position, plain.position) and guarded.verdict == "timeout"
    assert figures_of(guarded)["guard"] == "never intervened" and "guard_active" not in plain.channels


@pytest.mark.parametrize("braking", [4.0, 100.0])
def test_braking_that_is_overstated_is_reported_with_what_friction_allows(braking):
    scenario = facing_a_wall(3.0, "tracking", {"floor_friction": 0.15}, **{"guard.braking": braking})
    rollout = mjnav.run(scenario, controller=full_speed)
    assert rollout.verdict == "collided" and "did not brake as stated" in rollout.reason
    assert figures_of(rollout)["braking"].startswith("less than stated")
    advised = float(rollout.advice.rpartition("guard.braking=")[2])
    assert advised < 0.15 * 9.81
    assert mjnav.run(scenario.updated({"guard.braking": advised}), controller=full_speed).verdict != "collided"


def test_an_impossible_braking_is_reported_even_if_nothing_is_hit():
    rollout = mjnav.run(facing_a_wall(3.0, "tracking", **{"guard.braking": 50}), controller=full_speed)
    assert rollout.verdict == "stalled" and any("did not brake as stated" in each for each in rollout.warnings)


@pytest.mark.parametrize("drive", ["tracking", "wheel_speeds"])
def test_a_twist_beyond_the_limits_does_not_linger_in_the_lag(drive):
    scenario = facing_a_wall(drive=drive, **{"hardware.lag": 0.1, "duration": 2})
    excessive = mjnav.run(scenario, controller=lambda _: Twist(1000, 0))
    assert excessive.min_clearance > 0
    assert np.array_equal(excessive.position, mjnav.run(scenario, controller=full_speed).position)


def test_the_guard_on_a_robot_returns_no_more_than_it_has_checked():
    guard = mjnav.Guard(facing_a_wall(10.0, vehicle={"max_speed": 1.0, "max_turn_rate": 2.0}))
    assert guard.step((0, 0), (0, 0), Twist(50, -20), heading=0.0) == (1, -2) and not guard.active


@pytest.mark.parametrize(("distance", "lag", "pulse"), [(0.7, 0.1, 0.05), (1.5, 0.3, 0.3)])
def test_a_force_is_guarded_for_as_long_as_it_lingers_in_the_lag(distance, lag, pulse):
    scenario = facing_a_wall(distance, "tracking", **{"hardware.lag": lag, "hardware.delay": 0.3})
    rollout = mjnav.run(scenario, controller=lambda seen: np.array([3000.0 * (seen.time < pulse), 0]))
    assert rollout.min_clearance > 0 and rollout.channels["guard_active"][rollout.time > pulse + 0.1].any()


def test_gentle_braking_does_not_confirm_the_stated_rate():
    keys = {"robots.goal": (2, 0), "controller.cruise_speed": 0.5, "duration": 10}
    rollout = mjnav.run(facing_a_wall(10.0, vehicle={"effectiveness": 0.15}, **keys))
    assert rollout.verdict == "reached" and figures_of(rollout)["braking"].startswith("not tested")


def test_a_late_start_is_a_shortfall_however_hard_the_robot_then_brakes():
    scenario = prepare(facing_a_wall(**{"guard.braking": 1.0})).scenario
    time = np.arange(200) * 0.01
    speed = np.interp(time, [0, 1, 1.05], [1, 1, 0])  # The stop is sent at 0.5 s.
    velocity = np.column_stack([speed, 0 * speed])[:, None]
    shortfall = check_braking(scenario, time, velocity, {"guard_speed": 1.0 * (time < 0.5)[:, None]}).shortfall
    assert shortfall.speed == 1 and shortfall.deceleration == 0 and "did not slow down" in shortfall.in_words


def test_a_creep_down_a_slope_is_warned_of_and_is_not_blamed_on_the_controller():
    rollout = mjnav.run(facing_a_wall(1.0, gravity=(2, 0)), controller=full_speed)
    assert rollout.verdict == "collided" and "made the robot creep" in rollout.advice
    assert figures_of(rollout)["braking"].startswith("inconclusive")
    assert any("creep down a slope" in each for each in rollout.warnings)


def test_backing_into_a_blind_sector_is_blamed_on_the_lidar():
    scenario = facing_a_wall(lidar={}, obstacles=[{"center": (-1, 0), "radius": 0.1}])
    rollout = mjnav.run(scenario, controller=lambda _: Twist(-1, 0))
    assert rollout.verdict == "collided" and rollout.advice.endswith("lidar.fov_deg=360")


@pytest.mark.parametrize(
    ("distance", "keys", "remedy"),
    [(0.4, {"guard.margin": 0.3}, "guard.margin"), (2.0, {"hardware.obstacle_range": 0.05}, "obstacle_range")],
)
def test_a_robot_with_no_room_at_its_start_is_told_so(distance, keys, remedy):
    rollout = mjnav.run(facing_a_wall(distance, duration=2.5, **keys), controller=full_speed)
    assert rollout.verdict == "stalled" and "ever since the start" in rollout.reason
    assert remedy in rollout.advice and "controller" not in rollout.reason + rollout.advice


def test_each_plant_has_its_own_warnings_and_its_own_unit_of_correction():
    scenario = facing_a_wall(duration=0.2, **{"guard.mass": (15, 20)})
    for plant, unit in [("mujoco", "m/s"), ("analytic", "N")]:
        rollout = mjnav.run(scenario, plant, lambda _: np.zeros(2))
        assert any("guard.mass is not used" in each for each in rollout.warnings) == (plant == "mujoco")
        assert plotted_channels(labelled([(plant, rollout)]))["guard_correction"].unit == unit


def test_the_default_braking_is_a_fixed_share_of_the_limit_that_binds():
    def braking(**keys):
        return prepare(facing_a_wall(**keys)).scenario.guard.braking

    assert braking(vehicle={"floor_friction": 0.2}) == pytest.approx(0.8 * 0.2 * 9.81, rel=0.1)
    assert braking(vehicle={"max_acceleration": 1.0}) == pytest.approx(0.8, rel=0.1)
    assert braking(vehicle={"max_acceleration": 1.0}, gravity=(0.3, 0)) == pytest.approx(0.5, rel=0.15)
    with pytest.raises(mjnav.InputError, match=r"guard\.braking: .*leaves nothing"):
        braking(vehicle={"max_acceleration": 1.0}, gravity=(1.0, 0))
    assert derived_gains(prepare(facing_a_wall())) == {"guard.braking": braking()}


def test_the_speed_is_limited_to_what_can_stop_within_the_obstacle_range():
    rollout = mjnav.run(facing_a_wall(**{"hardware.obstacle_range": 0.4}), controller=full_speed)
    assert rollout.min_clearance > 0 and 0.5 < rollout.top_speed < math.sqrt(2 * rollout.scenario.guard.braking * 0.4)


def test_the_guard_is_not_told_of_an_obstacle_that_is_out_of_range():
    def allowed(distance):
        guard = mjnav.Guard(facing_a_wall(distance, **{"hardware.obstacle_range": 0.4}))
        return guard.step((0, 0), (0.5, 0), Twist(2, 1), heading=0.0)

    assert allowed(0.62) == allowed(5.0) != allowed(0.45)


def test_a_rover_is_at_rest_when_a_moving_obstacle_reaches_it():
    mover = {"center": (4, 0), "radius": 0.3, "velocity": (-1, 0)}
    rollout = mjnav.run(facing_a_wall(obstacles=[mover]), controller=full_speed)
    assert rollout.verdict == "collided" and rollout.top_speed > 1.5
    assert np.linalg.norm(rollout.velocity[-1]) < 0.02


def test_the_estimates_do_not_wind_up_while_the_law_is_overruled():
    keys = {"robots.goal": (1.7, 0), "controller.cruise_speed": 1.0, "guard.margin": 0.8, "duration": 5}
    rollout = mjnav.run(facing_a_wall(**keys))
    held = rollout.time > 3
    assert rollout.verdict == "stalled" and rollout.channels["guard_active"][held].all()
    assert np.ptp(rollout.mass_estimate[held]) == np.ptp(rollout.alpha_estimate[held]) == 0
    assert np.ptp(rollout.alpha_estimate) > 0


@pytest.mark.parametrize(
    ("min_range", "offset", "is_blind"), [(0.15, (0, 0), 0), (0.15, (0.2, 0), 1), (0.6, (0, 0), 1)]
)
def test_a_min_range_is_warned_of_if_it_reaches_beyond_the_footprint(min_range, offset, is_blind):
    scenario = facing_a_wall(lidar=FULL_CIRCLE | {"min_range": min_range, "offset": offset})
    assert sum("blind within" in each for each in prepare(scenario).warnings) == is_blind


def test_a_blind_sector_is_warned_of():
    assert any("blind over 90 degrees" in each for each in prepare(facing_a_wall(lidar={})).warnings)
    assert not any("blind" in each for each in prepare(facing_a_wall(lidar=FULL_CIRCLE)).warnings)


@pytest.mark.parametrize(("with_twists", "lidar"), [(True, None), (False, None), (True, FULL_CIRCLE | {"rate": 50})])
def test_the_guard_on_a_robot_repeats_the_log(with_twists, lidar):
    ticks = {}

    def weaving(measurement):
        weave = math.sin(3 * measurement.time)
        command = Twist(1.5, weave) if with_twists else np.array([60.0, 20 * weave])
        ticks.setdefault(measurement.time, (measurement, command))  # The run that checks the step comes second.
        return command

    noise = {"hardware.position_noise": 0.003, "hardware.velocity_noise": 0.02}
    scenario = facing_a_wall(1.0, lidar=lidar, duration=1.5, **noise, **{"simulation.log_interval": 0.02})
    rollout = mjnav.run(scenario, controller=weaving)
    guard = mjnav.Guard(scenario)
    for sample, (seen, command) in enumerate(list(ticks.values())[:70]):
        if sample == 30:
            guard = pickle.loads(pickle.dumps(guard))
        keywords = {"heading": seen.heading, "turn_rate": seen.turn_rate, "scan": seen.scan}
        sent = guard.step(seen.position, seen.velocity, command, **keywords)
        assert sent == tuple(rollout.channels["commanded_twist"][sample, 0])
        assert guard.correction == rollout.channels["guard_correction"][sample, 0]
    assert guard.active


def test_the_law_on_a_robot_passes_its_twist_through_the_guard():
    scenario = facing_a_wall(**{"robots.goal": (1.7, 0), "controller.cruise_speed": 1.0, "guard.margin": 0.8})
    held = (2 - 0.8 - HALF_LENGTH, 0), (0, 0)
    assert mjnav.AdaptiveLaw(scenario.updated({"guard": None})).twist(*held).linear > 0
    law = mjnav.AdaptiveLaw(scenario)
    assert law.twist(*held) == pytest.approx((0, 0))
    with pytest.raises(mjnav.InputError, match="call twist"):
        law.step(*held)
    with pytest.raises(mjnav.InputError, match="leave dt out"):
        law.twist(*held, 0.1)


def test_a_held_robot_may_back_away_but_not_creep_nearer():
    guard = mjnav.Guard(facing_a_wall(HALF_LENGTH + 0.005))
    for command, sent in [(Twist(1e-4, 0), (0, 0)), (Twist(0, 1), (0, 0)), (Twist(-1, 0), (-1, 0))]:
        assert guard.step((0, 0), (0, 0), command, heading=0.0) == sent


def test_a_robot_whose_scans_cease_is_stopped():
    guard = mjnav.Guard(facing_a_wall(lidar=FULL_CIRCLE))
    scans = [np.full(360, np.inf)] + [np.full(360, np.nan), None] * 15
    speeds = [guard.step((0, 0), (0, 0), Twist(1, 0), heading=0.0, scan=scan).linear for scan in scans]
    assert speeds == [1.0] * 20 + [0.0] * 11


def test_bad_input_to_the_guard_is_named():
    with pytest.raises(mjnav.InputError, match=r"no \[guard\]"):
        mjnav.Guard(facing_a_wall(guard=None))
    guard = mjnav.Guard(facing_a_wall())
    with pytest.raises(mjnav.InputError, match="heading: "):
        guard.step((0, 0), (0, 0), Twist(1, 0))
    with pytest.raises(mjnav.InputError, match=r"command: .*NaN"):
        guard.step((0, 0), (0, 0), Twist(math.nan, 0), heading=0.0)
    with pytest.raises(mjnav.InputError, match="position: "):
        guard.step((0, math.nan), (0, 0), Twist(1, 0), heading=0.0)


def test_environments_report_the_guard_and_copy_its_state():
    scenario = facing_a_wall(1.0, lidar=FULL_CIRCLE)
    action = np.array([2.0, 0.3])
    single = mjnav.envs.gymnasium_env(scenario, action="twist").unwrapped
    many = mjnav.envs.vector_env(2, scenario, action="twist")
    physics = mjnav.envs.dm_control_env(scenario, action="twist")
    for _ in range(2):  # The second episode must not remember the first.
        assert not single.reset(seed=0)[1]["guard_active"] and not many.reset(seed=0)[1]["guard_active"].any()
        physics.reset()
        twin = single
        for step in range(60):
            if step == 17:
                twin = copy.deepcopy(single)
            info = single.step(action)[4]
            physics.step(action)
            assert info["cost"] == 0 and info["guard_active"] == (info["guard_correction"] > 0)
            assert many.step(np.array([action, action]))[4]["guard_correction"][1] == info["guard_correction"]
            assert physics.task.info["guard_correction"] == pytest.approx(info["guard_correction"])
            assert twin is single or twin.step(action)[4] == info
        assert info["guard_active"]
    assert "guard_active" not in mjnav.envs.gymnasium_env(facing_a_wall(guard=None)).reset()[1]
