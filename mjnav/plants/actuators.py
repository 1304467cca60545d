"""The actuate stage after the delay: a command is limited, and then passes through a first-order lag."""

import math
from typing import NamedTuple

from mjnav.bodies.body import Command
from mjnav.geometry.vector import ZERO, Vec, clip, store, vec
from mjnav.jit import Row, compiled
from mjnav.scenario.model import Scenario


class Actuators(NamedTuple):
    """The force limit and the lag, which all the robots share."""

    force_limit: float
    """The limit on each component of the force (N)."""
    lag: float
    """The time constant (s), or 0 for no lag."""


def actuators_of(scenario: Scenario) -> Actuators:
    return Actuators(scenario.hardware.force_limit or math.inf, scenario.hardware.lag)


@compiled
def copy_command(source: Row, target: Row) -> None:
    """Copy the part of a `COMMAND` row that the actuators follow."""
    store(vec(source.force), target.force)
    target.twist[0] = source.twist[0]
    target.twist[1] = source.twist[1]
    target.is_twist = source.is_twist
    target.is_restricted = source.is_restricted
    target.reverse = source.reverse


@compiled
def _lag_input(actuators: Actuators, command: Row) -> Vec:
    """Return the limited force, or a twist's speed and turn rate. A vehicle's drive limits the force of a twist."""
    if command.is_twist:
        return Vec(command.twist[0], command.twist[1], 0.0)
    return clip(vec(command.force), actuators.force_limit)


@compiled
def lag_rate(actuators: Actuators, command: Row, lag_state: Vec) -> Vec:
    """Return the derivative of the lag's state."""
    return (1 / actuators.lag) * (_lag_input(actuators, command) - lag_state)


@compiled
def applied_command(actuators: Actuators, command: Row, lag_state: Vec) -> Command:
    """Return a `COMMAND` row after the force limit and the lag. Without a lag, `lag_state` is ignored."""
    output = lag_state if actuators.lag > 0 else _lag_input(actuators, command)
    if command.is_twist:
        return Command(ZERO, reverse=False, is_twist=True, linear=output.x, angular=output.y, is_restricted=False)
    return Command(output, command.reverse, False, command.twist[0], command.twist[1], command.is_restricted)
