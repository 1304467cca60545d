"""Checking what a controller in Python returns, and writing it into a table of typed commands."""

from typing import Any

from mjnav.controllers.protocol import Twist
from mjnav.errors import UserCodeError
from mjnav.jit import Table
from mjnav.plants.user_code import checked_vector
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
        """Store a force or a `Twist`. Raises `UserCodeError` for anything that the robot cannot follow."""
        is_twist = isinstance(answer, Twist)
        if is_twist and not self._body.takes_twists:
            noun = self._body.noun
            raise UserCodeError("controller", f"returned a Twist, which a {noun} cannot take: return a force")
        if is_twist:
            self._twists[robot] = checked_vector("controller", answer, len(Twist._fields))
        else:
            self._forces[robot] = checked_vector("controller", answer, self._dimension)
        self._is_twist[robot] = is_twist
