"""Covering polygons and concave meshes with convex pieces. A cover may stand out by a few millimetres, never in."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy
import shapely
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.transform import Rotation

from mjnav.geometry.convex import Convex
from mjnav.jit import Array

_LINE_WIDTH = 2e-4
"""How far a shape with no area is grown on each side (m)."""
_DETAIL = 5e-4
"""An outline is simplified by this much, and then grown by a little more (m)."""
_GROWTH = 7e-4
_GRID_SIZE = 1e-6
_DIGITS = 4
"""The corners of a piece are rounded to 0.1 mm, which the growth allows for."""
_BOX_FIT = 3e-4
"""A piece becomes a box, whose distances are quicker to find, if its corners are this close to the box's (m)."""
_MOST_CORNERS = 400
"""A polygon with more corners is halved before it is triangulated, which takes quadratic time."""
_FLATNESS = 5e-4
"""Triangles are in one plane, or on the surface of one convex solid, if they are within this distance of it (m)."""
_NORMAL_STEPS = 10
"""Only triangles whose normals are equal, when rounded to this many steps, are tried for one plane."""
_WELD_DIGITS = 6
"""Corners that agree to this many decimals are one vertex."""
_OBLIQUE = np.array([0.41231, 0.27183, 0.86953])
"""A direction that no likely mesh has an edge along."""


def union_of_hulls(point_sets: Array) -> shapely.Geometry:
    """Return a region that covers the convex hull of each set of points (sets, points, 2), with few corners."""
    hulls = shapely.convex_hull(shapely.linestrings(point_sets))
    is_thin = shapely.area(hulls) <= 1e-6 * shapely.length(hulls)
    hulls[is_thin] = _grown(hulls[is_thin], _LINE_WIDTH)
    # GEOS's quick union sometimes loses a part, so each result is checked. On a grid the union is slower, but robust.
    region = _grown(shapely.union_all(hulls).simplify(_DETAIL), _GROWTH)
    if len(_uncovered(region, hulls)):
        region = _grown(shapely.union_all(hulls, grid_size=_GRID_SIZE).simplify(_DETAIL / 2), _GROWTH)
        missed = _grown(_uncovered(region, hulls), _GROWTH)
        region = shapely.multipolygons([*shapely.get_parts(region), *missed])
    return region


def _uncovered(region: shapely.Geometry, shapes: Array) -> Array:
    """Return the shapes that a region does not cover, with enough to spare for rounding its corners."""
    shrunk = _grown(region, -(10.0**-_DIGITS))
    shapely.prepare(shrunk)
    return shapes[~shapely.covers(shrunk, shapes)]


def _grown(shapes: Any, distance: float) -> Any:
    """Return a shape, or an array of shapes, offset outwards by a distance (m). Corners stay sharp."""
    with np.errstate(all="ignore"):  # GEOS divides by zero at a straight corner, and handles the result.
        return shapely.buffer(shapes, distance, cap_style="square", join_style="mitre", mitre_limit=2)


def convex_polygons(region: shapely.Geometry) -> Iterator[Array]:
    """Yield the corners (count, 2) of convex polygons whose union is the region."""
    for polygon in shapely.get_parts(region):
        if polygon.geom_type != "Polygon" or polygon.is_empty:
            continue
        hull = polygon.convex_hull
        if hull.area - polygon.area < 1e-9 or hull.length < _DETAIL:
            yield shapely.get_coordinates(hull)[:-1]
            continue
        triangles = _triangulated(polygon)
        if triangles is None:
            for half in _halves(polygon):
                yield from convex_polygons(half)
        else:
            yield from _merged(triangles)


def _triangulated(polygon: shapely.Polygon) -> Array | None:
    """Return anticlockwise triangles (count, 3, 2) that fill a polygon, or None if it must be split first."""
    if shapely.get_num_coordinates(polygon) > _MOST_CORNERS:
        return None
    try:
        triangles = shapely.constrained_delaunay_triangles(polygon)
    except shapely.errors.GEOSException:
        return None
    if abs(triangles.area - polygon.area) > 1e-9 * (1 + polygon.area):
        return None
    return shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]


def _halves(polygon: shapely.Polygon) -> list[shapely.Geometry]:
    """Cut a polygon across the middle of its bounding box's longer side."""
    low, high = np.reshape(polygon.bounds, (2, 2))
    axis = int(np.argmax(high - low))
    first = np.array([low - 1, high + 1])
    second = first.copy()
    first[1, axis] = second[0, axis] = (low[axis] + high[axis]) / 2
    return [polygon.intersection(shapely.box(*box.ravel()), grid_size=_GRID_SIZE) for box in (first, second)]


