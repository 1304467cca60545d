"""A result made ready to show: labelled trajectories, in display coordinates.

In display units the paths are centred on the origin and about two across, whatever the world's size and place,
since OpenGL works in single precision.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mjnav.bodies.model import heading_of
from mjnav.errors import InputError
from mjnav.geometry.motion import NO_MOVERS
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.results.comparison import Comparison
from mjnav.results.folder import Result
from mjnav.results.lineup import Lineup
from mjnav.rollout.result import Rollout, Verdict
from mjnav.visuals.lidar import Beams
from mjnav.visuals.maps import walls_of, waypoints_of
from mjnav.visuals.movers import MOST_SHOWN, Glimpse, glimpse
from mjnav.visuals.palette import robot_color
from mjnav.visuals.vehicles import is_rotation, wording_of
from mjnav.visuals.video import theme

_TRAIL_STEP = 0.008
_WIDEST_WORLD = 3.0
"""A world file that reaches further, in display units, is not shown whole."""
_MOST_TRAIL_POINTS = 1500
_LEVEL = np.array([1.0, 0, 0, 0])


class Poses(NamedTuple):
    """Of all the robots, one trajectory after another, and of the movers."""

    positions: Array
    attitudes: Array
    wheel_angles: Array
    movers: Glimpse


class Trajectory:
    """The motion of one rollout's robots.

    A `ghost` is the analytic run of a comparison, drawn faint and dashed. `rank` is a controller's place in a lineup,
    which gives all its robots one colour.
    """

    def __init__(
        self, label: str, rollout: Rollout, origin: Array, scale: float, *, ghost: bool = False, rank: int | None = None
    ) -> None:
        self.label = label
        self.rollout = rollout
        self.ghost = ghost
        self.rank = rank
        self.time = rollout.time
        self.position = (_drawable_positions(rollout) - origin) / scale
        self._trail_samples = [_evenly_spaced(path) for path in self.position.swapaxes(0, 1)]
        self.vehicle = rollout.vehicle
        self.vehicles = [robot.vehicle for robot in rollout.scenario.robots if robot.vehicle and self.vehicle]

    def color(self, robot: int) -> str:
        if self.ghost:
            return theme.GHOST
        return robot_color(robot if self.rank is None else self.rank)

    @property
    def trail_width(self) -> float:
        """Each controller's trail is narrower than the one before, so that all show where they coincide."""
        return 3.0 if self.rank is None else max(5.0 * 0.62**self.rank, 1.6)

    def sample(self, time: float) -> int:
        """The last logged instant that is not after `time`."""
        return max(int(np.searchsorted(self.time, time, side="right")) - 1, 0)

    def at(self, time: float) -> Array:
        """Positions (robots, 3), interpolated so that slow motion is smooth."""
        before = self.sample(time)
        if before == len(self.time) - 1 or time <= self.time[before]:
            return self.position[before]
        share = (time - self.time[before]) / (self.time[before + 1] - self.time[before])
        return (1 - share) * self.position[before] + share * self.position[before + 1]

    def attitude(self, time: float) -> Array:
        """Quaternions (robots, 4), scalar first. They are level without a vehicle, and where the run diverged."""
        level = np.tile(_LEVEL, (self.position.shape[1], 1))
        if not self.vehicle:
            return level
        before = self.sample(time)
        pair = self.rollout.attitude[before : before + 2]
        if not is_rotation(pair[0]).all():
            return level
        blend = pair[0]
        if len(pair) == 2 and is_rotation(pair[1]).all():
            share = np.interp(time, self.time[before : before + 2], [0, 1])
            # A quaternion and its negative are one rotation, so blend towards the nearer of the two.
            signed_share = np.copysign(share, (pair[0] * pair[1]).sum(axis=1))
            blend = (1 - share) * pair[0] + signed_share[:, None] * pair[1]
        return blend / np.linalg.norm(blend, axis=1, keepdims=True)

    def wheel_angles(self, time: float) -> list[float]:
        """One robot's after another's."""
        angles = self.rollout.channels.get("wheel_angle")
        wheels = [
            (robot, wheel) for robot, each in enumerate(self.vehicles) for wheel in range(len(each.logged_joints))
        ]
        if angles is None:
            return [0.0] * len(wheels)
        around = slice(self.sample(time), self.sample(time) + 2)
        return [float(np.interp(time, self.time[around], np.nan_to_num(angles[around, *each]))) for each in wheels]

    def trail(self, robot: int, start: float, end: float) -> Array:
        samples = self._trail_samples[robot]
        between = samples[(self.time[samples] > start) & (self.time[samples] < end)]
        return np.vstack([self.at(start)[robot], self.position[between, robot], self.at(end)[robot]])

    def leader(self, time: float) -> int:
        """The leader's index, which is also how many robots have arrived."""
        return int(self.rollout.leader[self.sample(time)])

    @cached_property
    def clearance(self) -> Array:
        """The least clearance of any robot at each sample, in metres."""
        return np.fmin.reduce(self.rollout.clearance, axis=1)

    @cached_property
    def least_clearance(self) -> Array:
        """The least clearance up to each sample. The run's own minimum may lie between samples."""
        least = np.fmin.accumulate(self.clearance)
        least[self.time >= self.rollout.min_clearance_time] = self.rollout.min_clearance
        return least

    def collision(self, time: float) -> Array | None:
        """Where a robot collided, or None if none has by that time."""
        rollout = self.rollout
        if rollout.verdict != Verdict.COLLIDED or time < rollout.min_clearance_time:
            return None
        return self.at(rollout.min_clearance_time)[rollout.min_clearance_robot]


