"""From a recording to a verdict."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mjnav.rollout.advice import how_not_to_collide, how_to_converge, how_to_finish, why_at_rest
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.result import Rollout, Verdict
from mjnav.rollout.segments import ControllerError, Segments
from mjnav.scenario.assumptions import Finding, check_assumptions
from mjnav.scenario.guarantee import Certificate, Level, certify, initial_level
from mjnav.scenario.setup import Setup
from mjnav.support.numbers import floored
from mjnav.world.clearance import name_of

AT_REST = 1e-4
"""Metres a second."""
_ROUNDING = 1e-6
_BLOW_UP = 1e-2
"""Rises in V, as fractions of it: the first is noise, and beyond the second the numbers have failed."""

NUMBERS_FAILED = Certificate(void_because=("The numbers failed, so this run is not the theorem's",))


class Ruling(NamedTuple):
    verdict: Verdict
    reason: str
    advice: str = ""


def observe(setup: Setup, plant: str, batches: Iterable[Segments], *, bounces: bool = False) -> Rollout:
    """Follow a plant's path to its end, and judge it."""
    recorder = Recorder(setup, stop_at_collision=not bounces)
    log = recorder.record(batches)
    findings = check_assumptions(setup)
    certificate = certify(setup, findings, _levels(recorder))
    arrivals = _arrival_times(recorder)
    begun = recorder.legs[recorder.legs["begun"]]
    relative_rise = begun["rise"] / np.maximum(begun["lyapunov"], 1e-9 + _ROUNDING * log.lyapunov[0])
    rise = float(begun["rise"][relative_rise > _ROUNDING].max(initial=0))

    ruling = _failure(recorder, findings, certificate, relative_rise.max(initial=0)) or (
        _collision(recorder, findings) or _ending(setup, recorder, log, arrivals, findings)
    )
    warnings = setup.warnings + [f.warning for f in findings if not f.holds and f.stake != "time"]
    if setup.scenario.robots[0].vehicle and not setup.vehicle:
        ruling = ruling._replace(
            reason=f"{ruling.reason} This is the paper's point mass: the vehicle was not simulated."
        )
    if isinstance(recorder.failure, ControllerError) and recorder.failure.traceback:
        warnings.append(f"The controller's traceback:\n{recorder.failure.traceback}")
    if recorder.failure and ruling.verdict == Verdict.COLLIDED:
        warnings.append(
            f"After the collision the run could not go on beyond {recorder.time:.6g} s: {recorder.failure}."
        )
    if ruling.verdict in (Verdict.DIVERGED, Verdict.COLLIDED) and certificate.margins:
        certificate = NUMBERS_FAILED
    elif certificate.margins and rise:
        warnings.append(f"V rose by {rise:.3g} where the theorem says that it cannot: the steps are too coarse.")
    closest, totals = recorder.closest, recorder.totals
    return Rollout(
        scenario=setup.scenario,
        plant=plant,
        **ruling._asdict(),
        warnings=tuple(warnings),
        min_clearance=float(closest["clearance"]),
        min_clearance_time=float(closest["time"]),
        min_clearance_robot=int(closest["robot"]),
        min_clearance_against=name_of(setup.world, closest["against"]),
        min_robot_clearance=float(recorder.closest_pair["clearance"]),
        certificate=certificate,
        lyapunov_rise=rise,
        arrival_times=arrivals,
        peak_force=float(totals["peak_force"]),
        effort=float(totals["effort"]),
        path_length=float(totals["path_length"]),
        saturated_time=float(totals["saturated_time"]),
        steps=recorder.steps,
        **log._asdict(),
    )


def _levels(recorder: Recorder) -> list[Level]:
    """V at the start of each leg, with all that parked robots then added to it."""
    legs = recorder.legs[recorder.legs["begun"]]
    if len(recorder.setup.law.robots) == 1 and len(legs) > 1:
        legs = legs[:-1]  # a robot alone obeys the same law after it arrives
    levels = [
        Level(float(leg["time"]), float(leg["lyapunov"] + leg["inflow"]), float(leg["without_alpha"] + leg["inflow"]))
        for leg in legs
    ]
    return levels or [initial_level(recorder.setup)]


