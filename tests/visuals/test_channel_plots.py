"""A log channel that is not a body's gets a plot under its own name."""

from dataclasses import replace

import numpy as np
import pytest

import mjnav
from mjnav.visuals.page import embedded
from mjnav.visuals.plots import labelled, plot_all
from mjnav.visuals.plots.panels import panels_for
from tests.visuals.test_report import lines_of, simulate

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def rollout():
    rollout = simulate(duration=1)
    time = rollout.time[:, None]
    channels = {
        "mass": 1 + time,
        "gain": time[..., None, None] * [[1, 2], [3, 4]],
        "is_late": time > 0.5,
        "$\\odd{$": np.tile(time[..., None], 50),
    }
    return replace(rollout, channels=channels)


def test_each_channel_of_a_reopened_run_is_plotted_with_its_values(rollout, tmp_path):
    mjnav.save(rollout, tmp_path / "run")
    plots = {plot.title: plot for plot in plot_all(labelled([("", mjnav.read(tmp_path / "run"))]))}
    assert plots["mass"].figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(2)
    assert lines_of(plots["gain"].figure.axes[0])["[1, 0]"].get_ydata()[-1] == pytest.approx(3)
    assert [label.get_text() for label in plots["is_late"].figure.axes[0].get_yticklabels()] == ["no", "yes"]
    assert "first 20 of 50 columns" in plots["$\\odd{$"].caption
    embedded(plots["$\\odd{$"].figure)  # mathtext would fail on the name


def test_a_channel_keeps_its_name_unless_a_relevant_panel_has_it(rollout):
    assert panels_for(labelled([("", rollout)]))["mass_channel"].title == "mass"
    own = replace(rollout, scenario=rollout.scenario.updated({"controller.name": "mine.py:Mine"}))
    assert panels_for(labelled([("", own)]))["mass"].title == "mass"
