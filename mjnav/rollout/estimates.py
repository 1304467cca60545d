"""Which of the adaptive law's log columns belong to a run.

The plants carry the law's two estimates for every controller, and the recorder evaluates V from them. A controller
that is not the law must not appear to have had them.
"""

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario


def has_lyapunov_function(scenario: Scenario) -> bool:
    """Return whether the logged V is the paper's, which needs the law and obstacles that are known in advance."""
    return scenario.controller_kind.is_the_law and scenario.is_world_known


def absent_columns(scenario: Scenario, log: Log) -> dict[str, Array]:
    """Return columns of NaN, by name, to replace those that mean nothing for the scenario's controller."""
    kind = scenario.controller_kind
    absent = []
    if not has_lyapunov_function(scenario):
        absent.append("lyapunov")
    if not kind.is_the_law:
        # The built-in baselines assume a mass. A compiled controller may integrate states of its own in either column.
        estimates = ["alpha_estimate"] if kind.sampled else ["mass_estimate", "alpha_estimate"]
        absent += [name for name in estimates if (getattr(log, name) == getattr(log, name)[0]).all()]
    return {name: np.full_like(getattr(log, name), np.nan) for name in absent}
