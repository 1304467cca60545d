"""A user's extra force: in both plants, in studies, and in saved files."""

import math
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.scenario.toml_file import to_toml
from tests.helpers import PLANTS, trip

GUST = "def gust(time, position, velocity):\n    return [0.0, {} * (1 < time < 2)]\n"


def coast(measurement):
    return np.zeros(2)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_force_gets_the_time_and_the_true_state_of_each_robot(plant):
    """Along x a damped spring, and along y a force that grows with time."""

    def force(time, position, velocity):
        return [-2 * (5 * position[0] + 2 * velocity[0]), 12 * time]

    robots = [{"start": (x, 0), "goal": (x, 50), "mass": 2} for x in (1, -3)]
    scenario = mjnav.Scenario(robots=robots, duration=1, hardware={"rate": 10, "position_noise": 0.1})
    rollout = mjnav.run(scenario, plant, coast, force=force)
    time = rollout.time[:, None]
    assert rollout.position[..., 0] == pytest.approx(
        np.exp(-time) * (np.cos(2 * time) + np.sin(2 * time) / 2) * [1, -3], abs=1e-6
    )
    assert rollout.position[..., 1] == pytest.approx(time**3 * [1, 1], abs=1e-6)


def test_the_plants_agree_under_a_brief_gust_and_give_no_guarantee():
    comparison = mjnav.compare(trip(duration=12), force=lambda time, x, v: [0, 30 * (10 < time < 10.05)])
    assert np.abs(comparison.mujoco.position - comparison.analytic.position).max() < 1e-5
    assert comparison.mujoco.velocity[:, 0, 1].max() > 0.5
    assert "an extra force" in str(comparison.mujoco.certificate)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("hardware", [{}, {"rate": 50}])
@pytest.mark.parametrize(
    ("failure", "cause"),
    [(lambda: 1 / 0, "raised ZeroDivisionError"), (lambda: [math.nan, 0], "has a NaN"), (lambda: [1, 2, 3], "shape")],
)
def test_a_force_that_fails_is_reported_with_the_time_and_the_log_is_kept(plant, hardware, failure, cause):
    scenario = trip(duration=1, hardware=hardware)
    rollout = mjnav.run(scenario, plant, force=lambda time, x, v: failure() if time > 0.5 else [0, 0])
    assert rollout.verdict == "diverged" and "s the force " in rollout.reason and cause in rollout.reason
    assert rollout.time[-1] == pytest.approx(0.5, abs=0.011) and np.isfinite(rollout.position).all()


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_saved_run_names_its_force_and_never_imports_it(cli):
    Path("scene.toml").write_text(to_toml(trip(duration=3)))
    Path("gust.py").write_text(GUST.format(5))
    cli("run", "scene.toml", "--force", "gust.py:gust", "--out", "first")
    Path("gust.py").write_text("raise SystemExit('imported')")
    first = mjnav.read("first")
    assert first.scenario.force == "gust.py:gust"
    assert "has no force" in Path("first/scene.xml").read_text()
    for saved in ("first/scenario.toml", "first/scene.xml"):
        refused = cli("run", saved)
        assert refused.status == 2 and "--force gust.py:gust" in " ".join(refused.err.split())
    cli("run", "first/scenario.toml", "--set", "force=", "--out", "calm")
    assert first.position[:, 0, 1].max() > mjnav.read("calm").position[:, 0, 1].max() + 0.01


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_sweep_varies_an_event_under_a_force_and_notices_an_edit_to_the_force(cli):
    scenario = trip(duration=3, events=[{"time": 1, "set": {"robots.mass": 2}}])
    Path("gust.py").write_text(GUST.format(5))
    vary = {"events.0.time": [0.5, 2], "events.0.set.robots.mass": [3, 9]}
    swept = mjnav.sweep(scenario, vary, force="gust.py:gust", out="sweep", jobs=1)
    last = mjnav.run(scenario.updated({key: values[-1] for key, values in vary.items()}), force="gust.py:gust")
    assert len({row["effort"] for row in swept.rows}) == 4
    assert swept.rows[-1]["effort"] == pytest.approx(last.effort)
    mjnav.sweep(scenario, vary, force="gust.py:gust", out="sweep", jobs=1)
    Path("gust.py").write_text(GUST.format(6))
    with pytest.raises(mjnav.InputError, match="scenario"):
        mjnav.sweep(scenario, vary, force="gust.py:gust", out="sweep", jobs=1)


@pytest.mark.slow
def test_falsify_finds_the_worst_event_under_a_force_that_has_no_name():
    strength = 3.0
    scenario = trip((0, 0), (0, 0), duration=2, workspace_radius=3, events=[{"time": 1, "set": {"robots.mass": 1}}])
    ranges = {"events.0.time": (0, 1.5), "events.0.set.robots.mass": (0.5, 2)}
    found = mjnav.falsify(scenario, ranges, force=lambda *state: [strength, 0], budget=12, jobs=1)
    assert found.rollout.position[-1, 0, 0] > 0.1
    assert found.rollout.scenario.events != scenario.events


def test_what_cannot_be_a_force_is_refused():
    for force, message in (("gust", "file.py:name"), ("math:pi", "must be a function"), (3, "give a function")):
        with pytest.raises(mjnav.InputError, match=message):
            mjnav.run(trip(), force=force)


def test_a_run_says_how_short_a_pulse_it_can_miss():
    rollout = mjnav.run(trip(duration=0.05), force=lambda time, position, velocity: np.zeros(2))
    assert any("up to 0.01 s, so a shorter pulse" in message for message in rollout.warnings)
