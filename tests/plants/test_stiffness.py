"""Runs that are hard on an integrator: they end soon, and right."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import mjnav
from benchmarks.advice import flags_in
from mjnav.jit import table
from mjnav.law.shells import STRIDE, allowed_fraction
from mjnav.plants import analytic
from mjnav.plants.engine import plant as engine
from mjnav.plants.engine import stiff
from mjnav.plants.engine.export import QUICK, export_scene
from mjnav.rollout.recorder import Recorder
from mjnav.scenario.toml_file import to_toml
from mjnav.setup.prepare import prepare
from tests.helpers import CASES, EXPECTED, PLANTS, case, sample_at, trip


def went_implicit(rollout):
    return any("implicit solver" in warning for warning in rollout.warnings)


@pytest.mark.parametrize("lag", [0, 1e-7])
def test_a_very_stiff_loop_follows_its_closed_form(lag):
    gains = {"k1": 0.1, "k_v": 1e6, "k_m": 0, "k_alpha": 0}
    rollout = mjnav.run(trip((3, -2), (0, 0), {"mass": 2}, duration=50, controller=gains, hardware={"lag": lag}))
    loop = np.array([[0, 1], [-0.2 * (1 + 1e6) / 2, -1e6 / 2]])
    expected = [expm(loop * time)[0, 0] * np.array([3, -2]) for time in rollout.time[::50]]
    np.testing.assert_allclose(rollout.position[::50, 0], expected, rtol=0, atol=1e-6)
    assert rollout.verdict == "reached" and went_implicit(rollout)
    assert rollout.steps < 100_000  # RK4 alone needs nine million


@pytest.fixture
def nearly_all_implicit(monkeypatch):
    monkeypatch.setattr(stiff, "_PROBE_STEPS", 2)
    monkeypatch.setattr(stiff, "_ALL_COMPILED", stiff._Handover(2, 0, 0))


@pytest.mark.parametrize("name", ["slalom", "parked_sag"])
@pytest.mark.slow
def test_implicit_steps_meet_the_reference_cases(name, nearly_all_implicit):
    expected = EXPECTED[name]
    rollout = mjnav.run(case(name, duration=expected["until"]))
    assert went_implicit(rollout) and rollout.lyapunov_rise == 0
    assert rollout.min_clearance == pytest.approx(expected["min_clearance"], abs=1e-4)
    for sample in expected["samples"]:
        np.testing.assert_allclose(rollout.position[sample_at(rollout, sample["time"])], sample["position"], atol=1e-5)


def test_obstacles_are_discovered_in_an_implicit_stretch(nearly_all_implicit):
    comparison = mjnav.compare(case("slalom", duration=30, hardware__obstacle_range=0.15))
    assert went_implicit(comparison.mujoco) and comparison.max_position_gap < 1e-5


def test_a_held_force_against_drag_takes_few_steps():
    """It would take thousands if the step's mean acceleration were mistaken for RK4's last stage."""
    robot = {"mass": 0.5, "drag": {"kind": "linear", "alpha": 8}}
    rollout = mjnav.run(trip((-4, 0), robot=robot, duration=0.5, hardware={"rate": 1}))
    force, time = rollout.force[0, 0, 0], rollout.time
    expected = -4 + force / 8 * (time - (1 - np.exp(-16 * time)) / 16)
    np.testing.assert_allclose(rollout.position[:, 0, 0], expected, rtol=0, atol=1e-8)
    assert force > 1 and rollout.steps < 1000


@pytest.mark.slow
def test_a_robot_glides_round_a_huge_obstacle_with_a_thin_shell():
    ball, shell = [{"center": [0, 0], "radius": 100}], 1 / 200
    comparison = mjnav.compare(trip((-130, 10), (130, 0), obstacles=ball, duration=300, controller={"k1": 0.02}))
    for rollout in (comparison.mujoco, comparison.analytic):
        assert rollout.verdict == "reached"
        assert rollout.certificate.margins.least < rollout.min_clearance < shell
    assert comparison.mujoco.min_clearance == pytest.approx(comparison.analytic.min_clearance, abs=1e-6)
    assert comparison.analytic.steps < 150 / (shell / 4)  # what 150 m takes if every step might be head-on


def test_no_allowed_step_crosses_much_of_a_shell():
    random, radius = np.random.default_rng(0), 50.1
    setup = prepare(trip((-80, 0), (80, 0), obstacles=[{"center": [0, 0], "radius": 50}], controller={"tau": 1}))
    state, longest = setup.initial_state, 0.0
    for _ in range(500):
        d, heading, push = random.uniform(0.01, 1), 10 ** random.uniform(-5, 0), random.normal(0, 1, 3) * (1, 1, 0)
        x, v = np.array([np.sqrt(radius**2 + d), 0, 0]), 10 * np.array([-np.sin(heading), np.cos(heading), 0])
        state[0, :6], stray = [*x, *v], np.linalg.norm(push)
        strides = table(STRIDE, 1, travel=10 + 2 * stray, stray=stray)
        s = np.linspace(0, allowed_fraction(setup.law, 0, state, 1.0, strides, 1e-6), 20)[:, None]
        assert (((x + s * v + s**2 * push) ** 2).sum(axis=1) - radius**2).min() > 0.74 * d
        longest = max(longest, 10 * s.max())
    assert longest > 20 * (np.sqrt(radius**2 + 1) - radius)


def beside_an_obstacle(gap):
    scenario = case("dense2d")
    obstacle = scenario.obstacles[7]
    return scenario.updated({"robots.start": np.add(obstacle.center, [obstacle.radius + 0.1 + gap, 0])})


@pytest.mark.slow
def test_wound_up_estimates_are_given_up_early():
    rollout = mjnav.run(case("dense2d", hardware__force_limit=2))
    assert rollout.verdict == "diverged" and rollout.steps < 1_000_000
    assert "set hardware.rate" in rollout.advice


@pytest.mark.full_export
@pytest.mark.slow
def test_saving_does_not_wait_for_a_loop_that_only_the_export_has(cli, monkeypatch):
    """An export drops the rate, and without it these estimates wind up."""
    steps, take = [], Recorder._record_batch
    monkeypatch.setattr(
        Recorder, "_record_batch", lambda self, batch: (steps.append(len(batch.start)), take(self, batch))[1]
    )
    hardware = "--set=hardware.rate=500", "--set=hardware.force_limit=2"
    assert cli("run", CASES / "dense2d.toml", *hardware, "--out=out").status in (0, 1)
    assert sum(steps) < 400_000 and "mj_step may well fail" in Path("out/scene.xml").read_text()


@pytest.mark.slow
def test_a_shell_too_thin_to_follow_is_foreseen():
    scenario = trip(obstacles=[{"center": [0, 0], "radius": 0.9}], controller={"tau": 1e-8})
    (finding,) = (finding for finding in mjnav.check(scenario).findings if not finding.holds)
    assert "only 5e-09 m thick" in finding.evidence
    assert mjnav.run(scenario.updated(flags_in(finding.remedy))).verdict == "reached"


def test_either_remedy_for_sensing_inside_a_shell_works():
    scenario = trip(obstacles=[{"center": [0, 0], "radius": 0.9}], controller={"tau": 0.44}, duration=60)
    scenario = scenario.updated({"hardware.obstacle_range": 0.01})
    (finding,) = (finding for finding in mjnav.check(scenario).findings if "sensed" in finding.name)
    assert not finding.holds and "reach 0.2 m" in finding.evidence
    remedies = re.findall(r"--set (\w+\.\w+)=([\d.]+)", finding.remedy)
    assert [mjnav.run(scenario.updated({key: float(value)})).verdict for key, value in remedies] == ["reached"] * 2


def test_no_tau_is_offered_to_a_robot_that_senses_nothing():
    scenario = trip(obstacles=[{"center": [0, 0], "radius": 0.9}], controller={"tau": 0.44})
    scenario = scenario.updated({"hardware.obstacle_range": 0})
    (finding,) = (finding for finding in mjnav.check(scenario).findings if "sensed" in finding.name)
    assert not finding.holds and flags_in(finding.remedy) == {"hardware.obstacle_range": 0.2}


def test_a_tiny_clearance_is_not_printed_larger_than_it_is(cli):
    start = "--set=robots.start=[-1.00005556, 0]", "--set=robots.goal=[-4, 0]", "--set=controller.tau=1e-4"
    Path("near.toml").write_text(to_toml(trip(obstacles=[{"center": [0, 0], "radius": 0.9}])))
    assert re.search(r"min clearance +5\.55[56]e-05 m", cli("run", "near.toml", *start).out)


@pytest.mark.slow
def test_a_violent_start_is_seen_through():
    comparison = mjnav.compare(beside_an_obstacle(0.05))
    for rollout in (comparison.mujoco, comparison.analytic):
        assert rollout.verdict == "reached" and rollout.peak_force > 1e6
    assert comparison.mujoco.arrival_times == pytest.approx(comparison.analytic.arrival_times, abs=0.01)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_hopeless_run_is_given_up_early(plant, monkeypatch):
    monkeypatch.setattr(engine, "_STEP_BUDGET", 40_000)
    monkeypatch.setattr(analytic._Integration, "step_budget", 40_000)
    rollout = mjnav.run(beside_an_obstacle(0.01), plant)
    assert rollout.verdict == "diverged" and rollout.steps < 10_000
    assert "budget of 40,000 steps" in rollout.reason and "tau" in rollout.advice


@pytest.mark.slow
def test_a_fleet_getting_under_way_is_not_called_stiff():
    accuracy = export_scene(mjnav.load("fleet"), effort=QUICK).accuracy
    assert "keeps within" in accuracy and "stiff" not in accuracy
