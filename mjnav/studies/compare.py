"""The engine beside the paper's ODE."""

from mjnav.controllers.choice import ControllerChoice
from mjnav.plants.running import run
from mjnav.results.comparison import Comparison
from mjnav.scenario.model import Scenario


def compare(scenario: Scenario, controller: ControllerChoice = None) -> Comparison:
    """Run a scenario on both plants. Writes no file."""
    return Comparison(run(scenario, "mujoco", controller), run(scenario, "analytic", controller))
