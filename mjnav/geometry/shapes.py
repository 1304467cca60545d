"""The obstacles. A new kind is a subclass of `Shape`, named in `KINDS` and `Obstacle`."""

import functools
import math
from collections.abc import Container
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import shapely
from pydantic import AfterValidator, Discriminator, Field, StrictBool, Tag, field_validator, model_validator
from scipy.optimize import linprog

from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.support.schema import Number, Positive, Section, Vector, Whole


class Sphere(Section):
    """A ball, or in 2D a disc. With a velocity or a path it moves.

    Attributes:
        kind: Selects the shape in a scenario file. In Python it may be left out.
        center: The position at time 0 (m). It may be left out if there is a `path`.
        radius: The radius (m).
        velocity: A constant velocity (m/s).
        path: Rows of a time (s) and a position (m), joined by straight lines. The sphere waits at both ends.
        loop: Whether the path repeats. It must then end where it begins.
    """

    kind: Literal["sphere"] = "sphere"
    center: Vector = ()
    radius: Positive
    velocity: Vector | None = None
    path: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, max_length=100_000)] | None = None
    loop: StrictBool | None = None

    @field_validator("path")
    @classmethod
    def _has_increasing_times(cls, path: tuple[tuple[float, ...], ...] | None) -> tuple[tuple[float, ...], ...] | None:
        if path is None:
            return None
        for number, row in enumerate(path):
            if len(row) not in (3, 4) or len(row) != len(path[0]):
                raise ValueError(f"row {number}: write every row as [t, x, y], or every row as [t, x, y, z]")
            if number and row[0] < path[number - 1][0] + 1e-6:
                raise ValueError(f"row {number}: its time, {row[0]:g}, must be later than that of the row before")
        return path

    @model_validator(mode="after")
    def _has_one_motion(self) -> Self:
        if self.path and self.velocity:
            raise ValueError("give a velocity or a path, and not both")
        if self.loop and not (self.path and len(self.path) > 1 and self.path[0][1:] == self.path[-1][1:]):
            raise ValueError("loop: it needs a path that ends where it begins, or the sphere would jump: add that row")
        if not (self.center or self.path):
            raise ValueError("center: this key is required: add it")
        if self.path and not self.center:
            object.__setattr__(self, "center", self.path[0][1:])
        return self

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        starts_on_path = self.path and self.center == self.path[0][1:]
        return {
            key: value
            for key, value in super().to_document(without=without).items()
            if key != "center" or not starts_on_path
        }

    @property
    def moves(self) -> bool:
        if self.path:
            return any(row[1:] != self.center for row in self.path)
        return self.velocity is not None and any(self.velocity)

    @property
    def bounding_radius(self) -> float:
        return self.radius


class Shape(Section):
    """An obstacle that is not a sphere. Every ray from its centre crosses its boundary once."""

    moves: ClassVar[bool] = False
    envelope_power: ClassVar[float] = 1.0
    """The power of the boundary's radius that is nearest to a polynomial in the ray's direction."""

    @property
    def angle(self) -> float:
        """The rotation about z (rad) from the shape's own frame to the world's."""
        return 0.0

    @property
    def folds(self) -> int:
        """The number of mirror planes through the shape's own z axis. The first contains its x axis."""
        return 0

    @property
    def bounding_radius(self) -> float:
        raise NotImplementedError

    def surface(self, azimuth: Array, elevation: Array) -> Array:
        """Return boundary points (..., 3) in the shape's own frame.

        Args:
            azimuth: Radians about z, from x.
            elevation: Radians above the plane of x and y. Zero gives the planar outline.
        """
        raise NotImplementedError

    def outline(self, points: int = 720) -> Array:
        """Return the planar boundary (count, 2), anticlockwise, as offsets from the centre in the world's axes.

        Args:
            points: The number of points on a curved boundary. A polygon returns its vertices instead.
        """
        azimuth = np.linspace(0, 2 * np.pi, points, endpoint=False)
        return turned(self.surface(azimuth, np.zeros(points)), self.angle)[:, :2]


class Star(Shape):
    """A smooth shape with lobes.

    Along the unit direction u its radius is `radius (1 + depth hypot(ux, uy)^lobes cos(lobes theta))`.

    Attributes:
        kind: Selects the shape in a scenario file. In Python it may be left out.
        center: The position (m).
        radius: The mean radius (m).
        lobes: The number of lobes, up to 32.
        depth: How far the lobes stand out, as a fraction of the radius. It must be below 1.
        angle_deg: The rotation about z (degrees).
    """

    kind: Literal["star"] = "star"
    center: Vector
    radius: Positive
    lobes: Annotated[Whole, Field(ge=1, le=32)] = 5
    depth: Number = 0.35
    angle_deg: Number = 0.0

    @field_validator("depth")
    @classmethod
    def _keeps_radius_positive(cls, depth: float) -> float:
        if abs(depth) >= 1:
            raise ValueError(f"{depth:g} makes the radius zero or negative in the notches: keep it below 1")
        return depth

    @property
    def angle(self) -> float:
        return math.radians(self.angle_deg)

    @property
    def folds(self) -> int:
        return self.lobes

    @property
    def bounding_radius(self) -> float:
        return self.radius * (1 + abs(self.depth))

    def surface(self, azimuth: Array, elevation: Array) -> Array:
        ripple = self.depth * np.cos(elevation) ** self.lobes * np.cos(self.lobes * azimuth)
        return (self.radius * (1 + ripple))[..., None] * direction(azimuth, elevation)


