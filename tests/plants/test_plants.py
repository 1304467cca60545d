"""The physics of both plants, against closed forms and against each other."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mjnav
from tests.helpers import PLANTS, case, trip

DRAGS = {
    "none": lambda x, v: 0 * v,
    "linear": lambda x, v: 3 * v,
    "quadratic": lambda x, v: 3 * np.linalg.norm(v) * v,
    "ripple": lambda x, v: 3 / 16 * np.sin((x[0] + x[1]) / 2) * (np.exp(-np.abs(v)) + 1) * v,
}


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("kind", DRAGS)
def test_drag_gravity_and_disturbance_in_free_space(kind, plant):
    """With frozen estimates the closed loop is short enough to write out."""
    amplitude, frequency, phase = np.array([[1, 2, 3], [0.5, 9, 2], [0, 1, 2]])
    scenario = trip(
        (3, -2, 1),
        (0, 0, 0),
        {"mass": 2, "velocity": (1, 2, -3), "drag": {"kind": kind, "alpha": 3}},
        duration=5,
        controller={"k1": 0.5, "k_v": 4, "k_m": 0, "k_alpha": 0, "mass_estimate": 1.5},
        disturbance={"amplitude": amplitude, "frequency": frequency, "phase": phase},
    )

    def rate(t, y):
        x, v, g = y[:3], y[3:], np.array([0, 0, 9.81])
        u = -x + 1.5 * (g - v) - 4 * (v + x)
        return [*v, *(u - DRAGS[kind](x, v) - amplitude * np.sin(frequency * t + phase) - 2 * g) / 2]

    rollout = mjnav.run(scenario, plant)
    expected = solve_ivp(rate, (0, 5), [3, -2, 1, 1, 2, -3], "DOP853", rollout.time, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(rollout.position[:, 0], expected.y[:3].T, rtol=0, atol=5e-6)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_fast_robot_does_not_step_over_a_tiny_obstacle(plant):
    speck = [{"center": [0, 0.002], "radius": 0.005}]
    robot = {"radius": 0.005, "velocity": (30, 0)}
    scenario = trip((-4, 0), robot=robot, obstacles=speck, controller={"k_v": 2, "k2": 1e-6, "tau": 1e-4})
    rollout = mjnav.run(scenario, plant)
    assert rollout.verdict == "reached"
    assert 0 < rollout.min_clearance < 0.005


@pytest.mark.slow
def test_the_plants_agree():
    comparison = mjnav.compare(case("dense2d"))
    assert 0 < comparison.max_position_gap < 1e-5
    assert comparison.max_velocity_gap < 1e-3
    assert max(comparison.max_mass_estimate_gap, comparison.max_alpha_estimate_gap) < 1e-5


@pytest.mark.parametrize("integrator", ["RK4", "Euler", "implicit", "implicitfast", "discrete"])
def test_fixed_steps(integrator):
    scenario = case("slalom", duration=5)
    fixed = mjnav.run(scenario.updated({"simulation.timestep": 5e-4, "simulation.integrator": integrator}))
    gap = np.abs(fixed.position - mjnav.run(scenario).position).max()
    assert fixed.steps == 10_000
    assert gap < 1e-5 if integrator == "RK4" else 1e-5 < gap < 1e-2


def test_threads_do_not_disturb_each_other():
    scenarios = [case("dense2d", duration=20, robots__mass=mass) for mass in (0.5, 1, 2, 3)] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(mjnav.run, scenarios))
    for scenario, rollout in zip(scenarios, together, strict=True):
        np.testing.assert_array_equal(rollout.position, mjnav.run(scenario).position)


def test_the_totals_are_the_logs_integrals():
    rollout = mjnav.run(case("climb", duration=20, simulation__log_interval=1e-3))
    force, speed = (np.linalg.norm(values[:, 0], axis=1) for values in (rollout.force, rollout.velocity))
    assert rollout.effort == pytest.approx(np.trapezoid(force**2, rollout.time), rel=1e-4)
    assert rollout.path_length == pytest.approx(np.trapezoid(speed, rollout.time), rel=1e-4)
    assert rollout.peak_force == pytest.approx(force.max(), rel=1e-2)


def coasting(start, velocity, obstacles, **keys):
    """A law so weak, and a step so coarse for its thin shell, that the robot just flies."""
    controller = {"k1": 1e-9, "k2": 1e-12, "k_v": 1e-9, "k_phi": 1e-9, "k_m": 0, "k_alpha": 0, "tau": 1e-9}
    controller["mass_estimate"] = 0
    simulation = {"contacts": True, "timestep": 1e-3}
    robot, goal = {"velocity": velocity}, (-3.0,) * len(start)
    keys |= {"gravity": (0,) * len(start), "workspace_radius": 6, "duration": 3}
    return trip(start, goal, robot, obstacles=obstacles, controller=controller, simulation=simulation, **keys)


@pytest.mark.parametrize(
    ("obstacles", "surface", "against"),
    [([{"center": [3, 0], "radius": 1}], 2, "obstacle 0"), ([], 6, "the workspace boundary")],
)
def test_contacts_bounce_and_the_run_goes_on(obstacles, surface, against):
    rollout = mjnav.run(coasting((0.0004, 0), (3, 0), obstacles))
    assert (rollout.verdict, rollout.min_clearance_against, rollout.time[-1]) == ("collided", against, 3)
    assert -0.02 < rollout.min_clearance < 0 and f"at {(surface - 0.1004) / 3:.3f}"[:-1] in rollout.reason
    assert rollout.position[:, 0, 0].max() == pytest.approx(surface - 0.1, abs=0.02)
    assert rollout.velocity[-1, 0, 0] < -1


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_robot_bounces_off_the_inside_of_a_notch(dimension):
    pad = (0,) * (dimension - 2)
    star = {"kind": "star", "center": (0, 0, *pad), "radius": 1.5, "lobes": 3, "depth": 0.5}
    rollout = mjnav.run(coasting((-3, 0, *pad), (2, 0, *pad), [star]))
    assert rollout.verdict == "collided"
    assert rollout.position[:, 0, 0].max() == pytest.approx(-0.75 - 0.1, abs=0.03)  # its hull is at -1.4
    assert rollout.velocity[-1, 0, 0] < 0


def test_contacts_change_nothing_while_nothing_touches():
    scenario = case("slalom", duration=20)
    with_contacts = mjnav.run(scenario.updated({"simulation.contacts": True}))
    np.testing.assert_allclose(with_contacts.position, mjnav.run(scenario).position, atol=1e-9)
