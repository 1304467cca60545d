"""Which shapes of a 3D world file are the floor of a 2D run. In any doubt a shape is an obstacle."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.slices import HeightBand
from mjnav.world.mesh_floor import FLOOR_GAP, LOW_FLOOR, LevelFace, faces_at, faces_between, mesh_floor

_FLUSH = 1e-3
"""Two heights that differ by no more than this are the same (m)."""
_SLAB_RATIO = 10
"""A slab is at least this many times as wide as it is thick."""
_HEADROOM = 2.0
"""If a robot's height is unknown, a ceiling is out of its reach only if it is this far above the floor (m)."""
_NOWHERE = shapely.Polygon()

_Solid = Convex | ConcaveMesh


class Floor(NamedTuple):
    """The floor's height, and the names of the shapes that are not obstacles in 2D, by the reason."""

    ground: tuple[str, ...] = ()
    """The lowest surface under the start, and the shapes that are flush with it."""
    platforms: tuple[str, ...] = ()
    """Slabs that rest on the ground, and lie under every start and goal."""
    out_of_reach: tuple[str, ...] = ()
    """Shapes that are buried in the floor, and high ceilings."""
    unchecked: tuple[str, ...] = ()
    """Other horizontal planes. A robot may hit one, but its outline would cover the whole world."""
    mesh: str = ""
    """The mesh that has the floor among its faces, if one has. Its other triangles are still obstacles."""
    level: float = 0.0
    """The height from which a robot's own height, and its lidar's, are measured (m)."""
    buried_below: float = -math.inf
    """Within `region`, no robot can touch what is below this height (m)."""
    region: shapely.Geometry = _NOWHERE
    """Where the floor extends, apart from any plane."""
    plane_height: float = -math.inf
    """No robot can touch what is below this height anywhere (m), because the ground is a plane."""
    upper_storey: str = ""
    """A shape at z = 0 over a start on a lower floor. The robot may be meant to stand on that shape instead."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset([*self.ground, *self.platforms, *self.out_of_reach, *self.unchecked])

    def lowest_reach(self, shape: Convex | ConcaveMesh) -> float:
        """Return the height from which a shape counts (m). A mesh may hold the floor itself."""
        if isinstance(shape, Convex):
            return self.plane_height if _top(shape) > self.plane_height else -math.inf
        return self.buried_below + _FLUSH if _top(shape) > self.buried_below + _FLUSH else self.plane_height + _FLUSH

    def band_beside(self, mesh: ConcaveMesh) -> HeightBand | None:
        """Return the heights below the floor at which a mesh may be an obstacle outside `region`, if there are any."""
        band = HeightBand(self.plane_height + _FLUSH, self.buried_below + _FLUSH)
        if band.low >= band.high or _bottom(mesh) > band.high or self.region.covers(_outline(mesh)):
            return None
        return band


def headroom_for_sphere(radius: float) -> float:
    """Return how far above the floor a ceiling is out of reach of a sphere whose height is not given (m)."""
    return max(_HEADROOM, 2 * radius)


def find_floor(
    shapes: Sequence[Convex], meshes: Sequence[ConcaveMesh], trip_ends: Sequence[Sequence[float]], headroom: float
) -> Floor:
    """Find what the robots stand on.

    Args:
        shapes: The convex shapes of the world file.
        meshes: Its concave meshes.
        trip_ends: The (x, y) of every start and goal (m), with a start first.
        headroom: How far above the floor a ceiling is out of every robot's reach (m).
    """
    planes = [shape for shape in shapes if shape.kind == "plane" and shape.is_level]
    solids: list[_Solid] = [*(shape for shape in shapes if shape.kind != "plane"), *meshes]
    lowest = min(map(_bottom, solids), default=0.0)
    level = _ground_height(planes, _convex(solids), shapely.Point(trip_ends[0]))
    ground: list[_Solid] = []
    buried: list[_Solid] = []
    buried_below = -math.inf
    if level is not None:
        ground = [shape for shape in [*planes, *solids] if _is_part_of_ground(shape, level)]
        # A plane above z = 0 with shapes under it may be a ceiling that faces the wrong way, so those shapes stay.
        buried_below = min(level, 0.0)
        buried = [shape for shape in solids if _top(shape) < buried_below - _FLUSH]
    solids = _without(solids, ground + buried)
    plane_height = buried_below if any(map(_faces_up, planes)) else -math.inf

    face = mesh_floor(meshes, trip_ends, level, lowest)
    if face:
        level = buried_below = face.height
        covered = _covered_by(face, meshes, solids)
        ground += [shape for shape in covered if _top(shape) >= level - _FLUSH]
        buried += [shape for shape in covered if _top(shape) < level - _FLUSH]
        solids = _without(solids, covered)
    has_ground = level is not None
    if level is None:
        level = max(0.0, lowest)

    # A slab that rests on the floor and lies under the whole trip raises the floor.
    platforms: list[_Solid] = []
    ends = shapely.multipoints(trip_ends)
    for slab in sorted(filter(_is_slab, _convex(solids)), key=_top):
        if _bottom(slab) > level + _FLUSH or not _top_face(slab).covers(ends):
            continue
        others = _without(solids, [slab, *platforms])
        # An MJCF mesh may be a hollow room, of which only the convex hull is known.
        is_only_support = not has_ground and not platforms and slab.kind != "mesh"
        if is_only_support or _carries_most_of(slab, others):
            platforms.append(slab)
            buried += [shape for shape in others if _is_buried_in(shape, slab)]
            level = buried_below = max(level, _top(slab))

    # What is lower than the floor is out of reach only where the floor covers it.
    region = _NOWHERE
    if buried_below > plane_height:
        shallow = [shape for shape in buried if _top(shape) >= buried_below - LOW_FLOOR]
        region = _region_of(_convex([*ground, *platforms, *shallow]), meshes, buried_below)
        exposed = [each for each in _convex(buried) if _top(each) > plane_height and not region.covers(_outline(each))]
        buried = _without(buried, exposed)

    # If nothing stands on a floor below z = 0, it may be a backdrop for a scene that is laid out from z = 0.
    obstacles = _without(solids, platforms + buried)
    if level < 0 and all(_bottom(shape) > level + LOW_FLOOR for shape in obstacles):
        level = 0.0

    planes = _convex(_without(planes, ground))
    ceilings = [plane for plane in planes if not _faces_up(plane) and _top(plane) >= level + headroom]
    return Floor(
        ground=_names(ground),
        platforms=_names(platforms),
        out_of_reach=_names([*_without(buried, platforms), *ceilings]),
        unchecked=_names(_without(planes, ceilings)),
        mesh=face.mesh if face else "",
        level=level,
        buried_below=buried_below,
        region=region,
        plane_height=plane_height,
        upper_storey=_upper_storey(obstacles, trip_ends[0], level),
    )


def _upper_storey(obstacles: list[_Solid], start: Sequence[float], level: float) -> str:
    """Return the name of a shape that could be a floor at z = 0 over the start, if the floor's `level` is lower."""
    if level >= -LOW_FLOOR:
        return ""
    for shape in obstacles:
        if isinstance(shape, ConcaveMesh):
            is_a_storey = any(abs(face.height) <= LOW_FLOOR for face in faces_at([shape], start))
        else:
            is_at_zero = _bottom(shape) <= LOW_FLOOR and _top(shape) >= -LOW_FLOOR
            is_a_storey = is_at_zero and _top_face(shape).covers(shapely.Point(start))
        if is_a_storey:
            return shape.name
    return ""


