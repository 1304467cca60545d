"""A planar lidar: the `[lidar]` table, and its scans."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field, field_validator

from mjnav.jit import Array
from mjnav.sensing.sensor import Sensor, SensorFinding, SensorInput
from mjnav.support.randomness import Noise
from mjnav.support.schema import Number, Positive, Whole

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

MAX_BEAMS = 10_000
_DETOUR_DEG = 30
"""How far a robot may turn off the straight line to its goal to pass an obstacle."""


class Lidar(Sensor):
    """Its reading is the range of each beam (m), with infinity for no return."""

    key = "lidar"
    dimensions = (2,)
    is_logged = False  # The rollout keeps the map that the scans made instead.
    noise_stream = 2

    beams: Annotated[Whole, Field(ge=1)] = 720
    fov_deg: Annotated[Positive, Field(le=360)] = 270.0
    range: Positive = 10.0
    rate: Annotated[Number, Field(ge=1e-3, le=1e6)] = 10.0
    noise: Noise = 0.0

    @field_validator("beams")
    @classmethod
    def _limit_beams(cls, beams: int) -> int:
        if beams > MAX_BEAMS:
            raise ValueError(f"{beams:,} is past the limit of {MAX_BEAMS:,} beams: use fewer")
        return beams

    @property
    def table_name(self) -> str:
        return self.key

    @property
    def sample_rate(self) -> float:
        return self.rate

    @property
    def is_full_circle(self) -> bool:
        return self.fov_deg == 360

    @property
    def angles(self) -> Array:
        """Each beam's angle from the robot's heading (rad), anticlockwise from the rightmost beam."""
        half = math.radians(self.fov_deg) / 2 if self.beams > 1 else 0.0
        return np.linspace(-half, half, self.beams, endpoint=not self.is_full_circle)

    @property
    def beam_spacing(self) -> float:
        """The angle between neighbouring beams (rad)."""
        gaps = self.beams if self.is_full_circle else max(self.beams - 1, 1)
        return math.radians(self.fov_deg) / gaps

    def measure(self, tick: SensorInput) -> Array:
        """Scan from each robot's true pose."""
        angles = self.angles
        ranges = np.empty((len(tick.true_position), self.beams))
        for robot in range(len(ranges)):
            ranges[robot] = tick.rays.cast(robot, tick.true_position, tick.true_heading, angles, self.range, tick.time)
        if self.noise:
            ranges = np.clip(ranges + self.noise * tick.random.standard_normal(ranges.shape), 0, None)
        return ranges

    def from_driver(self, ranges: Array) -> Array:
        """A real driver's scan, with NaN for every beam that is invalid under ROS's REP 117.

        A beam is valid if it is within the lidar's range, or is +inf for no return.
        """
        is_valid = ((ranges > 0) & (ranges <= self.range)) | (ranges == np.inf)
        return np.where(is_valid, ranges, np.nan)

    def findings(self, scenario: "Scenario") -> Iterator[SensorFinding]:
        if scenario.controller_kind.is_the_law:
            evidence = "The theorem assumes that the obstacles are known, but a lidar shows only what its beams hit"
            yield SensorFinding("The obstacles are known", "safety", False, evidence)
        if not scenario.body.has_heading:  # Otherwise the lidar turns towards where the robot goes.
            yield self._covers_the_direction_of_travel(scenario)

    def _covers_the_direction_of_travel(self, scenario: "Scenario") -> SensorFinding:
        trips = np.array([np.subtract(robot.goal, robot.start) for robot in scenario.robots])
        widest_deg = np.degrees(np.abs(np.arctan2(trips[:, 1], trips[:, 0]))).max()
        evidence = (
            f"A sphere faces +x wherever it goes. Its lidar sees {self.fov_deg / 2:g} degrees to either side, "
            f"and its goal lies {widest_deg:.0f} degrees off"
        )
        has_route = scenario.robots[0].route is not None
        if has_route:
            evidence += ". A route may lead in any direction"
        sees_the_goal = widest_deg + _DETOUR_DEG <= self.fov_deg / 2
        return SensorFinding(
            name="The lidar looks where the robot goes",
            stake="comfort",
            holds=bool(self.is_full_circle or (sees_the_goal and not has_route)),
            evidence=evidence,
            remedy="Give it a full circle of view",
            settings={"lidar.fov_deg": 360},
        )
