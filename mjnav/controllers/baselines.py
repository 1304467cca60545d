"""What the law is compared with.

To be fair, both baselines get what the law gets: its initial mass estimate, its velocity gain k_v, its approach
speed and the width of its shells. In place of adaptation they have what an engineer would add, integral action.
"""

import math
from typing import ClassVar

import numpy as np

from mjnav.controllers.protocol import Measurement, Task
from mjnav.errors import SetupError
from mjnav.jit import Array

_OBSERVER = 0.1
"""The disturbance observer's bandwidth, as a fraction of the velocity loop's."""
_UNBOUNDED, _SOFT = 1e30, 8
"""In daqp's terms."""


class _Tracker:
    """Makes for the goal as the law does in free space, and cancels the forces that the assumed mass leaves out."""

    def reset(self, task: Task) -> None:
        self.task, self.mass = task, max(task.settings.mass_estimate, 0) or 1.0
        self.shell = math.sqrt(task.settings.tau or 1.0)
        self.stiffness = 2 * task.settings.k1 * (task.settings.k_v + task.settings.k_phi)
        self.strongest_pull = self.stiffness * self.shell * self._bounded(self.shell)
        self.bandwidth = min(task.settings.k_v / self.mass, 0.25 / task.period)  # no more than the rate can carry
        # A disturbance observer's estimate of all outside forces: weight, drag, and what the mass is wrong by.
        self._outside: Array = self.mass * task.gravity
        self._expected_velocity: Array | None = None

    def _bounded(self, distance: float) -> float:
        """What a cruise speed leaves of the paper's pull."""
        settings = self.task.settings
        return 1 / math.hypot(1, 2 * settings.k1 * distance / (settings.cruise_speed or math.inf))

    def control(self, measurement: Measurement) -> Array:
        velocity, limit = measurement.velocity, self.task.force_limit
        if self._expected_velocity is not None:
            self._outside += _OBSERVER * self.bandwidth * self.mass * (velocity - self._expected_velocity)
        error = measurement.goal - measurement.position
        pull = self.stiffness * error * self._bounded(math.hypot(*error))
        self.strongest_pull = max(self.strongest_pull, math.hypot(*pull))
        force = self.keep_clear(measurement, pull - self.task.settings.k_v * velocity) - self._outside
        net = force.clip(-limit, limit) + self._outside  # clipped, so that saturation does not wind the estimate up
        self._expected_velocity = velocity + self.task.period / self.mass * net
        return force

    def keep_clear(self, measurement: Measurement, wanted: Array) -> Array:
        """The net force to aim for, given the one wanted in free space."""
        raise NotImplementedError


class PotentialField(_Tracker):
    """Khatib's repulsion, eta (1/rho - 1/rho_0) / rho^2, scaled to the goal's strongest pull."""

    strength = 0.25
    """With this the repulsion matches that pull at half its range."""
    tunable: ClassVar = {"strength": (0.003, 10.0)}

    def keep_clear(self, measurement: Measurement, wanted: Array) -> Array:
        reach = self.shell
        surfaces = measurement.surfaces(reach)
        rho = np.maximum(surfaces.clearance, 1e-3 * reach)
        eta = self.strength * self.strongest_pull * reach**3
        return wanted + (eta * (1 / rho - 1 / reach) / rho**2) @ surfaces.normal


class BarrierFunctionQP(_Tracker):
    """The acceleration nearest to the tracker's that keeps h'' + 2 p h' + p^2 h >= 0 for each clearance h."""

    margin = 0.33
    """In shells: about where the law itself holds off."""
    tunable: ClassVar = {"margin": (0.03, 1.5)}

    def __init__(self) -> None:
        try:
            import daqp
        except ImportError:
            raise SetupError("the cbf-qp controller needs daqp: in mjnav's folder, pip install '.[cbf]'") from None
        self._solve = daqp.solve

    def keep_clear(self, measurement: Measurement, wanted: Array) -> Array:
        pole, margin, acceleration = self.bandwidth, self.margin * self.shell, wanted / self.mass
        speed = math.hypot(*measurement.velocity) + self.strongest_pull / self.task.settings.k_v
        surfaces = measurement.surfaces(margin + 2 * speed / pole + math.hypot(*acceleration) / pole**2)
        opening = np.sum(surfaces.normal * (measurement.velocity - surfaces.velocity), axis=1)
        least = -2 * pole * opening - pole**2 * (surfaces.clearance - margin)
        if not len(least):
            return wanted
        strongest, drift = min(self.task.force_limit / self.mass, _UNBOUNDED), self._outside / self.mass
        upper = np.concatenate([drift + strongest, np.full(len(least), _UNBOUNDED)])
        lower = np.concatenate([drift - strongest, least])
        # Soft constraints, so that a robot with no safe choice left still brakes as best it can.
        senses = np.array([0] * len(drift) + [_SOFT] * len(least), np.int32)
        return (
            self.mass
            * self._solve(np.eye(len(drift)), -acceleration, np.array(surfaces.normal), upper, lower, senses)[0]
        )
