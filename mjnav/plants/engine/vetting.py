"""Plugin registration, with a self-test on any MuJoCo version that mjnav has not been tested with.

The layout check in `memory` cannot see a change in what the engine does, such as the order of its stages.
"""

import functools
from collections.abc import Iterable

import numpy as np

from mjnav.jit import Array
from mjnav.law.tables import STATE_SIZE
from mjnav.plants.batches import batches
from mjnav.plants.engine import plugins
from mjnav.plants.engine.plant import Engine
from mjnav.plants.ticks import Ticks
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.support.mujoco_version import is_tried, unsupported
from mjnav.support.quiet import quiet_mujoco

_TOLERANCE = 1e-4
_ROBOT = {"start": (-1, 0.1, 0), "goal": (2, 0, 0), "velocity": (2, 0, 0), "drag": {"kind": "ripple", "alpha": 10}}
_TRIAL = {
    "robots": [_ROBOT],
    "obstacles": [{"center": (0, 0, 0), "radius": 0.4}],
    "controller": {"mass_estimate": 0.8, "tau": 0.5},
    "gravity": (0, 0, -9.81),
    "duration": 0.3,
}
"""The self-test's scenario: a robot under gravity and drag adapts, and is deflected by a barrier."""


def register_plugins() -> None:
    """Let MuJoCo load and step exported scenes in this process. Calling it again does nothing."""
    plugins.register()
    if is_tried():
        return
    fault = self_test()
    if fault:
        raise unsupported(f"fails mjnav's self-test: {fault}")


@functools.cache
def self_test() -> str:
    """Compare the engine with the paper's ODE, continuous and sampled. Return the discrepancy, or an empty string."""
    from mjnav.plants.analytic import integrate

    for rate in (None, 500):
        scenario = Scenario.model_validate(_TRIAL | {"hardware": {"rate": rate}})
        setup = prepare(scenario)
        try:
            with quiet_mujoco():
                end = _last_state(batches(setup, Engine(setup, Ticks(setup, None) if rate else None)))
        except NumericalError as error:
            return str(error)
        gap = np.abs(end - _last_state(integrate(prepare(scenario)))).max()
        if not gap < _TOLERANCE:
            return f"a short run ends {gap:.2g} from where the paper's ODE does"
    return ""


def _last_state(run: Iterable[Segments]) -> Array:
    ends = [batch.coefficients[-1, :, :STATE_SIZE].sum(axis=2) for batch in run if len(batch.end)]
    return ends[-1]
