"""`AdaptiveLaw.twist` gives the twists that the simulated robot was sent."""

import copy
import math
import pickle
import runpy

import numpy as np
import pytest

import mjnav
from benchmarks.manoeuvres import beside_a_wall
from tests.bodies.test_wheeled import driving
from tests.helpers import ROOT, trip

DRIVE = {"robots.vehicle.drive": "wheel_speeds", "simulation.log_interval": 0.02}
LIDAR = {"beams": 90, "rate": 10, "noise": 0.005, "dropout": 0.1, "fov_deg": 360}


def alley(overrides):
    return mjnav.load(ROOT / "tests" / "faults" / "alley.toml", DRIVE | overrides)


def two_rovers():
    robots = [
        {"start": (-x, y), "goal": (1.5 * x, y), "vehicle": {"kind": "wheeled"}} for x, y in ((1, 0.1), (-1, -0.1))
    ]
    return mjnav.Scenario(robots=robots, controller={"cruise_speed": 0.6}).updated(DRIVE)


def with_a_mover():
    mover = {"center": (-1.5, -2), "radius": 0.3, "velocity": (0, 0.6)}
    hardware = {"delay": 0.03, "lag": 0.02, "force_limit": 40}
    return driving(None, DRIVE | {"obstacles": [mover], "hardware": hardware, "robots.heading_deg": 100})


SCENES = {
    "reversing out of an alley": lambda: alley({}),
    "beside a wall": lambda: beside_a_wall(2).updated(DRIVE),
    "a route": lambda: driving("diffdrive", DRIVE | {"robots.route": "auto", "robots.vehicle.max_acceleration": 1}),
    "a mover and slow hardware": with_a_mover,
    "a fleet": two_rovers,
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.slow
def test_replaying_a_runs_log_gives_its_commanded_twists(name):
    scenario = SCENES[name]().updated({"duration": 5})
    rollout = mjnav.run(scenario)
    law = mjnav.AdaptiveLaw(scenario)
    logged = zip(rollout.position, rollout.velocity, rollout.heading, rollout.channels["turn_rate"], strict=True)
    twists = [law.twist(x, v, heading=heading, turn_rate=rate) for x, v, heading, rate in logged]
    sent = rollout.channels["commanded_twist"]
    np.testing.assert_allclose(twists[:-1], sent[:-1], atol=1e-9)  # The run ends before its last tick.
    assert np.ptp(sent, axis=0).min() > 0.1
    if name in ("reversing out of an alley", "beside a wall"):
        assert any("footprint monitor overruled" in warning for warning in rollout.warnings)


class OwnLoop:
    """A robot's own loop, given the simulation's measurements. It is copied once on the way."""

    def __init__(self, scenario):
        self.law = mjnav.AdaptiveLaw(scenario)

    def reset(self, task):
        self.law.reset()
        self.angles = task.scan_angles

    def control(self, measured):
        tick = round(50 * measured.time)
        if tick == 40:
            self.law = pickle.loads(pickle.dumps(self.law))
        scan = {"scan": measured.scan, "scan_angles": self.angles} if tick % 5 == 0 else {}
        return self.law.twist(
            measured.position, measured.velocity, heading=measured.heading, turn_rate=measured.turn_rate, **scan
        )


@pytest.mark.parametrize("lidar", [None, LIDAR])
@pytest.mark.slow
def test_in_a_closed_loop_with_noise_it_repeats_a_run_to_the_last_bit(lidar):
    hardware = {"delay": 0.02, "position_noise": 0.002, "velocity_noise": 0.01, "heading_noise_deg": 0.2}
    scenario = alley({"duration": 4, "hardware": hardware, "lidar": lidar, "robots.route": "auto"})
    built_in = mjnav.run(scenario)
    own = mjnav.run(scenario, controller=OwnLoop(scenario))
    np.testing.assert_array_equal(own.channels["commanded_twist"], built_in.channels["commanded_twist"])
    np.testing.assert_array_equal(own.position, built_in.position)
    assert built_in.time[-1] == 4 and built_in.channels["commanded_twist"][..., 0].min() < -0.2  # It reverses.


def test_with_the_tracking_drive_it_warns_once_and_still_steers():
    law = mjnav.AdaptiveLaw(driving("diffdrive", {"obstacles": []}))
    with pytest.warns(UserWarning, match='Set vehicle.drive = "wheel_speeds"'):
        first = law.twist((-3.5, 0), (0, 0), 0.02, heading=0.3)
    second = law.twist((-3.5, 0), (0, 0), 0.02, heading=0.3)
    assert isinstance(first, mjnav.Twist) and 0 < first.linear < second.linear and first.angular < 0


def test_a_robot_that_is_held_still_is_not_sent_its_full_speed():
    law = mjnav.AdaptiveLaw(driving(None, DRIVE | {"obstacles": []}))
    speeds = [law.twist((-3.5, 0), (0, 0)).linear for _ in range(200)]
    assert 0 < max(speeds) < 0.4 * 2.0


def test_a_copy_goes_on_alone_from_where_the_law_was():
    scenario = trip(obstacles=[{"center": (-3, 0), "radius": 0.3}], hardware={"rate": 50, "obstacle_range": 0.6})
    law = mjnav.AdaptiveLaw(scenario)
    law.step((-3.5, 0.2), (1, 0))
    twin = copy.deepcopy(law)
    np.testing.assert_array_equal(twin.step((-4.05, 0), (1, 0)), law.step((-4.05, 0), (1, 0)))
    law.step((-4, 0), (1, 0))
    assert twin.alpha_estimate < law.alpha_estimate


def test_bad_input_is_refused_by_name():
    with pytest.raises(mjnav.InputError, match="a point mass takes no twist: call step"):
        mjnav.AdaptiveLaw(trip()).twist((0, 0), (0, 0), 0.02)
    law = mjnav.AdaptiveLaw(driving("diffdrive", DRIVE))
    for name, value in (("turn_rate", math.nan), ("heading", (0, 1))):
        with pytest.raises(mjnav.InputError, match=f"{name}: give a finite number"):
            law.twist((-3, 0), (0, 0), **{name: value})
    with pytest.raises(mjnav.InputError, match="overflowed"):
        law.twist((-3, 0), (1e308, 0))


def test_the_example_of_a_wheeled_robots_own_loop_arrives():
    example = runpy.run_path(ROOT / "examples" / "own_wheeled_loop.py")
    assert math.dist(example["position"], (2, 0)) < 0.1
