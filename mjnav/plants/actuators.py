"""From the force that reaches the actuators to the force that they apply: a limit, then a first-order lag."""

import math
from typing import NamedTuple

from mjnav.bodies.body import is_twist
from mjnav.geometry.vector import Vec, clip
from mjnav.jit import compiled
from mjnav.scenario.model import Scenario


class Actuators(NamedTuple):
    force_limit: float
    lag: float
    takes_twists: bool


def actuators_of(scenario: Scenario, *, takes_twists: bool = False) -> Actuators:
    return Actuators(scenario.hardware.force_limit or math.inf, scenario.hardware.lag, takes_twists)


@compiled
def _limited(actuators: Actuators, demand: Vec) -> Vec:
    """A twist is no force, so a vehicle's drive limits it instead."""
    return demand if actuators.takes_twists and is_twist(demand) else clip(demand, actuators.force_limit)


@compiled
def applied_force(actuators: Actuators, demand: Vec, lagged: Vec) -> Vec:
    """`lagged` is the state of the lag, if there is one."""
    if actuators.lag == 0:
        return _limited(actuators, demand)
    return Vec(lagged.x, lagged.y, demand.z) if actuators.takes_twists else lagged


@compiled
def lag_rate(actuators: Actuators, demand: Vec, lagged: Vec) -> Vec:
    return (1 / actuators.lag) * (_limited(actuators, demand) - lagged)
