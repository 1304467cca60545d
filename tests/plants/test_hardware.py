"""Rate, delay, limits, lag, noise and limited sensing, on both plants."""

import mujoco
import numpy as np
import pytest

import mjnav
from mjnav.plants.engine.export import export_scene
from tests.helpers import PLANTS, case, sample_at, trip

EVERYTHING = {"rate": 200, "delay": 0.0073, "force_limit": 30, "lag": 0.004, "obstacle_range": 1.0}
EVERYTHING |= {"position_noise": 1e-4, "velocity_noise": 1e-3}


class Push:
    """Asks for 3 N more along x on every tick."""

    def control(self, measurement):
        return [3.0 + 30 * measurement.time, 0.0]


def pushed(plant, **hardware):
    scenario = trip(robot={"mass": 2}, duration=0.4, hardware={"rate": 10} | hardware, workspace_radius=50)
    return mjnav.run(scenario, plant, Push())


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("delay", [0, 0.03, 0.1, 0.25])
def test_a_force_is_held_delayed_and_limited(plant, delay):
    rollout = pushed(plant, delay=delay, force_limit=7)
    time = rollout.time[:-1]
    np.testing.assert_allclose(rollout.commanded_force[:-1, 0, 0], 3 + 3 * np.floor(10 * time + 1e-9))
    applied = np.clip(3 + 3 * np.floor(10 * (time - delay) + 1e-9), 0, 7)
    np.testing.assert_allclose(rollout.force[:-1, 0, 0], applied)
    assert rollout.velocity[-1, 0, 0] == pytest.approx(applied.sum() * 0.01 / 2)
    assert rollout.saturated_time == pytest.approx(0.2)


@pytest.mark.parametrize("plant", PLANTS)
def test_lag_is_first_order(plant):
    rollout = pushed(plant, rate=1, lag=0.05)
    np.testing.assert_allclose(rollout.force[:, 0, 0], 3 * (1 - np.exp(-rollout.time / 0.05)), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "hardware", "seconds"),
    [
        ("slalom", EVERYTHING, 6),
        ("climb", EVERYTHING | {"rate": 400, "delay": 0.001}, 3),
        ("parked_sag", EVERYTHING, 2),
        ("slalom", {"force_limit": 12}, 20),
        ("slalom", {"lag": 0.002}, 20),
        ("slalom", {"obstacle_range": 0.155}, 20),
    ],
)
@pytest.mark.slow
def test_the_plants_agree(name, hardware, seconds):
    comparison = mjnav.compare(case(name, hardware=hardware, duration=seconds))
    assert comparison.mujoco.time[-1] == seconds and comparison.max_position_gap < 1e-5
    assert comparison.gap("force").max() < 0.1
    assert comparison.mujoco.certificate.margins is None and "The theorem needs" in comparison.mujoco.warnings[0]
    ideal = mjnav.run(case(name, duration=seconds))
    assert np.abs(ideal.position - comparison.mujoco.position).max() > 1e-4


@pytest.mark.slow
def test_hardware_among_stars():
    comparison = mjnav.compare(mjnav.load("stars2d", {"hardware": EVERYTHING | {"obstacle_range": 0.5}, "duration": 5}))
    assert comparison.mujoco.min_clearance < 0.5 and comparison.max_position_gap < 1e-5


@pytest.mark.slow
def test_the_same_seed_gives_the_same_bits():
    first, again, other = (mjnav.run(case("slalom", hardware=EVERYTHING | {"seed": s}, duration=50)) for s in (7, 7, 8))
    assert first.position.tobytes() == again.position.tobytes() != other.position.tobytes()


