"""Descriptions of what happened between a robot and a moving obstacle."""

import math

import numpy as np

from mjnav.geometry.motion import FOR_EVER, lifetime, nearest_mover, state_of_mover
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import as_vec, in_space
from mjnav.law.pinches import is_caged
from mjnav.law.tables import POSITION
from mjnav.rollout.log import Log
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import MOVER, Surface

_RECENT_APPEARANCE = 1.0
"""A mover that appeared less than this long (s) before a collision left the robot no time to react."""
_MIN_CLOSING_SPEED = 0.02
"""A closing speed below this (m/s) is described as no approach at all."""
_BLOCKING_DISTANCE = 1.0
"""A mover within this clearance (m), or within a barrier's range if that is larger, may be blocking a robot."""


def has_just_appeared(setup: Setup, number: int, time: float) -> bool:
    """Return whether a mover appeared shortly before `time`. A mover that was present at the start does not count."""
    appears = lifetime(setup.world.movers, number)[0]
    return appears > max(time - _RECENT_APPEARANCE, 0.0)


def who_ran_into_whom(setup: Setup, log: Log, robot: int, number: int) -> str:
    """Return sentences that describe the collision with mover `number`, with which the log ends."""
    time = float(log.time[-1])
    mover = state_of_mover(setup.world.movers, number, time)
    name = setup.name_of(Surface(MOVER, number))
    towards = np.subtract(mover.center, as_vec(log.position[-1, robot]))
    towards /= np.linalg.norm(towards) or 1.0
    own = _describe_approach(float(towards @ as_vec(log.velocity[-1, robot])), "it")
    other = _describe_approach(float(-towards @ mover.velocity), "the robot")
    sentences = f"The robot was {own}, and {name} was {other}."
    if has_just_appeared(setup, number, time):
        age = max(time - lifetime(setup.world.movers, number)[0], 0.0)
        sentences += f" It had only just appeared, {age:.2f} s before, so this is not the controller's doing."
    elif is_pinched(setup, log, robot):
        sentences += " The robot was pinched, with hardly any room left."
    return sentences


def is_pinched(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether the robot ends the run enclosed by obstacles."""
    state = setup.initial_state
    state[:, POSITION : POSITION + 3] = in_space(log.position[-1])
    return is_caged(setup.law, setup.initial_leg, robot, state, float(log.time[-1]))


def _describe_approach(speed: float, target: str) -> str:
    if abs(speed) < _MIN_CLOSING_SPEED:
        return f"not moving towards {target}"
    direction = "towards" if speed > 0 else "away from"
    return f"moving {direction} {target} at {abs(speed):.2g} m/s"


def waited_for(setup: Setup, log: Log, robot: int) -> str | None:
    """Return the name of a mover that is near a robot at the end of the run and will move on, or None."""
    movers = setup.world.movers
    if not movers.most_at_once:
        return None
    time = float(log.time[-1])
    within = setup.world.robot_radii[robot] + max(_BLOCKING_DISTANCE, math.sqrt(setup.law.gains.tau))
    number = nearest_mover(movers, as_vec(log.position[-1, robot]), time, within)[1]
    if number == NONE or state_of_mover(movers, number, time).seconds > FOR_EVER / 2:
        return None
    return setup.name_of(Surface(MOVER, number))
