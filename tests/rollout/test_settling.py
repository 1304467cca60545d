"""`reached` is for robots that stay, and `stalled` for robots that stay still."""

import numpy as np
import pytest

import mjnav
from benchmarks.worlds import anything
from mjnav.rollout.recording import record
from mjnav.rollout.verdict import judge
from mjnav.setup.prepare import prepare
from tests.helpers import PLANTS, ROOT, trip
from tests.rollout.paths import one_step

RINGING = ROOT / "tests" / "faults" / "ringing.toml"
ORDINARY = {"rate": 50, "delay": 0.02, "force_limit": 10, "position_noise": 0.005, "velocity_noise": 0.02}


@pytest.mark.parametrize("duration", [5, 100, 101])
def test_an_endless_swing_is_named_with_its_delay(duration):
    rollout = mjnav.run(mjnav.load(RINGING, {"duration": duration, "simulation.log_interval": duration}))
    assert rollout.verdict == "timeout"
    assert "oscillates" in rollout.reason and "delay of 0.2 s" in rollout.reason
    assert duration == 5 or "out to 0.5 m" in rollout.reason


def test_a_swing_is_not_reached_at_any_instant_that_it_is_within_tolerance():
    whole = mjnav.run(mjnav.load(RINGING, {"duration": 40}))
    inside = whole.time[whole.goal_distance[:, 0] < 0.1]
    for duration in [*inside[:10], *np.random.default_rng(0).choice(inside, 20)]:
        rollout = mjnav.run(mjnav.load(RINGING, {"duration": float(duration)}))
        assert rollout.goal_error < 0.1 and rollout.verdict == "timeout" and "oscillates" in rollout.reason


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"controller": {"k1": 3.0}},
        {"hardware": ORDINARY},
        {"obstacles": [{"center": [0, 0], "radius": 1}, {"center": [2.5, 1], "radius": 0.5}]},
    ],
)
@pytest.mark.parametrize("after", [0.05, 0.5])
def test_arriving_just_before_the_end_is_reached(keys, after):
    whole = mjnav.run(trip(duration=60, **keys))
    entered = whole.time[whole.goal_distance[:, 0] > 0.1][-1]
    assert mjnav.run(trip(duration=max(entered, whole.arrival_times[0]) + after, **keys)).verdict == "reached"


@pytest.mark.parametrize("plant", PLANTS)
def test_a_swing_that_has_died_away_is_reached(plant):
    scenario = trip(workspace_radius=20, hardware={"rate": 100})
    spring = type("Spring", (), {"control": lambda self, m: 4 * (m.goal - m.position) - 0.5 * m.velocity})
    assert "oscillates" in mjnav.run(scenario.updated({"duration": 8}), plant, spring).reason
    assert mjnav.run(scenario.updated({"duration": 19}), plant, spring).verdict == "reached"


def test_coasting_through_the_goal_at_the_last_instant_is_not_reached():
    coast = type("Coast", (), {"control": lambda self, measurement: np.zeros(2)})
    scenario = trip((0, 0), (4, 0), {"velocity": (2, 0)}, duration=2, hardware={"rate": 100})
    rollout = mjnav.run(scenario, controller=coast)
    assert rollout.goal_error < 1e-9
    assert rollout.verdict == "timeout" and "passing through" in rollout.reason


def test_a_turning_point_is_not_a_stall():
    setup = prepare(trip((0, 0), (4, 0), duration=2, controller={"sigma_m": 0.1}))
    rollout = judge(record(setup, "test", [one_step(setup, ([0, 1, -0.25], [0]))]))
    assert not rollout.velocity[-1].any() and rollout.verdict == "timeout"


@pytest.mark.parametrize("seed", [17, 134])
@pytest.mark.slow
def test_a_robot_that_rk4_leaves_trembling_in_a_local_minimum_has_stalled(seed):
    rollout = mjnav.run(anything(seed)[1])
    assert rollout.verdict == "stalled" and "local minimum" in rollout.reason
