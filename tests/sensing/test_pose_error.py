"""Bias, drift and heading error mislead the robot, while the verdict is judged on the truth."""

import copy
import math

import numpy as np
import pytest

import mjnav
from mjnav.envs.gym import NavigateEnv
from tests.helpers import PLANTS, trip

DIFFDRIVE = {"vehicle": {"kind": "wheeled", "model": "diffdrive"}}


def cruise(robot=None, start=(-1, 0), goal=(1, 0), speed=1, **keys):
    keys["hardware"] = {"rate": 50} | keys.get("hardware", {})
    robots = [{"start": start, "goal": goal} | (robot or {})]
    return mjnav.Scenario(**{"robots": robots, "controller": {"cruise_speed": speed}, "duration": 25} | keys)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_bias_moves_the_end_point_by_just_that_much(plant):
    rollout = mjnav.run(cruise(hardware={"position_bias": (0.2, -0.15)}), plant)
    assert rollout.position[-1, 0] == pytest.approx([0.8, 0.15], abs=1e-5)
    np.testing.assert_allclose(
        rollout.channels["measured_position"] - rollout.position, [[[0.2, -0.15]]] * len(rollout.time)
    )
    assert rollout.verdict == "stalled" and rollout.arrival_times == (None,)
    assert "believes that it has arrived" in rollout.reason and "goal_tolerance=0.35" in rollout.advice


@pytest.mark.parametrize(
    ("robot", "bias", "speed"),
    [(DIFFDRIVE, (0.0, 0.3), 0.3), ({"vehicle": {"kind": "multirotor"}}, (0.0, 0.2, -0.25), 1)],
    ids=["wheeled", "multirotor"],
)
def test_a_bias_misleads_every_body(robot, bias, speed):
    height = (2,) * (len(bias) - 2)
    ideal = cruise(robot, (-0.5, 0, *height), (0.5, 0, *height), speed, duration=12, hardware={"rate": 100})
    rollout = mjnav.run(ideal.updated({"hardware.position_bias": bias}))
    assert math.dist(rollout.position[-1, 0] + bias, ideal.robots[0].goal) < ideal.goal_tolerance
    assert rollout.verdict != "reached"


def test_pose_error_needs_no_rate_and_voids_the_guarantee():
    rollout = mjnav.run(trip(hardware={"position_bias": (0.01, 0)}, duration=1))
    assert rollout.scenario.hardware.rate == 500 and rollout.certificate.margins is None
    assert any("position_bias" in reason for reason in rollout.certificate.void_because)
    assert mjnav.run(trip(hardware={"position_bias": (0, 0)}, duration=1)).certificate.margins


@pytest.mark.parametrize("bias", [-0.06, 0.06])
def test_the_time_of_arrival_is_the_true_one(bias):
    rollout = mjnav.run(cruise(hardware={"position_bias": (bias, 0)}))
    assert rollout.verdict == "reached"
    assert np.interp(rollout.arrival_times[0], rollout.time, rollout.position[:, 0, 0]) == pytest.approx(0.9, abs=1e-4)


def test_a_bias_makes_a_collision_that_the_robot_does_not_see():
    scenario = cruise(obstacles=[{"center": (0, 0.5), "radius": 0.3}], workspace_radius=5)
    assert mjnav.run(scenario).verdict == "reached"
    rollout = mjnav.run(scenario.updated({"hardware.position_bias": (0, -0.3)}))
    believed = rollout.channels["measured_position"][:, 0]
    assert rollout.verdict == "collided" and np.linalg.norm(believed - [0, 0.5], axis=1).min() > 0.4
    assert "off by 0.3 m" in rollout.reason and "hardware.position_bias=" in rollout.advice


def test_a_robot_that_believes_it_starts_inside_an_obstacle_is_told():
    scenario = cruise(obstacles=[{"center": (-1, 0.5), "radius": 0.3}])
    for bias, is_inside in [(0.09, False), (0.11, True)]:
        warnings = mjnav.run(scenario.updated({"hardware.position_bias": (0, bias), "duration": 0.1})).warnings
        assert any("believes that it starts inside obstacle 0" in warning for warning in warnings) == is_inside


@pytest.mark.parametrize("rate", [20, 200])
@pytest.mark.slow
def test_the_variance_of_drift_grows_with_distance_and_not_with_time(rate):
    """Each of 150 robots coasts 4 m, and 50 more stand still. Each axis of each is one sample."""
    speeds = [2.0] * 150 + [0.0] * 50
    robots = [{"start": (0, row), "goal": (9, row), "velocity": (speed, 0)} for row, speed in enumerate(speeds)]
    hardware = {"rate": rate, "position_drift": 0.05, "seed": 3}
    scenario = mjnav.Scenario(robots=robots, hardware=hardware, duration=2.001, simulation={"log_interval": 0.5})
    rollout = mjnav.run(scenario, "analytic", controller=lambda measurement: np.zeros(2))
    drift = rollout.channels["measured_position"] - rollout.position
    assert not drift[0].any() and not drift[:, 150:].any()
    for sample, metres in [(1, 1), (4, 4)]:
        assert np.mean(drift[sample, :150] ** 2) == pytest.approx(0.05**2 * metres, rel=3 * math.sqrt(2 / 300))


