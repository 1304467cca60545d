"""`mjnav plot`, and the scales of the plots that a paper needs."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

import mjnav
from mjnav.api import STORE
from tests.visuals.test_report import axes_of, lines_of, simulate

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def light():
    return simulate(duration=10)


@pytest.fixture(scope="module")
def heavy(light):
    return mjnav.run(light.scenario.updated({"robots.mass": 3}))


@pytest.fixture
def folders(cli, light, heavy):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(STORE._reports, "run", lambda result: "")
        mjnav.save(light, "light")
        mjnav.save(heavy, "heavy")


def height_on_page(axes, values):
    """The height at which values are drawn, as a fraction of the axes."""
    points = np.column_stack([np.zeros(len(values)), values])
    return (axes.transData - axes.transAxes).transform(points)[:, 1]


@pytest.mark.slow
def test_each_format_has_the_width_asked_for(cli, folders):
    settings = matplotlib.rcParams.copy()
    for name in ("a.pdf", "a.svg", "a.png", "b.pdf"):
        result = cli("plot", "light", "heavy", "--panel", "mass", "--out", name, "--width", 3)
        assert result.status == 0 and "does not need the estimate to converge" in result.out
    pdf = Path("a.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 216 ", pdf) and b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert pdf == Path("b.pdf").read_bytes()
    assert ElementTree.parse("a.svg").getroot().get("width") == "216pt"
    with Image.open("a.png") as image:
        assert image.width == 900
    assert matplotlib.rcParams.copy() == settings


def test_runs_are_overlaid_under_their_folders_names(folders, light, heavy):
    lines = lines_of(mjnav.plot("light", Path("heavy"), panel="clearance").axes[0])
    assert min(lines["light"].get_ydata()) == light.min_clearance
    assert min(lines["heavy"].get_ydata()) == heavy.min_clearance != light.clearance.min()


@pytest.mark.slow
def test_bad_input_says_what_is_available_and_writes_nothing(cli, folders):
    Path("old.pdf").write_text("mine")
    for arguments, message in [
        (
            ("--panel", "speed"),
            "no such panel: choose from path, approach, close_up, initial, clearance, goal_error, force,",
        ),
        (("--panel", "attitude"), "this run has no such panel"),
        (("--out", "new.gif"), "one of .pdf, .svg, .png"),
        (("--out", "old.pdf"), "--overwrite"),
        (("--width", "nan"), "2 to 40 inches"),
        (("heavy", "--label", "one"), "1 label for 2 runs (light, heavy)"),
        (("heavy", "--label", "one", "--label", r"$\nonsense$"), "its maths cannot be read"),
        (("nowhere",), "holds no finished run"),
    ]:
        result = cli("plot", "light", "--out", "new.pdf", *arguments)
        assert result.status == 2 and message in result.err
    assert not list(Path().glob("*new*")) and Path("old.pdf").read_text() == "mine"


def test_only_a_label_that_the_user_gives_is_read_as_maths(light):
    odd = replace(light, scenario=light.scenario.updated({"name": r"$\nonsense$"}))
    for labels, is_maths in (((), False), (["$m = 1$", "_b"], True)):
        legend = mjnav.plot([odd, light], panel="goal_error", labels=labels).axes[0].get_legend()
        assert [text.get_parse_math() for text in legend.get_texts()] == [is_maths, is_maths, False]


def test_a_path_is_never_drawn_among_another_runs_obstacles(light):
    other = replace(light, scenario=light.scenario.updated({"obstacles": [{"center": [0, 2], "radius": 0.5}]}))
    with pytest.raises(mjnav.InputError, match="different obstacles"):
        mjnav.plot(light, other)
    assert len(mjnav.plot(light, other, panel="goal_error").axes[0].lines) == 3


def test_a_run_without_the_panel_is_left_out_with_a_warning(light):
    observer = replace(light, channels={"wind": light.position})
    with pytest.warns(UserWarning, match="plain has no wind"):
        figure = mjnav.plot(light, observer, panel="wind", labels=["plain", "observer"])
    assert figure.axes[0].lines[0].get_ydata()[0] == -3


def test_a_sinusoid_keeps_its_shape_beside_a_peak_that_is_still_shown(light):
    wave = 2 * np.sin(3 * light.time)
    force = np.stack([wave, 0 * wave], axis=-1)[:, None]
    force[0, 0, 0] = 150
    axes = mjnav.plot(replace(light, force=force, peak_force=150), panel="force").axes[0]
    heights = height_on_page(axes, wave)
    assert np.corrcoef(wave, heights)[0, 1] == pytest.approx(1) and np.ptp(heights) > 0.4
    assert height_on_page(axes, [150])[0] < 1


def test_a_drag_estimate_far_below_the_true_bound_fills_its_plot(light):
    scenario = light.scenario.updated({"robots.drag": {"kind": "ripple", "alpha": 8}})
    estimate = np.linspace([0], [1e-3], len(light.time))
    axes = mjnav.plot(replace(light, scenario=scenario, alpha_estimate=estimate), panel="alpha").axes[0]
    assert np.ptp(height_on_page(axes, estimate[:, 0])) > 0.8 and "true bound 1, off scale" in lines_of(axes)


def test_the_true_mass_steps_at_an_event(light):
    scenario = light.scenario.updated({"events": [{"time": 4, "set": {"robots.mass": 0.6}}]})
    axes = axes_of("mass", replace(light, scenario=scenario))
    assert [[0, 1], [4, 0.6], [10, 0.6]] in [line.get_xydata().tolist() for line in axes.lines]
    assert lines_of(axes)["event"].get_xdata()[0] == 4


def test_a_goal_that_an_event_gives_is_marked_and_in_view(light):
    scenario = light.scenario.updated({"events": [{"time": 4, "set": {"robots.goal": [3, 4]}}], "workspace_radius": 20})
    axes = axes_of("path", replace(light, scenario=scenario))
    assert lines_of(axes)["later goal"].get_xydata().tolist() == [[3, 4]] and axes.get_ylim()[1] > 4


@pytest.mark.parametrize("panel", ["path", "force"])
@pytest.mark.parametrize("width", [2.5, 3.5])
def test_nothing_is_cut_off_at_the_edge(light, heavy, panel, width):
    figure = mjnav.plot(light, heavy, panel=panel, width=width, labels=["a long name " * 6, "short"])
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0) >= 0 and drawn.x1 <= width and drawn.y1 <= figure.get_figheight()