def _region_of(shapes: list[Convex], meshes: Sequence[ConcaveMesh], level: float) -> shapely.Geometry:
    """Return the shapes' tops, with the meshes' faces that are at the floor's level or a small step lower."""
    tops = [_top_face(shape) for shape in shapes if shape.kind != "plane"]
    faces = faces_between(tuple(meshes), level - LOW_FLOOR, level + _FLUSH)
    return shapely.union_all(shapely.buffer([*tops, faces], FLOOR_GAP, join_style="mitre", mitre_limit=2))


def _outline(shape: _Solid) -> shapely.Geometry:
    """Return a convex region around a solid, seen from above."""
    if isinstance(shape, ConcaveMesh):
        return shapely.box(*shape.bounds[:, :2].ravel())
    return shapely.LineString(shape.corners(np.zeros(3), 0.0)[:, :2]).convex_hull


def _covered_by(face: LevelFace, meshes: Sequence[ConcaveMesh], solids: list[_Solid]) -> list[_Solid]:
    """Return the solids that are no higher than a mesh's floor, except for those that stand on the ground beside it."""
    low, high = next(mesh.bounds[:, :2] for mesh in meshes if mesh.name == face.mesh)
    covered = []
    for shape in solids:
        is_under = (shape.bounds[0, :2] >= low).all() and (shape.bounds[1, :2] <= high).all()
        is_a_tile = _is_slab(shape) and _top(shape) >= face.height - _FLUSH
        is_below_zero = _top(shape) <= _FLUSH
        if _top(shape) <= face.height + _FLUSH and (is_under or is_a_tile or is_below_zero):
            covered.append(shape)
    return covered


