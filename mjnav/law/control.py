"""The control and adaptation laws. A sphere world is the case where H is the identity."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.grid import refill
from mjnav.geometry.vector import VECTOR, ZERO, Vec, dot, store
from mjnav.jit import Array, Table, compiled
from mjnav.law.escape import escape_force
from mjnav.law.potential import Potential, potential
from mjnav.law.starmap import jacobian, jacobian_inverse, jacobian_rate, jacobian_transpose, known_warp
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, Gains, Law, position, velocity

COMMAND = np.dtype(
    [
        ("force", *VECTOR),
        # For a robot on wheels. The law does not write these.
        ("reverse", np.bool_),  # follow the force backwards
        ("is_twist", np.bool_),  # follow the twist, and not the force
        ("is_restricted", np.bool_),  # steer by the force, but at the twist's speed and at most its turn rate
        ("twist", np.float64, 2),  # the speed (m/s) and the turn rate (rad/s)
        ("mass_rate", np.float64),
        ("alpha_rate", np.float64),
        # What the Lyapunov function needs:
        ("potential", np.float64),
        ("inflow", np.float64),  # the rate at which movers, parked robots and the escape force add to V
        ("squared_velocity_error", np.float64),
    ],
    align=True,
)
"""The output of a controller, with one row for each robot."""


class VelocityReference(NamedTuple):
    """The desired velocity v_d that a robot tracks, and its rate of change."""

    potential: Potential
    gradient: Vec
    """J^T grad(phi): the potential's gradient in the real world."""
    v_d: Vec
    v_d_rate: Vec


@compiled
def reference(law: Law, leg: int, robot: int, state: Array) -> VelocityReference:
    """Return v_d = -J^-1 grad(phi)(H(x)). Differentiating J v_d = -grad(phi) gives its rate."""
    v = velocity(state, robot)
    h = known_warp(law, robot, position(state, robot), v)
    field = potential(law, leg, robot, state, h.point, jacobian(h, v))
    v_d = -1.0 * jacobian_inverse(h, field.phi.gradient)
    v_d_rate = -1.0 * jacobian_inverse(h, field.phi.gradient_rate + jacobian_rate(h, v_d))
    return VelocityReference(field, jacobian_transpose(h, field.phi.gradient), v_d, v_d_rate)


@compiled
def control_force(k: Gains, gradient: Vec, feedforward: Vec, e_v: Vec, m_hat: float, alpha_hat: float) -> Vec:
    """Return u = -k_phi grad(phi) + m_hat (v_d' + g) - (k_v + 3/2 alpha_hat) e_v. `feedforward` is v_d' + g."""
    return -k.k_phi * gradient + m_hat * feedforward - (k.k_v + 1.5 * alpha_hat) * e_v


@compiled
def mass_rate(k: Gains, feedforward: Vec, e_v: Vec, m_hat: float) -> float:
    """Return m_hat' = -k_m e_v . (v_d' + g) - sigma_m (m_hat - prior)."""
    return -k.k_m * dot(e_v, feedforward) - k.sigma_m * (m_hat - k.mass_prior)


@compiled
def alpha_rate(k: Gains, e_v: Vec, alpha_hat: float) -> float:
    """Return alpha_hat' = k_alpha |e_v|^2 - sigma_alpha alpha_hat."""
    return k.k_alpha * dot(e_v, e_v) - k.sigma_alpha * alpha_hat


@compiled
def evaluate(law: Law, leg: int, state: Array, commands: Table) -> None:
    """Write every robot's force and adaptation rates into `commands`."""
    refill(law.grid, state)
    for robot in range(len(state)):
        wanted = reference(law, leg, robot, state)
        e_v = velocity(state, robot) - wanted.v_d
        feedforward = wanted.v_d_rate + law.g
        m_hat = state[robot, MASS_ESTIMATE]
        alpha_hat = state[robot, ALPHA_ESTIMATE]
        command = commands[robot]
        force = control_force(law.gains, wanted.gradient, feedforward, e_v, m_hat, alpha_hat)
        sideways = ZERO
        if law.gains.escape and robot <= law.legs[leg].leader:
            sideways = escape_force(law.gains, wanted.potential, velocity(state, robot))
        store(force + sideways, command.force)
        command.mass_rate = mass_rate(law.gains, feedforward, e_v, m_hat)
        command.alpha_rate = alpha_rate(law.gains, e_v, alpha_hat)
        command.potential = wanted.potential.share
        command.inflow = law.gains.k_phi * wanted.potential.inflow + dot(e_v, sideways)
        command.squared_velocity_error = dot(e_v, e_v)


@compiled
def adapt(state: Array, commands: Table, dt: float) -> None:
    """Advance the estimates by forward Euler, as a sampled controller does."""
    for robot in range(len(state)):
        state[robot, MASS_ESTIMATE] += dt * commands[robot].mass_rate
        state[robot, ALPHA_ESTIMATE] += dt * commands[robot].alpha_rate
