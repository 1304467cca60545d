"""From the force that reaches the actuators to the force that they apply: a limit, then a first-order lag."""

import math
from typing import NamedTuple

from mjnav.geometry.vector import Vec, clip
from mjnav.jit import compiled
from mjnav.scenario.model import Scenario


class Actuators(NamedTuple):
    force_limit: float
    lag: float


def actuators_of(scenario: Scenario) -> Actuators:
    return Actuators(scenario.hardware.force_limit or math.inf, scenario.hardware.lag)


@compiled
def applied_force(actuators: Actuators, demand: Vec, lagged: Vec) -> Vec:
    """`lagged` is the state of the lag, if there is one."""
    return lagged if actuators.lag > 0 else clip(demand, actuators.force_limit)


@compiled
def lag_rate(actuators: Actuators, demand: Vec, lagged: Vec) -> Vec:
    return (1 / actuators.lag) * (clip(demand, actuators.force_limit) - lagged)
