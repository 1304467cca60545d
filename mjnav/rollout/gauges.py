"""How clearance is measured: from a robot's sphere, or from its footprint if it stands on a floor."""

import math

import numpy as np

from mjnav.jit import Array, Row, table
from mjnav.rollout.closest import CLOSEST, find_closest, note
from mjnav.rollout.log import Log
from mjnav.rollout.segments import TERMS, Segments
from mjnav.rollout.turning import fill_clearances, find_closest_turning
from mjnav.scenario.setup import Setup
from mjnav.world.clearance import World, clearance
from mjnav.world.footprints import POSE, footprints_of


class SphereGauge:
    def __init__(self, world: World) -> None:
        self.world = world

    def closest_in(self, state: Array, time: float) -> Row:
        """A row of `CLOSEST`, for one instant."""
        (gap, surface), robot = min((clearance(self.world, state, robot, time), robot) for robot in range(len(state)))
        closest = table(CLOSEST, 1)[0]
        note(closest, gap, time, robot, surface)
        return closest

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        """Lower `closest` to the least clearance on these segments. Returns the time of a collision, or infinity."""
        return find_closest(self.world, segments, stop_at_zero, closest)

    def finish(self, log: Log) -> None:
        """The log has the spheres' clearances already."""


class FootprintGauge(SphereGauge):
    def __init__(self, world: World, setup: Setup) -> None:
        super().__init__(world)
        self._prints = footprints_of(*zip(*(vehicle.footprint for vehicle in setup.vehicles), strict=True))

    def closest_in(self, state: Array, time: float) -> Row:
        standing = np.zeros((1, *state.shape, TERMS))
        standing[..., 0] = state
        closest = table(CLOSEST, 1, clearance=np.inf)[0]
        self.find_closest(Segments(np.array([time]), np.array([time]), np.zeros(1, int), standing), False, closest)
        return closest

    def find_closest(self, segments: Segments, stop_at_zero: bool, closest: Row) -> float:
        return find_closest_turning(self.world, self._prints, segments, stop_at_zero, closest)

    def finish(self, log: Log) -> None:
        found = np.empty((*log.clearance.shape, 2))
        poses = table(POSE, found.shape[1])
        fill_clearances(self.world, self._prints, log.time, log.position, log.attitude, poses, found)
        log.clearance[:] = found[..., 0]
        log.robot_clearance[:] = found[..., 1]


def gauge_of(setup: Setup, *, only_robots: bool = False) -> SphereGauge:
    world = setup.world._replace(radius=math.inf, tree=setup.world.tree[:0]) if only_robots else setup.world
    return FootprintGauge(world, setup) if setup.body.stands_on_a_floor else SphereGauge(world)
