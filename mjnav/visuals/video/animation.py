"""A result prepared for animation: its runs, interpolated in time and converted to display coordinates.

Display coordinates centre the paths on the origin and make them about two units across, whatever the world's size and
position, because OpenGL works in single precision.
"""

import copy
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import shapely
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
from mjnav.rollout.description import plant_name
from mjnav.rollout.result import Rollout
from mjnav.scenario.events import events_in_run, intervals, values_over_time
from mjnav.visuals.closest import clearance_curve, coarse_log_warning, collisions_of
from mjnav.visuals.lidar import Beams
from mjnav.visuals.maps import walls_of, waypoints_of
from mjnav.visuals.movers import MAX_MOVERS_SHOWN, MoverSnapshot, movers_near
from mjnav.visuals.palette import robot_color
from mjnav.visuals.vehicles import is_rotation, skins_of
from mjnav.visuals.video.building import Building, building_of
from mjnav.visuals.video.options import CameraName, VideoOptions
from mjnav.visuals.video.theme import THEMES
from mjnav.world.world_files import WorldFile

_TRAIL_STEP = 0.008
"""The spacing of a trail's points, in display units."""
_MAX_WORLD_RADIUS = 3.0
"""A world file that extends beyond this radius, in display units, is not shown whole."""
_MAX_TRAIL_POINTS = 1500
_MAX_PANES = 12
_VISIBLE_MASS_ERROR = 0.02
"""The mass estimate is shown if it is ever this fraction away from the truth."""
_LEVEL = np.array([1.0, 0, 0, 0])
"""The identity quaternion, scalar first."""


class Poses(NamedTuple):
    """Everything that moves, at one instant: the robots of each run in turn, and the moving obstacles."""

    positions: Array
    attitudes: Array
    wheel_angles: Array
    movers: MoverSnapshot


