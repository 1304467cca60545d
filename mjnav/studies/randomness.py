"""Which rollouts depend on the random seed. Every source of randomness declares itself, so no key is listed here."""

from mjnav.scenario.model import Scenario
from mjnav.studies.packing import PackedController

SEED_KEY = "hardware.seed"
"""The one key that seeds every source of randomness in a run."""


def depends_on_seed(scenario: Scenario, controller: PackedController | None) -> bool:
    """Return whether the hardware, a sensor or the user's controller is random."""
    return scenario.is_random or (controller is not None and controller.is_random)


def nth_seed(scenario: Scenario, index: int) -> int:
    """Return the seed for case number `index`. Case 0 keeps the scenario's own seed."""
    return (scenario.hardware.seed + index) % 2**63


def single_draw_warning(remedy: str) -> str:
    """Return the warning of a study that runs a random scenario with only one seed."""
    return f"The runs are random, but all use the same {SEED_KEY}, so they show one draw of the noise: {remedy}."
