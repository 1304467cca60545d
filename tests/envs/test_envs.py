"""The dm_control and Gymnasium environments."""

import copy
import os
import pickle
import runpy
import subprocess
import sys
import unittest
import warnings
from importlib.util import find_spec

import gymnasium
import mujoco
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mjnav
from mjnav import envs
from tests.helpers import ROOT, case, python, trip

HAS_DM_CONTROL = find_spec("dm_control") is not None
needs_dm_control = pytest.mark.skipif(not HAS_DM_CONTROL, reason="dm_control is not installed")
ROUGH = {"rate": 100, "delay": 0.004, "force_limit": 30, "lag": 0.005, "position_noise": 1e-4, "velocity_noise": 1e-2}
DISC = {"center": [0, 0], "radius": 0.8}


class Gym:
    def __init__(self, scene, **options):
        self.env = gymnasium.make("mjnav.envs:mjnav/Navigate-v0", scene=scene, **options)

    def reset(self):
        return self.env.reset()[0]

    def render(self):
        return self.env.render()

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, "terminated" if terminated else "truncated" if truncated else "", info


class DmControl:
    def __init__(self, scene, **options):
        self.env = envs.dm_control_env(scene, **options)

    def reset(self):
        return self.env.reset().observation

    def render(self):
        return self.env.physics.render(48, 64, camera_id="follow")

    def step(self, action):
        step, info = self.env.step(action), self.env.task.info
        assert step.observation["cost"] == [info["cost"]]
        ending = {0.0: "terminated", 1.0: "truncated"}[step.discount] if step.last() else ""
        return step.observation, step.reward, ending, info


@pytest.fixture(params=[Gym, pytest.param(DmControl, marks=needs_dm_control)])
def make(request):
    return request.param


def play(env, policy):
    """Returns the observations, the rewards, how it ended, and the infos."""
    observations, rewards, infos, ending = [env.reset()], [], [], ""
    while not ending:
        observation, reward, ending, info = env.step(policy(observations[-1]))
        observations.append(observation), rewards.append(reward), infos.append(info)
    return observations, rewards, ending, infos


def the_law(scenario):
    law = mjnav.AdaptiveLaw(scenario)
    return lambda observation: law.step(observation["position"], observation["velocity"])


if HAS_DM_CONTROL:
    from dm_env import test_utils

    class TestDmEnvContract(test_utils.EnvironmentTestMixin, unittest.TestCase):
        def make_object_under_test(self):
            return envs.dm_control_env(case("slalom", duration=0.1, hardware=ROUGH))

    class TestDmEnvContractInSpace(test_utils.EnvironmentTestMixin, unittest.TestCase):
        def make_object_under_test(self):
            return envs.dm_control_env("stars3d", flat_observation=True)


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")  # the action is in newtons
@pytest.mark.parametrize("scene", ["spheres3d", "stars2d", case("slalom", hardware=ROUGH)], ids=range(3))
@pytest.mark.slow
def test_gymnasiums_own_checks(scene):
    check_env(Gym(scene, render_mode="rgb_array", width=64, height=48).env.unwrapped)


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: case("climb", duration=3, hardware__rate=200),
        lambda: case("gusts", duration=5, hardware=ROUGH | {"seed": 7}),
        lambda: trip(obstacles=[DISC | {"kind": "star"}], duration=4, hardware={"rate": 200, "obstacle_range": 1.5}),
        lambda: trip(
            (-2, 0), (2, 0), {"route": [[-1.5, 0.5], [0, 1.5]]}, obstacles=[DISC], duration=5, hardware={"rate": 100}
        ),
    ],
    ids=["gravity", "hardware", "sensed star", "route"],
)
@pytest.mark.slow
def test_the_law_as_a_policy_follows_a_run(make, scenario):
    scenario = scenario()
    scenario = scenario.updated({"simulation.log_interval": 1 / scenario.hardware.rate})
    rollout = mjnav.run(scenario)
    _, _, ending, infos = play(make(scenario), the_law(scenario))
    assert ending == "truncated" and not any(info["cost"] for info in infos)
    np.testing.assert_allclose([info["goal_error"] for info in infos], rollout.goal_distance[1:, 0], atol=1e-9, rtol=0)
    assert infos[-1]["min_clearance"] == pytest.approx(rollout.min_clearance, abs=1e-6)


