"""What a release saved must open whole in every later one. Never regenerate these files: add to them."""

import functools
import html
import json
import operator
import os
import re
import shutil

import mujoco
import numpy as np
import pytest
from scipy.stats import binomtest

import mjnav
from mjnav.studies.fit.ranges import with_fitted_ranges
from mjnav.visuals.report import report_html
from tests.helpers import ROOT, python

SAVED = ROOT / "tests" / "saved" / "format1"
LATER = SAVED.with_name("0.2.0")
RELEASE_0_3 = SAVED.with_name("0.3.0")
EVERY_RESULT = sorted([*SAVED.iterdir(), *LATER.iterdir(), *RELEASE_0_3.iterdir()])
RUNS = ["run", "vehicle", "comparison/mujoco", "comparison/analytic"]


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.slow
def test_a_saved_run_opens_and_either_of_its_scenes_repeats_it(name):
    saved, summary = mjnav.read(SAVED / name), json.loads((SAVED / name / "summary.json").read_text())
    assert (saved.verdict, saved.min_clearance) == (summary["verdict"], summary["min_clearance"])
    assert saved.verdict in report_html(saved)
    for scene in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(SAVED / name / scene))
        assert again.verdict == saved.verdict
        np.testing.assert_allclose(again.position, saved.position, rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", ["wheels", "movers", "lidar", "drone", "falsify/worst"])
@pytest.mark.slow
def test_saved_runs_of_release_0_2_open_and_repeat(name):
    saved, summary = mjnav.read(LATER / name), json.loads((LATER / name / "summary.json").read_text())
    assert (saved.verdict, saved.min_clearance) == (summary["verdict"], summary["min_clearance"])
    assert saved.verdict in report_html(saved) and (saved.exploration is not None) == (name == "lidar")
    for scene in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(LATER / name / scene))
        assert again.verdict == saved.verdict and again.channels.keys() == saved.channels.keys()
        np.testing.assert_allclose(again.position, saved.position, rtol=0, atol=1e-3)


def test_saved_searches_and_a_saved_challenge_open():
    kinds = "falsify", "tune", "barn"
    broken, tuned, challenge = (mjnav.read(LATER / kind) for kind in kinds)
    records = {kind: json.loads((LATER / kind / f"{kind}.json").read_text()) for kind in kinds}
    assert broken.found and broken.worst.values == records["falsify"]["worst"]["values"]
    assert tuned.gains == records["tune"]["gains"] and tuned.holdout.total == records["tune"]["holdout"]["total"]
    assert mjnav.run(mjnav.load(LATER / "tune" / "tuned.toml")).verdict == "reached"
    assert challenge.score == records["barn"]["score"] > 0
    assert mjnav.run(mjnav.load(LATER / "barn" / "world_3" / "scenario.toml")).verdict == "reached"


def assert_opens_whole(folder, saved):
    """Check a run against its own files."""
    summary = json.loads((folder / "summary.json").read_text())
    assert (saved.verdict, saved.min_clearance) == (summary["verdict"], summary["min_clearance"])
    assert saved.verdict in saved.describe().headline and list(saved.unchecked) == summary["unchecked"]
    assert saved.certificate.basis == summary["certificate"]["basis"]
    with np.load(folder / "log.npz") as log:
        np.testing.assert_equal(saved.arrays, dict(log))


def assert_repeats(again, saved):
    assert (again.verdict, again.certificate.basis) == (saved.verdict, saved.certificate.basis)
    assert again.channels.keys() >= saved.channels.keys()
    assert again.min_clearance == pytest.approx(saved.min_clearance, abs=1e-3)
    np.testing.assert_allclose(again.position, saved.position, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "code", "channels"),
    [
        ("guard", {}, {"guard_active", "guard_correction"}),
        ("urdf", {}, {"guard_active", "measured_position", "heading"}),
        ("events", {}, set()),
        ("force", {"force": "tests.results.saved_code:gust"}, set()),
        ("continuous", {"controller": "tests.results.saved_code:Integrating"}, {"integral", "travel"}),
        ("tune/before", {}, set()),
        ("tune/after", {}, set()),
    ],
)
@pytest.mark.slow
def test_saved_runs_of_release_0_3_open_and_repeat(name, code, channels):
    saved = mjnav.read(RELEASE_0_3 / name)
    assert_opens_whole(RELEASE_0_3 / name, saved)
    assert saved.channels.keys() >= channels
    for scene in ("scenario.toml", "scene.xml"):
        assert_repeats(mjnav.run(mjnav.load(RELEASE_0_3 / name / scene), **code), saved)


