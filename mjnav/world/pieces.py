"""A world file's shapes as convex pieces, which is the form that clearance, the law and the planner take.

The inside of a closed mesh is solid, unless a robot's whole trip lies in it. It is then a room.
"""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import QhullError

from mjnav.errors import InputError
from mjnav.formats.world_files import WorldFileContents
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.geometry.decomposition import as_convex_solid, connected_parts, encloses, flat_groups, plates
from mjnav.geometry.slices import HeightBand, MeshOutline, convex_outline, mesh_outline, prisms_over
from mjnav.jit import Array
from mjnav.world.floor import Floor

MAX_FLAT_FACES = 50_000
"""The limit, in 3D, on the flat faces of all the meshes' parts that are not convex."""
_CACHED_MESHES = 4096

Trips = tuple[tuple[tuple[float, ...], tuple[float, ...]], ...]
"""The start and the goal of each robot."""


def whole_name(piece: Convex) -> str:
    """Return the name of the shape or the mesh that a piece belongs to."""
    return re.sub(r" \(piece \d+[^()]*\)$", "", piece.name)


def _named(pieces: Iterable[Convex], mesh: ConcaveMesh) -> tuple[Convex, ...]:
    """Give a mesh's pieces the distinct names that MJCF requires."""
    return tuple(replace(piece, name=f"{mesh.name} (piece {number})") for number, piece in enumerate(pieces))


@functools.lru_cache(maxsize=16)
def planar_pieces(contents: WorldFileContents, floor: Floor, band: HeightBand, trips: Trips) -> tuple[Convex, ...]:
    """Return the outlines from above of all that lies within a band of heights, except for the floor."""
    pieces = list(_convex_outlines(contents, floor, band))
    left_out = floor.names
    for mesh in contents.meshes:
        own_band = HeightBand(max(band.low, floor.lowest_reach(mesh)), band.high)
        outline = None if mesh.name in left_out or own_band.low > own_band.high else _outline_of(mesh, own_band)
        own_pieces: tuple[Convex, ...] = ()
        if outline:
            is_solid = tuple(not _holds_a_trip(interior, trips) for interior in outline.interiors)
            own_pieces = _prisms_of(mesh, own_band, is_solid)
        if band.low == -np.inf and (mesh.name in left_out or own_band.low > floor.buried_below):
            own_pieces += _prisms_beside_floor(mesh, floor)
        pieces += _named(own_pieces, mesh)
    return tuple(pieces)


@functools.lru_cache(maxsize=_CACHED_MESHES)
def _prisms_beside_floor(mesh: ConcaveMesh, floor: Floor) -> tuple[Convex, ...]:
    """Return the pieces of a mesh that are lower than the floor, but that the floor does not cover."""
    band = floor.band_beside(mesh)
    outline = _outline_of(mesh, band) if band else None
    if not outline:
        return ()
    parts = shapely.difference(shapely.get_parts(outline.surface), floor.region)
    return tuple(piece for part in parts for piece in prisms_over(part))


@functools.lru_cache(maxsize=16)
def _convex_outlines(contents: WorldFileContents, floor: Floor, band: HeightBand) -> tuple[Convex, ...]:
    left_out = floor.names
    outlines = []
    for shape in contents.shapes:
        if shape.name not in left_out:
            # A robot of unknown height is blocked by a shape's whole outline, including any part under the ground.
            low = band.low if band.high == np.inf else max(band.low, floor.lowest_reach(shape))
            outlines.append(_convex_outline(shape, HeightBand(min(low, band.high), band.high)))
    return tuple(outline for outline in outlines if outline)


def _convex_outline(shape: Convex, band: HeightBand) -> Convex | None:
    if shape.kind == "plane" and abs(shape.axes[2, 2]) > 1e-6:
        raise InputError(
            f'world_file: geom "{shape.name}" is a sloping plane, whose outline from above covers everything: '
            "make it level or upright, or give 3 coordinates"
        )
    try:
        return convex_outline(shape, band)
    except QhullError:
        raise InputError(f'world_file: geom "{shape.name}" is too thin to have an outline: thicken it') from None


