"""The verdict on a logged run."""

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.closest import surface_of
from mjnav.rollout.ending import Arrivals, Judgement
from mjnav.rollout.result import Verdict
from mjnav.studies.audit.measuring import MeasuredPath
from mjnav.studies.audit.path import LoggedPath
from mjnav.support.numbers import ceiled, floored
from mjnav.world.clearance import FLOOR

_REST_TIME = 2.0
_REST_DISTANCE = 0.02
"""A real robot is at rest if it has stayed this near (m) to its last position for `_REST_TIME` (s)."""


def logged_arrivals(path: LoggedPath, end: float) -> Arrivals:
    """Return when each robot came within the tolerance of its goal, and stayed there until `end` (s)."""
    scenario = path.setup.scenario
    times = path.times[: np.searchsorted(path.times, end, "right")]
    arrivals: list[float | None] = []
    for index, robot in enumerate(scenario.robots):
        excess = np.linalg.norm(path.positions[: len(times), index] - robot.goal, axis=1) - scenario.goal_tolerance
        excess -= 1e-9  # A simulated log may end exactly on the tolerance.
        outside = np.flatnonzero(excess > 0)
        if excess[-1] > 0:
            arrivals.append(None)
        elif len(outside):
            entering = [outside[-1] + 1, outside[-1]]
            arrivals.append(float(np.interp(0.0, excess[entering], times[entering])))
        else:
            arrivals.append(0.0)
    return tuple(arrivals)


def judge_log(path: LoggedPath, measured: MeasuredPath, arrivals: Arrivals, *, has_goal: bool) -> Judgement:
    """Decide whether the robots collided, and if not, whether they ended at their goals."""
    scenario = path.setup.scenario
    end = float(path.times[-1])
    if measured.closest["clearance"] <= 0:
        return Judgement(Verdict.COLLIDED, _collision_sentences(path, measured))
    if not has_goal:
        return Judgement(Verdict.REACHED, f"The log shows no collision in {end:.5g} s. Its end is taken as the goal.")

    errors = np.linalg.norm(path.positions[-1] - [robot.goal for robot in scenario.robots], axis=1)
    if None in arrivals:
        robot = arrivals.index(None)
        if _is_at_rest(path, measured):
            return Judgement(Verdict.STALLED, f"Robot {robot} is at rest {ceiled(errors[robot])} m from its goal.")
        return Judgement(Verdict.TIMEOUT, f"The log ends with robot {robot} {ceiled(errors[robot])} m from its goal.")

    last_arrival = max(time or 0.0 for time in arrivals)
    who = "The robot" if len(arrivals) == 1 else f"The last of {len(arrivals)} robots"
    reached = Judgement(Verdict.REACHED, f"{who} arrived at {last_arrival:.2f} s, and the log shows no collision.")
    if scenario.dwell is not None:
        if end - last_arrival + path.logs[0].interval >= scenario.dwell:
            return reached
        stay = f"{floored(end - last_arrival)} s of {scenario.dwell:g} s"
        return Judgement(Verdict.TIMEOUT, f"The log ends before the dwell is over, after {stay} at the goal.")
    for robot in range(len(arrivals)):
        if measured.settling.oscillation(robot) or measured.settling.is_passing_through(robot):
            return Judgement(Verdict.TIMEOUT, f"Robot {robot} ends within goal_tolerance, but has not settled there.")
    return reached


def _collision_sentences(path: LoggedPath, measured: MeasuredPath) -> str:
    contact = measured.first_touch
    action = "tipped over" if contact["surface_kind"] == FLOOR else f"hit {path.setup.name_of(surface_of(contact))}"
    reason = f"Robot {contact['robot']} {action} at {contact['time']:.5g} s."
    remaining = path.times[-1] - measured.log.time[-1]
    if remaining > path.logs[0].interval:
        reason += f" The remaining {remaining:.4g} s of the log are not judged."
    return reason


def _is_at_rest(path: LoggedPath, measured: MeasuredPath) -> bool:
    """Return whether every robot is at rest at the end. A real robot's poses are too noisy for a simulation's test."""
    if path.logs[0].simulated:
        return measured.settling.is_at_rest()
    first = max(int(np.searchsorted(path.times, path.times[-1] - _REST_TIME)) - 1, 0)
    return bool(np.linalg.norm(path.positions[first:] - path.positions[-1], axis=2).max() < _REST_DISTANCE)


def leaders_at(times: Array, arrivals: Arrivals) -> Array:
    """Return, at each time (s), the first robot that has not yet arrived, or the number of robots if all have."""
    handovers = np.maximum.accumulate([np.inf if time is None else time for time in arrivals])
    return np.searchsorted(handovers, times, "right")
