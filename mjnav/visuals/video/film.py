"""A result made ready to show: labelled tracks, in stage coordinates.

On the stage the action is centred on the origin and about two units across, whatever the world's size and place,
since OpenGL works in single precision.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mjnav.errors import InputError
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.results.comparison import Comparison
from mjnav.results.folder import Result
from mjnav.results.lineup import Lineup
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.model import Scenario
from mjnav.visuals.attitude import is_rotation
from mjnav.visuals.palette import robot_color
from mjnav.visuals.video import theme
from mjnav.visuals.walls import free_outline

_TRAIL_STEP, _MOST_TRAIL_POINTS = 0.008, 1500
_LEVEL = np.array([1.0, 0, 0, 0])


class Track:
    """One rollout's robots. In a lineup it has a `rank`, which gives them all one colour."""

    def __init__(
        self, label: str, rollout: Rollout, origin: Array, scale: float, *, ghost: bool = False, rank: int | None = None
    ) -> None:
        self.label, self.rollout, self.ghost, self.rank = label, rollout, ghost, rank
        self.time = rollout.time
        self.position = (_drawable_positions(rollout) - origin) / scale
        self._corners = [_evenly_spaced(path) for path in self.position.swapaxes(0, 1)]
        vehicle = rollout.scenario.robots[0].vehicle
        self.airframe = vehicle.model if vehicle and rollout.attitude.size else None

    def color(self, robot: int) -> str:
        return theme.GHOST if self.ghost else robot_color(robot if self.rank is None else self.rank)

    @property
    def trail_width(self) -> float:
        """Each controller's is narrower than the last's, so that all show where they coincide."""
        return 3.0 if self.rank is None else max(5.0 * 0.62**self.rank, 1.6)

    def sample(self, time: float) -> int:
        """The last logged instant that is not after `time`."""
        return max(int(np.searchsorted(self.time, time, side="right")) - 1, 0)

    def at(self, time: float) -> Array:
        """(robots, 3), interpolated so that slow motion is smooth."""
        before = self.sample(time)
        if before == len(self.time) - 1 or time <= self.time[before]:
            return self.position[before]
        share = (time - self.time[before]) / (self.time[before + 1] - self.time[before])
        return (1 - share) * self.position[before] + share * self.position[before + 1]

    def attitude(self, time: float) -> Array:
        """(robots, 4), scalar first. Level without a vehicle, and where the numbers failed."""
        before = self.sample(time)
        pair = self.rollout.attitude[before : before + 2]
        if not (pair.size and is_rotation(pair[0]).all()):
            return np.tile(_LEVEL, (self.position.shape[1], 1))
        blend = pair[0]
        if len(pair) == 2 and is_rotation(pair[1]).all():
            share = np.interp(time, self.time[before : before + 2], [0, 1])
            blend = (1 - share) * pair[0] + np.copysign(share, (pair[0] * pair[1]).sum(axis=1))[:, None] * pair[1]
        return blend / np.linalg.norm(blend, axis=1, keepdims=True)

    def trail(self, robot: int, start: float, end: float) -> Array:
        corners = self._corners[robot]
        between = corners[(self.time[corners] > start) & (self.time[corners] < end)]
        return np.vstack([self.at(start)[robot], self.position[between, robot], self.at(end)[robot]])

    def leader(self, time: float) -> int:
        """The number of robots once all have arrived. Those before the leader have."""
        return int(self.rollout.leader[self.sample(time)])

    @cached_property
    def clearance(self) -> Array:
        """(T), in metres: the least of any robot."""
        return np.fmin.reduce(self.rollout.clearance, axis=1)

    @cached_property
    def least_clearance(self) -> Array:
        """(T): the least so far. The run's own minimum may lie between samples."""
        least = np.fmin.accumulate(self.clearance)
        least[self.time >= self.rollout.min_clearance_time] = self.rollout.min_clearance
        return least

    def collision(self, time: float) -> Array | None:
        """Where a robot has collided by then."""
        rollout = self.rollout
        if rollout.verdict != Verdict.COLLIDED or time < rollout.min_clearance_time:
            return None
        return self.at(rollout.min_clearance_time)[rollout.min_clearance_robot]


