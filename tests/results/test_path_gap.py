"""The gap between two paths, whatever their timing."""

import dataclasses

import numpy as np
import pytest
import shapely

import mjnav
from mjnav.geometry.paths import path_gap


@pytest.mark.parametrize("seed", range(5))
def test_the_gap_is_the_hausdorff_distance(seed):
    random = np.random.default_rng(seed)
    paths = []
    for count in (700, 400):
        x = np.linspace(0, 1, count) ** random.uniform(0.7, 2) * 5
        paths.append(np.column_stack([x, random.uniform(0.2, 1) * np.sin(random.uniform(1, 3) * x)]))
    assert path_gap(*paths) == pytest.approx(shapely.hausdorff_distance(*map(shapely.LineString, paths)), abs=1e-9)


@pytest.fixture(scope="module")
def along_a_line():
    """Return a function that makes a run along the x axis, at a height y, from its fractions of the way."""
    scenario = mjnav.Scenario(robots=[{"start": [0, 0], "goal": [4, 0]}], duration=1.0)
    rollout = mjnav.run(scenario, "analytic")
    fractions = np.linspace(0, 1, len(rollout.time))

    def run(timing, y=0.0, verdict=mjnav.Verdict.REACHED):
        position = np.column_stack([4 * timing(fractions), np.full_like(fractions, y)])
        return dataclasses.replace(rollout, position=position[:, None], verdict=verdict)

    return run


def test_timing_alone_makes_no_gap_between_the_paths(along_a_line):
    comparison = mjnav.Comparison(along_a_line(np.square), along_a_line(lambda fraction: fraction))
    assert comparison.max_position_gap == pytest.approx(1.0)
    assert comparison.max_path_gap < 1e-12


def test_the_path_beyond_a_collision_is_left_out(along_a_line):
    collided = along_a_line(lambda fraction: 0.333 * fraction, y=0.05, verdict=mjnav.Verdict.COLLIDED)
    reached = along_a_line(lambda fraction: fraction)
    assert mjnav.Comparison(collided, reached).max_path_gap == pytest.approx(0.05)
    assert mjnav.Comparison(reached, collided).max_path_gap == pytest.approx(0.05)


def test_a_path_that_diverged_has_no_gap(along_a_line):
    assert np.isnan(mjnav.Comparison(along_a_line(np.square, y=np.inf), along_a_line(np.square)).max_path_gap)
