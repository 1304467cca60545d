"""What a release saved must open whole in every later one. Never regenerate these files: add to them."""

import json
import os
import re
import shutil

import mujoco
import numpy as np
import pytest
from scipy.stats import binomtest

import mjnav
from mjnav.visuals.report import report_html
from tests.helpers import ROOT, python

SAVED = ROOT / "tests" / "saved" / "format1"
LATER = SAVED.with_name("0.2.0")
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


@pytest.mark.parametrize("folder", sorted([*SAVED.iterdir(), *LATER.iterdir()]), ids=lambda folder: folder.name)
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
    result = python("-c", script, stars, *SAVED.iterdir(), *LATER.iterdir(), env=environment)
    assert result.stdout == "[]\n" and "compiling" not in result.stderr, result.stderr
    assert not list((tmp_path / "cache").rglob("*.nb?"))
