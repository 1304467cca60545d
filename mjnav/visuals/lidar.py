"""A lidar's beams as plots and videos show them: cast again from the logged pose, and so without noise."""

import numpy as np

from mjnav.jit import Array
from mjnav.planning.scan_planner import footprint_of
from mjnav.rollout.result import Rollout
from mjnav.sensing.ray_casting import RayCaster
from mjnav.world.clearance import build_world

MOST_SHOWN = 180


class Beams:
    def __init__(self, rollout: Rollout) -> None:
        scenario = rollout.scenario
        assert scenario.lidar and scenario.workspace_radius
        self._lidar = scenario.lidar.model_copy(update={"beams": min(scenario.lidar.beams, MOST_SHOWN)})
        radii = [robot.radius for robot in scenario.robots]
        world = build_world(scenario.workspace_center, scenario.workspace_radius, radii, scenario.sources)
        footprints = [footprint_of(robot) if rollout.vehicle else None for robot in scenario.robots]
        self._rays = RayCaster(world, scenario.sources, footprints)

    def at(self, time: float, robot: int, positions: Array, headings: Array) -> Array:
        """(beams, 2 ends, 2), for the poses of all the robots. One with no return ends at the lidar's range."""
        ranges = self._rays.cast(robot, positions, headings, self._lidar.angles, self._lidar.range, time)
        angles = headings[robot] + self._lidar.angles
        spans = np.minimum(ranges, self._lidar.range)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return positions[robot] + np.stack([0 * spans, spans], axis=1)
