import html
import json
import re
import shlex
import subprocess
import sys
import time

import pytest

import mjnav
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.trial import Outcome
from tests.helpers import trip

SCENE = trip(
    (-1.5, 0.3),
    (1.5, 0),
    duration=6,
    obstacles=[{"center": [0, 0], "radius": 0.4}],
    controller={"k1": 0.5, "k2": 0.5, "k_v": 8, "tau": 0.5},
    hardware={"rate": 100},
)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    return mjnav.limits(SCENE, seeds=2, out=folder), folder


@pytest.fixture
def pretend(pretend):
    """Its rule takes the hardware, and gives a verdict."""

    def outcome(verdict):
        return Outcome(verdict, None if verdict == "diverged" else 0.1, peak_force=50.0)

    return lambda rule: pretend(lambda scenario: outcome(rule(scenario.hardware)))


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    return tmp_path / "scene.toml"


@pytest.mark.parametrize("key", ["rate", "delay", "force_limit", "position_noise", "velocity_noise"])
def test_each_limit_is_a_tight_bracket_that_plain_runs_confirm(found, key):
    saved = json.loads((found[1] / "limits.json").read_text())
    limit = saved["limits"][key]
    assert (limit["passed"], limit["failed"]) == (found[0][key].passed, found[0][key].failed)
    ratio = limit["failed"] / limit["passed"]
    assert 1 < (1 / ratio if key in ("rate", "force_limit") else ratio) <= 1.05

    def verdict(value, seed):
        return mjnav.run(SCENE.updated({f"hardware.{key}": value, "hardware.seed": seed})).verdict

    assert [verdict(limit["passed"], seed) for seed in saved["seeds"]] == ["reached"] * 2
    assert verdict(limit["failed"], limit["failure"]["seed"]) == limit["failure"]["verdict"] != "reached"


@pytest.mark.blank_plots
def test_the_report_is_modest_and_its_commands_repeat_the_failures(found, cli):
    report = html.unescape((found[1] / "report.html").read_text())
    assert "evidence, not proof" in report and "evidence, not proof" in (found[1] / "limits.json").read_text()
    commands = re.findall(r"<pre>mjnav run scenario.toml (.*) --video</pre>", report)
    assert len(commands) == len(found[0].found) == 9
    command = commands[4]
    assert (
        found[0]["velocity_noise"].failure.reason in cli("run", found[1] / "scenario.toml", *shlex.split(command)).out
    )


@pytest.mark.slow
def test_a_gap_is_reported_and_the_limit_stops_before_it(pretend, cli, scene, tmp_path):
    pretend(lambda hardware: "collided" if 0.02 < hardware.delay < 0.05 or hardware.delay > 0.12 else "reached")
    result = cli("limits", scene, "--out", "out")
    limits = json.loads((tmp_path / "out" / "limits.json").read_text())["limits"]
    assert limits["delay"]["passed"] <= 0.02 < limits["delay"]["failed"] and limits["delay"]["gap"] == [0.063, 0.1]
    assert result.status == 0 and "passed again at 0.063, 0.1 s" in result.out
    assert "passed again" in (tmp_path / "out" / "report.html").read_text()
    assert limits["rate"]["failed"] is None and "no limit was found" in result.out

    assert "already holds limits.json" in cli("limits", scene, "--out", "out").err
    assert "already holds limits.json" in cli("sweep", scene, "--starts", 1, "--out", "out").err
    assert cli("limits", scene, "--out", "out", "--overwrite").status == 0


def test_one_unlucky_seed_or_failed_numbers_end_a_limit(pretend):
    def rule(hardware):
        if hardware.velocity_noise > 3e-5:
            return "diverged"
        return "collided" if hardware.position_noise > (0.03 if hardware.seed == 3 else 0.3) else "reached"

    pretend(rule)
    limits = mjnav.limits(SCENE)
    assert 0.028 < limits["position_noise"].passed <= 0.03
    assert 2.8e-5 < limits["velocity_noise"].passed <= 3e-5 and limits["velocity_noise"].failure.verdict == "diverged"


