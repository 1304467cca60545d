"""What mjnav asks of a source of obstacles. Clearance, the law's tables, routes, files and pictures follow from it."""

import itertools
from collections.abc import Iterator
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

SOLID = np.dtype(
    [
        ("center", *VECTOR),
        ("radius", np.float64),  # of a sphere, or of the sphere around a shape
        ("angle", np.float64),
        ("folds", np.int64),
        # The world fills these in:
        ("source", np.int64),
        ("number", np.int64),  # among its source's
        ("convex", np.int64),  # a row of World.convexes, or NONE
        ("sag", np.float64),
        ("triangles", np.int64, 2),  # a range of World.triangles; empty for a sphere
        ("nodes", np.int64, 2),  # a range of World.facet_trees
    ],
    align=True,
)


class Solids(NamedTuple):
    """The true shapes that a robot can hit."""

    rows: Table
    facets: dict[int, Facets]
    """The boundary of each one that is not a sphere."""


class Balls(NamedTuple):
    centers: Array
    """(count, 3)."""
    radii: Array


NO_BALLS = Balls(np.empty((0, 3)), np.empty(0))


class Region(NamedTuple):
    """A box that holds the free space, in a frame of its own."""

    corner: Array
    size: Array
    yaw: float
    grain: float
    """A pitch that suits it: the planner's lattices are this times a power of two."""


class Source:
    """Subclasses are frozen dataclasses, since a plan is cached by its sources.

    The least that one gives is `of`, `name_of`, and `shapes` or `convexes`.
    """

    key: ClassVar[str]
    noun: ClassVar[str]
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    is_in_theorem: ClassVar[bool] = False
    """Only a source that says so leaves the guarantee standing."""
    touching: ClassVar[str] = ""
    """Why its obstacles are never apart, as the theorem on convergence wants them, if that is so."""
    file_keys: ClassVar[tuple[str, ...]] = ()
    """Its keys that name a file."""
    carried: ClassVar[type | None] = None
    """What its file becomes once read. A saved scenario names the first of `side_files` in its place."""
    side_files: ClassVar[tuple[str, ...]] = ()

    # Its keys and files.

    @classmethod
    def read_files(cls, document: dict[str, Any]) -> list[str]:
        """Replace the names of its files in a scenario's keys by what they hold. Returns notes on what was left out."""
        return []

    @classmethod
    def of(cls, keys: Any) -> Self | None:
        """The source that a scenario's keys describe, if they describe one."""
        raise NotImplementedError

    @classmethod
    def warnings(cls, keys: Any) -> Iterator[str]:
        """Of its keys that are not used, or not as written."""
        return iter(())

    def files(self) -> dict[str, bytes]:
        """The contents of its `side_files`."""
        return {}

    # The truth. Pictures draw `shapes`, `convexes` and `cells`.

    @property
    def shapes(self) -> tuple[Obstacle, ...]:
        return ()

    @property
    def convexes(self) -> tuple[Convex, ...]:
        """They are numbered after its other solids."""
        return ()

    @property
    def cells(self) -> OccupancyMap | None:
        return None

    @property
    def movers(self) -> Movers:
        """At most one source has any. Its `name_of` is then of these."""
        return NO_MOVERS

    def solids(self) -> Solids:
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
        """What a lidar's beams meet of a planar source, movers aside."""
        yield from map(curves_of_shape, self.shapes)
        yield from map(curves_of_convex, self.convexes)
        if self.cells:
            yield edges(*self.cells.walls)

    def unchecked(self, until: float) -> tuple[str, ...]:
        """The names of the solids in its files that a run of `until` seconds is not checked against."""
        return ()

    def run_warnings(self, until: float) -> Iterator[str]:
        """Warnings that can be given only once it is known that the run ended after `until` seconds."""
        return iter(())

    def name_of(self, number: int) -> str:
        """Of one of its solids, as in "robot 0 hit ..."."""
        raise NotImplementedError

    def why_blocked(self, number: int, depth: float, noun: str) -> str:
        """For a start, goal or waypoint, which is the `noun`, that is this deep in one of its solids."""
        return f"the robot is inside {self.name_of(number)} there, by {depth:.3g} m: move the {noun} out"

    def extent(self) -> Balls:
        """What the workspace must hold. A shape needs room for its collar."""
        radii = [shape.bounding_radius * (1 if isinstance(shape, Sphere) else 1.7) for shape in self.shapes]
        corners = self.corners()
        centers = np.vstack([in_space([shape.center for shape in self.shapes]), corners])
        return Balls(centers, np.append(radii, np.zeros(len(corners))))

    def corners(self) -> Array:
        """(count, 3): those of the box around each convex shape that has an end."""
        boxes = [shape.bounds for shape in self.convexes if shape.kind != "plane"]
        return in_space([corner for bounds in boxes for corner in itertools.product(*bounds.T)])

    @property
    def free_region(self) -> Region | None:
        """If all that lies beyond some box is blocked."""
        return None

    # What a robot knows of it. The law sees `shapes` and `convexes` as they are, and all else as `cover`.

    def as_known(self) -> "Source | None":
        """What a robot is told before it sets off."""
        return self

    def cover(self, robot_radius: float) -> Balls:
        """Spheres that hide whatever is not among those."""
        return NO_BALLS

    def cover_depth(self, robot_radius: float) -> float:
        """How far the cover stands out from the true surface."""
        return 0.0

    @property
    def finest_detail(self) -> float:
        """A length by which to size the shells of a robot that has no radius."""
        return min(shape.bounding_radius for shape in self.shapes) / 2
