"""Drive the rover from scans alone: mjnav barn FOLDER --controller examples/follow_the_gap.py:FollowTheGap"""

import numpy as np

import mjnav


class FollowTheGap:
    """Steers for the open direction that leads nearest to the goal. It keeps no map, so a dead end traps it."""

    def reset(self, task: mjnav.Task) -> None:
        self.angles = task.scan_angles
        self.half_width = task.radius + 0.1
        self.choices = np.linspace(-1.8, 1.8, 73)

    def control(self, measurement: mjnav.Measurement) -> mjnav.Twist:
        # How far the robot could go in each direction before a return is in its way.
        ranges = np.nan_to_num(measurement.scan, nan=10.0).clip(0, 10.0)
        off = self.angles - self.choices[:, None]
        in_the_way = (np.abs(ranges * np.sin(off)) < self.half_width) & (np.cos(off) > 0)
        free = np.where(in_the_way, ranges * np.cos(off), np.inf).min(axis=1) - self.half_width

        x, y = measurement.goal - measurement.position
        distance = np.hypot(x, y)
        towards_goal = np.cos(self.choices + measurement.heading - np.arctan2(y, x))
        worth = (free / min(distance, 2.0)).clip(0, 1) * (1.2 + towards_goal) - 0.1 * np.abs(self.choices)
        turn = self.choices[worth.argmax()]
        speed = min(1.0, distance, max(free[len(free) // 2], 0.0)) * max(np.cos(turn), 0.0) ** 4
        return mjnav.Twist(speed, 2.5 * turn)
