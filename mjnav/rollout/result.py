"""The result of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.bodies.model import heading_of
from mjnav.controllers.states import ESTIMATE_NAMES
from mjnav.jit import Array
from mjnav.planning.exploration import Exploration
from mjnav.rollout.description import describe_rollout, headline_of
from mjnav.rollout.log import Log
from mjnav.scenario.events import values_over_time
from mjnav.scenario.model import Scenario
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.numbers import floored
from mjnav.support.tables import Columns
from mjnav.theorem.guarantee import Certificate

COLUMNS = tuple(name for name in Log._fields if name not in ("vehicle", "controller_states"))
"""The arrays that every rollout has."""
LOG_PLANT = "log"
"""The `plant` of an audit, whose motion was recorded and not simulated."""
_AXES = {"attitude": "wxyz"}


class Verdict(StrEnum):
    """How a run ended. Each is also a string: `rollout.verdict == "reached"`."""

    REACHED = "reached"
    COLLIDED = "collided"
    STALLED = "stalled"
    TIMEOUT = "timeout"
    DIVERGED = "diverged"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Rollout(Displayable):
    """One run. Arrays have a row for each of T logged instants, the last being the run's end.

    Attributes:
        scenario: What was run, with every derived key filled in.
        plant: "mujoco" or "analytic", or "log" for an audit.
        verdict: How it ended.
        reason: Why, in words.
        advice: What to change; empty for `reached`.
        warnings: What was left out or overruled, and each guarantee that was lost. One that needs no action begins
            with "Note: ".
        unchecked: The names of solids in the world's file that the run was not checked against. In an audit, also
            whatever the log cannot show.
        min_clearance: In metres, along the whole path and not only at the logged instants.
        min_clearance_time: The time of the minimum clearance, in seconds.
        min_clearance_robot: The index of the robot that had the minimum clearance.
        min_clearance_against: The name of what that robot was closest to.
        min_robot_clearance: The minimum between any two robots, in metres; infinite for a single robot.
        sampling_margin: In an audit, how much nearer than `min_clearance` a robot may have come between two poses, in
            metres. It is 0 for a simulated run.
        certificate: What the theorem guarantees for this run.
        lyapunov_rise: The largest rise of V within a leg, beyond rounding and what parked robots added.
        arrival_times: Each robot's time of arrival in seconds, or None for one that did not arrive.
        peak_force: The largest applied force, in newtons.
        effort: The integral of |force|^2 over time, summed over the robots.
        path_length: In metres, summed over the robots.
        saturated_time: Seconds for which some robot was asked for more than it could give.
        steps: The number of integration steps.
        time: (T), in seconds.
        position: (T, robots, dimension), in metres.
        velocity: (T, robots, dimension), in m/s.
        force: (T, robots, dimension), in newtons: what the actuators applied.
        commanded_force: (T, robots, dimension), in newtons: what the controller commanded.
        mass_estimate: (T, robots), in kg. This and the next are NaN for a controller that has no such estimate.
        alpha_estimate: (T, robots): the estimate of the drag coefficient alpha.
        clearance: (T, robots), in metres: to the nearest obstacle, robot or boundary.
        robot_clearance: (T, robots), in metres: to the nearest other robot; infinite for a single robot.
        lyapunov: (T): the paper's Lyapunov function V. It is NaN with a lidar, and for any controller but the law.
        leader: (T): the leading robot's index, or the number of robots once all have arrived.
        attitude: (T, robots, 4): a vehicle's quaternion, scalar first. Without a vehicle the last axis is empty.
        rotor_thrust: (T, robots, rotors), in newtons: the channel of that name. Without it the last axis is empty.
        channels: What the body, the sensors and a controller's states add to the log, by name: (T, robots, ...).
        exploration: With a lidar, the map as it became known and each route that was planned.
        _long_steps_from: Private, and not saved. It shortens the trial of the scene that is saved with this run.
    """

    scenario: Scenario
    plant: str
    verdict: Verdict
    reason: str
    advice: str
    warnings: tuple[str, ...]
    unchecked: tuple[str, ...] = ()

    min_clearance: float
    min_clearance_time: float
    min_clearance_robot: int
    min_clearance_against: str
    min_robot_clearance: float
    sampling_margin: float = 0.0
    certificate: Certificate
    lyapunov_rise: float
    arrival_times: tuple[float | None, ...]
    peak_force: float
    effort: float
    path_length: float
    saturated_time: float
    steps: int

    time: Array
    position: Array
    velocity: Array
    force: Array
    commanded_force: Array
    mass_estimate: Array
    alpha_estimate: Array
    clearance: Array
    robot_clearance: Array
    lyapunov: Array
    leader: Array
    attitude: Array
    rotor_thrust: Array
    channels: Mapping[str, Array] = field(default_factory=dict)
    exploration: Exploration | None = None
    _long_steps_from: float = math.inf

    _view = "mjnav.visuals.run_view"

    def __post_init__(self) -> None:
        if self.rotor_thrust.size:
            object.__setattr__(self, "channels", {**self.channels, "rotor_thrust": self.rotor_thrust})
        if self.scenario.controller_kind.has_named_states:
            estimates = {name: getattr(self, name) for name in ESTIMATE_NAMES}
            states = {name: values for name, values in estimates.items() if not np.isnan(values).all()}
            object.__setattr__(self, "channels", {**self.channels, **states})

    def __repr__(self) -> str:
        clearance = "" if self.verdict == Verdict.DIVERGED else f", min clearance {floored(self.min_clearance, 4)} m"
        return f"<Rollout of {self.scenario.name}: {headline_of(self)}{clearance}>"

    def describe(self) -> Description:
        """Return the verdict and the main figures, as the terminal, the report and a notebook show them."""
        return describe_rollout(self)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], **fields: Any) -> "Rollout":
        """Return a rollout with a given log.

        Args:
            arrays: The fixed columns and the channels, as `log.npz` holds them.
            **fields: All the other attributes.
        """
        columns: dict[str, Any] = {name: arrays[name] for name in COLUMNS}
        channels = {name: values for name, values in arrays.items() if name not in COLUMNS and values.size}
        thrust = channels.get("rotor_thrust", columns["attitude"][..., :0])
        return cls(**fields, **columns, rotor_thrust=thrust, channels=channels)

    @property
    def arrays(self) -> dict[str, Array]:
        """The whole log, as `log.npz` holds it."""
        return {name: getattr(self, name) for name in (*COLUMNS, "rotor_thrust")} | dict(self.channels)

    @property
    def table(self) -> Columns:
        """The log, as `log.csv` has it: a row for each instant, and a column for each number of each robot."""
        columns = {}
        for name, values in self.arrays.items():
            if name == "robot_clearance" and values.shape[1] == 1:
                continue
            axes = range(max(values.shape)) if name in self.channels else _AXES.get(name, "xyz")
            for index in np.ndindex(values.shape[1:]):
                robot = [f"robot{number}" for number in index[:1]]
                axis = [str(axes[number]) for number in index[1:]]
                columns["_".join([*robot, name, *axis])] = values[(..., *index)]
        return columns

    @property
    def is_audit(self) -> bool:
        """Whether the motion comes from a log. The forces and the law's estimates are then unknown, and NaN."""
        return self.plant == LOG_PLANT

    @property
    def vehicle(self) -> Vehicle | None:
        """The first robot's vehicle, if one was simulated. The analytic plant never simulates a vehicle."""
        return self.scenario.robots[0].vehicle if self.attitude.size else None

    @property
    def heading(self) -> Array:
        """(T, robots): the direction of a vehicle's front, in radians from +x. A sphere faces +x."""
        return heading_of(self.attitude) if self.attitude.size else np.zeros(self.clearance.shape)

    @property
    def goal_distance(self) -> Array:
        """(T, robots): each robot's distance from the goal that it had at the time, in metres."""
        goals = values_over_time(self.scenario, self.time, lambda robot: robot.goal)
        return np.linalg.norm(self.position - goals, axis=-1)

    @property
    @np.errstate(all="ignore")  # a diverged log overflows
    def mean_speed(self) -> float:
        """The mean speed (m/s) of all the robots, each counted until it arrived."""
        ends = np.array([self.time[-1] if time is None else time for time in self.arrival_times])
        steps = np.linalg.norm(np.diff(self.position, axis=0), axis=-1)
        intervals = np.diff(self.time)[:, None].clip(1e-300)
        fraction_after_arrival = np.clip((self.time[1:, None] - ends) / intervals, 0, 1)
        travelled = self.path_length - np.sum(steps * fraction_after_arrival)
        return float(travelled / ends.sum()) if ends.any() else 0.0

    @property
    @np.errstate(all="ignore")
    def top_speed(self) -> float:
        """The highest speed (m/s) of any robot at the logged instants."""
        return float(np.linalg.norm(self.velocity, axis=-1).max())

    @property
    @np.errstate(all="ignore")
    def goal_error(self) -> float:
        """The largest distance (m) of any robot from its goal at the end of the run."""
        return float(self.goal_distance[-1].max())
