"""How clearance is measured: from a robot's sphere, or from its footprint if it stands on a floor."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mjnav.jit import Array, Row, Table, table
from mjnav.rollout.closest import CLOSEST, find_closest, search_of
from mjnav.rollout.log import Log
from mjnav.rollout.passing import MoverSearch, find_closest_mover, lower_clearances, robots_of
from mjnav.rollout.segments import TERMS, Segments, initial_plant_state
from mjnav.rollout.shapes import footprints_of
from mjnav.rollout.turning import fill_clearances, find_closest_turning, turning_search_of
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import World
from mjnav.world.footprints import NO_FOOTPRINTS, POSE

Job = tuple[Callable[[Any], None], Any]
"""A compiled search, and its tables."""


class SphereGauge:
    prints = NO_FOOTPRINTS

    def __init__(self, world: World) -> None:
        self.world = world

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[Job]:
        """Together they lower the one row of `closest` to the least clearance on whatever the segments then hold."""
        return [(find_closest, search_of(self.world, segments, stop_at_zero, closest))]

    def closest_in(self, state: Array, time: float) -> Row:
        """A row of `CLOSEST`, for one instant."""
        closest = table(CLOSEST, 1, clearance=np.inf)[0]
        self.find_closest(_standing(state, time), False, closest)
        return closest

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        """Lower `closest` to the least clearance on these segments. Returns the time of a collision, or infinity."""
        rows = np.array([closest])
        for search, tables in self.jobs(segments, stop_at_zero, rows):
            search(tables)
        for name in CLOSEST.names or ():
            closest[name] = rows[name][0]
        return float(closest["time"]) if stop_at_zero and closest["clearance"] <= 0 else math.inf

    def finish(self, log: Log) -> None:
        """The log has the spheres' clearances already."""


class FootprintGauge(SphereGauge):
    def __init__(self, world: World, setup: Setup) -> None:
        super().__init__(world)
        self.prints = footprints_of(setup.vehicles)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[Job]:
        return [(find_closest_turning, turning_search_of(self.world, self.prints, segments, stop_at_zero, closest))]

    def finish(self, log: Log) -> None:
        found = np.empty((*log.clearance.shape, 2))
        poses = table(POSE, found.shape[1])
        fill_clearances(self.world, self.prints, log.position, _configurations(log), poses, found)
        log.clearance[:] = found[..., 0]
        log.robot_clearance[:] = found[..., 1]


class MoverGauge(SphereGauge):
    """Of the movers alone. Nothing bounces off them."""

    def __init__(self, fixed: SphereGauge, state_shape: tuple[int, ...]) -> None:
        super().__init__(fixed.world)
        self._robots = robots_of(fixed.world.robot_radii, fixed.prints, state_shape)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[Job]:
        return [(find_closest_mover, MoverSearch(self.world.movers, self._robots, segments, closest))]

    def finish(self, log: Log) -> None:
        lower_clearances(self.world.movers, self._robots, log.time, log.position, _configurations(log), log.clearance)


class GaugeAmongMovers(SphereGauge):
    """Adds the movers to what another gauge measures."""

    def __init__(self, fixed: SphereGauge, state_shape: tuple[int, ...]) -> None:
        super().__init__(fixed.world)
        self._fixed = fixed
        self._moving = MoverGauge(fixed, state_shape)

    def jobs(self, segments: Segments, stop_at_zero: bool, closest: Table) -> list[Job]:
        return [job for gauge in (self._moving, self._fixed) for job in gauge.jobs(segments, stop_at_zero, closest)]

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        collision = self._moving.find_closest(segments, stop_at_zero, closest)
        before = segments.until(collision)
        return min(collision, self._fixed.find_closest(before, stop_at_zero, closest) if len(before.end) else math.inf)

    def finish(self, log: Log) -> None:
        self._fixed.finish(log)
        self._moving.finish(log)


def _configurations(log: Log) -> Array:
    """Returns (instants, robots, columns): each robot's state from its attitude on."""
    return np.concatenate([log.attitude, log.vehicle], axis=2)


def _standing(state: Array, time: float) -> Segments:
    """One instant, as a path."""
    terms = np.zeros((1, *state.shape, TERMS))
    terms[..., 0] = state
    return Segments(np.array([time]), np.array([time]), np.zeros(1, int), terms)


def gauge_of(setup: Setup, *, only_robots: bool = False) -> SphereGauge:
    world = setup.world._replace(radius=math.inf, tree=setup.world.tree[:0]) if only_robots else setup.world
    gauge = FootprintGauge(world, setup) if setup.body.footprint else SphereGauge(world)
    return (
        GaugeAmongMovers(gauge, initial_plant_state(setup).shape)
        if world.movers.most_at_once and not only_robots
        else gauge
    )
