"""The verdict on a run that neither collided nor failed: `reached`, `stalled` or `timeout`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.advice.arrival import how_to_dwell, how_to_finish, how_to_wait, why_at_rest
from mjnav.rollout.advice.exploring import how_to_find_a_way
from mjnav.rollout.advice.localisation import believes_it_has_arrived, how_to_arrive_truly, pose_error_sentence
from mjnav.rollout.belief import final_pose_error
from mjnav.rollout.encounters import waited_for
from mjnav.rollout.guarding import is_held_by_guard, why_held
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.result import Verdict
from mjnav.scenario.hardware_effects import hardware_effect
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import ceiled, floored
from mjnav.theorem.finding import Finding

Arrivals = tuple[float | None, ...]
"""Each robot's time of arrival (s), or None if it never arrived."""


class Judgement(NamedTuple):
    """A verdict, with the sentences that explain it."""

    verdict: Verdict
    reason: str
    advice: Callable[[], str] = str
    """Called only if the advice will be shown, because working it out may mean planning a route."""


def arrival_times(recorder: Recorder) -> Arrivals:
    """Return when each robot arrived."""
    times = recorder.true_arrivals.times if recorder.true_arrivals else _handover_times(recorder)
    # A leg begins only on a tick, or at the end of a fixed step. A dwell begins at the exact instant.
    times = np.minimum(times, recorder.dwell.since)
    return tuple(float(time) if time <= recorder.time else None for time in times)


def _handover_times(recorder: Recorder) -> Array:
    """Return, for each robot, the start of the first leg that a later robot leads, or that no robot does (s)."""
    setup = recorder.current_setup
    begun = np.isfinite(recorder.leg_starts)
    leaders = setup.law.legs["leader"][begun]
    start_times = np.append(recorder.leg_starts[begun], np.inf)
    next_legs = np.searchsorted(leaders, np.arange(len(setup.law.robots)), side="right")
    return start_times[next_legs]


def judge_ending(recorder: Recorder, log: Log, arrivals: Arrivals, findings: list[Finding]) -> Judgement:
    """Decide whether the robots reached their goals and stayed there."""
    scenario = recorder.current_setup.scenario
    if recorder.dwell.is_over:
        return _reached(scenario, arrivals)
    robots = range(len(arrivals))
    away = [r for r in robots if arrivals[r] is None or _goal_error(scenario, log, r) > scenario.goal_tolerance]
    if away:
        return _not_at_goal(recorder, log, away[0], arrivals[away[0]], findings)

    for robot in robots:
        motion = _oscillation(recorder, robot) or _passing_through(recorder, robot)
        if motion:
            reason = f"{_final_state(scenario, log, robot)} {motion}"
            if scenario.dwell is not None:
                reason += f" The dwell of {scenario.dwell:g} s was not over."
            advice = partial(how_to_finish, recorder.current_setup, log, robot, findings, swings=True)
            return Judgement(Verdict.TIMEOUT, reason, advice)
    if scenario.dwell is None:
        return _reached(scenario, arrivals)
    return _dwell_cut_short(recorder, scenario.dwell)


def _not_at_goal(recorder: Recorder, log: Log, robot: int, arrival: float | None, findings: list[Finding]) -> Judgement:
    """Explain why a robot is outside its goal's tolerance at the end."""
    setup = recorder.current_setup
    error = ceiled(_goal_error(setup.scenario, log, robot))
    if setup.planner and setup.planner.has_no_route:
        reason = (
            f"The goal is unreachable: at {recorder.time:.4g} s, {ceiled(_goal_error(setup.scenario, log, 0))} m "
            "from it, the map that robot 0 has made from its scans leaves no route."
        )
        verdict = Verdict.STALLED if recorder.found_no_way else Verdict.TIMEOUT
        return Judgement(verdict, reason, partial(how_to_find_a_way, setup))

    passer_by = waited_for(setup, log, robot)
    if passer_by:
        reason = f"At the end robot {robot} is {error} m from its goal, and giving way to {passer_by}."
        return Judgement(Verdict.TIMEOUT, reason, partial(how_to_wait, setup, log, robot))

    if believes_it_has_arrived(setup, log, robot) and _will_not_come_closer(recorder, log, robot):
        reason = f"Robot {robot} believes that it has arrived, but it is {error} m from its goal."
        reason += f" {pose_error_sentence(setup, log, robot)}"
        verdict = Verdict.STALLED if recorder.settling.is_at_rest() else Verdict.TIMEOUT
        return Judgement(verdict, reason, partial(how_to_arrive_truly, setup, log, robot))

    if is_held_by_guard(setup, log, robot):
        clearance = floored(log.clearance[-1, robot], 2)
        why, how_to_release = why_held(setup, log, robot)
        reason = f"The guard holds robot {robot} at a clearance of {clearance} m, {error} m from its goal: {why}."
        return Judgement(Verdict.STALLED, reason, lambda: how_to_release)

    has_only_just_started = log.velocity[-1].any() and recorder.time < 1 and len(log.time) <= 2
    if recorder.settling.is_at_rest() and not has_only_just_started:
        cause, advice = why_at_rest(setup, log, robot, findings)
        reason = f"Robot {robot} is at rest {error} m from its goal: {cause}."
        reason = f"{reason} {pose_error_sentence(setup, log, robot)}".rstrip()
        return Judgement(Verdict.STALLED, reason, lambda: advice)

    sentences = [_final_state(setup.scenario, log, robot)]
    if arrival is not None:
        sentences.append(f"It arrived at {arrival:.2f} s, but did not stay.")
    # A robot that explores also leaves its goal and returns, each time that it backs out of a dead end.
    is_exploring = setup.scenario.robots[robot].route == "auto" and arrival is None
    oscillation = "" if is_exploring else _oscillation(recorder, robot)
    if oscillation:
        sentences.append(oscillation)
    how = partial(how_to_finish, setup, log, robot, findings, swings=bool(oscillation))
    return Judgement(Verdict.TIMEOUT, " ".join(sentences), how)


