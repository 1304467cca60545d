"""No picture shows a collision as a pass, or a pass as wider than it was."""

from dataclasses import replace

import numpy as np
import pytest

import mjnav
from mjnav.results.comparison import Comparison
from mjnav.visuals.closest import coarse_log_warning, collisions_of
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.charts import clearance_by_column
from mjnav.visuals.video.readings import brief_readings
from mjnav.visuals.video.timing import time_of_still, timing_of

ROBOT = {"start": (-3, 0), "goal": (3, 0), "radius": 0.2}


def blind(measurement):
    return 2 * (measurement.goal - measurement.position) - 3 * measurement.velocity


def drive(*centers, robots=(ROBOT,), **simulation):
    obstacles = [{"center": center, "radius": 0.5} for center in centers]
    scenario = mjnav.Scenario(
        duration=8, robots=list(robots), obstacles=obstacles, hardware={"rate": 50}, simulation=simulation
    )
    return mjnav.run(scenario, controller=blind)


def lines(rollout, panel):
    return {line.get_label(): line.get_xydata() for line in mjnav.plot(rollout, panel=panel).axes[0].lines}


@pytest.fixture(scope="module")
def bounce():
    """The robot clips one disc and then hits another harder. No sample of the log is in contact."""
    rollout = drive((-2, 0.66), (0, -0.6), contacts=True, log_interval=0.1)
    assert rollout.clearance.min() > 0 and rollout.min_clearance_time > 1
    return rollout


@pytest.fixture(scope="module")
def graze():
    """The robot passes 0.9 mm from a disc, between two samples."""
    return drive((-1, 0.7009), log_interval=0.25)


def test_the_first_of_two_collisions_is_where_the_run_would_have_stopped(bounce):
    stopped = drive((-2, 0.66), (0, -0.6))
    times = [collision.time for collision in collisions_of(bounce)]
    assert times == pytest.approx([stopped.min_clearance_time, bounce.min_clearance_time], abs=1e-3)


def test_a_video_shows_the_first_collision_from_then_on_and_slows_for_it(bounce):
    animation = Animation(bounce)
    run = animation.primary
    assert [len(run.collision_places(time)) for time in (0.4, 0.6, 2)] == [0, 1, 2]
    assert run.min_clearance_until(0.4) > 0 >= run.min_clearance_until(0.6)
    timing = timing_of(animation, VideoOptions(slow=True, speed=0.6))
    assert timing.speed_at(0.4366) == pytest.approx(0.1, rel=0.01)
    assert "collided at" not in brief_readings(animation, timing, 0.4)
    assert brief_readings(animation, timing, 4)["collided at"] == "0.44 s"


@pytest.mark.slow
def test_figures_tell_collisions_from_a_graze(bounce, graze):
    assert len(lines(bounce, "clearance")["collision"]) == 2
    assert lines(bounce, "path")["contact"][0] == pytest.approx([-2 - np.sqrt(0.7**2 - 0.66**2), 0], abs=0.03)
    assert "contact" in lines(bounce, "close_up") and "contact" not in lines(graze, "close_up")
    grazed = lines(graze, "clearance")
    assert "collision" not in grazed
    assert next(iter(grazed.values()))[:, 1].min() == pytest.approx(0.0009, abs=1e-6)


def test_the_hud_follows_an_approach_between_samples(graze):
    animation = Animation(graze)
    run = animation.primary
    for time in np.linspace(0, 0.5, 21):
        drawn = np.linalg.norm(animation.to_world(run.at(time))[0, :2] - (-1, 0.7009)) - 0.7
        assert run.clearance_at(time) == pytest.approx(drawn, abs=0.02)
    assert clearance_by_column(run, timing_of(animation)).min() == pytest.approx(0.0009, abs=1e-6)


def test_the_closest_still_of_a_comparison_is_the_collision_of_either_plant(graze):
    crash = replace(drive((0, 0.15)), plant="analytic")
    animation = Animation(Comparison(mujoco=graze, analytic=crash))
    assert time_of_still(animation, VideoOptions(at="closest")) == crash.min_clearance_time


@pytest.mark.slow
def test_a_log_too_coarse_to_place_the_closest_approach_is_named(graze, tmp_path):
    assert not coarse_log_warning(graze)
    coarse = drive((-1, 0.7009), log_interval=4)
    with pytest.warns(UserWarning, match="4 s apart.*simulation.log_interval"):
        mjnav.render(coarse, tmp_path / "a.png", size=(160, 90), at="closest")


@pytest.mark.slow
def test_the_approach_draws_both_robots_of_a_collision():
    rollout = drive(robots=[ROBOT, ROBOT | {"start": (3, 0.1), "goal": (-3, 0.1)}])
    discs = [each.get_offsets()[0] for each in mjnav.plot(rollout, panel="approach").axes[0].collections[1:3]]
    assert np.linalg.norm(discs[0] - discs[1]) == pytest.approx(0.4, abs=1e-3)


@pytest.mark.slow
def test_a_path_says_where_its_run_diverged():
    scenario = mjnav.Scenario(robots=[ROBOT], obstacles=[{"center": (0, 0.15), "radius": 0.5}])
    with pytest.warns(UserWarning, match="diverged"):
        drawn = lines(mjnav.run(scenario.updated({"simulation.timestep": 0.2})), "path")
    assert np.isfinite(drawn["diverged"]).all() and len(drawn["diverged"]) == 1
