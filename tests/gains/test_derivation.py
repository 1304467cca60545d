"""A cruise speed: the bounded pull, and the gains that follow from it."""

import numpy as np
import pytest

import mjnav
from benchmarks.advice import flags_in
from benchmarks.cruise import ORDINARY, dense_world
from mjnav.geometry.vector import Vec
from mjnav.law.potential import attraction
from mjnav.scenario.toml_file import write_scenario
from mjnav.setup.prepare import prepare
from tests.helpers import CASES, PLANTS

HEAVY = {"robots.mass": 25, "hardware": {"rate": 20, "delay": 0.05, "force_limit": 100}}


def cruising(changes=None, speed=1.0):
    robots = [{"start": (-4, 0.2), "goal": (4, 0)}]
    keys = {"obstacles": [{"center": (0, 0), "radius": 0.6}], "dwell": 1, "controller": {"cruise_speed": speed}}
    return mjnav.Scenario(robots=robots, **keys).updated(changes or {})


def gains_of(scenario):
    return {key: value for key, (value, _) in mjnav.check(scenario).derived.items()}


@pytest.mark.parametrize("scale", [1e-6, 0.3, 100])
def test_the_pull_is_the_designs_with_exact_derivatives(scale):
    gains = prepare(cruising({"controller.k1": 0.7}, speed=1.3)).law.gains
    error, rate = np.random.default_rng(0).normal(size=(2, 3)) * [[scale], [1]]
    h = 1e-5 * scale

    def at(offset):
        return attraction(gains, Vec(*error + offset), Vec(*rate))

    field = at(0)
    expected = 1.3**2 / 1.4 * np.expm1(np.log1p((1.4 * np.linalg.norm(error) / 1.3) ** 2) / 2)
    assert field.value == pytest.approx(expected, rel=1e-12) and np.linalg.norm(field.gradient) < 1.3
    slopes = [(at(h * axis).value - at(-h * axis).value) / (2 * h) for axis in np.eye(3)]
    np.testing.assert_allclose(field.gradient, slopes, rtol=1e-6)
    np.testing.assert_allclose(
        field.gradient_rate, np.subtract(at(h * rate).gradient, at(-h * rate).gradient) / (2 * h), rtol=1e-6
    )


@pytest.mark.parametrize("scene", ["spheres2d", "spheres3d", "stars2d", "warehouse", CASES / "crossing.toml"])
@pytest.mark.slow
def test_v_never_rises_and_the_plants_agree(scene):
    changes = {"controller": {"cruise_speed": 1.5}, "robots.drag": {}, "dwell": 1, "duration": 100}
    comparison = mjnav.compare(mjnav.load(scene, changes | {"fleet": {}}))
    assert comparison.max_position_gap < 1e-4
    for rollout in (comparison.mujoco, comparison.analytic):
        assert rollout.verdict == "reached" and not rollout.lyapunov_rise
        assert rollout.min_clearance > rollout.certificate.margins.least > 0


@pytest.mark.parametrize("controller", ["adaptive", "frozen", "potential-field", "cbf-qp"])
@pytest.mark.parametrize("changes", [{}, HEAVY, {"hardware": ORDINARY}], ids=["ideal", "heavy", "ordinary"])
@pytest.mark.slow
def test_every_controller_crosses_a_map_at_about_the_speed(controller, changes):
    keys = {"controller": {"cruise_speed": 1.0}, "robots.route": "auto", "robots.waypoint_tolerance": None, "dwell": 2}
    rollout = mjnav.run(mjnav.load("warehouse", keys | {"robots.drag": {}} | changes), controller=controller)
    assert rollout.verdict == "reached" and 0.6 < rollout.mean_speed < 1.2 and rollout.top_speed < 2


@pytest.mark.slow
def test_ordinary_hardware_bears_a_wrong_mass_among_dense_obstacles():
    scenario = dense_world(3).updated({"controller": {"cruise_speed": 1, "mass_estimate": 1}})
    result = mjnav.sweep(scenario, {"robots.mass": [0.7, 2]}, starts=10, start_clearance=0.35, jobs=1)
    assert result.success.hits == 10 and result.min_clearance > 0.1


def test_gains_follow_the_mass_and_the_dead_time_and_never_the_truth_behind_an_estimate():
    assert gains_of(cruising({"robots.mass": 20, "hardware.rate": 20}))["controller.k_v"] == 200
    told = {"controller.mass_estimate": 1, "hardware": ORDINARY}
    assert gains_of(cruising(told)) == gains_of(cruising(told | {"robots.mass": 2}))


