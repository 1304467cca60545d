"""Running a scenario on either plant."""

import dataclasses
from typing import Literal, get_args

from mjnav.controllers.choice import ControllerChoice, Factory, choose_controller
from mjnav.errors import InputError
from mjnav.plants.batches import Progress
from mjnav.results.comparison import Comparison
from mjnav.rollout.advice.failures import shorten_the_step
from mjnav.rollout.result import Rollout, Verdict
from mjnav.rollout.verdict import NUMBERS_FAILED, observe
from mjnav.scenario.model import Scenario, vehicle_models
from mjnav.setup.prepare import Setup, prepare
from mjnav.support.numbers import ceiled, floored

Plant = Literal["mujoco", "analytic"]


def run(
    scenario: Scenario,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    *,
    progress: Progress | None = None,
) -> Rollout:
    """Simulate a scenario. Writes no file.

    Args:
        scenario: What to run, from `load` or `Scenario`.
        plant: `"mujoco"` for the engine, or `"analytic"` for the paper's ODE under SciPy.
        controller: A built-in one's name, `"file.py:Name"`, `"package.module:name"`, or a `Controller` or its class.
            By default, the scenario's.
        progress: It is called as the run goes, with the simulated seconds that are done and their total. A run with a
            fixed step is simulated twice, so its total is twice the duration. One that ends early stops short of it.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")
    return simulate(scenario, plant, controller, progress, advise=True)


def simulate(
    scenario: Scenario, plant: Plant, controller: ControllerChoice, progress: Progress | None, *, advise: bool
) -> Rollout:
    """`run`, for arguments that have been checked."""
    scenario, factory = choose_controller(scenario, controller)
    setup = prepare(scenario)
    if plant == "analytic":
        from mjnav.plants.analytic import integrate

        setup = dataclasses.replace(setup, vehicles=(), warnings=setup.warnings + _not_in_the_ode(scenario))
        return observe(setup, plant, integrate(setup, factory, progress), advise=advise)
    if not setup.scenario.simulation.timestep:
        return _run_engine(setup, factory, progress, advise=advise)
    rollout = _run_engine(setup, factory, _one_of_two(progress, runs_done=0), advise=advise)
    return _cross_checked(rollout, factory, _one_of_two(progress, runs_done=1))


def _not_in_the_ode(scenario: Scenario) -> list[str]:
    simulation = scenario.simulation
    given = [key for key in ("timestep", "contacts") if getattr(simulation, key)]
    return [f"simulation.{key} is not used by the analytic plant." for key in given]


def _one_of_two(progress: Progress | None, runs_done: int) -> Progress | None:
    """Reports a run as its half of two that are equally long."""
    if progress is None:
        return None
    return lambda done, total: progress(runs_done * total + done, 2 * total)


def _run_engine(setup: Setup, factory: Factory | None, progress: Progress | None, *, advise: bool) -> Rollout:
    from mjnav.plants.engine.simulation import EngineRun

    engine_run = EngineRun(setup, factory, progress=progress)
    rollout = observe(setup, "mujoco", engine_run, bounces=setup.scenario.simulation.contacts, advise=advise)
    if not engine_run.implicit_time:
        return rollout
    return _warned(
        rollout,
        f"For {engine_run.implicit_time:.3g} s RK4's steps would have been too many, so an implicit solver "
        "integrated MuJoCo's accelerations.",
    )


def _more_exact(scenario: Scenario) -> tuple[Scenario, str]:
    """The run that a fixed step is checked against, and words for it."""
    if any(model.timestep for model in vehicle_models(scenario)) and scenario.simulation.timestep:
        return scenario.updated({"simulation.timestep": scenario.simulation.timestep / 2}), "half the step"
    return scenario.updated({"simulation.timestep": None, "simulation.integrator": "RK4"}), "error control"


def _cross_checked(rollout: Rollout, factory: Factory | None, progress: Progress | None) -> Rollout:
    """A fixed step can make a collision, or hide one. A more exact run tells whether it did."""
    if rollout.verdict == Verdict.DIVERGED:
        return rollout
    scenario, exactly = _more_exact(rollout.scenario)
    reference = _run_engine(prepare(scenario), factory, progress, advise=False)
    if reference.verdict == Verdict.DIVERGED:
        return _warned(rollout, f"The fixed step could not be checked: with {exactly} the numbers fail.")
    gap = Comparison(rollout, reference).max_position_gap
    collided = rollout.verdict == Verdict.COLLIDED
    if collided != (reference.verdict == Verdict.COLLIDED):
        cause = f"The fixed step {'made' if collided else 'hid'} a collision: with {exactly} the verdict is"
        reason = f"{cause} {reference.verdict}, with a clearance of {floored(reference.min_clearance, 4)} m."
        advice = shorten_the_step(prepare(rollout.scenario))
        if collided and rollout.scenario.simulation.contacts:  # the bounce is what was asked to be shown
            return dataclasses.replace(rollout, reason=f"{rollout.reason} {reason}", advice=advice)
        certificate = NUMBERS_FAILED if rollout.certificate.margins else rollout.certificate
        return dataclasses.replace(
            rollout, verdict=Verdict.DIVERGED, reason=reason, advice=advice, certificate=certificate
        )
    # Wheels slip a little differently at every step size, so on a floor it is the clearance that must agree.
    is_apart = abs(rollout.min_clearance - reference.min_clearance) > 0.01 if scenario.has_a_floor else gap > 1e-3
    if is_apart or rollout.verdict != reference.verdict:
        return _warned(
            rollout,
            f"The fixed step moves the path by up to {ceiled(gap, 2)} m. With {exactly} the verdict is "
            f"{reference.verdict}, with a clearance of {floored(reference.min_clearance, 4)} m. "
            f"{shorten_the_step(prepare(rollout.scenario))}",
        )
    return rollout


def _warned(rollout: Rollout, warning: str) -> Rollout:
    return dataclasses.replace(rollout, warnings=(*rollout.warnings, warning))
