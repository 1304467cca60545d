"""Running a scenario on either plant."""

import dataclasses
from typing import Literal, get_args

from mjnav.errors import InputError
from mjnav.rollout.comparison import Comparison
from mjnav.rollout.result import Rollout, Verdict
from mjnav.rollout.verdict import NUMBERS_FAILED, SHORTEN_THE_STEP, observe
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import Setup, prepare

Plant = Literal["mujoco", "analytic"]


def run(scenario: Scenario, plant: Plant = "mujoco") -> Rollout:
    """Simulate a scenario in MuJoCo, or as the paper's ODE under SciPy. Writes no file."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")
    setup = prepare(scenario)
    if plant == "analytic":
        from mjnav.plants.analytic import integrate

        return observe(setup, plant, integrate(setup))
    rollout = _run_engine(setup)
    return _cross_checked(rollout) if scenario.simulation.timestep else rollout


def _run_engine(setup: Setup) -> Rollout:
    from mjnav.plants.engine.plant import simulate

    return observe(setup, "mujoco", simulate(setup), bounces=setup.scenario.simulation.contacts)


def error_controlled(scenario: Scenario) -> Scenario:
    return scenario.updated({"simulation.timestep": None, "simulation.integrator": "RK4"})


def _cross_checked(rollout: Rollout) -> Rollout:
    """A fixed step can make a collision, or hide one. An error-controlled run tells whether it did."""
    if rollout.verdict == Verdict.DIVERGED:
        return rollout
    reference = _run_engine(prepare(error_controlled(rollout.scenario)))
    if reference.verdict == Verdict.DIVERGED:
        return _warned(rollout, "The fixed step could not be checked: with error control the numbers fail.")
    gap = Comparison(rollout, reference).max_position_gap
    collided = rollout.verdict == Verdict.COLLIDED
    if collided != (reference.verdict == Verdict.COLLIDED):
        cause = f"The fixed step {'made' if collided else 'hid'} a collision: with error control the verdict is"
        reason = f"{cause} {reference.verdict}, with a clearance of {reference.min_clearance:.4g} m."
        if collided and rollout.scenario.simulation.contacts:  # the bounce is what was asked to be shown
            return dataclasses.replace(rollout, reason=f"{rollout.reason} {reason}", advice=SHORTEN_THE_STEP)
        return dataclasses.replace(
            rollout,
            verdict=Verdict.DIVERGED,
            reason=reason,
            advice=SHORTEN_THE_STEP,
            certificate=NUMBERS_FAILED,
        )
    if gap > 1e-3 or rollout.verdict != reference.verdict:
        return _warned(
            rollout,
            f"The fixed step moves the path by up to {gap:.2g} m. With error control the verdict is "
            f"{reference.verdict}, with a clearance of {reference.min_clearance:.4g} m. {SHORTEN_THE_STEP}",
        )
    return rollout


def _warned(rollout: Rollout, warning: str) -> Rollout:
    return dataclasses.replace(rollout, warnings=(*rollout.warnings, warning))
