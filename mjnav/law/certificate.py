"""The Lyapunov function V, and the clearance that it guarantees. This is analysis: it uses the truth."""

from typing import NamedTuple

import numpy as np

from mjnav.jit import Array, Table, compiled
from mjnav.law.barrier import NEAREST, inverse_beta, smoothstep
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, Gains, Law, obstacle_radii

TRUTH = np.dtype([("mass", np.float64), ("alpha", np.float64)], align=True)
"""A robot's true mass, and the true bound alpha in |f| <= alpha |v|."""


class Margins(NamedTuple):
    """Guaranteed clearances in metres; None where there is nothing of that kind to hit.

    Attributes:
        obstacles: From any obstacle.
        wall: From the workspace's wall.
        robots: From any other robot.
    """

    obstacles: float | None
    wall: float
    robots: float | None

    @property
    def least(self) -> float:
        return min(margin for margin in self if margin is not None)


@compiled
def lyapunov(k: Gains, truth: Table, state: Array, commands: Table) -> tuple[float, float]:
    """V = k_phi phi + m/2 |e_v|^2 + (m_hat - m)^2 / (2 k_m) + 3 (alpha_hat - alpha)^2 / (4 k_alpha).

    Returns V summed over the robots, and the same without its last term.
    """
    without_alpha = alpha_term = 0.0
    for robot in range(len(state)):
        command, true = commands[robot], truth[robot]
        without_alpha += k.k_phi * command.potential + true.mass / 2 * command.squared_velocity_error
        if k.k_m > 0:
            without_alpha += (state[robot, MASS_ESTIMATE] - true.mass) ** 2 / (2 * k.k_m)
        if k.k_alpha > 0:
            alpha_term += 3 * (state[robot, ALPHA_ESTIMATE] - true.alpha) ** 2 / (4 * k.k_alpha)
    return without_alpha + alpha_term, without_alpha


def squeeze(law: Law) -> float:
    """sup |J^-1|, which is 1 in a sphere world."""
    collars = law.shapes.collars
    return float(collars["squeeze"][collars["mapped"]].max(initial=1.0))


def least_k_phi(law: Law, truth: Table) -> float:
    """V cannot rise if k_phi exceeds alpha/2 sup |J^-1|^2."""
    return float(truth["alpha"].max()) / 2 * squeeze(law) ** 2


def alpha_term_is_spare(law: Law, truth: Table) -> bool:
    """Whether k_v alone outweighs the drag, so that V cannot rise even without its term in alpha."""
    alpha = truth["alpha"].max()
    return not law.gains.escape and bool(4 * law.gains.k_phi * (law.gains.k_v - alpha) >= (alpha * squeeze(law)) ** 2)


def is_below_the_barriers_top(law: Law, level: float) -> bool:
    return level < law.gains.k_phi * law.gains.k2 * (1 / smoothstep(NEAREST) - 1)


def guaranteed_margins(law: Law, level: float) -> Margins:
    """The clearances that hold while V <= level, since then k_phi k2 beta(d) <= level for every barrier."""
    d = inverse_beta(level / (law.gains.k_phi * law.gains.k2), law.gains.tau)
    radii = np.sort(law.robots["radius"])

    def outside(radius: Array) -> Array:
        return d / (np.sqrt(radius**2 + d) + radius)

    # H stretches no distance by more than sup |J|, so a gap in the model world shrinks by no more than that.
    stretch = law.shapes.collars["stretch"].max(initial=1.0)
    sizes = obstacle_radii(law)
    obstacles = outside(sizes.max(initial=-radii[-1]) + radii[-1]) / stretch
    wall = law.workspace_radius - radii[0]
    return Margins(
        obstacles=float(obstacles) if len(sizes) else None,
        wall=float(min(d / (wall + np.sqrt(max(wall**2 - d, 0.0))), wall) / stretch),
        robots=float(outside(radii[-1] + radii[-2])) if len(radii) > 1 else None,
    )
