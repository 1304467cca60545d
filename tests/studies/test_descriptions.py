"""A study describes itself once: the terminal, the report, the notebook and the JSON file all show the same."""

import json
from pathlib import Path

import pytest

import mjnav
from mjnav.results.outcome import Outcome
from mjnav.scenario.toml_file import to_toml
from tests.helpers import ROOT, trip
from tests.results.test_descriptions import visible_text

SCENE = trip(duration=0.2, hardware={"rate": 50})
REACHED = Outcome("reached", 0.5, 0.1, peak_force=5.0, reason="It arrived.")
MASSES = "--range", "robots.mass=1:2", "--budget", 12


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("sweep", ("--starts", 2)),
        ("limits", ("--seeds", 1)),
        ("falsify", MASSES),
        ("tune", MASSES),
        ("versus", ("--controller", "adaptive")),
    ],
)
@pytest.mark.slow
def test_every_figure_of_a_study_reads_the_same_everywhere(cli, pretend, command, options):
    pretend(lambda scenario: REACHED)
    Path("scene.toml").write_text(to_toml(SCENE))
    printed = cli(command, "scene.toml", *options, "--out", "out").out
    record = json.loads(cli(command, "scene.toml", *options, "--json").out)
    pages = visible_text(Path("out/report.html").read_text()), visible_text(mjnav.read("out")._repr_html_())
    assert record["figures"] and f"result         {record['headline']}\n" in printed
    assert all(record["headline"] in page.lower() for page in pages)
    for label, text in record["figures"].items():
        assert f"{label:<14} {text}\n" in printed and all(text in page for page in pages)


def test_a_studys_headline_names_solids_that_were_not_checked(pretend, tmp_path):
    pretend(lambda scenario: REACHED)
    scenario = mjnav.load(ROOT / "tests" / "faults" / "flex.xml", {"duration": 0.1}, start=(-2, 0), goal=(2, 0))
    (solid,) = scenario.unchecked_solids()
    mjnav.sweep(scenario, {"robots.mass": [1]}, out=tmp_path)
    for result in (
        mjnav.read(tmp_path),
        mjnav.limits(scenario, seeds=1),
        mjnav.falsify(scenario),
        mjnav.tune(scenario, budget=10),
        mjnav.versus(scenario, ["adaptive"]),
    ):
        description = result.describe()
        assert description.headline.endswith(f", with 1 solid not checked for collision: {solid}")
        assert description.tone != "good"