def test_the_reward_is_progress_and_then_time_at_the_goal(make):
    scenario = trip((0, 0), (1, 0), duration=10, hardware={"rate": 50})
    observations, rewards, _, infos = play(make(scenario), the_law(scenario))
    arrival = mjnav.run(scenario).arrival_times[0]
    assert [info["is_success"] for info in infos] == [each["time"][0] >= arrival for each in observations[1:]]
    assert sum(rewards) == pytest.approx(1 - infos[-1]["goal_error"] + 10 - arrival + 0.02)


def test_a_collision_between_two_ticks_is_not_missed(make):
    """Both ends of the only step are metres from the wire."""
    wire = {"center": [0.123, 0], "radius": 1e-3}
    scenario = trip((-4, 0), robot={"velocity": [8, 0], "radius": 1e-3}, obstacles=[wire], hardware={"rate": 1})
    _, _, ending, (info,) = play(make(scenario, overrides={"duration": 1}), lambda _: [0, 0])
    assert (ending, info["cost"], info["clearance"], info["is_success"]) == ("terminated", 1, 0, False)
    past = make(scenario, overrides={"duration": 1, "obstacles.0.center": [0.123, 0.003]})
    _, _, ending, (info,) = play(past, lambda _: [0, 0])
    assert (ending, info["cost"], info["clearance"]) == ("truncated", 0, pytest.approx(1e-3, abs=1e-6))


def test_with_contacts_it_bounces_and_each_touch_costs(make):
    keys = {"duration": 1, "hardware": {"rate": 50}, "simulation": {"contacts": True}}
    scenario = trip((-1.5, 0), robot={"velocity": [2, 0]}, obstacles=[DISC], **keys)
    observations, _, ending, infos = play(make(scenario), lambda _: [0, 0])
    rollout = mjnav.run(scenario, controller=lambda _: [0, 0])
    assert ending == "truncated" and 0 < sum(info["cost"] for info in infos) < 10 and infos[-1]["min_clearance"] < 0
    np.testing.assert_allclose(observations[-1]["velocity"], rollout.velocity[-1, 0], atol=1e-6)


def test_failed_numbers_never_look_safe(make):
    _, (reward,), ending, (info,) = play(make(trip()), lambda _: [1e308, 1e308])
    assert (ending, info["cost"]) == ("terminated", 1) and info["failure"] and np.isfinite(reward)


def test_observations_hold_only_what_is_known(make):
    def first(**robot):
        obstacles = [{"center": [-4, 1.2], "radius": 0.5}, {"center": [-2, 0.2], "radius": 0.5}]
        return make(trip(robot=robot, obstacles=obstacles, hardware={"obstacle_range": 1}), surfaces=2).reset()

    seen, heavy = first(), first(mass=3, drag={"kind": "linear", "alpha": 1})
    np.testing.assert_allclose([seen["clearances"], *seen["normals"]], [[0.4, 3], [0, -1], [0, 0]], atol=1e-12)
    np.testing.assert_equal(dict(seen), dict(heavy))


def test_seeds_drive_the_noise(make):
    def episodes(seed):
        env = make(trip(hardware=ROUGH | {"seed": seed}))
        return [env.reset()["velocity"].tolist() for _ in range(2)]

    assert episodes(1) == episodes(1) and len({*map(tuple, episodes(1) + episodes(2))}) == 4
    noisy = trip(hardware=ROUGH)
    given = Gym(noisy).env.reset(seed=1)[0] if make is Gym else DmControl(noisy, seed=1).reset()
    assert given["velocity"].tolist() == episodes(1)[0]


@pytest.mark.parametrize("action", [[np.nan, 0], [1, 2, 3], None])
def test_a_bad_action_is_refused_and_changes_nothing(make, action):
    env = make(trip())
    env.reset()
    env.step([0, 0])
    with pytest.raises(mjnav.InputError, match=r"action: at 0\.002 s"):
        env.step(action)
    assert env.step([1, 0])[0]["velocity"] == pytest.approx([0.002, 0])


@pytest.mark.parametrize(
    ("scene", "options", "message"),
    [(case("crossing"), {}, "one robot"), (3, {}, "scene"), (trip(), {"surfaces": 0}, "surfaces")],
)
def test_bad_input(make, scene, options, message):
    with pytest.raises(mjnav.InputError, match=message):
        make(scene, **options)


@needs_dm_control
def test_the_physics_is_the_one_simulated_and_refuses_what_it_cannot_follow():
    env = envs.dm_control_env(trip(obstacles=[DISC]))
    env.reset()
    position, physics = env.step([50, 0]).observation["position"], env.physics
    assert physics.named.data.xpos["robot0"][:2] == pytest.approx(position) and position[0] > -4
    assert physics.time() == env.control_timestep() == 0.002
    physics.model.geom_pos[0, 0] += 1
    with pytest.raises(mjnav.InputError, match="change the scene"):
        env.step([0, 0])