class Animation:
    """The first trajectory is the primary one: the camera follows it, and the readings are its own."""

    def __init__(self, result: Result) -> None:
        rollouts = _labelled_rollouts(result)
        _, first = rollouts[0]
        scenario = first.scenario
        self.scenario = scenario
        self.planar = scenario.dimension == 2
        self.walls = walls_of(scenario)
        self.origin, self.scale = _extent([rollout for _, rollout in rollouts])
        self.is_lineup = isinstance(result, Lineup)
        self.trajectories: list[Trajectory] = []
        for index, (label, rollout) in enumerate(rollouts):
            ghost = isinstance(result, Comparison) and index > 0
            rank = index if self.is_lineup else None
            self.trajectories.append(Trajectory(label, rollout, self.origin, self.scale, ghost=ghost, rank=rank))
        self.primary = self.trajectories[0]
        self.has_a_floor = scenario.has_a_floor and self.primary.vehicle is not None
        self.duration = max(float(trajectory.time[-1]) for trajectory in self.trajectories)
        self._gap = result.gap("position") if isinstance(result, Comparison) else None

        self.starts = self.to_display([robot.start for robot in scenario.robots])
        self.goals = self.to_display([robot.goal for robot in scenario.robots])
        self.waypoints = self.to_display(waypoints_of(scenario))
        self.robot_count = len(scenario.robots)
        self.radii = np.array([robot.radius for robot in scenario.robots]) / self.scale
        self._movers = scenario.moving.movers if scenario.moving else NO_MOVERS
        self.most_movers = min(self._movers.most_at_once, MOST_SHOWN)
        self.shapes = scenario.shapes
        self.obstacle_centers = self.to_display([obstacle.center for obstacle in self.shapes])
        self.obstacle_radii = np.array([obstacle.bounding_radius for obstacle in self.shapes]) / self.scale
        self.workspace_center = self.to_display([scenario.workspace_center])[0]
        self.workspace_radius = (scenario.workspace_radius or np.inf) / self.scale

    @property
    def is_fleet(self) -> bool:
        return self.robot_count > 1

    @property
    def keeps_close(self) -> bool:
        """Whether the camera keeps close to a vehicle. Among several that would leave the others out of the picture."""
        return self.primary.vehicle is not None and not (self.is_lineup or self.is_fleet)

    def followed_robot(self, time: float) -> int:
        """The leader, or the last robot once all have arrived."""
        return min(self.primary.leader(time), self.robot_count - 1)

    def to_display(self, points: ArrayLike) -> Array:
        return (in_space(points) - self.origin) / self.scale

    def poses_at(self, time: float) -> Poses:
        return Poses(
            positions=np.vstack([trajectory.at(time) for trajectory in self.trajectories]),
            attitudes=np.vstack([trajectory.attitude(time) for trajectory in self.trajectories]),
            wheel_angles=np.concatenate([trajectory.wheel_angles(time) for trajectory in self.trajectories]),
            movers=self.movers_at(time),
        )

    def movers_at(self, time: float) -> Glimpse:
        if not self.most_movers:
            return Glimpse(np.empty((0, 3)), np.empty(0), np.empty((0, 2, 3)))
        robot = self.primary.at(time)[self.followed_robot(time)] * self.scale + self.origin
        centers, radii, trails = glimpse(self._movers, time, robot, 2 * _WIDEST_WORLD * self.scale)
        return Glimpse((centers - self.origin) / self.scale, radii / self.scale, (trails - self.origin) / self.scale)

    def beams_at(self, time: float) -> Array:
        """(beams, 2 ends, 3), of the robot that is followed."""
        positions = (self.primary.at(time) * self.scale + self.origin)[:, :2]
        beams = self._beams.at(time, self.followed_robot(time), positions, heading_of(self.primary.attitude(time)))
        return self.to_display(beams.reshape(-1, 2)).reshape(-1, 2, 3)

    @cached_property
    def _beams(self) -> Beams:
        return Beams(self.primary.rollout)

    @cached_property
    def reaches(self) -> Array:
        """For each robot, the radius of a ball about its position that holds all of it."""
        if not self.has_a_floor:
            return self.radii
        footprints = [each.footprint for each in self.primary.vehicles]
        return np.array([np.hypot(each.reach, 2 * each.top) for each in footprints]) / self.scale

    @cached_property
    def free_boundary(self) -> Array:
        """Points (count, 3) around a map's free space, unless the paths would be lost in it."""
        if self.planar and self.scenario.convexes:
            corners = self.to_display(np.vstack([source.corners()[:, :2] for source in self.scenario.sources]))
            return corners if np.abs(corners).max(initial=0) < _WIDEST_WORLD else corners[:0]
        return self.to_display(self.walls.free_boundary(2.5 * self.scale) if self.walls else [])

    def gap(self, time: float) -> tuple[float, float] | None:
        """In a comparison, the metres between the plants: now, and the most so far."""
        if self._gap is None or not len(self._gap):
            return None
        so_far = self._gap[: self.primary.sample(time) + 1]
        return float(so_far[-1]), float(so_far.max())

    @cached_property
    def prism_half_height(self) -> float:
        """How far planar obstacles reach above and below the robots' plane. It is too little to hide a robot."""
        if self.has_a_floor:
            return 0.8 * float(self.radii.max())
        if self.walls:
            return float(np.clip(max(self.radii.max(), self.walls.cell_size / self.scale), 1e-4, 0.05))
        if not self.planar:
            return 0.0
        typical = np.median(self.obstacle_radii) if len(self.obstacle_radii) else np.inf
        return float(np.clip(2 * typical, 1e-4, 0.02))

    @property
    def lift(self) -> float:
        """Planar obstacles are raised by this, so that they stand on a vehicle's floor."""
        return self.prism_half_height if self.has_a_floor else 0.0

    @cached_property
    def path_points(self) -> Array:
        """Points (count, 3) wherever a robot goes or should go."""
        trails = [
            trajectory.trail(robot, 0, self.duration)
            for trajectory in self.trajectories
            for robot in range(self.robot_count)
        ]
        return np.vstack([*trails, self.starts, self.waypoints, self.goals])

    @cached_property
    def obstacle_distances(self) -> Array:
        """How far each obstacle is from the paths."""
        return KDTree(self.path_points).query(self.obstacle_centers)[0] - self.obstacle_radii


