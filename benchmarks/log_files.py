"""One drive round a circle, written in every format of log."""

from pathlib import Path

import numpy as np

from tests.formats.bag_writer import CONTAINERS, Bag

_TURN_RATE = 0.3
"""In rad/s. The circle's radius is 1 m, so this is also the speed in m/s."""


def write_logs(folder: Path) -> list[Path]:
    """Write a CSV table, a TUM trajectory and a bag in each container, and return their paths."""
    times = np.arange(101) / 5
    yaws = _TURN_RATE * times
    poses = np.column_stack([np.sin(yaws), 1 - np.cos(yaws), yaws])
    paths = [folder / "drive.csv", folder / "drive.tum"]
    table = np.column_stack([times, poses, np.full((len(times), 2), _TURN_RATE)])
    np.savetxt(paths[0], table, "%.4f", ",", header="time,x,y,yaw,linear,angular", comments="")
    zeros = np.zeros((len(times), 3))
    np.savetxt(paths[1], np.column_stack([times, poses[:, :2], zeros, np.sin(yaws / 2), np.cos(yaws / 2)]), "%.4f")
    for container in CONTAINERS:
        bag = Bag(container)
        bag.transform(0.0, "map", "odom", (0.0, 0.0, 0.0), topic="/tf_static")
        for time, pose in zip(times, poses, strict=True):
            if container == "mcap":
                bag.transform(time, "odom", "base_link", pose)
            else:
                bag.pose("/odom", time, pose, frame="odom")
            bag.twist("/cmd_vel", time, _TURN_RATE, _TURN_RATE)
        (folder / container).mkdir()
        paths.append(bag.write(folder / container))
    return paths