class Film:
    """The first track is the subject: the camera follows it, and the readings are its own."""

    def __init__(self, result: Result) -> None:
        cast = _cast(result)
        self.scenario = scenario = cast[0][1].scenario
        self.planar = scenario.dimension == 2
        self.origin, self.scale = _extent([rollout for _, rollout, _ in cast])
        self.is_lineup = isinstance(result, Lineup)
        self.tracks = [
            Track(label, run, self.origin, self.scale, ghost=ghost, rank=rank if self.is_lineup else None)
            for rank, (label, run, ghost) in enumerate(cast)
        ]
        self.subject = self.tracks[0]
        self.duration = max(float(track.time[-1]) for track in self.tracks)
        self._gap = result.gap("position") if isinstance(result, Comparison) else None

        self.starts = self.on_stage([robot.start for robot in scenario.robots])
        self.goals = self.on_stage([robot.goal for robot in scenario.robots])
        self.waypoints = self.on_stage(_route(scenario))
        self.radii = np.array([robot.radius for robot in scenario.robots]) / self.scale
        self.obstacle_centers = self.on_stage([obstacle.center for obstacle in scenario.obstacles])
        self.obstacle_radii = np.array([obstacle.bounding_radius for obstacle in scenario.obstacles]) / self.scale
        self.wall_center = self.on_stage([scenario.workspace_center])[0]
        self.wall_radius = (scenario.workspace_radius or np.inf) / self.scale

    @property
    def is_fleet(self) -> bool:
        return len(self.radii) > 1

    @property
    def is_one_flight(self) -> bool:
        """Then the camera keeps close. In a lineup that would leave the other vehicles out of the picture."""
        return self.subject.airframe is not None and not self.is_lineup

    def on_stage(self, points: ArrayLike) -> Array:
        return (in_space(points) - self.origin) / self.scale

    def robots_at(self, time: float) -> Array:
        """Every track's, one track after another."""
        return np.vstack([track.at(time) for track in self.tracks])

    def attitudes_at(self, time: float) -> Array:
        return np.vstack([track.attitude(time) for track in self.tracks])

    @cached_property
    def rooms(self) -> Array:
        """(count, 3): the outline of a map's free space, unless the action would be lost in it."""
        occupancy = self.scenario.map_file
        return self.on_stage(free_outline(occupancy, 2.5 * self.scale) if occupancy else [])

    def gap(self, time: float) -> tuple[float, float] | None:
        """In a comparison, the metres between the plants: now, and the most so far."""
        if self._gap is None or not len(self._gap):
            return None
        so_far = self._gap[: self.subject.sample(time) + 1]
        return float(so_far[-1]), float(so_far.max())

    @cached_property
    def prism_half_height(self) -> float:
        """How far planar obstacles reach above and below the robots' plane: too little to hide one."""
        if occupancy := self.scenario.map_file:
            return float(np.clip(max(self.radii.max(), occupancy.resolution / self.scale), 1e-4, 0.05))
        typical = np.median(self.obstacle_radii) if len(self.obstacle_radii) else np.inf
        return float(np.clip(2 * typical, 1e-4, 0.02)) if self.planar else 0.0

    @cached_property
    def action(self) -> Array:
        """(count, 3): everywhere that a robot goes or should go."""
        trails = [track.trail(robot, 0, self.duration) for track in self.tracks for robot in range(len(self.radii))]
        return np.vstack([*trails, self.starts, self.waypoints, self.goals])

    @cached_property
    def obstacle_remoteness(self) -> Array:
        """How far each obstacle is from the action."""
        return KDTree(self.action).query(self.obstacle_centers)[0] - self.obstacle_radii


def _cast(result: Result) -> list[tuple[str, Rollout, bool]]:
    """Each track's label and rollout, and whether it is a ghost."""
    if isinstance(result, Comparison):
        return [(_label(result.mujoco), result.mujoco, False), (_label(result.analytic), result.analytic, True)]
    if isinstance(result, Lineup):
        return [(label, rollout, False) for label, rollout in result.rollouts.items()]
    if isinstance(result, Rollout):
        return [(_label(result), result, False)]
    raise InputError(
        f"a {type(result).__name__} cannot be shown: pass the result of mjnav.run, compare, versus or read"
    )


def _label(rollout: Rollout) -> str:
    if rollout.scenario.robots[0].vehicle:
        return "vehicle" if rollout.attitude.size else "point mass"
    return "MuJoCo" if rollout.plant == "mujoco" else rollout.plant


def _route(scenario: Scenario) -> tuple[tuple[float, ...], ...]:
    route = scenario.robots[0].route
    return route if isinstance(route, tuple) else ()


def _drawable_positions(rollout: Rollout) -> Array:
    """(T, robots, 3). Where the numbers failed, a robot stays at its last sensible place."""
    scenario, position = rollout.scenario, rollout.position
    reach = 2 * (scenario.workspace_radius or np.inf)
    sensible = (np.abs(position - scenario.workspace_center) < reach).all(axis=2)
    last = np.maximum.accumulate(np.where(sensible, np.arange(len(position))[:, None], 0), axis=0)
    held = position[last, np.arange(position.shape[1])]
    return in_space(held.reshape(-1, scenario.dimension)).reshape(len(position), -1, 3)


def _extent(rollouts: list[Rollout]) -> tuple[Array, float]:
    """The middle of the action, and half of its longest side."""
    scenario = rollouts[0].scenario
    paths = [_drawable_positions(rollout).reshape(-1, 3) for rollout in rollouts]
    points = np.vstack([*paths, in_space(_route(scenario)), in_space([robot.goal for robot in scenario.robots])])
    low, high = points.min(axis=0), points.max(axis=0)
    smallest = 4 * max(scenario.goal_tolerance, *(robot.radius for robot in scenario.robots))
    return (low + high) / 2, max(float((high - low).max()) / 2, smallest)


def _evenly_spaced(path: Array) -> Array:
    """The indices of samples about a trail's step apart."""
    travelled = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    step = max(_TRAIL_STEP, travelled[-1] / _MOST_TRAIL_POINTS)
    return np.unique(travelled // step, return_index=True)[1]