@pytest.mark.slow
def test_a_saved_audit_opens_and_repeats():
    folder = RELEASE_0_3 / "audit"
    saved = mjnav.read(folder)
    assert_opens_whole(folder, saved)
    assert saved.describe().headline == "reached, but not checked: 1 gap in the log" and saved.sampling_margin > 0
    again = mjnav.audit(folder / "scenario.toml", folder / "drive.csv")
    assert_repeats(again, saved)
    assert again.unchecked == saved.unchecked


@pytest.mark.slow
def test_a_saved_explanation_opens_and_repeats():
    folder = RELEASE_0_3 / "explain"
    saved, record = mjnav.read(folder), json.loads((folder / "comparison.json").read_text())
    assert [(step.effect, step.cost) for step in saved.steps] == [(s["effect"], s["cost"]) for s in record["steps"]]
    assert saved.max_path_gap == pytest.approx(record["max_path_gap"]) and len(saved.steps) > 3
    again = mjnav.compare(mjnav.load(folder / "mujoco" / "scenario.toml"), explain=True)
    clearances = {step.effect: step.min_clearance for step in saved.steps}
    assert {step.effect: step.min_clearance for step in again.steps} == pytest.approx(clearances, abs=1e-3)


@pytest.mark.slow
def test_a_saved_fit_opens_and_gives_a_search_its_ranges():
    folder = RELEASE_0_3 / "fit"
    saved, record = mjnav.read(folder), json.loads((folder / "fit.json").read_text())
    assert saved.values == record["values"] and saved.after.position_error == record["after"]["position_error"]
    scenario = mjnav.load(folder / "fitted.toml")
    assert scenario == saved.scenario and mjnav.run(scenario).verdict == "reached"
    searched, ranges = with_fitted_ranges(mjnav.load("spheres2d"), None, folder)
    assert {key: list(ends) for key, ends in ranges.items()} == record["ranges"]
    assert searched.robots[0].mass == record["values"]["robots.mass"]


def test_saved_gains_open_with_the_failure_that_they_removed():
    runs = mjnav.read(RELEASE_0_3 / "tune").removed.rollouts
    assert {name: run.verdict for name, run in runs.items()} == {"before": "collided", "after": "reached"}


def test_a_saved_comparison_opens():
    summary = json.loads((SAVED / "comparison" / "comparison.json").read_text())
    assert mjnav.read(SAVED / "comparison").max_position_gap == summary["max_position_gap"]


@pytest.mark.parametrize("name", ["run", "comparison/mujoco"])
def test_a_saved_export_still_navigates(name):
    mjnav.register_plugins()
    model, saved = mujoco.MjModel.from_xml_path(str(SAVED / name / "scene.xml")), mjnav.read(SAVED / name)
    mujoco.mj_resetDataKeyframe(model, data := mujoco.MjData(model), model.key("start").id)
    mujoco.mj_step(model, data, round(3 / model.opt.timestep))
    np.testing.assert_allclose(data.qpos, saved.position[saved.time == 3].ravel(), rtol=0, atol=1e-4)


def test_a_saved_lineup_opens():
    entries = json.loads((SAVED / "versus" / "versus.json").read_text())["controllers"]
    rollouts = mjnav.read(SAVED / "versus").rollouts
    assert [(label, each.min_clearance) for label, each in rollouts.items()] == [
        (entry["label"], entry["min_clearance"]) for entry in entries
    ]


def test_an_unfinished_sweep_opens_and_claims_nothing_of_the_rest():
    sweep = mjnav.read(SAVED / "sweep")
    assert isinstance(sweep, mjnav.Sweep) and not sweep.is_finished
    assert [row["row"] for row in sweep.rows] == [0, 1, 3] and sweep.min_clearance == 2.2497348883399857
    # The first start has yet to be run with the second mass, and may still collide.
    assert sweep.success[:2] == (1, 2) and sweep.collisions.high == pytest.approx(binomtest(1, 2).proportion_ci().high)


def test_saved_limits_open():
    limits = mjnav.read(SAVED / "limits")
    record = json.loads((SAVED / "limits" / "limits.json").read_text())
    assert isinstance(limits, mjnav.Limits) and limits.notes == record["notes"][1:] != []
    for key, saved in record["limits"].items():
        limit = limits[key]
        assert (limit.passed, limit.failed, limit.gap) == (saved["passed"], saved["failed"], saved["gap"])
        assert limit.failure.reason == saved["failure"]["reason"]


