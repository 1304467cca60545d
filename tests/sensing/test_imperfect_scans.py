"""Scans with noise, and with the invalid beams that real drivers report."""

import numpy as np
import pytest

import mjnav
from tests.helpers import ROOT, trip

BEAMS = 36
AHEAD = BEAMS // 2
INVALID = [0.0, np.nan, -np.inf, -1.0, 4.01]


def law():
    keys = {"lidar": {"beams": BEAMS, "fov_deg": 360, "range": 4}, "controller": {"cruise_speed": 1}}
    return mjnav.AdaptiveLaw(trip((0, 0), (6, 0), {"radius": 0.2}, hardware={"rate": 50}, **keys))


def forces(*readings_ahead, position=(0, 0)):
    """The force on a robot at rest at `position`, after scans from the origin that are empty except straight ahead."""
    onboard = law()
    for reading in readings_ahead:
        scan = np.full(BEAMS, np.inf)
        scan[AHEAD] = reading
        onboard.step((0, 0), (0, 0), 0.0, scan=scan)
    return onboard.step(position, (0, 0), 0.0)


@pytest.mark.parametrize("reading", INVALID)
def test_an_invalid_beam_adds_no_point(reading):
    for position in [(0.25, 0), (3.6, 0)]:
        np.testing.assert_array_equal(forces(reading, position=position), forces(np.inf, position=position))


@pytest.mark.parametrize("reading", INVALID)
def test_an_invalid_beam_erases_no_point(reading):
    assert forces(0.38)[0] < 0 < forces(np.inf)[0]
    np.testing.assert_array_equal(forces(0.38, np.inf), forces(np.inf))
    np.testing.assert_array_equal(forces(0.38, reading), forces(0.38))


def test_a_masked_beam_is_invalid():
    onboard = law()
    onboard.step((0, 0), (0, 0), 0.0, scan=np.where(np.arange(BEAMS) == AHEAD, 0.38, np.inf))
    force = onboard.step((0, 0), (0, 0), 0.0, scan=np.ma.array(np.full(BEAMS, np.inf), mask=True))
    np.testing.assert_array_equal(force, forces(0.38))


@pytest.mark.parametrize(("noise", "seed"), [(0.03, 0), (0.03, 2), (0.03, 5), (0.05, 0), (0.05, 1)])
def test_range_noise_does_not_throw_the_robot(noise, seed):
    scenario = mjnav.load(ROOT / "tests" / "faults" / "noisy.toml")
    rollout = mjnav.run(scenario.updated({"lidar.noise": noise, "hardware.seed": seed}))
    assert rollout.verdict == "reached" and rollout.min_clearance > 0.15
    assert rollout.peak_force < 100


@pytest.mark.parametrize(("key", "value", "advised"), [("min_range", 1.5, 0.1), ("dropout", 1, 0.1)])
def test_advice_names_the_key_that_hid_an_obstacle(key, value, advised):
    keys = {"controller": {"cruise_speed": 0.5}, "hardware": {"rate": 50}, "dwell": 0}
    obstacles = [{"center": (1, 0.2), "radius": 0.25}]
    scenario = trip((0, 0), (2, 0), lidar={"beams": 90, key: value}, obstacles=obstacles, **keys)
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "collided" and rollout.advice.endswith(f"Try --set lidar.{key}={advised}")
    assert mjnav.run(scenario.updated({f"lidar.{key}": advised})).verdict == "reached"
