"""The inputs and outputs of a controller in Python. The inputs never include the true mass or drag."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.settings import ControllerSettings
from mjnav.geometry.shapes import Obstacle
from mjnav.jit import Array


@dataclass(frozen=True)
class Task:
    """What is known before the first tick. Vectors have one number for each of the world's 2 or 3 axes.

    Attributes:
        robot: The robot's index in the fleet.
        radius: The robot's radius (m).
        start: The start position (m).
        goal: The final goal (m).
        gravity: The gravitational acceleration, signed as in MuJoCo (m/s^2).
        workspace_center: The centre of the workspace, which is a ball.
        workspace_radius: The radius of that ball (m).
        period: The time between ticks (s), or 0 in continuous time.
        force_limit: The limit on each component of the force (N), or infinity.
        settings: The scenario's `[controller]` table, whose `mass_estimate` is the mass to assume.
        scan_angles: The lidar's beam angles from the robot's heading (rad), anticlockwise from the first beam.
        seed: The scenario's `hardware.seed`. A random controller should seed its generator with it in `reset`.
        route: (points, dimension): the start, each waypoint that was planned or given, and the goal (m).
    """

    robot: int
    radius: float
    start: Array
    goal: Array
    gravity: Array
    workspace_center: Array
    workspace_radius: float
    period: float
    force_limit: float
    settings: ControllerSettings
    scan_angles: Array | None = field(default=None, repr=False)
    seed: int = 0
    route: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)


class Surfaces(NamedTuple):
    """The surfaces near a robot, with a row for each."""

    clearance: Array
    """(count,): the distance from the robot's own surface (m)."""
    normal: Array
    """(count, dimension): unit vectors that point from the surface to the robot."""
    velocity: Array
    """(count, dimension): zero, except for other robots and movers."""


@dataclass(frozen=True)
class Measurement:
    """What one robot knows at one tick, or for a continuous controller at one instant.

    Attributes:
        time: Seconds since the start.
        position: The measured position (m), with the scenario's noise, bias and drift.
        velocity: The measured velocity (m/s), with the scenario's noise.
        goal: The goal, or on a route the next waypoint.
        obstacles: The fixed obstacles sensed so far, then each moving obstacle in range as a `Sphere` with its current
            `center` and `velocity`. Empty if the robot uses a lidar.
        surfaces: `surfaces(within)` gives the `clearance`, `normal` and `velocity` of each known surface that is at
            most this far away: the workspace boundary, obstacles, movers and robots. With a lidar they come from the
            map that its scans have made.
        heading: The measured yaw from +x (rad), with the scenario's heading error. It is 0 for a point mass.
        turn_rate: The yaw rate (rad/s), without noise.
        scan: A lidar's latest ranges, one for each of `Task.scan_angles`, with +inf for no return, -inf for
            one nearer than `min_range`, and NaN for a dropout.
        readings: The latest reading of each sensor, by its key.
        route: (points, dimension): the rest of the route, up to the final goal (m). With the lidar's planner it is the
            latest plan, and is empty while there is none. It is read-only.
    """

    time: float
    position: Array
    velocity: Array
    goal: Array
    obstacles: Sequence[Obstacle] = field(repr=False)
    surfaces: Callable[[float], Surfaces] = field(repr=False)
    heading: float = 0.0
    turn_rate: float = 0.0
    scan: Array | None = field(default=None, repr=False)
    readings: Mapping[str, Array] = field(default_factory=dict, repr=False)
    route: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)


class Twist(NamedTuple):
    """A velocity command, which a wheeled robot accepts instead of a force.

    Attributes:
        linear: The forward speed (m/s).
        angular: The turn rate, positive to the left (rad/s).
    """

    linear: float
    angular: float


class Controller(Protocol):
    """A sampled controller for one robot. In a fleet, each robot gets its own instance."""

    def reset(self, task: Task) -> None:
        """Prepare for a run. This method is optional.

        Args:
            task: What is known before the first tick.
        """

    def control(self, measurement: Measurement) -> ArrayLike | Twist:
        """Compute the command for one tick.

        Args:
            measurement: What the robot knows now.

        Returns:
            The force to apply until the next tick, in newtons along the world's axes. On wheels it may be a `Twist`.
        """


class ContinuousController(Protocol):
    """A controller for one robot whose states the plant integrates. Like a `Controller`, it may have a `reset`."""

    def initial_states(self) -> Mapping[str, ArrayLike]:
        """Return the initial value of each state, a number or an array, by its name."""

    def dynamics(
        self, measurement: Measurement, states: Mapping[str, Any]
    ) -> tuple[ArrayLike | Twist, Mapping[str, ArrayLike]]:
        """Compute the command and the states' rates. It must be a pure function, since calls are not in time order.

        Args:
            measurement: What the robot knows at one instant.
            states: The value of each state at that instant, by its name.

        Returns:
            The force in newtons, or on wheels a `Twist`, and the time derivative of each state by its name.
        """
