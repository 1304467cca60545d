"""Clearance among every source of obstacles, held to plain MuJoCo's geometry."""

import pytest

import mjnav
from benchmarks.families import BODIES, FAMILIES, FIRST_URDF_SEED, URDF_BODIES, URDF_FAMILIES, trip
from benchmarks.replay import ball, least_distance
from benchmarks.sites import SITES


@pytest.mark.parametrize("source", SITES)
@pytest.mark.slow
def test_a_rovers_clearance_is_what_plain_mujoco_finds(source, tmp_path):
    _, _, scenario, site = trip(FAMILIES.index(("rover", source)), tmp_path)
    rollout = mjnav.run(scenario)
    replayed = least_distance(rollout, BODIES["rover"].model, site.geoms, site.movers)
    assert -1e-3 < replayed - rollout.min_clearance < 0.02


@pytest.mark.parametrize("body", URDF_BODIES)
def test_a_converted_robots_clearance_is_what_plain_mujoco_finds_for_its_urdf(body, tmp_path):
    _, _, scenario, site = trip(FIRST_URDF_SEED + URDF_FAMILIES.index((body, next(iter(SITES)))), tmp_path)
    rollout = mjnav.run(scenario)
    replayed = least_distance(rollout, BODIES[body].model, site.geoms, site.movers)
    assert -1e-3 < replayed - rollout.min_clearance < 0.02


def test_the_replay_finds_an_obstacle_that_the_run_was_not_told_of():
    robot = {"start": (0, 0), "goal": (2, 0), "radius": 0.1}
    rollout = mjnav.run(mjnav.Scenario(robots=[robot], duration=5, controller={"cruise_speed": 1.0}))
    assert least_distance(rollout, None, [ball((1, 0.25), 0.2)], []) == pytest.approx(-0.05, abs=1e-3)