@pytest.mark.parametrize("plant", PLANTS)
def test_a_heading_bias_turns_the_force_the_other_way(plant):
    headings = []

    def push(measurement):
        headings.append(measurement.heading)
        return np.array([1.0, 0.0])

    rollout = mjnav.run(cruise(hardware={"heading_bias_deg": 30}, duration=1), plant, push)
    np.testing.assert_allclose(headings, math.radians(30))
    np.testing.assert_allclose(rollout.channels["measured_heading"], math.radians(30))
    assert rollout.velocity[-1, 0] == pytest.approx([math.sqrt(3) / 2, -0.5])


def test_the_log_holds_what_the_controller_was_told():
    seen = []

    def circle(measurement):
        seen.append([*measurement.position, measurement.heading])
        return mjnav.Twist(0.2, 2.0)

    hardware = {"position_noise": 0.01, "position_drift": 0.1, "heading_bias_deg": 5, "heading_noise_deg": 2}
    scenario = cruise(DIFFDRIVE, hardware=hardware, duration=4, simulation={"log_interval": 0.02})
    rollout = mjnav.run(scenario, controller=circle)
    seen = np.array(seen[:200])
    np.testing.assert_allclose(rollout.channels["measured_position"][:200, 0], seen[:, :2], atol=1e-9)
    np.testing.assert_allclose(rollout.channels["measured_heading"][:200, 0], seen[:, 2], atol=1e-9)
    w, _, _, z = rollout.attitude[:200, 0].T
    errors = np.degrees(np.angle(np.exp(1j * (seen[:, 2] - 2 * np.arctan2(z, w)))))
    assert errors.mean() == pytest.approx(5, abs=0.5) and errors.std() == pytest.approx(2, rel=0.15)


def test_pose_error_misplaces_the_lidars_map():
    keys = {"lidar": {"fov_deg": 360, "range": 3}, "obstacles": [{"center": (2, 0), "radius": 0.5}], "duration": 0.01}
    hardware = {"position_bias": (0.3, -0.2), "heading_bias_deg": 90}
    points = mjnav.run(cruise(start=(0, 0), goal=(-1, 0), hardware=hardware, **keys)).exploration.points
    assert len(points) > 20
    np.testing.assert_allclose(np.linalg.norm(points - [0.3, 1.8], axis=1), 0.5, atol=1e-9)


def test_drift_follows_the_seed_and_leaves_the_white_noise_as_it_was():
    noisy = cruise(hardware={"position_noise": 0.01}, duration=1)
    slightly_drifting = noisy.updated({"hardware.position_drift": 1e-12})
    np.testing.assert_allclose(mjnav.run(slightly_drifting).position, mjnav.run(noisy).position, atol=1e-9)
    drifting = cruise(hardware={"position_drift": 0.05}, duration=1)
    first, again, other = (mjnav.run(drifting.updated({"hardware.seed": seed})).position for seed in (1, 1, 2))
    assert drifting.is_random and np.array_equal(first, again) and not np.array_equal(first, other)


def test_an_environment_drifts_as_a_run_does_and_so_does_its_copy():
    scenario = cruise(hardware={"position_drift": 0.1, "heading_noise_deg": 3, "seed": 4}, duration=1)
    force = np.array([1.0, 0.5])
    expected = mjnav.run(scenario, controller=lambda measurement: force).channels["measured_position"]
    env = NavigateEnv(scenario)
    env.reset(seed=4)
    for _ in range(10):
        env.step(force)
    for each in (copy.deepcopy(env), env):
        positions = [each.step(force)[0]["position"] for _ in range(10)]
        np.testing.assert_allclose(positions, expected[22:42:2, 0], atol=1e-9)


def test_a_saved_run_keeps_its_pose_error(tmp_path):
    rollout = mjnav.run(cruise(hardware={"position_bias": (0.05, 0), "heading_noise_deg": 1}, duration=1))
    mjnav.save(rollout, tmp_path, csv=True)
    np.testing.assert_array_equal(
        mjnav.read(tmp_path).channels["measured_position"], rollout.channels["measured_position"]
    )
    for name in ("scenario.toml", "scene.xml"):
        np.testing.assert_allclose(mjnav.run(mjnav.load(tmp_path / name)).position, rollout.position, atol=1e-9)
    assert "drops hardware's rate, position_bias, heading_noise_deg" in (tmp_path / "scene.xml").read_text()


@pytest.mark.parametrize(
    ("hardware", "message"),
    [
        ({"position_bias": (0.1, 0, 0)}, "hardware.position_bias: is 3D"),
        ({"position_bias": 0.1}, "hardware.position_bias"),
        ({"position_drift": -1}, "hardware.position_drift"),
        ({"heading_bias_deg": 400}, "hardware.heading_bias_deg"),
    ],
)
def test_bad_keys_are_refused(hardware, message):
    with pytest.raises(mjnav.InputError, match=message):
        cruise(hardware=hardware)