@pytest.mark.parametrize("folder", EVERY_RESULT, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
@pytest.mark.slow
def test_each_kind_is_saved_again_and_replaces_any_other(folder, tmp_path):
    saved = mjnav.read(folder)
    mjnav.save(saved, tmp_path / "alone")
    shutil.copytree(SAVED / ("versus" if folder.name == "sweep" else "sweep"), tmp_path / "out")
    with pytest.raises(mjnav.InputError, match="already holds"):
        mjnav.save(saved, tmp_path / "out")
    mjnav.save(saved, tmp_path / "out", overwrite=True)
    alone, replaced = ({path.relative_to(each) for path in each.rglob("*")} for each in sorted(tmp_path.iterdir()))
    assert alone == replaced and type(mjnav.read(tmp_path / "out")) is type(saved)
    if folder.name != "sweep":  # That one is unfinished, so it has no report.
        assert html.escape(saved.describe().headline) in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["sweep/sweep.json", "limits/limits.json", "versus/versus.json", "run/summary.json"])
@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": 2}'])
def test_the_error_for_a_damaged_json_file_names_it(name, text, tmp_path):
    kind, marker = name.split("/")
    shutil.copytree(SAVED / kind, tmp_path / kind)
    (tmp_path / name).write_text(text)
    with pytest.raises(mjnav.InputError, match=f"{marker}: it cannot be read"):
        mjnav.read(tmp_path / kind)


@pytest.mark.parametrize(
    ("name", "key"),
    [("movers/summary.json", "min_clearance"), ("tune/tune.json", "margin"), ("barn/barn.json", "optimal_time")],
)
def test_a_figure_that_is_not_a_number_is_refused_by_its_key(name, key, tmp_path):
    path = shutil.copytree(LATER, tmp_path / "saved") / name
    path.write_text(re.sub(rf'"{key}": [\d.]+', f'"{key}": "n/a"', path.read_text()))
    with pytest.raises(mjnav.InputError, match=f"{path.name}: it cannot be read .{key}: must be a valid number"):
        mjnav.read(path.parent)


@pytest.mark.parametrize(
    ("name", "keys", "value", "cause"),
    [
        ("fit", ["ranges", "robots.mass"], [5.0, 30.0], "a search takes others from --range"),
        ("fit", ["values", "robots.mass"], 5.0, "were edited"),
        ("fit", ["settings", "hardware.rate"], -1, "hardware.rate"),
        ("fit", ["after", "position_errors"], [0.1], "an error for each horizon"),
        ("fit", ["sensor_offset"], {"x": 1}, "'ahead' is missing"),
        ("tune", ["unjudged"], [[1]], "unjudged: must be"),
        ("tune", ["steps", 0, "time"], "x", "time: must be"),
        ("tune", ["warnings"], [1], "warnings: must be"),
    ],
)
def test_an_edited_study_is_refused_and_not_misread(name, keys, value, cause, tmp_path):
    path = shutil.copytree(RELEASE_0_3 / name, tmp_path / name) / f"{name}.json"
    record = json.loads(path.read_text())
    functools.reduce(operator.getitem, keys[:-1], record)[keys[-1]] = value
    path.write_text(json.dumps(record))
    with pytest.raises(mjnav.InputError, match=f"{path.name}: it cannot be read .*{cause}"):
        mjnav.read(path.parent)


def test_a_fit_with_a_short_array_is_refused_by_its_name(tmp_path):
    folder = shutil.copytree(RELEASE_0_3 / "fit", tmp_path / "fit")
    arrays = mjnav.read(folder).examples
    np.savez(folder / "windows.npz", **arrays | {"after": arrays["after"][1:]})
    with pytest.raises(mjnav.InputError, match=r"windows\.npz: it cannot be read .* after is"):
        mjnav.read(folder)


def test_a_log_with_a_short_array_is_refused_by_its_name(tmp_path):
    folder = shutil.copytree(SAVED / "run", tmp_path / "run")
    arrays = mjnav.read(folder).arrays
    np.savez(folder / "log.npz", **arrays | {"clearance": arrays["clearance"][1:]})
    with pytest.raises(mjnav.InputError, match=r"log\.npz: it cannot be read .* clearance is"):
        mjnav.read(folder)


@pytest.mark.slow
def test_opening_compiles_nothing(tmp_path):
    stars = tmp_path / "stars"
    mjnav.save(mjnav.run(mjnav.load("stars2d", {"duration": 0.1})), stars)
    script = """
import sys, mjnav
for folder in sys.argv[1:]:
    repr(mjnav.read(folder))
print([name for name in sys.modules if name.startswith("mjnav.plants.engine")])
"""
    environment = os.environ | {"MJNAV_CACHE": str(tmp_path / "cache")}
    result = python("-c", script, stars, *EVERY_RESULT, env=environment)
    assert result.stdout == "[]\n" and "compiling" not in result.stderr, result.stderr
    assert not list((tmp_path / "cache").rglob("*.nb?"))
