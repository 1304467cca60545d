"""The BARN challenge's clock, score, folder and refusals, on worlds written here."""

import json
import math
import shlex
from pathlib import Path

import numpy as np
import pytest

import mjnav
from benchmarks.mazes import write_worlds
from mjnav.results.outcome import Outcome
from mjnav.studies.barn.rules import score
from mjnav.studies.trial import with_trace

POST = """<model name="post"><static>1</static><pose>{} 7 0.5 0 0 0</pose><link name="link"><collision name="c">
<geometry><cylinder><radius>0.075</radius><length>1</length></cylinder></geometry></collision></link></model>"""
DRIVER = """
import mjnav

def late_and_slow(measurement):
    return mjnav.Twist(0.5 * (measurement.time > 3), 0.0)

def too_slow(measurement):
    return mjnav.Twist(0.087, 0.0)

def broken(measurement):
    raise ValueError("<b>no</b>")
"""


@pytest.fixture
def worlds(tmp_path):
    """In world 3 the straight line is free, and in world 12 a post stands on it."""
    folder = tmp_path / "BARN"
    (folder / "path_files").mkdir(parents=True)
    for number, x in ((3, -4), (12, -2.25)):
        (folder / f"world_{number}.world").write_text(f'<sdf><world name="w">{POST.format(x)}</world></sdf>')
        np.save(folder / "path_files" / f"path_{number}.npy", [[10, 0], [10, 20]])
    (tmp_path / "driver.py").write_text(DRIVER)
    return folder


OPTIMAL = (math.hypot(0.825, 2.075) + 3 + math.hypot(0.825, 4.925)) / 2


def test_the_score_is_clipped_at_both_ends():
    assert [score(time, 5) for time in (4, 10, 20, 40, 99)] == [0.5, 0.5, 0.25, 0.125, 0.125]


@pytest.mark.slow
def test_the_clock_starts_with_the_motion_and_a_collision_scores_nothing(worlds, cli):
    result = cli("barn", worlds, "--out", "out", "--controller", "driver.py:late_and_slow", "--jobs", 2)
    record = json.loads(Path("out/barn.json").read_text())
    free, blocked = record["worlds"]
    assert result.status == 1 and "not the official run" in result.out
    assert (record["format"], free["world"], free["verdict"], blocked["verdict"]) == (1, 3, "reached", "collided")
    assert free["time"] == pytest.approx(8.9 / 0.5, abs=0.1) and free["optimal_time"] == pytest.approx(OPTIMAL)
    assert free["score"] == pytest.approx(OPTIMAL / free["time"]) and blocked["score"] == 0
    assert record["score"] == pytest.approx(free["score"] / 2)

    saved = mjnav.read("out")
    assert saved.score == record["score"] and saved.scenario.robots[0].route is None
    page = Path("out/report.html").read_text()
    assert page.count("<svg") == 2 and saved.command(12) in page and "true pose" in page
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("out")
        assert "collided" in cli(*shlex.split(saved.command(12))[1:-1]).out
    assert cli("barn", worlds, "--out", "out").status == 2
    assert cli("barn", worlds, "--out", "out", "--worlds", "3", "--overwrite").status == 0
    assert not Path("out/world_12").exists()


@pytest.mark.slow
def test_arriving_after_100_seconds_is_a_timeout(worlds):
    (crossing,) = mjnav.barn(worlds, [3], controller=f"{worlds.parent}/driver.py:too_slow", jobs=1).worlds
    assert (crossing.verdict, crossing.score) == ("timeout", 0) and 100 < crossing.time < 105


def test_a_controller_that_fails_scores_nothing_and_its_words_stay_text(worlds, tmp_path):
    result = mjnav.barn(worlds, [3], controller=f"{tmp_path}/driver.py:broken", out=tmp_path / "out", jobs=1)
    assert (result.worlds[0].verdict, result.worlds[0].time, result.score) == ("diverged", None, 0)
    assert "&lt;b&gt;no" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_an_interrupted_challenge_carries_on(worlds, tmp_path):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mjnav.barn(worlds, out=tmp_path / "out", jobs=1, progress=interrupt)
    seen = []
    resumed = mjnav.barn(worlds, out=tmp_path / "out", jobs=1, progress=lambda done, total: seen.append(done))
    assert seen == [1, 2] and resumed.worlds == mjnav.barn(worlds, jobs=2).worlds


@pytest.mark.slow
def test_the_law_crosses_generated_worlds(tmp_path):
    write_worlds(tmp_path, seed=7, count=3)
    assert mjnav.barn(tmp_path).score == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere", "nowhere: there is no such folder"),
        (".", "it has no worlds, which are files named world_N.world: try BARN"),
        ("BARN --worlds 3,4", "world_4.world is missing"),
        ("BARN --worlds three", "--worlds three: write the worlds' numbers"),
        ("BARN --worlds 12", "path_12.npy: world 12 has no reference path"),
        ("BARN --worlds 3 --set goal_tolerance=9", "--set goal_tolerance: the challenge fixes this"),
        ("BARN --worlds 3 --set lidar.beams=99999", "lidar.beams: 99,999 is past the limit"),
    ],
)
def test_bad_input_says_what_is_missing(worlds, cli, arguments, message):
    (worlds / "path_files" / "path_12.npy").unlink()
    result = cli("barn", *arguments.split(), "--out", "out")
    assert result.status == 2 and message in result.err and not Path("out").exists()


@pytest.mark.parametrize(
    "content", [np.zeros(4), np.zeros((3, 3)), np.full((3, 2), np.nan), np.array([[{}, {}]]), b"1,2"]
)
def test_a_damaged_reference_path_is_refused(worlds, content):
    path = worlds / "path_files" / "path_3.npy"
    path.write_bytes(content) if isinstance(content, bytes) else np.save(path, content)
    with pytest.raises(mjnav.InputError, match=r"path_3\.npy: this is not a NumPy array of rows"):
        mjnav.barn(worlds)


@pytest.mark.slow
def test_the_score_on_the_challenges_test_worlds_is_given_beside_the_mean(worlds, cli, pretend):
    numbers = [1, *range(0, 300, 6)]
    for number in numbers:
        (worlds / f"world_{number}.world").write_bytes((worlds / "world_3.world").read_bytes())
        np.save(worlds / "path_files" / f"path_{number}.npy", [[10, 0], [10, 20]])
    crossed = with_trace(Outcome("reached", 0.1), [[0, -2.25, 3], [5, -2.25, 12]])
    pretend(lambda scenario: Outcome("error") if scenario.name in ("world_1", "world_3") else crossed)
    printed = cli("barn", worlds, "--out", "out").out
    record = json.loads(Path("out/barn.json").read_text())
    assert record["score"] == pytest.approx(0.5 * 50 / 52) and record["test_set_score"] == 0.5
    for text in (printed, Path("out/report.html").read_text()):
        assert "0.4808" in text and "0.5000" in text and "0, 6, ... 294" in text
    assert mjnav.barn(worlds, [0, 6]).test_set_score is None


def test_each_world_gets_its_own_draw_of_the_noise(worlds, pretend):
    pretend(lambda scenario: Outcome("error"))
    for overrides, seeds in (({}, [0, 0]), ({"lidar.noise": 0.01}, [3, 12])):
        scenarios = mjnav.barn(worlds, overrides=overrides).scenarios
        assert [scenario.hardware.seed for scenario in scenarios.values()] == seeds
