"""The "wheel_speeds" drive, against closed forms and plain MuJoCo, and the software that sends it twists."""

import pickle
import shlex

import mujoco
import numpy as np
import pytest

import mjnav
from benchmarks.manoeuvres import beside_a_wall
from mjnav.envs import gymnasium_env
from mjnav.scenario.bundled import scene_path
from tests.bodies.test_wheeled import CARS, SERVOS, car, driving, twisted
from tests.helpers import ROOT, sample_at

DRIVE = {"drive": "wheel_speeds"}
SMOOTHING = 0.02
STIFF_SERVOS = '<option integrator="implicitfast"/>' + SERVOS.replace("0.05", "0.5")
TWO_WHEELERS = {"motors": {}, "tendons": CARS["tendons"], "mirrored servos": {"drive": STIFF_SERVOS, "sign": -1}}


def forward_speed(rollout):
    heading = rollout.heading[:, 0]
    return np.sum(rollout.velocity[:, 0] * np.column_stack([np.cos(heading), np.sin(heading)]), axis=1)


def turn_rate(rollout, start, end):
    heading = np.unwrap(rollout.heading[:, 0])
    return (heading[sample_at(rollout, end)] - heading[sample_at(rollout, start)]) / (end - start)


def advised(scenario, advice):
    words = shlex.split(advice.partition(" Try ")[2])
    return scenario.updated({key: float(value) for key, value in (word.split("=") for word in words[1::2])})


@pytest.mark.parametrize("model", ["diffdrive", *TWO_WHEELERS])
def test_a_two_wheelers_circle_is_the_closed_form(model, tmp_path):
    speed, rate = 0.15, 0.5
    file = car(tmp_path, **TWO_WHEELERS[model]) if model in TWO_WHEELERS else model
    rollout = twisted(lambda _: (speed, rate), 8, file, **DRIVE)
    radius = speed / rate
    center = np.array([-3.5, radius])
    np.testing.assert_allclose(np.linalg.norm(rollout.position[:, 0] - center, axis=1), radius, atol=0.01)
    angle = rate * rollout.time
    circle = center + radius * np.column_stack([np.sin(angle), -np.cos(angle)])
    np.testing.assert_allclose(rollout.position[:, 0], circle, atol=0.025)  # The wheels lag by under 0.1 s.
    assert turn_rate(rollout, 2, 8) == pytest.approx(rate, rel=0.02)


def test_the_acceleration_limits_shape_a_step_and_the_speed_limits_end_it():
    limits = {"max_acceleration": 0.2, "max_turn_acceleration": 0.5, "max_speed": 0.3, "max_turn_rate": 0.6}
    rollout = twisted(lambda time: (5, -5) if time < 2.4 else (0, 0), 4.4, "diffdrive", **DRIVE, **limits)
    speed = forward_speed(rollout)
    at = {time: speed[sample_at(rollout, time)] for time in (0.4, 1.2, 2.0, 2.8, 3.6, 4.4)}
    assert [at[1.2] - at[0.4], at[2.0], at[2.8] - at[3.6], at[4.4]] == pytest.approx([0.16, 0.3, 0.16, 0], abs=0.004)
    assert turn_rate(rollout, 0.8, 0.96) - turn_rate(rollout, 0.16, 0.32) == pytest.approx(-0.5 * 0.64, rel=0.03)
    assert turn_rate(rollout, 1.6, 2.4) == pytest.approx(-0.6, rel=0.02)
    np.testing.assert_array_equal(rollout.channels["commanded_twist"][[0, -1], 0], [[5, -5], [0, 0]])
    assert rollout.channels["saturated"][sample_at(rollout, 2.0)] and not rollout.channels["saturated"][-1]


