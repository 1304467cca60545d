"""Symptoms in the log of a robot that has not arrived."""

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
from mjnav.world.clearance import Surface, clearance


def goal_error(scenario: Scenario, log: Log, robot: int) -> float:
    """Return a robot's final distance from its goal (m)."""
    return math.dist(log.position[-1, robot], scenario.robots[robot].goal)


def _last_quarter(log: Log) -> slice:
    """Return the samples of the last quarter of the run."""
    return slice(int(np.searchsorted(log.time, 0.75 * log.time[-1], side="right")) - 1, None)


def is_stuck(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether, in the last quarter of the run, a robot made under 5% of its progress in free space."""
    duration = log.time[-1]
    if settling_rate(setup) * duration <= 1:  # The run was too short to tell.
        return False
    to_target = goal_error(setup.scenario, log, robot)
    if setup.scenario.robots[0].route:
        _, waypoint_tolerance = legs(setup.scenario)[0]
        to_target = min(to_target, waypoint_tolerance)
    free_progress = to_target * min(settling_rate(setup) * duration / 4, 1)
    free_progress = min(free_progress, setup.law.gains.cruise_speed * duration / 4)
    path = log.position[_last_quarter(log), robot]
    return math.dist(path[0], path[-1]) < free_progress / 20


def is_oscillating(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether, in the last quarter of the run, a robot moved briskly but made little progress."""
    late = _last_quarter(log)
    mean_speed = np.linalg.norm(log.velocity[late, robot], axis=1).mean()
    travelled = mean_speed * log.time[-1] / 4
    path = log.position[late, robot]
    coarse_path = path[np.linspace(0, len(path) - 1, 6).astype(int)]  # so that a winding route counts as progress
    progress = np.linalg.norm(np.diff(coarse_path, axis=0), axis=1).sum()
    return bool(travelled > 3 * progress and mean_speed > settling_rate(setup) * setup.scenario.goal_tolerance)


def is_wound_up(setup: Setup, log: Log, robot: int, dead_time: float) -> bool:
    """Return whether the estimates have grown until the velocity loop is close to unstable."""
    gains = setup.law.gains
    damping = gains.k_v + 1.5 * log.alpha_estimate[-1, robot] + 2 * gains.k1 * abs(log.mass_estimate[-1, robot])
    return bool(damping > 4 * highest_k_v(setup.truth["mass"][robot], dead_time))


def blocking_surface(setup: Setup, log: Log, robot: int) -> Surface | None:
    """Return the believed surface that is nearest to a robot at the end, if a barrier is acting on the robot."""
    state = setup.initial_state
    state[:, :3] = in_space(log.position[-1])
    gap, nearest = clearance(setup.believed_world, state, robot, float(log.time[-1]))
    tau = setup.law.gains.tau
    if setup.scenario.controller_kind.is_the_law and setup.scenario.is_world_known:
        leg = int(np.searchsorted(setup.law.legs["leader"], log.leader[-1]))
        least_d, _ = deepest_in_shell(setup.law._replace(clock=log.time[-1:].copy()), leg, state)
        is_blocked = least_d < tau
    else:
        is_blocked = gap < math.sqrt(tau)
    return nearest if is_blocked else None


def route_is_blocked(setup: Setup) -> bool:
    """Return whether a straight line between two waypoints meets an obstacle. On a planned route, none does."""
    robot = setup.scenario.robots[0]
    if not isinstance(robot.route, tuple) or robot.goal != setup.written.robots[0].goal:  # A new goal has a new route.
        return False
    waypoints = [robot.start, *robot.route, robot.goal]
    samples_per_leg = max(3, 2000 // len(waypoints))
    points = np.concatenate([np.linspace(first, second, samples_per_leg) for first, second in pairwise(waypoints)])
    return bool(distances_to_surfaces(setup.believed_world, points).min() <= robot.radius / 4)
