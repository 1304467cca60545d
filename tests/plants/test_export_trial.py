"""The trial of a saved scene's timestep ends where the run's own steps became long."""

import math
import re

import mujoco
import numpy as np
import pytest

import mjnav
from mjnav.plants.engine import export
from mjnav.plants.engine.simulation import LONG_STEP, EngineRun
from mjnav.setup.prepare import prepare
from tests.helpers import case

pytestmark = pytest.mark.full_export


@pytest.mark.slow
def test_the_scene_follows_the_whole_run_and_its_comment_is_true():
    rollout = mjnav.run(case("slalom", duration=30))
    exported = export.export_scene(rollout.scenario, effort=export.effort_after(rollout))
    claim = re.search(r"within (\S+) m .* first (\S+) s .* all at least 0.004 s long", exported.accuracy)
    claimed_gap, tried_until = map(float, claim.groups())
    assert tried_until < 20

    steps = np.vstack([np.column_stack([each.start, each.end]) for each in EngineRun(prepare(rollout.scenario))])
    later_steps = steps[steps[:, 1] > tried_until][:-1]
    assert np.diff(later_steps).min() >= LONG_STEP

    model = mujoco.MjModel.from_xml_string(exported.xml)
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    gaps = []
    for time, position in zip(rollout.time[1:], rollout.position[1:, 0], strict=True):
        mujoco.mj_step(model, data, round((time - data.time) / model.opt.timestep))
        mujoco.mj_kinematics(model, data)
        gaps.append(np.linalg.norm(data.body("robot0").xpos[:2] - position))
    assert max(gaps) <= claimed_gap < export.PROMISED_GAP


@pytest.mark.parametrize(
    ("plant", "keys"),
    [
        ("analytic", {}),
        ("mujoco", {"hardware__rate": 100}),
        ("mujoco", {"simulation__contacts": True}),
        ("mujoco", {"robots__payload": 0.1}),
        ("mujoco", {"robots__route": "auto"}),
    ],
)
@pytest.mark.slow
def test_a_run_of_another_loop_does_not_shorten_the_trial(plant, keys):
    rollout = mjnav.run(case("slalom", duration=12, **keys), plant)
    assert export.effort_after(rollout).long_steps_from >= 12


def test_a_run_that_ended_early_does_not_shorten_the_trial():
    rollout = mjnav.run(case("slalom", dwell=0.1))
    assert rollout.time[-1] < rollout.scenario.duration
    assert export.effort_after(rollout).long_steps_from == math.inf
