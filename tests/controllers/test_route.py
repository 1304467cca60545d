"""A user's controller can read the whole route."""

import numpy as np
import pytest

import mjnav
from tests.helpers import trip


class Follower:
    def reset(self, task):
        self.task = task
        self.routes = []

    def control(self, measurement):
        self.routes.append(measurement.route)
        return 4 * (measurement.goal - measurement.position) - 4 * measurement.velocity


def follow(robot, **keys):
    follower = Follower()
    scenario = trip((0, 0), (3, 0), robot, hardware={"rate": 20}, dwell=0, duration=40, **keys)
    return follower, mjnav.run(scenario, controller=follower)


def test_the_task_has_the_whole_route_and_each_measurement_the_rest():
    follower, _ = follow({"route": [(1, 1), (2, 1)]})
    assert follower.task.route.tolist() == [[0, 0], [1, 1], [2, 1], [3, 0]]
    distinct = dict.fromkeys(str(route.tolist()) for route in follower.routes)
    assert list(distinct) == [str(follower.task.route[first:].tolist()) for first in (1, 2, 3)]
    with pytest.raises(ValueError, match="read-only"):
        follower.routes[0][0] = 0


def test_a_planned_route_goes_round_the_obstacle():
    post = {"center": (1.5, 0), "radius": 0.5}
    follower, rollout = follow({"route": "auto"}, obstacles=[post])
    assert np.array_equal(follower.task.route[1:-1], rollout.scenario.robots[0].route) and len(follower.task.route) > 2

    follower, _ = follow({"route": "auto"}, obstacles=[post], lidar={"fov_deg": 360}, controller={"cruise_speed": 1})
    first = follower.routes[0]
    assert first[-1].tolist() == [3, 0] and np.linalg.norm(first[0]) < 0.1 and np.abs(first[:, 1]).max() > 0.5
    assert len(follower.routes[-1]) < len(first) / 5
