"""A controller of your own. Try it with: mjnav run spheres2d --controller examples/my_controller.py:Cautious"""

from typing import ClassVar

import numpy as np

import mjnav


class Cautious:
    """Makes for the goal, but never approaches a surface faster than its distance allows."""

    pull = 0.1
    braking = 2.0
    berth = 0.15
    damping = 20.0
    # What `mjnav tune` may change, and within which bounds.
    tunable: ClassVar = {"pull": (0.05, 3), "braking": (0.5, 10), "berth": (0.05, 1), "damping": (2, 50)}

    def reset(self, task: mjnav.Task) -> None:
        self.weight = -task.settings.mass_estimate * task.gravity

    def control(self, measurement: mjnav.Measurement) -> np.ndarray:
        wanted = self.pull * (measurement.goal - measurement.position)
        near = measurement.surfaces(1.5)
        for clearance, normal in zip(near.clearance, near.normal, strict=True):
            too_fast = -wanted @ normal - self.braking * (clearance - self.berth)
            wanted += max(too_fast, 0.0) * normal
        return self.weight + self.damping * (wanted - measurement.velocity)
