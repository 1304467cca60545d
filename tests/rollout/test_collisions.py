"""The search for the least clearance, what follows a collision, and what a collision is called."""

import numpy as np
import pytest

import mjnav
from mjnav.jit import table
from mjnav.rollout.closest import CLOSEST
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.recording import record
from mjnav.rollout.verdict import judge
from mjnav.setup.prepare import prepare
from mjnav.theorem.coverage import KEYS_IN_THE_THEOREM
from tests.helpers import ROOT, trip
from tests.rollout.paths import one_step


def closest_of(*paths, duration):
    robots = [{"start": (x[0], y[0]), "goal": (20, 5 * index)} for index, (x, y) in enumerate(paths)]
    setup = prepare(trip(robots=robots, duration=duration, workspace_radius=100))
    closest = table(CLOSEST, 1, clearance=np.inf)[0]
    gauge_of(setup).find_closest(one_step(setup, *paths), True, closest)
    return closest


@pytest.mark.parametrize("other_x", [[4.3, -100], [-4, 100], [-4.5, 110]], ids=["head on", "abreast", "overtaking"])
def test_fast_robots_that_pass_are_cheap_to_search(other_x):
    closest = closest_of(([-4, 100], [0]), (other_x, [1]), duration=0.08)
    assert closest["clearance"] == pytest.approx(0.8, abs=1e-7) and closest["halvings"] < 200


@pytest.mark.parametrize("seed", range(10))
def test_the_search_agrees_with_dense_sampling_on_curved_paths(seed):
    terms = np.random.default_rng(seed).normal(size=(3, 2, 6))
    terms[:, :, 0] = [[0, 0], [1.5, 0], [0, 1.5]]
    points = np.polynomial.polynomial.polyval(np.linspace(0, 1, 100_001), terms.transpose(2, 0, 1))
    least = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).min() - 0.2
    assert closest_of(*terms, duration=1)["clearance"] == pytest.approx(max(least, 0), abs=2e-7)


@pytest.mark.parametrize(("name", "duration"), [("room", 1), ("room", 20), ("crash", 20)])
@pytest.mark.slow
def test_a_blow_up_after_a_collision_leaves_no_figure(name, duration):
    scenario = mjnav.load(ROOT / "tests" / "faults" / f"{name}.toml", {"duration": duration})
    reports = []
    rollout = mjnav.run(scenario, progress=lambda done, total: reports.append(done))
    plain = mjnav.run(scenario.updated({"simulation.contacts": False}))
    assert (rollout.verdict, rollout.min_clearance) == ("collided", 0) and max(reports) < 5
    assert any("cut at the first contact" in warning for warning in rollout.warnings)
    assert rollout.time[-1] == pytest.approx(plain.time[-1], abs=1e-4)
    assert rollout.goal_error == pytest.approx(plain.goal_error, abs=1e-3)
    assert rollout.peak_force == pytest.approx(plain.peak_force, rel=1e-2)


@pytest.mark.parametrize(("is_covered", "expected"), [(True, "diverged"), (False, "collided")])
def test_a_collision_is_blamed_on_the_numbers_only_inside_the_theorem(is_covered, expected, monkeypatch):
    """Taking a key off the list is the same as adding a key that no assumption has heard of."""
    if not is_covered:
        monkeypatch.setitem(KEYS_IN_THE_THEOREM, "obstacles", "center")
    scenario = trip((-4, 0), (4, 0), duration=8, obstacles=[{"center": [0, 0], "radius": 1}])
    assert mjnav.check(scenario).certificate.margins
    setup = prepare(scenario)
    rollout = judge(record(setup, "test", [one_step(setup, ([-4, 1], [0]))]))
    assert rollout.verdict == expected and rollout.certificate.margins is None