class Trajectory:
    """The motion of one rollout's robots, in display coordinates.

    `ghost` is the colour of the analytic run of a comparison, which is drawn faint and dashed. `rank` is a run's index
    among several, where all the robots of one run share a colour. `positions` replaces the rollout's own.
    """

    def __init__(
        self,
        label: str,
        rollout: Rollout,
        origin: Array,
        scale: float,
        *,
        ghost: str = "",
        rank: int | None = None,
        positions: Array | None = None,
    ) -> None:
        self.label = label
        self.rollout = rollout
        self.ghost = bool(ghost)
        self._ghost_color = ghost
        self.rank = rank
        self.trail_width = 3.0
        """In the pixels of a 720p video."""
        self.time = rollout.time
        self.collisions = collisions_of(rollout)
        self.clearance_curve = clearance_curve(rollout)
        positions = rollout.position if positions is None else positions
        self.position = (_drawable_positions(rollout, positions) - origin) / scale
        self._trail_samples = [_evenly_spaced(path) for path in self.position.swapaxes(0, 1)]
        self.vehicle = rollout.vehicle
        self.vehicles = [robot.vehicle for robot in rollout.scenario.robots if robot.vehicle and self.vehicle]

    def color(self, robot: int) -> str:
        """Return a robot's colour, as "#rrggbb"."""
        return self._ghost_color or robot_color(robot if self.rank is None else self.rank)

    def sample(self, time: float) -> int:
        """Return the index of the last logged instant that is not after `time`."""
        return max(int(np.searchsorted(self.time, time, side="right")) - 1, 0)

    def at(self, time: float) -> Array:
        """Return positions (robots, 3), interpolated so that slow motion is smooth."""
        before = self.sample(time)
        if before == len(self.time) - 1 or time <= self.time[before]:
            return self.position[before]
        fraction = (time - self.time[before]) / (self.time[before + 1] - self.time[before])
        return (1 - fraction) * self.position[before] + fraction * self.position[before + 1]

    def attitude(self, time: float) -> Array:
        """Return quaternions (robots, 4), scalar first. They are level without a vehicle, or after divergence."""
        level = np.tile(_LEVEL, (self.position.shape[1], 1))
        if not self.vehicle:
            return level
        before = self.sample(time)
        pair = self.rollout.attitude[before : before + 2]
        if not is_rotation(pair[0]).all():
            return level
        blend = pair[0]
        if len(pair) == 2 and is_rotation(pair[1]).all():
            fraction = np.interp(time, self.time[before : before + 2], [0, 1])
            # A quaternion and its negative are one rotation, so blend towards the nearer of the two.
            signed_fraction = np.copysign(fraction, (pair[0] * pair[1]).sum(axis=1))
            blend = (1 - fraction) * pair[0] + signed_fraction[:, None] * pair[1]
        return blend / np.linalg.norm(blend, axis=1, keepdims=True)

    def wheel_angles(self, time: float) -> list[float]:
        """Return the angle (rad) of every wheel, robot by robot."""
        angles = self.rollout.channels.get("wheel_angle")
        around = slice(self.sample(time), self.sample(time) + 2)
        result = []
        for robot, vehicle in enumerate(self.vehicles):
            for wheel in range(len(vehicle.logged_joints)):
                logged = 0 * self.time[around] if angles is None else np.nan_to_num(angles[around, robot, wheel])
                result.append(float(np.interp(time, self.time[around], logged)))
        return result

    def trail(self, robot: int, start: float, end: float) -> Array:
        """Return points (count, 3) along a robot's path between two times."""
        samples = self._trail_samples[robot]
        between = samples[(self.time[samples] > start) & (self.time[samples] < end)]
        return np.vstack([self.at(start)[robot], self.position[between, robot], self.at(end)[robot]])

    def leader(self, time: float) -> int:
        """Return the leader's index, which is also how many robots have arrived."""
        return int(self.rollout.leader[self.sample(time)])

    @cached_property
    def min_clearance_so_far(self) -> Array:
        """The minimum clearance (m) up to each sample, including the run's minimum between two samples."""
        times, clearances = self.clearance_curve
        return np.fmin.accumulate(clearances)[np.searchsorted(times, self.time)]

    def clearance_at(self, time: float) -> float:
        """Return the clearance (m) at a time. It falls smoothly between samples, but rises only at the next one."""
        times, clearances = self.clearance_curve
        latest = max(int(np.searchsorted(times, time, side="right")) - 1, 0)
        return float(np.fmin(clearances[latest], np.interp(time, times, clearances)))

    def min_clearance_until(self, time: float) -> float:
        """Return the minimum clearance (m) up to a time."""
        times, clearances = self.clearance_curve
        return float(np.fmin.reduce(clearances[times <= time], initial=self.clearance_at(time)))

    @cached_property
    def true_mass(self) -> Array:
        """The true mass (kg) of the leader at each sample, with its payload."""
        return self._of_leader(values_over_time(self.rollout.scenario, self.time, attrgetter("total_mass")))

    @cached_property
    def mass_estimate(self) -> Array:
        """The leader's estimate of its mass (kg) at each sample. It is NaN for a controller that has none."""
        return self._of_leader(self.rollout.mass_estimate)

    @cached_property
    def net_force(self) -> Array:
        """The force (N) that the leader applied at each sample (T, 3), without the part that carries its weight."""
        force = self._of_leader(self.rollout.force) + self.true_mass[:, None] * self.rollout.scenario.gravity
        return in_space(np.where(np.abs(force) < 1e100, force, np.nan))

    def _of_leader(self, values: Array) -> Array:
        """Return the leader's part of a log (T, robots, ...). Once all have arrived, it is the last robot's."""
        return values[np.arange(len(values)), np.minimum(self.rollout.leader, values.shape[1] - 1).astype(int)]

    def collision_places(self, time: float) -> list[tuple[int, Array]]:
        """Return the robot and its position, for each of `collisions` up to a time."""
        return [(robot, self.at(when)[robot]) for when, robot in self.collisions if when <= time]


