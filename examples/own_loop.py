"""The law in a control loop of your own. Here the robot is three lines of Euler's method."""

import numpy as np

import mjnav

PERIOD, TRUE_MASS = 0.002, 2.0

scenario = mjnav.Scenario(
    robots=[{"start": [-3, 0.2], "goal": [3, 0], "radius": 0.1}],
    obstacles=[{"center": [0, 0], "radius": 0.8}],
    controller={"k1": 0.2, "mass_estimate": 1.0},
)
law = mjnav.AdaptiveLaw(scenario)
position, velocity = np.array([-3, 0.2]), np.zeros(2)
for _ in range(round(20 / PERIOD)):
    force = law.step(position, velocity, PERIOD)
    velocity += PERIOD * force / TRUE_MASS
    position += PERIOD * velocity
print(f"{np.linalg.norm(position - [3, 0]):.2f} m from the goal")
