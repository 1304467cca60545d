"""What a log shows about a robot that has not arrived."""

import math
from itertools import pairwise

import numpy as np

from mjnav.gains.formulas import highest_k_v
from mjnav.geometry.vector import in_space
from mjnav.law.shells import deepest_in_shell
from mjnav.planning.routes import distances_to_surfaces
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import legs, settling_rate
from mjnav.world.clearance import clearance


def goal_error(scenario: Scenario, log: Log, robot: int) -> float:
    return math.dist(log.position[-1, robot], scenario.robots[robot].goal)


def _last_quarter(log: Log) -> slice:
    return slice(int(np.searchsorted(log.time, 0.75 * log.time[-1], side="right")) - 1, None)


def _advance(log: Log, robot: int) -> float:
    """How far the last quarter of the run has taken a robot, as the crow flies."""
    path = log.position[_last_quarter(log), robot]
    return math.dist(path[0], path[-1])


def is_stuck(setup: Setup, log: Log, robot: int) -> bool:
    """Whether it has lately made under a twentieth of the way that it would have made in free space."""
    pulled_from = goal_error(setup.scenario, log, robot)
    if setup.scenario.robots[0].route:
        pulled_from = min(pulled_from, legs(setup.scenario)[0][1])
    free_advance = pulled_from * min(settling_rate(setup) * log.time[-1] / 4, 1)
    free_advance = min(free_advance, setup.law.gains.cruise_speed * log.time[-1] / 4)
    has_set_off = settling_rate(setup) * log.time[-1] > 1
    return has_set_off and _advance(log, robot) < free_advance / 20


def is_thrashing(setup: Setup, log: Log, robot: int) -> bool:
    """Whether it has lately travelled much further than it has advanced, and further than it has to settle within."""
    late = _last_quarter(log)
    speeds = np.linalg.norm(log.velocity[late, robot], axis=1)
    travelled = speeds.mean() * log.time[-1] / 4
    path = log.position[late, robot]
    coarse = path[np.linspace(0, len(path) - 1, 6).astype(int)]  # a winding route is no thrashing
    advanced = np.linalg.norm(np.diff(coarse, axis=0), axis=1).sum()
    return bool(travelled > 3 * advanced and speeds.mean() > settling_rate(setup) * setup.scenario.goal_tolerance)


def is_wound_up(setup: Setup, log: Log, robot: int, dead_time: float) -> bool:
    """Whether the estimates have grown until the velocity loop is close to unstable."""
    law = setup.law.gains
    damping = law.k_v + 1.5 * log.alpha_estimate[-1, robot] + 2 * law.k1 * abs(log.mass_estimate[-1, robot])
    return bool(damping > 4 * highest_k_v(setup.truth["mass"][robot], dead_time))


def held_up_by(setup: Setup, log: Log, robot: int) -> str | None:
    """What is nearest to the robot at the end, if a barrier is acting."""
    state = setup.initial_state
    state[:, :3] = in_space(log.position[-1])
    gap, against = clearance(setup.world, state, robot, float(log.time[-1]))
    tau = setup.law.gains.tau
    if setup.scenario.controller_kind.is_the_law and not setup.scenario.lidar:
        leg = int(np.searchsorted(setup.law.legs["leader"], log.leader[-1]))
        is_held = deepest_in_shell(setup.law._replace(clock=log.time[-1:].copy()), leg, state)[0] < tau
    else:
        is_held = gap < math.sqrt(tau)
    return setup.name_of(against) if is_held else None


def route_is_blocked(setup: Setup) -> bool:
    """Whether a straight line between two waypoints meets an obstacle, which on a planned route none does."""
    robot = setup.scenario.robots[0]
    if not isinstance(robot.route, tuple):
        return False
    points = [robot.start, *robot.route, robot.goal]
    samples = max(3, 2000 // len(points))
    along = np.concatenate([np.linspace(first, second, samples) for first, second in pairwise(points)])
    return bool(distances_to_surfaces(setup.world, along).min() <= robot.radius / 4)
