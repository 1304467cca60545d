"""A planar lidar: the `[lidar]` table, and its scans."""

import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mjnav.jit import Array
from mjnav.sensing.ray_casting import RayCaster
from mjnav.sensing.sensor import Sensor, SensorFinding, SensorInput
from mjnav.support.randomness import Noise
from mjnav.support.schema import NonNegative, Number, Positive, Whole
from mjnav.world.footprints import placed

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

MAX_BEAMS = 10_000
_DETOUR_DEG = 30
"""The angle (degrees) by which a robot may turn off the straight line to its goal to pass an obstacle."""
_NOISE_ALLOWANCE = 6
"""By how many standard deviations of noise a valid reading may exceed the range."""


@functools.lru_cache(maxsize=8)
def _centred_angles(half_width: float, beams: int, is_full_circle: bool) -> Array:
    return np.linspace(-half_width, half_width, beams, endpoint=not is_full_circle)


class Lidar(Sensor):
    """A planar lidar. Its reading is the range of each beam (m), marked as in ROS's REP 117.

    That is +inf for no return, -inf for a return nearer than `min_range`, and NaN for a dropout.
    """

    key = "lidar"
    dimensions = (2,)
    is_logged = False  # The rollout keeps the map that the scans made instead.
    noise_stream = 2

    beams: Annotated[Whole, Field(ge=1)] = 720
    fov_deg: Annotated[Positive, Field(le=360)] = 270.0
    range: Positive = 10.0
    rate: Annotated[Number, Field(ge=1e-3, le=1e6)] = 10.0
    noise: Noise = 0.0
    offset: tuple[Number, Number] | None = None
    height: Positive | None = None
    min_range: NonNegative = 0.0
    angle_min_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    dropout: Annotated[Noise, Field(le=1)] = 0.0

    @model_validator(mode="after")
    def _check_min_range(self) -> Self:
        if self.min_range >= self.range:
            raise ValueError(f"min_range is {self.min_range:g} m, which is not below range: give both in metres")
        return self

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
        """Each beam's angle from the robot's heading (rad), anticlockwise from the first beam."""
        half = math.radians(self.fov_deg) / 2 if self.beams > 1 else 0.0
        centred = _centred_angles(half, self.beams, self.is_full_circle).copy()
        return centred if self.angle_min_deg is None else centred + half + math.radians(self.angle_min_deg)

    def covers(self, bearing_deg: float, margin_deg: float = 0.0) -> bool:
        """Return whether a direction from the heading is in the field of view, with a margin on either side."""
        centre = 0.0 if self.angle_min_deg is None else self.angle_min_deg + self.fov_deg / 2
        off_centre = abs(math.remainder(bearing_deg - centre, 360))
        return self.is_full_circle or off_centre + margin_deg <= self.fov_deg / 2

    def origin(self, position: Array, heading: float) -> Array:
        """Return where the lidar is, on a robot with this pose."""
        if self.offset is None:
            return position
        return placed(np.array([self.offset]), position, heading)[0]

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
            origin = self.origin(tick.true_position[robot], tick.true_heading[robot])
            ranges[robot] = tick.rays.cast(
                robot, tick.true_position, tick.true_heading, angles, self.range, tick.time, origin=origin
            )
        if self.noise:
            ranges = np.clip(ranges + self.noise * tick.random.standard_normal(ranges.shape), 0, None)
        ranges[ranges < self.min_range] = -np.inf
        if self.dropout:
            ranges[tick.random.random(ranges.shape) < self.dropout] = np.nan
        return ranges

    def returns(self, rays: RayCaster, robot: int, positions: Array, headings: Array) -> Array:
        """Return the points (count, 2) that one robot's beams hit at time 0, without noise or dropouts."""
        origin = self.origin(positions[robot], headings[robot])
        ranges = rays.cast(robot, positions, headings, self.angles, self.range, 0.0, origin=origin)
        is_hit = (ranges >= self.min_range) & (ranges < np.inf)
        angles = headings[robot] + self.angles[is_hit]
        return origin + ranges[is_hit, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def from_driver(self, ranges: Array) -> Array:
        """Return a real driver's scan, with NaN for every beam that is invalid under ROS's REP 117.

        A beam is valid if it is within the lidar's limits, allowing for its noise, or is +inf for no return.
        """
        is_valid = (ranges > 0) & (ranges >= self.min_range) & (ranges <= self.range + _NOISE_ALLOWANCE * self.noise)
        is_valid |= ranges == np.inf
        return np.where(is_valid, ranges, np.nan)

    def findings(self, scenario: "Scenario") -> Iterator[SensorFinding]:
        if scenario.controller_kind.is_the_law:
            evidence = "The theorem assumes that the obstacles are known, but a lidar shows only what its beams hit"
            yield SensorFinding("The obstacles are known", "safety", False, evidence)
        if not scenario.body.has_heading:  # Otherwise the lidar turns towards where the robot goes.
            yield self._covers_the_direction_of_travel(scenario)
        elif not self.covers(0.0):
            evidence = f"Its first beam is at {self.angle_min_deg:g} degrees, so no beam looks straight ahead"
            remedy = "Centre its beams on the heading"
            settings = {"lidar.angle_min_deg": -self.fov_deg / 2}
            yield SensorFinding("The lidar looks where the robot goes", "comfort", False, evidence, remedy, settings)
        if self.min_range:
            yield self._sees_what_is_about_to_touch(scenario)

    def _sees_what_is_about_to_touch(self, scenario: "Scenario") -> SensorFinding:
        radius = min(robot.radius for robot in scenario.robots)
        blind_distance = self.min_range + math.hypot(*self.offset or ()) - radius
        evidence = f"Its min_range is {self.min_range:g} m, which the robot's own body covers"
        if blind_distance > 0:
            evidence = (
                f"With a min_range of {self.min_range:g} m it is blind up to {blind_distance:.2g} m from the robot"
            )
        remedy = "The robot relies on its map for what it saw from further off"
        return SensorFinding(
            "The lidar sees what is about to touch the robot", "comfort", blind_distance <= 0, evidence, remedy
        )

    def _covers_the_direction_of_travel(self, scenario: "Scenario") -> SensorFinding:
        trips = np.array([np.subtract(robot.goal, robot.start) for robot in scenario.robots])
        bearings_deg = np.degrees(np.arctan2(trips[:, 1], trips[:, 0]))
        view = f"{self.fov_deg / 2:g} degrees to either side"
        if self.angle_min_deg is not None:
            view = f"from {self.angle_min_deg:g} to {self.angle_min_deg + self.fov_deg:g} degrees"
        evidence = (
            f"A sphere faces +x wherever it goes. Its lidar sees {view}, "
            f"and its goal lies {np.abs(bearings_deg).max():.0f} degrees off"
        )
        has_route = scenario.robots[0].route is not None
        if has_route:
            evidence += ". A route may lead in any direction"
        sees_the_goal = all(self.covers(bearing, _DETOUR_DEG) for bearing in bearings_deg)
        return SensorFinding(
            name="The lidar looks where the robot goes",
            stake="comfort",
            holds=bool(self.is_full_circle or (sees_the_goal and not has_route)),
            evidence=evidence,
            remedy="Give it a full circle of view",
            settings={"lidar.fov_deg": 360},
        )
