"""From a recording to a verdict."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mjnav.controllers.footprint_monitor import monitor_warnings
from mjnav.rollout.advice.arrival import how_to_dwell, how_to_finish, how_to_wait, why_at_rest
from mjnav.rollout.advice.exploring import how_to_find_a_way, how_to_see, was_moving_blind
from mjnav.rollout.advice.failures import how_not_to_collide, how_to_converge
from mjnav.rollout.channels import channels_of
from mjnav.rollout.closest import surface_of
from mjnav.rollout.encounters import waited_for, who_ran_into_whom
from mjnav.rollout.estimates import absent_columns, has_lyapunov_function
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.recording import Recording
from mjnav.rollout.result import COLUMNS, Rollout, Verdict
from mjnav.rollout.segments import ControllerError
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.support.numbers import ceiled, floored
from mjnav.theorem.assumptions import check_assumptions
from mjnav.theorem.finding import Finding, messages_about
from mjnav.theorem.guarantee import Certificate, Level, certify, initial_level
from mjnav.world.clearance import FLOOR, MOVER

_ROUNDING = 1e-6
_BLOW_UP = 1e-2
"""Rises in V, as fractions of it: the first is noise, and beyond the second the numbers have failed."""

INTEGRATION_FAILED = Certificate(void_because=("The numbers failed, so this run is not the theorem's",))
_NOT_COVERED = Certificate(void_because=("The run broke the theorem's promise, so the theorem does not cover it",))

_KEYS_IN_THE_THEOREM = {
    "scenario": "name duration dwell workspace_radius workspace_center gravity goal_tolerance map_file controller "
    "fleet hardware simulation robots obstacles world_file notes",
    "controller": "cruise_speed k1 k2 k_v k_phi k_m k_alpha tau mass_estimate alpha_estimate mass_prior escape",
    "hardware": "seed",
    "robot": "start goal radius mass velocity drag route waypoint_tolerance",
    "obstacle": "center radius lobes depth angle_deg semi_axes vertices velocity path loop",
}
"""Any other key, a new one included, puts a run outside the theorem when it is not at its default."""


class Ruling(NamedTuple):
    verdict: Verdict
    reason: str
    advice: Callable[[], str] = str
    """Called only if somebody will read it, since advice may have to plan a route."""


def judge(recording: Recording, *, advise: bool = True) -> Rollout:
    """Give a recorded run its verdict and its certificate."""
    plant, recorder, log, _ = recording
    setup = recorder.setup
    findings = check_assumptions(setup)
    certificate = certify(setup, findings, _levels(recorder))
    arrivals = _arrival_times(recorder)
    begun = recorder.legs[recorder.legs["begun"]]
    relative_rise = begun["rise"] / np.maximum(begun["lyapunov"], 1e-9 + _ROUNDING * log.lyapunov[0])
    rise = float(begun["rise"][relative_rise > _ROUNDING].max(initial=0))

    breach = _breach(recorder, certificate, relative_rise.max(initial=0))
    if breach and not _is_inside_the_theorem(setup):
        certificate = _NOT_COVERED
        breach = ""
    ruling = (
        _failure(recorder, findings, breach)
        or _collision(recorder, log)
        or _ending(setup, recorder, log, arrivals, findings)
    )
    warnings = setup.warnings + messages_about(findings)
    if setup.scenario.robots[0].vehicle and not setup.vehicles:
        ruling = ruling._replace(
            reason=f"{ruling.reason} This is the paper's point mass: the vehicle was not simulated."
        )
    if isinstance(recorder.failure, ControllerError) and recorder.failure.traceback:
        warnings.append(f"The controller's traceback:\n{recorder.failure.traceback}")
    warnings += recording.warnings + monitor_warnings(setup.overruled)
    warnings += setup.scenario.run_warnings(recorder.time)
    if recorder.failure and ruling.verdict == Verdict.COLLIDED:
        warnings.append(
            f"After the collision the run could not go on beyond {recorder.time:.6g} s: {recorder.failure}."
        )
    if ruling.verdict in (Verdict.DIVERGED, Verdict.COLLIDED) and certificate.margins:
        certificate = INTEGRATION_FAILED
    elif certificate.margins and rise:
        warnings.append(f"V rose by {rise:.3g} where the theorem says that it cannot: the steps are too coarse.")
    closest = recorder.closest
    totals = recorder.totals
    columns = {name: getattr(log, name) for name in COLUMNS} | absent_columns(setup.scenario, log)
    return Rollout.from_arrays(
        columns | channels_of(setup.vehicles, log) | setup.sensors.channels(log.time),
        scenario=setup.scenario,
        plant=plant,
        verdict=ruling.verdict,
        reason=ruling.reason,
        advice=ruling.advice() if advise else "",
        warnings=tuple(warnings),
        unchecked=setup.scenario.unchecked_solids(recorder.time),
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
        exploration=setup.planner.exploration().until(recorder.time) if setup.planner else None,
    )


def _levels(recorder: Recorder) -> list[Level]:
    """V at the start of each leg, with all that parked robots then added to it."""
    legs = recorder.legs[recorder.legs["begun"]]
    if len(recorder.setup.law.robots) == 1 and len(legs) > 1:
        legs = legs[:-1]  # a robot alone obeys the same law after it arrives
    # What movers may add is bounded beforehand, in the certificate.
    inflows = np.zeros(len(legs)) if recorder.setup.scenario.moving else legs["inflow"]
    levels = [
        Level(float(leg["time"]), float(leg["lyapunov"] + inflow), float(leg["without_alpha"] + inflow))
        for leg, inflow in zip(legs, inflows, strict=True)
    ]
    return levels or [initial_level(recorder.setup)]


def _arrival_times(recorder: Recorder) -> tuple[float | None, ...]:
    """A robot has arrived once a leg begins that it no longer leads."""
    setup = recorder.setup
    begun = recorder.legs["begun"].copy()
    begun[setup.initial_leg] = True
    leaders, times = setup.law.legs["leader"][begun], recorder.legs["time"][begun]
    after = np.searchsorted(leaders, np.arange(len(setup.law.robots)), side="right")
    # A hand-over waits for a tick, or for a fixed step's end. A dwell begins at the instant itself.
    arrivals = [min(times[leg] if leg < len(times) else np.inf, recorder.dwell.since) for leg in after]
    return tuple(float(time) if time < np.inf else None for time in arrivals)


def _breach(recorder: Recorder, certificate: Certificate, rise: float) -> str:
    """What the run did that its certificate rules out, if anything."""
    if not certificate.margins:
        return ""
    least = recorder.closest["clearance"]
    if least < certificate.margins.least * (1 - _BLOW_UP) - _facet_error(recorder):
        return f"the clearance fell to {floored(least)} m, below what the theorem guarantees"
    return "V rose, which the theorem rules out" if rise > _BLOW_UP else ""


def _is_inside_the_theorem(setup: Setup) -> bool:
    """Whether a broken certificate may be blamed on the numbers. If not, the run stands, and so does its collision."""
    scenario = setup.scenario
    parts = [("scenario", scenario), ("controller", scenario.controller), ("hardware", scenario.hardware)]
    parts += [("robot", robot) for robot in scenario.robots]
    parts += [("obstacle", obstacle) for obstacle in scenario.obstacles]
    return all(
        key in _KEYS_IN_THE_THEOREM[kind].split() or value == type(part).model_fields[key].default
        for kind, part in parts
        for key, value in part
    )


def _failure(recorder: Recorder, findings: list[Finding], breach: str) -> Ruling | None:
    """The numbers failed outright, or did what the theorem rules out."""
    if recorder.has_collided and recorder.setup.scenario.simulation.contacts:
        return None
    if isinstance(recorder.failure, ControllerError):
        return Ruling(Verdict.DIVERGED, f"At {recorder.time:.6g} s {recorder.failure}.", lambda: "Mend the controller.")
    cause = recorder.failure or breach
    if not cause:
        return None
    reason = f"The numbers failed by {recorder.time:.6g} s: {cause}. This says nothing about the law."
    return Ruling(Verdict.DIVERGED, reason, partial(how_to_converge, recorder.setup, findings))


def _facet_error(recorder: Recorder) -> float:
    return 2 * float(recorder.setup.world.solids["sag"].max(initial=0))


def _collision(recorder: Recorder, log: Log) -> Ruling | None:
    if recorder.closest["clearance"] > 0:
        return None
    first = recorder.first_touch
    if first["surface_kind"] == FLOOR:
        advice = "Lower the vehicle's max_speed and max_turn_rate, or its centre of mass."
        return Ruling(Verdict.COLLIDED, f"Robot {first['robot']} tipped over at {first['time']:.5g} s.", lambda: advice)
    reason = f"Robot {first['robot']} hit {recorder.setup.name_of(surface_of(first))} at {first['time']:.5g} s."
    if first["surface_kind"] == MOVER:
        reason += " " + who_ran_into_whom(recorder.setup, log, int(first["robot"]), surface_of(first).number)
    if was_moving_blind(recorder.setup.scenario, log, int(first["robot"])):
        return Ruling(Verdict.COLLIDED, reason, partial(how_to_see, recorder.setup.scenario))
    return Ruling(Verdict.COLLIDED, reason, partial(how_not_to_collide, recorder, log))


def _ending(
    setup: Setup, recorder: Recorder, log: Log, arrivals: tuple[float | None, ...], findings: list[Finding]
) -> Ruling:
    scenario = setup.scenario
    errors = np.linalg.norm(log.position[-1] - [robot.goal for robot in scenario.robots], axis=1)
    speeds = np.linalg.norm(log.velocity[-1], axis=1)
    if recorder.dwell.is_over:
        return _reached(scenario, arrivals)
    away = [robot for robot, time in enumerate(arrivals) if time is None or errors[robot] > scenario.goal_tolerance]
    if away and setup.planner and setup.planner.has_no_route:
        reason = (
            f"The goal is unreachable: at {recorder.time:.4g} s, {ceiled(errors[0])} m from it, the map that robot 0 "
            "has made from its scans leaves no route."
        )
        verdict = Verdict.STALLED if recorder.found_no_way else Verdict.TIMEOUT
        return Ruling(verdict, reason, partial(how_to_find_a_way, setup))
    if away and (passer := waited_for(setup, log, away[0])):
        error = ceiled(errors[away[0]])
        reason = f"At the end robot {away[0]} is {error} m from its goal, and giving way to {passer}."
        return Ruling(Verdict.TIMEOUT, reason, partial(how_to_wait, setup, log, away[0]))
    is_setting_off = speeds.max() > 0 and recorder.time < 1 and len(log.time) <= 2
    if away and recorder.settling.is_at_rest() and not is_setting_off:
        robot = away[0]
        cause, advice = why_at_rest(setup, log, robot, findings)
        reason = f"Robot {robot} is at rest {ceiled(errors[robot])} m from its goal: {cause}."
        return Ruling(Verdict.STALLED, reason, lambda: advice)

    unsettled = [robot for robot in range(len(arrivals)) if _motion_left(recorder, robot, robot not in away)]
    if not (away or unsettled):
        return _reached(scenario, arrivals) if scenario.dwell is None else _dwell_cut_short(recorder, scenario.dwell)
    robot = (away or unsettled)[0]
    error = ceiled(errors[robot])
    reason = f"At the end robot {robot} is {error} m from its goal, and moving at {speeds[robot]:.2g} m/s."
    if away and arrivals[robot] is not None:
        reason += f" It arrived at {arrivals[robot]:.2f} s, but did not stay."
    reason += _motion_left(recorder, robot, is_within_tolerance=not away)
    if not away and scenario.dwell is not None:
        reason += f" The dwell of {scenario.dwell:g} s was not over."
    return Ruling(
        Verdict.TIMEOUT, reason, partial(how_to_finish, setup, log, robot, findings, swings=robot in unsettled)
    )


def _reached(scenario: Scenario, arrivals: tuple[float | None, ...]) -> Ruling:
    who = "The robot" if len(arrivals) == 1 else f"The last of {len(arrivals)} robots"
    reason = f"{who} arrived at {arrivals[-1]:.2f} s, with no collision."
    if scenario.dwell:
        reason += f" The run ended after a dwell of {scenario.dwell:g} s."
    return Ruling(Verdict.REACHED, reason)


def _dwell_cut_short(recorder: Recorder, dwell: float) -> Ruling:
    since = min(recorder.dwell.since, recorder.time)
    reason = (
        f"The run ended before the dwell was over: every robot is within goal_tolerance, "
        f"but for only {floored(recorder.time - since)} s of {dwell:g} s."
    )
    return Ruling(Verdict.TIMEOUT, reason, partial(how_to_dwell, recorder.setup.scenario, since))


def _motion_left(recorder: Recorder, robot: int, is_within_tolerance: bool) -> str:
    """A sentence, to be appended, on why a robot will not stay at its goal. It is empty if nothing shows that."""
    if oscillation := recorder.settling.oscillation(robot):
        return (
            f" It oscillates: its distance from the goal swings by {oscillation.swing:.2g} m, "
            f"out to {oscillation.farthest:.2g} m.{_what_drives_a_swing(recorder.setup.scenario)}"
        )
    if is_within_tolerance and recorder.settling.is_passing_through(robot):
        drivers = _what_drives_a_swing(recorder.setup.scenario)
        return f" It is only passing through goal_tolerance, too fast to stop there.{drivers}"
    return ""


def _what_drives_a_swing(scenario: Scenario) -> str:
    hardware = scenario.hardware
    units = {"delay": "s", "lag": "s", "rate": "Hz"}
    late = [f"a {key} of {getattr(hardware, key):g} {unit}" for key, unit in units.items() if key in hardware.effects]
    sentences = f" Its force comes late, with {' and '.join(late)}." if late else ""
    if scenario.disturbance and any(scenario.disturbance.amplitude):
        sentences += " A disturbance pushes it."
    return sentences
