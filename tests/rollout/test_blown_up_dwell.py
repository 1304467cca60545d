"""A run with a dwell ends even if an unstable loop flings the robot so far that squared distances overflow."""

import math

import numpy as np
import pytest

import mjnav
from mjnav.rollout.dwell import Dwell
from mjnav.rollout.segments import empty_segments
from mjnav.setup.prepare import prepare
from tests.helpers import trip


@pytest.mark.parametrize("distance", [1e20, 1e133, 1e265])
def test_a_step_that_has_blown_up_ends_the_search_outside_the_tolerance(distance):
    setup = prepare(trip(goal=(0, 0), dwell=1))
    segments = empty_segments(setup, size=1)
    segments.start[:], segments.end[:], segments.leg[:] = 0, 2, 0
    segments.coefficients[:] = 0
    segments.coefficients[0, 0, 0, :3] = np.array([0, 1e-3, 1]) * distance
    dwell = Dwell(setup)
    dwell.watch(segments)
    assert dwell.since == dwell.end == math.inf


def test_the_analytic_plant_stops_before_its_state_is_too_large_to_square():
    scenario = trip(dwell=1, hardware={"rate": 1})
    forces = iter([1e60, 1e230])
    rollout = mjnav.run(scenario, "analytic", controller=lambda measurement: np.array([next(forces, 0.0), 0.0]))
    assert rollout.verdict == "collided" and rollout.min_clearance_against == "the workspace boundary"
