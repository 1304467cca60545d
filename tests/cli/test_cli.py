"""The commands, their exit status, and the folders that they write."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import mjnav
from tests.helpers import CASES, python

SLALOM = [CASES / "slalom.toml", "--set", "controller.k1=0.3", "--set", "duration=12"]


def files(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.full_export
@pytest.mark.slow
def test_run_writes_the_documented_files(cli):
    result = cli("run", *SLALOM, "--out", "out", "--csv")
    assert result.status == 0 and "reached" in result.out and "guaranteed" in result.out
    assert files("out") == {"summary.json", "log.npz", "log.csv", "scenario.toml", "scene.xml", "report.html"}

    summary, log = json.loads(Path("out/summary.json").read_text()), np.load("out/log.npz")
    assert (summary["format"], summary["verdict"], summary["min_clearance_robot"]) == (1, "reached", 0)
    assert summary["min_clearance"] == pytest.approx(log["clearance"].min(), abs=1e-3)
    assert summary["goal_error"] == pytest.approx(np.linalg.norm(log["position"][-1, 0] - 5))
    assert log["time"][-1] == 12 and log["force"].shape == (1201, 1, 2) and log["mass_estimate"].shape == (1201, 1)
    sheet = np.genfromtxt("out/log.csv", delimiter=",", names=True)
    np.testing.assert_allclose(sheet["robot0_velocity_y"], log["velocity"][:, 0, 1], rtol=1e-10)

    saved = mjnav.read("out")
    for scene in ("out/scenario.toml", "out/scene.xml"):
        again = mjnav.run(mjnav.load(scene))
        np.testing.assert_array_equal(again.position, saved.position)
        assert (again.certificate, again.arrival_times) == (saved.certificate, saved.arrival_times)


@pytest.mark.blank_plots
def test_printed_figures_are_rounded_to_the_safe_side(cli):
    printed = cli("compare", *SLALOM, "--out", "out").out
    summary, gaps = (json.loads(Path("out", name).read_text()) for name in ("mujoco/summary.json", "comparison.json"))
    clearance, force, gap = (
        float(re.search(rf"{label} +(\S+)", printed)[1]) for label in ("min clearance", "peak force", "position gap")
    )
    assert 0.999 < clearance / summary["min_clearance"] <= 1
    assert 1 <= force / summary["peak_force"] < 1.001 and 1 <= gap / gaps["max_position_gap"] < 1.1


def test_compare_writes_both_plants(cli):
    assert cli("compare", *SLALOM, "--out", "out").status == 0
    comparison = json.loads(Path("out/comparison.json").read_text())
    assert comparison["verdict"] == {"mujoco": "reached", "analytic": "reached"}
    assert 0 < comparison["max_position_gap"] == mjnav.read("out").max_position_gap < 1e-5
    assert {"report.html", "mujoco/log.npz", "analytic/summary.json"} <= files("out")


def test_other_verdicts_exit_1_and_a_lost_guarantee_is_said_once(cli):
    result = cli("run", CASES / "gusts.toml", "--set", "duration=1", "--plant", "analytic")
    assert result.status == 1 and "timeout" in result.out and "what to change" in result.out
    assert "guaranteed     none" in result.out and "guarantee" not in result.err
    assert len(list(Path("runs").glob("gusts-*/summary.json"))) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "spheres2"], "Did you mean spheres2d"),
        (["run", *SLALOM, "--set", "controller.[bold]=1"], "controller.[bold]: unknown key"),
        (["check", *SLALOM, "--set", "robots.mass=nan"], "robots.0.mass"),
        (["run", *SLALOM, "--out", CASES / "slalom.toml"], "not a folder"),
        (["render", "."], "no finished run"),
        (["generate", "--obstacles", "500", "--workspace-radius", "5"], "do not fit"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, message):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "") and message in result.err
    assert not files(".")


@pytest.mark.blank_plots
def test_a_result_is_replaced_only_on_request_and_only_its_own_files(cli):
    cli("compare", *SLALOM, "--out", "out", "--csv")
    for name in ("notes.txt", "mujoco/notes.txt", "rollout.mp4"):
        Path("out", name).write_text("mine")
    before = files("out")
    refused = cli("run", *SLALOM, "--out", "out")
    assert refused.status == 2 and "--overwrite" in refused.err and files("out") == before

    assert cli("run", *SLALOM, "--out", "out", "--overwrite").status == 0
    own = {"summary.json", "log.npz", "scenario.toml", "scene.xml", "report.html"}
    assert files("out") == own | {"notes.txt", "mujoco/notes.txt"}


def test_a_users_own_scenario_is_never_replaced(cli):
    Path("scenario.toml").write_text(text := (CASES / "slalom.toml").read_text())
    result = cli("run", "scenario.toml", "--out", ".", "--overwrite")
    assert result.status == 2 and "not part of a result" in result.err and Path("scenario.toml").read_text() == text


@pytest.mark.blank_plots
def test_a_full_disk_leaves_the_earlier_result_whole(cli, monkeypatch):
    cli("run", *SLALOM, "--out", "out")
    before = {name: Path("out", name).read_bytes() for name in files("out")}

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    result = cli("run", *SLALOM, "--set", "robots.mass=1", "--out", "out", "--overwrite")
    assert result.status == 2 and "No space left" in result.err and "reached" in result.out
    assert {name: Path("out", name).read_bytes() for name in files("out")} == before


@pytest.mark.blank_plots
def test_the_error_for_a_damaged_folder_names_the_file(cli):
    cli("run", *SLALOM, "--out", "out")
    Path("out/log.npz").write_bytes(b"PK\x03\x04")
    with pytest.raises(mjnav.InputError, match=r"log\.npz: it cannot be read"):
        mjnav.read("out")


def test_check_tells_what_holds_and_what_to_change(cli):
    result = cli("check", *SLALOM, "--set", "controller.k_phi=0.5")
    assert result.status == 0
    assert "--set controller.k_phi=0.63" in result.out and "guaranteed     none" in result.out


@pytest.mark.slow
def test_export_does_not_replace_a_file_unasked(cli):
    assert cli("export", *SLALOM, "scene.xml").status == 0
    assert cli("export", *SLALOM, "scene.xml", "--plain").status == 2
    assert cli("export", *SLALOM, "scene.xml", "--plain", "--overwrite").status == 0
    assert "<motor" in Path("scene.xml").read_text()


@pytest.mark.parametrize("options", [["--obstacles", "60"], ["--dimension", "3", "--obstacles", "200"]])
def test_generate_is_seeded_and_feasible(cli, options):
    cli("generate", "world.toml", *options, "--seed", "4")
    assert (
        cli("generate", *options, "--seed", "4").out == Path("world.toml").read_text() != cli("generate", *options).out
    )
    rollout = mjnav.run(mjnav.load("world.toml"))
    assert (rollout.verdict, rollout.warnings) == ("reached", ())


def test_scenes_lists_the_bundled_ones(cli):
    assert "spheres2d-disturbed" in cli("scenes").out


def test_help_imports_neither_mujoco_nor_numba():
    result = python("-X", "importtime", "-m", "mjnav", "--help")
    assert "compare" in result.stdout
    assert "numba" not in result.stderr and "mujoco" not in result.stderr
