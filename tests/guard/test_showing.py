"""How a sphere's guard shows in the log and the verdict, in environments, and on a robot's own loop."""

import copy

import numpy as np
import pytest

import mjnav
import mjnav.envs
from mjnav.guard.stage import correction_log, log_corrections
from mjnav.jit import table
from mjnav.law.control import COMMAND

NOISE = {"hardware.position_noise": 0.005, "hardware.velocity_noise": 0.02}


def behind_an_obstacle(**overrides):
    scenario = mjnav.Scenario(
        robots=[{"start": (0, 0), "goal": (8, 0), "radius": 0.2}],
        obstacles=[{"center": (4, 0), "radius": 2.5}],
        controller={"mass_estimate": 1.0, "cruise_speed": 2.0},
        hardware={"rate": 50, "force_limit": 10},
        guard={"drag": 1.0},
        simulation={"log_interval": 0.02},
        duration=6,
    )
    return scenario.updated(overrides)


def at_the_obstacle(measurement):
    towards = np.array([4.0, 0.0]) - measurement.position
    return 8 * towards / np.linalg.norm(towards)


@pytest.mark.parametrize(("interval", "expected"), [(0.1, [1]), (0.02, [3]), (0.005, [12, 13, 14, 15])])
@pytest.mark.slow
def test_an_intervention_of_one_tick_is_logged_whatever_the_interval(interval, expected):
    log = correction_log(interval, samples=50, robots=1)
    for tick in range(10):
        log_corrections(log, tick / 50, (tick + 1) / 50, np.array([2.5 * (tick == 3)]), table(COMMAND, 1))
    channels = log.channels(np.arange(50) * interval, has_speeds=False)
    assert np.flatnonzero(channels["guard_active"]).tolist() == expected and channels["guard_correction"].max() == 2.5


@pytest.mark.parametrize(("plant", "noise"), [("mujoco", NOISE), ("analytic", {})])
@pytest.mark.slow
def test_a_sphere_that_is_held_is_stalled_and_its_corrections_are_the_change_in_force(plant, noise):
    rollout = mjnav.run(behind_an_obstacle(**noise), plant, at_the_obstacle)
    assert rollout.verdict == "stalled" and "The guard holds robot 0" in rollout.reason
    changes = np.linalg.norm(rollout.force - rollout.commanded_force, axis=2)
    assert rollout.channels["guard_correction"][:-1] == pytest.approx(changes[:-1], abs=1e-9)
    assert rollout.describe().record["figures"]["guard"].startswith("intervened for")


@pytest.mark.slow
def test_a_sphere_that_is_still_on_its_way_is_not_stalled():
    rollout = mjnav.run(behind_an_obstacle(), controller=lambda _: np.array([8.0, 0.5]))
    assert rollout.channels["guard_active"][-100:].mean() > 0.5 and rollout.top_speed > 0.5
    assert rollout.verdict == "timeout"


@pytest.mark.slow
def test_the_guard_on_a_robot_repeats_the_log():
    measured = []

    def recorded(measurement):
        measured.append(measurement)
        return at_the_obstacle(measurement)

    scenario = behind_an_obstacle(duration=2, **NOISE, **{"hardware.delay": 0.04})
    rollout = mjnav.run(scenario, controller=recorded)
    guard = mjnav.Guard(scenario)
    for _ in range(2):
        guard.reset()
        sent = [guard.step(seen.position, seen.velocity, at_the_obstacle(seen)) for seen in measured[:90]]
        assert guard.active and np.array(sent) == pytest.approx(rollout.force[2:92, 0], abs=1e-9)


@pytest.mark.slow
def test_the_law_on_a_robot_is_guarded_and_holds_its_estimates_as_in_a_run():
    scenario = behind_an_obstacle(duration=2, **{"guard.margin": 0.8})
    rollout = mjnav.run(scenario)
    active = rollout.channels["guard_active"][:-2, 0]
    steps = np.diff(rollout.alpha_estimate[:-1, 0])
    assert active.any() and not steps[active].any() and steps[~active].any()
    law = mjnav.AdaptiveLaw(scenario)
    sent = [law.step(*state) for state in zip(rollout.position[:90, 0], rollout.velocity[:90, 0], strict=True)]
    assert np.array(sent) == pytest.approx(rollout.force[:90, 0], abs=1e-6)


@pytest.mark.slow
def test_an_environment_is_guarded_as_a_run_is_and_so_is_its_copy():
    scenario = behind_an_obstacle(duration=2, **NOISE, **{"hardware.delay": 0.04})
    action = np.array([8.0, 0.0])
    logged = mjnav.run(scenario, controller=lambda _: action).channels["guard_correction"][:90, 0]
    env = mjnav.envs.gymnasium_env(scenario)
    env.reset(seed=0)
    corrections = [env.step(action)[4]["guard_correction"] for _ in range(40)]
    env = copy.deepcopy(env)
    corrections += [env.step(action)[4]["guard_correction"] for _ in range(50)]
    assert logged.any() and corrections == pytest.approx(logged, abs=1e-6)
