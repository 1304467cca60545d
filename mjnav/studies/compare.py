"""The engine beside the paper's ODE."""

from mjnav.controllers.choice import ControllerChoice
from mjnav.plants.batches import Progress
from mjnav.plants.running import run
from mjnav.results.comparison import Comparison
from mjnav.scenario.model import Scenario


def compare(scenario: Scenario, controller: ControllerChoice = None, progress: Progress | None = None) -> Comparison:
    """Run a scenario on both plants. Writes no file.

    Args:
        scenario: What to run.
        controller: As for `run`.
        progress: As for `run`, with the total of both runs.
    """
    mujoco = run(scenario, "mujoco", controller, progress=share_of(progress, 0, 2))
    analytic = run(scenario, "analytic", controller, progress=share_of(progress, 1, 2))
    return Comparison(mujoco, analytic)


def share_of(progress: Progress | None, runs_done: int, runs: int) -> Progress | None:
    """Reports one run as its part of several that are equally long."""
    if progress is None:
        return None
    return lambda done, total: progress(runs_done * total + done, runs * total)
