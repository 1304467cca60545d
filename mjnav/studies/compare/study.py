"""Run a scenario in MuJoCo, and then as the paper's ODE."""

from mjnav.controllers.choice import ControllerChoice, independent_copy
from mjnav.errors import InputError
from mjnav.plants.batches import Progress
from mjnav.plants.running import run
from mjnav.results.comparison import Comparison
from mjnav.scenario.model import Scenario
from mjnav.scenario.user_force import ForceChoice, with_force
from mjnav.studies.compare.explain import Explainer


def compare(
    scenario: Scenario,
    controller: ControllerChoice = None,
    progress: Progress | None = None,
    *,
    force: ForceChoice = None,
    explain: bool = False,
) -> Comparison:
    """Run a scenario on both plants. Writes no file.

    Args:
        scenario: What to run.
        controller: As for `run`. Each plant gets a fresh copy.
        progress: As for `run`. Its total is twice the duration, and grows for the runs of `explain`.
        force: As for `run`.
        explain: Whether to find how much clearance each departure from the paper's ODE costs, as the result's `steps`.
            That takes about two more runs for each departure.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"compare needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
    scenario = with_force(scenario, force)
    mujoco = run(scenario, "mujoco", independent_copy(controller), progress=share_of(progress, scenario, 0, 2))
    analytic = run(scenario, "analytic", independent_copy(controller), progress=share_of(progress, scenario, 1, 2))
    comparison = Comparison(mujoco, analytic)
    if not explain:
        return comparison
    explainer = Explainer(comparison, scenario, controller)
    steps = explainer.steps(lambda done, runs: share_of(progress, scenario, 2 + done, 2 + runs))
    return Comparison(mujoco, analytic, steps)


def share_of(progress: Progress | None, scenario: Scenario, runs_done: int, runs: int) -> Progress | None:
    """Return a callback that reports one run as an equal part of several.

    A run that is checked at a second step size has a longer total of its own, so each is scaled to the duration.
    """
    if progress is None:
        return None
    return lambda done, total: progress((runs_done + done / total) * scenario.duration, runs * scenario.duration)
