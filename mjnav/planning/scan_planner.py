"""The plan stage of a tick in an unknown world: each robot maps its scans, and follows a route through that map."""

import math
from collections.abc import Sequence

import numpy as np

from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.tables import NOWHERE, Law
from mjnav.planning.exploration import Exploration
from mjnav.planning.grid_planner import GridProblem
from mjnav.planning.navigator import BLOCKED_TIMEOUT, LocalView, Navigator, PlannerConfig, exploration_of
from mjnav.scenario.model import Scenario
from mjnav.scenario.robot import Robot
from mjnav.sensing.scan_map import Scan

_PREFERRED_HEADWAY = 0.4
"""The preferred clearance is at least the distance covered in this time (s) at the cruise speed."""
_OUTLIER_SIGMAS = 4
"""The largest range error to expect among the thousands of returns in a run, in standard deviations."""


class ScanPlanner:
    """The navigators of all the robots, for one run. It never reads the scenario's obstacles.

    Args:
        scenario: It must have a lidar, and its derived keys filled in.
        stiff_clearances: For each robot, the clearance below which its barriers are too stiff for noisy input (m).
    """

    def __init__(self, scenario: Scenario, stiff_clearances: Sequence[float]) -> None:
        self.views: tuple[LocalView, ...] = ()
        """Each robot's map and target, as of the last call of `update`."""
        self._navigators = [Navigator(_config(scenario, robot)) for robot in scenario.robots]
        self._stiff_clearances = stiff_clearances if scenario.controller_kind.is_the_law else None
        self._may_be_unblocked = bool(scenario.moving)

    def update(
        self, time: float, positions: Array, headings: Array, scans: Array | None, angles: Array | None = None
    ) -> None:
        """Take in the measured poses, and the scans (robots, beams) if there are new ones.

        `angles` are those of the beams (rad), in ascending order, if they differ from the lidar's own.
        """
        positions = positions.copy()  # The views keep them.
        views = []
        for robot, navigator in enumerate(self._navigators):
            heading = float(headings[robot])
            if scans is not None:
                navigator.add_scan(Scan(time, positions[robot], heading, scans[robot], angles))
            views.append(navigator.advance(positions[robot], heading))
        self.views = tuple(views)

    def write_to(self, law: Law, within: float | None = None) -> None:
        """Put the target and the nearby surfaces in the law's tables.

        `within` is the largest clearance of a surface to include (m). By default it is the depth of a barrier shell.
        """
        law.scanned[:] = NOWHERE
        for robot, view in enumerate(self.views):
            radius = view.config.problem.radius
            offsets = view.surfaces(within or math.sqrt(law.gains.tau + radius**2) - radius)
            if len(offsets) and self._stiff_clearances:
                offsets = _without_outliers(offsets, radius + self._stiff_clearances[robot], view.config)
            if len(offsets):
                law.scanned[robot, : len(offsets)] = in_space(view.position + offsets)
        if self.views[0].target is not None:
            law.aim[0, :2] = self.views[0].target

    def forget_everything(self) -> None:
        """Go back to empty maps and no routes."""
        self._navigators = [Navigator(navigator.config) for navigator in self._navigators]

    @property
    def has_no_route(self) -> bool:
        """Whether the last plan failed."""
        return self._navigators[0].has_no_route

    @property
    def has_given_up(self) -> bool:
        """Whether the goal has stayed unreachable for some time, in a world where nothing moves to open a way."""
        return not self._may_be_unblocked and self._navigators[0].blocked_for >= BLOCKED_TIMEOUT

    def exploration(self) -> Exploration:
        """Return the record of the maps and routes so far."""
        return exploration_of(self._navigators)


def _without_outliers(offsets: Array, stiff_distance: float, config: PlannerConfig) -> Array:
    """Move surfaces that are nearer than `stiff_distance` back towards it, by no more than noise can explain.

    The nearest of many noisy returns jumps from scan to scan. Deep in a barrier, one such jump asks for a force that
    makes a sampled loop unstable. At `stiff_distance` a barrier already outweighs the goal, so the robot retreats.
    """
    largest_error = _OUTLIER_SIGMAS * math.hypot(config.lidar.noise, config.position_noise)
    if not largest_error:
        return offsets
    distances = np.linalg.norm(offsets, axis=1, keepdims=True)
    corrections = np.clip(stiff_distance - distances, 0.0, largest_error)
    return offsets * (1 + corrections / np.maximum(distances, 1e-12))


def footprint_of(robot: Robot) -> Array | None:
    """Return the corners of a robot's outline in its own frame, or None if it is a disc."""
    footprint = robot.body.footprint
    return footprint.corners if footprint else None


def cell_size(scenario: Scenario, robot: Robot) -> float:
    """Return the resolution of the map that a robot builds (m)."""
    return max(robot.radius / 4, min(scenario.mapping_range / 500, scenario.goal_tolerance / 2))


def _config(scenario: Scenario, robot: Robot) -> PlannerConfig:
    assert scenario.lidar and scenario.workspace_radius
    cell = cell_size(scenario, robot)
    corners = footprint_of(robot)
    circumscribed_radius = robot.radius if corners is None else float(np.linalg.norm(corners, axis=1).max())
    size = max(circumscribed_radius, 4 * cell)
    speed = scenario.controller.cruise_speed or 0.0
    problem = GridProblem(
        goal=np.array(robot.goal),
        tolerance=scenario.goal_tolerance,
        radius=robot.radius,
        preferred_clearance=min(max(1.4 * size, _PREFERRED_HEADWAY * speed), 30 * cell),
        cell=cell,
        horizon=min(2 * scenario.mapping_range, 500 * cell),
        workspace_center=np.array(scenario.workspace_center),
        workspace_radius=scenario.workspace_radius,
    )
    lookahead = 0.0
    if robot.route == "auto":
        full_speed_distance = 1.5 * speed / scenario.controller.k1  # A target this far off gives 95% of the speed.
        lookahead = min(max(2 * size, full_speed_distance), problem.horizon)
    return PlannerConfig(
        lidar=scenario.lidar,
        problem=problem,
        circumscribed_radius=circumscribed_radius,
        has_wheels=corners is not None,
        position_noise=scenario.hardware.position_noise,
        lookahead=lookahead,
    )
