"""Finding a floor among the triangles of meshes. One mesh may hold a building's floor, walls and ceiling."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.decomposition import union_of_hulls
from mjnav.jit import Array

LOW_FLOOR = 0.05
"""A face that is no higher than this above the ground, or above z = 0, is too low to be furniture (m)."""
FLOOR_GAP = 0.01
"""A floor extends this far beyond its edges (m), which closes the joints between its parts."""
_THICKEST_SLAB = 0.3
"""A closed mesh that is taller than this may be a room, whose roof is no floor (m)."""
_UNEVENNESS = 5e-3
"""The heights within a level face differ by no more than this (m)."""


class LevelFace(NamedTuple):
    """The horizontal triangles of one mesh at one height."""

    mesh: str
    height: float
    """Of its highest point (m)."""
    faces_up: bool
    """Whether its triangle under the start is wound anticlockwise, seen from above."""


def mesh_floor(
    meshes: Sequence[ConcaveMesh], trip_ends: Sequence[Sequence[float]], ground: float | None, lowest: float
) -> LevelFace | None:
    """Return the face that the robots stand on, or None if that is no mesh's.

    Args:
        meshes: All the meshes of the world file.
        trip_ends: The (x, y) of every start and goal (m), with a start first.
        ground: The height of the ground that the other shapes make (m), if they make one.
        lowest: The height of the lowest point of any shape (m).
    """
    faces = faces_at(meshes, trip_ends[0])
    under_other_ends = [faces_at(meshes, end) for end in trip_ends[1:]]
    floor = lowest_face = None
    if ground is None:
        if not faces or faces[0].height > max(lowest, 0.0) + LOW_FLOOR:
            return None
        floor = lowest_face = faces[0]
        ground = floor.height
    level = ground
    for index, face in enumerate(faces):
        if face.height < level - _UNEVENNESS:
            continue
        # A slab is solid from the floor up: its top faces up, and the face under that faces down.
        below = [other for other in faces[:index] if other.mesh == face.mesh]
        tops_a_slab = face.faces_up and bool(below) and not below[-1].faces_up and below[-1].height <= level + LOW_FLOOR
        is_thin = face.height - ground <= _THICKEST_SLAB
        is_near_zero = face.height <= LOW_FLOOR
        is_low = face.height <= ground + LOW_FLOOR or sum([tops_a_slab, is_thin, is_near_zero]) >= 2
        is_under_every_end = all(_has_height(others, face.height) for others in under_other_ends)
        # The top of the lowest solid, if that is sunk below z = 0, is the ground wherever the goal may be.
        is_the_ground = tops_a_slab and is_near_zero and below[-1] == lowest_face and below[-1].height < -_UNEVENNESS
        is_a_floor = is_low and is_under_every_end
        if is_a_floor and not is_the_ground and face.height > level + _UNEVENNESS:
            is_a_floor = _joins(meshes, face.height, trip_ends)
        if is_the_ground or is_a_floor:
            level = max(level, face.height)
            floor = face._replace(height=level)
    return floor


@functools.lru_cache(maxsize=8)
def faces_between(meshes: tuple[ConcaveMesh, ...], low: float, high: float) -> shapely.Geometry:
    """Return the region that the meshes' level faces between two heights (m) cover, seen from above."""
    faces = [np.empty((0, 3, 3))]
    for mesh in meshes:
        heights = mesh.triangles[..., 2]
        is_level = np.ptp(heights, axis=1) <= _UNEVENNESS
        faces.append(mesh.triangles[is_level & (heights.min(axis=1) >= low) & (heights.max(axis=1) <= high)])
    corners = np.concatenate(faces)[..., :2]
    return union_of_hulls(corners) if len(corners) else shapely.Polygon()


def _joins(meshes: Sequence[ConcaveMesh], height: float, points: Sequence[Sequence[float]]) -> bool:
    """Return whether the level faces at a height (m) make one surface that lies under all the points (x, y)."""
    faces = faces_between(tuple(meshes), height - 2 * _UNEVENNESS, height + _UNEVENNESS)
    surfaces = shapely.get_parts(faces.buffer(FLOOR_GAP))
    return bool(shapely.covers(surfaces, shapely.multipoints(points)).any())


def _has_height(faces: list[LevelFace], height: float) -> bool:
    return any(abs(face.height - height) <= _UNEVENNESS for face in faces)


def faces_at(meshes: Sequence[ConcaveMesh], point: Sequence[float]) -> list[LevelFace]:
    """Return the level faces under or over a point (x, y), lowest first. At one height, an upward face is last."""
    faces = set()
    for mesh in meshes:
        if (mesh.bounds[0, :2] > point).any() or (mesh.bounds[1, :2] < point).any():
            continue
        level = mesh.triangles[np.ptp(mesh.triangles[..., 2], axis=1) <= _UNEVENNESS]
        tops = level[..., 2].max(axis=1)
        sides = _sides(level, point)
        is_hit = ((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1)) & (np.abs(sides.sum(axis=1)) > 1e-12)
        for top, faces_up in zip(tops[is_hit], sides[is_hit].sum(axis=1) > 0, strict=True):
            height = tops[np.abs(tops - top) <= _UNEVENNESS].max()
            faces.add(LevelFace(mesh.name, float(height), bool(faces_up)))
    return sorted(faces, key=lambda face: (face.height, face.faces_up, face.mesh))


def _sides(triangles: Array, point: Sequence[float]) -> Array:
    """Return (count, 3) numbers that are positive where the point is to the left of a triangle's edge, from above."""
    starts = triangles[..., :2] - point
    ends = starts[:, [1, 2, 0]]
    return starts[..., 0] * ends[..., 1] - starts[..., 1] * ends[..., 0]
