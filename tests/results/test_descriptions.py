"""A result describes itself once: the terminal, the report, the notebook and the JSON file all show the same."""

import html
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import mjnav
from mjnav.envs.prepared import prepare_scene
from mjnav.support.messages import note, prefixed
from mjnav.visuals.report import report_html
from tests.helpers import CASES, trip

SAMPLED = CASES / "slalom.toml", "--set", "duration=0.1", "--set", "hardware.rate=100"


def visible_text(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page)).split())


@pytest.mark.blank_plots
@pytest.mark.slow
def test_every_figure_reads_the_same_everywhere(cli):
    printed = cli("run", "spheres2d", "--out", "out").out
    rollout = mjnav.read("out")
    figures = json.loads(Path("out/summary.json").read_text())["figures"]
    pages = visible_text(Path("out/report.html").read_text()), visible_text(rollout._repr_html_())
    assert {"min clearance", "guaranteed", "goal error", "peak force"} <= figures.keys()
    for label, text in figures.items():
        assert f"{label:<15}{text}\n" in printed and all(text in page for page in pages)
    assert rollout.goal_error <= float(figures["goal error"].split()[0]) < 1.01 * rollout.goal_error


@pytest.mark.blank_plots
def test_a_comparison_reads_the_same_everywhere(cli):
    printed = cli("compare", *SAMPLED, "--out", "out").out
    comparison = mjnav.read("out")
    record = json.loads(Path("out/comparison.json").read_text())
    pages = visible_text(Path("out/report.html").read_text()), visible_text(comparison._repr_html_())
    assert record["headline"] == "timeout on both" and "result         timeout on both\n" in printed
    assert list(record["figures"]) == ["path gap", "position gap", "velocity gap", "mass gap", "drag gap"]
    for label, text in record["figures"].items():
        assert f"{label:<15}{text}\n" in printed and all(text in page for page in pages)
    diverged = mjnav.Comparison(replace(comparison.mujoco, verdict=mjnav.Verdict.DIVERGED), comparison.analytic)
    assert (diverged.describe().headline, diverged.describe().figures) == ("the plants disagree", [])
    unchecked = mjnav.Comparison(replace(comparison.mujoco, unchecked=("curtain",)), comparison.analytic)
    assert "not checked for collision: curtain" in unchecked.describe().headline


def test_the_reason_gives_the_same_goal_error_as_the_figure():
    rollout = mjnav.run(trip((0, 0), (3.041, 0), duration=0.1), controller=lambda measurement: (0, 0))
    assert "3.05 m from its goal" in rollout.reason
    assert rollout.describe().record["figures"]["goal error"].startswith("3.05 m")


def test_check_prints_its_headline(cli):
    headline = json.loads(cli("check", *SAMPLED, "--json").out)["headline"]
    assert f"result         {headline}\n" in cli("check", *SAMPLED).out


@pytest.mark.slow
def test_the_headline_names_solids_that_were_not_checked(tmp_path):
    mjnav.save(replace(mjnav.run(trip(dwell=0)), unchecked=("curtain", "<door>")), tmp_path)
    rollout = mjnav.read(tmp_path)
    headline = "eached, with 2 solids not checked for collision: curtain, <door>"
    summary = json.loads((tmp_path / "summary.json").read_text())
    for text in (summary["headline"], repr(rollout), *map(visible_text, (report_html(rollout), rollout._repr_html_()))):
        assert headline in text
    assert summary["verdict"] == "reached" and rollout.describe().tone == "caution"


@pytest.mark.blank_plots
def test_routine_statements_are_notes_and_a_lost_guarantee_is_said_once(cli):
    result = cli("run", *SAMPLED, "--set", "controller={cruise_speed=1}", "--set", "hardware.seed=3", "--out", "out")
    (warning,) = re.findall(r"^warning: (.*)", result.err, re.MULTILINE)
    assert warning.startswith("hardware.seed = 3 is not used")
    assert "note: controller.mass_estimate is" in result.err
    assert (result.out + result.err).count("guarantee") == 1 and "guaranteed     none. " in result.out
    report = visible_text(Path("out/report.html").read_text())
    assert f"Warnings {warning}" in report and "Notes controller.mass_estimate is" in report
    assert any("guarantee is lost" in message for message in mjnav.read("out").warnings)


@pytest.mark.blank_plots
def test_the_line_on_a_lost_guarantee_has_its_remedy(cli):
    printed = cli("run", *SAMPLED[:3], "--set", "controller.k_phi=0.5").out
    assert re.search(r"^guaranteed +none\. .*--set controller\.k_phi=0\.63", printed, re.MULTILINE)


def test_python_warns_of_warnings_and_not_of_notes():
    scenario = mjnav.load(SAMPLED[0], {"controller": {"cruise_speed": 1}})
    with warnings.catch_warnings(action="error"):
        prepare_scene(scenario, {})
    with pytest.warns(UserWarning, match="hardware.seed = 3 is not used"):
        prepare_scene(scenario, {"hardware.seed": 3})


def test_a_note_stays_a_note_when_it_is_prefixed():
    assert prefixed("a.xml", note("It is so.")) == note("a.xml: It is so.")
    assert prefixed("a.xml", "Mend it.") == "a.xml: Mend it."
