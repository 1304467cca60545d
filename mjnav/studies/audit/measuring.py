"""The clearances along a logged path, found by the searches that judge a simulated one."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array, Row, compiled, table
from mjnav.law.tables import POSITION, VELOCITY, position
from mjnav.plants.batches import Progress
from mjnav.rollout.closest import CLOSEST
from mjnav.rollout.gauges import SphereGauge, gauge_of
from mjnav.rollout.log import Log, empty_log
from mjnav.rollout.segments import ATTITUDE, SPIN
from mjnav.rollout.settling import Settling
from mjnav.studies.audit.path import LoggedPath
from mjnav.world.clearance import World, nearest_robot, nearest_surface
from mjnav.world.footprints import TOLERANCE

MAX_KEPT_POSES = 50_000
"""A longer log is thinned to about this many poses for the result. The search still covers every pose."""
_ROUNDING = 1e-7
"""A simulated collision ends its log at a clearance of zero, which rounding can raise by this much (m)."""


class MeasuredPath(NamedTuple):
    """What was found along a logged path, up to its end or the collision that ends it."""

    closest: Row
    first_touch: Row
    """The first collision, or else the closest approach. Both are rows of `CLOSEST`."""
    min_robot_clearance: float
    settling: Settling
    log: Log
    indices: Array
    """For each row of `log`, the index of the first pose that is not before it."""


def measure_path(path: LoggedPath, progress: Progress | None) -> MeasuredPath:
    """Search the whole path for its minimum clearance. Without contacts, the first collision ends the search."""
    setup = path.setup
    gauge = gauge_of(setup)
    settling = Settling(setup)
    closest = table(CLOSEST, 1, clearance=np.inf)[0]
    end = float(path.times[-1])
    collision = math.inf
    for segments in path.batches():
        collision = gauge.find_closest(segments, True, closest)
        if collision < math.inf:
            break
        if path.logs[0].simulated and segments.end[-1] > segments.start[-1]:
            settling.watch(segments)
        if progress:
            progress(float(segments.end[-1]), end)
    if collision == math.inf:
        at_end = gauge.closest_in(path.state_at(end), end)
        if at_end["clearance"] <= (2 * TOLERANCE if setup.body.footprint else _ROUNDING):
            closest, collision = at_end, end
            closest["clearance"] = 0.0

    first_touch = closest.copy()
    if not setup.scenario.simulation.contacts:
        end = min(end, collision)
    elif collision < math.inf:
        _search_until(gauge, path, end, closest)
    between_robots = table(CLOSEST, 1, clearance=np.inf)[0]
    if len(path.logs) > 1:
        _search_until(gauge_of(setup, only_robots=True), path, end, between_robots)

    indices = _kept_poses(path, end, float(closest["time"]))
    log = _log_of(path, gauge, indices, end)
    if end == collision:
        log.clearance[-1] = log.clearance[-1].clip(min=0.0)
        log.clearance[-1, closest["robot"]] = 0.0
    min_robot_clearance = float(min(between_robots["clearance"], log.robot_clearance.min()))
    # The search is exact only to its tolerance, so a logged clearance may be smaller.
    closest["clearance"] = min(closest["clearance"], log.clearance.min())
    return MeasuredPath(closest, first_touch, min_robot_clearance, settling, log, indices)


def _search_until(gauge: SphereGauge, path: LoggedPath, end: float, closest: Row) -> None:
    """Update `closest` with the minimum clearance up to a time (s), whatever collides."""
    for segments in path.batches():
        if segments.start[0] >= end:
            return
        gauge.find_closest(segments.until(end), False, closest)


def _kept_poses(path: LoggedPath, end: float, closest_time: float) -> Array:
    """Return the indices of evenly spaced poses up to `end` (s), and those beside a break or the closest approach."""
    last = int(np.searchsorted(path.times, end))
    closest = np.searchsorted(path.times, closest_time) + np.array([-1, 0])
    evenly_spaced = np.arange(0, last, max(math.ceil(last / MAX_KEPT_POSES), 1))
    return np.unique(np.concatenate([evenly_spaced, path.breaks, path.breaks + 1, closest, [last]]).clip(0, last))


def _log_of(path: LoggedPath, gauge: SphereGauge, indices: Array, end: float) -> Log:
    """Return the log at these poses, the last of which is moved to the time `end` (s). What is not known is NaN."""
    dimension = path.positions.shape[2]
    states = path.states(indices)
    states[-1] = path.state_at(end)
    log = empty_log(np.minimum(path.times[indices], end), states.shape[1:], dimension)
    for unknown in (log.force, log.commanded_force, log.mass_estimate, log.alpha_estimate, log.lyapunov):
        unknown[:] = np.nan
    log.position[:] = states[..., POSITION : POSITION + dimension]
    log.velocity[:] = states[..., VELOCITY : VELOCITY + dimension]
    log.attitude[:] = states[..., ATTITUDE:SPIN]
    log.attitude[:] /= np.linalg.norm(log.attitude, axis=2, keepdims=True)
    log.vehicle[:] = states[..., SPIN:]
    _fill_sphere_clearances(path.setup.world, states, log.clearance, log.robot_clearance)
    gauge.finish(log)
    return log


@compiled
def _fill_sphere_clearances(world: World, states: Array, to_anything: Array, to_robots: Array) -> None:
    """Fill both arrays, (instants, robots), with the clearances of spheres among the fixed obstacles (m)."""
    for sample, state in enumerate(states):
        for robot, radius in enumerate(world.robot_radii):
            to_robots[sample, robot] = nearest_robot(world, state, robot)[0] - radius
            to_surface = nearest_surface(world, position(state, robot))[0] - radius
            to_anything[sample, robot] = min(to_surface, to_robots[sample, robot])
