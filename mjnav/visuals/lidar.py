"""A lidar's beams for plots and videos. They are cast again from the logged pose, so they have no noise."""

import numpy as np

from mjnav.jit import Array
from mjnav.planning.scan_planner import footprint_of
from mjnav.rollout.result import Rollout
from mjnav.sensing.ray_casting import RayCaster
from mjnav.world.clearance import build_world

MAX_BEAMS_SHOWN = 180


class Beams:
    """Casts the beams of a run's lidar, at most `MAX_BEAMS_SHOWN` of them."""

    def __init__(self, rollout: Rollout) -> None:
        scenario = rollout.scenario
        assert scenario.lidar and scenario.workspace_radius
        self._lidar = scenario.lidar.model_copy(update={"beams": min(scenario.lidar.beams, MAX_BEAMS_SHOWN)})
        radii = [robot.radius for robot in scenario.robots]
        world = build_world(scenario.workspace_center, scenario.workspace_radius, radii, scenario.sources)
        footprints = [footprint_of(robot) if rollout.vehicle else None for robot in scenario.robots]
        self._rays = RayCaster(world, scenario.sources, footprints)

    def at(self, time: float, robot: int, positions: Array, headings: Array) -> Array:
        """Return the ends (beams, 2, 2) of one robot's beams. A beam that hits nothing ends at the lidar's range."""
        origin = self._lidar.origin(positions[robot], headings[robot])
        ranges = self._rays.cast(robot, positions, headings, self._lidar.angles, self._lidar.range, time, origin=origin)
        angles = headings[robot] + self._lidar.angles
        spans = np.minimum(ranges, self._lidar.range)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return origin + np.stack([0 * spans, spans], axis=1)