def _labelled_rollouts(result: Result) -> list[tuple[str, Rollout]]:
    if isinstance(result, Comparison):
        return [(wording_of(rollout).plant, rollout) for rollout in (result.mujoco, result.analytic)]
    if isinstance(result, Lineup):
        return list(result.rollouts.items())
    if isinstance(result, Rollout):
        return [(wording_of(result).plant, result)]
    raise InputError(
        f"a {type(result).__name__} cannot be shown: pass the result of mjnav.run, compare, versus or read"
    )


def _drawable_positions(rollout: Rollout) -> Array:
    """Positions (T, robots, 3). Once a run diverges, a robot stays at its last sensible place."""
    scenario = rollout.scenario
    position = rollout.position
    reach = 2 * (scenario.workspace_radius or np.inf)
    sensible = (np.abs(position - scenario.workspace_center) < reach).all(axis=2)
    last = np.maximum.accumulate(np.where(sensible, np.arange(len(position))[:, None], 0), axis=0)
    held = position[last, np.arange(position.shape[1])]
    return in_space(held.reshape(-1, scenario.dimension)).reshape(len(position), -1, 3)


def _extent(rollouts: list[Rollout]) -> tuple[Array, float]:
    """The middle of a box around the paths and goals, and half of its longest side."""
    scenario = rollouts[0].scenario
    paths = [_drawable_positions(rollout).reshape(-1, 3) for rollout in rollouts]
    points = np.vstack([*paths, in_space(waypoints_of(scenario)), in_space([robot.goal for robot in scenario.robots])])
    low = points.min(axis=0)
    high = points.max(axis=0)
    smallest = 4 * max(scenario.goal_tolerance, *(robot.radius for robot in scenario.robots))
    return (low + high) / 2, max(float((high - low).max()) / 2, smallest)


def _evenly_spaced(path: Array) -> Array:
    """The indices of samples about a trail's step apart."""
    travelled = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    step = max(_TRAIL_STEP, travelled[-1] / _MOST_TRAIL_POINTS)
    return np.unique(travelled // step, return_index=True)[1]