def _will_not_come_closer(recorder: Recorder, log: Log, robot: int) -> bool:
    """Return whether more time would not bring a mislocated robot to its goal: its error exceeds the tolerance."""
    error, _ = final_pose_error(recorder.current_setup, log, robot)
    return recorder.settling.is_at_rest() or bool(
        np.linalg.norm(error) >= recorder.current_setup.scenario.goal_tolerance
    )


def _reached(scenario: Scenario, arrivals: Arrivals) -> Judgement:
    who = "The robot" if len(arrivals) == 1 else f"The last of {len(arrivals)} robots"
    reason = f"{who} arrived at {arrivals[-1]:.2f} s, with no collision."
    if scenario.dwell:
        reason += f" The run ended after a dwell of {scenario.dwell:g} s."
    return Judgement(Verdict.REACHED, reason)


def _dwell_cut_short(recorder: Recorder, dwell: float) -> Judgement:
    since = min(recorder.dwell.since, recorder.time)
    reason = (
        f"The run ended before the dwell was over: every robot is within goal_tolerance, "
        f"but for only {floored(recorder.time - since)} s of {dwell:g} s."
    )
    return Judgement(Verdict.TIMEOUT, reason, partial(how_to_dwell, recorder.current_setup.scenario, since))


def _goal_error(scenario: Scenario, log: Log, robot: int) -> float:
    """Return a robot's distance from its goal at the end (m)."""
    return float(np.linalg.norm(log.position[-1, robot] - scenario.robots[robot].goal))


def _final_state(scenario: Scenario, log: Log, robot: int) -> str:
    error = ceiled(_goal_error(scenario, log, robot))
    speed = np.linalg.norm(log.velocity[-1, robot])
    return f"At the end robot {robot} is {error} m from its goal, and moving at {speed:.2g} m/s."


def _oscillation(recorder: Recorder, robot: int) -> str:
    """Describe a robot's oscillation about its goal, or return an empty string."""
    oscillation = recorder.settling.oscillation(robot)
    if not oscillation:
        return ""
    return (
        f"It oscillates: its distance from the goal swings by {oscillation.swing:.2g} m, "
        f"out to {oscillation.farthest:.2g} m.{_causes_of_overshoot(recorder.current_setup.scenario)}"
    )


def _passing_through(recorder: Recorder, robot: int) -> str:
    """Describe a robot that is within its goal's tolerance but too fast to stop there, or return an empty string."""
    if not recorder.settling.is_passing_through(robot):
        return ""
    causes = _causes_of_overshoot(recorder.current_setup.scenario)
    return f"It is only passing through goal_tolerance, too fast to stop there.{causes}"


def _causes_of_overshoot(scenario: Scenario) -> str:
    """Return sentences to append, each with a leading space, on what in the scenario can cause an overshoot."""
    hardware = scenario.hardware
    effects = [hardware_effect(key) for key in ("delay", "lag", "rate") if key in hardware.effects]
    delays = [f"a {effect.key} of {effect.quantity(getattr(hardware, effect.key))}" for effect in effects]
    sentences = f" The controller has {' and '.join(delays)}." if delays else ""
    if scenario.disturbance and any(scenario.disturbance.amplitude):
        sentences += " A disturbance pushes it."
    return sentences