def test_the_gains_scale_the_twist_after_its_limits():
    keys = {"speed_gain": 0.5, "turn_gain": 1.5, "max_speed": 0.4}
    rollout = twisted(lambda _: (1.0, 0.4), 2, "diffdrive", **DRIVE, **keys)
    rims = np.array([0.2 - 0.6 * 0.0815, 0.2 + 0.6 * 0.0815])
    np.testing.assert_allclose(rollout.channels["wheel_speed"][-1, 0], rims / 0.035, rtol=0.005)
    assert (forward_speed(rollout)[-1], turn_rate(rollout, 1.2, 2)) == pytest.approx((0.2, 0.6), rel=0.02)


def test_a_twist_passes_through_the_delay_the_lag_and_the_force_limit():
    def distance(hardware):
        changes = {f"hardware.{key}": value for key, value in hardware.items()}
        return twisted(lambda _: (0.04, 0), 2, "diffdrive", changes, **DRIVE).position[-1, 0, 0]

    ideal = distance({})
    assert ideal - distance({"delay": 0.2, "lag": 0.1}) == pytest.approx(0.04 * 0.3, rel=0.02)
    ramp = 0.04**2 / (2 * 0.05) - 0.04 * SMOOTHING
    assert ideal - distance({"force_limit": 1.2 * 0.05}) == pytest.approx(ramp, rel=0.03)


def test_motors_hold_their_wheels_speed_on_a_slope_until_their_torque_runs_out(tmp_path):
    def speed_up_a_slope(gravity, **keys):
        rollout = twisted(lambda _: (0.3, 0), 2, car(tmp_path), {"gravity": (-gravity, 0)}, **DRIVE, **keys)
        return 0.05 * rollout.channels["wheel_speed"][-1, 0].mean()

    assert speed_up_a_slope(1.0) == pytest.approx(0.3, rel=0.002)
    # The motors' 0.07 N m must carry 2.21 kg up the slope, and what is left goes into a damping of 0.01 N m s.
    assert speed_up_a_slope(1.0, max_wheel_torque=0.07) == pytest.approx(0.05 * (0.07 - 2.21 * 0.025) / 0.01, rel=0.05)


def test_a_skid_steer_turns_as_its_own_file_does_at_those_wheel_speeds_and_check_says_so():
    spec = mujoco.MjSpec.from_file(str(scene_path("vehicles/rover")))
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(9, 9, 1))
    model = spec.compile()
    data = mujoco.MjData(model)
    data.ctrl = np.array([-1, 1, -1, 1]) * 0.188 / 0.098
    mujoco.mj_step(model, data, 500)
    expected = data.qvel[5]
    assert 0.3 < expected < 0.45

    assert turn_rate(twisted(lambda _: (0, 1), 2, **DRIVE), 1.2, 2) == pytest.approx(expected, rel=0.01)
    assert turn_rate(twisted(lambda _: (0, 1), 2), 1.2, 2) == pytest.approx(1, rel=0.03)
    (finding,) = [each for each in mjnav.check(driving(**DRIVE)).findings if "turns" in each.name]
    assert finding.holds and f"turns at {expected:.0%} of the commanded rate" in finding.evidence
    gain = float(finding.remedy.partition("turn_gain=")[2].rstrip(")"))
    assert turn_rate(twisted(lambda _: (0, 1), 2, **DRIVE, turn_gain=gain), 1.2, 2) == pytest.approx(1, rel=0.05)


@pytest.mark.slow
def test_a_skid_steer_that_under_turns_arrives_and_its_folder_repeats(tmp_path):
    rollout = mjnav.run(driving(None, {"robots.heading_deg": 100}, **DRIVE))
    assert rollout.verdict == "reached" and rollout.min_clearance > 0.05 and rollout.scenario.hardware.rate == 50
    commanded = np.abs(rollout.channels["commanded_twist"][:-1, 0, 1]).sum() * 0.01
    assert np.abs(np.diff(np.unwrap(rollout.heading[:, 0]))).sum() < 0.6 * commanded
    mjnav.save(rollout, tmp_path / "run", csv=True)
    assert "Commanded twist" in (tmp_path / "run" / "report.html").read_text()
    for name in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(tmp_path / "run" / name, {"duration": 2}))
        np.testing.assert_allclose(again.position[:200], rollout.position[:200], atol=1e-6)