def test_a_given_gain_is_kept_even_at_its_default_and_a_missing_mass_is_said(tmp_path):
    scenario = cruising({"controller.k_v": 20, "robots.mass": 3})
    write_scenario(tmp_path, scenario)
    for each in (scenario, scenario.updated({"duration": 50}), mjnav.load(tmp_path / "scenario.toml")):
        rollout = mjnav.run(each)
        assert (rollout.scenario.controller.k_v, rollout.scenario.controller.mass_estimate) == (20, 3)
        assert rollout.scenario.controller.k1 != 0.04 and "own mass, 3 kg" in rollout.warnings[0]
    assert not mjnav.check(rollout.scenario).derived and scenario != cruising({"robots.mass": 3})


def test_a_goal_close_to_an_obstacle_is_still_reached():
    assert mjnav.run(cruising({"robots.goal": (0.5, 0.6), "hardware": ORDINARY})).verdict == "reached"


@pytest.mark.parametrize("plant", PLANTS)
def test_the_mean_speed_leaves_out_the_wait_at_the_goal(plant):
    rollout = mjnav.run(cruising({"obstacles": [], "dwell": 5}, speed=2), plant)
    assert rollout.mean_speed == pytest.approx((np.hypot(8, 0.2) - 0.1) / rollout.arrival_times[0], rel=1e-3)
    assert rollout.top_speed == pytest.approx(2 * (1 + 1 / 20), rel=1e-2)


def test_a_speed_that_cannot_be_stopped_from_is_told_one_that_can():
    scenario = dense_world(1).updated({"controller": {"cruise_speed": 8}})
    (finding,) = [each for each in mjnav.check(scenario).findings if "stop" in each.name]
    assert not finding.holds and finding.warning in mjnav.run(scenario).warnings
    slower = mjnav.run(scenario.updated(flags_in(finding.remedy)))
    assert slower.verdict == "reached" and not any("to stop" in warning for warning in slower.warnings)


def test_a_weak_drone_arrives():
    rollout = mjnav.run(mjnav.load(CASES.parent / "faults" / "tiny_drone.toml", {"controller.cruise_speed": 1}))
    assert rollout.verdict == "reached"


def test_the_papers_gains_beside_a_cruise_speed_are_warned_of_with_a_remedy():
    scenario = mjnav.load("spheres2d", {"controller.cruise_speed": 1, "dwell": 0})
    (finding,) = [each for each in mjnav.check(scenario).findings if not each.holds]
    assert mjnav.run(scenario.updated(flags_in(finding.remedy))).mean_speed > 0.6 > mjnav.run(scenario).mean_speed


def test_advice_leads_to_a_cruise_speed():
    scenario = cruising({"controller": {}, "hardware": ORDINARY, "robots.start": (-400, 0.2)})
    advised = flags_in(mjnav.run(scenario).advice)
    assert "controller.cruise_speed" in advised and "controller.k1" not in advised
    assert mjnav.run(scenario.updated(advised)).verdict == "reached"


@pytest.mark.slow
def test_a_sweep_pins_the_gains_at_the_scenes_but_follows_the_speed(tmp_path):
    scenario = cruising({"hardware": ORDINARY})
    mjnav.sweep(scenario, {"robots.mass": [2, 3], "controller.cruise_speed": [1, 0.5]}, out=tmp_path, jobs=1)
    plan = mjnav.read(tmp_path).plan
    for row in range(4):
        trial = plan.trial(row)
        used = trial.scenario.updated(trial.overrides).controller
        expected = gains_of(scenario.updated({"controller.cruise_speed": used.cruise_speed}))
        assert {key: getattr(used, key.partition(".")[2]) for key in expected} == expected and used.mass_estimate == 1


@pytest.mark.slow
def test_starts_with_a_clearance_do_not_depend_on_the_gains():
    plans = [
        mjnav.sweep(cruising({"controller.tau": tau, "duration": 0.1}), starts=30, start_clearance=2, jobs=1).plan
        for tau in (0.01, 30)
    ]
    np.testing.assert_array_equal(plans[0].starts, plans[1].starts)
    assert np.linalg.norm(plans[0].starts[:, 0], axis=1).min() > 2 + 0.6 + 0.1


@pytest.mark.parametrize("changes", [{"hardware.obstacle_range": 1}, {"simulation.timestep": 0.002}])
def test_hardware_that_is_neither_late_nor_weak_can_stop_from_any_speed(changes):
    rollout = mjnav.run(cruising(changes))
    assert rollout.verdict == "reached" and not any("to stop" in warning for warning in rollout.warnings)