def _holds_a_trip(region: shapely.Polygon, trips: Trips) -> bool:
    return bool(shapely.contains_xy(region, np.reshape(trips, (-1, 2))).reshape(-1, 2).all(axis=1).any())


@functools.lru_cache(maxsize=_CACHED_MESHES)
def _outline_of(mesh: ConcaveMesh, band: HeightBand) -> MeshOutline | None:
    return mesh_outline(mesh.triangles, band)


@functools.lru_cache(maxsize=_CACHED_MESHES)
def _prisms_of(mesh: ConcaveMesh, band: HeightBand, is_solid: tuple[bool, ...]) -> tuple[Convex, ...]:
    """Return a mesh's pieces in 2D. `is_solid` says which interiors of its outline are filled."""
    outline = _outline_of(mesh, band)
    assert outline
    filled = [interior for interior, solid in zip(outline.interiors, is_solid, strict=True) if solid]
    regions = outline.filled(filled) if filled else [outline.surface]
    return tuple(piece for region in regions for piece in prisms_over(region))


class _MeshPart:
    """A connected part of a mesh, in 3D."""

    def __init__(self, triangles: Array, is_closed: bool) -> None:
        self._triangles = triangles
        self._is_closed = is_closed
        self._bounds = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        self._hull = as_convex_solid(triangles) if is_closed else None

    def encloses(self, point: Sequence[float]) -> bool:
        """Return whether the part is closed, and has the point inside it."""
        low, high = self._bounds
        is_in_bounds = (low < point).all() and (high > point).all()
        return bool(self._is_closed and is_in_bounds and encloses(self._triangles, point))

    def is_a_room(self, trips: Trips) -> bool:
        return any(self.encloses(start) and self.encloses(goal) for start, goal in trips)

    def hull(self, trips: Trips) -> Convex | None:
        """Return the part as one convex solid, if it is one."""
        return None if self._hull is None or self.is_a_room(trips) else self._hull

    @functools.cached_property
    def faces(self) -> list[Array]:
        """The triangles of each flat face."""
        return flat_groups(self._triangles)

    @functools.cached_property
    def plates(self) -> list[Convex]:
        """Thin pieces that cover the surface."""
        return [plate for face in self.faces for plate in plates(face)]


@functools.lru_cache(maxsize=_CACHED_MESHES)
def _parts_of(mesh: ConcaveMesh) -> list[_MeshPart]:
    return [_MeshPart(triangles, is_closed) for triangles, is_closed in connected_parts(mesh.triangles)]


@functools.lru_cache(maxsize=16)
def spatial_pieces(contents: WorldFileContents, trips: Trips) -> tuple[Convex, ...]:
    """Return the obstacles of a 3D run."""
    _refuse_too_many_faces(contents.meshes, trips)
    pieces = list(contents.shapes)
    for mesh in contents.meshes:
        pieces += _named(_spatial_pieces_of(mesh, trips), mesh)
    return tuple(pieces)


def _spatial_pieces_of(mesh: ConcaveMesh, trips: Trips) -> Iterator[Convex]:
    for part in _parts_of(mesh):
        hull = part.hull(trips)
        yield from [hull] if hull else part.plates


def _refuse_too_many_faces(meshes: Sequence[ConcaveMesh], trips: Trips) -> None:
    counts = {mesh.name: sum(len(part.faces) for part in _parts_of(mesh) if not part.hull(trips)) for mesh in meshes}
    if sum(counts.values()) > MAX_FLAT_FACES:
        largest = max(counts, key=counts.__getitem__)
        raise InputError(
            f"world_file: its concave meshes have {sum(counts.values()):,} flat faces, and in 3D the limit is "
            f'{MAX_FLAT_FACES:,}: simplify "{largest}", which has {counts[largest]:,}, or give 2 coordinates'
        )


def enclosing_mesh(contents: WorldFileContents, trips: Trips, point: Sequence[float]) -> str:
    """Return the name of a mesh whose solid inside holds a 3D point, or an empty string."""
    for mesh in contents.meshes:
        if any(part.encloses(point) and not part.is_a_room(trips) for part in _parts_of(mesh)):
            return mesh.name
    return ""
