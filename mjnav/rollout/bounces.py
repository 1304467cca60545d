"""Detection of a numerical blow-up in a run that continues after a collision.

The law is not defined inside an obstacle. A contact may push a robot there, and the law then commands huge forces.
"""

import numpy as np

from mjnav.law.tables import VELOCITY
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.model import Scenario

_BLOW_UP_FACTOR = 10.0
"""A bounce loses speed, so this multiple of the top speed before the collision means a blow-up."""
_MIN_REFERENCE_SPEED = 10.0
"""The top speed before the collision is taken to be at least this (m/s)."""
_WINDOW_STEPS = 20_000
"""The number of steps over which the mean step size is measured. An ordinary bounce takes several hundred."""
_MIN_MEAN_STEP = 5e-5
"""No ordinary contact needs a mean step as short as this (s) for long."""
_MAX_REMAINING_STEPS = 200_000
"""A run with such short steps is still finished if that takes no more steps than this."""


class BlowUpDetector:
    """Detects a blow-up from a run's segments, given in order: first those before the collision, and then the rest."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._top_speed = _MIN_REFERENCE_SPEED
        self._window_steps = 0
        self._window_start = 0.0

    def before_collision(self, segments: Segments) -> None:
        """Note the top speed, which later speeds are compared with."""
        self._top_speed = max(self._top_speed, _top_speed(segments))
        self._window_start = float(segments.end[-1])

    def after_collision(self, segments: Segments) -> None:
        """Raise `NumericalError` if the speed has blown up, or the steps have become too short to finish the run."""
        if not _top_speed(segments) <= _BLOW_UP_FACTOR * self._top_speed:
            raise NumericalError("the speed blew up")
        self._window_steps += len(segments.start)
        if self._window_steps < _WINDOW_STEPS or self._scenario.simulation.timestep:
            return
        time = float(segments.end[-1])
        elapsed = time - self._window_start
        # Steps that are cut short by a tick, or by a delayed command taking effect, are not counted.
        steps_per_second = self._window_steps / elapsed - 2 * (self._scenario.hardware.rate or 0)
        remaining_steps = steps_per_second * (self._scenario.duration - time)
        if steps_per_second * _MIN_MEAN_STEP > 1 and remaining_steps > _MAX_REMAINING_STEPS:
            raise NumericalError("the steps shrank to almost nothing")
        self._window_steps = 0
        self._window_start = time


def _top_speed(segments: Segments) -> float:
    """Return the highest speed (m/s) of any robot at the end of any step."""
    velocities = segments.coefficients[:, :, VELOCITY : VELOCITY + 3].sum(axis=3)
    return float(np.linalg.norm(velocities, axis=2).max())
