"""The search for a failure. Most of it is tested on made-up rollouts, whose worst case is known."""

import json
import math
import shlex
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.trial import Outcome, Trial, perform
from tests.helpers import trip

SCENE = trip(
    (-2, 0.1),
    (2, 0),
    {"velocity": (2, 0)},
    dwell=0.5,
    workspace_radius=4,
    obstacles=[{"center": [0, 0], "radius": 0.4}],
    controller={"cruise_speed": 1.5},
    hardware={"rate": 50, "force_limit": 6},
)
RANGES = ["--range", "robots.mass=0.5:12", "--range", "goal_tolerance=0.1:0.2"]
FOUR = {"robots.mass": (1, 2), "hardware.delay": (0, 1), "hardware.lag": (0, 1), "goal_tolerance": (0.1, 0.2)}


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    return tmp_path / "scene.toml"


def with_clearance(clearance):
    return Outcome("reached", clearance, 1.0) if clearance > 0 else Outcome("collided", 0.0)


@pytest.mark.slow
def test_a_failure_is_found_shrunk_saved_and_repeated(cli, scene):
    result = cli("falsify", scene, *RANGES, "--out", "out")
    saved = json.loads(Path("out/falsify.json").read_text())
    assert result.status == 1 and saved["found"] and saved["first_failure"] <= saved["rollouts"] < 100
    assert saved["roles"] == {"robots.mass": "matters", "goal_tolerance": "does not matter"}
    assert (saved["worst"]["verdict"], saved["worst"]["values"]["goal_tolerance"]) == ("collided", 0.1)
    assert "mjnav render out/worst" in result.out and Path("out/worst/report.html").is_file()

    again = mjnav.run(mjnav.load("out/worst/scenario.toml"))
    np.testing.assert_array_equal(again.position, mjnav.read("out/worst").position)
    assert again.scenario.controller.mass_estimate == 1 and again.scenario.robots[0].mass > 2
    lighter = again.scenario.robots[0].mass - 11.5 / 8
    assert mjnav.run(again.scenario.updated({"robots.mass": lighter})).verdict == "reached"

    read = mjnav.read("out")
    words = shlex.split(read.question.trial(read.worst.values).command("out/scenario.toml"))
    assert "collided" in cli(*words[1:-1]).out
    mjnav.save(read, "copy")
    assert Path("copy/falsify.json").read_bytes() == Path("out/falsify.json").read_bytes()
    assert cli("run", scene, "--out", "out", "--overwrite").status == 0 and not Path("out/worst").exists()


@pytest.mark.slow
def test_finding_nothing_gives_the_budget_and_never_says_safe(cli, scene):
    result = cli("falsify", scene, "--range", "robots.mass=0.9:1.1", "--random-starts", "--budget", 30, "--out", "out")
    saved = json.loads(Path("out/falsify.json").read_text())
    assert (result.status, saved["found"], saved["first_failure"], saved["rollouts"]) == (0, False, None, 30)
    assert "budget of 30" in result.out and "safe" not in result.out.lower()
    starts = np.array([case["values"]["robots.0.start"] for case in saved["cases"]])
    assert np.linalg.norm(starts, axis=1).min() > 0.4 + 0.1 + 0.35
    assert saved["worst"]["min_clearance"] == min(case["min_clearance"] for case in saved["cases"])


@pytest.mark.slow
def test_inside_the_theorem_nothing_comes_closer_than_the_certificate():
    ideal = SCENE.updated({"hardware": {}, "robots.drag": {"kind": "linear", "alpha": 0.5}})
    ranges = {"robots.mass": (0.2, 20), "robots.drag.alpha": (0, 1.5), "robots.velocity.0": (0, 5)}
    result = mjnav.falsify(ideal, ranges, random_starts=True, budget=100)
    assert not (result.found or result.unjudged)
    for values, outcome in result.cases:
        promised = mjnav.check(result.question.scenario.updated(values)).certificate.margins.least
        assert outcome.min_clearance > promised > 0


@pytest.mark.blank_plots
@pytest.mark.slow
def test_the_answer_depends_on_the_seed_and_not_on_jobs_or_a_kill(cli, scene):
    arguments = ["falsify", str(scene), "--range", "robots.mass=0.5:1.2", "--random-starts", "--budget", "120"]
    arguments += ["--set", "robots.velocity=[0, 0]"]  # so that nothing fails, and the search goes on
    journal = Path("killed/study-journal.jsonl")
    with subprocess.Popen([sys.executable, "-m", "mjnav", *arguments, "--out", "killed"]) as process:
        while not journal.exists() or journal.read_text().count("\n") < 20:
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    journal.write_text(journal.read_text().replace("The robot", "The kept robot"))
    assert "another --seed" in cli(*arguments, "--out", "killed", "--seed", 1).err
    assert cli(*arguments, "--out", "killed").status == cli(*arguments, "--out", "whole", "--jobs", 1).status == 0
    resumed = Path("killed/falsify.json").read_text()
    assert "The kept robot" in resumed
    assert resumed.replace("The kept robot", "The robot") == Path("whole/falsify.json").read_text()