def test_a_robot_that_turns_very_slowly_gets_a_lower_k1_a_warning_and_advice():
    scenario = driving(None, {"robots.heading_deg": 170, "robots.route": "auto"}, **DRIVE, max_turn_rate=0.8)
    check = mjnav.check(scenario)
    k1, reason = check.derived["controller.k1"]
    assert k1 == 0.3 and "turns at only 0.31 rad/s" in reason
    assert any("turn_gain=" in str(finding) for finding in check.findings if not finding.holds)
    hurried = scenario.updated({"duration": 15})
    rollout = mjnav.run(hurried)
    assert rollout.verdict == "timeout" and "vehicle.turn_gain=" in rollout.advice
    assert mjnav.run(advised(hurried, rollout.advice)).verdict == "reached"


def test_advice_names_turn_gain_for_a_users_twist_that_runs_wide():
    def half_circle(_):
        return mjnav.Twist(0.5, 0.7)

    changes = {"obstacles": [{"center": (-2.1, 0.5), "radius": 0.2}], "duration": 5, "robots.heading_deg": 0}
    scenario = driving(None, changes, **DRIVE)
    rollout = mjnav.run(scenario, controller=half_circle)
    assert rollout.verdict == "collided" and "turns at 38% of the commanded rate" in rollout.advice
    assert mjnav.run(advised(scenario, rollout.advice), controller=half_circle).min_clearance > 0.1


@pytest.mark.parametrize(("key", "other"), [("max_acceleration", "max_turn"), ("max_turn_acceleration", "max_acc")])
def test_advice_names_the_acceleration_limit_that_is_to_blame(key, other):
    def evade(measurement):
        if measurement.position[0] < -2.9:
            return mjnav.Twist(0.6, 0)
        return mjnav.Twist(0, 0) if key == "max_acceleration" else mjnav.Twist(0.6, 3)

    changes = {"obstacles": [{"center": (-2.1, 0), "radius": 0.3}], "duration": 5, "robots.heading_deg": 0}
    scenario = driving("diffdrive", changes, **DRIVE)
    assert mjnav.run(scenario, controller=evade).min_clearance > 0.1
    rollout = mjnav.run(scenario.updated({f"robots.vehicle.{key}": 0.3}), controller=evade)
    assert rollout.verdict == "collided" and f"{key} = 0.3" in rollout.advice and other not in rollout.advice


@pytest.mark.parametrize("key", ["max_acceleration", "max_turn_acceleration"])
@pytest.mark.parametrize("limit", [1e-9, 0.05])
def test_advice_names_a_limit_that_keeps_the_robot_from_arriving(key, limit):
    rollout = mjnav.run(driving("diffdrive", {"duration": 3, "robots.heading_deg": 90}, **DRIVE, **{key: limit}))
    assert rollout.verdict in ("stalled", "timeout") and f"With {key} = {limit:g} the robot needs" in rollout.advice


def test_a_users_force_gives_the_acceleration_of_newtons_law():
    scenario = driving("diffdrive", {"obstacles": [], "dwell": None, "duration": 2}, **DRIVE, speed_gain=0.8)
    rollout = mjnav.run(scenario, controller=lambda _: (0.3, 0))
    assert np.diff(forward_speed(rollout)[[100, 200]]) == pytest.approx(0.3 / 1.2, rel=0.01)
    np.testing.assert_array_equal(rollout.commanded_force[:-1, 0], [(0.3, 0)] * 200)


def test_the_software_steers_by_the_heading_that_it_measures():
    def headings(true, bias):
        changes = {"obstacles": [], "duration": 2, "robots.heading_deg": true, "hardware.heading_bias_deg": bias}
        return np.degrees(mjnav.run(driving("diffdrive", changes, **DRIVE), controller=lambda _: (0.2, 0)).heading)

    biased = headings(true=0, bias=20)
    np.testing.assert_allclose(biased + 20, headings(true=20, bias=0), atol=0.05)
    assert biased[-1, 0] < -10


