"""Whether a run kept its certificate. If it did not, either the integration failed or the theorem does not apply."""

import numpy as np

from mjnav.jit import Table
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.support.numbers import floored
from mjnav.theorem.guarantee import Certificate, Level, initial_level

_ROUNDING = 1e-6
"""A rise in V below this fraction of V is rounding error."""
_TOLERANCE = 1e-2
"""A run breaks its certificate if V rises, or the clearance falls short, by more than this fraction."""

INTEGRATION_FAILED = Certificate(void_because=("Numerical integration failed, so the theorem does not apply",))
NOT_COVERED = Certificate(void_because=("The run broke the guaranteed bound, so the proof does not cover it",))


def lyapunov_levels(recorder: Recorder) -> list[Level]:
    """Return V at the start of each leg and after each event, plus all that parked robots added to it from then on."""
    by_interval = [legs.copy() for legs in recorder.legs_by_interval]
    for legs in by_interval:
        if len(recorder.setup.law.robots) == 1 and legs["begun"][-2]:
            legs["begun"][-1] = False  # a single robot obeys the same law after it arrives
    legs = _begun(by_interval)
    # The certificate bounds in advance what moving obstacles can add.
    inflows = np.zeros(len(legs)) if recorder.setup.scenario.moving else legs["inflow"]
    levels = [
        Level(float(leg["time"]), float(leg["lyapunov"] + inflow), float(leg["without_alpha"] + inflow))
        for leg, inflow in zip(legs, inflows, strict=True)
    ]
    return levels or [initial_level(recorder.setup)]


def lyapunov_rise(recorder: Recorder, log: Log) -> float:
    """Return the largest rise in V during any leg, ignoring rounding error."""
    rises = _begun(recorder.legs_by_interval)["rise"]
    return float(rises[_relative_rises(recorder, log) > _ROUNDING].max(initial=0))


def breach_of(certificate: Certificate, recorder: Recorder, log: Log) -> str:
    """Return what the run did that its certificate rules out, or an empty string."""
    if not certificate.margins:
        return ""
    clearance = recorder.closest["clearance"]
    if certificate.basis == "guard":  # Its proof allows for the error in a clearance, and makes no claim about V.
        return "the guard's margin was not kept" if clearance <= certificate.margins.least else ""
    facet_error = 2 * float(recorder.setup.world.solids["sag"].max(initial=0))
    if clearance < certificate.margins.least * (1 - _TOLERANCE) - facet_error:
        return f"the clearance fell to {floored(clearance)} m, below what the theorem guarantees"
    if _relative_rises(recorder, log).max(initial=0) > _TOLERANCE:
        return "V rose, which the theorem rules out"
    return ""


def _begun(by_interval: list[Table]) -> Table:
    """Return the `LEG_RECORD` rows of the legs that have begun, in order."""
    legs = np.concatenate(by_interval)
    return legs[legs["begun"]]


def _relative_rises(recorder: Recorder, log: Log) -> np.ndarray:
    """Return the rise in V during each leg, as a fraction of V at the start of that leg."""
    legs = _begun(recorder.legs_by_interval)
    return legs["rise"] / np.maximum(legs["lyapunov"], 1e-9 + _ROUNDING * log.lyapunov[0])
