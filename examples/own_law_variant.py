"""A variant of own_law.py, with another barrier and an estimate of the disturbance.

mjnav run spheres2d-disturbed --controller examples/own_law_variant.py:WithDisturbanceEstimate
"""

from typing import ClassVar

import numpy as np
from own_law import MyLaw


class WithDisturbanceEstimate(MyLaw):
    """Adds d_hat' = -k_d e_v, and applies the force d_hat against the disturbance."""

    k_d = 100.0
    tunable: ClassVar = {"k_d": (1, 1000)}  # for --set controller.parameters.k_d, and for `mjnav tune`

    def initial_states(self):
        return super().initial_states() | {"disturbance": np.zeros_like(self.task.start)}

    def barrier(self, d):
        """Return the first two derivatives of beta = -log(d / tau)^3, which is softer than the paper's."""
        log = np.log(d / self.k.tau)
        return -3 * log**2 / d, 3 * log * (log - 2) / d**2

    def dynamics(self, measurement, states):
        force, rates = super().dynamics(measurement, states)
        e_v = measurement.velocity + self.gradient(measurement)[0]
        return force + states["disturbance"], rates | {"disturbance": -self.k_d * e_v}
