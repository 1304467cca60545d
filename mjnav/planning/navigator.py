"""One robot's mapping and route following. It is given only scans and poses, and never the true world."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.planning.exploration import Exploration
from mjnav.planning.grid_planner import GridProblem, GridRoute, lookahead_index, nearest_index, plan_route
from mjnav.sensing.lidar import Lidar
from mjnav.sensing.scan_map import Scan, ScanMap
from mjnav.sensing.scan_surfaces import nearest_of_each_surface

BLOCKED_TIMEOUT = 3.0
"""Seconds for which a robot with no route waits for one to open."""
_REPLAN_INTERVAL = 1.0
"""Seconds between plans, while the map has only lost points."""
_REPLAN_COST_RATIO = 1.03
"""A route is planned again once new points have raised its cost by this factor."""
_SWITCHING_COST = 2.0
"""The cost of changing to another route, for each metre by which that moves the target."""
_TURNING_ROOM, _TURNING_ROOM_IN_REVERSE = 1.15, 1.6
"""The free radius needed to turn round, in circumscribed radii. A reversing robot skids as it turns, and needs more."""


class PlannerConfig(NamedTuple):
    """Everything that a navigator is told before the run."""

    lidar: Lidar
    problem: GridProblem
    circumscribed_radius: float
    """The distance to the robot's farthest corner (m)."""
    has_wheels: bool
    position_noise: float
    lookahead: float
    """How far along the route the target lies (m). With 0, no route is planned."""


class LocalView(NamedTuple):
    """What a robot knows of its surroundings on one tick, and where it is heading."""

    config: PlannerConfig
    points: Array
    """(count, 2): the points of the robot's map (m)."""
    position: Array
    target: Array | None
    """The point on the route to drive towards, if there is a planner."""
    reverse: bool
    """Whether to drive there backwards."""
    route: Array | None
    """(points, 2): the rest of the latest plan, if there is a planner. It is empty while no route is found."""

    def surfaces(self, within: float) -> Array:
        """Return offsets (count, 2) to the nearest point of each mapped surface whose clearance is at most `within`."""
        problem = self.config.problem
        return nearest_of_each_surface(self.points, self.position, max(within + problem.radius, 0.0), problem.cell)


