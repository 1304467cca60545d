"""What one robot makes of its scans. It is given no world, so it can know nothing that no beam has returned."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.world.lidar.exploration import Exploration
from mjnav.world.lidar.keys import Lidar
from mjnav.world.lidar.planner import Route, Trip, farthest_to_aim_at, nearest_ahead, plan
from mjnav.world.lidar.scan_map import Scan, ScanMap
from mjnav.world.lidar.surfaces import nearest_of_each_surface

PATIENCE = 3.0
"""Seconds for which a robot with no route waits for one to open."""
_REVIEW = 1.0
"""Seconds between plans while only forgetting has changed the map."""
_DEARER = 1.03
"""A route is planned again once new points have made it cost this many times as much."""
_TURNING = 2.0
"""What a change of route costs, for each metre that it moves the aim."""
_ROOM_TO_TURN, _ROOM_AT_SPEED = 1.15, 1.6
"""In reaches of the robot's corners. One that is already backing out skids as it turns, so it waits for more."""


class Brief(NamedTuple):
    """All that a navigator is told."""

    lidar: Lidar
    trip: Trip
    reach: float
    """Of its farthest corner."""
    has_wheels: bool
    position_noise: float
    lookahead: float
    """How far along its route it aims. With 0 it plans none."""


class View(NamedTuple):
    """What a robot knows at one tick."""

    brief: Brief
    ranges: Array
    points: Array
    position: Array
    heading: float
    aim: Array | None
    """Where its planner would have it go."""
    is_backing_out: bool

    def surfaces(self, within: float) -> Array:
        """Offsets (count, 2) to the nearest point of each surface on its map that leaves it at most this clearance."""
        trip = self.brief.trip
        return nearest_of_each_surface(self.points, self.position, max(within + trip.radius, 0.0), trip.cell)


class Navigator:
    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.blocked_for = 0.0
        """For how many seconds it has had no route."""
        self._map = ScanMap(brief.lidar, brief.trip.goal, brief.trip.cell, brief.position_noise)
        self._ranges = np.full(brief.lidar.beams, np.inf)
        self._route: Route | None = None
        self._planned_clearances = np.empty(0)
        self._planned_at = -math.inf
        self._has_forgotten = False
        self._is_backing_out = False
        self._blocked_since = math.inf
        self._waiting_place = brief.trip.goal
        self._forgotten: list[Array] = []
        self._plans: list[tuple[float, Array]] = []

    @property
    def has_no_route(self) -> bool:
        return self._blocked_since < math.inf

    def take(self, scan: Scan) -> None:
        self._ranges = scan.ranges
        # What it cannot see from here may have gone by now, so a robot that has waited in vain starts afresh.
        is_stale = self.blocked_for >= PATIENCE
        self._forget(np.ones(len(self._map.points), bool) if is_stale else self._map.seen_through(scan), scan.time)
        fresh = self._map.add(scan)
        if not self.brief.lookahead:
            return
        if self._route and len(fresh):
            self._route = self._route.among(fresh, self.brief.trip.radius)
        if is_stale or self._needs_a_plan(scan):
            self._plan(scan)
        self.blocked_for = max(scan.time - self._blocked_since, 0.0)

    def view(self, position: Array, heading: float) -> View:
        """It also moves on along its route."""
        aim = self._aim(position) if self.brief.lookahead else None
        self._is_backing_out = aim is not None and self._must_back_out(position, heading, aim)
        return View(self.brief, self._ranges, self._map.points, position, heading, aim, self._is_backing_out)

    def _must_back_out(self, position: Array, heading: float, aim: Array) -> bool:
        """Whether its way is behind it, and it has no room to turn round."""
        brief = self.brief
        x, y = (aim - position).tolist()
        if not brief.has_wheels or x * math.cos(heading) + y * math.sin(heading) >= 0:
            return False
        room = (_ROOM_AT_SPEED if self._is_backing_out else _ROOM_TO_TURN) * brief.reach
        return len(nearest_of_each_surface(self._map.points, position, room, brief.trip.cell)) > 0

    def _forget(self, which: Array, time: float) -> None:
        if which.any():
            until = np.full(which.sum(), time)
            self._forgotten.append(np.column_stack([self._map.points[which], self._map.since[which], until]))
            self._map.forget(which)
            self._has_forgotten = True

    def _needs_a_plan(self, scan: Scan) -> bool:
        if self._planned_at == -math.inf or (self._has_forgotten and scan.time >= self._planned_at + _REVIEW):
            return True
        if not self._route:
            return False
        trip = self.brief.trip
        points, clearances = self._route
        if self._has_strayed(scan.position):
            return True
        before = self._planned_clearances[-len(points) :]
        is_nearer = clearances < before
        added = trip.tolls(clearances[is_nearer]) - trip.tolls(before[is_nearer]).clip(0, 1e3)
        return bool(added.sum() > (_DEARER - 1) * len(points))

    def _plan(self, scan: Scan) -> None:
        route = plan(self.brief.trip, self._map.points, scan.position)
        self._planned_at = scan.time
        self._has_forgotten = False
        if not (route and self._is_better_kept(route, scan.position)):
            self._route = route
            self._plans.append((scan.time, _thinned(route.points) if route else np.empty((0, 2))))
        if self._route:
            self._planned_clearances = self._route.clearances
            self._blocked_since = math.inf
        elif self._blocked_since == math.inf or self.blocked_for >= PATIENCE:
            self._blocked_since = scan.time
            self._waiting_place = scan.position

    def _is_better_kept(self, rival: Route, position: Array) -> bool:
        """Turning costs something too, or two ways that are nearly as good would have it dither between them."""
        trip = self.brief.trip
        if not self._route or self._has_strayed(position):
            return False
        steps = math.ceil(self.brief.lookahead / trip.cell)
        old, new = (each.points[: steps + 1][-1] for each in (self._route, rival))
        return self._route.cost(trip) < rival.cost(trip) + _TURNING * math.dist(old, new)

    def _has_strayed(self, position: Array) -> bool:
        assert self._route
        return math.dist(position, self._route.points[0]) > max(self._route.clearances[0], 2 * self.brief.trip.cell)

    def _aim(self, position: Array) -> Array:
        if not self._route:
            return self._waiting_place
        trip = self.brief.trip
        lookahead = self.brief.lookahead
        self._route = self._route.after(nearest_ahead(self._route.points, position, math.ceil(lookahead / trip.cell)))
        least = max(self.brief.reach, 3 * trip.cell)
        most = least if self._is_backing_out else lookahead  # Its lidar does not look that way.
        return self._route.points[farthest_to_aim_at(self._route, least, most, trip.cell)]

    def _history(self) -> Array:
        """Rows of a point, and from when until when it was on the map."""
        kept = np.column_stack([self._map.points, self._map.since, np.full(len(self._map.since), np.inf)])
        return np.vstack([*self._forgotten, kept])


def _thinned(points: Array) -> Array:
    return np.vstack([points[:-1:3], points[-1]])


def exploration_of(navigators: Sequence[Navigator]) -> Exploration:
    """Only a robot alone has a route."""
    points, spans = np.hsplit(np.vstack([navigator._history() for navigator in navigators]), 2)
    times = np.array([time for time, _ in navigators[0]._plans], float)
    routes = [route for _, route in navigators[0]._plans]
    ends = np.cumsum([len(route) for route in routes], dtype=int)
    return Exploration(points, spans, times, ends, np.vstack([np.empty((0, 2)), *routes]))
