"""Collisions with a part of a world file that the robot could not know of: its map lacks it, or its lidar misses it."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.geometry.nearest import least_distance, nearest_point, pack_convexes
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, Vec, as_vec
from mjnav.rollout.advice.remedies import advise
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import OBSTACLE, Surface, nearest_surface
from mjnav.world.world_files import WorldFile

_SCAN_TOLERANCE = 0.01
"""A point of an obstacle is visible to a lidar if something in the lidar's plane is this close to it (m)."""


class UnknownObstacle(NamedTuple):
    """Why a robot did not know of what it hit."""

    sentence: str
    """For the verdict's reason."""
    advice: str


def unknown_obstacle(setup: Setup, log: Log, robot: int, surface: Surface, time: float) -> UnknownObstacle | None:
    """Explain a robot's contact with a surface at a time (s), if the robot could not know of that surface."""
    scenario = setup.scenario
    if surface.kind != OBSTACLE or not (scenario.map_is_belief or scenario.lidar_height):
        return None
    convex = int(setup.world.solids[surface.number]["convex"])
    if convex == NONE:
        return None
    position = [np.interp(time, log.time, coordinate) for coordinate in log.position[:, robot].T]
    touched = nearest_point(setup.world.convexes, convex, as_vec(position), ZERO).point
    rounding = float(setup.world.convexes.cores[convex]["rounding"])
    if rounding:
        outward = np.subtract(as_vec(position), touched)
        touched = as_vec(touched + rounding * outward / max(math.hypot(*outward), 1e-300))
    return _if_unmapped(setup, touched) if scenario.map_is_belief else _if_unseen(scenario, touched)


def _if_unmapped(setup: Setup, point: Vec) -> UnknownObstacle | None:
    scenario = setup.scenario
    assert scenario.map_file
    distance, _ = nearest_surface(setup.known_world, point)
    if distance <= scenario.map_file.resolution / 2:
        return None
    sentence = f"The map does not show it: the nearest wall on the map is {distance:.2g} m from that point."
    diagnosis = "No gain avoids what the map lacks. Add it to the map, or let the robot know the world file."
    return UnknownObstacle(sentence, advise(scenario, diagnosis, {"map_is_belief": False}))


def _if_unseen(scenario: Scenario, point: Vec) -> UnknownObstacle | None:
    source = WorldFile.of(scenario)
    assert source
    if least_distance(pack_convexes(source.scanned_convexes), np.array([point]), math.inf) <= _SCAN_TOLERANCE:
        return None
    sentence = (
        f"The lidar never saw it there: it scans at a height of {scenario.lidar_height:g} m, "
        "and that part is above or below its plane."
    )
    advice = "No gain avoids what the lidar cannot see. Change lidar.height, or list waypoints that pass around it."
    return UnknownObstacle(sentence, advice)
