"""A shape's *envelope*: a smooth surface around the shape, after it has been grown by the robot's radius.

The grown shape itself will not do, since it has corners in its notches.

Along the unit direction u, with w = ux + i uy, the envelope lies at the distance

    b(u) = P(u)^(1 / power),    P(u) = sum over j, m of |w|^(2j) Re(c[j, m] w^m).

In the plane |w| = 1, and P is a Fourier series. In space P is a polynomial, so it is smooth at the poles.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy
import shapely
from numpy.polynomial import polynomial
from scipy.optimize import linprog

from mjnav.geometry.facets import wedge_grid
from mjnav.geometry.shapes import AnyShape, direction
from mjnav.jit import Array

_RAYS = 2048
_BLUR = math.radians(2.0)
_HARMONICS = 128
"""Sets the length of the series: by this harmonic, smoothing has damped the terms to 5e-5."""
_SAMPLING_MARGIN = 2e-3
"""An allowance for what lies between the sampled points, as a fraction of the radius."""


class Envelope(NamedTuple):
    """The function b(u), and a sample of the surface that it describes."""

    coefficients: Array
    power: float
    points: Array
    """A dense sample (count, 3) of the surface, from the shape's centre."""
    spacing: float
    """No point of the surface is farther than this from a sampled point (m)."""

    def radius(self, directions: Array) -> Array:
        """Return b (m) along unit directions (..., 3)."""
        return _polynomial(self.coefficients, directions) ** (1 / self.power)

    def encloses(self, offsets: Array) -> Array:
        """Return whether each offset (..., 3) from the shape's centre is inside the envelope."""
        distance = np.linalg.norm(offsets, axis=-1)
        return distance <= self.radius(offsets / np.maximum(distance, 1e-300)[..., None])


def _polynomial(coefficients: Array, directions: Array) -> Array:
    """Return P(u) for unit directions (..., 3)."""
    w = directions[..., 0] + 1j * directions[..., 1]
    return polynomial.polyval(np.abs(w) ** 2, polynomial.polyval(w, coefficients.T).real, tensor=False)


@functools.lru_cache(maxsize=256)
def envelope_of(shape: AnyShape, robot_radius: float) -> Envelope:
    """Return the envelope of a shape, for a robot of this radius (m)."""
    if len(shape.center) == 2:
        coefficients = _fourier_fit(shape, robot_radius)
        power = 1.0
        azimuth = np.linspace(0, 2 * np.pi, _RAYS + 1)
        elevation = np.zeros(1)
    else:
        coefficients = _polynomial_fit(shape, robot_radius)
        power = shape.envelope_power
        azimuth = np.linspace(0, 2 * np.pi, 241)
        elevation = np.linspace(-np.pi / 2, np.pi / 2, 81)
    rays = direction(*np.meshgrid(azimuth, elevation, indexing="ij"))
    grid = _polynomial(coefficients, rays)[..., None] ** (1 / power) * rays
    steps = [np.linalg.norm(np.diff(grid, axis=axis), axis=-1).max(initial=0) for axis in (0, 1)]
    return Envelope(coefficients, power, grid.reshape(-1, 3), float(sum(steps)) / 2)


def _fourier_fit(shape: AnyShape, robot_radius: float) -> Array:
    """Return the Fourier coefficients of a planar envelope.

    The grown outline's radius is sampled on many rays, dilated, blurred, and scaled up until it encloses the outline.
    """
    grown = shapely.Polygon(shape.outline(_RAYS)).buffer(robot_radius, quad_segs=64).exterior
    boundary = shapely.get_coordinates(shapely.segmentize(grown, grown.length / (2 * _RAYS))) @ [1, 1j]
    azimuth, radius = np.angle(boundary), np.abs(boundary)
    rays = np.arange(_RAYS) * 2 * np.pi / _RAYS
    on_rays = np.interp(rays, azimuth, radius, period=2 * np.pi)
    np.maximum.at(on_rays, np.rint(azimuth / rays[1]).astype(int) % _RAYS, radius)  # corners between rays
    widened = scipy.ndimage.maximum_filter1d(on_rays, 2 * round(_BLUR / rays[1]) + 1, mode="wrap")
    harmonics = np.arange(_HARMONICS + 1)
    series = np.fft.rfft(widened)[harmonics] / _RAYS * np.exp(-0.5 * (harmonics * _BLUR) ** 2)
    series[1:] *= 2
    # Scaling, unlike adding a constant, covers the tips of a long shape without widening its sides much.
    lift = np.max(radius / polynomial.polyval(boundary / radius, series).real)
    return series[None] * max(lift, 1.0) * (1 + _SAMPLING_MARGIN)


def _polynomial_fit(shape: AnyShape, robot_radius: float) -> Array:
    """Return the coefficients of the tightest polynomial around a grown 3D shape that has the shape's symmetry."""
    grid = wedge_grid(shape, 96, 192)
    normal = np.cross(np.gradient(grid, axis=0, edge_order=2), np.gradient(grid, axis=1, edge_order=2))
    normal[:, -1] = 0, 0, 1
    pushed = grid + robot_radius * normal / np.linalg.norm(normal, axis=-1, keepdims=True)
    radius = np.linalg.norm(pushed, axis=-1)
    rays = pushed / radius[..., None]
    target = (radius / shape.bounding_radius) ** shape.envelope_power

    orders = shape.folds * np.arange(4)
    w = (rays[::4, ::4, 0] + 1j * rays[::4, ::4, 1]).reshape(-1, 1, 1)
    basis = (np.abs(w) ** (2 * np.arange(4)[:, None]) * (w**orders).real).reshape(len(w), -1)
    relative = basis / target[::4, ::4].reshape(-1, 1)
    outward = math.copysign(1, shape.envelope_power)
    # The second set of rows keeps P positive where a negative power lets it fall.
    fit = linprog(
        outward * relative.mean(axis=0),
        np.concatenate([-outward * relative, -basis]),
        np.concatenate([np.full(len(w), -outward), np.full(len(w), -target.min() / 2)]),
        bounds=(None, None),
    )
    coefficients = np.zeros((4, orders[-1] + 1), complex)
    coefficients[:, orders] = fit.x.reshape(4, 4)
    lift = np.max(radius / _polynomial(coefficients, rays) ** (1 / shape.envelope_power)) * (1 + _SAMPLING_MARGIN)
    return coefficients * lift**shape.envelope_power * np.exp(-1j * shape.angle * np.arange(orders[-1] + 1))
