"""A rollout with the label and line style that it has in every plot, and decimation of its log for drawing."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.jit import Array
from mjnav.rollout.description import shown_certificate
from mjnav.rollout.result import Rollout
from mjnav.scenario.events import intervals
from mjnav.setup.prepare import Setup, prepare
from mjnav.theorem.guarantee import Certificate
from mjnav.visuals.maps import MapWalls, walls_of, waypoints_of
from mjnav.visuals.movers import MoverSnapshot, movers_near
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.style import Style
from mjnav.visuals.vehicles import tilt
from mjnav.world.footprints import placed

_DASHES = ("-", (0, (4, 2.5)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)))

_MAX_DRAWABLE = 1e100
"""The largest value that is drawn. Larger ones overflow Matplotlib's arithmetic on axis limits."""


@dataclass(frozen=True, eq=False)
class PlottedRun:
    """A labelled rollout. `index` is its place among the runs that are plotted together."""

    label: str
    rollout: Rollout
    index: int

    @functools.cached_property
    def setup(self) -> Setup:
        """The scenario's tables, prepared again."""
        return prepare(self.rollout.scenario, checks_trip=not self.rollout.is_audit)

    @property
    def legend_name(self) -> str:
        """The label for a legend. Matplotlib would drop one that starts with an underscore."""
        return f" {self.label}" if self.label.startswith("_") else self.label

    @property
    def robot_count(self) -> int:
        return len(self.rollout.scenario.robots)

    @property
    def is_law(self) -> bool:
        """Whether the controller is the adaptive law. No other has the estimates, V or a model world."""
        return self.rollout.scenario.controller_kind.is_the_law and not self.rollout.is_audit

    @property
    def waypoints(self) -> Array:
        """The route's waypoints (count, dimension). It is empty without a route."""
        return waypoints_of(self.rollout.scenario)

    @property
    def later_goals(self) -> Array:
        """The goals (count, dimension) that events gave during the run. Only a single robot can have any."""
        scenario = self.rollout.scenario
        goals = [each.scenario.robots[0].goal for each in intervals(scenario) if each.start <= self.rollout.time[-1]]
        return np.reshape([goal for goal in goals if goal != scenario.robots[0].goal], (-1, scenario.dimension))

    @property
    def vehicle(self) -> Vehicle | None:
        return self.rollout.vehicle

    @property
    def max_tilt(self) -> float:
        """The largest logged tilt of any vehicle, in degrees."""
        return float(tilt(self.rollout.attitude).max())

    @property
    def walls(self) -> MapWalls | None:
        return walls_of(self.rollout.scenario)

    @property
    def peak_command(self) -> float:
        """The largest component of any commanded force in the log (N)."""
        return float(np.abs(self.rollout.commanded_force).max())

    @property
    def saturated_intervals(self) -> Array:
        """The first and last logged times (count, 2) of each interval with a command over the force limit."""
        rollout = self.rollout
        limit = rollout.scenario.hardware.force_limit or math.inf
        beyond = np.abs(rollout.commanded_force).max(axis=(1, 2)) > limit
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
        return np.column_stack([rollout.time[edges[:, 0]], rollout.time[edges[:, 1] - 1]])

    @property
    def certificate(self) -> Certificate:
        """The rollout's certificate, unless the run itself disproves it."""
        return shown_certificate(self.rollout)

    @property
    def closest_position(self) -> Array:
        """The robot's position at the minimum clearance, interpolated between samples."""
        return self.position_at(self.rollout.min_clearance_time, self.rollout.min_clearance_robot)

    def position_at(self, time: float, robot: int) -> Array:
        """Return a robot's position at a time (s), interpolated between samples."""
        return np.array([np.interp(time, self.rollout.time, axis) for axis in self.rollout.position[:, robot].T])

    def movers_at_closest(self, reach: float) -> MoverSnapshot:
        """Return the moving obstacles within `reach` (m) of the robot at its closest approach."""
        time = float(np.nan_to_num(self.rollout.min_clearance_time))
        return movers_near(self.setup.world.movers, time, np.nan_to_num(self.closest_position), reach)

    def footprint_at(self, time: float, robot: int = 0) -> Array | None:
        """Return the corners (count, 2) of a wheeled robot's footprint at a time, or None for any other robot."""
        rollout = self.rollout
        footprint = rollout.scenario.robots[robot].body.footprint
        if not (self.vehicle and footprint):
            return None
        pose = np.column_stack([rollout.position[:, robot], np.unwrap(rollout.heading[:, robot])])
        *position, heading = (np.interp(time, rollout.time, values) for values in pose.T)
        return placed(footprint.corners, position, heading)

    def color(self, robot: int = 0) -> str:
        """Return the colour of a robot's curves. Colours distinguish the robots of a fleet, or else the runs."""
        return robot_color(robot if self.robot_count > 1 else self.index)

    def line(self, robot: int = 0) -> Style:
        """Return the style of one robot's curve."""
        return {
            "color": self.color(robot),
            "linestyle": _DASHES[self.index % len(_DASHES)],
            "linewidth": max(0.5, 1.6 - 0.2 * math.log2(self.robot_count)),
            "rasterized": self.robot_count > 24,
        }


Runs = Sequence[PlottedRun]


def closest_of(runs: Runs) -> PlottedRun:
    """Return the run with the smallest clearance."""
    return min(runs, key=lambda run: run.rollout.min_clearance)


def labelled(rollouts: Iterable[tuple[str, Rollout]]) -> list[PlottedRun]:
    """Return the runs to plot together, from pairs of a label and a rollout."""
    return [PlottedRun(label, rollout, index) for index, (label, rollout) in enumerate(rollouts)]


def legend_label(runs: Runs, run: PlottedRun, robot: int = 0) -> str | None:
    """Return a curve's label: its run's if there are several runs, or its robot's in a small fleet, or else None."""
    if len(runs) > 1:
        return None if robot else run.legend_name
    return f"robot {robot}" if 1 < run.robot_count <= 4 else None


def drawable(values: Array, largest: float = _MAX_DRAWABLE) -> Array:
    """Return the values, with NaN in place of any that is too large to draw."""
    return np.where(np.abs(values) <= largest, values, np.nan)


def thinned(time: Array, values: Array, buckets: int = 500) -> tuple[Array, Array]:
    """Decimate a signal for drawing. It keeps both ends, and the minimum and maximum in each of `buckets` intervals."""
    values = drawable(values)
    if len(values) <= 2 * buckets:
        return time, values
    width = math.ceil(len(values) / buckets)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first = width * np.arange(len(rows))
    missing = np.isnan(rows)
    lowest = np.where(missing, np.inf, rows).argmin(axis=1)
    highest = np.where(missing, -np.inf, rows).argmax(axis=1)
    kept = np.unique(np.concatenate([[0, len(values) - 1], first + lowest, first + highest]))
    return time[kept], values[kept]


def thinned_path(points: Array, step: float) -> Array:
    """Decimate a path (count, dimension), so that it moves by less than `step`."""
    strides = np.nan_to_num(np.linalg.norm(np.diff(points, axis=0), axis=1), nan=step)
    passes_a_step = np.diff(np.concatenate([[0], np.cumsum(strides)]) // step) > 0
    kept = np.concatenate([[True], passes_a_step])
    kept[:-1] |= strides > step
    kept[-1] = True
    return points[kept]
