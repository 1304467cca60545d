"""In words, what went on between a robot and a mover."""

import math

import numpy as np

from mjnav.geometry.motion import FOR_EVER, lifetime, nearest_mover, passage_of
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import as_vec, in_space
from mjnav.law.pinches import is_caged
from mjnav.law.tables import POSITION
from mjnav.rollout.log import Log
from mjnav.setup.prepare import Setup
from mjnav.world.clearance import MOVER, Surface

_JUST_NOW = 1.0
"""Seconds."""
_STANDING = 0.02
"""Metres a second."""
_IN_THE_WAY = 1.0
"""Metres. Or the width of a shell, if that is more."""


def has_just_appeared(setup: Setup, number: int, time: float) -> bool:
    """One that was there at the start was in plain view."""
    appears = lifetime(setup.world.movers, number)[0]
    return appears > max(time - _JUST_NOW, 0.0)


def who_ran_into_whom(setup: Setup, log: Log, robot: int, number: int) -> str:
    """Sentences on the collision with which a log ends."""
    time = float(log.time[-1])
    mover = passage_of(setup.world.movers, number, time)
    name = setup.name_of(Surface(MOVER, number))
    towards = np.subtract(mover.center, as_vec(log.position[-1, robot]))
    towards /= np.linalg.norm(towards) or 1.0
    own = _approach(float(towards @ as_vec(log.velocity[-1, robot])), "it")
    other = _approach(float(-towards @ mover.velocity), "the robot")
    sentences = f"The robot was {own}, and {name} was {other}."
    if has_just_appeared(setup, number, time):
        age = max(time - lifetime(setup.world.movers, number)[0], 0.0)
        sentences += f" It had only just appeared, {age:.2f} s before, so this is not the controller's doing."
    elif _is_pinched(setup, log, robot):
        sentences += " The robot was pinched, with hardly any room left."
    return sentences


def _is_pinched(setup: Setup, log: Log, robot: int) -> bool:
    state = setup.initial_state
    state[:, POSITION : POSITION + 3] = in_space(log.position[-1])
    return is_caged(setup.law, setup.initial_leg, robot, state, float(log.time[-1]))


def _approach(speed: float, whom: str) -> str:
    if abs(speed) < _STANDING:
        return f"not moving towards {whom}"
    return f"moving {'towards' if speed > 0 else 'away from'} {whom} at {abs(speed):.2g} m/s"


def waited_for(setup: Setup, log: Log, robot: int) -> str | None:
    """The name of a mover that is close to a robot at the end, and will not stay where it is."""
    movers = setup.world.movers
    if not movers.most_at_once:
        return None
    time = float(log.time[-1])
    within = setup.world.robot_radii[robot] + max(_IN_THE_WAY, math.sqrt(setup.law.gains.tau))
    number = nearest_mover(movers, as_vec(log.position[-1, robot]), time, within)[1]
    if number == NONE or passage_of(movers, number, time).seconds > FOR_EVER / 2:
        return None
    return setup.name_of(Surface(MOVER, number))
