"""A lidar's mount, minimum range, first angle and dropouts, and scans whose beams change."""

import math

import numpy as np
import pytest

import mjnav
from mjnav.envs.gym import NavigateEnv

POST = {"center": (0, 2), "radius": 0.5}
FACING_THE_POST = {"vehicle": {"kind": "wheeled", "model": "diffdrive"}, "heading_deg": 90}


def scene(lidar, robot=None, **keys):
    robots = [{"start": (0, 0), "goal": (0, 4)} | (robot or {})]
    defaults = {"obstacles": [POST], "controller": {"cruise_speed": 1}, "hardware": {"rate": 50}, "duration": 0.01}
    return mjnav.Scenario(robots=robots, lidar={"range": 5} | lidar, **defaults | keys)


def scans(scenario):
    seen = []

    def watch(measurement):
        seen.append(measurement.scan)
        return np.zeros(2)

    return seen, mjnav.run(scenario, controller=watch)


def test_the_mount_turns_with_the_robot_and_the_map_allows_for_it():
    seen, rollout = scans(scene({"beams": 31, "fov_deg": 30, "offset": (0.2, 0.3)}, FACING_THE_POST))
    assert seen[0][15] == pytest.approx(2 - 0.2 - math.sqrt(0.5**2 - 0.3**2), abs=1e-6)
    assert np.isinf(seen[0][-1]) and np.isfinite(seen[0][0])  # The lidar is on the left, so the post is to its right.
    np.testing.assert_allclose(np.linalg.norm(rollout.exploration.points - POST["center"], axis=1), 0.5, atol=1e-6)


def test_the_first_beam_is_at_angle_min():
    seen, rollout = scans(scene({"beams": 4, "fov_deg": 360, "angle_min_deg": 0}))
    np.testing.assert_allclose(seen[0], [np.inf, 1.5, np.inf, np.inf])
    np.testing.assert_allclose(rollout.exploration.points, [[0, 1.5]], atol=1e-9)


def test_a_return_within_the_minimum_range_is_minus_infinity_and_is_not_mapped():
    lidar = {"beams": 360, "fov_deg": 360}
    (ideal, *_), _ = scans(scene(lidar))
    (scan, *_), rollout = scans(scene(lidar | {"min_range": 1.6}))
    np.testing.assert_array_equal(scan, np.where(ideal < 1.6, -np.inf, ideal))
    assert np.linalg.norm(rollout.exploration.points, axis=1).min() >= 1.6
    assert any("blind up to 1.5 m" in warning for warning in rollout.warnings)


def test_dropouts_come_at_their_rate_and_follow_the_seed():
    scenario = scene({"beams": 1000, "fov_deg": 360, "dropout": 0.2, "rate": 50}, duration=0.2)
    dropped = np.isnan(scans(scenario)[0])
    assert dropped.mean() == pytest.approx(0.2, abs=0.015) and (dropped[0] & dropped[1]).mean() < 0.07
    assert scenario.random_keys()["lidar.dropout"] == 0.2
    assert not np.array_equal(dropped, np.isnan(scans(scenario.updated({"hardware.seed": 1}))[0]))
    observation, _ = NavigateEnv(scenario).reset(seed=0)
    np.testing.assert_array_equal(observation["scan"] == 0, dropped[0])


def test_a_robot_arrives_with_all_of_these():
    lidar = {"beams": 360, "fov_deg": 360, "offset": (0.05, 0), "min_range": 0.12, "angle_min_deg": 0, "dropout": 0.2}
    rollout = mjnav.run(scene(lidar, {"route": "auto", "radius": 0.2}, duration=30, dwell=0))
    assert rollout.verdict == "reached" and rollout.min_clearance > 0.1


def test_backing_out_of_dead_ends_is_not_called_an_oscillation():
    rollout = mjnav.run(mjnav.load("explore", {"duration": 25, "hardware.heading_bias_deg": 3}))
    assert rollout.verdict == "timeout" and np.diff(rollout.goal_distance[:, 0]).clip(0).sum() > 5
    assert "oscillat" not in rollout.reason + rollout.advice and "needs more time" in rollout.advice


def force_after(*given):
    """The force on a robot at the origin, after scans that are given as pairs of angles and ranges."""
    law = mjnav.AdaptiveLaw(scene({"beams": 36, "fov_deg": 360}, {"radius": 0.2}))
    for angles, ranges in given:
        law.step((0, 0), (0, 0), 0.0, scan=ranges, scan_angles=angles, heading=0.5)
    return law.step((0, 0), (0, 0), 0.0)


def one_return(angles, distance=0.3):
    return angles, np.where(np.isclose(np.cos(angles - 1), 1), distance, np.inf)


def test_a_drivers_beams_may_change_in_number_order_and_first_angle():
    nothing = (np.linspace(0, math.tau, 229, endpoint=False), np.full(229, np.inf))
    expected = force_after(one_return(np.array([1.0])))
    assert (expected - force_after(nothing)) @ [math.cos(1.5), math.sin(1.5)] < -1
    for angles in (1 + np.arange(-50, 174) * math.tau / 224, 1 - np.arange(-3, 90) * 0.01, np.array([1, 3, 0.2])):
        np.testing.assert_allclose(force_after(one_return(angles)), expected)
        np.testing.assert_allclose(force_after(one_return(angles), nothing), force_after(nothing))


def test_unevenly_spaced_beams_erase_nothing():
    seen = one_return(np.array([1.0]))
    np.testing.assert_array_equal(force_after(seen, ([0.99, 1.01, 2.0], [np.inf] * 3)), force_after(seen))


@pytest.mark.parametrize(
    ("angles", "ranges", "message"),
    [
        (None, [1.0] * 35, "give 36 ranges for each robot, or their scan_angles"),
        ([0, 1], [1.0] * 3, "give 2 ranges"),
        ([0, np.nan], [1.0] * 2, "scan_angles: give a list"),
        ([0, 90, 180], [1.0] * 3, "in radians"),
    ],
)
def test_a_scan_that_does_not_fit_its_angles_is_refused(angles, ranges, message):
    with pytest.raises(mjnav.InputError, match=message):
        force_after((angles, ranges))


@pytest.mark.parametrize("lidar", [{"min_range": 120}, {"dropout": 15}, {"offset": (1, 2, 3)}, {"angle_min_deg": 500}])
def test_bad_keys_are_refused(lidar):
    with pytest.raises(mjnav.InputError, match=next(iter(lidar))):
        scene(lidar)
