"""What a sampled controller is told, and what it answers. Neither the true mass nor the drag is among it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from mjnav.controllers.settings import ControllerSettings
from mjnav.geometry.shapes import Obstacle
from mjnav.jit import Array


@dataclass(frozen=True)
class Task:
    """What is known before the first tick. Vectors have one number for each of the world's 2 or 3 axes."""

    robot: int
    radius: float
    start: Array
    goal: Array
    gravity: Array
    workspace_center: Array
    workspace_radius: float
    period: float
    force_limit: float
    """Per axis; infinite if there is none."""
    settings: ControllerSettings
    """The scenario's `[controller]` table, whose `mass_estimate` is the mass to assume."""
    scan_angles: Array | None = field(default=None, repr=False)
    """Of a lidar's beams, in radians from the robot's heading, anticlockwise from the rightmost."""


class Surfaces(NamedTuple):
    clearance: Array
    """(count,), from the robot's surface."""
    normal: Array
    """(count, dimension), pointing from the surface to the robot."""
    velocity: Array
    """(count, dimension): zero, except for other robots and movers."""


@dataclass(frozen=True)
class Measurement:
    """What one robot knows at one tick. Position and velocity carry the scenario's noise."""

    time: float
    position: Array
    velocity: Array
    goal: Array
    """The goal, or on a route the next waypoint."""
    obstacles: Sequence[Obstacle] = field(repr=False)
    """Those sensed so far, and then each mover in range, as a `Sphere` with its `center` and `velocity` now."""
    surfaces: Callable[[float], Surfaces] = field(repr=False)
    """`surfaces(within)`: the wall, and the known obstacles, movers and robots, that are at most this far away."""
    heading: float = 0.0
    """Of a vehicle's front, in radians from +x, with no noise. A sphere faces +x."""
    turn_rate: float = 0.0
    scan: Array | None = field(default=None, repr=False)
    """A lidar's latest ranges, one for each of `Task.scan_angles`, with infinity for no return. With a lidar,
    `obstacles` is empty, and `surfaces` are those of the map that its scans have made."""


class Twist(NamedTuple):
    """What a wheeled robot may be told in place of a force."""

    linear: float
    """Its speed forward, in m/s."""
    angular: float
    """Its turn rate to the left, in rad/s."""


class Controller(Protocol):
    """Drives one robot. In a fleet each robot gets one of its own."""

    def reset(self, task: Task) -> None:
        """Called before every run. It may be left out."""

    def control(self, measurement: Measurement) -> ArrayLike | Twist:
        """The force to apply until the next tick, in newtons along the world's axes."""
