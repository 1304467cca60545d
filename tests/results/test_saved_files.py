"""What a release saved must open whole in every later one. Never regenerate these files: add to them."""

import json

import mujoco
import numpy as np
import pytest

import mjnav
from mjnav.visuals.report import report_html
from tests.helpers import ROOT

SAVED = ROOT / "tests" / "saved" / "format1"
RUNS = ["run", "vehicle", "comparison/mujoco", "comparison/analytic"]


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_run_opens_and_either_of_its_scenes_repeats_it(name):
    saved, summary = mjnav.read(SAVED / name), json.loads((SAVED / name / "summary.json").read_text())
    assert (saved.verdict, saved.min_clearance) == (summary["verdict"], summary["min_clearance"])
    assert saved.verdict in report_html(saved)
    for scene in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(SAVED / name / scene))
        assert again.verdict == saved.verdict
        np.testing.assert_allclose(again.position, saved.position, rtol=0, atol=1e-4)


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