@pytest.mark.parametrize("hole", [(2, 1, 0.3), (1.7, 0.3, 0.6)], ids=["on an edge", "inside"])
def test_a_small_hole_is_found_far_sooner_than_by_chance(pretend, hole):
    def rule(scenario):
        return with_clearance(
            math.dist((scenario.robots[0].mass, scenario.hardware.delay, scenario.hardware.lag), hole) - 0.06
        )

    pretend(rule)
    by_chance = math.log(2) / (4 / 3 * math.pi * 0.06**3)
    results = [mjnav.falsify(SCENE, FOUR, seed=seed) for seed in range(5)]
    assert statistics.median(each.first_failure for each in results) < by_chance / 3
    assert all(each.roles["goal_tolerance"] == "does not matter" for each in results)


def test_a_near_miss_keeps_the_worst_apart_from_the_mildest(pretend):
    pretend(lambda scenario: with_clearance(1.1 - scenario.hardware.delay))
    result = mjnav.falsify(SCENE, FOUR, margin=0.5, budget=200)
    assert result.found and result.rollouts <= 200 and result.worst.values["hardware.delay"] == 1
    assert 0.6 < result.mildest.values["hardware.delay"] <= 0.6 + 1 / 16 and result.mildest.values["robots.mass"] == 1


@pytest.mark.slow
def test_rollouts_that_diverge_are_counted_and_pass_nothing(cli, scene, pretend):
    pretend(lambda scenario: Outcome("diverged") if scenario.robots[0].mass > 6 else with_clearance(1))
    result = cli("falsify", scene, *RANGES, "--budget", 40, "--out", "some")
    count = mjnav.read("some").unjudged
    assert 0 < count < 40 and f"{count} of 40 rollouts diverged" in result.err
    assert f"None of {40 - count} judged" in result.out and "diverged" in Path("some/report.html").read_text()
    pretend(lambda scenario: Outcome("error", reason="It hung."))
    result = cli("falsify", scene, *RANGES, "--budget", 40, "--out", "all")
    assert result.status == 1 and "nothing could be judged" in result.out and mjnav.read("all").rollout is None


def test_whole_numbers_stay_whole_and_can_be_used_up(pretend):
    pretend(lambda scenario: with_clearance(1))
    result = mjnav.falsify(SCENE, {"hardware.seed": (3, 6)})
    assert sorted(case.values["hardware.seed"] for case in result.cases) == [3, 4, 5, 6]
    assert mjnav.falsify(SCENE).rollouts == 1


def test_one_key_may_need_another_and_a_fleet_gets_all_its_starts(pretend):
    pretend(lambda scenario: with_clearance(1))
    robots = [{"start": (-2, y), "goal": (2, y)} for y in (-1, 1)]
    fleet = SCENE.updated({"hardware": {}, "robots": robots})
    result = mjnav.falsify(
        fleet, {"hardware.delay": (0, 0.01), "hardware.rate": (50, 90)}, random_starts=True, budget=30
    )
    assert {"robots.0.start", "robots.1.start"} < result.worst.values.keys()


@pytest.mark.parametrize("command", ["falsify", "tune"])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--range robots.mass=2:1", "robots.mass=2:1: it is reversed"),
        ("--range robots.mass=1:1", "robots.mass=1:1: it is empty"),
        ("--range robots.mass=", "robots.mass=: write KEY=LO:HI"),
        ("--range robots.mass=1:nan", "robots.mass=1:nan: write"),
        ("--range robots.mass=0:1", "robots.mass=0:1: robots.0.mass"),
        ("--range robots.mass=1:2 --range robots.mass=1:3", "given twice"),
        ("--range controller.name=0:1", "controller.name: this key is not a number"),
        ("--range controller.escape=0:1", "controller.escape: this key is not a number"),
        ("--range robots.start=0:1", "robots.start.0"),
        ("--range robots.route=0:1", "robots.route=0:1"),
        ("--range robots.mas=1:2", "Did you mean mass"),
        ("--range robots.start.0=-3:-2 --random-starts", "would replace the start"),
        ("--start-clearance 1", "add --random-starts"),
        ("--random-starts --start-clearance 9", "--start-clearance"),
        ("--margin -1", "--margin"),
        ("--budget 0", "--budget"),
    ],
)
@pytest.mark.slow
def test_bad_input_is_named_and_leaves_no_folder(cli, scene, command, options, message):
    result = cli(command, scene, *options.split(), "--out", "out")
    assert result.status == 2 and message in result.err and not Path("out").exists()


@pytest.mark.parametrize("changes", [{}, {"robots.mass": 12}, {"duration": 1}, {"simulation.timestep": 0.005}])
def test_a_rollout_without_a_log_ends_as_one_with(changes):
    trial = Trial(SCENE, changes, "mujoco", None)
    brief, whole = perform(trial.without_log()), perform(trial)
    assert len(trial.without_log().rollout().time) == 2
    assert (brief.verdict, brief.arrival_time) == (whole.verdict, whole.arrival_time)
    assert brief.min_clearance == pytest.approx(whole.min_clearance, abs=1e-7)
