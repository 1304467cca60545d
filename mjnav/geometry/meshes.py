"""Shapes as meshes, for rendering and for MuJoCo's contacts. A planar shape becomes a prism."""

from typing import NamedTuple

import numpy as np

from mjnav.geometry.facets import triangulated
from mjnav.geometry.shapes import AnyShape, Star, turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array


class Mesh(NamedTuple):
    """A triangle mesh in a shape's own frame: about its centre, and not yet turned by its angle."""

    vertices: Array
    faces: Array


def _rim(shape: AnyShape) -> Array:
    """Return a planar shape's outline (count, 3) in its own frame."""
    return turned(in_space(shape.outline(max(96, 32 * shape.folds))), -shape.angle)


def _grid(shape: AnyShape) -> Array:
    """Return a 3D shape's boundary points on a grid over azimuth and elevation."""
    azimuth = np.linspace(0, 2 * np.pi, max(48, 16 * shape.folds) + 1)
    return shape.surface(*np.meshgrid(azimuth, np.linspace(-np.pi / 2, np.pi / 2, 25), indexing="ij"))


def _wedges(shape: AnyShape, half_height: float) -> tuple[Array, Array]:
    """Return the bottom and top triangles (count, 3, 3) of a prism's slices."""
    rim = _rim(shape)
    fan = np.stack([np.zeros_like(rim), rim, np.roll(rim, -1, axis=0)], axis=1)
    return fan - [0, 0, half_height], fan + np.array([0, 0, half_height])


def mesh_of(shape: AnyShape, half_height: float) -> Mesh:
    """Return a shape's mesh. `half_height` (m) is that of a planar shape's prism."""
    if len(shape.center) == 3:
        triangles = triangulated(_grid(shape))
    else:
        bottom, top = _wedges(shape, half_height)
        sides = triangulated(np.stack([np.vstack([cap[:, 1], cap[:1, 1]]) for cap in (bottom, top)], axis=1))
        triangles = np.concatenate([bottom[:, ::-1], top, sides])
    size = shape.bounding_radius
    vertices, faces = np.unique((triangles.reshape(-1, 3) / size).round(9) + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices * size, faces.reshape(-1, 3))


def _inset(shape: AnyShape, chord_middles: Array) -> float:
    """Return the scale that brings every chord inside a star, so that any contact is a true collision.

    Unscaled, a chord across a notch lies outside the star.
    """
    if not isinstance(shape, Star):
        return 1.0
    x, y, z = chord_middles.T
    boundary = shape.surface(np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))
    return min(1.0, float(np.min(np.linalg.norm(boundary, axis=1) / np.linalg.norm(chord_middles, axis=1))))


def convex_pieces(shape: AnyShape, half_height: float) -> list[Array]:
    """Return the corners of convex wedges that fill a shape. MuJoCo would collide a whole mesh as its convex hull."""
    if len(shape.center) == 2:
        rim = _rim(shape)
        inset = _inset(shape, (rim + np.roll(rim, 1, axis=0)) / 2)
        return list(np.concatenate(_wedges(shape, half_height), axis=1) * [inset, inset, 1])
    grid = _grid(shape)
    neighbours = [
        (grid[1:], grid[:-1]),
        (grid[:, 1:], grid[:, :-1]),
        (grid[1:, 1:], grid[:-1, :-1]),
        (grid[1:, :-1], grid[:-1, 1:]),
    ]
    grid = grid * min(_inset(shape, (one + other).reshape(-1, 3) / 2) for one, other in neighbours)
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:], 0 * grid[1:, 1:]], axis=2)
    return [np.unique(piece.round(12) + 0.0, axis=0) for piece in corners.reshape(-1, 5, 3)]
