"""What a sampled controller is told, and what it answers. It is never told the true mass or drag."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from mjnav.controllers.settings import ControllerSettings
from mjnav.geometry.shapes import Obstacle
from mjnav.jit import Array


@dataclass(frozen=True)
class Task:
    """What is known before the first tick. Vectors have one number for each of the world's 2 or 3 axes.

    Attributes:
        robot: Its index in the fleet.
        radius: The robot's, in metres.
        start: Where it begins.
        goal: Where it is to end.
        gravity: An acceleration, as in MuJoCo.
        workspace_center: The centre of the workspace, which is a ball.
        workspace_radius: The radius of that ball, in metres.
        period: The seconds between ticks.
        force_limit: Newtons for each axis; infinite if there is no limit.
        settings: The scenario's `[controller]` table, whose `mass_estimate` is the mass to assume.
        scan_angles: Of a lidar's beams, in radians from the robot's heading, anticlockwise from the rightmost.
        seed: The scenario's `hardware.seed`. A random controller should seed its generator with it in `reset`.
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


class Surfaces(NamedTuple):
    """The surfaces near a robot, with a row for each."""

    clearance: Array
    """(count,), from the robot's surface."""
    normal: Array
    """(count, dimension), pointing from the surface to the robot."""
    velocity: Array
    """(count, dimension): zero, except for other robots and movers."""


@dataclass(frozen=True)
class Measurement:
    """What one robot knows at one tick.

    Attributes:
        time: Seconds since the start.
        position: With the scenario's noise.
        velocity: With the scenario's noise.
        goal: The goal, or on a route the next waypoint.
        obstacles: Those sensed so far, and then each mover in range, as a `Sphere` with its `center` and `velocity`
            now. With a lidar it is empty.
        surfaces: `surfaces(within)` gives the `clearance`, `normal` and `velocity` of each known surface that is at
            most this far away: the workspace boundary, obstacles, movers and robots. With a lidar they come from the
            map that its scans have made.
        heading: Of a vehicle's front, in radians from +x, with no noise. A sphere faces +x.
        turn_rate: Of that heading, in rad/s, with no noise.
        scan: A lidar's latest ranges, one for each of `Task.scan_angles`, with infinity for no return.
        readings: The latest reading of each sensor, by its key.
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


class Twist(NamedTuple):
    """What a wheeled robot may be told in place of a force.

    Attributes:
        linear: Its speed forward, in m/s.
        angular: Its turn rate to the left, in rad/s.
    """

    linear: float
    angular: float


class Controller(Protocol):
    """Drives one robot. In a fleet each robot gets one of its own."""

    def reset(self, task: Task) -> None:
        """Called before every run. It may be left out.

        Args:
            task: What is known before the first tick.
        """

    def control(self, measurement: Measurement) -> ArrayLike | Twist:
        """Called on each tick.

        Args:
            measurement: What the robot knows now.

        Returns:
            The force to apply until the next tick, in newtons along the world's axes. On wheels it may be a `Twist`.
        """
