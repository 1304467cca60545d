"""A rollout with the label and the look that it keeps in every plot, and its log cut down to what a plot can show."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.jit import Array
from mjnav.rollout.description import shown_certificate
from mjnav.rollout.result import Rollout
from mjnav.setup.prepare import Setup, prepare
from mjnav.theorem.guarantee import Certificate
from mjnav.visuals.maps import MapWalls, walls_of, waypoints_of
from mjnav.visuals.movers import Glimpse, glimpse
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.style import Style
from mjnav.visuals.vehicles import Wording, tilt, wording_of
from mjnav.world.footprints import placed

_DASHES = ("-", (0, (4, 2.5)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)))

_LARGEST = 1e100
"""Matplotlib's arithmetic on limits overflows well before a float does."""


@dataclass(frozen=True, eq=False)
class PlottedRun:
    label: str
    rollout: Rollout
    index: int

    @functools.cached_property
    def setup(self) -> Setup:
        return prepare(self.rollout.scenario)

    @property
    def legend_name(self) -> str:
        """Matplotlib would drop a label that starts with an underscore."""
        return f" {self.label}" if self.label.startswith("_") else self.label

    @property
    def robot_count(self) -> int:
        return len(self.rollout.scenario.robots)

    @property
    def is_law(self) -> bool:
        """Under any other controller the estimates, V and the model world mean nothing."""
        return self.rollout.scenario.controller_kind.is_the_law

    @property
    def waypoints(self) -> Array:
        """The route's waypoints (count, dimension). It is empty without a route."""
        return waypoints_of(self.rollout.scenario)

    @property
    def vehicle(self) -> Vehicle | None:
        return self.rollout.vehicle

    @property
    def most_tilt(self) -> float:
        return float(tilt(self.rollout.attitude).max())

    @property
    def walls(self) -> MapWalls | None:
        return walls_of(self.rollout.scenario)

    @property
    def wording(self) -> Wording:
        return wording_of(self.rollout)

    @property
    def most_asked(self) -> float:
        """The largest component of any force asked for in the log."""
        return float(np.abs(self.rollout.commanded_force).max())

    @property
    def saturated_spells(self) -> Array:
        """The first and last logged times (count, 2) of each spell in which more than the limit was asked for."""
        rollout = self.rollout
        beyond = np.abs(rollout.commanded_force).max(axis=(1, 2)) > (rollout.scenario.hardware.force_limit or math.inf)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
        return np.column_stack([rollout.time[edges[:, 0]], rollout.time[edges[:, 1] - 1]])

    @property
    def certificate(self) -> Certificate:
        """The rollout's certificate, unless the run itself disproves it."""
        return shown_certificate(self.rollout)

    @property
    def closest_position(self) -> Array:
        """Where the clearance was least, between the two samples around that instant."""
        rollout = self.rollout
        path = rollout.position[:, rollout.min_clearance_robot]
        return np.array([np.interp(rollout.min_clearance_time, rollout.time, axis) for axis in path.T])

    def movers_at_closest(self, reach: float) -> Glimpse:
        """Those within `reach` of the robot at its closest approach."""
        time = float(np.nan_to_num(self.rollout.min_clearance_time))
        return glimpse(self.setup.world.movers, time, np.nan_to_num(self.closest_position), reach)

    def footprint_at(self, time: float, robot: int = 0) -> Array | None:
        """The corners of a vehicle that stands on a floor."""
        rollout = self.rollout
        vehicle = rollout.scenario.robots[robot].vehicle
        if not (self.vehicle and vehicle and vehicle.stands_on_a_floor):
            return None
        pose = np.column_stack([rollout.position[:, robot], np.unwrap(rollout.heading[:, robot])])
        *position, heading = (np.interp(time, rollout.time, values) for values in pose.T)
        return placed(vehicle.footprint.corners, position, heading)

    def color(self, robot: int = 0) -> str:
        """Colour tells robots apart in a fleet, and otherwise runs."""
        return robot_color(robot if self.robot_count > 1 else self.index)

    def line(self, robot: int = 0) -> Style:
        """The style of one robot's curve."""
        return {
            "color": self.color(robot),
            "linestyle": _DASHES[self.index % len(_DASHES)],
            "linewidth": max(0.5, 1.6 - 0.2 * math.log2(self.robot_count)),
            "rasterized": self.robot_count > 24,
        }


Runs = Sequence[PlottedRun]


def closest_of(runs: Runs) -> PlottedRun:
    return min(runs, key=lambda run: run.rollout.min_clearance)


def labelled(rollouts: Iterable[tuple[str, Rollout]]) -> list[PlottedRun]:
    return [PlottedRun(label, rollout, index) for index, (label, rollout) in enumerate(rollouts)]


def legend_label(runs: Runs, run: PlottedRun, robot: int = 0) -> str | None:
    """Several runs are named, or else the robots of a small fleet."""
    if len(runs) > 1:
        return None if robot else run.legend_name
    return f"robot {robot}" if 1 < run.robot_count <= 4 else None


def drawable(values: Array, largest: float = _LARGEST) -> Array:
    """The values, with NaN in place of any that is too large to draw."""
    return np.where(np.abs(values) <= largest, values, np.nan)


def thinned(time: Array, values: Array, buckets: int = 500) -> tuple[Array, Array]:
    """The ends of a signal, and its least and greatest sample in each of some stretches of time."""
    values = drawable(values)
    if len(values) <= 2 * buckets:
        return time, values
    width = math.ceil(len(values) / buckets)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first = width * np.arange(len(rows))
    missing = np.isnan(rows)
    least = np.where(missing, np.inf, rows).argmin(axis=1)
    greatest = np.where(missing, -np.inf, rows).argmax(axis=1)
    kept = np.unique(np.concatenate([[0, len(values) - 1], first + least, first + greatest]))
    return time[kept], values[kept]


def thinned_path(points: Array, step: float) -> Array:
    """A path (count, dimension) that strays from this one by less than `step`."""
    strides = np.nan_to_num(np.linalg.norm(np.diff(points, axis=0), axis=1), nan=step)
    moves_on = np.diff(np.concatenate([[0], np.cumsum(strides)]) // step) > 0
    kept = np.concatenate([[True], moves_on])
    kept[:-1] |= strides > step
    kept[-1] = True
    return points[kept]