class Animation:
    """The runs of a result and their world, in display coordinates.

    The first run is the primary one: the camera follows it, and the dashboard shows its readings. `scale` is the metres
    in one display unit, and `origin` is the world point at the display's origin. `trajectories` are the runs that are
    drawn. In a pane of a split video that is one run, while `all_trajectories` still set the framing and the timing.
    """

    def __init__(self, result: Result, options: VideoOptions | None = None) -> None:
        options = options or VideoOptions(style="dark")
        rollouts = _labelled_rollouts(result)
        _, first = rollouts[0]
        scenario = first.scenario
        self.scenario = scenario
        self.planar = scenario.dimension == 2
        self.walls = walls_of(scenario)
        self.origin, self.scale = _extent([rollout for _, rollout in rollouts])
        self.has_a_floor = scenario.body.needs_floor and first.vehicle is not None
        self.robot_count = len(scenario.robots)
        self.is_pane = options.split
        self.is_lineup = isinstance(result, Lineup) and not options.split
        self.follows_one_vehicle = first.vehicle is not None and not (self.is_lineup or self.is_fleet)
        """Whether a single vehicle is shown, so that the camera can stay close without losing other robots."""
        self.camera = self._default_camera(first) if options.camera == "auto" else options.camera
        default_style = "dark" if self.camera == "top" else "studio"
        self.theme = THEMES[default_style if options.style == "auto" else options.style]
        self.all_trajectories = self._trajectories_of(rollouts)
        self.trajectories = self.all_trajectories
        self.primary = self.trajectories[0]
        self.believed = _believed(self.primary, self)
        """Where the primary run's robots believed that they were, if they have a position error."""
        self.duration = max(float(trajectory.time[-1]) for trajectory in self.trajectories)
        self.events = events_in_run(scenario, until=self.duration)
        self._gap = result.gap("position") if isinstance(result, Comparison) and not options.split else None

        self.starts = self.to_display([robot.start for robot in scenario.robots])
        self._goals_since = [
            (interval.start, self.to_display([robot.goal for robot in interval.scenario.robots]))
            for interval in intervals(scenario)
            if interval.start <= self.duration
        ]
        self.goals = self._goals_since[0][1]
        self.waypoints = self.to_display(waypoints_of(scenario))
        self.radii = np.array([robot.radius for robot in scenario.robots]) / self.scale
        self._movers = scenario.moving.movers if scenario.moving else NO_MOVERS
        self.mover_capacity = min(self._movers.most_at_once, MAX_MOVERS_SHOWN)
        self.shapes = scenario.shapes
        self.obstacle_centers = self.to_display([obstacle.center for obstacle in self.shapes])
        self.obstacle_radii = np.array([obstacle.bounding_radius for obstacle in self.shapes]) / self.scale
        self.workspace_center = self.to_display([scenario.workspace_center])[0]
        self.workspace_radius = (scenario.workspace_radius or np.inf) / self.scale

    def _default_camera(self, first: Rollout) -> CameraName:
        """Return the camera that "auto" stands for."""
        builds_a_map = first.exploration is not None  # which is best seen whole
        if self.has_a_floor and self.follows_one_vehicle and not builds_a_map:
            return "chase"
        if self.planar:
            return "top"
        return "follow" if self.follows_one_vehicle else "overview"

    def _trajectories_of(self, rollouts: list[tuple[str, Rollout]]) -> list[Trajectory]:
        trajectories = []
        for index, (label, rollout) in enumerate(rollouts):
            is_ranked = self.is_lineup or self.is_pane
            ghost = self.theme.ghost if index and not is_ranked else ""
            rank = index if is_ranked else None
            trajectories.append(Trajectory(label, rollout, self.origin, self.scale, ghost=ghost, rank=rank))
            if self.is_lineup:  # Each trail is narrower than the last, so that all show.
                trajectories[-1].trail_width = max(5.0 * 0.62**index, 1.6)
        return trajectories

    def pane(self, trajectory: Trajectory) -> "Animation":
        """Return this animation with only one of its runs."""
        pane = copy.copy(self)
        pane.trajectories = [trajectory]
        pane.primary = trajectory
        pane.scenario = trajectory.rollout.scenario
        pane.believed = _believed(trajectory, self)
        return pane

    @property
    def messages(self) -> list[str]:
        """Warnings and notes about what cannot be drawn as it is."""
        warnings = [coarse_log_warning(trajectory.rollout) for trajectory in self.all_trajectories]
        notes = self.building.notes if self.building else []
        return [*dict.fromkeys(filter(None, warnings)), *notes, *self._notes_on_textures()]

    def _notes_on_textures(self) -> list[str]:
        if not self.theme.is_studio:
            return []
        models = dict.fromkeys(vehicle.model for run in self.all_trajectories for vehicle in run.vehicles)
        return [message for model in models for message in skins_of(model)[1]]

    @property
    def is_fleet(self) -> bool:
        """Whether each run has several robots."""
        return self.robot_count > 1

    @cached_property
    def shows_mass(self) -> bool:
        """Whether the primary run has a mass estimate that is worth showing."""
        error = np.abs(self.primary.mass_estimate / self.primary.true_mass - 1)
        return not (self.is_lineup or self.is_fleet) and bool((error > _VISIBLE_MASS_ERROR).any())

    def goals_at(self, time: float) -> Array:
        """Return the goals (robots, 3) that hold at a time, since an event may change them."""
        return [goals for start, goals in self._goals_since if start <= time][-1]

    def followed_robot(self, time: float) -> int:
        """Return the index of the leader, or of the last robot once all have arrived."""
        return min(self.primary.leader(time), self.robot_count - 1)

    def to_display(self, points: ArrayLike) -> Array:
        """Convert world points (m), planar or spatial, to display points (count, 3)."""
        return (in_space(points) - self.origin) / self.scale

    def to_world(self, points: Array) -> Array:
        """Convert display points (..., 3) to world points (m)."""
        return points * self.scale + self.origin

    def poses_at(self, time: float) -> Poses:
        """Return the poses of all the robots and moving obstacles at a simulated time."""
        return Poses(
            positions=np.vstack([trajectory.at(time) for trajectory in self.trajectories]),
            attitudes=np.vstack([trajectory.attitude(time) for trajectory in self.trajectories]),
            wheel_angles=np.concatenate([trajectory.wheel_angles(time) for trajectory in self.trajectories]),
            movers=self.movers_at(time),
        )

    def movers_at(self, time: float) -> MoverSnapshot:
        """Return the moving obstacles near the followed robot, in display coordinates."""
        if not self.mover_capacity:
            return MoverSnapshot(np.empty((0, 3)), np.empty(0), np.empty((0, 2, 3)))
        robot = self.to_world(self.primary.at(time)[self.followed_robot(time)])
        centers, radii, trails = movers_near(self._movers, time, robot, 2 * _MAX_WORLD_RADIUS * self.scale)
        return MoverSnapshot(
            (centers - self.origin) / self.scale, radii / self.scale, (trails - self.origin) / self.scale
        )

    def beams_at(self, time: float) -> Array:
        """Return the end points (beams, 2, 3) of the followed robot's lidar beams."""
        positions = self.to_world(self.primary.at(time))[:, :2]
        beams = self._beams.at(time, self.followed_robot(time), positions, heading_of(self.primary.attitude(time)))
        return self.to_display(beams.reshape(-1, 2)).reshape(-1, 2, 3)

    @cached_property
    def _beams(self) -> Beams:
        return Beams(self.primary.rollout)

    @cached_property
    def bounding_radii(self) -> Array:
        """For each robot, the radius of a ball around its position that contains all of it."""
        footprints = [each.footprint for each in self.all_trajectories[0].vehicles if each.footprint]
        if not footprints:
            return self.radii
        return np.array([np.hypot(each.reach, 2 * each.top) for each in footprints]) / self.scale

    @cached_property
    def robot_top(self) -> float:
        """How far the tallest robot reaches above its logged position."""
        if self.has_a_floor:
            return max(each.footprint.top for each in self.all_trajectories[0].vehicles if each.footprint) / self.scale
        if self.planar:  # A sphere rests on the floor, and may stand for a taller robot.
            return max(2 * float(self.radii.max()), (self.scenario.robots[0].height or 0) / self.scale)
        return float(self.radii.max())

    @cached_property
    def building(self) -> Building | None:
        """The world file, if there is one and the style draws it at its true height."""
        sources = [source for source in self.scenario.sources if isinstance(source, WorldFile)]
        if not (sources and self.theme.is_studio) or sources[0].contents.outline_heights:
            return None
        return building_of(sources[0], self.to_world(self.path_points), self.robot_top * self.scale)

    @cached_property
    def block_boxes(self) -> Array:
        """The low and the high corner (blocks, 2, 3) of each block of the building."""
        corners = self.building.boxes.reshape(-1, 3) if self.building else np.empty((0, 3))
        return self.to_display(corners).reshape(-1, 2, 3)

    @cached_property
    def floor_height(self) -> float:
        """The height of the floor that is drawn. In 3D without a world file, it lies under every obstacle."""
        if self.building:
            return float(self.to_display([(0, 0, self.building.ground)])[0, 2])
        if self.planar:
            return self.obstacle_lift - self.prism_half_height
        is_near = self.obstacle_distances < 1
        bottoms = (self.obstacle_centers[:, 2] - self.obstacle_radii)[is_near]
        return float(bottoms.min(initial=self.path_points[:, 2].min() - 4 * self.radii.max() - 0.05))

    @cached_property
    def free_boundary(self) -> Array:
        """Points (count, 3) around the free space of a map or a world file.

        It is empty if the paths would look tiny.
        """
        if self.planar and self.scenario.convexes:
            corners = self.to_display(np.vstack([source.corners()[:, :2] for source in self.scenario.sources]))
            if np.abs(corners).max(initial=0) < _MAX_WORLD_RADIUS:
                return corners
        elif self.walls:
            return self.to_display(self.walls.free_boundary(2.5 * self.scale))
        return np.empty((0, 3))

    def gap(self, time: float) -> tuple[float, float] | None:
        """In a comparison, the distance (m) between the two plants: its current value, and its maximum so far."""
        if self._gap is None or not len(self._gap):
            return None
        so_far = self._gap[: self.primary.sample(time) + 1]
        return float(so_far[-1]), float(so_far.max())

    @cached_property
    def prism_half_height(self) -> float:
        """How far planar obstacles are extruded above and below the robots' plane: too little to hide a robot."""
        if self.has_a_floor:
            return (0.55 if self.theme.is_studio else 0.8) * float(self.radii.max())
        if self.planar and self.theme.is_studio:
            return max(1.2 * float(self.radii.max()), 0.015)
        if self.walls:
            return float(np.clip(max(self.radii.max(), self.walls.cell_size / self.scale), 1e-4, 0.05))
        if not self.planar:
            return 0.0
        typical = np.median(self.obstacle_radii) if len(self.obstacle_radii) else np.inf
        return float(np.clip(2 * typical, 1e-4, 0.02))

    @property
    def obstacle_lift(self) -> float:
        """The height by which planar obstacles are raised, so that they stand on the robots' floor."""
        return self.prism_half_height if self.has_a_floor or self.theme.is_studio else 0.0

    @cached_property
    def path_points(self) -> Array:
        """Points (count, 3) along all the paths, with the starts, the waypoints and the goals."""
        trails = [
            trajectory.trail(robot, 0, self.duration)
            for trajectory in filter(None, [*self.all_trajectories, self.believed])
            for robot in range(self.robot_count)
        ]
        return np.vstack([*trails, self.starts, self.waypoints, *(goals for _, goals in self._goals_since)])

    @cached_property
    def convex_outlines(self) -> list[tuple[float, Array]]:
        """For each bounded shape of a world file, seen from above: about its thickness, and its closed outline."""
        outlines = []
        for shape in self.scenario.convexes:
            if shape.kind != "plane":
                hull = shapely.multipoints(shape.corners(self.origin, 0.0)[:, :2]).convex_hull
                if hull.length:
                    thickness = 2 * hull.area / hull.length / self.scale
                    outlines.append((thickness, self.to_display(shapely.get_coordinates(hull))))
        return outlines

    @cached_property
    def obstacle_distances(self) -> Array:
        """The distance from each obstacle to the nearest of `path_points`, in display units."""
        return KDTree(self.path_points).query(self.obstacle_centers)[0] - self.obstacle_radii


