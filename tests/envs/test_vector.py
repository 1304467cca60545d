"""The vector environment's options, against Gymnasium's `SyncVectorEnv`."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import mjnav
from mjnav import envs
from tests.helpers import trip

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COPIES = 3


def scene():
    """The robot starts 2 cm from an obstacle, so some episodes end in a collision."""
    hardware = {"rate": 20, "force_limit": 8, "position_noise": 0.001}
    obstacles = [{"center": [0, 0], "radius": 0.8}]
    return trip((-0.92, 0), obstacles=obstacles, hardware=hardware, duration=0.4, workspace_radius=6)


def native_and_sync(autoreset_mode=AutoresetMode.NEXT_STEP, **options):
    options |= {"scene": scene(), "masses": (0.5, 2)}
    native = gymnasium.make_vec("mjnav/Train-v0", COPIES, autoreset_mode=autoreset_mode, **options)
    sync = gymnasium.make_vec("mjnav/Train-v0", COPIES, "sync", {"autoreset_mode": autoreset_mode}, **options)
    assert type(native) is not type(sync)
    return native, sync


def assert_same(actual, expected):
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys()
        assert_same([actual[key] for key in expected], list(expected.values()))
    elif isinstance(expected, tuple | list) or getattr(expected, "dtype", None) == np.dtype(object):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize("max_episode_steps", [None, 4])
@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.slow
def test_time_limits_and_autoreset_modes(mode, max_episode_steps):
    native, sync = native_and_sync(mode, max_episode_steps=max_episode_steps)
    assert native.metadata["autoreset_mode"] == mode
    assert_same(native.reset(seed=2), sync.reset(seed=2))
    terminations = truncations = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (30, COPIES, 2)):
        result = native.step(actions)
        assert_same(result, sync.step(actions))
        _, _, terminated, truncated, _ = result
        terminations += terminated.sum()
        truncations += truncated.sum()
        finished = terminated | truncated
        if mode == AutoresetMode.DISABLED and finished.any():
            with pytest.raises(mjnav.InputError, match="is over: call reset"):
                native.step(actions)
            assert_same(native.reset(options={"reset_mask": finished}), sync.reset(options={"reset_mask": finished}))
    assert terminations and truncations


def test_an_array_of_seeds_a_reset_mask_and_attributes():
    native, sync = native_and_sync()
    assert_same(native.reset(seed=np.array([7, 3, 7])), sync.reset(seed=[7, 3, 7]))
    actions = np.full((COPIES, 2), -1.0)
    assert_same(native.step(actions), sync.step(actions))
    mask = np.array([False, True, False])
    result = native.reset(seed=[None, 9, None], options={"reset_mask": mask})
    assert_same(result, sync.reset(seed=[None, 9, None], options={"reset_mask": mask}))
    assert result[1]["_clearance"].tolist() == [False, True, False]
    assert_same(native.step(actions), sync.step(actions))
    for name in ("scenario", "action_space", "observation_space", "render_mode"):
        assert native.get_attr(name) == native.call(name) == sync.get_attr(name)
    assert len({scenario.robots[0].mass for scenario in native.get_attr("scenario")}) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_episode_steps": 0}, "max_episode_steps: give"),
        ({"autoreset_mode": "soon"}, 'autoreset_mode: give .*"SameStep"'),
        ({"observation_mode": "different"}, "observation_mode: .* no such option"),
        ({"render_mode": "rgb_array"}, "render_mode: .*sync"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(mjnav.InputError, match=message):
        envs.vector_env(2, scene(), **options)


def test_bad_calls_are_refused_and_change_nothing():
    native, sync = native_and_sync()
    with pytest.raises(mjnav.InputError, match="first reset"):
        native.reset(options={"reset_mask": [True, False, True]})
    assert_same(native.reset(seed=1), sync.reset(seed=1))
    for seed in ([1, 2], [5, 6, -1], np.array([1.5, 2, 3]), np.ones((3, 2), int), 2**63 - 1, "abc"):
        with pytest.raises(mjnav.InputError, match=r"^seed: "):
            native.reset(seed=seed)
    for mask in ([0, 1, 2], [True], [False] * 3):
        with pytest.raises(mjnav.InputError, match=r"^reset_mask: "):
            native.reset(options={"reset_mask": mask})
    with pytest.raises(mjnav.InputError, match="sync"):
        native.set_attr("scenario", None)
    with pytest.raises(AttributeError, match="sync"):
        native.call("render")
    assert_same(native.step(np.ones((COPIES, 2))), sync.step(np.ones((COPIES, 2))))
