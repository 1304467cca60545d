"""From a recorded run to its `Rollout`: the verdict, the certificate and the warnings."""

from functools import partial

from mjnav.controllers.footprint_monitor import monitor_warnings
from mjnav.errors import UserCodeError
from mjnav.rollout.advice.exploring import how_to_see, was_moving_blind
from mjnav.rollout.advice.failures import how_not_to_collide, how_to_converge
from mjnav.rollout.advice.localisation import pose_error_sentence
from mjnav.rollout.advice.unknown_obstacles import unknown_obstacle
from mjnav.rollout.belief import belief_channels
from mjnav.rollout.breach import (
    INTEGRATION_FAILED,
    NOT_COVERED,
    breach_of,
    lyapunov_levels,
    lyapunov_rise,
)
from mjnav.rollout.channels import channels_of
from mjnav.rollout.closest import surface_of
from mjnav.rollout.encounters import is_pinched, who_ran_into_whom
from mjnav.rollout.ending import Judgement, arrival_times, judge_ending
from mjnav.rollout.estimates import absent_columns, has_lyapunov_function
from mjnav.rollout.guarding import BrakingShortfall, check_braking, guard_channels
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.recording import RecordedRun
from mjnav.rollout.result import COLUMNS, Rollout, Verdict
from mjnav.rollout.rocking import overhangs_in_reach
from mjnav.scenario.events import events_in_run
from mjnav.setup.prepare import Setup
from mjnav.theorem.assumptions import check_assumptions
from mjnav.theorem.coverage import KEYS_IN_THE_THEOREM, uncovered_keys
from mjnav.theorem.finding import Finding, messages_about
from mjnav.theorem.guarantee import certify
from mjnav.world.clearance import FLOOR, MOVER

_ALL_BUT_TOUCHING = 1e-6
"""A clearance that no real robot could tell from contact (m)."""


def judge(recording: RecordedRun, *, advise: bool = True) -> Rollout:
    """Give a recorded run its verdict and its certificate."""
    plant, recorder, log, *_ = recording
    setup = recorder.setup
    findings = check_assumptions(setup)
    certificate = certify(setup, findings, lyapunov_levels(recorder))
    breach = breach_of(certificate, recorder, log)
    # Only inside the theorem is a breach a numerical failure. Otherwise the run stands, and so does any collision.
    if breach and uncovered_keys(setup.scenario, KEYS_IN_THE_THEOREM):
        certificate = NOT_COVERED
        breach = ""

    arrivals = arrival_times(recorder)
    judgement = (
        _judge_failure(recorder, log, findings, breach)
        or _judge_collision(recorder, log)
        or judge_ending(recorder, log, arrivals, findings)
    )
    reason = judgement.reason
    events = events_in_run(setup.scenario, until=recorder.time)
    if events and judgement.verdict != Verdict.REACHED:
        reason += f" The last event before that was at {events[-1].time:g} s: {events[-1]}."
    if setup.scenario.robots[0].vehicle and not setup.vehicles:
        reason += " This is the paper's point mass: the vehicle was not simulated."

    warnings = setup.warnings + messages_about(findings) + _warnings_about(recording, judgement.verdict)
    rise = lyapunov_rise(recorder, log)
    if judgement.verdict in (Verdict.DIVERGED, Verdict.COLLIDED) and certificate.margins:
        certificate = INTEGRATION_FAILED
    elif certificate.basis == "theorem" and rise:
        warnings.append(f"V rose by {rise:.3g} where the theorem says that it cannot: the steps are too coarse.")

    overhangs = overhangs_in_reach(setup.scenario, log)
    warnings += overhangs.warnings

    closest = recorder.closest
    totals = recorder.totals
    columns = {name: getattr(log, name) for name in COLUMNS} | absent_columns(setup.scenario, log)
    channels = channels_of(setup.vehicles, log) | setup.sensors.channels(log.time) | belief_channels(setup, log)
    channels |= guard_channels(setup, log)
    if setup.continuous_team:
        channels |= setup.continuous_team.layout.channels(log.controller_states)
    return Rollout.from_arrays(
        columns | channels,
        scenario=setup.scenario,
        plant=plant,
        verdict=judgement.verdict,
        reason=reason,
        advice=judgement.advice() if advise else "",
        warnings=tuple(warnings),
        unchecked=setup.scenario.unchecked_solids(recorder.time) + overhangs.names,
        min_clearance=float(closest["clearance"]),
        min_clearance_time=float(closest["time"]),
        min_clearance_robot=int(closest["robot"]),
        min_clearance_against=setup.name_of(surface_of(closest)),
        min_robot_clearance=float(recorder.closest_pair["clearance"]),
        certificate=certificate,
        lyapunov_rise=rise if has_lyapunov_function(setup.scenario) else 0.0,
        arrival_times=arrivals,
        peak_force=float(totals["peak_force"]),
        effort=float(totals["effort"]),
        path_length=float(totals["path_length"]),
        saturated_time=float(totals["saturated_time"]),
        steps=recorder.steps,
        _long_steps_from=recording.long_steps_from,
        exploration=setup.planner.exploration().until(recorder.time) if setup.planner else None,
    )


