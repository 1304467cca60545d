"""A world file as the studio draws it: at its true height, without its roof, and in blocks that can fade one by one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.gazebo_visuals import mesh_of_shape, read_visuals
from mjnav.formats.mesh_files import TexturedMesh
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.polytopes import triangles_around
from mjnav.jit import Array
from mjnav.support.messages import note
from mjnav.world.world_files import WorldFile

_DOOR_HEIGHT = 2.2
_HEADROOM = 0.8
"""The roof is cut off at a door's height above the floor, or else this far above the robot's top (m)."""
_STUB_HEIGHT = 0.08
"""This much of everything above the floor (m) never fades, so that the floor plan always shows."""
_FLUSH = 0.003
"""What is within this height of the floor (m) is part of it."""
_MIN_BLOCK_SIDE = 1.2
_MAX_BLOCKS_ALONG = 16
_MAX_TRIANGLES = 400_000
"""A world whose visual meshes have more triangles is drawn with its collision shapes."""
_MAX_SEPARATE_SOLIDS = 1500
"""A world with more solids has them joined before it is cut into blocks, since each mesh costs time."""

_Solid = list[TexturedMesh]
"""The parts of one object, one for each material."""


class Building(NamedTuple):
    """Meshes in metres. Heights are the display's: in 2D, the floor is at z = 0."""

    base: list[TexturedMesh]
    """The floor, and the bottom of whatever stands on it."""
    blocks: list[_Solid]
    boxes: Array
    """(blocks, 2, 3): the low and the high corner of each block."""
    ground: float
    """The height of the tiles."""
    has_own_floor: bool
    """Whether a visual is the floor. Otherwise the floor is drawn as tiles."""
    notes: list[str]


def building_of(source: WorldFile, path: Array, robot_top: float) -> Building:
    """Return a world file's meshes. `path` (count, 3) is in metres, and the robot reaches `robot_top` above it."""
    solids, notes = _solids_of(source, path)
    level = source.floor.level if source.floor else 0.0
    solids = [[part._replace(triangles=part.triangles - [0, 0, level]) for part in solid] for solid in solids]
    planes = [shape for shape in source.contents.shapes if shape.kind == "plane" and shape.axes[2, 2] > 0.999]
    bottoms = [plane.position[2] for plane in planes] or [_box_of(solid)[0, 2] for solid in solids]
    floor = 0.0 if source.floor else _floor_under(solids, path, min(bottoms, default=path[:, 2].min() - 2 * robot_top))
    own_floors = [_box_of(solid)[0, 2] for solid in solids if _is_a_visual_floor(solid, path, floor)]
    roof = max(floor + _DOOR_HEIGHT, path[:, 2].max() + robot_top + _HEADROOM)

    base: list[TexturedMesh] = []
    standing = []
    for solid in solids:
        stub, upper = _split(_without_roof(solid, path, roof), 2, floor + _STUB_HEIGHT)
        base += stub if own_floors else _split(stub, 2, floor + _FLUSH)[1]
        standing += [upper] if upper else []
    if len(standing) > _MAX_SEPARATE_SOLIDS:
        standing = [_by_material([part for solid in standing for part in solid])]
    extent = np.ptp([_box_of(solid) for solid in standing], axis=(0, 1)).max() if standing else 0.0
    side = max(_MIN_BLOCK_SIDE, extent / _MAX_BLOCKS_ALONG)
    blocks = [block for solid in standing for block in _blocks_of(solid, side)]
    boxes = np.reshape([_box_of(block) for block in blocks], (-1, 2, 3))
    return Building(_by_material(base), blocks, boxes, min([floor, *own_floors]), bool(own_floors), notes)


def _solids_of(source: WorldFile, path: Array) -> tuple[list[_Solid], list[str]]:
    """Return a Gazebo world's visuals, and the collision shapes that no visual stands for. Also return messages."""
    contents = source.contents
    solids: list[_Solid] = []
    covered: set[int] = set()
    notes: list[str] = []
    shapes: list[Convex | ConcaveMesh] = [*contents.shapes, *contents.meshes]
    if contents.origin:
        try:
            solids, covered, notes = read_visuals(contents.origin, shapes, _MAX_TRIANGLES)
        except InputError as error:
            notes = [note(f"the world is drawn with its collision shapes, without textures: {error}")]
    reach = 10 + 3 * np.ptp(path, axis=0).max()
    for number, shape in enumerate(shapes):
        is_level_plane = isinstance(shape, Convex) and shape.kind == "plane" and shape.is_level
        if number not in covered and not is_level_plane:
            solids.append([mesh_of_shape(shape, path.mean(axis=0), reach)])
    return [solid for solid in map(_by_material, solids) if solid], notes


