"""Which shapes of a 3D world file are the floor of a 2D run. In any doubt a shape is an obstacle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.convex import Convex

_FLUSH = 1e-3
"""Two heights that differ by no more than this are the same (m)."""
_SLAB_RATIO = 10
"""A slab is at least this many times as wide as it is thick."""
_HEADROOM = 2.0
"""A ceiling is out of reach only if it is at least this far above the floor (m), and also above every robot."""


class Floor(NamedTuple):
    """The names of the shapes that are not obstacles in 2D, by the reason."""

    ground: tuple[str, ...] = ()
    """The lowest surface under the start, and the shapes that are flush with it."""
    platforms: tuple[str, ...] = ()
    """Slabs that rest on the ground, and lie under every start and goal."""
    out_of_reach: tuple[str, ...] = ()
    """Shapes that are buried in the floor, and high ceilings."""
    unchecked: tuple[str, ...] = ()
    """Other horizontal planes. A robot may hit one, but its outline would cover the whole world."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*self)


def find_floor(shapes: Sequence[Convex], trip_ends: Sequence[Sequence[float]], robot_height: float) -> Floor:
    """Find what the robots stand on.

    Args:
        shapes: All the fixed shapes of the world file.
        trip_ends: The (x, y) of every start and goal (m), with a start first.
        robot_height: An upper bound on the height of the tallest robot (m).
    """
    planes = [shape for shape in shapes if shape.kind == "plane" and shape.is_level]
    solids = [shape for shape in shapes if shape.kind != "plane"]
    level = _ground_height(planes, solids, shapely.Point(trip_ends[0]))
    has_ground = level is not None
    ground: list[Convex] = []
    buried: list[Convex] = []
    if level is None:
        level = max(0.0, min(map(_bottom, solids), default=0.0))
    else:
        ground = [shape for shape in [*planes, *solids] if _is_part_of_ground(shape, level)]
        # A plane above z = 0 with shapes under it may be a ceiling that faces the wrong way, so those shapes stay.
        buried = [shape for shape in solids if _top(shape) < min(level, 0.0) - _FLUSH]
    solids = _without(solids, ground + buried)

    # A slab that rests on the floor and lies under the whole trip raises the floor.
    platforms: list[Convex] = []
    ends = shapely.multipoints(trip_ends)
    for slab in sorted(filter(_is_slab, solids), key=_top):
        if _bottom(slab) > level + _FLUSH or not _top_face(slab).covers(ends):
            continue
        others = _without(solids, [slab, *platforms])
        # A mesh may be a hollow room, of which only the convex hull is known.
        is_only_support = not has_ground and not platforms and slab.kind != "mesh"
        if is_only_support or _carries_most_of(slab, others):
            platforms.append(slab)
            buried += [shape for shape in others if _is_buried_in(shape, slab)]
            level = max(level, _top(slab))

    planes = _without(planes, ground)
    lowest_safe_ceiling = level + max(_HEADROOM, robot_height)
    ceilings = [plane for plane in planes if not _faces_up(plane) and _top(plane) >= lowest_safe_ceiling]
    return Floor(
        ground=_names(ground),
        platforms=_names(platforms),
        out_of_reach=_names(_without(buried, platforms) + ceilings),
        unchecked=_names(_without(planes, ceilings)),
    )


def _ground_height(planes: list[Convex], solids: list[Convex], start: shapely.Point) -> float | None:
    """Return the ground's height (m), or None if there is no ground.

    The ground is the lowest upward plane. Without one, it is the lowest flat top under the start, at or below z = 0.
    """
    heights = [_top(plane) for plane in planes if _faces_up(plane)]
    if not heights:
        heights = [_top(shape) for shape in solids if _top(shape) <= _FLUSH and _top_face(shape).covers(start)]
    return min(heights, default=None)


def _is_part_of_ground(shape: Convex, level: float) -> bool:
    """Return whether a shape's top is flush with the ground. Above z = 0, a solid must also be a slab."""
    if abs(_top(shape) - level) > _FLUSH:
        return False
    if shape.kind == "plane":
        return _faces_up(shape)
    return level <= _FLUSH or _is_slab(shape)


def _carries_most_of(slab: Convex, others: list[Convex]) -> bool:
    """Return whether more than half of the other shapes have their centres over the slab."""
    centers = np.reshape([shape.bounds.mean(axis=0) for shape in others], (-1, 3))
    is_over = shapely.intersects_xy(_top_face(slab), centers[:, :2]) & (centers[:, 2] > _top(slab))
    return bool(2 * is_over.sum() > len(others))


def _is_buried_in(shape: Convex, slab: Convex) -> bool:
    return _top(shape) <= _top(slab) + _FLUSH and _top_face(slab).covers(shapely.box(*shape.bounds[:, :2].ravel()))


def _top_face(shape: Convex) -> shapely.Geometry:
    """Return the outline of the shape's highest part. It has almost no area unless the top is flat and horizontal."""
    corners = shape.corners(np.zeros(3), 0.0)
    return shapely.multipoints(corners[corners[:, 2] >= _top(shape) - _FLUSH, :2]).convex_hull


def _is_slab(shape: Convex) -> bool:
    length, width, thickness = np.ptp(shape.bounds, axis=0)
    return bool(min(length, width) >= _SLAB_RATIO * thickness)


def _faces_up(plane: Convex) -> bool:
    return bool(plane.axes[2, 2] > 0)


def _top(shape: Convex) -> float:
    """Return the height of a solid's highest point, or of a horizontal plane (m)."""
    return float(shape.position[2] if shape.kind == "plane" else shape.bounds[1, 2])


def _bottom(shape: Convex) -> float:
    return float(shape.bounds[0, 2])


def _names(shapes: list[Convex]) -> tuple[str, ...]:
    return tuple(shape.name for shape in shapes)


def _without(shapes: list[Convex], removed: list[Convex]) -> list[Convex]:
    names = {shape.name for shape in removed}
    return [shape for shape in shapes if shape.name not in names]
