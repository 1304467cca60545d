"""Verdicts, margins and guarantees: above all, no wrong "safe"."""

import numpy as np
import pytest

import mjnav
from benchmarks.advice import flags_in
from mjnav.geometry.vector import in_space
from mjnav.rollout.recording import record
from mjnav.rollout.segments import Segments
from mjnav.rollout.verdict import judge
from mjnav.setup.prepare import prepare
from tests.helpers import PLANTS, case, trip


def straight_line(scenario, start, end):
    """One step, as a plant that sees no barrier would take it."""
    setup = prepare(scenario)
    coefficients = np.zeros((1, *setup.initial_state.shape, 6))
    coefficients[0, :, :3, 0], coefficients[0, :, :3, 1] = in_space(start), in_space(np.subtract(end, start))
    step = Segments(np.zeros(1), np.array([scenario.duration]), np.zeros(1, np.int64), coefficients)
    return judge(record(setup, "test", [step]))


UNPROVEN = {"controller": {"sigma_m": 0.1}, "duration": 8, "simulation": {"log_interval": 8}}


def test_a_near_miss_between_samples_is_measured():
    scenario = trip((-4, 0), (4, 0), obstacles=[{"center": [0.7, 0.1105], "radius": 0.01}], **UNPROVEN)
    rollout = straight_line(scenario, [(-4, 0)], [(4, 0)])
    assert rollout.min_clearance == pytest.approx(0.0005, abs=2e-7)
    assert rollout.min_clearance_time == pytest.approx(4.7, abs=1e-3)
    assert rollout.clearance.min() > 3


@pytest.mark.parametrize("radius", [0, 0.1])
def test_a_collision_between_samples_ends_the_run_at_its_instant(radius):
    obstacles = [{"center": [2, 0], "radius": 0.5}, {"center": [0.7, 0], "radius": 1e-4}]
    scenario = trip((-4, 0), (4, 0), {"radius": radius}, obstacles=obstacles, **UNPROVEN)
    rollout = straight_line(scenario, [(-4, 0)], [(4, 0)])
    assert (rollout.verdict, rollout.min_clearance, rollout.min_clearance_against) == ("collided", 0, "obstacle 1")
    assert rollout.time[-1] == pytest.approx(4.7 - radius - 1e-4, abs=1e-9)


def test_robots_that_cross_between_samples_collide():
    starts, goals = [(-4, 0), (0, -4)], [(4, 0), (0, 4)]
    robots = [{"start": start, "goal": goal} for start, goal in zip(starts, goals, strict=True)]
    rollout = straight_line(mjnav.Scenario(robots=robots, **UNPROVEN), starts, goals)
    assert rollout.verdict == "collided"
    assert rollout.time[-1] == pytest.approx(4 - 0.2 / np.sqrt(2))


@pytest.mark.parametrize("plant", PLANTS)
def test_the_least_clearance_does_not_depend_on_the_log(plant):
    rollout = mjnav.run(case("charge", simulation__log_interval=30), plant)
    assert rollout.time.tolist() == [0, 30, 60, 90, 100]
    assert rollout.min_clearance == pytest.approx(0.12677, abs=1e-5)


@pytest.mark.parametrize(
    ("scenario", "verdict", "reason", "advice"),
    [
        (("slalom", {"duration": 10}), "timeout", "moving at", "--set duration="),
        (("slalom", {"duration": 1e-9}), "timeout", "moving at", "--set duration="),
        (("gusts", {"goal_tolerance": 0.2}), "timeout", "did not stay", "disturbance"),
        (("saddle", {}), "stalled", "saddle behind obstacle 0", "controller.escape"),
        (("climb", {"controller__sigma_m": 0.1}), "stalled", "sag", "mass_prior"),
        (("dense2d", {"simulation__timestep": 0.01}), "diverged", "nothing about the law", "simulation.timestep"),
        (("slalom", {"simulation__timestep": 2.0}), "diverged", "nothing about the law", "simulation.timestep"),
        (("gusts", {"simulation__timestep": 0.2}), "diverged", "made a collision", "simulation.timestep"),
    ],
)
def test_every_other_verdict_says_why_and_what_to_change(scenario, verdict, reason, advice):
    rollout = mjnav.run(case(scenario[0], **scenario[1]))
    assert rollout.verdict == verdict
    assert reason in rollout.reason and advice in rollout.advice
    assert verdict != "diverged" or rollout.certificate.margins is None
    assert np.isfinite(rollout.position).all()


@pytest.mark.parametrize("plant", PLANTS)
def test_a_start_at_the_goal_has_arrived(plant):
    rollout = mjnav.run(trip((1, 1), (1, 1)), plant)
    assert (rollout.verdict, rollout.arrival_times) == ("reached", (0,))


@pytest.mark.parametrize(
    "change",
    [
        {"controller__sigma_m": 0.1},
        {"controller__sigma_alpha": 0.1},
        {"controller__k_m": 0},
        {"disturbance": {"amplitude": [0.1, 0], "frequency": [1, 1]}},
        {"robots__drag": {"kind": "quadratic", "alpha": 0.1}},
        {"robots__drag": {"kind": "linear", "alpha": 2.0}},
    ],
)
def test_no_guarantee_outside_the_theorem(change):
    scenario = case("slalom", duration=1, **change)
    rollout = mjnav.run(scenario)
    for certificate in (rollout.certificate, mjnav.check(scenario).certificate):
        assert certificate.margins is None and certificate.sharper is None and certificate.void_because
    assert "safety guarantee is lost" in rollout.warnings[0]


@pytest.mark.slow
def test_touching_obstacles_run_with_one_warning():
    wall = [{"center": [0, y], "radius": 0.5} for y in (-0.9, 0, 0.9)]
    rollout = mjnav.run(trip((-4, 0.45), (4, 0.45), obstacles=wall))
    assert rollout.verdict == "stalled" and "local minimum" in rollout.reason
    assert len(rollout.warnings) == 1 and "convergence guarantee is lost" in rollout.warnings[0]
    assert rollout.min_clearance > rollout.certificate.margins.least


def test_a_start_inside_a_shell_is_warned_of_with_a_tau_that_avoids_it():
    scenario = case("saddle", robots__start=[-1.15, 0.1])
    (warning,) = [finding for finding in mjnav.check(scenario).findings if not finding.holds]
    assert "initial force" in warning.evidence
    mended = scenario.updated(flags_in(warning.remedy))
    assert all(finding.holds for finding in mjnav.check(mended).findings)


@pytest.mark.parametrize(
    ("obstacles", "widest"),
    [
        ([{"center": [0, 0.7], "radius": 0.4}, {"center": [0, -0.7], "radius": 0.4}], 0.7**2 - 0.5**2),
        ([{"center": [4, 0.7], "radius": 0.4}], 0.7**2 - 0.5**2),
        ([{"center": [0, 4], "radius": 0.4}], 1 / 0.95),
    ],
)
def test_tau_is_derived_nearly_as_wide_as_the_shells_allow(obstacles, widest):
    scenario = trip(obstacles=obstacles, duration=50)
    assert 0.9 * widest < mjnav.run(scenario).scenario.controller.tau < widest
    assert all(finding.holds for finding in mjnav.check(scenario).findings)
    if widest < 1:
        too_wide = mjnav.check(scenario.updated({"controller.tau": 1.01 * widest}))
        assert [finding.stake for finding in too_wide.findings if not finding.holds] == ["convergence"]
