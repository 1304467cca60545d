"""A lidar's part in each tick: scan if it is time, let each robot's navigator think, and tell the law what it found."""

import copy
import math
from typing import Any

import numpy as np

from mjnav.gains.formulas import shell_thickness
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.tables import NOWHERE, POSITION, Law
from mjnav.planning.exploring import footprint_of
from mjnav.setup.prepare import Setup
from mjnav.world.lidar.navigator import PATIENCE, Navigator, View
from mjnav.world.lidar.scan_map import Scan
from mjnav.world.lidar.scanner import Scanner


class Lookout:
    def __init__(self, setup: Setup) -> None:
        scenario = setup.scenario
        assert scenario.lidar
        self._navigators = setup.navigators
        self._views: tuple[View, ...] = ()
        self._looked_at = -math.inf
        self._next_scan = 0
        self._rate = scenario.lidar.rate
        self._seed = scenario.hardware.seed
        self._within = None if scenario.controller_kind.is_the_law else scenario.lidar.range
        self._waits_for_ever = bool(scenario.moving)
        footprints = [footprint_of(robot) if setup.vehicles else None for robot in scenario.robots]
        self._scanner = Scanner(scenario.lidar, setup.world, scenario.sources, footprints)

    def look(self, time: float, true_positions: Array, state: Array, headings: Array) -> tuple[View, ...]:
        """A scan is taken at the first tick of each of the lidar's periods. `state` is the measured one."""
        if time == self._looked_at:
            return self._views
        self._looked_at = time
        positions = state[:, POSITION : POSITION + 2].copy()
        period = math.floor(time * self._rate + 1e-9)
        if period >= self._next_scan:
            self._next_scan = period + 1
            noise = np.random.default_rng([self._seed, period, 2])
            for robot, navigator in enumerate(self._navigators):
                ranges = self._scanner.scan(robot, true_positions, headings, time, noise)
                navigator.take(Scan(time, positions[robot], float(headings[robot]), ranges))
        self._views = views_of(self._navigators, positions, headings)
        return self._views

    def tell(self, law: Law) -> None:
        tell(law, self._views, self._within)

    def look_again(self) -> None:
        """If no time has passed, the robots never were where they first looked from."""
        if self._looked_at == 0:
            self._navigators[:] = [Navigator(each.brief) for each in self._navigators]
        self._looked_at = -math.inf
        self._next_scan = 0

    def snapshot(self) -> tuple[Any, ...]:
        return copy.deepcopy(self._navigators), self._views, self._looked_at, self._next_scan, self._seed

    def restore(self, snapshot: tuple[Any, ...]) -> None:
        navigators, self._views, self._looked_at, self._next_scan, self._seed = snapshot
        self._navigators[:] = copy.deepcopy(navigators)

    @property
    def has_given_up(self) -> bool:
        """Where nothing moves, a way that has stayed shut will never open."""
        return not self._waits_for_ever and self._navigators[0].blocked_for >= PATIENCE


def views_of(navigators: list[Navigator], positions: Array, headings: Array) -> tuple[View, ...]:
    return tuple(each.view(positions[robot], float(headings[robot])) for robot, each in enumerate(navigators))


def tell(law: Law, views: tuple[View, ...], within: float | None = None) -> None:
    """Give the law's tables the planner's aim, and the surfaces `within` reach: by default, that of their shells."""
    law.scanned[:] = NOWHERE
    for robot, view in enumerate(views):
        offsets = view.surfaces(within or shell_thickness(law.gains.tau, view.brief.trip.radius))
        if len(offsets):
            law.scanned[robot, : len(offsets)] = in_space(view.position + offsets)
    if views[0].aim is not None:
        law.aim[0, :2] = views[0].aim
