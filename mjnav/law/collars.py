"""Choosing H for a world: each shape's envelope, model sphere and collar width."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from mjnav.geometry.envelope import Envelope, envelope_of
from mjnav.geometry.nearest import Convexes, least_distance
from mjnav.geometry.shapes import AnyShape, Obstacle, Sphere
from mjnav.geometry.tree import ball_tree
from mjnav.geometry.vector import in_space
from mjnav.jit import Array, Table, table
from mjnav.law.starmap import distortion, map_points
from mjnav.law.tables import COLLAR, Shapes

_WIDEST, _NARROWEST = 0.6, 0.01
"""Collar widths, as fractions of the envelope's largest radius."""
_SAMPLING_ALLOWANCE = 1.03
"""How much a sampled supremum is raised, for what lies between the samples."""


def build_shapes(
    obstacles: Sequence[Obstacle],
    spheres: Table,
    robot_radius: float,
    workspace_center: Sequence[float],
    workspace_radius: float,
    convexes: Convexes,
) -> Shapes:
    """One collar for each obstacle that is not a sphere, in order, clear of all else."""
    shapes = [obstacle for obstacle in obstacles if not isinstance(obstacle, Sphere)]
    envelopes = [envelope_of(shape, robot_radius) for shape in shapes]
    collars = table(COLLAR, len(shapes))
    if shapes:
        room = _room(shapes, envelopes, spheres, robot_radius, workspace_center, workspace_radius)
        for index, (shape, envelope) in enumerate(zip(shapes, envelopes, strict=True)):
            size = outer_radius(envelope)
            if len(convexes.cores):
                nearest = least_distance(convexes, envelope.points + in_space([shape.center]), size + robot_radius)
                room[index] = min(room[index], 0.9 * (nearest - robot_radius - envelope.spacing))
            mapped = room[index] >= _NARROWEST * size
            collars[index] = _collar(shape, robot_radius, min(room[index] if mapped else np.inf, _WIDEST * size))
            collars["mapped"][index] = mapped
    collars["obstacle"] = [index for index, obstacle in enumerate(obstacles) if not isinstance(obstacle, Sphere)]
    return _assembled(collars, envelopes)


def outer_radius(envelope: Envelope) -> float:
    return float(np.linalg.norm(envelope.points, axis=1).max()) + envelope.spacing


def _assembled(collars: Table, envelopes: Sequence[Envelope]) -> Shapes:
    coefficients = np.zeros((len(collars), *collars["terms"].max(axis=0, initial=0)), complex)
    for padded, envelope in zip(coefficients, envelopes, strict=True):
        rows, orders = envelope.coefficients.shape
        padded[:rows, :orders] = envelope.coefficients
    return Shapes(collars, coefficients, ball_tree(collars["center"], collars["reach"]))


@functools.lru_cache(maxsize=256)
def _collar(shape: AnyShape, robot_radius: float, width: float) -> np.void:
    envelope = envelope_of(shape, robot_radius)
    collar = table(
        COLLAR,
        1,
        center=in_space([shape.center]),
        rho=np.linalg.norm(envelope.points, axis=1).min() / 2,
        width=width,
        reach=outer_radius(envelope) + width,
        power=envelope.power,
        terms=envelope.coefficients.shape,
    )
    stretch, squeeze = distortion(_assembled(collar, [envelope]), 0, envelope.points)
    collar["stretch"], collar["squeeze"] = _SAMPLING_ALLOWANCE * stretch, _SAMPLING_ALLOWANCE * squeeze
    return collar[0]


def _room(
    shapes: Sequence[AnyShape],
    envelopes: Sequence[Envelope],
    spheres: Table,
    robot_radius: float,
    workspace_center: Sequence[float],
    workspace_radius: float,
) -> Array:
    """How wide each collar may be: under half the gap to another envelope, most of the gap to anything else."""
    centers, sizes = (in_space([shape.center for shape in shapes]), np.array([outer_radius(e) for e in envelopes]))
    sphere_centers, sphere_radii = spheres["center"], spheres["radius"] + robot_radius
    room = np.empty(len(shapes))
    for index, (center, envelope) in enumerate(zip(centers, envelopes, strict=True)):
        from_middle = np.linalg.norm(center + envelope.points - in_space([workspace_center]), axis=1).max()
        widths = [0.9 * (workspace_radius - robot_radius - from_middle - envelope.spacing)]
        far = sizes[index] * (1 + _WIDEST / 0.45)  # nothing beyond this narrows the collar
        for sphere in np.flatnonzero(np.linalg.norm(sphere_centers - center, axis=1) - sphere_radii < far):
            widths.append(0.9 * (_gap(envelope, sphere_centers[[sphere]] - center) - sphere_radii[sphere]))
        for other in np.flatnonzero(np.linalg.norm(centers - center, axis=1) - sizes < far).tolist():
            if other != index:
                theirs, apart = envelopes[other], centers[other] - center
                gap = -1.0 if theirs.encloses(-apart) else _gap(envelope, theirs.points + apart)
                widths.append(0.45 * (gap - theirs.spacing))
        room[index] = min(widths)
    return room


def _gap(envelope: Envelope, offsets: Array) -> float:
    """A lower bound on the distance from an envelope to some points; negative if it encloses one."""
    near = offsets[np.linalg.norm(offsets, axis=1) < outer_radius(envelope)]
    if envelope.encloses(near).any():
        return -1.0
    # Far from a dense sample an exact search is slow, so it runs only on the points that can be nearest.
    tree = cKDTree(envelope.points)
    rough = tree.query(offsets, eps=0.5)[0]
    return float(tree.query(offsets[rough <= 1.5 * rough.min()])[0].min()) - envelope.spacing


def in_model_world(shapes: Shapes, points: Array) -> Array:
    """H of points (count, 2 or 3)."""
    images = in_space(points)
    map_points(shapes, images)
    return images[:, : np.shape(points)[1]]
