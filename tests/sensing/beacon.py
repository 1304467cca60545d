"""A sensor defined outside the package: a position fix whose error is a random walk, and the range to a beacon."""

import numpy as np

from mjnav import sensing


@sensing.register
class Beacon(sensing.Sensor):
    key = "beacon"

    drift: sensing.Noise = 0.0
    bias: float = 0.0

    def measure(self, tick):
        step = self.drift * tick.random.standard_normal(tick.position.shape)
        tick.memory["error"] = tick.memory.get("error", 0.0) + step
        tick.position[:] += tick.memory["error"]
        tick.position[:, 1] += self.bias
        return np.linalg.norm(tick.true_position, axis=1)
