"""Three-vectors for compiled code, which need no memory allocation. A planar world is the plane z = 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.jit import Array, compile_operators, compiled

VECTOR = (np.float64, 3)
"""The type of a vector field in a table."""


class Vec(NamedTuple):
    x: float
    y: float
    z: float

    def __add__(self, other: "Vec") -> "Vec":  # type: ignore[override]
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __rmul__(self, factor: float) -> "Vec":  # type: ignore[override]
        return Vec(factor * self.x, factor * self.y, factor * self.z)


ZERO = Vec(0.0, 0.0, 0.0)
compile_operators(ZERO)


@compiled
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@compiled
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@compiled
def cross(a: Vec, b: Vec) -> Vec:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@compiled
def clip(a: Vec, limit: float) -> Vec:
    """Return the vector with each component limited to plus or minus `limit`."""
    return Vec(min(max(a.x, -limit), limit), min(max(a.y, -limit), limit), min(max(a.z, -limit), limit))


@compiled
def vec(values: Array) -> Vec:
    """Return the first three numbers of an array as a vector."""
    return Vec(values[0], values[1], values[2])


@compiled
def store(vector: Vec, values: Array) -> None:
    """Write a vector into the first three numbers of an array."""
    values[0], values[1], values[2] = vector


def as_vec(values: Sequence[float] | Array) -> Vec:
    """Return two or three numbers as a vector. A missing z is 0."""
    return Vec(*(float(value) for value in (*values, 0.0)[:3]))


def in_space(points: ArrayLike) -> Array:
    """Return points (count, 2 or 3) as a new array (count, 3). A missing z is 0."""
    given = np.asarray(points, float)
    result = np.zeros((len(given), 3))
    if len(given):
        result[:, : given.shape[1]] = given
    return result