class Ellipsoid(Shape):
    """An ellipsoid, or in 2D an ellipse.

    Attributes:
        kind: Selects the shape in a scenario file. In Python it may be left out.
        center: The position (m).
        semi_axes: The half lengths along the shape's own axes (m).
        angle_deg: The rotation about z (degrees).
    """

    kind: Literal["ellipsoid"] = "ellipsoid"
    center: Vector
    semi_axes: tuple[Positive, ...]
    angle_deg: Number = 0.0

    envelope_power: ClassVar[float] = -2.0

    @model_validator(mode="after")
    def _one_per_axis(self) -> Self:
        if len(self.semi_axes) != len(self.center):
            raise ValueError(f"semi_axes needs {len(self.center)} numbers, as center has")
        return self

    @property
    def angle(self) -> float:
        return math.radians(self.angle_deg)

    @property
    def folds(self) -> int:
        return 2

    @property
    def bounding_radius(self) -> float:
        return max(self.semi_axes)

    def surface(self, azimuth: Array, elevation: Array) -> Array:
        return in_space([self.semi_axes])[0] * direction(azimuth, elevation)


def _planar(vertex: tuple[float, ...]) -> tuple[float, ...]:
    if len(vertex) != 2:
        raise ValueError("a polygon is planar: give each vertex as [x, y]")
    return vertex


class Polygon(Shape):
    """A planar shape. Some point inside it must see its whole boundary.

    Attributes:
        kind: Selects the shape in a scenario file. In Python it may be left out.
        vertices: Pairs of x and y, in either winding order. The first may be repeated at the end.
    """

    kind: Literal["polygon"] = "polygon"
    vertices: Annotated[
        tuple[Annotated[tuple[Number, ...], AfterValidator(_planar)], ...], Field(min_length=3, max_length=10_000)
    ]

    @field_validator("vertices")
    @classmethod
    def _is_star_shaped(cls, vertices: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        _kernel_center(vertices)
        return vertices

    @property
    def center(self) -> tuple[float, ...]:
        return _kernel_center(self.vertices)

    @property
    def bounding_radius(self) -> float:
        return float(np.linalg.norm(self.outline(), axis=1).max())

    def outline(self, points: int = 720) -> Array:
        return _anticlockwise(self.vertices) - self.center


def _anticlockwise(vertices: tuple[tuple[float, ...], ...]) -> Array:
    """Return a polygon's distinct vertices, anticlockwise. Raises `ValueError` if it is not a simple polygon."""
    points = np.array(vertices)
    steps = np.abs(points - np.roll(points, -1, axis=0)).max(axis=1)
    points = points[steps > max(1e-10 * steps.max(), 1e-15)]  # a computed closing vertex is off by rounding
    if len(points) < 3 or shapely.MultiPoint(points).convex_hull.area == 0:
        raise ValueError("the polygon has no area: give at least three vertices that are not in line")
    ring = shapely.LinearRing(points)
    if not ring.is_simple:
        raise ValueError("the polygon crosses itself: list its vertices in order around the boundary")
    return points if ring.is_ccw else points[::-1]


@functools.lru_cache(maxsize=4096)
def _kernel_center(vertices: tuple[tuple[float, ...], ...]) -> tuple[float, ...]:
    """Return the middle of the polygon's kernel, which is the set of points that see the whole boundary.

    The largest circle in the kernel can slide (in a long box, say), so this takes the centroid of the
    points that are nearly as deep.
    """
    points = _anticlockwise(vertices)
    origin = points.mean(axis=0)
    size = np.ptp(points, axis=0).max()
    points = (points - origin) / size
    edges = np.roll(points, -1, axis=0) - points
    along = edges / np.linalg.norm(edges, axis=1, keepdims=True)
    outward = along[:, ::-1] * [1, -1]
    walls = np.column_stack([outward, np.ones(len(points))])
    deepest = linprog([0, 0, -1], walls, np.sum(outward * points, axis=1), bounds=(None, None))
    if not deepest.success or deepest.x[2] < 1e-6:
        raise ValueError(
            "the polygon is not star-shaped (no point inside sees all of its boundary): "
            "split it into pieces that are, or fill in its hollows"
        )
    inset = points - 0.9 * deepest.x[2] * outward
    half_planes = np.stack([inset - 4 * along, inset + 4 * along], axis=1)
    half_planes = np.concatenate([half_planes, half_planes[:, ::-1] - 4 * outward[:, None]], axis=1)
    core = shapely.intersection_all(shapely.polygons(half_planes))
    return tuple((origin + size * np.array(core.centroid.coords[0])).tolist())


def direction(azimuth: Array, elevation: Array) -> Array:
    """Return the unit vectors (..., 3) at these angles (rad)."""
    radial = np.cos(elevation)
    return np.stack(np.broadcast_arrays(radial * np.cos(azimuth), radial * np.sin(azimuth), np.sin(elevation)), -1)


def turned(points: Array, angle: float) -> Array:
    """Return points (..., 3) rotated about z by an angle (rad)."""
    cos, sin = math.cos(angle), math.sin(angle)
    return points @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


KINDS = ("sphere", "star", "polygon", "ellipsoid")


def _tag(obstacle: Any) -> str:
    kind = obstacle.get("kind", "sphere") if isinstance(obstacle, dict) else getattr(obstacle, "kind", "sphere")
    return f"<{kind}>"


AnyShape = Star | Polygon | Ellipsoid
Obstacle = Annotated[
    Annotated[Sphere, Tag("<sphere>")]
    | Annotated[Star, Tag("<star>")]
    | Annotated[Polygon, Tag("<polygon>")]
    | Annotated[Ellipsoid, Tag("<ellipsoid>")],
    Discriminator(_tag, custom_error_type="unknown_kind", custom_error_message=f"kind must be one of {KINDS}"),
]