def _warnings_about(recording: RecordedRun, verdict: Verdict) -> list[str]:
    """Return the warnings about what happened during the run."""
    recorder = recording.recorder
    setup = recorder.setup
    failure = recorder.failure
    warnings = []
    if isinstance(failure, UserCodeError) and failure.traceback:
        warnings.append(f"The {failure.subject}'s traceback:\n{failure.traceback}")
    avoided = setup.python_calls.failure
    if avoided and avoided.traceback and setup.python_calls.failure_time < recorder.time:
        when = f"In a trial step at {setup.python_calls.failure_time:.6g} s"
        warnings.append(f"{when} {avoided}. A shorter step avoided that.\n{avoided.traceback}")
    if setup.continuous_team and recorder.steps:
        warnings += setup.continuous_team.log_warnings()
    warnings += recording.warnings
    warnings += monitor_warnings(setup.overruled)
    shortfall = _braking_shortfall(setup, recording.log)
    if shortfall:
        warnings.append(f"{shortfall.sentence(setup.scenario)} {shortfall.advice(setup.scenario)}")
    warnings += setup.scenario.run_warnings(recorder.time)
    if failure and verdict == Verdict.COLLIDED:
        warnings.append(f"After the collision the run could not go on beyond {recorder.time:.6g} s: {failure}.")
    return warnings


def _braking_shortfall(setup: Setup, log: Log) -> BrakingShortfall | None:
    return check_braking(setup.scenario, log.time, log.velocity, guard_channels(setup, log)).shortfall


def _judge_failure(recorder: Recorder, log: Log, findings: list[Finding], breach: str) -> Judgement | None:
    """Return `diverged` if the controller or the integration failed, or the run did what the theorem rules out."""
    if recorder.has_collided and recorder.setup.scenario.simulation.contacts:
        return None
    if isinstance(recorder.failure, UserCodeError):
        reason = f"At {recorder.time:.6g} s {recorder.failure}.{_near_contact(recorder, log)}"
        advice = f"Fix the {recorder.failure.subject}."
        return Judgement(Verdict.DIVERGED, reason, lambda: advice)
    cause = recorder.failure or breach
    if not cause:
        return None
    reason = f"Numerical integration failed by {recorder.time:.6g} s: {cause}."
    reason += _near_contact(recorder, log) or " This says nothing about the law."
    return Judgement(Verdict.DIVERGED, reason, partial(how_to_converge, recorder.setup, findings))


def _near_contact(recorder: Recorder, log: Log) -> str:
    """Return a sentence, with a leading space, if a user's law has failed at a surface or in a pinch."""
    setup = recorder.setup
    if not setup.has_python_dynamics:
        return ""
    closest = recorder.closest
    robot = int(closest["robot"])
    name = setup.name_of(surface_of(closest))
    if closest["clearance"] < _ALL_BUT_TOUCHING:
        return f" Robot {robot} came within {_ALL_BUT_TOUCHING:g} m of {name}: treat that as a collision."
    if setup.scenario.moving and is_pinched(setup, log, robot):
        return f" Robot {robot} was pinched, {closest['clearance']:.2g} m from {name}: treat that as a collision."
    return ""


def _judge_collision(recorder: Recorder, log: Log) -> Judgement | None:
    """Return `collided` if any robot touched anything, or tipped over."""
    if recorder.closest["clearance"] > 0:
        return None
    setup = recorder.setup
    contact = recorder.first_touch
    robot = int(contact["robot"])
    if contact["surface_kind"] == FLOOR:
        advice = "Lower the vehicle's max_speed and max_turn_rate, or its centre of mass."
        return Judgement(Verdict.COLLIDED, f"Robot {robot} tipped over at {contact['time']:.5g} s.", lambda: advice)
    surface = surface_of(contact)
    reason = f"Robot {robot} hit {setup.name_of(surface)} at {contact['time']:.5g} s."
    if contact["surface_kind"] == MOVER:
        reason += " " + who_ran_into_whom(setup, log, robot, surface.number)
    if not setup.scenario.simulation.contacts:  # Otherwise the log goes on after the collision.
        reason = f"{reason} {pose_error_sentence(setup, log, robot)}".rstrip()
    unknown = unknown_obstacle(setup, log, robot, surface, float(contact["time"]))
    if unknown:
        return Judgement(Verdict.COLLIDED, f"{reason} {unknown.sentence}", lambda: unknown.advice)
    shortfall = _braking_shortfall(setup, log)
    if shortfall:
        reason = f"{reason} {shortfall.sentence(setup.scenario)}"
        return Judgement(Verdict.COLLIDED, reason, partial(shortfall.advice, setup.scenario))
    if was_moving_blind(setup.scenario, log, robot):
        return Judgement(Verdict.COLLIDED, reason, partial(how_to_see, setup.scenario))
    return Judgement(Verdict.COLLIDED, reason, partial(how_not_to_collide, recorder, log))
