"""Running a scenario on either plant."""

import dataclasses
from typing import Literal, get_args

from mjnav.controllers.choice import ControllerChoice, Factory, choose_controller
from mjnav.errors import InputError
from mjnav.results.comparison import Comparison
from mjnav.rollout.advice import SHORTEN_THE_STEP
from mjnav.rollout.result import Rollout, Verdict
from mjnav.rollout.verdict import NUMBERS_FAILED, observe
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import prepare
from mjnav.support.numbers import ceiled, floored

Plant = Literal["mujoco", "analytic"]


def run(scenario: Scenario, plant: Plant = "mujoco", controller: ControllerChoice = None) -> Rollout:
    """Simulate a scenario in MuJoCo, or as the paper's ODE under SciPy. Writes no file.

    `controller` is a built-in one's name, `"file.py:Name"`, `"package.module:name"`, or a `Controller` or its class.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")
    scenario, factory = choose_controller(scenario, controller)
    if plant == "analytic":
        from mjnav.plants.analytic import integrate

        setup = dataclasses.replace(prepare(scenario), vehicle=None)
        return observe(setup, plant, integrate(setup, factory))
    rollout = _run_engine(scenario, factory)
    return _cross_checked(rollout, factory) if scenario.simulation.timestep else rollout


def _run_engine(scenario: Scenario, factory: Factory | None) -> Rollout:
    from mjnav.plants.engine.simulation import Simulation

    setup = prepare(scenario)
    simulation = Simulation(setup, factory)
    rollout = observe(setup, "mujoco", simulation, bounces=scenario.simulation.contacts)
    if not simulation.implicit_time:
        return rollout
    return _warned(
        rollout,
        f"For {simulation.implicit_time:.3g} s RK4's steps would have been too many, so an implicit solver "
        "integrated MuJoCo's accelerations.",
    )


def error_controlled(scenario: Scenario) -> Scenario:
    return scenario.updated({"simulation.timestep": None, "simulation.integrator": "RK4"})


def _cross_checked(rollout: Rollout, factory: Factory | None) -> Rollout:
    """A fixed step can make a collision, or hide one. An error-controlled run tells whether it did."""
    if rollout.verdict == Verdict.DIVERGED:
        return rollout
    reference = _run_engine(error_controlled(rollout.scenario), factory)
    if reference.verdict == Verdict.DIVERGED:
        return _warned(rollout, "The fixed step could not be checked: with error control the numbers fail.")
    gap = Comparison(rollout, reference).max_position_gap
    collided = rollout.verdict == Verdict.COLLIDED
    if collided != (reference.verdict == Verdict.COLLIDED):
        cause = f"The fixed step {'made' if collided else 'hid'} a collision: with error control the verdict is"
        reason = f"{cause} {reference.verdict}, with a clearance of {floored(reference.min_clearance, 4)} m."
        if collided and rollout.scenario.simulation.contacts:  # the bounce is what was asked to be shown
            return dataclasses.replace(rollout, reason=f"{rollout.reason} {reason}", advice=SHORTEN_THE_STEP)
        certificate = NUMBERS_FAILED if rollout.certificate.margins else rollout.certificate
        return dataclasses.replace(
            rollout, verdict=Verdict.DIVERGED, reason=reason, advice=SHORTEN_THE_STEP, certificate=certificate
        )
    if gap > 1e-3 or rollout.verdict != reference.verdict:
        return _warned(
            rollout,
            f"The fixed step moves the path by up to {ceiled(gap, 2)} m. With error control the verdict is "
            f"{reference.verdict}, with a clearance of {floored(reference.min_clearance, 4)} m. {SHORTEN_THE_STEP}",
        )
    return rollout


def _warned(rollout: Rollout, warning: str) -> Rollout:
    return dataclasses.replace(rollout, warnings=(*rollout.warnings, warning))
