"""The law in a wheeled robot's own loop. Here the robot is a unicycle that does exactly as it is told."""

import numpy as np

import mjnav

PERIOD = 0.02

vehicle = {"kind": "wheeled", "model": "diffdrive", "drive": "wheel_speeds", "max_acceleration": 1.0}
scenario = mjnav.Scenario(
    robots=[{"start": [-2, 0.1], "goal": [2, 0], "route": "auto", "vehicle": vehicle}],
    obstacles=[{"center": [0, 0], "radius": 0.5}],
    controller={"cruise_speed": 0.5},
    hardware={"rate": 1 / PERIOD},
)
law = mjnav.AdaptiveLaw(scenario)
position, heading, speed, turn_rate = np.array([-2, 0.1]), 2.0, 0.0, 0.0
for _ in range(round(20 / PERIOD)):
    forward = np.array([np.cos(heading), np.sin(heading)])
    velocity = speed * forward  # Odometry gives the speed in the robot's frame, and the law takes the world's.
    speed, turn_rate = law.twist(position, velocity, heading=heading, turn_rate=turn_rate)  # Publish this as cmd_vel.
    position += PERIOD * speed * forward
    heading += PERIOD * turn_rate
print(f"{np.linalg.norm(position - [2, 0]):.2f} m from the goal")