@pytest.mark.parametrize(
    ("package", "module", "maker", "remedy"),
    [("gymnasium", "gym", envs.gymnasium_env, r"\[gym\]"), ("dm_control", "dm", envs.dm_control_env, "3.12")],
)
def test_a_missing_package_says_how_to_install_it(monkeypatch, package, module, maker, remedy):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"mjnav.envs.{module}", raising=False)
    with pytest.raises(mjnav.SetupError, match=f"pip install.*{remedy}"):
        maker()


@needs_dm_control
@pytest.mark.slow
def test_both_draw_the_robot_with_no_display_and_no_variable(tmp_path):
    code = """
import gymnasium, numpy, mjnav.envs
gym = gymnasium.make("mjnav/Navigate-v0", render_mode="rgb_array", width=320, height=240)
dm = mjnav.envs.dm_control_env()
gym.reset(), dm.reset()
for _ in range(100):
    gym.step([0, 20]), dm.step([0, 20])
numpy.save("frames", [gym.render(), dm.physics.render(camera_id="follow"), gym.render()])
"""
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "MUJOCO_GL", "PYOPENGL_PLATFORM")
    variables = {key: value for key, value in os.environ.items() if key not in hidden} | {"PYTHONPATH": str(ROOT)}
    result = python("-c", code, cwd=tmp_path, env=variables)
    assert result.returncode == 0 and "Traceback" not in result.stderr
    frames = np.load(tmp_path / "frames.npy").astype(int)
    assert all(red > 2 * blue + 50 for red, _, blue in frames[:, 120, 160])
    assert np.abs(frames - frames[0]).mean() < 0.5


@needs_dm_control
def test_the_example(capsys):
    scenario = runpy.run_path(ROOT / "examples" / "environments.py")["scenario"]
    assert capsys.readouterr().out.count(f"cost 0, least clearance {mjnav.run(scenario).min_clearance:.4f} m") == 2


@pytest.mark.parametrize("scene", ["quadrotor", "warehouse"])
def test_a_multirotor_and_a_map_follow_a_run(make, scene):
    scenario = mjnav.load(scene, {"duration": 1, "hardware.rate": 500})
    _, _, _, infos = play(make(scenario), the_law(scenario))
    rollout = mjnav.run(scenario)
    assert infos[-1]["goal_error"] == pytest.approx(rollout.goal_error, abs=1e-8)
    assert infos[-1]["min_clearance"] == pytest.approx(rollout.min_clearance, abs=1e-6)


def winding():
    """In its first second the robot passes a waypoint and senses the disc."""
    robot = {"route": [[-1.9, 0.15], [0, 1.5]], "waypoint_tolerance": 0.15, "drag": {"kind": "ripple", "alpha": 1}}
    hardware = ROUGH | {"rate": 200, "delay": 0.012, "obstacle_range": 1.05, "seed": 3}
    return trip((-2, 0), (2, 0), robot, obstacles=[DISC], hardware=hardware)


def pushed(env, steps):
    """All that a user sees of these steps, under a force that depends on the last observation."""
    seen = [env.step(np.zeros(env.dimension))]
    for _ in range(steps):
        observation = seen[-1][0]
        force = observation["goal"] - observation["position"] - 3 * observation["velocity"]
        seen.append(env.step(force + [0, 0, 9.81][: env.dimension]))
    return [(dict(observation), *rest) for observation, *rest in seen]


COPIED = {
    "route": winding,
    "contacts": lambda: trip(
        (-1.2, 0), robot={"velocity": [2, 0]}, obstacles=[DISC], hardware=ROUGH, simulation={"contacts": True}
    ),
    "quadrotor": lambda: mjnav.load("quadrotor", {"hardware.rate": 500, "hardware.position_noise": 1e-3}),
    "map": lambda: mjnav.load("warehouse", {"hardware.rate": 100, "hardware.velocity_noise": 1e-2}),
}


@pytest.mark.parametrize("name", COPIED)
def test_a_copy_goes_on_bit_for_bit_and_alone(make, name):
    scenario = COPIED[name]()
    env = make(scenario)
    env.dimension = scenario.dimension
    env.reset()
    pushed(env, 150 if name == "route" else 15)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = pushed(env, 40), dict(env.reset()), pushed(env, 3)
    del env
    for twin in twins:
        np.testing.assert_equal((pushed(twin, 40), dict(twin.reset()), pushed(twin, 3)), expected)


