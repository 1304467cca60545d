"""A run with a dwell ends even if an unstable loop flings the robot so far that squared distances overflow."""

import math

import numpy as np
import pytest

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
