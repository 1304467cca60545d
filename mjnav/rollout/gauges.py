"""Gauges measure clearance. Each selects the searches that suit the robots' shape and the kinds of obstacle."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mjnav.jit import Array, Row, Table, table
from mjnav.rollout.closest import CLOSEST, find_closest, sphere_search
from mjnav.rollout.closest_footprints import fill_clearances, find_closest_footprint, footprint_search
from mjnav.rollout.closest_movers import MoverSearch, find_closest_mover, include_movers, robot_shapes
from mjnav.rollout.log import Log
from mjnav.rollout.segments import TERMS, Segments, initial_plant_state
from mjnav.rollout.shapes import footprints_of
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import World
from mjnav.world.footprints import NO_FOOTPRINTS, POSE

SearchJob = tuple[Callable[[Any], None], Any]
"""A compiled search, and its input."""


class SphereGauge:
    """Measures the clearance of spherical robots to fixed obstacles and to each other."""

    footprints = NO_FOOTPRINTS

    def __init__(self, world: World) -> None:
        self.world = world

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[SearchJob]:
        """Return the searches that update the one row of `closest`. They can be rerun on refilled `segments`."""
        return [(find_closest, sphere_search(self.world, segments, stop_at_zero, closest))]

    def closest_in(self, state: Array, time: float) -> Row:
        """Return the closest approach at one instant, as a row of `CLOSEST`."""
        closest = table(CLOSEST, 1, clearance=np.inf)[0]
        self.find_closest(_as_segment(state, time), False, closest)
        return closest

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        """Update `closest` with the minimum clearance on these segments.

        With `stop_at_zero`, return the time of the first collision if there is one. Otherwise return infinity.
        """
        rows = np.array([closest])
        for search, tables in self.jobs(segments, stop_at_zero, rows):
            search(tables)
        for name in CLOSEST.names or ():
            closest[name] = rows[name][0]
        return float(closest["time"]) if stop_at_zero and closest["clearance"] <= 0 else math.inf

    def finish(self, log: Log) -> None:
        """Correct the log's clearances, which were computed for spheres among fixed obstacles."""


class FootprintGauge(SphereGauge):
    """Measures from each robot's footprint, or from every geom of a jointed robot."""

    def __init__(self, world: World, setup: Setup) -> None:
        super().__init__(world)
        self.footprints = footprints_of(setup.vehicles)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[SearchJob]:
        return [
            (find_closest_footprint, footprint_search(self.world, self.footprints, segments, stop_at_zero, closest))
        ]

    def finish(self, log: Log) -> None:
        found = np.empty((*log.clearance.shape, 2))
        poses = table(POSE, found.shape[1])
        fill_clearances(self.world, self.footprints, log.position, _configurations(log), poses, found)
        log.clearance[:] = found[..., 0]
        log.robot_clearance[:] = found[..., 1]


class MoverGauge(SphereGauge):
    """Measures to the movers only. Robots do not bounce off a mover, so its search always stops at a collision."""

    def __init__(self, fixed: SphereGauge, state_shape: tuple[int, ...]) -> None:
        super().__init__(fixed.world)
        self._robots = robot_shapes(fixed.world.robot_radii, fixed.footprints, state_shape)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[SearchJob]:
        return [(find_closest_mover, MoverSearch(self.world.movers, self._robots, segments, closest))]

    def finish(self, log: Log) -> None:
        include_movers(self.world.movers, self._robots, log.time, log.position, _configurations(log), log.clearance)


class GaugeAmongMovers(SphereGauge):
    """Adds the movers to what another gauge measures."""

    def __init__(self, fixed: SphereGauge, state_shape: tuple[int, ...]) -> None:
        super().__init__(fixed.world)
        self._fixed = fixed
        self._moving = MoverGauge(fixed, state_shape)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[SearchJob]:
        return [job for gauge in (self._moving, self._fixed) for job in gauge.jobs(segments, stop_at_zero, closest)]

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        collision = self._moving.find_closest(segments, stop_at_zero, closest)
        before = segments.until(collision)
        if len(before.end):
            collision = min(collision, self._fixed.find_closest(before, stop_at_zero, closest))
        return collision

    def finish(self, log: Log) -> None:
        self._fixed.finish(log)
        self._moving.finish(log)


def _configurations(log: Log) -> Array:
    """Return (instants, robots, columns): the columns of each robot's state from the attitude onwards."""
    return np.concatenate([log.attitude, log.vehicle], axis=2)


def _as_segment(state: Array, time: float) -> Segments:
    """Return one instant as a segment of zero duration."""
    terms = np.zeros((1, *state.shape, TERMS))
    terms[..., 0] = state
    return Segments(np.array([time]), np.array([time]), np.zeros(1, int), terms)


def gauge_of(setup: Setup, *, only_robots: bool = False) -> SphereGauge:
    """Return the gauge for a run. With `only_robots`, it ignores the obstacles and the workspace boundary."""
    world = setup.world
    if only_robots:
        world = world._replace(radius=math.inf, tree=world.tree[:0])
    gauge = FootprintGauge(world, setup) if setup.body.footprint else SphereGauge(world)
    if world.movers.most_at_once and not only_robots:
        return GaugeAmongMovers(gauge, initial_plant_state(setup).shape)
    return gauge
