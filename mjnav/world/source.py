"""The interface of a source of obstacles. Clearance, the law's tables, routes, saved files and pictures all use it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mjnav.geometry.convex import Convex
from mjnav.geometry.facets import Facets, facets_of
from mjnav.geometry.motion import NO_MOVERS, Movers
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.rays import curves_of_convex, curves_of_shape, edges
from mjnav.geometry.shapes import Obstacle, Sphere
from mjnav.geometry.vector import VECTOR, in_space
from mjnav.jit import Array, Table, table

_ROOM_AROUND_SHAPES = 1.7
"""The law needs this many bounding radii around a non-spherical shape's centre, to map the shape to a sphere."""

SOLID = np.dtype(
    [
        ("center", *VECTOR),
        ("radius", np.float64),  # of a sphere, or of another shape's bounding sphere
        ("angle", np.float64),  # the rotation about z (rad)
        ("folds", np.int64),  # the order of its rotational symmetry about z
        # `build_world` fills in the rest:
        ("source", np.int64),  # the index of its source
        ("number", np.int64),  # its index within that source
        ("convex", np.int64),  # a row of World.convexes, or NONE
        ("sag", np.float64),  # the largest distance between its facets and its true surface (m)
        ("triangles", np.int64, 2),  # a range of World.triangles; empty for a sphere
        ("nodes", np.int64, 2),  # a range of World.facet_trees
    ],
    align=True,
)


class Solids(NamedTuple):
    """The true shapes that a robot can hit."""

    rows: Table
    """A `SOLID` row for each solid."""
    facets: dict[int, Facets]
    """The triangulated surface of each solid that is not a sphere, by its row."""


class Balls(NamedTuple):
    """A set of spheres (m)."""

    centers: Array
    """(count, 3): the centre of each ball (m)."""
    radii: Array


NO_BALLS = Balls(np.empty((0, 3)), np.empty(0))


class Region(NamedTuple):
    """A box that contains all free space. It is rotated by `yaw` (rad) about its `corner`."""

    corner: Array
    size: Array
    yaw: float
    cell_size: float
    """The source's own resolution (m). The planner's grid spacing is this times a power of two."""


