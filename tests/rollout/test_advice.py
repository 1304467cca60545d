"""Advice is tested by following it: the printed flags are parsed, applied and run."""

import math

import numpy as np
import pytest

import mjnav
from benchmarks.advice import flags_in, follow, outcome
from benchmarks.manoeuvres import beside_a_wall
from mjnav.gains import formulas as gains
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.rollout import step_check
from mjnav.scenario.flags import flags
from tests.helpers import ROOT, case, trip


def fault(name, overrides=None):
    return mjnav.load(ROOT / "tests" / "faults" / f"{name}.toml", overrides)


def advised(scenario):
    """The advice on a run that fails, and its settings, which must be new and must make the run arrive."""
    rollout = mjnav.run(scenario)
    result = follow("", scenario, rollout)
    assert result.verdicts[1:] == ["reached"] and not result.repeated, result
    return rollout.advice, flags_in(rollout.advice)


def k_v_of(scenario):
    return mjnav.check(scenario).derived["controller.k_v"].value


def test_a_frozen_estimate_lets_it_sag_and_is_not_still_learning():
    advice, settings = advised(fault("frozen"))
    assert "frozen mass estimate lets it sag" in advice and "learning" not in advice
    assert settings["controller.mass_estimate"] == 1.5


def test_a_heavy_robot_on_a_route_is_given_time_and_not_the_gains_that_it_has():
    scenario = fault("heavy_route")
    _, settings = advised(scenario)
    assert not settings.keys() & {"controller.k1", "controller.k2"}
    assert mjnav.run(scenario.updated({"duration": settings["duration"]})).verdict == "reached"


def test_a_heavy_robot_on_a_map_gets_a_higher_k_v():
    blocked = np.zeros((40, 60), bool)
    blocked[:28, 19:21] = blocked[12:, 39:41] = True
    robot = {"start": (1, 1), "goal": (5, 3), "radius": 0.15, "mass": 20, "route": "auto"}
    keys = {"controller": {"k1": 1, "k2": 0.04}, "hardware": {"rate": 20}, "duration": 10}
    scenario = mjnav.Scenario(map_file=OccupancyMap(blocked, 0.1), robots=[robot], **keys)
    assert k_v_of(scenario.updated(advised(scenario)[1])) == 200


@pytest.mark.slow
def test_a_tiny_drone_is_told_of_its_weak_moments_and_given_gains_that_fly():
    advice, settings = advised(fault("tiny_drone"))
    assert "moments of 1e-05 N m" in advice
    assert k_v_of(fault("tiny_drone", settings)) == pytest.approx(0.01, rel=0.2)


def test_a_ringing_robot_is_given_gains_that_settle_under_its_delay():
    scenario = fault("ringing", {"duration": 30})
    _, settings = advised(scenario)
    assert not any(key.startswith("hardware.") for key in settings)
    settled = mjnav.run(scenario.updated(settings | {"duration": 100}))
    assert settled.goal_distance[settled.time > 50].max() < 1e-3


def test_a_force_limit_below_the_weight_is_said_to_be_hopeless_and_one_above_it_is_not():
    scenario = trip((-2, 0, 0), (2, 0, 0), hardware={"rate": 100, "force_limit": 9.7}, duration=2)
    rollout = mjnav.run(scenario)
    assert "No setting of the controller can hold it" in rollout.advice and "9.81 N" in rollout.advice
    assert mjnav.run(scenario.updated(flags_in(rollout.advice))).verdict == "reached"
    advised(scenario.updated({"hardware.force_limit": 9.9}))


@pytest.mark.parametrize(
    ("name", "overrides", "key"),
    [
        ("slalom", {"duration": 10}, "duration"),
        ("slalom", {"dwell": 80}, "duration"),
        ("saddle", {}, "controller.escape"),
        ("climb", {"controller__sigma_m": 0.1}, "controller.mass_prior"),
        ("gusts", {"goal_tolerance": 0.2}, "controller.cruise_speed"),
        ("slalom", {"simulation__timestep": 2.0}, "simulation.timestep"),
    ],
)
@pytest.mark.slow
def test_each_cause_gets_its_own_setting(name, overrides, key):
    assert key in advised(case(name, **overrides))[1]