def test_effects_are_found_alone_at_500_hz_unless_the_scene_has_a_rate(pretend):
    seen = []
    pretend(lambda hardware: seen.append(hardware) or "reached")
    limits = mjnav.limits(trip(hardware={"force_limit": 9, "lag": 0.01}))
    ideal, *rest = seen
    assert not ideal.effects and all(hardware.lag == 0.01 for hardware in rest)
    assert all(len(hardware.effects) <= (3 if hardware.rate == 500 else 2) for hardware in rest)
    assert "lag was kept" in limits.notes[0] and "force_limit was switched off" in limits.notes[1]


def test_a_scene_that_fails_at_its_rate_gets_only_the_rate(pretend, cli, scene):
    pretend(lambda hardware: "collided" if hardware.rate and hardware.rate < 700 else "reached")
    limits = mjnav.limits(SCENE)
    assert limits["rate"].failed < 700 <= limits["rate"].passed and limits["delay"].passed is None
    result = cli("limits", scene)
    assert "already fails at 100 Hz" in result.err and "not searched" in result.out


def test_a_scene_that_fails_on_ideal_hardware_has_no_limits(cli, scene, tmp_path):
    result = cli("limits", scene, "--set", "duration=0.5", "--out", "out", "--jobs", 1)
    assert result.status == 2 and "no limits, since it fails even on ideal hardware (timeout)" in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.blank_plots
@pytest.mark.slow
def test_it_carries_on_after_a_kill(found, cli, scene, tmp_path):
    arguments = ["limits", str(scene), "--seeds", "2", "--out", "out"]
    journal = tmp_path / "out" / "study-journal.jsonl"
    with subprocess.Popen([sys.executable, "-m", "mjnav", *arguments], stderr=subprocess.DEVNULL) as process:
        while not journal.exists() or journal.read_text().count("\n") < 20:
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    journal.write_text(journal.read_text().replace("The robot", "The kept robot") + '{"key": ["del')

    assert "has not finished: run its command again" in cli("render", "out").err
    assert "different study, with another --seeds" in cli(*arguments, "--seeds", 3).err
    assert "different study, with another scenario" in cli(*arguments, "--set", "robots.mass=2").err
    assert "already holds study-journal.jsonl" in cli("run", scene, "--out", "out").err
    assert cli(*arguments).status == 0 and not journal.exists()
    resumed = (tmp_path / "out" / "limits.json").read_text()
    assert "The kept robot" in resumed
    assert resumed.replace("The kept robot", "The robot") == (found[1] / "limits.json").read_text()


@pytest.mark.blank_plots
def test_limits_are_read_and_saved_whole(found, tmp_path):
    result, folder = found
    again = mjnav.read(folder)
    assert again == result
    mjnav.save(again, tmp_path)
    assert (tmp_path / "limits.json").read_bytes() == (folder / "limits.json").read_bytes()


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (("--set", "robots.mass=50"), "robots.0.mass = 50 is not used"),
        (("--plant", "analytic"), "No vehicle was simulated"),
    ],
)
@pytest.mark.blank_plots
def test_warnings_reach_the_terminal_the_result_and_the_report(options, warning, pretend, cli, tmp_path):
    pretend(lambda hardware: "reached")
    assert cli("limits", "quadrotor", *options, "--out", "out").err.count(warning) == 1
    assert warning in " ".join(mjnav.read("out").warnings) and warning in (tmp_path / "out" / "report.html").read_text()


def test_a_guarded_scene_keeps_its_rate_on_ideal_hardware(pretend):
    pretend(lambda hardware: "reached" if hardware.delay < 0.05 else "collided")
    found = mjnav.limits(SCENE.updated({"guard": {"mass": [1, 1]}}), jobs=1)
    assert 0.05 / 1.06 < found["delay"].passed < 0.05


def test_an_event_that_overrules_a_varied_key_is_named(pretend):
    pretend(lambda hardware: "reached")
    events = [{"time": time, "set": {"hardware.force_limit": 40}} for time in (3, 2)]
    (warning,) = mjnav.limits(SCENE.updated({"events": events}), seeds=1).warnings
    assert warning.startswith("An event sets hardware.force_limit at 2 s, and overrules")
