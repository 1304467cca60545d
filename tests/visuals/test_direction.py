"""Time windows, slow motion, stills, GIFs, titles, HUDs and split screens."""

import dataclasses

import numpy as np
import pytest
from PIL import Image

import mjnav
from mjnav.visuals.palette import robot_color
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation, animations_of
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import time_of_still, timing_of
from mjnav.visuals.video.writing import still
from tests.visuals.test_video import SMALL, decode, orange, scenario, where


@pytest.fixture(scope="module")
def rollout():
    return mjnav.run(scenario(duration=80))


def instants(result, **options):
    return timing_of(Animation(result), VideoOptions(**options)).instants()


def test_a_window_has_exactly_its_frames_and_no_verdict(rollout, tmp_path):
    mjnav.render(rollout, tmp_path / "part.mp4", size=SMALL, from_=4, to=6, speed=2, fps=10)
    meta, frames = decode(tmp_path / "part.mp4")
    assert (meta["fps"], len(frames)) == (10, 11)
    assert instants(rollout, from_=4, to=6, speed=2) == pytest.approx(np.linspace(4, 6, 31))


def test_a_window_that_starts_after_the_arrival_runs_to_the_end(rollout):
    assert instants(rollout, from_=79)[[0, -1]].tolist() == [79, 80]


def test_slow_motion_is_six_times_slower_at_the_closest_approach_and_at_an_event():
    run = mjnav.run(scenario(duration=40, events=[{"time": 30, "set": {"robots.mass": 2}}]))
    times = instants(run, slow=True, speed=3)
    speeds = 30 * np.diff(times)[:-1]
    at = [np.interp(time, times[:-2], speeds) for time in (run.min_clearance_time, 30, 36)]
    assert at == pytest.approx([0.5, 0.5, 3], rel=0.02)
    assert np.abs(np.diff(np.log(speeds))).max() < 0.3


def test_slow_motion_at_a_fitted_speed_hurries_the_creep_to_the_goal(rollout):
    near_goal = rollout.time[np.argmax(rollout.goal_distance[:, 0] < 0.6)]
    plain, directed = ((instants(rollout, slow=slow) > near_goal).sum() for slow in (False, True))
    assert directed < 0.5 * plain


def test_a_still_at_the_closest_approach_reads_the_minimum_clearance(rollout, tmp_path):
    animation = Animation(rollout)
    time = time_of_still(animation, VideoOptions(at="closest"))
    assert (time, animation.primary.clearance_at(time)) == (rollout.min_clearance_time, rollout.min_clearance)
    mjnav.render(rollout, out=tmp_path / "a.png", size=SMALL, at="closest")
    assert np.array_equal(Image.open(tmp_path / "a.png"), still(rollout, time, VideoOptions(SMALL)))


def test_a_gif_loops_at_its_frame_rate(rollout, tmp_path):
    mjnav.render(rollout, tmp_path / "clip.gif", size=SMALL, to=5, speed=10)
    with Image.open(tmp_path / "clip.gif") as gif:
        assert (gif.size, gif.n_frames, gif.info["duration"], gif.info["loop"]) == (SMALL, 11, 50, 0)
        first = orange(gif.convert("RGB")).sum()
        gif.seek(10)
        assert orange(gif.convert("RGB")).sum() > first > 0
    assert [path.name for path in tmp_path.iterdir()] == ["clip.gif"]


def test_the_hud_takes_a_panel_a_corner_or_nothing(rollout):
    def panel_fraction(hud):
        return where(still(rollout, 5, VideoOptions((640, 360), hud=hud)), DARK.panel.background, 1).mean()

    assert panel_fraction("full") > 0.2 > 0.06 > panel_fraction("small") > 0.01 > 0.001 > panel_fraction("none")


@pytest.mark.parametrize("title", ["Hello", "a $x^2$ <b>\nlong title " * 8])
def test_a_title_fits_above_the_picture(rollout, title):
    strip = np.asarray(still(rollout, 5, VideoOptions((640, 360), hud="none", title=title)))[:29]
    columns = np.flatnonzero(~where(strip, DARK.panel.background, 8).all(axis=0))
    assert columns[0] > 0 and columns[0] == pytest.approx(639 - columns[-1], abs=6)


def test_a_split_screen_shows_each_run_in_its_own_pane_with_one_framing(rollout):
    mirrored = dataclasses.replace(rollout, position=rollout.position * [1, -1])
    options = VideoOptions((800, 300), hud="none", split=True, style="light")
    left, right = np.split(np.asarray(still(mjnav.Lineup({"a": rollout, "b": mirrored}), 60, options)), 2, axis=1)
    first, second = where(left[70:230], robot_color(0), 25), where(right[70:230], robot_color(1), 25)
    assert first.sum() > 100 and not where(right, robot_color(0), 25).any()
    assert np.argwhere(first).mean(axis=0) == pytest.approx(np.argwhere(second[::-1]).mean(axis=0), abs=5)


def test_a_split_comparison_draws_both_runs_solid(rollout):
    panes = animations_of(mjnav.Comparison(rollout, rollout), VideoOptions(split=True))
    assert [[run.ghost for run in pane.trajectories] for pane in panes] == [[False], [False]]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.png", {"at": 81}, 'from 0 to 80 s, or "closest"'),
        ("a.png", {"at": float("nan")}, "from 0 to 80 s"),
        ("a.png", {"at": "nearest"}, '"closest"'),
        ("a.mp4", {"from_": -1}, "from 0 to 80 s"),
        ("a.mp4", {"to": 1e9}, "from 0 to 80 s"),
        ("a.mp4", {"from_": 5, "to": 5}, "start before the end"),
        ("a.mp4", {"at": 3}, "write a .png"),
        ("a.png", {"slow": True}, "a still has no `slow`"),
        ("a.png", {"from_": 0}, "a still has no `from`"),
        ("a.gif", {"fps": 60}, "at most 50"),
        ("a.mp4", {"fps": 0}, "from 1 to 240"),
        ("a.mp4", {"style": "neon"}, "studio, dark, light"),
        ("a.mp4", {"hud": "big"}, "full, small, none"),
        ("a.mp4", {"split": True}, "versus or compare"),
        ("a.mp4", {"title": "x" * 201}, "at most 200"),
    ],
)
def test_bad_input_says_what_is_available(rollout, tmp_path, name, options, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.render(rollout, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.blank_plots
@pytest.mark.slow
def test_the_command_writes_a_still_into_the_runs_folder(rollout, cli, tmp_path):
    mjnav.save(rollout, tmp_path / "run")
    done = cli("render", tmp_path / "run", "--at", "2.5", "--size", "320x180", "--style", "light", "--hud", "none")
    assert done.status == 0
    expected = still(rollout, 2.5, VideoOptions(SMALL, style="light", hud="none"))
    assert np.array_equal(Image.open(tmp_path / "run" / "rollout.png"), expected)
    assert where(expected, "#ffffff", 2).mean() > 0.6