def _merged(triangles: Array) -> Iterator[Array]:
    """Remove each shared edge whose two polygons form a convex one, longest first (Hertel and Mehlhorn's method)."""
    rings = {number: list(map(tuple, corners)) for number, corners in enumerate(triangles.tolist())}
    owners = {(ring[index - 1], ring[index]): number for number, ring in rings.items() for index in range(3)}
    shared = [(start, end) for start, end in owners if start < end and (end, start) in owners]
    for start, end in sorted(shared, key=lambda edge: -math.dist(*edge)):
        kept, absorbed = owners[start, end], owners[end, start]
        left = _starting_at(rings[kept], end)
        right = _starting_at(rings[absorbed], start)
        if _turns_left(left[-2], start, right[1]) and _turns_left(right[-2], end, left[1]):
            rings[kept] = left[:-1] + right[:-1]
            owners |= dict.fromkeys(itertools.pairwise(right), kept)
            del rings[absorbed]
    return map(np.array, rings.values())


def _starting_at(ring: list[tuple[float, ...]], corner: tuple[float, ...]) -> list[tuple[float, ...]]:
    index = ring.index(corner)
    return ring[index:] + ring[:index]


def _turns_left(a: Sequence[float], b: Sequence[float], c: Sequence[float]) -> bool:
    """Return whether the path from a through b to c turns left or goes straight on."""
    return (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0]) >= -1e-9


def prism(corners: Array, half_height: float) -> Convex | None:
    """Return an unnamed upright prism, centred on z = 0, over a convex polygon. None if rounding leaves no area."""
    outline = shapely.LineString(corners.round(_DIGITS)).convex_hull
    if outline.area < 1e-9:
        return None
    corners = shapely.get_coordinates(outline)[:-1]
    box = _box_around(corners, half_height)
    if box:
        return box
    middle = ((corners.min(axis=0) + corners.max(axis=0)) / 2).round(_DIGITS + 1)
    offsets = (corners - middle).round(_DIGITS + 1).tolist()
    vertices = tuple((x, y, z) for x, y in offsets for z in (-half_height, half_height))
    return Convex("", "mesh", (*middle.tolist(), 0.0), vertices=vertices)


def _box_around(corners: Array, half_height: float) -> Convex | None:
    """Return the upright box around a polygon, if the polygon is nearly a rectangle."""
    if len(corners) != 4:
        return None
    edges = corners - corners[[1, 2, 3, 0]]
    x, y = edges[np.hypot(*edges.T).argmax()]
    yaw = math.atan2(y, x)
    axes = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    local = corners @ axes.T
    middle = (local.min(axis=0) + local.max(axis=0)) / 2
    half = local.max(axis=0) - middle
    quadrants = {tuple(signs) for signs in (local > middle).tolist()}
    if len(quadrants) < 4 or (half - np.abs(local - middle)).max() > _BOX_FIT:
        return None
    quaternion = (math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))
    return Convex("", "box", (*(middle @ axes).tolist(), 0.0), quaternion, (*half.tolist(), half_height))


def connected_parts(triangles: Array) -> Iterator[tuple[Array, bool]]:
    """Yield the triangles of each connected part of a mesh, and whether the part is closed."""
    _, corners = np.unique(triangles.reshape(-1, 3).round(_WELD_DIGITS) + 0.0, axis=0, return_inverse=True)
    faces = corners.reshape(-1, 3)
    count = faces.max() + 1
    edges = np.sort(np.column_stack([faces.ravel(), faces[:, [1, 2, 0]].ravel()]), axis=1)
    graph = scipy.sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (count, count)).tocsr()
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    uses = graph.tocoo()
    open_labels = set(labels[uses.row[(uses.data % 2 == 1) & (uses.row != uses.col)]].tolist())
    for members in _groups(labels[faces[:, 0]]):
        yield triangles[members], labels[faces[members[0], 0]] not in open_labels


