"""The paper's law for one robot in a sphere world, to copy and change.

    mjnav run spheres2d --controller examples/own_law.py:MyLaw

It treats any other shape as its bounding sphere, and does not see other robots, or the walls of a map or a building.
"""

import numpy as np


class MyLaw:
    """Descends phi = k1 |x - goal|^2 + k2 sum_j beta(d_j), and estimates the mass and the drag coefficient."""

    def reset(self, task):
        self.task, self.k, self.known = task, task.settings, None

    def initial_states(self):
        return {"mass": self.k.mass_estimate, "alpha": self.k.alpha_estimate}

    def barrier(self, d):
        """Return the first two derivatives of beta = 1 / p(d / tau) - 1, for 0 < d < tau."""
        z = max(d / self.k.tau, 1e-6)  # Without a bound, a robot that cannot stop would never reach the surface.
        p, dp, ddp = z**3 * (10 - 15 * z + 6 * z**2), 30 * (z * (1 - z)) ** 2, 60 * z * (1 - z) * (1 - 2 * z)
        return -dp / p**2 / self.k.tau, (2 * dp**2 / p - ddp) / (p * self.k.tau) ** 2

    def gradient(self, measurement):
        """Return grad(phi), and its rate of change along the path."""
        task, k, x, v = self.task, self.k, measurement.position, measurement.velocity
        if measurement.obstacles is not self.known:  # Build the arrays only when the obstacles change.
            self.known = measurement.obstacles
            self.centers = np.array([task.workspace_center, *(each.center for each in self.known)])
            self.radii = task.radius + np.array([-task.workspace_radius, *(o.bounding_radius for o in self.known)])
        error = x - measurement.goal
        sharpness = (2 * k.k1 / (k.cruise_speed or np.inf)) ** 2  # With no cruise speed it is 0, as in the paper.
        root = (1 + sharpness * error.dot(error)) ** 0.5
        gradient = 2 * k.k1 / root * error
        rate = 2 * k.k1 / root * v - sharpness * error.dot(v) / root**2 * gradient

        offsets = x - self.centers
        gaps = np.einsum("ij,ij->i", offsets, offsets) - self.radii**2
        gaps[0] = -gaps[0]  # The robot is inside the workspace, and outside the obstacles.
        for j in np.flatnonzero(gaps < k.tau):
            d, side = gaps[j], 2 if j else -2  # The gradient of d is side * offset.
            own_velocity = getattr(self.known[j - 1], "velocity", None) if j else None
            relative = v - (own_velocity or 0)
            slope, curvature = self.barrier(d) if d > 0 else (self.barrier(k.tau / 2)[0], 0)  # Noise can give d < 0.
            gradient += k.k2 * side * slope * offsets[j]
            rate += k.k2 * (side * slope * relative + 4 * curvature * offsets[j].dot(relative) * offsets[j])
        return gradient, rate

    def dynamics(self, measurement, states):
        k, mass, alpha = self.k, states["mass"], states["alpha"]
        gradient, gradient_rate = self.gradient(measurement)
        e_v = measurement.velocity + gradient  # The desired velocity is -grad(phi).
        feedforward = -gradient_rate - self.task.gravity
        force = -k.k_phi * gradient + mass * feedforward - (k.k_v + 1.5 * alpha) * e_v
        mass_rate = -k.k_m * e_v.dot(feedforward) - k.sigma_m * (mass - k.mass_prior)
        return force, {"mass": mass_rate, "alpha": k.k_alpha * e_v.dot(e_v) - k.sigma_alpha * alpha}
