"""What is tested of a scenario with a lidar."""

import math

from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import Finding, with_flags


def world_is_known(setup: Setup) -> Finding | None:
    if not setup.scenario.lidar:
        return None
    evidence = "The theorem assumes that the obstacles are known, but a lidar shows only what its beams have met"
    return Finding("The obstacles are known", "safety", False, evidence, "The run is evidence, not proof")


def lidar_looks_ahead(setup: Setup) -> Finding | None:
    """Wheels turn a lidar towards where the robot goes."""
    lidar = setup.scenario.lidar
    if not lidar or setup.body.stands_on_a_floor:
        return None
    trips = [(robot.goal[0] - robot.start[0], robot.goal[1] - robot.start[1]) for robot in setup.scenario.robots]
    widest = max(abs(math.degrees(math.atan2(y, x))) for x, y in trips)
    evidence = (
        f"A sphere faces +x wherever it goes. Its lidar sees {lidar.fov_deg / 2:g} degrees to either side, "
        f"and its goal lies {widest:.0f} degrees off"
    )
    remedy = with_flags(setup, "Let it see all round", {"lidar.fov_deg": 360})
    is_planned = setup.scenario.robots[0].route is not None
    if is_planned:
        evidence += ". A route may lead anywhere"
    sees = lidar.goes_all_round or (widest + 30 <= lidar.fov_deg / 2 and not is_planned)
    return Finding("The lidar looks where the robot goes", "comfort", sees, evidence, remedy)
