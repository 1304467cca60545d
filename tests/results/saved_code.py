"""The force and the continuous controller of the saved runs. A result records only their names, so never edit them."""

import numpy as np


def gust(time, position, velocity):
    return [0.0, 2.0 * np.exp(-((time - 1.5) ** 2))]


class Integrating:
    """A PID controller that ignores obstacles. It has a vector state and a scalar one."""

    def initial_states(self):
        return {"integral": np.zeros(2), "travel": 0.0}

    def dynamics(self, measurement, states):
        error = measurement.goal - measurement.position
        force = 3.0 * error + 0.1 * states["integral"] - 3.5 * measurement.velocity
        return force, {"integral": error, "travel": np.linalg.norm(measurement.velocity)}
