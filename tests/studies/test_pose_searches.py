"""`limits`, `falsify` and `tune` search pose error, and the last two can vary the goal."""

import json
import math

import numpy as np
import pytest

import mjnav
from mjnav.results.outcome import Outcome
from mjnav.scenario.toml_file import to_toml

POST = {"center": (0, 0.6), "radius": 0.3}
SCENE = mjnav.Scenario(
    robots=[{"start": (-1, 0), "goal": (1, 0)}],
    obstacles=[POST],
    workspace_radius=3,
    controller={"cruise_speed": 1},
    hardware={"rate": 50},
    duration=8,
    dwell=0.5,
)


def test_limits_takes_the_worst_direction_and_goes_on_to_the_first_collision(pretend, tmp_path):
    def rule(scenario):
        x, y = scenario.hardware.position_bias or (0, 0)
        if (x - y) / math.sqrt(2) > 0.23 or scenario.hardware.heading_bias_deg < -40:
            return Outcome("collided", 0.0, peak_force=5.0)
        return Outcome("stalled" if math.hypot(x, y) > 0.1 else "reached", 0.1, peak_force=5.0)

    pretend(rule)
    limits = mjnav.limits(SCENE, out=tmp_path)
    for each in (limits, mjnav.read(tmp_path)):
        bias = each["position_bias"]
        assert 0.095 <= bias.passed <= 0.1 < bias.failed and bias.failure.verdict == "stalled"
        assert 0.23 / 1.05 <= bias.safe <= 0.23
        assert 38 <= each["heading_bias_deg"].passed <= 40
        assert "heading_bias_deg=-4" in each.command(
            each["heading_bias_deg"].effect, each["heading_bias_deg"].first_failure
        )
        assert each["position_drift"].failed is None
    assert json.loads((tmp_path / "limits.json").read_text())["limits"]["position_bias"]["safe"] == bias.safe
    assert f"Nothing was hit up to {bias.safe:g} m" in (tmp_path / "report.html").read_text()


def test_a_long_key_is_set_apart_from_its_limit(pretend, cli, tmp_path):
    pretend(lambda scenario: Outcome("reached", 0.1, peak_force=5.0))
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    assert "heading_noise_deg passed 180 deg" in cli("limits", "scene.toml").out


def test_falsify_finds_the_direction_of_bias_that_collides():
    found = mjnav.falsify(SCENE, {"hardware.position_bias": (0, 0.4)}, budget=60, jobs=1)
    assert found.worst.outcome.verdict == "collided" and found.roles["hardware.position_bias.1"] == "matters"
    assert found.mildest.values["hardware.position_bias.1"] < -0.2  # The straight path clears the post by 0.2 m.
    assert any("along a diagonal it reaches 0.566 m" in warning for warning in found.warnings)
    with pytest.raises(mjnav.InputError, match="write 0:SIZE"):
        mjnav.falsify(SCENE, {"hardware.position_bias": (0.1, 0.4)})


@pytest.mark.parametrize("random_starts", [False, True])
@pytest.mark.slow
def test_random_goals_are_clear_and_a_failing_region_is_found(pretend, random_starts, cli, tmp_path):
    trips = []

    def rule(scenario):
        (robot,) = scenario.robots
        trips.append((robot.start, robot.goal))
        gap = math.dist(robot.goal, (-1.5, 1.5)) - 0.15
        return Outcome("reached", gap, arrival_time=1.0) if gap > 0 else Outcome("collided", 0.0)

    pretend(rule)
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    flags = ["--random-goals", *["--random-starts"] * random_starts]
    assert cli("falsify", "scene.toml", *flags, "--budget", 300, "--out", "out").status == 1
    found = mjnav.read(tmp_path / "out")
    assert found.found and found.roles["the goal"] == "matters" and found.question.goal_clearance == 0.35
    assert "Goals by verdict" in (tmp_path / "out" / "report.html").read_text()
    starts, goals = np.moveaxis(trips, 1, 0)
    assert np.linalg.norm(goals - POST["center"], axis=1).min() > 0.3 + 0.1 + 0.35
    assert np.linalg.norm(goals, axis=1).max() < 3 - 0.1 - 0.35
    assert (len(np.unique(starts, axis=0)) > 1) == random_starts


def test_tune_is_validated_on_random_goals_and_pose_error():
    ranges = {"hardware.position_bias": (0, 0.03), "hardware.heading_bias_deg": (-5, 5)}
    tuned = mjnav.tune(SCENE.updated({"duration": 20}), ranges, random_goals=True, budget=40, jobs=1)
    cases = tuned.holdout.cases
    assert len({str(case.values["robots.0.goal"]) for case in cases}) == len(cases) > 3
    assert all("hardware.position_bias.1" in case.values for case in cases) and tuned.found


def test_a_goal_cannot_be_both_random_and_in_a_range():
    with pytest.raises(mjnav.InputError, match="--random-goals would replace the goal"):
        mjnav.falsify(SCENE, {"robots.goal.0": (0.5, 1)}, random_goals=True)
