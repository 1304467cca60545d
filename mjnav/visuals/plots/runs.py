"""A rollout with the label and the look that it keeps in every plot."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.result import Rollout
from mjnav.scenario.guarantee import Certificate
from mjnav.scenario.model import LAWS, Vehicle
from mjnav.scenario.setup import Setup, prepare
from mjnav.visuals.attitude import tilt
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.style import Style

_DASHES = ("-", (0, (4, 2.5)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)))
_CONTRADICTED = Certificate(void_because=("The clearance reached zero, so this run is not the theorem's",))


@dataclass(frozen=True, eq=False)
class Run:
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
    def robots(self) -> int:
        return len(self.rollout.scenario.robots)

    @property
    def is_law(self) -> bool:
        """Under any other controller the estimates, V and the model world mean nothing."""
        return self.rollout.scenario.controller.name in LAWS

    @property
    def waypoints(self) -> Array:
        """(count, dimension): none without a route."""
        scenario = self.rollout.scenario
        route = scenario.robots[0].route
        return np.reshape(route if isinstance(route, tuple) else (), (-1, scenario.dimension))

    @property
    def vehicle(self) -> Vehicle | None:
        """The one that was flown. The analytic plant flies none, whatever the scenario has."""
        return self.rollout.scenario.robots[0].vehicle if self.rollout.attitude.size else None

    @property
    def most_tilt(self) -> float:
        return float(tilt(self.rollout.attitude).max())

    @property
    def most_asked(self) -> float:
        """The largest component of any force asked for in the log."""
        return float(np.abs(self.rollout.commanded_force).max())

    @property
    def saturated_spells(self) -> Array:
        """(count, 2): the first and last logged instant of each spell in which more than the limit was asked for."""
        rollout = self.rollout
        beyond = np.abs(rollout.commanded_force).max(axis=(1, 2)) > (rollout.scenario.hardware.force_limit or math.inf)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
        return np.column_stack([rollout.time[edges[:, 0]], rollout.time[edges[:, 1] - 1]])

    @property
    def certificate(self) -> Certificate:
        """The rollout's, unless the run itself disproves it."""
        certificate = self.rollout.certificate
        return _CONTRADICTED if certificate.margins and self.rollout.min_clearance <= 0 else certificate

    @property
    def closest_position(self) -> Array:
        """Where the clearance was least, between the two samples around that instant."""
        rollout = self.rollout
        path = rollout.position[:, rollout.min_clearance_robot]
        return np.array([np.interp(rollout.min_clearance_time, rollout.time, axis) for axis in path.T])

    def color(self, robot: int = 0) -> str:
        """Colour tells robots apart in a fleet, and otherwise runs."""
        return robot_color(robot if self.robots > 1 else self.index)

    def line(self, robot: int = 0) -> Style:
        """The style of one robot's curve."""
        return {
            "color": self.color(robot),
            "linestyle": _DASHES[self.index % len(_DASHES)],
            "linewidth": max(0.5, 1.6 - 0.2 * math.log2(self.robots)),
            "rasterized": self.robots > 24,
        }


Runs = Sequence[Run]


def labelled(rollouts: Iterable[tuple[str, Rollout]]) -> list[Run]:
    return [Run(label, rollout, index) for index, (label, rollout) in enumerate(rollouts)]


def legend_label(runs: Runs, run: Run, robot: int = 0) -> str | None:
    """Several runs are named, or else the robots of a small fleet."""
    if len(runs) > 1:
        return None if robot else run.legend_name
    return f"robot {robot}" if 1 < run.robots <= 4 else None
