"""What the robots' lidars show before they move. Gains may be derived from this, and from nothing else in the world."""

import math

import numpy as np

from mjnav.geometry.vector import in_space
from mjnav.law.tables import Law
from mjnav.planning.scan_planner import cell_size, footprint_of
from mjnav.scenario.model import Scenario
from mjnav.sensing.ray_casting import RayCaster
from mjnav.sensing.scan_surfaces import nearest_of_each_surface
from mjnav.world.clearance import World


def with_first_scan(law: Law, scenario: Scenario, world: World) -> Law:
    """Return the law's tables with the surfaces that a scan without noise shows near each start."""
    assert scenario.lidar
    rays = RayCaster(world, scenario.sources, [footprint_of(robot) for robot in scenario.robots])
    starts = np.array([robot.start for robot in scenario.robots])
    headings = np.zeros(len(starts))
    if scenario.body.has_heading:
        headings = np.radians([robot.heading_deg or 0.0 for robot in scenario.robots])
    scanned = law.scanned.copy()
    for index, robot in enumerate(scenario.robots):
        points = scenario.lidar.returns(rays, index, starts, headings)
        barrier_range = math.sqrt(law.gains.tau + robot.radius**2)
        offsets = nearest_of_each_surface(points, starts[index], barrier_range, cell_size(scenario, robot))
        if len(offsets):
            scanned[index, : len(offsets)] = in_space(starts[index] + offsets)
    return law._replace(scanned=scanned)
