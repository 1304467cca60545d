"""The diffeomorphism H from a star world to a sphere world.

Within a collar of width w around a shape's envelope b, H slides points along the rays from the shape's
centre, so that the envelope lands on a sphere of radius rho. Everywhere else H is the identity.
"""

import math
from typing import NamedTuple

from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import ZERO, Vec, dot, norm, store, vec
from mjnav.jit import Array, compiled
from mjnav.law.jet import Jet, component, constant, power, real_part, squared_length
from mjnav.law.tables import Law, Shapes, knows


class Warp(NamedTuple):
    """H near a moving point: H(x) = center + scale(x) offset, so J = scale I + offset grad(scale)^T."""

    point: Vec
    """H(x)."""
    offset: Vec
    velocity: Vec
    scale: Jet
    collar: int
    """The collar that the point is in, or NONE."""


@compiled
def identity(x: Vec, v: Vec) -> Warp:
    """Return the warp of a point that is outside every collar."""
    return Warp(x, ZERO, v, constant(1.0), NONE)


@compiled
def _envelope(shapes: Shapes, collar: int, ux: Jet, uy: Jet) -> Jet:
    """Return b(u), as `mjnav.geometry.envelope` defines it, by Horner's rule."""
    w = complex(ux.value, uy.value)
    w_squared = ux * ux + uy * uy
    rows, orders = shapes.collars[collar].terms
    total = constant(0.0)
    for j in range(rows - 1, -1, -1):
        value = slope = curvature = 0j
        for m in range(orders - 1, -1, -1):
            curvature = curvature * w + 2 * slope
            slope = slope * w + value
            value = value * w + shapes.coefficients[collar, j, m]
        total = total * w_squared + real_part(ux, uy, value, slope, curvature)
    return power(total, 1 / shapes.collars[collar].power)


@compiled
def radial_scale(shapes: Shapes, collar: int, offset: Vec, velocity: Vec) -> Jet:
    """Return R / r, where one collar maps the radius r to R = r - (b - rho)(1 - s)^3, with s = (r - b) / w."""
    row = shapes.collars[collar]
    if not 0 < norm(offset) < row.reach:
        return constant(1.0)
    r = power(squared_length(offset, velocity), 0.5)
    inverse_r = power(r, -1.0)
    ux = component(Vec(1.0, 0.0, 0.0), offset, velocity) * inverse_r
    uy = component(Vec(0.0, 1.0, 0.0), offset, velocity) * inverse_r
    b = _envelope(shapes, collar, ux, uy)
    if r.value >= b.value + row.width:
        return constant(1.0)
    if r.value < b.value:  # Only a trial step gets here. Keep H regular, and the image inside the sphere.
        return row.rho * power(b, -1.0)
    rest = constant(1.0) - (1 / row.width) * (r - b)
    return constant(1.0) - (b - constant(row.rho)) * rest * rest * rest * inverse_r


@compiled
def warp(shapes: Shapes, x: Vec, v: Vec) -> Warp:
    """Return H at the point x, which moves at the velocity v."""
    leaf = next_leaf(shapes.tree, NONE, x, 0.0)
    while leaf != NONE:
        collar = shapes.tree[leaf].item
        if shapes.collars[collar].mapped:
            center = vec(shapes.collars[collar].center)
            scale = radial_scale(shapes, collar, x - center, v)
            if scale.value != 1:
                return Warp(center + scale.value * (x - center), x - center, v, scale, collar)
        leaf = next_leaf(shapes.tree, leaf, x, 0.0)
    return identity(x, v)


@compiled
def known_warp(law: Law, robot: int, x: Vec, v: Vec) -> Warp:
    """Return H for a robot, leaving out the obstacles that it has not yet sensed."""
    h = warp(law.shapes, x, v)
    return h if h.collar == NONE or knows(law, robot, law.shapes.collars[h.collar].obstacle) else identity(x, v)


@compiled
def jacobian(h: Warp, a: Vec) -> Vec:
    """Return J a."""
    return h.scale.value * a + dot(h.scale.gradient, a) * h.offset


@compiled
def jacobian_transpose(h: Warp, a: Vec) -> Vec:
    """Return J^T a."""
    return h.scale.value * a + dot(h.offset, a) * h.scale.gradient


@compiled
def jacobian_inverse(h: Warp, a: Vec) -> Vec:
    """Return J^-1 a, by the Sherman-Morrison formula."""
    radial = h.scale.value + dot(h.scale.gradient, h.offset)
    return (1 / h.scale.value) * (a - (dot(h.scale.gradient, a) / radial) * h.offset)


@compiled
def jacobian_rate(h: Warp, a: Vec) -> Vec:
    """Return (dJ/dt) a."""
    return h.scale.rate * a + dot(h.scale.gradient, a) * h.velocity + dot(h.scale.gradient_rate, a) * h.offset


@compiled
def map_points(shapes: Shapes, points: Array) -> None:
    """Replace each of `points` (count, 3) by its image under H."""
    for point in points:
        store(warp(shapes, vec(point), ZERO).point, point)


@compiled
def distortion(shapes: Shapes, collar: int, boundary: Array) -> tuple[float, float]:
    """Return the largest |J| and |J^-1| in a collar, sampled on the rays through the envelope's `boundary` points."""
    stretch = squeeze = 1.0
    for point in boundary:
        for s in (1e-9, 0.03, 0.1, 0.2, 0.35, 0.5):
            offset = (1 + s * shapes.collars[collar].width / norm(vec(point))) * vec(point)
            scale = radial_scale(shapes, collar, offset, ZERO)
            # Along and across the ray, J = [[radial, shear], [0, scale]].
            along = dot(scale.gradient, offset)
            radial = scale.value + along
            shear = math.sqrt(max(dot(scale.gradient, scale.gradient) * dot(offset, offset) - along**2, 0.0))
            largest = (math.hypot(radial + scale.value, shear) + math.hypot(radial - scale.value, shear)) / 2
            stretch = max(stretch, largest)
            squeeze = max(squeeze, largest / (radial * scale.value))
    return stretch, squeeze