def test_noise_has_the_deviation_asked_for_and_does_not_repeat():
    seen = []

    def watch(measurement):
        seen.append([*measurement.position, *measurement.velocity])
        return 0, 0

    mjnav.run(trip((0, 0), hardware={"rate": 1000, "position_noise": 0.01, "velocity_noise": 0.5}), controller=watch)
    np.testing.assert_allclose(np.std(seen, axis=0), [0.01, 0.01, 0.5, 0.5], rtol=0.03)
    assert len(np.unique(seen, axis=0)) == len(seen) == 20_000


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("rate", [None, 500])
@pytest.mark.slow
def test_too_weak_an_actuator_is_a_collision_and_not_a_failure(plant, rate):
    rollout = mjnav.run(case("charge", robots__start=[-4, -3.7], hardware={"force_limit": 2, "rate": rate}), plant)
    assert (rollout.verdict, rollout.min_clearance_against) == ("collided", "obstacle 0")
    assert np.abs(rollout.force).max() == pytest.approx(2) and "force_limit" in rollout.advice


def test_a_saturated_robot_bounces_under_error_control():
    hardware = {"force_limit": 2, "rate": 500}
    rollout = mjnav.run(
        case("charge", robots__start=[-4, -3.7], hardware=hardware, simulation__contacts=True, duration=1)
    )
    assert (rollout.verdict, rollout.time[-1]) == ("collided", 1)
    assert -0.05 < rollout.min_clearance < 0 and np.all(rollout.velocity[sample_at(rollout, 0.2)] < 0)


def test_a_range_beyond_the_shells_changes_nothing():
    """The paper's Remark 3."""
    sensing = mjnav.run(case("dense2d", hardware__obstacle_range=0.5))
    np.testing.assert_allclose(sensing.position, mjnav.run(case("dense2d")).position, atol=1e-5)


def test_hand_overs_fall_on_ticks():
    rollout = mjnav.run(case("parked_drift", hardware__rate=50))
    assert rollout.verdict == "reached"
    np.testing.assert_allclose(np.multiply(rollout.arrival_times, 50), np.round(np.multiply(rollout.arrival_times, 50)))


@pytest.mark.parametrize("key", ["delay", "position_noise", "velocity_noise"])
def test_what_acts_on_ticks_needs_a_rate(key):
    with pytest.raises(mjnav.InputError, match=rf"hardware\.{key}: .*set hardware\.rate"):
        case("slalom", hardware={key: 0.01})


@pytest.mark.slow
def test_an_export_keeps_what_is_continuous_and_names_what_it_drops(tmp_path):
    scenario = case("slalom", hardware=EVERYTHING, duration=6)
    exported = export_scene(scenario)
    assert "drops hardware's rate, delay, position_noise, velocity_noise" in exported.xml and not exported.is_accurate
    (tmp_path / "scene.xml").write_text(exported.xml)
    assert mjnav.load(tmp_path / "scene.xml").hardware == scenario.hardware

    model = mujoco.MjModel.from_xml_string(exported.xml)
    mujoco.mj_resetDataKeyframe(model, data := mujoco.MjData(model), 0)
    mujoco.mj_step(model, data, round(6 / model.opt.timestep))
    kept = scenario.updated({"hardware": {key: EVERYTHING[key] for key in ("force_limit", "lag", "obstacle_range")}})
    np.testing.assert_allclose(data.qpos, mjnav.run(kept, "analytic").position[-1, 0], atol=1e-4)


@pytest.mark.parametrize("plant", PLANTS)
def test_escape_leaves_the_saddle_and_keeps_the_guarantee(plant):
    rollout = mjnav.run(case("saddle", controller__escape=True), plant)
    assert (rollout.verdict, rollout.warnings) == ("reached", ())
    assert rollout.min_clearance > rollout.certificate.margins.obstacles > 0.01
    assert rollout.lyapunov.max() <= rollout.certificate.legs[0].lyapunov


@pytest.mark.parametrize("axis", np.eye(3))
def test_escape_works_along_every_axis_and_when_sampled(axis):
    ball = [{"center": [0, 0, 0], "radius": 1}]
    scenario = trip(-4 * axis, 4 * axis, obstacles=ball, controller={"escape": True}, hardware={"rate": 1000})
    assert mjnav.run(scenario).verdict == "reached"


def test_escape_does_nothing_away_from_saddles():
    escaping = mjnav.run(case("dense3d", controller__escape=True))
    np.testing.assert_array_equal(escaping.position, mjnav.run(case("dense3d")).position)
