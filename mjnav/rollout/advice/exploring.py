"""Advice for a robot that knows the world only through its lidar."""

import math

import numpy as np

from mjnav.errors import InputError
from mjnav.planning.grid_planner import MIN_MARGIN
from mjnav.planning.scan_planner import cell_size
from mjnav.rollout.advice.remedies import advise
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.timing import allowed_duration
from mjnav.support.numbers import rounded_down, rounded_up

_MAP_NOISE_KEYS = ("lidar.noise", "hardware.position_noise")
_BLIND_GAP_DEG = 30
"""A lidar is nearly blind if dropouts leave its valid beams this far apart, on average."""


def how_to_find_a_way(setup: Setup) -> str:
    """Return the advice for a robot whose own map has no route. Unlike the robot, advice may use the true world."""
    scenario = setup.scenario
    try:
        prepare(scenario.updated({"lidar": None}))
    except InputError as refusal:
        return f"No setting of the controller can get it there: {refusal}."
    if scenario.moving:
        longer = {"duration": allowed_duration(scenario, 2 * scenario.duration)}
        return advise(scenario, "The way may yet clear.", longer)

    robot = scenario.robots[0]
    margin = rounded_up(MIN_MARGIN * robot.radius + cell_size(scenario, robot) / 2)
    diagnosis = f"The true world has a route, but the planner needs up to {margin:g} m of clearance on either side."
    levels = scenario.random_keys()
    less_noise = {key: rounded_down(levels[key] / 4) for key in _MAP_NOISE_KEYS if levels[key]}
    if less_noise:
        return advise(scenario, f"{diagnosis} Noise thickens the walls on the robot's map.", less_noise)
    return f"{diagnosis} Shrink the robot, or widen the passage."


def was_moving_blind(scenario: Scenario, log: Log, robot: int) -> bool:
    """Return whether a spherical robot was, at the end, moving in a direction outside its lidar's field of view."""
    is_a_sphere = not log.attitude.size
    if not (is_a_sphere and scenario.lidar):
        return False
    x, y = log.velocity[-1, robot, :2]
    return not scenario.lidar.covers(math.degrees(math.atan2(y, x)))


def how_to_see(scenario: Scenario) -> str:
    """Return the advice for a robot that `was_moving_blind`."""
    diagnosis = "A spherical robot always faces +x, and it was moving outside its lidar's field of view."
    return advise(scenario, diagnosis, {"lidar.fov_deg": 360})


def advice_if_beams_were_invalid(scenario: Scenario, log: Log, robot: int) -> str | None:
    """Return advice if `dropout` or `min_range` hid the fixed surface that a robot hit at the end of the log."""
    lidar = scenario.lidar
    if not lidar:
        return None
    if lidar.dropout > 0.5 and (1 - lidar.dropout) * lidar.beams * _BLIND_GAP_DEG < lidar.fov_deg:
        diagnosis = f"With a dropout of {lidar.dropout:g} the lidar sees almost nothing."
        return advise(scenario, diagnosis, {"lidar.dropout": 0.1})
    path = log.position[:, robot]
    radius = scenario.robots[robot].radius
    farthest = np.linalg.norm(path - path[-1], axis=1).max() + radius + math.hypot(*lidar.offset or ())
    if farthest >= lidar.min_range:
        return None
    diagnosis = (
        f"What the robot hit was never beyond its lidar's min_range of {lidar.min_range:g} m, so was not mapped."
    )
    return advise(scenario, diagnosis, {"lidar.min_range": radius})
