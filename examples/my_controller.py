"""A controller of your own. Try it with: mjnav run spheres2d --controller examples/my_controller.py:Cautious"""

import numpy as np

import mjnav


class Cautious:
    """Makes for the goal, but never approaches a surface faster than its distance allows."""

    def reset(self, task: mjnav.Task) -> None:
        self.weight = -task.settings.mass_estimate * task.gravity

    def control(self, measurement: mjnav.Measurement) -> np.ndarray:
        wanted = 0.1 * (measurement.goal - measurement.position)
        near = measurement.surfaces(1.5)
        for clearance, normal in zip(near.clearance, near.normal, strict=True):
            too_fast = -wanted @ normal - 2.0 * (clearance - 0.15)
            wanted += max(too_fast, 0.0) * normal
        return self.weight + 20.0 * (wanted - measurement.velocity)