def test_the_footprint_monitor_gets_a_rover_away_from_a_wall():
    for seed in (1, 2, 3):
        rollout = mjnav.run(beside_a_wall(seed).updated({"robots.vehicle.drive": "wheel_speeds"}))
        assert rollout.verdict == "reached"
        assert any("footprint monitor" in warning for warning in rollout.warnings)


@pytest.mark.slow
def test_a_fleet_may_mix_the_drives():
    def robot(y, **keys):
        return {"start": (0, y), "goal": (2, y), "vehicle": {"kind": "wheeled", "model": "diffdrive"} | keys}

    rollout = mjnav.run(mjnav.Scenario(robots=[robot(0), robot(2, **DRIVE)], controller={"cruise_speed": 0.6}, dwell=0))
    fastest = np.abs(rollout.channels["commanded_twist"][..., 0]).max(axis=0)
    assert rollout.verdict == "reached" and fastest[0] == 0 and fastest[1] > 0.3


@pytest.mark.parametrize(("action", "value"), [("twist", (0.3, 1.0)), ("force", (1.0, 0.5))])
def test_an_environment_moves_as_a_run_does_and_copies_exactly(action, value):
    scenario = driving("diffdrive", {"duration": 1, "dwell": None, "hardware.delay": 0.03}, **DRIVE)
    rollout = mjnav.run(scenario, controller=lambda _: mjnav.Twist(*value) if action == "twist" else value)
    env = gymnasium_env(scenario, action=action, scaled_actions=False).unwrapped
    env.reset(seed=0)
    for _ in range(25):
        env.step(np.array(value))
    for each in (pickle.loads(pickle.dumps(env)), env):
        for _ in range(25):
            observation = each.step(np.array(value))[0]
        np.testing.assert_allclose(observation["position"], rollout.position[-1, 0], atol=1e-6)


def test_keys_of_the_other_drive_get_a_warning_and_change_nothing():
    keys = {"max_acceleration": 0.1, "max_turn_acceleration": 0.2, "speed_gain": 0.5, "turn_gain": 3}
    plain, rollout = (mjnav.run(driving("diffdrive", {"duration": 1}, **each)) for each in ({}, keys))
    np.testing.assert_array_equal(plain.position, rollout.position)
    for key, value in keys.items():
        assert f'vehicle.{key} = {value} is not used: it needs vehicle.drive = "wheel_speeds".' in rollout.warnings
    assert not any("not used" in each for each in mjnav.check(driving("diffdrive", **DRIVE, **keys)).warnings)
    with pytest.raises(mjnav.InputError, match=r"vehicle\.drive: must be 'tracking' or 'wheel_speeds'"):
        driving(drive="wheels")


def test_it_is_the_default_for_urdf_alone():
    cart = ROOT / "examples" / "cart.urdf.xacro"
    scenarios = driving(cart), driving(cart).updated({"duration": 3}), driving(cart, drive="tracking"), driving()
    assert [each.body.drive for each in scenarios] == ["wheel_speeds", "wheel_speeds", "tracking", "tracking"]


@pytest.mark.parametrize("drive", ["tracking", "wheel_speeds"])
def test_a_lag_too_short_for_the_fixed_step_is_refused_and_each_remedy_works(drive):
    robot = {"start": (0, 0), "goal": (2, 0), "vehicle": {"kind": "wheeled", "model": "diffdrive", "drive": drive}}
    ideal = mjnav.Scenario(robots=[robot], duration=0.5, controller={"cruise_speed": 0.2})
    lagging = ideal.updated({"hardware.lag": 0.0005})
    with pytest.raises(mjnav.InputError, match=r"^hardware\.lag: .* at least 0\.004, .* at most 0\.0005"):
        mjnav.run(lagging)
    end = mjnav.run(ideal).position[-1]
    assert end[0, 0] > 0.02
    for remedy in ({"hardware.lag": 0.004}, {"simulation.timestep": 0.0005}):
        np.testing.assert_allclose(mjnav.run(lagging.updated(remedy)).position[-1], end, rtol=0, atol=0.005)
