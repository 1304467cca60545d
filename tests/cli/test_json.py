"""`--json`: one strict document on standard output, whatever else happens."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.results.outcome import Outcome
from tests.cli.test_console import BRIEF, HEAVY, IGNORED, TWO, shell, unread
from tests.helpers import CASES

NOISY = """
import atexit, ctypes, os, subprocess, sys

print("on import")
atexit.register(print, "on exit")

def push(measurement):
    if measurement.time == 0:
        print("by print")
        sys.__stdout__.write("by the first stream")
        os.write(1, b"by the descriptor")
        ctypes.CDLL(None).puts(b"by C")
        subprocess.run(["echo", "by a child"])
    return [1, 0]
"""
WAYS = ("on import", "by print", "by the descriptor", "by a child")
MASSES = "--range", "robots.mass=1:2"


def strictly(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def made_up(monkeypatch):
    """A study's robot collides if it is over 1.5 kg, and no worker need start."""

    def outcomes(workers, trials):
        for key, trial in trials:
            is_heavy = trial.scenario.updated(trial.overrides).robots[0].mass > 1.5
            yield key, Outcome("collided", 0.0) if is_heavy else Outcome("reached", 0.3, 5.0, 10.0)

    monkeypatch.setattr("mjnav.studies.workers.dispatch.Workers.outcomes", outcomes)


@pytest.mark.parametrize(
    ("command", "file", "status"),
    [
        (["run", "spheres2d"], "summary.json", 0),
        (["compare", *BRIEF], "comparison.json", 1),
        (["versus", *BRIEF, *TWO], "versus.json", 0),
        (["limits", *BRIEF, "--set", "robots.mass=1", "--seeds", 1], "limits.json", 0),
        (["falsify", *BRIEF, *MASSES, "--budget", 30], "falsify.json", 1),
        (["tune", *BRIEF, *MASSES, "--budget", 120], "tune.json", 1),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
@pytest.mark.blank_plots
@pytest.mark.slow
def test_json_is_the_saved_file_and_the_exit_status_is_unchanged(command, file, status, cli, made_up):
    result = cli(*command, "--out", "out", "--json")
    assert strictly(result.out)["format"] == 1 and result.out == Path("out", file).read_text()
    assert result.status == status


def test_barn_prints_its_json(cli, made_up):
    Path("BARN/path_files").mkdir(parents=True)
    post = "<collision name='c'><geometry><sphere><radius>0.1</radius></sphere></geometry></collision>"
    model = f"<model name='m'><static>1</static><link name='l'>{post}</link></model>"
    Path("BARN/world_0.world").write_text(f"<sdf><world name='w'>{model}</world></sdf>")
    np.save("BARN/path_files/path_0.npy", [[10, 0], [10, 20]])
    result = cli("barn", "BARN", "--out", "out", "--json")
    assert result.out == Path("out/barn.json").read_text() and result.status == 1


def test_a_sweep_prints_its_plan_and_its_results(cli, made_up):
    printed = strictly(cli("sweep", *BRIEF, "--vary", "robots.mass=1,2", "--out", "out", "--json").out)
    assert strictly(Path("out/sweep.json").read_text()).items() <= printed.items()
    assert printed["rows"] == mjnav.read("out").rows and printed["verdicts"] == {"reached": 1, "collided": 1}
    assert (printed["collisions"]["hits"], printed["success"]["total"], printed["min_clearance"]) == (1, 2, 0)


def test_check_prints_its_findings_certificate_and_gains(cli):
    printed = strictly(cli("check", "spheres2d", "--set", "controller={cruise_speed=1}", "--json").out)
    checked = mjnav.check(mjnav.load("spheres2d", {"controller": {"cruise_speed": 1}}))
    assert [each["holds"] for each in printed["findings"]] == [each.holds for each in checked.findings]
    assert printed["certificate"]["margins"]["obstacles"] == checked.certificate.margins.obstacles
    assert tuple(printed["derived"]["controller.k_v"].values()) == checked.derived["controller.k_v"]


def test_json_lists_the_scenes_and_does_not_silence_the_next_command(cli):
    scenes = strictly(cli("scenes", "--json").out)["scenes"]
    assert list(scenes) == [line.split()[0] for line in cli("scenes").out.splitlines()]


@pytest.mark.blank_plots
def test_warnings_go_to_stderr_and_into_the_document(cli):
    result = cli("check", *HEAVY, "--json")
    assert result.err.count(IGNORED) == 1 and IGNORED in " ".join(strictly(result.out)["warnings"])


@pytest.mark.blank_plots
def test_the_default_folder_is_named_on_stderr(cli):
    result = cli("run", *BRIEF, "--json")
    (folder,) = Path("runs").iterdir()
    assert f"saved in {folder}" in result.err and strictly(result.out)["min_robot_clearance"] is None


def test_bad_input_prints_no_document(cli):
    result = cli("run", CASES / "absent.toml", "--json")
    assert (result.status, result.out) == (2, "") and result.err.startswith("error:")


def test_the_verdict_is_printed_even_if_the_folder_cannot_be_written(cli, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("mjnav.api.save", fail)
    result = cli("run", *BRIEF, "--json")
    assert result.status == 2 and strictly(result.out)["verdict"] == "timeout"


@pytest.mark.parametrize(
    ("command", "ways"),
    [(["run"], (*WAYS, "by the first stream", "by C", "on exit")), (["sweep", "--starts", 1, "--jobs", 1], WAYS)],
    ids=["run", "sweep"],
)
@pytest.mark.slow
def test_nothing_that_a_controller_prints_reaches_the_document(command, ways, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    result = shell(tmp_path, "", *command, *BRIEF, "--controller", "noisy.py:push", "--json")
    assert strictly(result.stdout)["format"] == 1
    assert [way for way in ways if way not in result.stderr] == []


def test_a_closed_pipe_is_not_an_error(tmp_path):
    assert unread(tmp_path, "scenes", "--json") == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_document_lost_to_a_full_disk_is_an_error(tmp_path):
    result = shell(tmp_path, ">/dev/full", "scenes", "--json")
    assert result.returncode == 2 and result.stderr == "error: standard output: No space left on device\n"
