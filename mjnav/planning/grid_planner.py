"""A route on a grid, among the points that a lidar has returned. Space that has not been seen counts as free."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.vector import Vec, cross, norm
from mjnav.jit import Array, compiled
from mjnav.planning.astar import cheapest_path

MIN_MARGIN = 0.2
"""A passage counts as closed if it leaves less than this fraction of the robot's radius on either side."""
_MAX_NODES = 4_000_000
_CORNER_CUT = 0.3
"""The fraction of a route's clearance that cutting a corner may use up."""


class GridProblem(NamedTuple):
    """The goal, the robot and the grid that a route is planned for. Lengths are in metres."""

    goal: Array
    tolerance: float
    radius: float
    """The robot's radius."""
    preferred_clearance: float
    """Less clearance than this costs extra."""
    cell: float
    horizon: float
    """How far the grid extends towards the goal beyond the mapped points. From there on the route is straight."""
    workspace_center: Array
    workspace_radius: float

    def cell_costs(self, clearances: Array) -> Array:
        """Return the cost of a metre of travel: 1 in the open, more near an obstacle, and infinite where blocked."""
        min_clearance = max(MIN_MARGIN * self.radius, 1.5 * self.cell - self.radius)
        nearness = self.preferred_clearance / clearances.clip(min_clearance, self.preferred_clearance) - 1
        return np.where(clearances >= min_clearance, 1 + nearness**2 / 2, np.inf)


class GridRoute(NamedTuple):
    """A planned route, with the robot's clearance along it."""

    points: Array
    """(count, 2), about one cell apart. The last is the goal, which may be further."""
    clearances: Array
    """The robot's clearance at each point (m), up to the preferred clearance."""

    def cost(self, problem: GridProblem) -> float:
        step_lengths = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        return float(step_lengths @ problem.cell_costs(self.clearances[1:]))

    def after(self, index: int) -> "GridRoute":
        """Return the part of the route from one of its points on."""
        return GridRoute(self.points[index:], self.clearances[index:])

    def with_obstacles(self, obstacles: Array, radius: float) -> "GridRoute":
        """Return the same route, with its clearances lowered by newly mapped points."""
        clearances = self.clearances.copy()
        _lower_clearances(self.points, obstacles, radius, clearances)
        return self._replace(clearances=clearances)


def plan_route(problem: GridProblem, obstacles: Array, position: Array) -> GridRoute | None:
    """Return the cheapest route from `position` to the goal among points (count, 2), or None if there is none."""
    known = np.vstack([obstacles, position])
    target = problem.goal.clip(known.min(axis=0) - problem.horizon, known.max(axis=0) + problem.horizon)
    known = np.vstack([known, target])
    while np.prod(np.ptp(known, axis=0) / problem.cell + 1) > _MAX_NODES:
        problem = problem._replace(cell=2 * problem.cell)
    cell = problem.cell

    # The grid is anchored at the goal. If its nodes moved, a narrow passage would open and close between plans.
    border = problem.radius + problem.preferred_clearance + 3 * cell
    corner = problem.goal + (known.min(axis=0) - border - problem.goal) // cell * cell
    shape = np.ceil((known.max(axis=0) + border - corner) / cell).astype(int) + 1
    clearances = _clearances_on_grid(problem, obstacles, corner, shape)
    costs = problem.cell_costs(clearances)
    start = np.rint((position - corner) / cell).astype(int)
    _unblock_start(costs, clearances, start)
    costs[[0, -1]] = costs[:, [0, -1]] = np.inf

    goal_radius = max(problem.tolerance / cell - 1, 1.5)
    nodes = cheapest_path(costs, start, (target - corner) / cell, goal_radius)
    if nodes is None:
        return None
    along = clearances[tuple(nodes.T)]
    return GridRoute(np.vstack([corner + cell * nodes, problem.goal]), np.append(along, along[-1]))


def _clearances_on_grid(problem: GridProblem, obstacles: Array, corner: Array, shape: Array) -> Array:
    reach = (problem.radius + problem.preferred_clearance) / problem.cell
    squared_distances = np.full(shape, reach**2)
    _lower_distances((obstacles - corner) / problem.cell, reach, squared_distances)
    x = corner[0] - problem.workspace_center[0] + problem.cell * np.arange(shape[0])
    y = corner[1] - problem.workspace_center[1] + problem.cell * np.arange(shape[1])
    to_boundary = problem.workspace_radius - np.sqrt(x[:, None] ** 2 + y**2)
    return np.minimum(problem.cell * np.sqrt(squared_distances), to_boundary) - problem.radius


def _unblock_start(costs: Array, clearances: Array, start: Array) -> None:
    """Let a robot that is already too near an obstacle leave through the cells that take it no nearer."""
    if costs[*start] < math.inf:
        return
    around = tuple(slice(index - 2, index + 3) for index in start)
    is_no_nearer = clearances[around] >= clearances[*start]
    costs[around][is_no_nearer & np.isinf(costs[around])] = 1e3


@compiled
def _lower_distances(points: Array, reach: float, squared_distances: Array) -> None:
    """Lower each node's squared distance to that of the nearest point. No point may be within `reach` of the edge."""
    for point in points:
        first = int(point[1] - reach)
        for row in range(int(point[0] - reach), int(point[0] + reach) + 2):
            nodes = squared_distances[row, first : int(point[1] + reach) + 2]
            across = (row - point[0]) ** 2
            along = first - point[1]
            for column in range(len(nodes)):
                nodes[column] = min(nodes[column], across + (along + column) ** 2)


@compiled
def _lower_clearances(route: Array, obstacles: Array, radius: float, clearances: Array) -> None:
    for index in range(len(route) - 1):
        min_squared_distance = math.inf
        for obstacle in obstacles:
            min_squared_distance = min(
                min_squared_distance, (obstacle[0] - route[index, 0]) ** 2 + (obstacle[1] - route[index, 1]) ** 2
            )
        clearances[index] = min(clearances[index], math.sqrt(min_squared_distance) - radius)


@compiled
def _offset(points: Array, first: int, last: int) -> Vec:
    return Vec(points[last, 0] - points[first, 0], points[last, 1] - points[first, 1], 0.0)


@compiled
def nearest_index(points: Array, position: Array, count: int) -> int:
    """Return the nearest of a route's first `count` points. A later one may be nearer, but behind a wall."""
    nearest, min_distance = 0, math.inf
    for index in range(min(count, len(points) - 1)):
        distance = math.hypot(points[index, 0] - position[0], points[index, 1] - position[1])
        if distance < min_distance:
            nearest, min_distance = index, distance
    return nearest


@compiled
def lookahead_index(route: GridRoute, shortest: float, longest: float, cell: float) -> int:
    """Return the farthest point, between two distances from the first, to which a straight line follows the route."""
    points = route.points
    for last in range(1, len(points)):
        chord = _offset(points, 0, last)
        if norm(chord) <= shortest:
            continue
        for index in range(1, last):
            deviation = abs(cross(chord, _offset(points, 0, index)).z) / norm(chord)
            if deviation > _CORNER_CUT * max(route.clearances[index], 0.0) + cell / 2:
                return last - 1
        if norm(chord) >= longest:
            return last
    return len(points) - 1
