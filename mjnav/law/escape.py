"""Getting off a saddle (the paper's Remark 2).

A robot that is nearly at rest where the barrier nearly cancels the goal's pull gets a small sideways force. It
is zero everywhere else, and what it can add to V is bounded, so the certificate can allow for it.
"""

from mjnav.geometry.vector import ZERO, Vec, cross, dot, norm
from mjnav.jit import compiled
from mjnav.law.potential import Potential
from mjnav.law.tables import Gains, Law

# As fractions of the pull, which is also the speed that the robot would have in free space:
_AT_REST, _CANCELLED, _SIDEWAYS = 0.05, 0.5, 0.02


@compiled
def _fade(vector: Vec, size: float) -> float:
    """1 for a zero vector, falling smoothly to 0 for one of the given size."""
    return max(1 - dot(vector, vector) / size**2, 0.0) ** 3 if size > 0 else 0.0


@compiled
def nudge(k: Gains, field: Potential, v: Vec) -> Vec:
    pull = norm(field.pull)
    stuck = _fade(v, _AT_REST * pull) * _fade(field.phi.gradient, _CANCELLED * pull)
    if stuck == 0:
        return ZERO
    axis = Vec(0.0, 0.0, 1.0) if abs(field.pull.z) < 0.9 * pull else Vec(1.0, 0.0, 0.0)
    side = cross(field.pull, axis)
    return (k.k_v * _SIDEWAYS * pull * stuck / norm(side)) * side


def most_added_power(law: Law) -> float:
    """A force w adds at most |e_v| |w| - k_v |e_v|^2 <= |w|^2 / (4 k_v) to the rate of V."""
    if not law.gains.escape:
        return 0.0
    strongest_pull = min(2 * law.gains.k1 * 2 * law.workspace_radius, law.gains.cruise_speed)
    return len(law.robots) * law.gains.k_v * (_SIDEWAYS * strongest_pull) ** 2 / 4
