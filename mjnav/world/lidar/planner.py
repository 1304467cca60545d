"""A route among the points returned so far. Wherever nothing has been seen is taken to be free."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, cross, norm
from mjnav.jit import Array, compiled
from mjnav.world.lidar.search import cheapest_path

_MOST_NODES = 4_000_000
LEAST_MARGIN = 0.2
"""In the robot's radii. A passage with less on either side counts as closed."""
_CUT = 0.3
"""The part of a route's clearance that cutting a corner may give up."""


class Trip(NamedTuple):
    goal: Array
    tolerance: float
    radius: float
    berth: float
    """A clearance that is worth a detour."""
    cell: float
    horizon: float
    """How far beyond all that is known the grid reaches towards the goal. From there the route is straight."""
    workspace_center: Array
    workspace_radius: float

    def tolls(self, clearances: Array) -> Array:
        """For a metre of the way: 1 in the open, and growing without bound towards an obstacle."""
        least = max(LEAST_MARGIN * self.radius, 1.5 * self.cell - self.radius)
        nearness = self.berth / clearances.clip(least, self.berth) - 1
        return np.where(clearances >= least, 1 + nearness**2 / 2, np.inf)


class Route(NamedTuple):
    points: Array
    """(count, 2), about a cell apart, but for the last, which is the goal."""
    clearances: Array
    """Of a disc of the robot's radius at each, up to the berth."""

    def cost(self, trip: Trip) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1) @ trip.tolls(self.clearances[1:]))

    def after(self, index: int) -> "Route":
        return Route(self.points[index:], self.clearances[index:])

    def among(self, obstacles: Array, radius: float) -> "Route":
        """With the clearances that some more points leave it."""
        clearances = self.clearances.copy()
        _lower_clearances(self.points, obstacles, radius, clearances)
        return self._replace(clearances=clearances)


def plan(trip: Trip, obstacles: Array, position: Array) -> Route | None:
    known = np.vstack([obstacles, position])
    target = trip.goal.clip(known.min(axis=0) - trip.horizon, known.max(axis=0) + trip.horizon)
    known = np.vstack([known, target])
    while np.prod(np.ptp(known, axis=0) / trip.cell + 1) > _MOST_NODES:
        trip = trip._replace(cell=2 * trip.cell)
    rim = trip.radius + trip.berth + 3 * trip.cell
    # The nodes stay put as the grid grows, or a narrow passage would open and close from one plan to the next.
    corner = trip.goal + (known.min(axis=0) - rim - trip.goal) // trip.cell * trip.cell
    shape = np.ceil((known.max(axis=0) + rim - corner) / trip.cell).astype(int) + 1
    clearances = _clearances_on_grid(trip, obstacles, corner, shape)
    tolls = trip.tolls(clearances)
    first = np.rint((position - corner) / trip.cell).astype(int)
    _let_out(tolls, clearances, first)
    tolls[[0, -1]] = tolls[:, [0, -1]] = np.inf
    near = max(trip.tolerance / trip.cell - 1, 1.5)
    nodes = cheapest_path(tolls, first, (target - corner) / trip.cell, near)
    if nodes is None:
        return None
    along = clearances[tuple(nodes.T)]
    return Route(np.vstack([corner + trip.cell * nodes, trip.goal]), np.append(along, along[-1]))


def _clearances_on_grid(trip: Trip, obstacles: Array, corner: Array, shape: Array) -> Array:
    reach = (trip.radius + trip.berth) / trip.cell
    squares = np.full(shape, reach**2)
    _stamp((obstacles - corner) / trip.cell, reach, squares)
    x, y = (corner[axis] - trip.workspace_center[axis] + trip.cell * np.arange(shape[axis]) for axis in (0, 1))
    to_wall = trip.workspace_radius - np.sqrt(x[:, None] ** 2 + y**2)
    return np.minimum(trip.cell * np.sqrt(squares), to_wall) - trip.radius


def _let_out(tolls: Array, clearances: Array, first: Array) -> None:
    """A robot that has come too near to something may leave by any way that takes it no nearer."""
    if tolls[*first] < math.inf:
        return
    around = tuple(slice(index - 2, index + 3) for index in first)
    is_no_nearer = clearances[around] >= clearances[*first]
    tolls[around][is_no_nearer & np.isinf(tolls[around])] = 1e3


@compiled
def _stamp(points: Array, reach: float, squares: Array) -> None:
    """Lower each node's squared distance to that of the nearest point. None may be within `reach` of the rim."""
    for point in points:
        first = int(point[1] - reach)
        for row in range(int(point[0] - reach), int(point[0] + reach) + 2):
            nodes = squares[row, first : int(point[1] + reach) + 2]
            across = (row - point[0]) ** 2
            along = first - point[1]
            for column in range(len(nodes)):
                nodes[column] = min(nodes[column], across + (along + column) ** 2)


@compiled
def _lower_clearances(route: Array, obstacles: Array, radius: float, clearances: Array) -> None:
    for index in range(len(route) - 1):
        least = math.inf
        for obstacle in obstacles:
            least = min(least, (obstacle[0] - route[index, 0]) ** 2 + (obstacle[1] - route[index, 1]) ** 2)
        clearances[index] = min(clearances[index], math.sqrt(least) - radius)


@compiled
def _between(points: Array, first: int, last: int) -> Vec:
    return Vec(points[last, 0] - points[first, 0], points[last, 1] - points[first, 1], 0.0)


@compiled
def nearest_ahead(points: Array, position: Array, most: int) -> int:
    """Of a route's first few points. One further on may be near too, but round a corner."""
    nearest, least = 0, math.inf
    for index in range(min(most, len(points) - 1)):
        distance = math.hypot(points[index, 0] - position[0], points[index, 1] - position[1])
        if distance < least:
            nearest, least = index, distance
    return nearest


@compiled
def farthest_to_aim_at(route: Route, least: float, most: float, cell: float) -> int:
    """The last point, between these distances from the first, to which a straight line keeps near the route."""
    points = route.points
    for last in range(1, len(points)):
        chord = _between(points, 0, last)
        if norm(chord) <= least:
            continue
        for index in range(1, last):
            strays = abs(cross(chord, _between(points, 0, index)).z) / norm(chord)
            if strays > _CUT * max(route.clearances[index], 0.0) + cell / 2:
                return last - 1
        if norm(chord) >= most:
            return last
    return len(points) - 1
