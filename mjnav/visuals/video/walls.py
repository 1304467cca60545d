"""The meshes of an occupancy map's walls."""

from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.visuals.maps import MapWalls
from mjnav.visuals.video.animation import Animation

_QUADS = np.array([[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
"""The top and side faces of a box, as indices into its four lower and then its four upper corners."""
_MAX_SMOOTHED_BOXES = 6000
_SMOOTH_TURN = np.cos(np.radians(50))
"""A wall that turns by less than this angle, given as its cosine, is shaded as a curve."""


class WallMesh(NamedTuple):
    """A mesh in display coordinates."""

    color: str
    vertices: Array
    faces: Array
    normals: Array | None = None


def wall_meshes(animation: Animation, walls: MapWalls) -> list[WallMesh]:
    """Return two meshes: the walls, and a low slab behind them."""
    theme = animation.theme
    path_points = animation.to_world(animation.path_points)[:, :2]
    exact_within = (2 * animation.radii.max() + 0.01) * animation.scale
    raised, slab = walls.raised_outlines(
        animation.scale, path_points, exact_within, extends_outside=not theme.is_studio
    )
    height = animation.prism_half_height
    # Smoothing moves a wall by up to half a cell, which must be small beside the robot.
    has_fine_cells = walls.cell_size <= 0.5 * animation.radii.max() * animation.scale
    if theme.is_studio and has_fine_cells and 0 < len(raised) <= _MAX_SMOOTHED_BOXES:
        wall = WallMesh(theme.obstacle, *_prisms(_smooth_outlines(animation, walls, raised), -height, height))
    else:
        wall = WallMesh(theme.obstacle, *_boxes(animation, raised, -height, height))
    return [wall, WallMesh(theme.blocked, *_boxes(animation, slab, -height, -0.5 * height))]


def _boxes(animation: Animation, corners: Array, bottom: float, top: float) -> tuple[Array, Array]:
    """Return the vertices and faces of boxes over rectangles (count, 4, 2). No vertex is shared, for sharp edges."""
    flat = animation.to_display(corners.reshape(-1, 2)).reshape(-1, 4, 3)
    vertices = np.concatenate([flat + np.array([0, 0, height]) for height in (bottom, top)], axis=1)[:, _QUADS]
    faces = np.arange(0, vertices.size // 3, 4)[:, None] + [0, 1, 2, 0, 2, 3]
    return vertices.reshape(-1, 3).round(7), faces.reshape(-1, 3)


def _smooth_outlines(animation: Animation, walls: MapWalls, rectangles: Array) -> list[shapely.Polygon]:
    """Return the union of rectangles (count, 4, 2) of cells, without its staircases, in display coordinates."""
    occupancy = walls.occupancy
    offsets = in_space(rectangles.reshape(-1, 2) - occupancy.origin[:2])
    cells = (turned(offsets, -occupancy.origin[2])[:, :2] / occupancy.resolution).round()
    union = shapely.simplify(shapely.union_all(shapely.polygons(cells.reshape(-1, 4, 2))), 0)
    outlines = []
    for region in shapely.get_parts(union):
        rings = [_without_steps(shapely.get_coordinates(ring)[:-1]) for ring in shapely.get_rings(region)]
        outer, *holes = (animation.to_display(occupancy.to_world(ring))[:, :2] for ring in rings)
        outlines.append(shapely.Polygon(outer, holes))
    valid = shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    # Fog is right only on faces that are not much longer than the camera is far.
    longest = max(10 * animation.radii.max(), shapely.length(valid).sum() / _MAX_SMOOTHED_BOXES)
    return list(shapely.orient_polygons(shapely.get_parts(shapely.segmentize(valid, longest))))


def _without_steps(corners: Array) -> Array:
    """Return a ring's corners (count, 2), in cells, with each step of one cell replaced by its middle."""
    edges = np.roll(corners, -1, axis=0) - corners
    goes_on = (np.roll(edges, 1, axis=0) * np.roll(edges, -1, axis=0)).sum(axis=1) > 0  # unlike a thin wall's end
    is_step = (np.abs(edges).sum(axis=1) == 1) & goes_on
    is_kept = ~(is_step | np.roll(is_step, 1))
    points = np.stack([corners, corners + edges / 2], axis=1)[np.column_stack([is_kept, is_step])]
    return points if len(points) > 3 else corners


def _prisms(outlines: list[shapely.Polygon], bottom: float, top: float) -> tuple[Array, Array, Array]:
    """Return the vertices, faces and normals of upright prisms. Each outline has its inside on the left."""
    caps = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(outlines)))
    cap_corners = shapely.get_coordinates(caps).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    vertices = [np.insert(cap_corners, 2, top, axis=1)]
    normals = [np.tile([0.0, 0.0, 1.0], (len(cap_corners), 1))]
    for ring in shapely.get_rings(outlines):
        corners = shapely.get_coordinates(ring)
        ends = np.stack([corners[:-1], corners[1:]], axis=1)
        # Two triangles for each side, as the end (0 or 1) and the height of each corner.
        end, heights = [0, 1, 1, 0, 1, 0], [bottom, bottom, top, bottom, top, top]
        vertices.append(np.insert(ends[:, end], 2, heights, axis=2).reshape(-1, 3))
        normals.append(in_space(_side_normals(ends)[:, end].reshape(-1, 2)))
    all_vertices = np.vstack(vertices).round(7)
    return all_vertices, np.arange(len(all_vertices)).reshape(-1, 3), np.vstack(normals).round(3)


def _side_normals(ends: Array) -> Array:
    """Return the normal at both ends of each side (count, 2, 2) of a ring. Gentle corners share their normal."""
    outward = (ends[:, 1] - ends[:, 0])[:, ::-1] * [1, -1]
    own = outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-12)
    normals = []
    for shift in (1, -1):
        is_gentle = (own * np.roll(own, shift, axis=0)).sum(axis=1, keepdims=True) > _SMOOTH_TURN
        normals.append(outward + is_gentle * np.roll(outward, shift, axis=0))
    both = np.stack(normals, axis=1)
    return both / np.maximum(np.linalg.norm(both, axis=2, keepdims=True), 1e-12)
