"""What the law is compared with.

To be fair, both baselines get what the law gets: its initial mass estimate, its velocity gain k_v, and its
approach speed 2 k1 |x - goal|. Only how they keep clear, and that they do not adapt, differs.
"""

import math

import numpy as np

from mjnav.controllers.protocol import Measurement, Task
from mjnav.errors import SetupError
from mjnav.jit import Array


class _Tracker:
    def reset(self, task: Task) -> None:
        self.task, self.mass = task, max(task.settings.mass_estimate, 0) or 1.0
        self.shell = math.sqrt(task.settings.tau or 1.0)
        self.top_speed = 2 * task.settings.k1 * max(float(np.linalg.norm(task.goal - task.start)), self.shell)

    def tracking_force(self, measurement: Measurement) -> Array:
        """In free space, and without gravity."""
        wanted = 2 * self.task.settings.k1 * (measurement.goal - measurement.position)
        return (
            self.task.settings.k_v + self.task.settings.k_phi
        ) * wanted - self.task.settings.k_v * measurement.velocity


class PotentialField(_Tracker):
    """Khatib's repulsion, eta (1/rho - 1/rho_0) / rho^2. It matches the goal's first pull at half its range."""

    def control(self, measurement: Measurement) -> Array:
        surfaces, reach = measurement.surfaces(self.shell), self.shell
        rho = np.maximum(surfaces.clearance, 1e-3 * reach)
        eta = self.task.settings.k_v * self.top_speed * reach**3 / 4
        repulsion = (eta * (1 / rho - 1 / reach) / rho**2) @ surfaces.normal
        return self.tracking_force(measurement) + repulsion - self.mass * self.task.gravity


class BarrierFunctionQP(_Tracker):
    """The acceleration nearest to the tracker's that keeps h'' + 2 p h' + p^2 h >= 0 for each clearance h."""

    def __init__(self) -> None:
        try:
            import daqp
        except ImportError:
            raise SetupError("the cbf-qp controller needs daqp: in mjnav's folder, pip install '.[cbf]'") from None
        self._solve = daqp.solve

    def reset(self, task: Task) -> None:
        super().reset(task)
        self.margin = self.shell / 4
        # Brakes about as stiff as the tracker, which the rate must already be able to carry.
        self.pole = task.settings.k_v / self.mass / 2

    def control(self, measurement: Measurement) -> Array:
        gravity, speed = self.task.gravity, float(np.linalg.norm(measurement.velocity))
        wanted = self.tracking_force(measurement) / self.mass
        horizon = 2 * (speed + self.top_speed) / self.pole + float(np.linalg.norm(wanted)) / self.pole**2
        surfaces = measurement.surfaces(self.margin + horizon)
        if not len(surfaces.clearance):
            return self.mass * (wanted - gravity)
        opening = np.sum(surfaces.normal * (measurement.velocity - surfaces.velocity), axis=1)
        least = -2 * self.pole * opening - self.pole**2 * (surfaces.clearance - self.margin)
        strongest = min(self.task.force_limit / self.mass, 1e30)
        upper = np.concatenate([gravity + strongest, np.full(len(least), 1e30)])
        lower = np.concatenate([gravity - strongest, least])
        # Soft constraints, so that a robot with no safe choice left still brakes as best it can.
        senses = np.array([0] * len(gravity) + [8] * len(least), np.int32)
        acceleration = self._solve(np.eye(len(gravity)), -wanted, np.array(surfaces.normal), upper, lower, senses)[0]
        return self.mass * (acceleration - gravity)


BASELINES = {"potential-field": PotentialField, "cbf-qp": BarrierFunctionQP}