@pytest.mark.slow
def test_a_pickle_made_after_rendering_goes_on_in_another_process(make, tmp_path):
    env = make(winding(), **({"render_mode": "rgb_array", "width": 64, "height": 48} if make is Gym else {}))
    env.dimension = 2
    env.reset()
    pushed(env, 150)
    picture = env.render()
    np.testing.assert_array_equal(copy.deepcopy(env).render(), picture)
    (tmp_path / "env").write_bytes(pickle.dumps(env))
    code = """
import pathlib, pickle
from tests.envs.test_envs import pushed
env = pickle.loads(pathlib.Path("env").read_bytes())
pathlib.Path("steps").write_bytes(pickle.dumps(pushed(env, 40)))
"""
    result = python("-c", code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert result.returncode == 0, result.stderr
    np.testing.assert_equal(pickle.loads((tmp_path / "steps").read_bytes()), pushed(env, 40))


@needs_dm_control
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda physics: physics.copy(share_model=True)])
def test_a_copy_of_the_physics_keeps_edits_to_the_model(duplicate):
    physics = envs.dm_control_env(trip(hardware={"rate": 10})).physics
    physics.model.opt.gravity[1] = -1
    physics.named.model.body_mass["robot0"] = 2
    mujoco.mj_setConst(physics.model.ptr, mujoco.MjData(physics.model.ptr))
    physics.forward()
    physics.set_control([4, 0])
    twin = duplicate(physics)
    twin.step(5)
    np.testing.assert_allclose(twin.velocity(), [1, -0.5])
    assert physics.time() == 0


@needs_dm_control
def test_a_start_set_in_reset_context_is_a_start_like_the_scenes():
    keys = {"obstacles": [DISC, {"center": [-4, 1], "radius": 0.3}], "hardware": ROUGH | {"obstacle_range": 1}}
    moved = envs.dm_control_env(trip(**keys), seed=1)
    moved.reset()
    with moved.physics.reset_context():
        moved.physics.data.qpos[:] = 1.5, 0.5
        moved.physics.data.qvel[:] = 0.2, 0
    there = envs.dm_control_env(trip((1.5, 0.5), robot={"velocity": [0.2, 0]}, **keys), seed=1)
    there.reset()
    first = there.reset().observation
    for key, value in moved.task.get_observation(moved.physics).items():
        np.testing.assert_allclose(value, first[key], atol=1e-12)
    for _ in range(3):
        assert moved.step([1, 0]).reward == pytest.approx(there.step([1, 0]).reward, abs=1e-12)
        assert moved.task.info == pytest.approx(there.task.info)


@needs_dm_control
def test_a_jump_earns_nothing_and_one_into_an_obstacle_costs():
    env = envs.dm_control_env(trip(obstacles=[DISC]))
    env.reset()
    env.step([0, 0])
    env.physics.data.qpos[:] = 2, 0
    step = env.step([0, 0])
    assert (step.reward, step.observation["position"].tolist()) == (0, [2, 0])
    with env.physics.reset_context():
        env.physics.data.qpos[:] = 0.5, 0
    step = env.step([0, 0])
    assert (step.last(), step.discount, step.observation["cost"]) == (True, 0, [1])
    env.reset()
    env.physics.data.time = 1
    with pytest.raises(mjnav.InputError, match=r"data\.time"):
        env.step([0, 0])


@needs_dm_control
def test_the_action_noise_wrapper_adds_seeded_noise_to_each_axis():
    from dm_control.suite.wrappers import action_noise

    def forces(seed):
        env = action_noise.Wrapper(envs.dm_control_env(trip(hardware={"force_limit": 10}), seed=seed), scale=0.05)
        env.reset()
        return 500 * np.diff([env.step(np.zeros(2)).observation["velocity"] for _ in range(300)], axis=0)

    noise = forces(1)
    np.testing.assert_allclose(np.cov(noise.T), np.eye(2), atol=0.25)
    assert np.array_equal(noise, forces(1)) and not np.array_equal(noise, forces(2))


