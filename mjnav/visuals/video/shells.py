"""The shells of the barriers that act on a robot, from the law's tables and a logged position.

A barrier acts while d = |x - c|^2 - (r + r_obstacle)^2 < tau. NumPy tests that here, because calling the law's own
search would make the first video wait for the compiler.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.nearest import Convexes, nearest_point
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, store, vec
from mjnav.jit import Array, compiled
from mjnav.law.starmap import radial_scale
from mjnav.law.tables import Shapes
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.visuals.movers import movers_near

_BISECTIONS = 20


class Shell(NamedTuple):
    """The region in which one barrier acts on a robot's centre."""

    center: Array
    """(3,), in metres. For a convex shape it is the point nearest to the robot."""
    radius: float
    """In the model world (m)."""
    collar: int = NONE
    """The collar of a shape that is not a sphere."""
    is_boundary: bool = False
    """Whether it is the workspace boundary's shell, which lies outside the radius."""


@compiled
def _find_nearest_points(convexes: Convexes, point: Array, nearest: Array) -> None:
    """Fill `nearest` (count, 3) with the point of each convex shape's core that is nearest to `point`."""
    for index in range(len(nearest)):
        store(nearest_point(convexes, index, vec(point), ZERO).point, nearest[index])


@compiled
def _unmap_radius(shapes: Shapes, collar: int, radius: float, directions: Array, distances: Array) -> None:
    """Fill `distances` with how far along each direction lies the point that a collar maps to this radius (m)."""
    for index in range(len(directions)):
        direction = vec(directions[index])
        low = 0.0
        high = max(radius, shapes.collars[collar].reach)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if middle * radial_scale(shapes, collar, middle * direction, ZERO).value < radius:
                low = middle
            else:
                high = middle
        distances[index] = high


class ShellFinder:
    """Finds the acting shells in a scenario whose controller is the law, and whose world is known."""

    def __init__(self, scenario: Scenario) -> None:
        self._law = prepare(scenario).law

    def acting(self, time: float, positions: Array, leader: int) -> list[Shell]:
        """Return the shells that the leader is in. `positions` (robots, 3) are in metres."""
        law = self._law
        tau = law.gains.tau
        place = positions[leader]
        own_radius = law.robots["radius"][leader]
        centers, radii = self._spheres(time, positions, leader)
        edges = np.sqrt((radii + own_radius) ** 2 + tau)
        is_inside = np.linalg.norm(centers - place, axis=1) < edges
        shells = [Shell(center, edge) for center, edge in zip(centers[is_inside], edges[is_inside], strict=True)]

        for shape in law.obstacles[law.obstacles["collar"] != NONE]:
            shell = Shell(shape["center"], math.sqrt((shape["radius"] + own_radius) ** 2 + tau), int(shape["collar"]))
            offset = place - shell.center
            distance = np.linalg.norm(offset)
            if 0 < distance < self._edge_distances(shell, offset[None] / distance)[0]:
                shells.append(shell)

        middle = np.array(law.workspace_center)
        inner = math.sqrt(max((law.workspace_radius - own_radius) ** 2 - tau, 0))
        if np.linalg.norm(place - middle) > inner:
            shells.append(Shell(middle, inner, is_boundary=True))
        return shells

    def outline(self, shell: Shell, directions: Array) -> Array:
        """Return the shell's edge (count, 3) in the real world, along unit directions (count, 3) from its centre."""
        return shell.center + self._edge_distances(shell, directions)[:, None] * directions

    def _edge_distances(self, shell: Shell, directions: Array) -> Array:
        distances = np.full(len(directions), shell.radius)
        if shell.collar != NONE:
            _unmap_radius(self._law.shapes, shell.collar, shell.radius, np.ascontiguousarray(directions), distances)
        return distances

    def _spheres(self, time: float, positions: Array, leader: int) -> tuple[Array, Array]:
        """Return the centres and radii of the spheres that barriers surround: obstacles, convex shapes and robots."""
        law = self._law
        place = positions[leader]
        fixed = law.obstacles[law.obstacles["collar"] == NONE]
        is_sensed = np.linalg.norm(positions - place, axis=1) <= law.fleet.sensing_radius
        is_sensed[leader] = False
        centers = [fixed["center"], positions[is_sensed]]
        radii = [fixed["radius"], law.robots["radius"][is_sensed]]
        if len(law.convexes.cores):
            centers.append(np.empty((len(law.convexes.cores), 3)))
            _find_nearest_points(law.convexes, place.copy(), centers[-1])
            radii.append(law.convexes.cores["rounding"])
        if law.movers.most_at_once:
            reach = min(math.sqrt(law.gains.tau), law.sight) + law.robots["radius"][leader]
            movers = movers_near(law.movers, time, place, reach)
            centers.append(movers.centers)
            radii.append(movers.radii)
        return np.vstack(centers), np.concatenate(radii)
