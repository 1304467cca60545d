"""Telling a blow-up from ordinary bounces, in a run that goes on after a collision.

The law is not defined inside an obstacle. A contact may put it there, and it then asks for absurd forces.
"""

import numpy as np

from mjnav.law.tables import VELOCITY
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.model import Scenario

_SPEED_GAIN = 10.0
_ORDINARY_SPEED = 10.0
"""A bounce loses speed. A robot has blown up at _SPEED_GAIN times the top speed before the collision, or times this
many metres a second if that is more."""
_WINDOW = 20_000
"""The steps over which the pace is measured. An ordinary bounce takes several hundred."""
_CRAWL = 5e-5
"""A mean step, in seconds, that no ordinary contact needs for long."""
_MOST_STEPS_TO_COME = 200_000


class BlowUpWatch:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._top_speed = _ORDINARY_SPEED
        self._window_steps = 0
        self._window_began = 0.0

    def before_collision(self, segments: Segments) -> None:
        self._top_speed = max(self._top_speed, _top_speed(segments))
        self._window_began = float(segments.end[-1])

    def after_collision(self, segments: Segments) -> None:
        """Raises `NumericalError` if these segments are no longer worth following."""
        if not _top_speed(segments) <= _SPEED_GAIN * self._top_speed:
            raise NumericalError("the speed blew up")
        self._window_steps += len(segments.start)
        if self._window_steps < _WINDOW or self._scenario.simulation.timestep:
            return
        time = float(segments.end[-1])
        elapsed = time - self._window_began
        # A step that lands on a tick, or on a force's delivery, says nothing about the pace.
        steps_a_second = self._window_steps / elapsed - 2 * (self._scenario.hardware.rate or 0)
        if steps_a_second * _CRAWL > 1 and steps_a_second * (self._scenario.duration - time) > _MOST_STEPS_TO_COME:
            raise NumericalError("the steps shrank to almost nothing")
        self._window_steps = 0
        self._window_began = time


def _top_speed(segments: Segments) -> float:
    """At the steps' ends."""
    velocities = segments.coefficients[:, :, VELOCITY : VELOCITY + 3].sum(axis=3)
    return float(np.linalg.norm(velocities, axis=2).max())
