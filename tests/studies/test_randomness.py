"""Every study redraws every source of randomness: the hardware's noise, a sensor's, and a user's controller."""

import random

import numpy as np
import pytest

import mjnav
from mjnav.controllers.randomness import is_random_controller
from mjnav.results.outcome import Outcome
from tests.helpers import trip

QUIET = trip(
    (-1.5, 0),
    (1.5, 0),
    {"radius": 0.2},
    dwell=0.5,
    obstacles=[{"center": [0, 0.05], "radius": 0.4}],
    controller={"cruise_speed": 1},
    hardware={"rate": 50, "seed": 1},
    lidar={"beams": 90, "fov_deg": 360},
)
NOISY = QUIET.updated({"lidar.noise": 0.03})
BRIEF = trip(duration=0.1, hardware={"rate": 50})
REACHED = Outcome("reached", 0.5, 1.0, peak_force=5.0)
COLLIDED = Outcome("collided", 0.0)


def unlucky_seeds_collide(scenario):
    return COLLIDED if scenario.is_random and scenario.hardware.seed % 5 == 3 else REACHED


@pytest.mark.parametrize("key", NOISY.random_keys())
def test_falsify_redraws_each_noise_whether_it_is_set_or_in_a_range(pretend, key):
    pretend(unlucky_seeds_collide)
    short = QUIET.updated({"duration": 0.1})
    fixed = mjnav.falsify(short.updated({key: 0.03}), budget=40)
    assert fixed.found and fixed.roles == {"the draw of the noise": "matters"}
    assert "Nothing varies" not in " ".join(fixed.warnings)
    assert mjnav.falsify(short, {key: (0, 0.03)}, budget=40).found


def test_tune_judges_gains_on_fresh_draws_of_the_lidars_noise(pretend):
    pretend(unlucky_seeds_collide)
    result = mjnav.tune(NOISY, budget=180)
    seeds = [case.values["hardware.seed"] for case in result.holdout.cases]
    assert not result.found and len(set(seeds)) == 30
    assert result.holdout.collided == sum(seed % 5 == 3 for seed in seeds) > 0


def test_limits_tries_every_seed_at_every_value_if_the_scene_is_random(pretend):
    pretend(lambda scenario: unlucky_seeds_collide(scenario) if scenario.hardware.delay > 0.01 else REACHED)
    limits = mjnav.limits(NOISY)
    assert limits["delay"].passed == 0.01 and "lidar.noise stayed random" in limits.notes[0]
    assert "hardware.seed=3" in limits.command(limits["delay"].effect, limits["delay"].first_failure)
    assert mjnav.limits(QUIET)["delay"].failed is None


def test_a_sweep_gives_each_start_its_own_seed_in_every_combination(pretend, tmp_path):
    pretend(unlucky_seeds_collide)
    result = mjnav.sweep(NOISY, {"robots.mass": [1, 2]}, starts=5, out=tmp_path)
    assert [row["verdict"] == "collided" for row in result.rows] == [False, False, True, False, False] * 2
    assert "hardware.seed=3" in result.rows[2]["command"] and mjnav.read(tmp_path).rows == result.rows
    assert mjnav.sweep(NOISY, {"hardware.seed": [1, 2]}, starts=5).collisions.hits == 0
    assert "hardware.seed" not in mjnav.sweep(QUIET, starts=1).rows[0]["command"]


def test_studies_of_one_seed_say_so(pretend):
    pretend(unlucky_seeds_collide)
    noisy = BRIEF.updated({"hardware.position_noise": 0.01})
    for scenario in (BRIEF, noisy):
        swept = mjnav.sweep(scenario, {"robots.mass": [1, 2]})
        (rollout,) = mjnav.versus(scenario, ["adaptive"]).rollouts.values()
        for warnings in (swept.warnings, rollout.warnings):
            assert ("one draw of the noise" in " ".join(warnings)) == (scenario is noisy)


class Jittery:
    is_random = True

    def control(self, measurement):
        return [random.random(), 0.0]


def test_a_controller_that_declares_itself_random_is_run_many_times(tmp_path):
    result = mjnav.falsify(BRIEF, controller=Jittery, budget=4, jobs=1, out=tmp_path)
    assert len({case.outcome.effort for case in result.cases}) == 4
    assert mjnav.read(tmp_path).question.controller.is_random


def full_speed_ahead(measurement):
    return np.array([50.0, 0.0])


def test_a_failure_that_only_the_saved_run_shows_still_counts(pretend):
    pretend(lambda scenario: REACHED)
    result = mjnav.falsify(trip(obstacles=[{"center": [0, 0], "radius": 1}]), controller=full_speed_ahead)
    assert result.found and result.worst.outcome.verdict == result.rollout.verdict == "collided"
    assert "is_random = True" in result.warnings[0]


def test_real_rollouts_with_a_noisy_lidar_all_differ():
    result = mjnav.falsify(NOISY.updated({"duration": 1}), budget=3, jobs=1)
    assert len({case.outcome.effort for case in result.cases}) == result.rollouts == 3


class Seeded:
    def reset(self, task):
        self.push = np.random.default_rng(task.seed).normal(size=2)

    def control(self, measurement):
        return self.push


def test_a_controller_that_reads_the_seed_gets_many_seeds():
    result = mjnav.falsify(BRIEF, controller=Seeded, budget=4, jobs=1)
    assert len({case.outcome.effort for case in result.cases}) == 4


def test_versus_says_that_a_seeded_controller_shows_one_draw():
    (rollout,) = mjnav.versus(BRIEF, [f"{__name__}:Seeded"]).rollouts.values()
    assert "one draw of the noise" in " ".join(rollout.warnings)


def test_randomness_is_found_in_the_code_that_a_controller_uses():
    class Inherits(Seeded):
        pass

    class Wraps:
        def __init__(self, inner):
            self.inner = inner

        def control(self, measurement):
            return self.inner(measurement)

    class OptsOut(Seeded):
        is_random = False

    normal = np.random.default_rng().normal
    for controller in (Inherits, Seeded(), Wraps(Seeded().control), lambda m: Seeded().control(m), lambda m: normal()):
        assert is_random_controller(controller)
    for controller in (full_speed_ahead, Wraps(full_speed_ahead), Wraps(mjnav.AdaptiveLaw(BRIEF).step), OptsOut):
        assert not is_random_controller(controller)
