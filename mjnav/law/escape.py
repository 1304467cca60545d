"""Escaping from a saddle point (the paper's Remark 2).

A robot gets a small sideways force if it is nearly at rest where a barrier nearly cancels the goal's attraction. The
force is zero everywhere else. What it can add to V is bounded, so the certificate can allow for it.
"""

from mjnav.geometry.vector import ZERO, Vec, cross, dot, norm
from mjnav.jit import compiled
from mjnav.law.potential import Potential
from mjnav.law.tables import Gains, Law

# As fractions of the goal's attraction, which is also the speed that the robot would have in free space:
_REST_SPEED = 0.05
_CANCELLED_GRADIENT = 0.5
_SIDEWAYS_SPEED = 0.02


@compiled
def _fade(vector: Vec, size: float) -> float:
    """Return 1 for a zero vector, falling smoothly to 0 for a vector of length `size`."""
    return max(1 - dot(vector, vector) / size**2, 0.0) ** 3 if size > 0 else 0.0


@compiled
def escape_force(k: Gains, field: Potential, v: Vec) -> Vec:
    """Return the sideways force (N) on a robot with the velocity `v`."""
    pull = norm(field.pull)
    stuck = _fade(v, _REST_SPEED * pull) * _fade(field.phi.gradient, _CANCELLED_GRADIENT * pull)
    if stuck == 0:
        return ZERO
    axis = Vec(0.0, 0.0, 1.0) if abs(field.pull.z) < 0.9 * pull else Vec(1.0, 0.0, 0.0)
    side = cross(field.pull, axis)
    return (k.k_v * _SIDEWAYS_SPEED * pull * stuck / norm(side)) * side


def max_escape_power(law: Law) -> float:
    """Return a bound on what the escape forces add to the rate of V.

    A force w adds at most |e_v| |w| - k_v |e_v|^2 <= |w|^2 / (4 k_v).
    """
    if not law.gains.escape:
        return 0.0
    strongest_pull = min(2 * law.gains.k1 * 2 * law.workspace_radius, law.gains.cruise_speed)
    return len(law.robots) * law.gains.k_v * (_SIDEWAYS_SPEED * strongest_pull) ** 2 / 4
