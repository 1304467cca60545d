"""Judging a run with a fixed step, which can create a collision or hide one.

The run is repeated with error control. A vehicle whose contacts need a fixed step is repeated at half the step
instead, and then neither run is a reference for the other. A collision is put down to the step only if error control
shows that there is none, and the controller is known to repeat.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from mjnav.rollout.advice.failures import shorten_the_step
from mjnav.rollout.breach import INTEGRATION_FAILED
from mjnav.rollout.recording import RecordedRun
from mjnav.rollout.result import Rollout, Verdict
from mjnav.rollout.verdict import judge
from mjnav.scenario.model import Scenario, vehicle_models
from mjnav.setup.prepare import Setup
from mjnav.support.messages import note
from mjnav.support.numbers import ceiled, floored

_PATH_TOLERANCE = 1e-3
"""Metres by which the path may differ from the error-controlled one without a warning."""
_CLEARANCE_TOLERANCE = 0.01
"""Metres by which the clearances at two fixed steps may differ. The paths always do, since wheels slip differently."""
_MINOR_FRACTION = 0.1
"""A larger difference is only a note, if the verdicts agree and it is under this fraction of the smaller clearance."""


def _needs_a_fixed_step(scenario: Scenario) -> bool:
    return any(model.timestep for model in vehicle_models(scenario))


def with_finer_steps(setup: Setup) -> Setup:
    """Return the setup of the run that checks a fixed step. It shares no state with `setup`."""
    scenario = setup.scenario
    assert scenario.simulation.timestep
    if _needs_a_fixed_step(scenario):
        simulation = scenario.simulation.model_copy(update={"timestep": scenario.simulation.timestep / 2})
    else:
        simulation = scenario.simulation.model_copy(update={"timestep": None, "integrator": "RK4"})
    return dataclasses.replace(setup.private_copy(), scenario=scenario.model_copy(update={"simulation": simulation}))


def judge_fixed_step(
    recording: RecordedRun,
    record_check: Callable[[], RecordedRun],
    record_again: Callable[[], RecordedRun] | None,
    *,
    advise: bool,
) -> Rollout:
    """Judge a run together with the run that checks its step.

    Args:
        recording: The run at the scenario's step.
        record_check: Simulates it with finer steps.
        record_again: Simulates it at the same step, to see whether the controller repeats. None if that is certain.
        advise: Whether to work out advice.
    """
    rollout = judge(recording, advise=advise)
    if rollout.verdict == Verdict.DIVERGED:
        return rollout
    has_reference = not _needs_a_fixed_step(rollout.scenario)
    method = "error control" if has_reference else "half the step"
    check_recording = record_check()
    check = judge(check_recording, advise=False)
    if check.verdict == Verdict.DIVERGED:
        return _with_warning(rollout, f"The fixed step could not be checked: with {method} the run diverges.")
    if _agree(rollout, check, has_reference):
        return rollout

    is_repeatable = record_again is None or np.array_equal(record_again().log.position, rollout.position)
    if _is_much_less_safe(check, rollout):
        worse = dataclasses.replace(judge(check_recording, advise=advise), scenario=rollout.scenario)
        reason = f"{worse.reason} This is the run with {method}: at the scenario's step {_outcome(rollout)}."
        worse = dataclasses.replace(worse, reason=reason)
        return worse if is_repeatable else _with_warning(worse, _does_not_repeat(rollout))
    if not is_repeatable:
        return _with_warning(rollout, f"{_does_not_repeat(rollout)} In a second run {_outcome(check)}.")

    remedy = shorten_the_step(recording.recorder.setup)
    if rollout.verdict == Verdict.COLLIDED and check.verdict != Verdict.COLLIDED:
        if has_reference:
            return _blamed_on_the_step(rollout, check, remedy)
        reason = f"{rollout.reason} With half the step {_outcome(check)}, but neither step is exact."
        return dataclasses.replace(rollout, reason=reason)
    if not has_reference and _differ_slightly(rollout, check):
        return _with_warning(rollout, note(f"With half the step {_outcome(check)}."))
    gap = ceiled(_largest_gap(rollout, check), 2)
    return _with_warning(
        rollout, f"The fixed step moves the path by up to {gap} m. With {method} {_outcome(check)}. {remedy}"
    )


def _agree(rollout: Rollout, check: Rollout, has_reference: bool) -> bool:
    if rollout.verdict != check.verdict:
        return False
    if has_reference:
        return _largest_gap(rollout, check) <= _PATH_TOLERANCE
    return abs(rollout.min_clearance - check.min_clearance) <= _CLEARANCE_TOLERANCE


def _is_much_less_safe(check: Rollout, rollout: Rollout) -> bool:
    """Return whether the run would overstate its safety: the check collided, or kept under half of its clearance."""
    if rollout.verdict == Verdict.COLLIDED:
        return False
    if check.verdict == Verdict.COLLIDED:
        return True
    limit = min(rollout.min_clearance / 2, rollout.min_clearance - _CLEARANCE_TOLERANCE)
    return check.verdict == rollout.verdict and check.min_clearance < limit


def _differ_slightly(rollout: Rollout, check: Rollout) -> bool:
    """Return whether two runs have one verdict, and clearances that are large compared with their difference."""
    difference = abs(rollout.min_clearance - check.min_clearance)
    smaller = min(rollout.min_clearance, check.min_clearance)
    return rollout.verdict == check.verdict and difference < _MINOR_FRACTION * smaller


def _largest_gap(first: Rollout, second: Rollout) -> float:
    """Return the largest distance between a robot's positions in two runs, over the instants that both logged (m)."""
    _, in_first, in_second = np.intersect1d(first.time, second.time, return_indices=True)
    return float(np.linalg.norm(first.position[in_first] - second.position[in_second], axis=-1).max())


def _blamed_on_the_step(rollout: Rollout, reference: Rollout, advice: str) -> Rollout:
    reason = f"The fixed step made a collision: with error control {_outcome(reference)}."
    if rollout.scenario.simulation.contacts:  # The user asked to see the bounce.
        return dataclasses.replace(rollout, reason=f"{rollout.reason} {reason}", advice=advice)
    certificate = INTEGRATION_FAILED if rollout.certificate.margins else rollout.certificate
    return dataclasses.replace(rollout, verdict=Verdict.DIVERGED, reason=reason, advice=advice, certificate=certificate)


def _outcome(rollout: Rollout) -> str:
    return f"the verdict is {rollout.verdict}, with a clearance of {floored(rollout.min_clearance, 4)} m"


def _does_not_repeat(rollout: Rollout) -> str:
    return (
        f"The controller {rollout.scenario.controller.name} does not repeat: two identical runs differ, so the fixed "
        "step could not be checked. Clear its state in reset(task), and seed any randomness with task.seed."
    )


def _with_warning(rollout: Rollout, warning: str) -> Rollout:
    return dataclasses.replace(rollout, warnings=(*rollout.warnings, warning))
