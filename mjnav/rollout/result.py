"""What a run gives back."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from mjnav.jit import Array
from mjnav.scenario.guarantee import Certificate
from mjnav.scenario.model import Scenario


class Verdict(StrEnum):
    REACHED = "reached"
    COLLIDED = "collided"
    STALLED = "stalled"
    TIMEOUT = "timeout"
    DIVERGED = "diverged"


@dataclass(frozen=True, eq=False, kw_only=True)
class Rollout:
    """One run. Arrays have a row for each of T logged instants, the last being the run's end."""

    scenario: Scenario = field(repr=False)
    """What was run, with every derived key filled in."""
    plant: str
    verdict: Verdict
    reason: str
    advice: str
    """What to change; empty for `reached`."""
    warnings: tuple[str, ...]

    min_clearance: float
    """Along the whole path, not only at the logged instants."""
    min_clearance_time: float
    min_clearance_robot: int
    min_clearance_against: str
    min_robot_clearance: float
    """Between any two robots; infinite for a robot alone."""
    certificate: Certificate = field(repr=False)
    lyapunov_rise: float
    """The most that V climbed within a leg, beyond rounding and what parked robots added."""
    arrival_times: tuple[float | None, ...]
    peak_force: float
    effort: float
    """The integral of |force|^2 over time, summed over the robots."""
    path_length: float
    saturated_time: float
    """Seconds for which some robot was asked for more than it could give."""
    steps: int

    time: Array = field(repr=False)
    position: Array = field(repr=False)
    """(T, robots, dimension), as are `velocity` and both forces."""
    velocity: Array = field(repr=False)
    force: Array = field(repr=False)
    """What the actuators applied."""
    commanded_force: Array = field(repr=False)
    """What the controller asked for."""
    mass_estimate: Array = field(repr=False)
    """(T, robots), as are `alpha_estimate` and both clearances."""
    alpha_estimate: Array = field(repr=False)
    clearance: Array = field(repr=False)
    robot_clearance: Array = field(repr=False)
    """To the nearest other robot; infinite for a robot alone."""
    lyapunov: Array = field(repr=False)
    leader: Array = field(repr=False)
    """(T): the leading robot's index, or the number of robots once all have arrived."""
    attitude: Array = field(repr=False)
    """(T, robots, 4): a vehicle's quaternion, scalar first. Without a vehicle the last axis is empty."""
    rotor_thrust: Array = field(repr=False)
    """(T, robots, rotors), in newtons."""

    @property
    def goal_distance(self) -> Array:
        """(T, robots)."""
        return np.linalg.norm(self.position - [robot.goal for robot in self.scenario.robots], axis=-1)

    @property
    def goal_error(self) -> float:
        """The worst robot's distance from its goal at the end."""
        return float(np.linalg.norm(self.position[-1] - [r.goal for r in self.scenario.robots], axis=-1).max())
