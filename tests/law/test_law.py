"""The law against finite differences and closed forms."""

import numpy as np
import pytest

from mjnav.geometry.vector import ZERO, Vec
from mjnav.law.barrier import beta, inverse_beta
from mjnav.law.control import reference
from mjnav.law.jet import Jet
from mjnav.setup.prepare import prepare
from mjnav.world.clearance import clearance
from tests.helpers import case, commands, trip

X = Vec(1.0, 0.0, 0.0)


def beta_and_derivatives(d, tau):
    jet = beta(Jet(d, X, 1.0, ZERO), tau)
    return jet.value, jet.gradient.x, jet.gradient_rate.x


@pytest.mark.parametrize("z", [0.01, 0.2, 0.5, 0.9, 0.999])
def test_barrier_and_its_derivatives(z):
    tau, h = 0.3, 1e-7
    value, slope, curvature = beta_and_derivatives(z * tau, tau)
    above, below = beta_and_derivatives(z * tau + h, tau), beta_and_derivatives(z * tau - h, tau)
    assert value == pytest.approx(1 / (6 * z**5 - 15 * z**4 + 10 * z**3) - 1, rel=1e-6)
    assert slope == pytest.approx((above[0] - below[0]) / (2 * h), rel=1e-4)
    assert curvature == pytest.approx((above[1] - below[1]) / (2 * h), rel=1e-6)
    assert inverse_beta(value, tau) == pytest.approx(z * tau, rel=1e-6)


def test_barrier_vanishes_outside_its_shell_and_is_finite_beyond_the_surface():
    assert beta_and_derivatives(0.3, 0.3) == (0, 0, 0)
    for d in (1e-300, 0.0, -1.0):
        values = beta_and_derivatives(d, 0.3)
        assert np.isfinite(values).all() and values[1] < 0


STAR = {"kind": "star", "radius": 1.2, "lobes": 5, "depth": 0.35, "angle_deg": 10}
WORLDS = {
    "discs": [{"center": [0, 0], "radius": 1.3}],
    "spheres": [{"center": [0, 0, 0], "radius": 1.3}],
    "star": [STAR | {"center": [0, 0]}],
    "star in space": [STAR | {"center": [0, 0, 0]}],
    "ellipsoid": [{"kind": "ellipsoid", "center": [0, 0, 0], "semi_axes": [1.5, 0.6, 1], "angle_deg": 30}],
    "touching stars": [STAR | {"center": [0, 0]}, STAR | {"center": [0.5, 0]}],
}


@pytest.mark.parametrize("name", WORLDS)
@pytest.mark.slow
def test_reference_velocity_and_its_rate_match_finite_differences(name):
    dimension = len(WORLDS[name][0]["center"])
    ends = np.zeros((2, dimension))
    ends[:, 1] = -2.6, 2.6
    setup = prepare(trip(*ends, obstacles=WORLDS[name], workspace_radius=3.2, controller={"tau": 1.0}))
    generator, h, in_a_shell = np.random.default_rng(0), 1e-6, 0

    def at(x, v):
        state = setup.initial_state
        state[0, :dimension], state[0, 3 : 3 + dimension] = x, v
        return reference(setup.law, 0, 0, state)

    for _ in range(600):
        x, v = generator.normal(size=(2, dimension))
        x *= generator.uniform(1.0, 3.08) / np.linalg.norm(x)
        if np.linalg.norm(x) > 3.05 or clearance(setup.world, np.pad([x], [(0, 0), (0, 1)]), 0, 0.0)[0] < 0.1:
            continue
        here, ahead, behind = at(x, v), at(x + h * v, v), at(x - h * v, v)
        slope = (ahead.potential.phi.value - behind.potential.phi.value) / (2 * h)
        assert np.dot(here.gradient[:dimension], v) == pytest.approx(slope, rel=1e-5, abs=1e-6)
        rate = np.subtract(ahead.v_d, behind.v_d) / (2 * h)
        np.testing.assert_allclose(here.v_d_rate, rate, atol=1e-5 * (1 + np.abs(rate).max()))
        in_a_shell += not np.allclose(here.v_d_rate[:dimension], -0.4 * v)
    assert in_a_shell > 20


def test_force_and_adaptation_in_free_space():
    controller = {"k1": 0.5, "k_v": 7, "k_phi": 2, "k_m": 0.3, "k_alpha": 0.2, "mass_estimate": 1.5}
    controller |= {"alpha_estimate": 0.4, "sigma_m": 0.1, "sigma_alpha": 0.05, "mass_prior": 1.0}
    x, v, g = np.array([1.0, 2, 3]), np.array([0.5, -1, 2]), np.array([0, 0, 9.81])
    setup = prepare(trip(x, (0, 0, 0), {"velocity": v}, controller=controller))
    (command,) = commands(setup, setup.initial_state)

    e_v, feedforward = v + x, g - v
    np.testing.assert_allclose(command["force"], -2 * x + 1.5 * feedforward - (7 + 1.5 * 0.4) * e_v)
    assert command["mass_rate"] == pytest.approx(-0.3 * e_v @ feedforward - 0.1 * 0.5)
    assert command["alpha_rate"] == pytest.approx(0.2 * e_v @ e_v - 0.05 * 0.4)


def test_the_law_never_sees_the_true_mass_or_drag():
    light = prepare(case("climb", robots__velocity=[1, 2, 3]))
    heavy = prepare(light.scenario.updated({"robots.mass": 40, "robots.drag": {"kind": "quadratic", "alpha": 3}}))
    assert commands(light, light.initial_state).tobytes() == commands(heavy, heavy.initial_state).tobytes()