class Source:
    """One kind of obstacles in a scenario, such as a map or a list of spheres.

    A subclass defines at least `key`, `noun`, `of`, `name_of`, and `shapes` or `convexes`. It must be a frozen
    dataclass, because planned routes are cached by their sources.
    """

    key: ClassVar[str]
    """The scenario key that an error about the source names."""
    noun: ClassVar[str]
    """The source's name in messages."""
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    is_in_theorem: ClassVar[bool] = False
    """Whether the safety theorem covers its obstacles. If not, a run has no guarantee."""
    why_not_separated: ClassVar[str] = ""
    """Why the assumption that obstacles are separated fails, or an empty string."""
    file_keys: ClassVar[tuple[str, ...]] = ()
    """The scenario keys whose values are paths of its files."""
    content_type: ClassVar[type | None] = None
    """The type that the file is read into. A saved scenario names the first of `side_files` instead of that value."""
    side_files: ClassVar[tuple[str, ...]] = ()
    """The names of the files that are saved next to `scenario.toml`."""

    # Its keys and files.

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        """Replace the paths in a scenario's keys by the files' contents. Return warnings on what was left out."""
        return []

    @classmethod
    def of(cls, keys: Any) -> Self | None:
        """Return the source that a scenario's keys describe, or None if the scenario has none of this kind."""
        raise NotImplementedError

    @classmethod
    def warnings(cls, keys: Any) -> Iterator[str]:
        """Yield warnings about its keys and files, where they are not used as written."""
        return iter(())

    def files(self) -> dict[str, bytes]:
        """Return the contents of its `side_files`, by name."""
        return {}

    # The true obstacles. Pictures draw `shapes`, `convexes` and `cells`.

    @property
    def shapes(self) -> tuple[Obstacle, ...]:
        """The source's fixed spheres, stars, polygons and ellipsoids."""
        return ()

    @property
    def convexes(self) -> tuple[Convex, ...]:
        """The source's fixed convex shapes. They are numbered after its other solids."""
        return ()

    @property
    def scanned_convexes(self) -> tuple[Convex, ...]:
        """The convex shapes that a lidar's beams meet."""
        return self.convexes

    @property
    def cells(self) -> OccupancyMap | None:
        """The source's occupancy grid, if it has one."""
        return None

    @property
    def movers(self) -> Movers:
        """The source's moving obstacles. At most one source has any, and that source's `name_of` names them."""
        return NO_MOVERS

    def solids(self) -> Solids:
        """Return its fixed obstacles, except for `convexes`, as the tables that clearance is measured against."""
        shapes = self.shapes
        centers = in_space([shape.center for shape in shapes])
        rows = table(SOLID, len(shapes), center=centers, radius=[shape.bounding_radius for shape in shapes])
        facets = {}
        for number, shape in enumerate(shapes):
            if not isinstance(shape, Sphere):
                facets[number] = facets_of(shape)
                rows["angle"][number] = shape.angle
                rows["folds"][number] = shape.folds
        return Solids(rows, facets)

    def curves(self) -> Iterator[Table]:
        """Yield the 2D outlines of its fixed obstacles, for casting lidar beams."""
        yield from map(curves_of_shape, self.shapes)
        yield from map(curves_of_convex, self.scanned_convexes)
        if self.cells:
            yield edges(*self.cells.walls)

    def unchecked(self, until: float) -> tuple[str, ...]:
        """Return the names of the solids in its files that a run of `until` seconds is not checked against."""
        return ()

    def run_warnings(self, until: float) -> Iterator[str]:
        """Yield the warnings that depend on when the run ended, which is after `until` seconds."""
        return iter(())

    def name_of(self, number: int) -> str:
        """Return the name of one of its solids, to complete a sentence such as "Robot 0 hit ..."."""
        raise NotImplementedError

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        """Return the error message for a start, goal or waypoint (the `noun`) that is `depth` metres inside a solid."""
        return f"the robot is inside {self.name_of(number)} there, by {depth:.3g} m: move the {noun} out"

    def why_enclosed(self, point: Sequence[float], noun: str) -> str:
        """Return the error message for a point that touches no surface but is inside a solid, or an empty string."""
        return ""

    @property
    def height_hint(self) -> str:
        """A clause that says at which heights its shapes are obstacles, or an empty string."""
        return ""

    def extent(self) -> Balls:
        """Return spheres that a derived workspace must contain, with room around each non-spherical shape."""
        radii = []
        for shape in self.shapes:
            factor = 1 if isinstance(shape, Sphere) else _ROOM_AROUND_SHAPES
            radii.append(factor * shape.bounding_radius)
        corners = self.corners()
        centers = np.vstack([in_space([shape.center for shape in self.shapes]), corners])
        return Balls(centers, np.append(radii, np.zeros(len(corners))))

    def corners(self) -> Array:
        """Return the corners (count, 3) of the bounding box of each convex shape, except for planes."""
        boxes = [shape.bounds for shape in self.convexes if shape.kind != "plane"]
        return in_space([corner for bounds in boxes for corner in itertools.product(*bounds.T)])

    @property
    def free_region(self) -> Region | None:
        """A box outside which everything is blocked, if there is one."""
        return None

    # The controller's model. The law sees `shapes` and `convexes` exactly, and any other solid through `cover`.

    def as_known(self) -> "Source | None":
        """Return the source as a robot knows it at the start, or None if the robot is not told about it."""
        return self

    def cover(self, robot_radius: float) -> Balls:
        """Return spheres that cover the solids that are in neither `shapes` nor `convexes`."""
        return NO_BALLS

    def cover_depth(self, robot_radius: float) -> float:
        """Return how far the covering spheres protrude from the true surface (m)."""
        return 0.0

    @property
    def finest_detail(self) -> float:
        """A length scale for the barrier range of a robot whose radius is zero (m)."""
        return min(shape.bounding_radius for shape in self.shapes) / 2
