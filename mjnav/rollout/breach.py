"""Whether a run kept its certificate. If it did not, either the integration failed or the theorem does not apply."""

from typing import Any

import numpy as np

from mjnav.jit import Table
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import floored
from mjnav.theorem.guarantee import Certificate, Level, initial_level

_ROUNDING = 1e-6
"""A rise in V below this fraction of V is rounding error."""
_TOLERANCE = 1e-2
"""A run breaks its certificate if V rises, or the clearance falls short, by more than this fraction."""

INTEGRATION_FAILED = Certificate(void_because=("Numerical integration failed, so the theorem does not apply",))
NOT_COVERED = Certificate(void_because=("The run broke the theorem's bound, so the theorem does not cover it",))

_KEYS_IN_THE_THEOREM = {
    "scenario": "name duration dwell workspace_radius workspace_center gravity wind goal_tolerance map_file controller "
    "fleet hardware simulation robots obstacles world_file events notes",
    "controller": "cruise_speed k1 k2 k_v k_phi k_m k_alpha tau mass_estimate alpha_estimate mass_prior escape",
    "hardware": "seed",
    "robot": "start goal radius mass payload velocity drag route waypoint_tolerance height",
    "obstacle": "center radius lobes depth angle_deg semi_axes vertices velocity path loop",
}
"""Any other key, including a new one, puts a run outside the theorem unless it has its default value."""
_PREFIXES = {"scenario": "", "robot": "robots.", "obstacle": "obstacles."}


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
    facet_error = 2 * float(recorder.setup.world.solids["sag"].max(initial=0))
    if clearance < certificate.margins.least * (1 - _TOLERANCE) - facet_error:
        return f"the clearance fell to {floored(clearance)} m, below what the theorem guarantees"
    if _relative_rises(recorder, log).max(initial=0) > _TOLERANCE:
        return "V rose, which the theorem rules out"
    return ""


def is_inside_the_theorem(scenario: Scenario) -> bool:
    """Return whether the theorem is known to cover every key in use. Only then is a breach a numerical failure."""
    return not keys_outside_the_theorem(scenario)


def keys_outside_the_theorem(scenario: Scenario) -> dict[str, Any]:
    """Return the default of each key in use that the theorem is not known to cover, by its dotted name."""
    tables = [("scenario", scenario), ("controller", scenario.controller), ("hardware", scenario.hardware)]
    tables += [("robot", robot) for robot in scenario.robots]
    tables += [("obstacle", obstacle) for obstacle in scenario.obstacles]
    defaults = {}
    for kind, table in tables:
        for key, value in table:
            default = type(table).model_fields[key].default
            if key not in _KEYS_IN_THE_THEOREM[kind].split() and value != default:
                defaults[_PREFIXES.get(kind, f"{kind}.") + key] = default
    return defaults


def _begun(by_interval: list[Table]) -> Table:
    """Return the `LEG_RECORD` rows of the legs that have begun, in order."""
    legs = np.concatenate(by_interval)
    return legs[legs["begun"]]


def _relative_rises(recorder: Recorder, log: Log) -> np.ndarray:
    """Return the rise in V during each leg, as a fraction of V at the start of that leg."""
    legs = _begun(recorder.legs_by_interval)
    return legs["rise"] / np.maximum(legs["lyapunov"], 1e-9 + _ROUNDING * log.lyapunov[0])