def _arrival_times(recorder: Recorder) -> tuple[float | None, ...]:
    """A robot has arrived once a leg begins that it no longer leads."""
    setup, begun = recorder.setup, recorder.legs["begun"].copy()
    begun[setup.initial_leg] = True
    leaders, times = setup.law.legs["leader"][begun], recorder.legs["time"][begun]
    after = np.searchsorted(leaders, np.arange(len(setup.law.robots)), side="right")
    return tuple(float(times[leg]) if leg < len(times) else None for leg in after)


def _failure(recorder: Recorder, findings: list[Finding], certificate: Certificate, rise: float) -> Ruling | None:
    """The numbers failed outright, or did what the theorem rules out."""
    simulation, least = recorder.setup.scenario.simulation, recorder.closest["clearance"]
    if least <= 0 and simulation.contacts:
        return None
    if isinstance(recorder.failure, ControllerError):
        return Ruling(Verdict.DIVERGED, f"At {recorder.time:.6g} s {recorder.failure}.", "Mend the controller.")
    if recorder.failure:
        cause = str(recorder.failure)
    elif certificate.margins and least < certificate.margins.least * (1 - _BLOW_UP) - _facet_error(recorder):
        cause = f"the clearance fell to {floored(least)} m, below what the theorem guarantees"
    elif certificate.margins and rise > _BLOW_UP:
        cause = "V rose, which the theorem rules out"
    else:
        return None
    reason = f"The numbers failed by {recorder.time:.6g} s: {cause}. This says nothing about the law."
    return Ruling(Verdict.DIVERGED, reason, how_to_converge(recorder.setup, findings))


def _facet_error(recorder: Recorder) -> float:
    return 2 * float(recorder.setup.world.bodies["sag"].max(initial=0))


def _collision(recorder: Recorder, findings: list[Finding]) -> Ruling | None:
    if recorder.closest["clearance"] > 0:
        return None
    first = recorder.first_touch
    reason = f"Robot {first['robot']} hit {name_of(recorder.setup.world, first['against'])} at {first['time']:.5g} s."
    return Ruling(Verdict.COLLIDED, reason, how_not_to_collide(recorder, findings))


def _ending(
    setup: Setup, recorder: Recorder, log: Log, arrivals: tuple[float | None, ...], findings: list[Finding]
) -> Ruling:
    scenario = setup.scenario
    errors = np.linalg.norm(log.position[-1] - [robot.goal for robot in scenario.robots], axis=1)
    late = [r for r, time in enumerate(arrivals) if time is None or errors[r] > scenario.goal_tolerance]
    if not late:
        who = "The robot" if len(arrivals) == 1 else f"The last of {len(arrivals)} robots"
        return Ruling(Verdict.REACHED, f"{who} arrived at {arrivals[-1]:.2f} s, with no collision.")
    robot, speeds = late[0], np.linalg.norm(log.velocity[-1], axis=1)
    where = f"{errors[robot]:.3g} m from its goal"
    is_setting_off = len(log.time) <= 2 and speeds.max() > 0 and recorder.time < 1
    if speeds.max() < AT_REST and not is_setting_off:
        cause, advice = why_at_rest(setup, recorder, log, robot, findings)
        return Ruling(Verdict.STALLED, f"Robot {robot} is at rest {where}: {cause}.", advice)
    left = "" if arrivals[robot] is None else f" It arrived at {arrivals[robot]:.2f} s, but did not stay."
    reason = f"At the end robot {robot} is {where}, and moving at {speeds[robot]:.2g} m/s.{left}"
    return Ruling(Verdict.TIMEOUT, reason, how_to_finish(setup, log, robot, float(errors[robot])))
