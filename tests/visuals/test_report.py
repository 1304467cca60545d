import base64
import html
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import mjnav
from mjnav.law.certificate import Margins
from mjnav.support.numbers import ceiled, floored
from mjnav.visuals.page import embedded
from mjnav.visuals.plots import figure_of, labelled, plot_all
from mjnav.visuals.plots.runs import thinned, thinned_path
from mjnav.visuals.plots.scenery import model_scenery
from mjnav.visuals.report import report_html

pytestmark = pytest.mark.filterwarnings("error")

ROBOT = {"start": [-3, 0.2], "goal": [3, 0]}
STAR = {"kind": "star", "center": [0, 0], "radius": 0.8}


def simulate(**keys):
    defaults = {"robots": [ROBOT], "obstacles": [{"center": [0, 0], "radius": 0.8}], "duration": 30}
    return mjnav.run(mjnav.Scenario(**defaults | {"controller": {"k1": 0.2}} | keys))


def text_of(result):
    body = report_html(result).split("<body>")[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def axes_of(panel, *rollouts):
    return figure_of([("", panel, labelled((f"run {i}", rollout) for i, rollout in enumerate(rollouts)))]).axes[0]


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.fixture(scope="module")
def rollout():
    return simulate()


@pytest.fixture(scope="module")
def spatial():
    return mjnav.run(mjnav.load("spheres3d"))


@pytest.fixture(scope="module")
def fleet():
    return simulate(robots=[{"start": [-8, 1], "goal": [8, 0]}, {"start": [8, 6], "goal": [-8, -6]}], duration=60)


def test_the_page_is_self_contained_and_leaves_matplotlibs_settings_unchanged(rollout):
    settings = matplotlib.rcParams.copy()
    page = report_html(rollout)
    assert matplotlib.rcParams.copy() == settings
    assert len(page) < 1_000_000
    assert not re.search(r"https?://|<script|url\(|@import", page)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    images = re.findall(r'base64,([^"]*)"', page)
    assert len(images) == 8
    assert all(ElementTree.fromstring(base64.b64decode(html.unescape(image))).tag.endswith("svg") for image in images)


@pytest.mark.slow
def test_pyplot_is_not_imported():
    code = "import sys, mjnav.visuals.report; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_report_runs_in_order_from_the_verdict_to_the_citation(rollout):
    text = text_of(rollout)
    parts = ["Reached", rollout.reason, "min clearance", "guaranteed", "peak force", "Drag is bounded"]
    places = [text.index(part) for part in [*parts, "mjnav run scenario.toml", "Verginis and Dimarogonas"]]
    assert places == sorted(places)
    assert "V rose" not in text


def test_the_command_repeats_the_plant(rollout):
    assert "mjnav run scenario.toml --plant analytic" in text_of(replace(rollout, plant="analytic"))


def test_saturation_is_shown_with_the_force_asked_for_and_no_guarantee():
    rollout = simulate(hardware={"rate": 200, "force_limit": 5}, controller={"k1": 0.2, "mass_estimate": 1}, duration=2)
    text = text_of(rollout)
    lines = lines_of(axes_of("actuation", rollout))
    intervals = labelled([("", rollout)])[0].saturated_intervals
    assert np.ptp(intervals, axis=1).sum() == pytest.approx(rollout.saturated_time, abs=0.02 * len(intervals))
    assert f"saturated for {ceiled(rollout.saturated_time)} s of 2 s, in the log first at 0 s and last at 2 s" in text
    assert "guaranteed none . The theorem needs" in text and "at 200 Hz and has a force_limit of 5 N" in text
    assert max(lines["commanded"].get_ydata()) == np.abs(rollout.commanded_force).max() > 40
    assert max(lines["applied"].get_ydata()) == lines["limit, 5 N"].get_ydata()[0] == 5
    assert "never saturated" in text_of(simulate(hardware={"force_limit": 1e4}, duration=1))


def test_a_users_controller_is_named_and_has_no_estimates_to_plot(rollout):
    text = text_of(replace(rollout, scenario=rollout.scenario.updated({"controller.name": "my file.py:Mine"})))
    assert "controller my file.py:Mine" in text and "mjnav run scenario.toml --controller 'my file.py:Mine'" in text
    assert not re.search("Lyapunov function|Mass estimate|Drag estimate", text)
    assert "--controller" not in text_of(rollout) and "Mass estimate" in text_of(rollout)


def test_clearances_are_rounded_down(rollout):
    margins = Margins(0.02799, 0.0019999, None)
    sharper = Margins(0.06499, 0.004999, None)
    certificate = replace(rollout.certificate, margins=margins, sharper=sharper)
    text = text_of(replace(rollout, certificate=certificate, min_clearance=0.159999))
    assert "0.0279 m from obstacles, 0.00199 m from the" in text and "0.0649, 0.00499 m" in text
    assert "min clearance 0.1599 m" in text


@pytest.mark.parametrize("value", [0.0, 0.1, 0.99999, -0.012345, 1234.5, 9999999.9, 1e-300, 1e300])
def test_rounding_keeps_its_direction(value):
    assert float(floored(value).replace(",", "")) <= value <= float(ceiled(value).replace(",", ""))


def test_a_void_certificate_says_why_and_draws_no_bound():
    rollout = simulate(robots=[ROBOT | {"drag": {"kind": "quadratic", "alpha": 0.1}}])
    text = text_of(replace(rollout, lyapunov_rise=3.0))
    assert "guaranteed none . Assumption 1 needs a bound |f| <= alpha |v|, and robot 0's quadratic drag" in text
    assert "m from obstacles" not in text and "V rose" not in text
    assert not any(label.startswith("bound") for label in lines_of(axes_of("clearance", rollout)))
    assert "true bound" not in lines_of(axes_of("alpha", rollout))


def test_no_guarantee_is_shown_for_a_run_with_a_contact(rollout):
    bounced = replace(rollout, verdict=mjnav.Verdict.COLLIDED, min_clearance=-0.01234, advice="Slow down.")
    text = text_of(bounced)
    assert "-0.01234 m" in text and "guaranteed none" in text and "What to change: Slow down." in text
    assert "m from obstacles" not in text
    assert "contact" in lines_of(axes_of("path", bounced))


def test_plots_show_the_true_minimum_guarantee_and_drag_bound():
    rollout = simulate(robots=[ROBOT | {"drag": {"kind": "ripple", "alpha": 8}}])
    lines = lines_of(axes_of("clearance", rollout))
    assert lines["closest"].get_ydata() == [rollout.min_clearance]
    assert set(lines["bound: boundary"].get_ydata()) == {rollout.certificate.margins.wall}
    near_the_bound = replace(rollout, alpha_estimate=np.linspace([0], [0.5], len(rollout.time)))
    assert set(lines_of(axes_of("alpha", near_the_bound))["true bound"].get_ydata()) == {1.0}


def test_a_users_text_is_escaped(rollout):
    name = r"_<script>alert(1)</script> $\nonsense{$"
    page = report_html(replace(rollout, scenario=rollout.scenario.updated({"name": name}), warnings=(name,)))
    assert "<script>" not in page and page.count("&lt;script&gt;") == 3
    figure = figure_of([(name, "goal_error", labelled([(name, rollout), ("other", rollout)]))])
    embedded(figure)  # mathtext would fail on the label
    assert figure.axes[0].get_legend().get_texts()[0].get_text().strip() == name


@pytest.mark.slow
def test_a_comparison_says_when_the_plants_disagree(rollout):
    analytic = mjnav.run(rollout.scenario, plant="analytic")
    text = text_of(mjnav.Comparison(rollout, analytic))
    assert "disagree" not in text
    assert "Gap between the plants" in text and "mjnav compare mujoco/scenario.toml" in text
    text = text_of(mjnav.Comparison(rollout, replace(analytic, verdict=mjnav.Verdict.COLLIDED, warnings=("Odd.",))))
    assert text.index("The plants disagree") < text.index("Warnings Odd.") < text.index("Analytic collided")


def test_a_fleet_shows_its_leaders_and_each_legs_guarantee(fleet):
    text = text_of(fleet)
    assert len(fleet.certificate.legs) == 3
    assert all(" m ".join(map(floored, leg.margins)) in text for leg in fleet.certificate.legs)
    assert "Only the first is known before the run" in text
    bars = axes_of("leaders", fleet).patches
    assert [bar.get_x() + bar.get_width() for bar in bars] == pytest.approx(fleet.arrival_times)
    assert min(lines_of(axes_of("clearance", fleet))["to robots"].get_ydata()) == fleet.robot_clearance.min()


def test_a_star_world_is_shown_beside_its_model_world():
    crowded = [STAR | {"center": [x, 4]} for x in (0, 1.9)]
    runs = labelled([("stars", simulate(obstacles=[STAR, *crowded]))])
    real, model = plot_all(runs)[:2]
    assert "model sphere world" in model.title
    assert real.figure.axes[0].get_xlim() == model.figure.axes[0].get_xlim()
    scenery = model_scenery(runs[0])
    assert [shape.center for shape in scenery.shapes] == [(0, 4), (1.9, 4)]
    assert scenery.radii == pytest.approx(runs[0].setup.law.shapes.collars["rho"][:1])


def test_the_section_in_space_is_to_scale_and_the_path_crosses_nothing(spatial):
    axes = axes_of("close_up", spatial)
    discs = axes.collections[1]
    path = axes.lines[0].get_xydata()
    centers = np.asarray(discs.get_offsets())
    radii = discs.get_widths() / 2
    gap = np.min(np.linalg.norm(centers, axis=1) - radii) - spatial.scenario.robots[0].radius
    assert gap == pytest.approx(spatial.min_clearance, abs=2e-3)
    assert np.nanmin(np.linalg.norm(path[:, None] - centers, axis=2) - radii) > 0
    assert "obstacles nearest the path are drawn, of 200" in text_of(spatial)


def test_a_distant_workspace_boundary_is_left_out_of_the_frame():
    assert np.ptp(axes_of("path", simulate(workspace_radius=1000)).get_xlim()) < 10


def test_thinning_keeps_peaks_and_ends():
    time = np.arange(100_003.0)
    values = np.zeros(100_003)
    values[[777, 778, 779, 50_000]] = 9, np.inf, -4, 2
    kept_time, kept = thinned(time, values)
    assert len(kept) < 1100
    assert {9, -4, 2} <= set(kept)
    assert (kept_time[0], kept_time[-1]) == (0, time[-1])


def test_a_thinned_path_keeps_its_corners():
    creep = np.linspace([0, 0], [1, 0], 10_000)
    path = thinned_path(np.vstack([creep, [1, 5]]), 0.01)
    assert len(path) < 110
    assert path[-2:].tolist() == [[1, 0], [1, 5]]


def scaled(k):
    robot = {"start": [-3 * k, 0.2 * k], "goal": [3 * k, 0], "radius": 0.1 * k}
    return {"robots": [robot], "obstacles": [{"center": [0, 0], "radius": 0.8 * k}], "duration": 0.5}


AWKWARD = {
    "a point at its goal": {"robots": [{"start": [1, 1], "goal": [1, 1], "radius": 0}], "obstacles": []},
    "empty space": {"robots": [{"start": [1, 1, 1], "goal": [1, 1, 1], "radius": 0}], "obstacles": []},
    "a forest": {"obstacles": [{"center": [i % 60 / 5 - 6, 1 + i // 60 / 5], "radius": 0.05} for i in range(3000)]},
    "small": scaled(0.01),
    "large": scaled(100),
    "200 robots": {
        "robots": [
            {"start": [30 * (i % 20), i // 20 * 30], "goal": [30 * (i % 20), i // 20 * 30 + 1]} for i in range(200)
        ],
        "obstacles": [],
        "duration": 1,
    },
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_the_report_stays_small_for_extreme_worlds(name):
    assert len(report_html(simulate(**AWKWARD[name]))) < 1_500_000


@pytest.mark.parametrize("world", ["rollout", "spatial", "fleet"])
@pytest.mark.parametrize(("samples", "value"), [(1, np.nan), (5, np.inf), (5, 1e300)])
@pytest.mark.slow
def test_a_diverged_log_is_shown_without_nan_or_infinity(request, world, samples, value):
    sound = request.getfixturevalue(world)
    log = {name: values[:samples].copy() for name, values in sound.arrays.items()}
    for name in log.keys() - {"time", "leader"}:
        log[name][-1] = value
    figures = dict.fromkeys(("min_clearance", "peak_force", "effort", "path_length"), value)
    failed = replace(sound, verdict=mjnav.Verdict.DIVERGED, **figures, **log)
    text = text_of(mjnav.Comparison(failed, sound) if world == "fleet" else failed)
    assert "Do not rely on the curves" in text
    assert not re.search(r"\b(nan|inf)\b", text)
