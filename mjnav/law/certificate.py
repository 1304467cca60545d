"""The Lyapunov function V, and the clearance that it guarantees. Unlike the law, it uses the true mass and drag."""

from typing import NamedTuple

import numpy as np

from mjnav.jit import Array, Table, compiled
from mjnav.law.barrier import MIN_RELATIVE_GAP, inverse_beta, smoothstep
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, Gains, Law, obstacle_radii

TRUTH = np.dtype([("mass", np.float64), ("alpha", np.float64)], align=True)
"""A robot's true mass, and the true bound alpha in |f| <= alpha |v|."""


class Margins(NamedTuple):
    """Guaranteed clearances in metres; None where there is nothing of that kind to hit.

    Attributes:
        obstacles: From any obstacle.
        wall: From the workspace boundary.
        robots: From any other robot.
    """

    obstacles: float | None
    wall: float
    robots: float | None

    @property
    def least(self) -> float:
        """The smallest of the guaranteed clearances (m)."""
        return min(margin for margin in self if margin is not None)


@compiled
def lyapunov(k: Gains, truth: Table, state: Array, commands: Table) -> tuple[float, float]:
    """Return V summed over the robots, and the same sum without the term in alpha.

    V = k_phi phi + m/2 |e_v|^2 + (m_hat - m)^2 / (2 k_m) + 3 (alpha_hat - alpha)^2 / (4 k_alpha).
    """
    without_alpha = alpha_term = 0.0
    for robot in range(len(state)):
        command = commands[robot]
        true = truth[robot]
        without_alpha += k.k_phi * command.potential + true.mass / 2 * command.squared_velocity_error
        if k.k_m > 0:
            without_alpha += (state[robot, MASS_ESTIMATE] - true.mass) ** 2 / (2 * k.k_m)
        if k.k_alpha > 0:
            alpha_term += 3 * (state[robot, ALPHA_ESTIMATE] - true.alpha) ** 2 / (4 * k.k_alpha)
    return without_alpha + alpha_term, without_alpha


def max_inverse_jacobian(law: Law) -> float:
    """Return sup |J^-1|, which is 1 in a sphere world."""
    collars = law.shapes.collars
    return float(collars["squeeze"][collars["mapped"]].max(initial=1.0))


def least_k_phi(law: Law, truth: Table) -> float:
    """Return alpha/2 sup |J^-1|^2. V cannot rise if k_phi exceeds this."""
    return float(truth["alpha"].max()) / 2 * max_inverse_jacobian(law) ** 2


def holds_without_alpha_term(law: Law, truth: Table) -> bool:
    """Return whether k_v alone outweighs the drag, so that V cannot rise even without its term in alpha."""
    alpha = truth["alpha"].max()
    return not law.gains.escape and bool(
        4 * law.gains.k_phi * (law.gains.k_v - alpha) >= (alpha * max_inverse_jacobian(law)) ** 2
    )


def is_below_barrier_cap(law: Law, level: float) -> bool:
    """Return whether V <= level keeps every barrier below the value at which it stops growing."""
    return level < law.gains.k_phi * law.gains.k2 * (1 / smoothstep(MIN_RELATIVE_GAP) - 1)


def guaranteed_margins(law: Law, level: float) -> Margins:
    """Return the clearances that hold while V <= level, since then k_phi k2 beta(d) <= level for every barrier."""
    d = inverse_beta(level / (law.gains.k_phi * law.gains.k2), law.gains.tau)
    radii = np.sort(law.robots["radius"])

    def clearance_at(radius: Array) -> Array:
        """Return the clearance from a sphere at which its barrier has this d."""
        return d / (np.sqrt(radius**2 + d) + radius)

    # H stretches no distance by more than sup |J|, so a gap in the model world shrinks by no more than that.
    stretch = law.shapes.collars["stretch"].max(initial=1.0)
    obstacle_sizes = obstacle_radii(law)
    obstacles = clearance_at(obstacle_sizes.max(initial=-radii[-1]) + radii[-1]) / stretch
    wall = law.workspace_radius - radii[0]
    return Margins(
        obstacles=float(obstacles) if len(obstacle_sizes) else None,
        wall=float(min(d / (wall + np.sqrt(max(wall**2 - d, 0.0))), wall) / stretch),
        robots=float(clearance_at(radii[-1] + radii[-2])) if len(radii) > 1 else None,
    )
