"""What every command owes the terminal: its warnings, its progress, and no harm when nobody is reading."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mjnav
from tests.helpers import CASES, ROOT

SAVED = ROOT / "tests" / "saved" / "format1"
HEAVY = "quadrotor", "--set", "robots.mass=50", "--set", "duration=0.05"
IGNORED = "robots.0.mass = 50 is not used"
BRIEF = CASES / "slalom.toml", "--set", "duration=0.1"
TWO = "--controller", "adaptive", "--controller", "frozen"


@pytest.mark.parametrize(
    "command",
    [["compare"], ["versus", *TWO], ["check"], ["export", "--plain"], ["sweep", "--vary", "controller.k_v=4,5"]],
    ids=lambda command: command[0],
)
@pytest.mark.blank_plots
@pytest.mark.slow
def test_every_command_prints_the_scenarios_warnings_once(command, cli):
    result = cli(*command, *HEAVY, *["scene.xml"] * (command[0] == "export"))
    assert result.status < 2 and result.err.count(IGNORED) == 1, result.err


@pytest.mark.blank_plots
def test_a_run_keeps_its_warnings_for_render_and_view(cli, monkeypatch):
    monkeypatch.setattr("mjnav.visuals.video.write_video", lambda *_: [])
    monkeypatch.setattr("mjnav.visuals.viewer.replay", lambda _: None)
    for command in (["run", *HEAVY, "--out"], ["render"], ["view"]):
        assert cli(*command, "out").err.count(IGNORED) == 1


def test_generate_warns_on_stderr(cli):
    vehicle = "--set", "robots.vehicle={kind='multirotor'}", "--set", "robots.mass=50"
    result = cli("generate", "--dimension", 3, "--obstacles", 0, *vehicle)
    assert result.err.count(IGNORED) == 1 and IGNORED not in result.out


@pytest.mark.parametrize("command", [["versus", *TWO], ["sweep", "--starts", 1]], ids=lambda command: command[0])
@pytest.mark.slow
def test_a_study_of_the_point_mass_says_that_no_vehicle_was_simulated(command, cli):
    result = cli(*command, "quadrotor", "--set", "duration=0.05", "--plant", "analytic", "--out", "out")
    assert result.err.count("No vehicle was simulated") == 1
    assert "No vehicle was simulated" in Path("out/report.html").read_text()


@pytest.mark.parametrize("command", ["render", "view"])
@pytest.mark.parametrize(("study", "file"), [("sweep", "results.csv"), ("limits", "report.html")])
def test_rendering_a_study_is_refused_with_the_command_for_one_rollout(command, study, file, cli):
    result = cli(command, SAVED / study)
    assert result.status == 2 and "mjnav run ... --video" in result.err and file in result.err


def unread(folder, *arguments):
    """The exit status of a command whose stdout and stderr lead to a pipe with no reader."""
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        command = [sys.executable, "-m", "mjnav", *map(str, arguments)]
        return subprocess.run(command, cwd=folder, stdout=pipe, stderr=pipe).returncode


@pytest.fixture
def chatty(tmp_path):
    (tmp_path / "chatty.py").write_text("def push(measurement):\n    print('push', flush=True)\n    return [1, 0]")
    return "--controller", "chatty.py:push"


@pytest.mark.slow
def test_a_closed_pipe_loses_neither_a_run_nor_its_video(chatty, tmp_path):
    assert unread(tmp_path, "run", *BRIEF, *chatty, "--out", "out", "--video", "--size", "320x180") == 1
    assert mjnav.read(tmp_path / "out").verdict == "timeout" and (tmp_path / "out" / "rollout.mp4").stat().st_size


@pytest.mark.slow
def test_a_closed_pipe_does_not_affect_a_sweeps_rows(chatty, tmp_path):
    assert unread(tmp_path, "sweep", *BRIEF, *chatty, "--starts", 2, "--jobs", 1, "--out", "out") == 0
    assert [row["verdict"] for row in mjnav.read(tmp_path / "out").rows] == ["timeout"] * 2


@pytest.mark.parametrize("command", ["--help", "--version", "scenes"])
def test_a_closed_pipe_is_not_an_error(command, tmp_path):
    assert unread(tmp_path, command) == 0


def shell(folder, redirection, *arguments):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", sys.executable, "-m", "mjnav", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_run_is_saved_with_stdout_and_stderr_closed(chatty, tmp_path):
    assert shell(tmp_path, "<&- >&- 2>&-", "sweep", *BRIEF, *chatty, "--starts", 1, "--out", "out").returncode == 0
    assert mjnav.read(tmp_path / "out").rows[0]["verdict"] == "timeout"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_lost_to_a_full_disk_is_an_error(tmp_path):
    result = shell(tmp_path, ">/dev/full", "scenes")
    assert result.returncode == 2 and result.stderr == "error: standard output: No space left on device\n"


SLOW_CONTROLLER = """
import sys, time
def push(measurement):
    for _ in range(6000):  # Halfway through the run, wait for a line of progress.
        if measurement.time < 0.05 or "simulating: 0." in sys.stderr.getvalue():
            return [1, 0]
        time.sleep(0.01)
"""


@pytest.mark.parametrize(("command", "total"), [("run", "0.10"), ("compare", "0.20"), ("versus", "0.10")])
@pytest.mark.blank_plots
def test_a_long_run_shows_progress_in_plain_lines(command, total, cli, monkeypatch):
    monkeypatch.setattr("mjnav.cli.console._QUIET_SECONDS", 0.0)
    monkeypatch.setattr("mjnav.cli.console._SECONDS_BETWEEN_LINES", (0.01, 0.01))
    monkeypatch.setattr("mjnav.plants.batches._REPORT_INTERVAL", 0.0)
    Path("slow.py").write_text(SLOW_CONTROLLER)
    result = cli(command, *BRIEF, "--controller", "slow.py:push")
    assert re.search(rf"^simulating: 0\.\d\d/{total} s, after \d+ s$", result.err, re.MULTILINE), result.err
    assert "\x1b" not in result.err and "simulating" not in result.out


@pytest.mark.blank_plots
def test_a_short_run_shows_no_progress(cli, monkeypatch):
    for name in ("_QUIET_SECONDS", "_STARTING_SECONDS"):
        monkeypatch.setattr(f"mjnav.cli.console.{name}", 3600.0)
    assert "simulating" not in cli("run", *BRIEF).err