def _box_of(solid: _Solid) -> Array:
    """Return the low and the high corner (2, 3) of the box around a solid."""
    corners = np.vstack([part.triangles.reshape(-1, 3) for part in solid])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _spans(box: Array, points: Array) -> Array:
    """Return whether a box (2, 3) lies over or under each point (count, 3)."""
    return np.all((box[0, :2] <= points[:, :2]) & (points[:, :2] <= box[1, :2]), axis=1)


def _floor_under(solids: list[_Solid], path: Array, lowest: float) -> float:
    """Return the height of the highest solid that lies under the whole of a 3D path, or else `lowest`."""
    boxes = [box for box in map(_box_of, solids) if _spans(box, path).all() and box[1, 2] < path[:, 2].min()]
    return max([lowest, *(float(box[1, 2]) for box in boxes)])


def _is_a_visual_floor(solid: _Solid, path: Array, floor: float) -> bool:
    """Return whether a solid has a colour or a texture, and lies at the floor's height under the path's start."""
    box = _box_of(solid)
    reaches_floor = box[0, 2] <= floor + _FLUSH and box[1, 2] > floor - _STUB_HEIGHT
    return bool(solid[0].color and reaches_floor and _spans(box, path[:1])[0])


def _without_roof(solid: _Solid, path: Array, roof: float) -> _Solid:
    """Cut a solid off at the roof's height if it is around or above the path. Furniture beside it stays whole."""
    box = _box_of(solid)
    return _split(solid, 2, roof)[0] if box[0, 2] > roof or _spans(box, path).any() else solid


def _blocks_of(solid: _Solid, side: float) -> Iterator[_Solid]:
    """Yield the solid in blocks that are at most `side` metres across."""
    box = _box_of(solid)
    sizes = box[1] - box[0]
    axis = int(sizes.argmax())
    count = math.ceil(sizes[axis] / side - 1e-3)
    if count <= 1:
        yield solid
        return
    for half in _split(solid, axis, box[0, axis] + sizes[axis] * (count // 2) / count):
        if half:
            yield from _blocks_of(half, side)


def _split(solid: _Solid, axis: int, level: float) -> tuple[_Solid, _Solid]:
    """Return the parts of a solid that are below and above a level, along one axis."""
    below, above = ([_clipped(part, axis, level, side) for part in solid] for side in (-1, 1))
    return [part for part in below if len(part.triangles)], [part for part in above if len(part.triangles)]


def _clipped(mesh: TexturedMesh, axis: int, level: float, side: int) -> TexturedMesh:
    """Return what lies above a level if `side` is 1, or below it if `side` is -1."""
    corners = mesh.triangles if mesh.uv is None else np.concatenate([mesh.triangles, mesh.uv], axis=2)
    is_inside = (corners[..., axis] > level) == (side > 0)
    count = is_inside.sum(axis=1)
    kept = [corners[count == 3]]
    for inside in (1, 2):
        # Rotate each triangle so that its first corner is the one that is alone on its side.
        first = (is_inside[count == inside] == (inside == 1)).argmax(axis=1)
        order = (first[:, None] + np.arange(3)) % 3
        alone, second, third = np.take_along_axis(corners[count == inside], order[..., None], axis=1).swapaxes(0, 1)
        to_second, to_third = (_crossing(alone, other, axis, level) for other in (second, third))
        if inside == 1:
            kept.append(np.stack([alone, to_second, to_third], axis=1))
        else:
            kept += [np.stack([to_second, second, third], axis=1), np.stack([to_second, third, to_third], axis=1)]
    clipped = np.concatenate(kept)
    if mesh.is_convex and 0 < is_inside.sum() < is_inside.size:  # The hull closes the cut.
        return mesh._replace(triangles=triangles_around(clipped.reshape(-1, 3)))
    return mesh._replace(triangles=clipped[..., :3], uv=None if mesh.uv is None else clipped[..., 3:])


def _crossing(starts: Array, ends: Array, axis: int, level: float) -> Array:
    """Return the points at which edges cross a level."""
    fractions = (level - starts[:, axis]) / (ends[:, axis] - starts[:, axis])
    return starts + fractions[:, None] * (ends - starts)


def _by_material(parts: list[TexturedMesh]) -> _Solid:
    """Return the parts, with those of one colour and texture joined."""
    groups: dict[object, list[TexturedMesh]] = {}
    for part in parts:
        if len(part.triangles):
            groups.setdefault((part.color, part.texture), []).append(part)
    joined = []
    for group in groups.values():
        uv = np.concatenate([part.uv for part in group]) if group[0].texture else None
        triangles = np.concatenate([part.triangles for part in group])
        joined.append(group[0]._replace(triangles=triangles, uv=uv, is_convex=group[0].is_convex and len(group) == 1))
    return joined
