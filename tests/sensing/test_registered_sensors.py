"""A sensor that is defined in one file outside the package works everywhere, with no other edit."""

import copy

import numpy as np
import pytest

import mjnav
from mjnav import sensing
from mjnav.envs.gym import NavigateEnv
from mjnav.sensing.keys import SENSORS
from tests.helpers import PLANTS, trip
from tests.sensing.beacon import Beacon

SENSORS.pop("beacon")  # Only the tests below have it.


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(SENSORS, "beacon", Beacon)


def with_beacon(beacon, **keys):
    defaults = {"controller": {"cruise_speed": 1, "k1": 1}, "hardware": {"rate": 50}, "duration": 10}
    return trip((-2, 0), (1, 0), sensors={"beacon": beacon}, **defaults | keys)


@pytest.mark.parametrize("plant", PLANTS)
def test_the_law_acts_on_what_the_sensor_measured_and_the_verdict_on_the_truth(plant):
    rollout = mjnav.run(with_beacon({"bias": 0.3}), plant)
    assert rollout.position[-1, 0] == pytest.approx([1, -0.3], abs=1e-3)
    assert rollout.verdict != "reached" and rollout.certificate.margins is None
    assert any("beacon" in reason for reason in rollout.certificate.void_because)


def test_readings_reach_a_controller_the_log_and_the_saved_folder(tmp_path):
    seen = []

    def controller(measurement):
        seen.append(measurement.readings["beacon"])
        return measurement.goal - measurement.position - 2 * measurement.velocity

    scenario = with_beacon({}, duration=1, simulation={"log_interval": 0.02})
    rollout = mjnav.run(scenario, controller=controller)
    distances = np.linalg.norm(rollout.position[:-1, 0], axis=1)
    np.testing.assert_allclose(seen, distances, atol=1e-9)
    np.testing.assert_allclose(rollout.channels["beacon_reading"][:-1, 0], distances, atol=1e-9)

    rollout = mjnav.run(scenario.updated({"sensors.beacon.drift": 0.01}))
    mjnav.save(rollout, tmp_path, csv=True)
    assert "robot0_beacon_reading" in (tmp_path / "log.csv").read_text()
    np.testing.assert_array_equal(mjnav.read(tmp_path).channels["beacon_reading"], rollout.channels["beacon_reading"])
    for name in ("scenario.toml", "scene.xml"):
        np.testing.assert_allclose(mjnav.run(mjnav.load(tmp_path / name)).position, rollout.position, atol=1e-9)


def test_its_noise_is_declared_and_follows_the_seed():
    scenario = with_beacon({"drift": 0.01}, duration=1)
    assert scenario.random_keys()["sensors.beacon.drift"] == 0.01
    assert scenario.is_random and not with_beacon({}).is_random
    first, again, other = (mjnav.run(scenario.updated({"hardware.seed": seed})).position for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_it_reaches_the_workers_of_a_sweep():
    scenario = with_beacon({}, dwell=0)
    sweep = mjnav.sweep(scenario, vary={"sensors.beacon.bias": [0.0, 0.5]}, jobs=2)
    assert [outcome.verdict == "reached" for outcome in sweep.outcomes] == [True, False]


def test_falsify_draws_its_noise_again():
    """The scenario's own seed passes, and nothing else varies."""
    posts = [{"center": (0, side * 0.6), "radius": 0.3} for side in (-1, 1)]
    scenario = with_beacon({"drift": 0.015}, obstacles=posts, dwell=0, duration=4, hardware={"rate": 50, "seed": 2})
    assert mjnav.run(scenario).verdict != "collided"
    found = mjnav.falsify(scenario, budget=40, jobs=1)
    assert found.found and found.rollout.verdict == "collided"
    assert found.rollout.scenario.hardware.seed != 2
    assert mjnav.run(scenario.updated({"hardware.seed": found.rollout.scenario.hardware.seed})).verdict == "collided"


def test_a_copied_environment_has_the_sensors_memory():
    env = NavigateEnv(with_beacon({"drift": 0.01}))
    env.reset(seed=1)
    for _ in range(5):
        env.step(np.zeros(2))
    twin = copy.deepcopy(env)
    own, copied = (each.step(np.zeros(2))[0]["position"] for each in (env, twin))
    assert np.array_equal(own, copied) and not np.array_equal(own, [-2, 0])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sonar": {}}, "sensors: no sensor is registered as 'sonar'"),
        ({"beacon": {"drift": -1}}, "sensors: beacon: drift: must be greater"),
        ({"beacon": {"drfit": 1}}, "Did you mean drift"),
        ({"beacon": 3}, "write a table"),
    ],
)
def test_bad_keys_are_refused(tables, message):
    with pytest.raises(mjnav.InputError, match=message):
        trip((0, 0), (1, 0), sensors=tables)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda self, tick: 1 / 0, r"measure.. failed:[\s\S]*ZeroDivisionError"),
        (lambda self, tick: np.zeros(3), r"returned the shape \(3,\)"),
        (lambda self, tick: np.zeros((1, 1 + (tick.time > 0))), "keep to one shape"),
        (lambda self, tick: tick.position.fill(np.nan), "NaN"),
    ],
)
def test_a_faulty_sensor_is_named(measure, message, monkeypatch):
    monkeypatch.setattr(Beacon, "measure", measure)
    with pytest.raises(mjnav.InputError, match=f"sensors.beacon: at .*{message}"):
        mjnav.run(with_beacon({}))


def test_a_sensor_needs_a_key_of_its_own():
    with pytest.raises(mjnav.InputError, match="cannot name a sensor"):
        sensing.register(type("Second", (Beacon,), {"key": "lidar", "__module__": __name__}))