def test_a_small_sag_is_not_blamed_for_a_stall_behind_an_obstacle():
    controller = {"k_m": 0, "mass_estimate": 0.9}
    scenario = trip((0, 0, -4), (0, 0, 4), obstacles=[{"center": [0, 0, 0], "radius": 1}], controller=controller)
    assert "saddle behind obstacle 0" in mjnav.run(scenario).reason
    assert advised(scenario)[1].keys() >= {"controller.escape", "controller.mass_estimate"}


@pytest.mark.slow
def test_waypoints_through_an_obstacle_are_replaced_by_a_planned_route():
    wall = [{"center": [0, y], "radius": 0.5} for y in (-0.9, 0, 0.9)]
    scenario = trip((-4, 0.45), (4, 0.45), {"route": [(-2, 0.45), (2, 0.45)]}, obstacles=wall)
    assert advised(scenario)[1]["robots.route"] == "auto"


def test_a_users_own_controller_is_not_given_the_laws_gains():
    class Charge:
        def reset(self, task):
            pass

        def control(self, measurement):
            return np.array([5.0, 0.0])

    rollout = mjnav.run(trip(obstacles=[{"center": [0, 0], "radius": 1}]), controller=Charge)
    assert rollout.verdict == "collided" and "Retune your controller" in rollout.advice
    assert not flags_in(rollout.advice)


@pytest.mark.parametrize(
    ("overrides", "verdict"),
    [({}, "collided"), ({"obstacles": [], "goal_tolerance": 0.01}, "timeout")],
)
def test_noise_is_named_and_nothing_else_is_changed(overrides, verdict):
    scenario = fault("noisy", {"lidar": None, "hardware.position_noise": 0.15} | overrides)
    assert mjnav.run(scenario.updated({"hardware.position_noise": 0})).verdict == "reached"
    assert mjnav.run(scenario).verdict == verdict
    advice, settings = advised(scenario)
    assert advice.startswith("Measurement noise (hardware.position_noise = 0.15)")
    assert list(settings) == ["hardware.position_noise"]


def test_slight_noise_is_not_blamed_for_a_collision_that_a_delay_causes():
    hardware = {"rate": 50, "delay": 0.2, "position_noise": 0.001}
    keys = {"lidar": None, "hardware": hardware, "controller.tau": 0.05}
    scenario = fault("noisy", keys)
    assert mjnav.run(scenario.updated({"hardware.position_noise": 0})).verdict == "collided"
    advice, settings = advised(scenario)
    assert "dead time" in advice and "noise" not in advice
    assert settings.keys() <= {"controller.tau", "controller.cruise_speed", "duration"}


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_derived_barriers_allow_for_a_wall_in_the_first_scan(seed):
    rollout = mjnav.run(beside_a_wall(seed).updated({"lidar": {}, "hardware": {"rate": 50}}))
    assert rollout.verdict == "reached" and rollout.peak_force < 200


def test_a_start_deep_in_a_barrier_is_named_and_only_the_barrier_is_changed():
    keys = {"lidar": {"beams": 180, "fov_deg": 360}, "hardware": {"rate": 50}, "controller.k2": 0.02}
    advice, settings = advised(beside_a_wall(4).updated(keys))
    assert "starts deep inside a barrier" in advice and list(settings) == ["controller.k2"]


def test_rovers_that_block_each_other_in_the_open_are_given_a_push():
    rovers = [{"start": (-x, 0), "goal": (x, 0), "vehicle": {"kind": "wheeled"}} for x in (2, -2)]
    keys = {"controller": {"cruise_speed": 1}, "hardware": {"rate": 50}, "dwell": 0.5, "duration": 15}
    advice, settings = advised(mjnav.Scenario(robots=rovers, **keys))
    assert settings["controller.escape"] and "passage" not in advice


