"""A log, a report and a video show only what the run really had."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.support.messages import warnings_in
from mjnav.visuals.plots import labelled, plot_all
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.marks import Label, Marks
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.writing import still
from tests.helpers import CASES, ROOT, trip
from tests.visuals.test_video import where

PD = "def pd(measurement):\n    return 5 - measurement.position - 2 * measurement.velocity"
STAR = {"kind": "star", "center": (0, 2), "radius": 0.8}


def captions(*rollouts, paired=False):
    runs = labelled((f"run {index}", rollout) for index, rollout in enumerate(rollouts))
    return {plot.title: plot.caption for plot in plot_all(runs, paired=paired)}


def test_a_users_controller_logs_no_estimates(cli):
    Path("mine.py").write_text(PD)
    cli("run", CASES / "slalom.toml", "--set", "duration=0.5", "--controller", "mine.py:pd", "--csv", "--out", "out")
    sheet = np.genfromtxt("out/log.csv", delimiter=",", names=True)
    for column in ("robot0_mass_estimate", "robot0_alpha_estimate", "lyapunov"):
        assert np.isnan(sheet[column]).all()
    rollout = mjnav.read("out")
    assert np.isfinite(rollout.position).all() and rollout.lyapunov_rise == 0
    assert not [title for title in captions(rollout, rollout, paired=True) if "estimate" in title or "Lyap" in title]


def test_a_baseline_logs_the_mass_that_it_assumes_and_avoids_no_envelope():
    scenario = trip(duration=0.2, obstacles=[STAR])
    rollout = mjnav.run(scenario, controller="potential-field")
    assert (rollout.mass_estimate == 1).all() and np.isnan([rollout.alpha_estimate[:, 0], rollout.lyapunov]).all()
    assert "envelope" not in captions(rollout)["Path"] and "envelope" in captions(mjnav.run(scenario))["Path"]


def test_the_law_has_estimates_but_no_v_with_a_lidar():
    rollout = mjnav.run(mjnav.load("explore", {"duration": 0.2}))
    assert np.isfinite(rollout.mass_estimate).all() and np.isnan(rollout.lyapunov).all()


def test_a_wheeled_robots_force_is_the_drives_input_and_is_plotted_once():
    scenario = mjnav.load("rover", {"duration": 0.3})
    comparison = mjnav.compare(scenario)
    assert warnings_in(comparison.analytic.warnings) == []  # The user did not ask for the wheels' fixed step.
    shown = captions(comparison.mujoco, comparison.analytic, paired=True)
    assert "Commanded and applied force" not in shown and "commanded to the drive" in shown["Force"]
    driven, ideal = (each.describe().record["figures"] for each in (comparison.mujoco, comparison.analytic))
    assert "commanded to the drive" in driven["peak force"] and "drive" not in ideal["peak force"]
    delayed = mjnav.run(scenario.updated({"hardware.rate": 50, "hardware.delay": 0.04}))
    assert "passes to the drive" in captions(delayed)["Commanded and applied force"]


def test_the_report_of_a_jointed_robot_says_that_its_joints_are_drawn_at_rest():
    rollout = mjnav.run(mjnav.load(ROOT / "tests" / "faults" / "trailer.toml", {"duration": 0.1}))
    shown = captions(rollout)
    assert "drawn at rest" in shown["Closest approach"] and "in its actual pose" in shown["Clearance"]


def test_the_point_mass_beside_a_vehicle_has_a_guarantee_that_is_marked_as_its_own():
    comparison = mjnav.compare(mjnav.load("quadrotor", {"duration": 0.2}))
    flown, ideal = (each.describe().record["figures"] for each in (comparison.mujoco, comparison.analytic))
    assert flown["guaranteed"].startswith("none. ") and comparison.mujoco.certificate.margins is None
    assert ideal["guaranteed"].startswith("0.0208 m from obstacles")
    assert ideal["guaranteed"].endswith("for the point mass alone, and not for the vehicle")

    # The same sphere, with no vehicle in the scenario at all, gets the same guarantee.
    sphere = comparison.analytic.scenario.robots[0].model_copy(update={"vehicle": None})
    plain = comparison.analytic.scenario.model_copy(update={"robots": (sphere,)})
    assert mjnav.check(plain).certificate.margins == comparison.analytic.certificate.margins


def test_v_may_rise_among_moving_obstacles():
    rollout = mjnav.run(trip(duration=0.5, obstacles=[{"center": (0, 3), "radius": 0.3, "velocity": (0.1, 0)}]))
    assert rollout.certificate.until and "Moving obstacles may raise V" in captions(rollout)["Lyapunov function V"]


def test_the_overview_shows_the_true_free_space_to_a_robot_with_a_lidar():
    blocked = np.zeros((20, 40), bool)
    blocked[:, 19:21] = True
    scenario = trip((1, 1), (1.5, 1), map_file=OccupancyMap(blocked, 0.1, (0.0, 0.0, 0.0)), lidar={})
    legend = mjnav.check(scenario).plot().legends[0]
    assert "free, but unreachable" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(("time", "label"), [(0.97, "goal"), (1, "arrived"), (1.03, "goal")])
def test_arrival_in_a_video_is_judged_in_metres(time, label):
    robots = [{"start": (0, 0), "goal": (20, 0), "velocity": (20, 0)}]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, duration=1.1, workspace_radius=50), controller=lambda _: (0, 0))
    animation = Animation(rollout)
    view = camera_for("top", animation, timing_of(animation), (320, 180))(0)
    assert label in [mark.text for mark in Marks(animation, time, view, 1) if isinstance(mark, Label)]


def test_a_videos_verdict_is_not_green_if_solids_were_not_checked():
    rollout = mjnav.run(trip(dwell=0))
    doubtful = [
        where(still(each, rollout.time[-1], VideoOptions((640, 360)), verdict=True), DARK.panel.caution, 20).sum()
        for each in (rollout, replace(rollout, unchecked=("curtain",)))
    ]
    assert doubtful[0] == 0 and doubtful[1] > 200
