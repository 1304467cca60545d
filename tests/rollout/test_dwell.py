"""Ending a run once the robots have stayed at their goals."""

import time

import numpy as np
import pytest
from scipy.optimize import brentq

import mjnav
from benchmarks.advice import flags_in
from mjnav.rollout.dwell import Dwell
from mjnav.rollout.recording import record
from mjnav.rollout.verdict import judge
from mjnav.setup.prepare import prepare
from tests.helpers import PLANTS, ROOT, trip
from tests.rollout.paths import one_step

UNPROVEN = {"controller": {"sigma_m": 0.1}}


@pytest.mark.parametrize("dwell", [0, 1.5])
@pytest.mark.parametrize(
    ("plant", "keys"),
    [(plant, keys) for plant in PLANTS for keys in ({}, {"hardware": {"rate": 50}})]
    + [("mujoco", {"simulation": {"timestep": 0.01}})],
)
@pytest.mark.slow
def test_the_run_ends_a_dwell_after_the_robot_enters(plant, keys, dwell):
    whole = mjnav.run(trip(**keys), plant)
    entered = np.interp(-0.1, -whole.goal_distance[:, 0], whole.time)
    rollout = mjnav.run(trip(dwell=dwell, **keys), plant)
    assert rollout.verdict == "reached" and rollout.goal_error <= 0.1 and rollout.leader[-1] == 1
    assert rollout.time[-1] == pytest.approx(entered + dwell, abs=2e-5)
    assert rollout.arrival_times[0] == pytest.approx(entered, abs=1e-4)
    np.testing.assert_allclose(rollout.position[:-1], whole.position[: len(rollout.time) - 1], atol=1e-9)
    assert not any("fixed step" in warning for warning in rollout.warnings)


def test_leaving_for_a_moment_within_one_step_restarts_the_wait():
    x = np.polynomial.Polynomial([0, 0.100001 * 6.75 / 3, -0.100001 * 13.5 / 9, 0.100001 * 6.75 / 27])  # peaks at 1 s
    setup = prepare(trip((0, 0), (0, 0), duration=3, dwell=1.5, **UNPROVEN))
    rollout = judge(record(setup, "test", [one_step(setup, (x.coef, [0]), leg=1)]))
    assert rollout.time[-1] == pytest.approx(brentq(x - 0.1, 1, 2) + 1.5, abs=1e-6)


@pytest.mark.parametrize(("dwell", "verdict", "end"), [(0.1, "reached", 1.0), (0.3, "collided", 1.4)])
def test_only_a_collision_before_the_end_counts(dwell, verdict, end):
    obstacles = [{"center": [2, 0], "radius": 0.5}]
    setup = prepare(trip((0, 0), (1, 0), duration=3, dwell=dwell, obstacles=obstacles, **UNPROVEN))
    rollout = judge(record(setup, "test", [one_step(setup, ([0, 1], [0]))]))
    assert rollout.verdict == verdict and rollout.time[-1] == pytest.approx(end)
    assert rollout.min_clearance == pytest.approx(1.4 - end, abs=1e-6)


def test_a_duration_that_cuts_the_dwell_short_is_a_timeout_with_advice_that_works():
    rollout = mjnav.run(trip(dwell=15))
    assert rollout.verdict == "timeout" and "before the dwell was over" in rollout.reason
    assert mjnav.run(trip(dwell=15, **flags_in(rollout.advice))).verdict == "reached"


def test_a_swinging_robot_never_dwells():
    rollout = mjnav.run(mjnav.load(ROOT / "tests" / "faults" / "ringing.toml", {"dwell": 1}))
    assert (rollout.verdict, rollout.time[-1]) == ("timeout", 100)


def test_the_wait_begins_after_the_route():
    rollout = mjnav.run(trip((0, 0), (0, 0), {"route": [[2, 0]]}, dwell=0, duration=60, workspace_radius=5))
    assert rollout.verdict == "reached" and rollout.position[:, 0, 0].max() > 1


@pytest.mark.parametrize("plant", PLANTS)
def test_a_fleet_waits_for_its_last_robot(plant):
    robots = [{"start": (-2, y), "goal": (2, y)} for y in (-2, 2)]
    whole = mjnav.run(trip(robots=robots, duration=60), plant)
    rollout = mjnav.run(trip(robots=robots, duration=60, dwell=1), plant)
    assert rollout.verdict == "reached" and rollout.time[-1] == pytest.approx(whole.arrival_times[1] + 1, abs=1e-3)


@pytest.mark.parametrize("plant", PLANTS)
def test_little_is_simulated_beyond_the_end(plant):
    simulated = []
    scenario = trip(dwell=1, duration=10_000, hardware={"rate": 50})
    rollout = mjnav.run(scenario, plant, progress=lambda done, total: simulated.append(done))
    assert rollout.time[-1] <= max(simulated) < 1.2 * rollout.time[-1]
    assert len(rollout.time.base) <= 2 * len(rollout.time) + 2


@pytest.mark.parametrize("start", [(-4, 0.2), (4, 0)])
@pytest.mark.slow
def test_a_comparison_that_ends_early_or_at_once_is_saved_and_read(start, tmp_path):
    comparison = mjnav.compare(trip(start, dwell=0))
    assert comparison.max_position_gap < 1e-5
    mjnav.save(comparison, tmp_path / "out")
    again = mjnav.read(tmp_path / "out").mujoco
    assert (again.verdict, again.scenario.dwell, again.time[-1]) == ("reached", 0, comparison.mujoco.time[-1])


def test_a_robot_that_is_flung_away_is_followed_quickly_and_its_goal_is_not_skipped():
    setup = prepare(trip(dwell=0, duration=1))
    through = Dwell(setup)
    through.watch(one_step(setup, ([-4.0, 0.0, 1e18], [0.0])))
    assert through.end == pytest.approx((7.9 / 1e18) ** 0.5, rel=1e-5, abs=0)
    beside = Dwell(setup)
    began = time.process_time()
    beside.watch(one_step(setup, ([-4.0, 0.0, 1e18], [1.0])))
    assert not beside.is_over and time.process_time() - began < 1
