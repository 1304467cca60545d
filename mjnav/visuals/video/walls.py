"""An occupancy map as two meshes: walls where it faces free space, and a low, dim slab over the rest."""

import math

import numpy as np
from scipy.ndimage import label, maximum_filter, minimum_filter

from mjnav.geometry.occupancy import OccupancyMap, rectangles
from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Film
from mjnav.visuals.walls import cells_of, cropped, outlines, pooled, with_outside

_THICKNESS, _REACH = 0.025, 12.0
"""Of a wall, and of the slab beyond the map, in stage units."""
_LARGEST_SOLID = 0.1
"""The area of the largest island, such as a rack, that is drawn at full height throughout."""
_MOST_BOXES = 12_000
_QUADS = np.array([[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
"""A box's top and sides, from its lower corners and then its upper ones."""


def wall_meshes(film: Film, occupancy: OccupancyMap) -> list[tuple[str, Array, Array]]:
    """Each one's colour, vertices and faces."""
    cell, height = occupancy.resolution / film.scale, film.prism_half_height
    low, high = occupancy.free_extent
    rooms = cropped(occupancy, low, high)
    band = math.ceil(min(_THICKNESS / cell, 0.05 * max(rooms.blocked.shape)))
    blocked = np.pad(_simplified(film, rooms), band, constant_values=True)
    # Grown too far and shrunk again, so that a partition a little thicker than two walls has no groove along it.
    grown = maximum_filter(np.pad(~blocked, 3 * band), 6 * band + 1)
    facing = minimum_filter(grown, 4 * band + 1)[3 * band : -3 * band, 3 * band : -3 * band]
    facing = _with_small_holes_filled(facing, _LARGEST_SOLID / cell**2)
    walls, slab = rectangles(blocked & facing) - band, with_outside(~facing, _REACH / cell) - band
    return [
        (theme.OBSTACLE, *_boxes(film, outlines(rooms, walls), -height, height)),
        (theme.BLOCKED, *_boxes(film, outlines(rooms, slab), -height, -0.5 * height)),
    ]


def _with_small_holes_filled(cells: Array, largest: float) -> Array:
    holes = label(np.pad(~cells, 1, constant_values=True))[0]
    small = np.bincount(holes.ravel()) <= largest
    small[holes[0, 0]] = False  # the outside
    return cells | small[holes[1:-1, 1:-1]]


def _simplified(film: Film, occupancy: OccupancyMap) -> Array:
    """Software OpenGL pays for each box, so a speckled map is drawn in larger cells, except along the paths."""
    exact = blocked = occupancy.blocked
    rows, columns = (np.arange(size) for size in exact.shape)
    visited = np.zeros_like(exact)
    x, y = cells_of(occupancy, (film.action * film.scale + film.origin)[:, :2]).astype(int).T
    visited[y.clip(0, exact.shape[0] - 1), x.clip(0, exact.shape[1] - 1)] = True
    reach = math.ceil((2 * film.radii.max() + 0.01) * film.scale / occupancy.resolution)
    for factor in (2, 4, 8, 16):
        if len(rectangles(blocked)) <= _MOST_BOXES:
            break
        near = maximum_filter(visited, 2 * (reach + factor) + 1)
        blocked = np.where(near, exact, pooled(exact, factor)[np.ix_(rows // factor, columns // factor)])
    return blocked


def _boxes(film: Film, corners: Array, bottom: float, top: float) -> tuple[Array, Array]:
    """Faces that share no vertex keep their edges sharp."""
    flat = film.on_stage(corners.reshape(-1, 2)).reshape(-1, 4, 3)
    vertices = np.concatenate([flat + np.array([0, 0, height]) for height in (bottom, top)], axis=1)[:, _QUADS]
    faces = np.arange(0, vertices.size // 3, 4)[:, None] + [0, 1, 2, 0, 2, 3]
    return vertices.reshape(-1, 3).round(7), faces.reshape(-1, 3)
