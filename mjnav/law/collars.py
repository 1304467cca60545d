"""Constructing the map H for a world: each shape's envelope, its model sphere, and the width of its collar.

A *collar* is the band around a shape's envelope in which H differs from the identity.
"""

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

_MAX_WIDTH = 0.6
_MIN_WIDTH = 0.01
"""The limits on a collar's width, as fractions of the envelope's largest radius."""
_SAMPLING_ALLOWANCE = 1.03
"""The factor by which a sampled supremum is raised, to cover what lies between the samples."""


def build_shapes(
    obstacles: Sequence[Obstacle],
    spheres: Table,
    robot_radius: float,
    workspace_center: Sequence[float],
    workspace_radius: float,
    convexes: Convexes,
) -> Shapes:
    """Return H, with one collar for each obstacle that is not a sphere, in order. No collar overlaps anything else."""
    shapes = [obstacle for obstacle in obstacles if not isinstance(obstacle, Sphere)]
    envelopes = [envelope_of(shape, robot_radius) for shape in shapes]
    collars = table(COLLAR, len(shapes))
    if shapes:
        room = _available_widths(shapes, envelopes, spheres, robot_radius, workspace_center, workspace_radius)
        for index, (shape, envelope) in enumerate(zip(shapes, envelopes, strict=True)):
            size = outer_radius(envelope)
            if len(convexes.cores):
                nearest = least_distance(convexes, envelope.points + in_space([shape.center]), size + robot_radius)
                room[index] = min(room[index], 0.9 * (nearest - robot_radius - envelope.spacing))
            mapped = room[index] >= _MIN_WIDTH * size
            width = min(room[index], _MAX_WIDTH * size) if mapped else _MAX_WIDTH * size
            collars[index] = _collar(shape, robot_radius, width)
            collars["mapped"][index] = mapped
    collars["obstacle"] = [index for index, obstacle in enumerate(obstacles) if not isinstance(obstacle, Sphere)]
    return _assembled(collars, envelopes)


def outer_radius(envelope: Envelope) -> float:
    """Return an upper bound on the distance from a shape's centre to its envelope (m)."""
    return float(np.linalg.norm(envelope.points, axis=1).max()) + envelope.spacing


def _assembled(collars: Table, envelopes: Sequence[Envelope]) -> Shapes:
    """Return H for these collars, with the envelopes' coefficients padded to one shape."""
    coefficients = np.zeros((len(collars), *collars["terms"].max(axis=0, initial=0)), complex)
    for padded, envelope in zip(coefficients, envelopes, strict=True):
        rows, orders = envelope.coefficients.shape
        padded[:rows, :orders] = envelope.coefficients
    return Shapes(collars, coefficients, ball_tree(collars["center"], collars["reach"]))


@functools.lru_cache(maxsize=256)
def _collar(shape: AnyShape, robot_radius: float, width: float) -> np.void:
    """Return one shape's `COLLAR` row, for a collar of this width (m)."""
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
    collar["stretch"] = _SAMPLING_ALLOWANCE * stretch
    collar["squeeze"] = _SAMPLING_ALLOWANCE * squeeze
    return collar[0]


def _available_widths(
    shapes: Sequence[AnyShape],
    envelopes: Sequence[Envelope],
    spheres: Table,
    robot_radius: float,
    workspace_center: Sequence[float],
    workspace_radius: float,
) -> Array:
    """Return how wide each collar may be (m): 45% of the gap to another envelope, or 90% of any other gap."""
    centers = in_space([shape.center for shape in shapes])
    sizes = np.array([outer_radius(envelope) for envelope in envelopes])
    sphere_centers = spheres["center"]
    sphere_radii = spheres["radius"] + robot_radius
    room = np.empty(len(shapes))
    for index, (center, envelope) in enumerate(zip(centers, envelopes, strict=True)):
        from_middle = np.linalg.norm(center + envelope.points - in_space([workspace_center]), axis=1).max()
        widths = [0.9 * (workspace_radius - robot_radius - from_middle - envelope.spacing)]
        far = sizes[index] * (1 + _MAX_WIDTH / 0.45)  # nothing beyond this narrows the collar
        for sphere in np.flatnonzero(np.linalg.norm(sphere_centers - center, axis=1) - sphere_radii < far):
            widths.append(0.9 * (_gap(envelope, sphere_centers[[sphere]] - center) - sphere_radii[sphere]))
        for other in np.flatnonzero(np.linalg.norm(centers - center, axis=1) - sizes < far).tolist():
            if other != index:
                neighbour = envelopes[other]
                offset = centers[other] - center
                gap = -1.0 if neighbour.encloses(-offset) else _gap(envelope, neighbour.points + offset)
                widths.append(0.45 * (gap - neighbour.spacing))
        room[index] = min(widths)
    return room


def _gap(envelope: Envelope, offsets: Array) -> float:
    """Return a lower bound on the distance from an envelope to some points (m), or -1 if it encloses one."""
    near = offsets[np.linalg.norm(offsets, axis=1) < outer_radius(envelope)]
    if envelope.encloses(near).any():
        return -1.0
    # Far from a dense sample an exact search is slow, so it runs only on the points that can be nearest.
    tree = cKDTree(envelope.points)
    rough = tree.query(offsets, eps=0.5)[0]
    return float(tree.query(offsets[rough <= 1.5 * rough.min()])[0].min()) - envelope.spacing


def in_model_world(shapes: Shapes, points: Array) -> Array:
    """Return the images under H of points (count, 2 or 3)."""
    images = in_space(points)
    map_points(shapes, images)
    return images[:, : np.shape(points)[1]]