def animations_of(result: Result, options: VideoOptions) -> list[Animation]:
    """Return an animation for each pane: one with all the runs, or with `split` one for each run."""
    animation = Animation(result, options)
    runs = animation.all_trajectories
    if not options.split:
        return [animation]
    if len(runs) == 1:
        raise InputError("split: this result has one run: give the result of versus or compare, or leave it out")
    if len(runs) > _MAX_PANES:
        raise InputError(f"split: it shows at most {_MAX_PANES} runs, and this result has {len(runs)}: leave it out")
    animation.block_boxes  # noqa: B018 (This builds the building once, for all the panes.)
    return [animation.pane(run) for run in runs]


def _believed(run: Trajectory, animation: Animation) -> Trajectory | None:
    """Return where a run's robots believed that they were, if they have a position error."""
    measured = run.rollout.channels.get("measured_position")
    if measured is None:
        return None
    return Trajectory("believed", run.rollout, animation.origin, animation.scale, positions=measured)


def _labelled_rollouts(result: Result) -> list[tuple[str, Rollout]]:
    """Return the result's runs, each with the name of its plant or its controller."""
    if isinstance(result, Comparison):
        return [(plant_name(rollout), rollout) for rollout in (result.mujoco, result.analytic)]
    if isinstance(result, Lineup):
        return list(result.rollouts.items())
    if isinstance(result, Rollout):
        return [(plant_name(result), result)]
    raise InputError(
        f"a {type(result).__name__} cannot be shown: pass the result of mjnav.run, compare, versus or read"
    )