def test_a_collision_is_put_down_to_a_jointed_part_only_if_the_footprint_is_clear():
    scenario = fault("trailer")
    assert "A jointed part had moved" in mjnav.run(scenario).advice
    ahead = scenario.updated(
        {"obstacles": [{"center": [1, 0], "radius": 0.2}], "robots.heading_deg": 0, "robots.start": [0, 0]}
    )
    rammed = mjnav.run(ahead, controller=lambda measurement: mjnav.Twist(0.5, 0))
    assert rammed.verdict == "collided" and "jointed" not in rammed.advice


@pytest.mark.slow
def test_rovers_that_block_each_other_are_not_told_to_retune():
    rollout = mjnav.run(fault("corridor", {"duration": 30}))
    assert "it and robot 1 block each other" in rollout.reason and not flags_in(rollout.advice)
    opposite_sides = {"robots.0.start": [-2.5, 0.45], "robots.0.goal": [5, 0.45]}
    assert mjnav.run(fault("corridor", opposite_sides)).verdict == "reached"


def test_a_wheeled_run_whose_steps_disagree_is_told_to_shorten_the_step_and_not_to_leave_it_out(monkeypatch):
    monkeypatch.setattr(step_check, "_CLEARANCE_TOLERANCE", 0.0)
    monkeypatch.setattr(step_check, "_MINOR_FRACTION", 0.0)
    scenario = mjnav.load("rover", {"duration": 3})
    rollout = mjnav.run(scenario)
    (warning,) = [warning for warning in rollout.warnings if "half the step" in warning]
    assert "Wheels slip" in warning and "Leave it out" not in warning
    ((key, step),) = flags_in(warning).items()
    assert key == "simulation.timestep" and step <= rollout.scenario.simulation.timestep / 2
    assert mjnav.run(scenario.updated({key: step})).scenario.simulation.timestep == step


@pytest.mark.parametrize("seed", [0, 4, 6, 9, 11, 14, 17, 20, 23])
@pytest.mark.slow
def test_a_slice_of_the_benchmark(seed):
    result = outcome(seed)
    assert result.ending == "reached" and not result.repeated, result


@pytest.mark.parametrize(
    "change",
    [
        {"duration": 1},
        {"controller.name": "frozen", "controller.sigma_m": 0.1},
        {"controller.k_m": 0, "disturbance": {"amplitude": [1, 0], "frequency": [1, 1]}},
        {"robots.drag": {"kind": "linear", "alpha": 5}},
        {"robots.goal": [1.3, 0], "controller.tau": 1},
        {"robots.route": "auto", "controller.k1": 0.01},
    ],
)
def test_the_flags_that_check_prints_mend_what_it_found(change):
    scenario = trip(obstacles=[{"center": [0, 0], "radius": 1}]).updated(change)
    (broken,) = [finding for finding in mjnav.check(scenario).findings if not finding.holds]
    mended = scenario.updated(flags_in(broken.remedy))
    assert all(finding.holds for finding in mjnav.check(mended).findings)


def test_flags_leave_out_what_is_set_and_survive_a_shell():
    settings = {"controller.k1": 0.2, "robots.0.velocity": [0.5, 0.0], "controller.escape": True, "duration": 1e6}
    assert flags_in(flags(trip(), settings)) == {key: settings[key] for key in list(settings)[1:]}


def test_the_phase_margin_is_where_the_loops_gain_is_one():
    frequency = np.geomspace(0.1, 100, 200_000)
    loop = (30 + 8j * frequency) * np.exp(-0.05j * frequency) / (2 * -(frequency**2))
    crossover = loop[np.abs(np.abs(loop) - 1).argmin()]
    assert gains.phase_margin(30, 8, 2, 0.05) == pytest.approx(np.angle(-crossover), abs=1e-3)


@pytest.mark.parametrize("acceleration", [0.3, math.inf])
def test_the_speed_for_a_distance_stops_in_just_that(acceleration):
    speed = gains.stoppable_speed(0.4, 0.15, acceleration)
    assert speed * 0.15 + speed**2 / (2 * acceleration) == pytest.approx(0.4)