def _ground_height(planes: list[Convex], solids: list[Convex], start: shapely.Point) -> float | None:
    """Return the ground's height (m), or None if there is no ground.

    The ground is the lowest upward plane. Without one, it is the lowest flat top under the start, at or below z = 0.
    """
    heights = [_top(plane) for plane in planes if _faces_up(plane)]
    if not heights:
        heights = [_top(shape) for shape in solids if _top(shape) <= _FLUSH and _top_face(shape).covers(start)]
    return min(heights, default=None)


def _is_part_of_ground(shape: _Solid, level: float) -> bool:
    """Return whether a shape's top is flush with the ground. Above z = 0, a solid must also be a slab."""
    if abs(_top(shape) - level) > _FLUSH:
        return False
    if isinstance(shape, Convex) and shape.kind == "plane":
        return _faces_up(shape)
    return level <= _FLUSH or _is_slab(shape)


def _carries_most_of(slab: Convex, others: list[_Solid]) -> bool:
    """Return whether more than half of the other shapes have their centres over the slab."""
    centers = np.reshape([shape.bounds.mean(axis=0) for shape in others], (-1, 3))
    is_over = shapely.intersects_xy(_top_face(slab), centers[:, :2]) & (centers[:, 2] > _top(slab))
    return bool(2 * is_over.sum() > len(others))


def _is_buried_in(shape: _Solid, slab: Convex) -> bool:
    return _top(shape) <= _top(slab) + _FLUSH and _top_face(slab).covers(shapely.box(*shape.bounds[:, :2].ravel()))


def _top_face(shape: Convex) -> shapely.Geometry:
    """Return the outline of the shape's highest part. It has almost no area unless the top is flat and horizontal."""
    corners = shape.corners(np.zeros(3), 0.0)
    return shapely.multipoints(corners[corners[:, 2] >= _top(shape) - _FLUSH, :2]).convex_hull


def _is_slab(shape: _Solid) -> bool:
    length, width, thickness = np.ptp(shape.bounds, axis=0)
    return bool(min(length, width) >= _SLAB_RATIO * thickness)


def _faces_up(plane: Convex) -> bool:
    return bool(plane.axes[2, 2] > 0)


def _top(shape: _Solid) -> float:
    """Return the height of a solid's highest point, or of a horizontal plane (m)."""
    if isinstance(shape, Convex) and shape.kind == "plane":
        return float(shape.position[2])
    return float(shape.bounds[1, 2])


def _bottom(shape: _Solid) -> float:
    return float(shape.bounds[0, 2])


def _names(shapes: Sequence[_Solid]) -> tuple[str, ...]:
    return tuple(shape.name for shape in shapes)


def _convex(shapes: Sequence[_Solid]) -> list[Convex]:
    return [shape for shape in shapes if isinstance(shape, Convex)]


def _without(shapes: Sequence[_Solid], removed: Sequence[_Solid]) -> list[_Solid]:
    names = {shape.name for shape in removed}
    return [shape for shape in shapes if shape.name not in names]