def _groups(labels: Array) -> list[Array]:
    """Return the indices that have each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _area_vectors(triangles: Array) -> Array:
    """Return each triangle's normal, with twice its area as its length."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def encloses(triangles: Array, point: Sequence[float]) -> bool:
    """Return whether a point is inside a closed surface, which a ray from it then crosses an odd number of times."""
    a, b, c = np.moveaxis(triangles - point, 1, 0)
    sides = np.column_stack([np.cross(a, b) @ _OBLIQUE, np.cross(b, c) @ _OBLIQUE, np.cross(c, a) @ _OBLIQUE])
    volumes = np.sum(np.cross(a, b) * c, axis=1)
    return bool((sides * volumes[:, None] > 0).all(axis=1).sum() % 2)


def as_convex_solid(triangles: Array) -> Convex | None:
    """Return the unnamed hull of a closed part, or None unless the part is that hull's surface."""
    points = np.unique(triangles.reshape(-1, 3), axis=0)
    try:
        hull = ConvexHull(points)
    except QhullError:
        return None
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    corners = points[hull.vertices] - middle
    normals = _area_vectors(triangles)
    areas = np.linalg.norm(normals, axis=1) / 2
    if abs(areas.sum() - hull.area) > 1e-3 * hull.area:
        return None
    # Each face of a convex solid has the whole solid on its inner side.
    normals = normals[areas > 1e-9] / (2 * areas[areas > 1e-9, None])
    offsets = np.sum(normals * (triangles[areas > 1e-9, 0] - middle), axis=1)
    normals[offsets < normals @ corners.mean(axis=0)] *= -1
    offsets = np.sum(normals * (triangles[areas > 1e-9, 0] - middle), axis=1)
    if len(corners) < len(points) or len(corners) < 1000:  # A dense surface whose every vertex is a corner is convex.
        for chunk in np.array_split(np.arange(len(normals)), 1 + len(normals) * len(corners) // 1_000_000):
            if ((normals[chunk] @ corners.T).max(axis=1) - offsets[chunk] > _FLATNESS).any():
                return None
    return Convex("", "mesh", tuple(middle.tolist()), vertices=tuple(map(tuple, corners.tolist())))


def flat_groups(triangles: Array) -> list[Array]:
    """Split triangles into groups, each of which lies in the plane of its first and largest triangle."""
    triangles = triangles[np.argsort(-np.linalg.norm(_area_vectors(triangles), axis=1), kind="stable")]
    normals = _unit_normals(triangles)
    directions = np.rint(normals * _NORMAL_STEPS) @ (3.0 * _NORMAL_STEPS) ** np.arange(3)
    groups = []
    for members in _groups(directions):
        while len(members):
            first = members[0]
            heights = (triangles[members] - triangles[first, 0]) @ normals[first]
            is_in_plane = np.abs(heights).max(axis=1) <= _FLATNESS
            is_in_plane[0] = True
            groups.append(triangles[members[is_in_plane]])
            members = members[~is_in_plane]
    return groups


def _unit_normals(triangles: Array) -> Array:
    """Return a unit normal of each triangle, whichever way it is wound. One with no area gets any that fits it."""
    normals = _area_vectors(triangles)
    is_degenerate = np.linalg.norm(normals, axis=1) < 1e-12
    if is_degenerate.any():
        normals[is_degenerate] = np.linalg.svd(triangles[is_degenerate] - triangles[is_degenerate, :1])[2][:, 2]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.where((normals @ _OBLIQUE < 0)[:, None], -normals, normals)


def plates(triangles: Array) -> Iterator[Convex]:
    """Yield thin unnamed prisms that cover triangles which lie in one plane."""
    normal = _unit_normals(triangles[:1])[0]
    edges = triangles[0] - triangles[0, [1, 2, 0]]
    along = np.cross(normal, edges[np.linalg.norm(edges, axis=1).argmax()])
    if np.linalg.norm(along) < 1e-9:
        along = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    along /= np.linalg.norm(along)
    axes = np.array([along, np.cross(normal, along), normal])
    local = triangles @ axes.T
    low, high = local[..., 2].min(), local[..., 2].max()
    frame = Rotation.from_matrix(axes.T)
    for corners in convex_polygons(union_of_hulls(local[..., :2])):
        plate = prism(corners, float(high - low) / 2 + _GROWTH)
        if plate:
            position = np.add(plate.position, [0, 0, (low + high) / 2]) @ axes
            turn = frame * Rotation.from_quat(plate.quaternion, scalar_first=True)
            quaternion = tuple(turn.as_quat(scalar_first=True).tolist())
            yield Convex("", plate.kind, tuple(position.tolist()), quaternion, plate.size, plate.vertices)
