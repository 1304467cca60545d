"""Random tasks, scaled actions, and the vector environment."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mjnav
from mjnav import envs
from mjnav.scenario.generate import generate
from tests.helpers import trip

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DISCS = [{"center": [0, 0], "radius": 0.8}, {"center": [0, 3], "radius": 0.5}]
HARDWARE = {"rate": 20, "force_limit": 8, "delay": 0.01, "position_noise": 0.01}
RANDOM = {"random_starts": True, "random_goals": True, "masses": (0.5, 3)}


def scene(**keys):
    return trip(**{"obstacles": DISCS, "hardware": HARDWARE, "duration": 1, "workspace_radius": 6} | keys)


def test_random_tasks_are_free_seeded_and_spread_out():
    env = envs.gymnasium_env(scene(robot={"radius": 0.2}), **RANDOM)
    robots = []
    for seed in (*range(40), 0):
        env.reset(seed=seed)
        robots.append(env.scenario.robots[0])
    assert robots[0] == robots[-1]
    assert all(0.5 <= robot.mass <= 3 for robot in robots) and np.ptp([robot.mass for robot in robots]) > 1.5
    for points in np.array([[robot.start, robot.goal] for robot in robots]).swapaxes(0, 1):
        assert np.ptp(points, axis=0).min() > 6 and np.linalg.norm(points, axis=1).max() < 6 - 0.2
        assert all(np.linalg.norm(points - each["center"], axis=1).min() > each["radius"] + 0.2 for each in DISCS)


def test_options_hold_for_one_episode_and_reach_the_engine():
    env = envs.gymnasium_env(trip(hardware={"rate": 10}, workspace_radius=6))
    observation, _ = env.reset(options={"start": (1, 2), "goal": (-3, 1), "mass": 4})
    assert observation["position"].tolist() == [1, 2] and observation["goal"].tolist() == [-3, 1]
    assert env.step(np.array([2.0, 0]))[0]["velocity"] == pytest.approx([2 / 4 * 0.1, 0])
    assert env.reset()[0]["position"].tolist() == [-4, 0.2]
    assert env.step(np.array([2.0, 0]))[0]["velocity"] == pytest.approx([2 * 0.1, 0])


def test_a_scaled_action_is_clipped_and_spans_the_force_limit():
    env = gymnasium.make("mjnav/Train-v0", scene=trip(hardware={"rate": 10, "force_limit": 8}))
    assert env.action_space == gymnasium.spaces.Box(-1, 1, (2,), np.float32)
    env.reset()
    assert env.step(np.array([0.5, -3]))[0]["velocity"] == pytest.approx([0.4, -0.8])
    check_env(gymnasium.make("mjnav/Train-v0", scene=scene(), **RANDOM).unwrapped, skip_render_check=True)


def test_worlds_from_a_list_or_a_function():
    env = envs.gymnasium_env(worlds=[scene(), scene(obstacles=DISCS[:1])])
    assert {(env.reset(seed=seed), len(env.scenario.obstacles))[1] for seed in range(12)} == {1, 2}
    env.reset(options={"world": 1})
    assert len(env.scenario.obstacles) == 1
    env = envs.gymnasium_env(worlds=lambda seed: generate(seed=seed, obstacles=3))
    env.reset(options={"world": 7})
    assert env.scenario.obstacles == generate(seed=7, obstacles=3).obstacles


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_keeps_its_drawn_task_and_those_to_come(duplicate):
    env = envs.gymnasium_env(scene(), **RANDOM)
    env.reset(seed=3)
    twin = duplicate(env)
    np.testing.assert_equal(twin.step(np.ones(2)), env.step(np.ones(2)))
    np.testing.assert_equal(twin.reset(), env.reset())


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (lambda: scene(start=(-1, 0)), {}),
        (scene, RANDOM),
        (lambda: scene(obstacles=[DISCS[0] | {"velocity": [-4, 0]}], dwell=0.1), {}),
        (lambda: scene(lidar={"beams": 16}, controller={"cruise_speed": 1}), {}),
        (lambda: scene(robot={"vehicle": {"kind": "wheeled"}}, hardware={"rate": 20}), {"action": "twist"}),
    ],
    ids=["collisions", "random", "movers", "lidar", "wheels"],
)
@pytest.mark.slow
def test_the_vector_environment_answers_as_gymnasiums_own(scenario, options):
    modes = "sync", "vector_entry_point"
    synced, native = (gymnasium.make_vec("mjnav/Train-v0", 3, mode, scene=scenario(), **options) for mode in modes)
    assert (native.observation_space, native.action_space) == (synced.observation_space, synced.action_space)
    np.testing.assert_equal(native.reset(seed=5), synced.reset(seed=5))
    endings = 0
    for actions in np.random.default_rng(0).uniform(-0.8, 1.2, (50, 3, 2)):
        answer = native.step(actions)
        np.testing.assert_equal(answer, synced.step(actions))
        endings += np.sum(answer[2] | answer[3])
    assert endings >= 6


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: envs.gymnasium_env(scene(), masses=(2, 1)), "masses: give the least"),
        (lambda: envs.gymnasium_env("quadrotor", masses=(1, 2)), "masses: a vehicle's mass"),
        (lambda: envs.gymnasium_env(worlds="spheres2d"), "worlds: give a list"),
        (lambda: envs.gymnasium_env(worlds=["spheres2d", "spheres3d"]), "worlds: spheres3d is not observed"),
        (lambda: envs.gymnasium_env(scene()).reset(options={"begin": (0, 0)}), "options: reset takes"),
        (lambda: envs.gymnasium_env(scene()).reset(options={"start": (0, 0)}), "inside obstacle 0"),
        (lambda: envs.gymnasium_env(scene()).reset(options={"world": 1}), "world: give a whole number from 0 to 0"),
        (lambda: envs.vector_env(0), "num_envs"),
        (lambda: envs.vector_env(2, scene()).step(np.zeros((2, 2))), "call reset"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(mjnav.InputError, match=message):
        mistake()


def test_a_refused_action_moves_no_copy():
    env, twin = (envs.vector_env(2, scene()) for _ in range(2))
    np.testing.assert_equal(env.reset(seed=1), twin.reset(seed=1))
    with pytest.raises(mjnav.InputError, match="finite numbers of shape"):
        env.step(np.array([[1, 1], [np.nan, 0]]))
    np.testing.assert_equal(env.step(np.ones((2, 2))), twin.step(np.ones((2, 2))))
