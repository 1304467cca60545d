"""What a notebook shows of each result."""

import base64
import html
import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import mjnav
from mjnav.studies.trial import NOT_RUN
from mjnav.support.displayable import Displayable
from tests.helpers import ROOT, python, trip
from tests.test_manual import blocks

HEADLINES = {
    "Rollout": "reached",
    "Comparison": "reached on both",
    "Lineup": "2 of 2 reached",
    "Sweep": "2 reached, 2 diverged, 2 collided",
    "Limits": "hardware limits",
    "Falsification": "found a collision",
    "TunedGains": "found gains",
    "Challenge": "score 0.2500, of at most 0.5",
    "FittedRobot": "off after 2 s",
    "Check": "assumptions hold",
}


def test_every_result_has_a_view():
    listed = {getattr(mjnav, name) for name in HEADLINES}  # This also imports them.
    assert set(Displayable.__subclasses__()) == listed


@pytest.mark.parametrize("kind", HEADLINES)
def test_a_card_has_its_headline_and_escapes_a_users_text(results, kind):
    card = results[kind]._repr_html_()
    assert f"{HEADLINES[kind]}</div>" in card and len(card) < 150_000
    assert "&lt;i&gt;" in card and "<i>" not in card and "<style" not in card


@pytest.mark.parametrize("kind", HEADLINES)
def test_a_repr_is_one_short_line(results, kind):
    assert re.fullmatch(rf"<{kind}\b.{{10,120}}>", repr(results[kind]))


@pytest.mark.parametrize("kind", HEADLINES)
@pytest.mark.slow
def test_a_plot_displays_without_pyplot(results, kind):
    figure = results[kind].plot()
    assert isinstance(figure, Figure) and figure.axes[0].lines
    assert Image.open(io.BytesIO(figure._repr_png_())).format == "PNG"


def test_a_rollouts_card_has_its_reason_and_its_path(results):
    rollout = results["Rollout"]
    card = rollout._repr_html_()
    clearance = float(re.search(r"min clearance</th><td[^>]*>([\d.]+) m", card)[1])
    assert rollout.reason in html.unescape(card) and 0 <= rollout.min_clearance - clearance < 1e-4
    picture = Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', card)[1])))
    is_the_robots_orange = (np.asarray(picture)[..., :3] == (0xF2, 0x73, 0x1A)).all(axis=-1)
    assert is_the_robots_orange.any(axis=0).mean() > 0.4


def test_a_rollouts_plot_runs_from_its_start_to_its_end(results):
    rollout = results["Rollout"]
    drawn = rollout.plot().axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(drawn[[0, -1]], rollout.position[[0, -1], 0])


def test_a_diverged_run_shows_its_cause_and_no_figures():
    def broken(measurement):
        raise ValueError("<script>no</script>")

    rollout = mjnav.run(trip(), controller=broken)
    card = rollout._repr_html_()
    assert "&lt;script&gt;no" in card and "<script>" not in card
    assert "clearance" not in card + repr(rollout) and rollout.plot()._repr_png_()


@pytest.mark.parametrize(
    ("grid", "starts"), [({}, 2), ({"robots.mass": [1]}, None), ({"robots.mass": [1, 2], "dwell": [0, 1]}, None)]
)
def test_a_sweep_displays_before_any_rollout_has_ended(grid, starts, monkeypatch):
    monkeypatch.setattr(
        "mjnav.studies.workers.dispatch.Workers.outcomes", lambda _, trials: ((key, NOT_RUN) for key, _ in trials)
    )
    card = mjnav.sweep(trip(), grid, starts=starts)._repr_html_()
    assert "pending</div>" in card and "<img" in card


@pytest.mark.parametrize("name", ["run", "vehicle"])
def test_a_saved_run_displays(name):
    rollout = mjnav.read(ROOT / "tests" / "saved" / "format1" / name)
    assert f">{rollout.verdict}</div>" in rollout._repr_html_()


@pytest.mark.slow
def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = blocks(ROOT / "docs" / "results.md", "python")
    exec(code, {})
    assert Image.open("run.png").width > 500 and mjnav.read("runs/first").verdict == "reached"


@pytest.mark.slow
def test_a_run_imports_no_plotting_library():
    script = (
        "import sys, mjnav; repr(mjnav.run(mjnav.load('spheres2d', {'duration': 0.1})));"
        "print([name for name in ('matplotlib', 'jinja2', 'pandas', 'mjnav.visuals') if name in sys.modules])"
    )
    assert python("-c", script).stdout == "[]\n"
