"""The engine beside the paper's ODE."""

from mjnav.plants.running import run
from mjnav.rollout.comparison import Comparison
from mjnav.scenario.model import Scenario


def compare(scenario: Scenario) -> Comparison:
    """Run a scenario on both plants. Writes no file."""
    return Comparison(run(scenario, "mujoco"), run(scenario, "analytic"))
