"""One run, on either plant: prepare, simulate and judge."""

import dataclasses
from typing import Literal, get_args

from mjnav.controllers.choice import ControllerChoice, ControllerFactory, choose_controller
from mjnav.errors import InputError
from mjnav.plants.batches import Progress, longest_step
from mjnav.plants.continuous_team import with_continuous_team
from mjnav.rollout.recording import RecordedRun, record
from mjnav.rollout.result import Rollout
from mjnav.rollout.step_check import judge_fixed_step, with_finer_steps
from mjnav.rollout.verdict import judge
from mjnav.scenario.model import Scenario
from mjnav.scenario.unused import wheeled_guard_warnings
from mjnav.scenario.user_force import ForceChoice, with_force
from mjnav.setup.prepare import LimitMotion, Setup, prepare
from mjnav.support.messages import note

Plant = Literal["mujoco", "analytic"]


def run(
    scenario: Scenario,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    *,
    progress: Progress | None = None,
    force: ForceChoice = None,
) -> Rollout:
    """Simulate a scenario. Writes no file.

    Args:
        scenario: What to run, from `load` or `Scenario`.
        plant: `"mujoco"` for the engine, or `"analytic"` for the paper's ODE under SciPy.
        controller: A built-in one's name, `"file.py:Name"`, `"package.module:name"`, or a `Controller` or its class.
            By default, the scenario's.
        progress: It is called as the run goes, with the simulated seconds that are done and their total. A run with a
            fixed step is simulated twice, so its total is twice the duration. One that ends early stops short of it.
        force: An extra force on each robot, which no controller is told of: a function of `(time, position, velocity)`
            that returns newtons, or its name, as in `"gust.py:gust"`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")
    return simulate(with_force(scenario, force), plant, controller, progress, advise=True)


def simulate(
    scenario: Scenario,
    plant: Plant,
    controller: ControllerChoice,
    progress: Progress | None,
    *,
    advise: bool,
    limit_motion: LimitMotion | None = None,
) -> Rollout:
    """Prepare a scenario, simulate it, and judge the result. Every command and study runs through here."""
    scenario, factory = choose_controller(scenario, controller)
    setup = prepare(scenario)
    if scenario.force and (plant == "analytic" or not setup.scenario.simulation.timestep):
        step = longest_step(scenario)
        setup.warnings.append(note(f"Steps last up to {step:g} s, so a shorter pulse of the force can be missed."))
    if plant == "analytic":
        setup = dataclasses.replace(setup, limit_motion=limit_motion)
        return judge(_record_analytic(setup, factory, progress), advise=advise)
    if not setup.scenario.simulation.timestep:
        return judge(_record_engine(setup, factory, progress), advise=advise)

    # A fixed step is checked by a second run. Each run gets tables and a controller of its own.
    unused_factory = factory and factory.for_another_run()
    recording = _record_engine(setup.private_copy(), factory, _half_of(progress, runs_done=0))

    def record_check() -> RecordedRun:
        own_factory = unused_factory and unused_factory.for_another_run()
        return _record_engine(with_finer_steps(setup), own_factory, _half_of(progress, runs_done=1))

    def record_again() -> RecordedRun:
        return _record_engine(setup, unused_factory, None)

    return judge_fixed_step(recording, record_check, record_again if factory else None, advise=advise)


def _record_analytic(setup: Setup, factory: ControllerFactory | None, progress: Progress | None) -> RecordedRun:
    from mjnav.plants.analytic import integrate

    simulation = setup.scenario.simulation
    unused_keys = [key for key in ("timestep", "contacts") if getattr(simulation, key)]
    warnings = [f"simulation.{key} is not used by the analytic plant." for key in unused_keys]
    if setup.vehicles:  # The vehicle needs these keys, so there is nothing for the user to change.
        warnings = [note(warning) for warning in warnings]
    about_wheels = set(wheeled_guard_warnings(setup.written))
    earlier_warnings = [warning for warning in setup.warnings if warning not in about_wheels]
    setup = dataclasses.replace(setup, vehicles=(), warnings=earlier_warnings + warnings)
    setup = with_continuous_team(setup, factory)
    return record(setup, "analytic", integrate(setup, factory, progress))


def _record_engine(setup: Setup, factory: ControllerFactory | None, progress: Progress | None) -> RecordedRun:
    from mjnav.plants.engine.simulation import EngineRun  # MuJoCo is slow to import

    setup = with_continuous_team(setup, factory)
    engine_run = EngineRun(setup, factory, progress=progress)
    recording = record(setup, "mujoco", engine_run, bounces=setup.scenario.simulation.contacts)
    if engine_run.implicit_time:
        recording.warnings.append(
            note(
                f"For {engine_run.implicit_time:.3g} s the run was too stiff for RK4, so an implicit solver "
                "integrated MuJoCo's accelerations."
            )
        )
    return recording._replace(long_steps_from=engine_run.long_steps_from)


def _half_of(progress: Progress | None, runs_done: int) -> Progress | None:
    """Report one run's progress as its part of two runs of equal length."""
    if progress is None:
        return None
    return lambda done, total: progress(runs_done * total + done, 2 * total)
