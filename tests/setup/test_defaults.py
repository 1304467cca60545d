"""The defaults that depend on the rest of a scenario."""

import pytest

import mjnav
from mjnav.setup import defaults
from mjnav.setup.prepare import prepare
from tests.helpers import CASES

FAULTS = CASES.parent / "faults"


def test_the_derived_workspace_holds_a_detour():
    rollout = mjnav.run(mjnav.load(FAULTS / "detour.toml", {"controller.k1": 1}))
    assert rollout.verdict == "reached" and rollout.position[:, 0, 1].max() > 4.8


def test_a_route_that_fits_leaves_the_boundary_where_it_was():
    scenario = mjnav.load(FAULTS / "detour.toml")
    radii = [prepare(scenario.updated({"robots.route": route})).world.radius for route in (None, [[0, 3.5]])]
    assert radii == [4.0, 4.0]


@pytest.mark.parametrize(("duration", "interval"), [(1, 0.01), (200, 0.01), (201, 0.02), (450, 0.025), (1e6, 50)])
def test_the_log_interval_is_round_and_gives_at_most_20000_samples(duration, interval):
    assert defaults.log_interval(duration) == interval
