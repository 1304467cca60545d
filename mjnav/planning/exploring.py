"""What a scenario with a lidar tells its robots. Nothing here looks at the obstacles."""

import numpy as np

from mjnav.jit import Array
from mjnav.scenario.model import Robot, Scenario
from mjnav.world.lidar.navigator import Brief
from mjnav.world.lidar.planner import Trip

_BERTH_SECONDS = 0.4
"""At its cruise speed, a robot would rather keep this long away from everything."""


def briefs_of(scenario: Scenario) -> list[Brief]:
    """One for each robot, if there is a lidar. The scenario must have its derived keys filled in."""
    return [_brief(scenario, robot) for robot in scenario.robots] if scenario.lidar else []


def footprint_of(robot: Robot) -> Array | None:
    return robot.vehicle.footprint.corners if robot.vehicle and robot.vehicle.stands_on_a_floor else None


def cell_size(scenario: Scenario, robot: Robot) -> float:
    """Of the map that a robot builds."""
    assert scenario.lidar
    return max(robot.radius / 4, min(scenario.lidar.range / 500, scenario.goal_tolerance / 2))


def _brief(scenario: Scenario, robot: Robot) -> Brief:
    assert scenario.lidar and scenario.workspace_radius
    cell = cell_size(scenario, robot)
    corners = footprint_of(robot)
    reach = robot.radius if corners is None else float(np.linalg.norm(corners, axis=1).max())
    size = max(reach, 4 * cell)
    speed = scenario.controller.cruise_speed or 0.0
    trip = Trip(
        goal=np.array(robot.goal),
        tolerance=scenario.goal_tolerance,
        radius=robot.radius,
        berth=min(max(1.4 * size, _BERTH_SECONDS * speed), 30 * cell),
        cell=cell,
        horizon=min(2 * scenario.lidar.range, 500 * cell),
        workspace_center=np.array(scenario.workspace_center),
        workspace_radius=scenario.workspace_radius,
    )
    # From this far away, the bounded pull asks for 95% of the cruise speed.
    full_pull = 1.5 * speed / scenario.controller.k1
    lookahead = min(max(2 * size, full_pull), trip.horizon) if robot.route == "auto" else 0.0
    return Brief(scenario.lidar, trip, reach, corners is not None, scenario.hardware.position_noise, lookahead)
