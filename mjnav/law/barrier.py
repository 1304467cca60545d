"""The barrier beta: the paper's example, scaled to a shell of width tau and shifted to vanish outside it."""

from scipy.optimize import brentq

from mjnav.jit import compiled
from mjnav.law.jet import Jet, chain, constant

NEAREST = 1e-6
"""The barrier stops growing at this d / tau, where it is 1e17, so that a saturated robot can be followed through it."""


@compiled
def smoothstep(z: float) -> float:
    """p(z) = 6 z^5 - 15 z^4 + 10 z^3."""
    return z * z * z * (10 + z * (6 * z - 15))


@compiled
def beta(d: Jet, tau: float) -> Jet:
    """beta(d) = 1 / p(d / tau) - 1 for d < tau, and 0 beyond.

    At d <= 0 the paper defines nothing, but a trial step or a noisy measurement can land there. It gets the
    finite outward push of the shell's middle.
    """
    if d.value >= tau:
        return constant(0.0)
    z = max(d.value / tau, NEAREST) if d.value > 0 else 0.5
    p = smoothstep(z)
    dp = 30 * z * z * (1 - z) * (1 - z) / tau
    ddp = 60 * z * (1 - z) * (1 - 2 * z) / (tau * tau)
    curvature = (2 * dp * dp / p - ddp) / (p * p) if d.value > 0 else 0.0
    return chain(d, 1 / p - 1, -dp / (p * p), curvature)


def inverse_beta(level: float, tau: float) -> float:
    """The d at which beta(d) = level."""
    return tau * brentq(lambda z: smoothstep(z) - 1 / (1 + level), 0, 1, xtol=1e-300, rtol=1e-12, maxiter=1000)