def _drawable_positions(rollout: Rollout, position: Array) -> Array:
    """Return positions (T, robots, 3). After a run diverges, a robot stays at its last position near the workspace."""
    scenario = rollout.scenario
    reach = 2 * (scenario.workspace_radius or np.inf)
    is_sensible = (np.abs(position - scenario.workspace_center) < reach).all(axis=2)
    last = np.maximum.accumulate(np.where(is_sensible, np.arange(len(position))[:, None], 0), axis=0)
    held = position[last, np.arange(position.shape[1])]
    return in_space(held.reshape(-1, scenario.dimension)).reshape(len(position), -1, 3)


def _extent(rollouts: list[Rollout]) -> tuple[Array, float]:
    """Return the centre of the bounding box of the paths and goals, and half of its longest side (m)."""
    scenario = rollouts[0].scenario
    paths = [_drawable_positions(rollout, rollout.position).reshape(-1, 3) for rollout in rollouts]
    points = np.vstack([*paths, in_space(waypoints_of(scenario)), in_space([robot.goal for robot in scenario.robots])])
    low = points.min(axis=0)
    high = points.max(axis=0)
    smallest = 4 * max(scenario.goal_tolerance, *(robot.radius for robot in scenario.robots))
    return (low + high) / 2, max(float((high - low).max()) / 2, smallest)


def _evenly_spaced(path: Array) -> Array:
    """Return the indices of samples that are about `_TRAIL_STEP` apart along a path."""
    travelled = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    step = max(_TRAIL_STEP, travelled[-1] / _MAX_TRAIL_POINTS)
    return np.unique(travelled // step, return_index=True)[1]
