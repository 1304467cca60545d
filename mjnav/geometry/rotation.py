"""Rotations in compiled code, as unit quaternions."""

import math
from typing import NamedTuple

from mjnav.geometry.vector import Vec, cross, dot, vec
from mjnav.jit import Array, compiled


class Quaternion(NamedTuple):
    w: float
    xyz: Vec


@compiled
def quaternion(values: Array) -> Quaternion:
    """Return the quaternion in an array's first four numbers, scalar first."""
    return Quaternion(values[0], vec(values[1:]))


@compiled
def inverse(q: Quaternion) -> Quaternion:
    return Quaternion(q.w, -1.0 * q.xyz)


@compiled
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    """Return the rotation q followed by p."""
    return Quaternion(p.w * q.w - dot(p.xyz, q.xyz), p.w * q.xyz + q.w * p.xyz + cross(p.xyz, q.xyz))


@compiled
def rotate(q: Quaternion, a: Vec) -> Vec:
    """Return the vector `a` rotated by q, which need not be normalised."""
    twist = (2 / (q.w**2 + dot(q.xyz, q.xyz))) * cross(q.xyz, a)
    return a + q.w * twist + cross(q.xyz, twist)


@compiled
def turned(vector: Vec, angle: float) -> Vec:
    """Return a vector of the plane, turned anticlockwise by an angle (rad)."""
    cos = math.cos(angle)
    sin = math.sin(angle)
    return Vec(cos * vector.x - sin * vector.y, sin * vector.x + cos * vector.y, 0.0)
