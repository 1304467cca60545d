"""What a run tells of its progress."""

import itertools

import numpy as np
import pytest

import mjnav
from mjnav.plants import batches
from tests.helpers import PLANTS, trip


class Damper:
    def control(self, measurement):
        return measurement.goal - measurement.position - 2 * measurement.velocity


@pytest.mark.parametrize("plant", PLANTS)
def test_a_slow_controller_is_reported_at_every_tick_and_changes_nothing(plant, monkeypatch):
    scenario = trip(duration=2, hardware={"rate": 50})
    silent = mjnav.run(scenario, plant, Damper)
    monkeypatch.setattr(batches, "monotonic", itertools.count().__next__)
    reports = []
    rollout = mjnav.run(scenario, plant, Damper, progress=lambda *report: reports.append(report))
    assert reports == sorted(reports) and reports[-1] == (2, 2)
    assert np.diff(reports, axis=0).max() < 0.021
    assert np.array_equal(rollout.position, silent.position) and rollout.effort == silent.effort


def test_a_fixed_step_counts_its_cross_check():
    reports = []
    mjnav.run(trip(simulation={"timestep": 0.01}), progress=lambda *report: reports.append(report))
    assert reports == sorted(reports) and (20, 40) in reports and reports[-1] == (40, 40)