class Navigator:
    """Builds a map from scans, keeps a route to the goal through it, and picks a target on that route."""

    def __init__(self, config: PlannerConfig) -> None:
        self.config = config
        self.blocked_for = 0.0
        """Seconds for which there has been no route."""
        self._problem = problem = config.problem
        self._map = ScanMap(config.lidar, problem.goal, problem.cell, config.position_noise)
        self._route: GridRoute | None = None
        self._planned_clearances = np.empty(0)
        self._planned_at = -math.inf
        self._has_lost_points = False
        self._is_reversing = False
        self._blocked_since = math.inf
        self._waiting_place = problem.goal
        self._erased_points: list[Array] = []
        self._plans: list[tuple[float, Array]] = []

    @property
    def has_no_route(self) -> bool:
        return self._blocked_since < math.inf

    def add_scan(self, scan: Scan) -> None:
        """Update the map, and plan again if that is needed."""
        # An obstacle that is now out of sight may have left, so a robot that still has no route clears its map.
        is_map_stale = self.blocked_for >= BLOCKED_TIMEOUT
        if is_map_stale:
            self._erase(np.ones(len(self._map.points), bool), scan.time)
        else:
            self._erase(self._map.seen_through(scan), scan.time)
        new_points = self._map.add(scan)
        if not self.config.lookahead:
            return
        if self._route and len(new_points):
            self._route = self._route.with_obstacles(new_points, self._problem.radius)
        if is_map_stale or self._needs_a_plan(scan):
            self._plan(scan)
        self.blocked_for = max(scan.time - self._blocked_since, 0.0)

    def advance(self, position: Array, heading: float) -> LocalView:
        """Move on along the route to a measured pose, and return what the robot knows there."""
        if not self.config.lookahead:
            return LocalView(self.config, self._map.points, position, target=None, reverse=False, route=None)
        target = self._next_target(position)
        self._is_reversing = self._must_reverse(position, heading, target)
        route = self._route.points if self._route else np.empty((0, 2))
        return LocalView(self.config, self._map.points, position, target, self._is_reversing, route)

    def _must_reverse(self, position: Array, heading: float, target: Array) -> bool:
        """Return whether the target is behind a wheeled robot that has no room to turn round."""
        x, y = (target - position).tolist()
        is_ahead = x * math.cos(heading) + y * math.sin(heading) >= 0
        if is_ahead or not self.config.has_wheels:
            return False
        factor = _TURNING_ROOM_IN_REVERSE if self._is_reversing else _TURNING_ROOM
        room = factor * self.config.circumscribed_radius
        return len(nearest_of_each_surface(self._map.points, position, room, self._problem.cell)) > 0

    def _erase(self, mask: Array, time: float) -> None:
        if mask.any():
            erased_at = np.full(mask.sum(), time)
            self._erased_points.append(np.column_stack([self._map.points[mask], self._map.first_seen[mask], erased_at]))
            self._map.forget(mask)
            self._has_lost_points = True

    def _needs_a_plan(self, scan: Scan) -> bool:
        if self._planned_at == -math.inf:
            return True
        if self._has_lost_points and scan.time >= self._planned_at + _REPLAN_INTERVAL:
            return True
        if not self._route:
            return False
        return self._has_left_the_route(scan.position) or self._has_cost_risen(self._route)

    def _has_cost_risen(self, route: GridRoute) -> bool:
        planned = self._planned_clearances[-len(route.points) :]
        is_nearer = route.clearances < planned
        if not is_nearer.any():
            return False
        costs_now = self._problem.cell_costs(route.clearances[is_nearer])
        costs_as_planned = self._problem.cell_costs(planned[is_nearer]).clip(0, 1e3)
        return bool((costs_now - costs_as_planned).sum() > (_REPLAN_COST_RATIO - 1) * len(route.points))

    def _plan(self, scan: Scan) -> None:
        route = plan_route(self._problem, self._map.points, scan.position)
        self._planned_at = scan.time
        self._has_lost_points = False
        if not (route and self._should_keep_route(route, scan.position)):
            self._route = route
            self._plans.append((scan.time, _every_third(route.points) if route else np.empty((0, 2))))
        if self._route:
            self._planned_clearances = self._route.clearances
            self._blocked_since = math.inf
        elif self._blocked_since == math.inf or self.blocked_for >= BLOCKED_TIMEOUT:
            self._blocked_since = scan.time
            self._waiting_place = scan.position

    def _should_keep_route(self, alternative: GridRoute, position: Array) -> bool:
        """Hysteresis: without a cost for switching, the robot would dither between routes that are nearly as good."""
        if not self._route or self._has_left_the_route(position):
            return False
        steps = math.ceil(self.config.lookahead / self._problem.cell)
        old_target = self._route.points[: steps + 1][-1]
        new_target = alternative.points[: steps + 1][-1]
        switching_cost = _SWITCHING_COST * math.dist(old_target, new_target)
        return self._route.cost(self._problem) < alternative.cost(self._problem) + switching_cost

    def _has_left_the_route(self, position: Array) -> bool:
        assert self._route
        return math.dist(position, self._route.points[0]) > max(self._route.clearances[0], 2 * self._problem.cell)

    def _next_target(self, position: Array) -> Array:
        if not self._route:
            return self._waiting_place
        cell = self._problem.cell
        lookahead = self.config.lookahead
        self._route = self._route.after(nearest_index(self._route.points, position, math.ceil(lookahead / cell)))
        shortest = max(self.config.circumscribed_radius, 3 * cell)
        longest = shortest if self._is_reversing else lookahead  # The lidar does not look backwards.
        return self._route.points[lookahead_index(self._route, shortest, longest, cell)]

    def _point_history(self) -> Array:
        """Return a row for each point that was ever on the map: x, y, and when it was added and erased."""
        never = np.full(len(self._map.points), np.inf)
        return np.vstack([*self._erased_points, np.column_stack([self._map.points, self._map.first_seen, never])])


def _every_third(points: Array) -> Array:
    """Return a route thinned for the log, with its last point kept."""
    return np.vstack([points[:-1:3], points[-1]])


def exploration_of(navigators: Sequence[Navigator]) -> Exploration:
    """Return the record of all the robots' maps, and of the first robot's routes. Robots in a fleet plan no routes."""
    points, spans = np.hsplit(np.vstack([navigator._point_history() for navigator in navigators]), 2)
    times = np.array([time for time, _ in navigators[0]._plans], float)
    routes = [route for _, route in navigators[0]._plans]
    ends = np.cumsum([len(route) for route in routes], dtype=int)
    return Exploration(points, spans, times, ends, np.vstack([np.empty((0, 2)), *routes]))
