"""The barrier beta: the paper's example, scaled to a range tau and shifted to be zero beyond it.

The region where d < tau, in which a barrier acts, is called its *shell*.
"""

from scipy.optimize import brentq

from mjnav.jit import compiled
from mjnav.law.jet import Jet, chain, constant

MIN_RELATIVE_GAP = 1e-6
"""The d / tau at which the barrier stops growing, at 1e17, so that a saturated robot's collision can be simulated."""


@compiled
def smoothstep(z: float) -> float:
    """Return p(z) = 6 z^5 - 15 z^4 + 10 z^3."""
    return z * z * z * (10 + z * (6 * z - 15))


@compiled
def beta(d: Jet, tau: float) -> Jet:
    """Return beta(d) = 1 / p(d / tau) - 1 for d < tau, and 0 beyond.

    The paper leaves d <= 0 undefined, but a trial step or a noisy measurement can land there. Such a point gets the
    finite outward gradient of d = tau / 2.
    """
    if d.value >= tau:
        return constant(0.0)
    z = max(d.value / tau, MIN_RELATIVE_GAP) if d.value > 0 else 0.5
    p = smoothstep(z)
    dp = 30 * z * z * (1 - z) * (1 - z) / tau
    ddp = 60 * z * (1 - z) * (1 - 2 * z) / (tau * tau)
    curvature = (2 * dp * dp / p - ddp) / (p * p) if d.value > 0 else 0.0
    return chain(d, 1 / p - 1, -dp / (p * p), curvature)


def inverse_beta(level: float, tau: float) -> float:
    """Return the d (m^2) at which beta(d) = level."""
    return tau * brentq(lambda z: smoothstep(z) - 1 / (1 + level), 0, 1, xtol=1e-300, rtol=1e-12, maxiter=1000)
