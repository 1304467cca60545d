"""Advice for a robot that has only its lidar to go by."""

import math

from mjnav.errors import InputError
from mjnav.planning.grid_planner import MIN_MARGIN
from mjnav.planning.scan_planner import cell_size
from mjnav.rollout.advice.remedies import advise
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.timing import allowed_duration
from mjnav.support.numbers import rounded_down, rounded_up


def how_to_find_a_way(setup: Setup) -> str:
    """Unlike the robot, advice may look at the true world."""
    scenario = setup.scenario
    assert scenario.lidar
    try:
        prepare(scenario.updated({"lidar": None}))
    except InputError as refusal:
        return f"No setting of the controller can get it there: {refusal}."
    if scenario.moving:
        return advise(
            scenario, "The way may yet clear.", {"duration": allowed_duration(scenario, 2 * scenario.duration)}
        )
    robot = scenario.robots[0]
    margin = rounded_up(MIN_MARGIN * robot.radius + cell_size(scenario, robot) / 2)
    diagnosis = f"The true world has a route, but the planner needs up to {margin:g} m to spare on either side."
    noise = {"lidar.noise": scenario.lidar.noise, "hardware.position_noise": scenario.hardware.position_noise}
    if lower := {key: rounded_down(value / 4) for key, value in noise.items() if value}:
        return advise(scenario, f"{diagnosis} Noise thickens the walls on its map.", lower)
    return f"{diagnosis} Shrink the robot, or widen the passage."


def was_moving_blind(scenario: Scenario, log: Log, robot: int) -> bool:
    """Whether a sphere was, at the end, moving to where its lidar does not look."""
    x, y = log.velocity[-1, robot, :2]
    is_a_sphere = not log.attitude.size
    return bool(is_a_sphere and scenario.lidar and abs(math.degrees(math.atan2(y, x))) > scenario.lidar.fov_deg / 2)


def how_to_see(scenario: Scenario) -> str:
    return advise(scenario, "A sphere faces +x, and it was moving to where no beam looks.", {"lidar.fov_deg": 360})
