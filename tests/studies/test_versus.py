"""Several controllers on one scene, and the baselines' fairness."""

import html
import json
import runpy
import shlex
import sys
from pathlib import Path

import imageio.v2 as imageio
import numpy as np
import pytest
from PIL import ImageColor

import mjnav
from mjnav.results.lineup import subfolders_for
from mjnav.studies.versus.study import by_label
from mjnav.visuals.palette import robot_color
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.readings import lineup_reading, metres
from mjnav.visuals.video.writing import still
from tests.helpers import CASES, ROOT, case, trip

BRIEF = [CASES / "slalom.toml", "--set", "duration=0.3", "--out", "out"]


def ram(measurement):
    return 20 * (np.array([1.0, 0.0]) - measurement.velocity)


@pytest.fixture(scope="module")
def lineup():
    scenario = trip(obstacles=[{"center": [0, 0], "radius": 0.8}], hardware={"rate": 200})
    return mjnav.versus(scenario, {"law": "adaptive", "field": "potential-field", "../<b>ram</b>": ram})


def files(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize(("rate", "expected"), [(None, 500), (100, 100)])
def test_all_run_at_one_rate_as_they_would_alone(rate, expected):
    scenario = case("slalom", duration=0.5, hardware__rate=rate)
    rollouts = mjnav.versus(scenario).rollouts
    assert list(rollouts) == ["adaptive", "frozen", "potential-field", "cbf-qp"]
    for name, rollout in rollouts.items():
        alone = mjnav.run(scenario.updated({"hardware.rate": expected}), controller=name)
        assert rollout.scenario.hardware.rate == expected and np.array_equal(rollout.position, alone.position)


def test_labels_and_subfolders_are_distinct_and_safe():
    labels = by_label(["frozen", "frozen", "a.py:Mine", "b.py:Mine", "c.py:adaptive", "dir/d.py:Other", ram])
    assert list(labels) == ["frozen", "frozen-2", "a.py:Mine", "b.py:Mine", "c.py:adaptive", "Other", "ram"]
    assert subfolders_for(["A", "a", "../..", "report.html"]) == ["a", "a-2", "controller", "report_html"]


@pytest.mark.parametrize("controllers", [[], "adaptive", [None], ram])
def test_a_list_of_controllers_is_needed(controllers):
    with pytest.raises(mjnav.InputError, match="controllers: "):
        mjnav.versus(case("slalom"), controllers)


def test_a_lineup_is_saved_read_and_reported(lineup, tmp_path):
    mjnav.save(lineup, tmp_path)
    summary, again = json.loads((tmp_path / "versus.json").read_text()), mjnav.read(tmp_path)
    assert (summary["format"], summary["rate"]) == (1, 200)
    assert [entry["verdict"] for entry in summary["controllers"]] == ["reached", "reached", "collided"]
    assert list(again.rollouts) == list(lineup.rollouts)
    assert np.array_equal(again.rollouts["field"].position, lineup.rollouts["field"].position)
    assert mjnav.read(tmp_path / "b_ram_b").verdict == "collided"
    page = (tmp_path / "report.html").read_text()
    assert (
        "<b>ram" not in page and "&lt;b&gt;ram" in page and "evidence, not proof" in page and "hit obstacle 0" in page
    )


def test_the_video_shows_each_controller_in_its_colour(lineup):
    frame = np.asarray(still(lineup, 15, VideoOptions((960, 540))))[:, 225:].astype(int)
    for rank in range(3):
        assert (np.abs(frame - ImageColor.getrgb(robot_color(rank))).max(axis=2) < 30).sum() > 100
    law, _, rammer = Animation(lineup).trajectories
    assert lineup_reading(rammer, 15, 1) == ("collided", True) and not lineup_reading(rammer, 1, 1)[1]
    assert lineup_reading(law, 15, 1) == (metres(law.rollout.min_clearance, 1), False)


@pytest.mark.blank_plots
@pytest.mark.slow
def test_the_command_prints_a_table_and_its_report_repeats_it(cli, monkeypatch):
    result = cli("versus", *BRIEF, "--plant", "analytic", "--controller", "frozen", "--controller", "cbf-qp")
    assert result.status == 0 and "500 Hz" in result.out
    assert [line.split()[:2] for line in result.out.splitlines()[5:7]] == [["frozen", "timeout"], ["cbf-qp", "timeout"]]
    assert cli("render", "out", "--size", "320x180").status == 0
    assert imageio.get_reader("out/rollout.mp4").get_meta_data()["size"] == (320, 180)
    monkeypatch.chdir("out")
    command = html.unescape(Path("report.html").read_text().split("<pre>")[1].split("</pre>")[0])
    assert cli(*shlex.split(command)[1:], "--out", "again").status == 0
    assert Path("again/versus.json").read_text() == Path("versus.json").read_text()


def test_a_controller_that_fails_spoils_the_status_but_not_the_others(cli):
    Path("mine.py").write_text("def fly(measurement):\n    return 1 / 0")
    result = cli("versus", *BRIEF, "--controller", "mine.py:fly", "--controller", "frozen")
    assert result.status == 1 and 'mine.py", line 2' in result.err
    assert ["fly", "diverged", "-", "-", "-", "-"] in map(str.split, result.out.splitlines())
    assert mjnav.read("out").rollouts["frozen"].time[-1] == 0.3


def test_bad_input_is_refused_before_anything_runs(cli, monkeypatch):
    monkeypatch.setattr("mjnav.studies.versus.study.run", None)
    monkeypatch.setitem(sys.modules, "daqp", None)
    for arguments, message in (([], "[cbf]"), (["--controller", "frozen", "--controller", "pid"], "choose adaptive")):
        result = cli("versus", *BRIEF, *arguments)
        assert result.status == 2 and message in result.err and not Path("out").exists()
    Path("out").mkdir()
    Path("out/frozen").write_text("mine")
    assert "not a folder" in cli("versus", *BRIEF, "--controller", "frozen", "--overwrite").err


@pytest.mark.blank_plots
def test_overwriting_removes_the_last_lineup_and_nothing_else(cli):
    cli("versus", *BRIEF, "--controller", "potential-field", "--controller", "cbf-qp")
    Path("out/cbf-qp/notes.txt").write_text("mine")
    Path("out/other").mkdir()
    Path("out/other/summary.json").write_text("mine")
    before = files("out")
    assert "already holds versus.json" in cli("run", *BRIEF).err and files("out") == before
    cli("run", *BRIEF, "--overwrite", "--controller", "cbf-qp")
    assert {name for name in files("out") if "/" in name} == {"cbf-qp/notes.txt", "other/summary.json"}
    assert isinstance(mjnav.read("out"), mjnav.Rollout)


@pytest.mark.blank_plots
def test_a_listed_subfolder_cannot_lead_out_of_the_folder(cli):
    Path("out").mkdir()
    Path("summary.json").write_text("mine")
    Path("out/versus.json").write_text(json.dumps({"format": 1, "controllers": [{"label": "a", "folder": ".."}]}))
    assert "plain subfolders" in cli("render", "out").err
    assert cli("versus", *BRIEF, "--controller", "cbf-qp", "--overwrite").status == 0
    assert Path("summary.json").read_text() == "mine"


@pytest.mark.parametrize("name", ["potential-field", "cbf-qp"])
def test_the_baselines_carry_four_times_the_assumed_mass_under_gravity(name):
    obstacles = [{"center": [0, 0, 0], "radius": 0.8}]
    scenario = trip((-3, 0.3, 0), (3, 0, 0), {"mass": 4}, obstacles=obstacles, hardware={"rate": 100})
    rollout = mjnav.run(scenario, controller=name)
    assert rollout.verdict == "reached" and rollout.force[-1, 0, 2] == pytest.approx(4 * 9.81, rel=1e-3)


def test_the_example_of_a_robots_own_loop_arrives():
    position = runpy.run_path(ROOT / "examples" / "own_loop.py")["position"]
    assert position == pytest.approx([3, 0], abs=0.1)


class Counting:
    """A controller without `reset`, which pushes only on its first five ticks."""

    def __init__(self):
        self.ticks = 0

    def control(self, measurement):
        self.ticks += 1
        return [float(self.ticks <= 5), 0]


def test_each_run_of_compare_and_versus_gets_its_own_copy_of_a_controller():
    scenario, controller = trip(duration=0.2, hardware={"rate": 50}), Counting()
    comparison = mjnav.compare(scenario, controller)
    lineup = mjnav.versus(scenario, {"first": controller, "second": controller})
    for rollout in (comparison.mujoco, comparison.analytic, *lineup.rollouts.values()):
        assert rollout.velocity[-1, 0, 0] == pytest.approx(0.1)  # 1 N on 1 kg, for five ticks of 20 ms
    assert controller.ticks == 0