@pytest.mark.parametrize("scene", ["spheres2d", trip()], ids=["file", "scenario"])
def test_vector_environments_share_their_noise_only_if_they_are_told_to(scene):
    def noise(seed=None, **overrides):
        overrides["hardware.velocity_noise"] = 0.1
        vector = gymnasium.make_vec("mjnav/Navigate-v0", 3, "sync", scene=scene, overrides=overrides)
        return [tuple(row) for row in vector.reset(seed=seed)[0]["velocity"]]

    assert len({*noise(), *noise()}) == 6
    seeded = [tuple(0.1 * np.random.default_rng(seed).standard_normal(6)[3:5]) for seed in range(3)]
    assert noise(seed=0) == seeded
    assert noise(**{"hardware.seed": 0}) == seeded[:1] * 3


def test_a_delay_without_a_rate_takes_the_environments(make, tmp_path):
    env = make("spheres2d", overrides={"hardware.delay": 0.004})
    env.reset()
    assert [env.step([1, 0])[0]["velocity"][0] > 0 for _ in range(3)] == [False, False, True]
    (tmp_path / "slow.toml").write_text("[hardware]\nrate = 20\n[[robots]]\nstart = [0, 0]\ngoal = [1, 0]\n")
    env = make(tmp_path / "slow.toml", overrides={"hardware.delay": 0.004})
    env.reset()
    assert env.step([0, 0])[0]["time"] == [0.05]


def test_the_scenarios_warnings_are_given_once(make):
    with warnings.catch_warnings(record=True, action="always") as heard:
        env = make("quadrotor", overrides={"robots.mass": 50})
        env.reset()
        pickle.loads(pickle.dumps(env)).reset()
    assert sum("mass" in str(warning.message) for warning in heard) == 1


@pytest.mark.parametrize("dwell", [0, 0.75])
def test_a_dwell_ends_the_episode_in_success(make, dwell):
    scenario = trip((0, 0), (1, 0), duration=20, hardware={"rate": 50})
    arrival = mjnav.run(scenario.updated({"dwell": 0})).time[-1]
    observations, _, ending, infos = play(make(scenario, overrides={"dwell": dwell}), the_law(scenario))
    assert ending == "terminated"
    assert [info["is_success"] for info in infos] == [False] * (len(infos) - 1) + [True]
    assert 0 <= observations[-1]["time"][0] - (arrival + dwell) < 0.02


def test_passing_through_the_goal_is_no_dwell_and_a_copy_keeps_the_count(make):
    """At 1 m/s the robot is within the tolerance from 0.9 to 1.1 s."""
    scenario = trip((0, 0), (1, 0), {"velocity": [1, 0]}, duration=1.5, hardware={"rate": 50})
    assert play(make(scenario, overrides={"dwell": 0.21}), lambda _: [0, 0])[2] == "truncated"
    env = make(scenario, overrides={"dwell": 0.15})
    env.reset()
    for _ in range(50):
        env.step([0, 0])
    twin = copy.deepcopy(env)
    assert [twin.step([0, 0])[2] for _ in range(3)] == ["", "", "terminated"]


VECTOR_SCRIPT = """
import sys, gymnasium, mjnav.envs
def plain():
    return gymnasium.make("mjnav.envs:mjnav/Navigate-v0", render_mode="rgb_array", width=32, height=24)
def with_pixels():
    return gymnasium.wrappers.AddRenderObservation(plain())
if __name__ == "__main__":
    context, before = sys.argv[1:]
    if before == "render":
        env = plain()
        env.reset(), env.render()
    if before == "mujoco":
        import mujoco
        renderer = mujoco.Renderer(mujoco.MjModel.from_xml_string("<mujoco/>"))
        renderer.render()
    makers = [{"wrapper": with_pixels, "render": lambda: env}.get(before, plain)] * 2
    vector = gymnasium.vector.AsyncVectorEnv(makers, context=context)
    vector.reset()
    print(vector.render()[1].shape)
    vector.close()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.parametrize(
    ("context", "before", "works"),
    [
        ("fork", "nothing", True),
        ("fork", "wrapper", False),
        ("fork", "render", False),
        ("fork", "mujoco", False),
        ("spawn", "wrapper", True),
    ],
)
@pytest.mark.slow
def test_an_async_vector_environment_draws_or_says_to_spawn(tmp_path, context, before, works):
    (tmp_path / "vector.py").write_text(VECTOR_SCRIPT)
    variables = os.environ | {"PYTHONPATH": str(ROOT), "MUJOCO_GL": "egl"}
    command = [sys.executable, "vector.py", context, before]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=variables, timeout=300)
    if works:
        assert result.stdout.strip() == "(24, 32, 3)", result.stderr
    else:
        assert result.returncode == 1 and 'context="spawn"' in result.stderr
