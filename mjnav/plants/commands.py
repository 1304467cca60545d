"""Checking what a controller in Python returns, and writing it into a table of typed commands."""

import math
from typing import Any

import numpy as np

from mjnav.controllers.protocol import Twist
from mjnav.jit import Array, Table
from mjnav.rollout.segments import ControllerError
from mjnav.setup.prepare import Setup


class CommandWriter:
    """Writes into a `COMMAND` table that has a row for each robot."""

    def __init__(self, setup: Setup, commands: Table) -> None:
        self._body = setup.body
        self._dimension = setup.scenario.dimension
        self._forces = commands["force"][:, : self._dimension]
        self._twists = commands["twist"]
        self._is_twist = commands["is_twist"]

    def write(self, robot: int, answer: Any) -> None:
        """Store a force or a `Twist`. Raises `ControllerError` for anything that the robot cannot follow."""
        is_twist = isinstance(answer, Twist)
        if is_twist and not self._body.takes_twists:
            noun = self._body.noun
            raise ControllerError(f"the controller returned a Twist, which a {noun} cannot take: return a force")
        if is_twist:
            self._twists[robot] = _checked_vector(answer, len(Twist._fields))
        else:
            self._forces[robot] = _checked_vector(answer, self._dimension)
        self._is_twist[robot] = is_twist


def _checked_vector(answer: Any, size: int) -> Array:
    is_float_array = type(answer) is np.ndarray and answer.shape == (size,) and answer.dtype.kind == "f"
    if is_float_array and math.isfinite(sum(answer.tolist())):  # The usual case is checked quickly, on every tick.
        return answer
    try:
        vector = np.asarray(answer)
    except (TypeError, ValueError):
        vector = np.empty(0, object)
    if vector.dtype.kind not in "fiu":
        raise ControllerError(f"the controller returned {answer!r:.80}, not a force of {size} numbers")
    if vector.shape != (size,):
        raise ControllerError(f"the controller returned a force of shape {vector.shape}, not ({size},)")
    if not np.isfinite(vector).all():
        raise ControllerError(f"the controller returned {vector}, which has a NaN or an infinity")
    return vector
