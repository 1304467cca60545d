"""Equal states give equal runs, and no address outlives what it points into."""

import copy
import gc
import math
import pickle
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import mujoco
import mujoco.rollout
import numpy as np
import pytest

import mjnav
from mjnav.mjcf.scene.writer import scene_xml
from mjnav.plants.engine import memory
from mjnav.plants.engine.plant import Engine
from mjnav.plants.ticks import Ticks
from mjnav.rollout.segments import empty_segments
from mjnav.setup.prepare import prepare

STATE = mujoco.mjtState.mjSTATE_FULLPHYSICS
SHORT_SIGHT = {"hardware.obstacle_range": 0.7}
NOISY = {"hardware.rate": 200, "hardware.delay": 0.012, "hardware.lag": 0.01, "hardware.position_noise": 0.002}


def short_sighted():
    """The robot meets the last of 60 obstacles, whose bit is in the second word, after about a second."""
    far = [{"center": [x, y], "radius": 0.1} for x in range(-6, 6) for y in range(5, 10)][:59]
    obstacles = [*far, {"center": [-2, 0.7], "radius": 0.4}]
    robots = [{"start": [-3.5, 0], "goal": [3, 0]}]
    return mjnav.Scenario(robots=robots, obstacles=obstacles, controller={"tau": 2.0, "k2": 0.5}, duration=4).updated(
        SHORT_SIGHT
    )


def model_of(scenario):
    mjnav.register_plugins()
    return mujoco.MjModel.from_xml_string(scene_xml(prepare(scenario), 1e-3, "", plain=False))


def state_of(model, data):
    state = np.empty(mujoco.mj_stateSize(model, STATE))
    mujoco.mj_getState(model, data, state, STATE)
    return state


def stepped(model, data, steps):
    mujoco.mj_step(model, data, steps)
    assert not data.warning.number.any()
    return state_of(model, data)


def started(model):
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    return data


def test_every_kind_of_copy_of_an_mjdata_knows_what_was_sensed():
    model = model_of(short_sighted())
    original = started(model)
    blind = original.plugin_state.copy()
    while np.array_equal(original.plugin_state, blind) and original.time < 4:
        mujoco.mj_step(model, original)
    assert original.time < 4
    mujoco.mj_step(model, original, 100)
    copied = mujoco.MjData(model)
    mujoco.mj_copyData(copied, model, original)
    restored = mujoco.MjData(model)
    mujoco.mj_setState(model, restored, state_of(model, original), STATE)
    twins = [copy.copy(original), copy.deepcopy(original), pickle.loads(pickle.dumps(original)), copied, restored]
    expected = stepped(model, original, 500)
    forgetful = copy.copy(copied)
    forgetful.plugin_state[:] = blind
    assert not np.array_equal(stepped(model, forgetful, 500), expected)
    for twin in twins:
        np.testing.assert_array_equal(stepped(model, twin, 500), expected)


def test_rollouts_and_resets_forget_what_was_sensed():
    scenario = short_sighted()
    model = model_of(scenario)
    data = started(model)
    start = state_of(model, data)
    expected = stepped(model, data, 4000)
    np.testing.assert_allclose(data.qpos, mjnav.run(scenario).position[-1, 0], atol=0.02)
    states, _ = mujoco.rollout.rollout(model, data, np.array([start] * 3), nstep=4000)
    np.testing.assert_array_equal(states[:, -1], [expected] * 3)
    mujoco.mj_resetData(model, data)
    np.testing.assert_array_equal(data.plugin_state, started(model).plugin_state)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    np.testing.assert_array_equal(stepped(model, data, 4000), expected)


def test_what_is_sensed_takes_little_of_the_state():
    robots = [{"start": [3 * index, 0], "goal": [3 * index, 20]} for index in range(20)]
    obstacles = [{"center": [2 * index, 10], "radius": 0.2} for index in range(30)]
    fleet = mjnav.Scenario(robots=robots, obstacles=obstacles)
    assert model_of(fleet).npluginstate == 6
    assert model_of(fleet.updated(SHORT_SIGHT)).npluginstate == 6 + math.ceil(20 * 31 / 52)
    assert model_of(mjnav.load("warehouse", SHORT_SIGHT)).npluginstate <= 7


def test_a_model_that_takes_the_place_of_another_is_read_again():
    model = model_of(short_sighted())
    data = started(model)
    start = state_of(model, data)
    other = copy.copy(model)
    stepped(other, data, 1)
    other.site("goal0").pos[1] = -3  # to the plugins, this is a new model at the address of the last one
    mujoco.mj_setState(other, data, start, STATE)
    np.testing.assert_array_equal(stepped(other, data, 200), stepped(other, started(other), 200))


def engine_of(scenario):
    setup = prepare(scenario)
    return Engine(setup, Ticks(setup, None) if scenario.hardware.rate else None), empty_segments(setup)


def run_to(until, engine, batch):
    while engine.time < until:
        engine.count = 0
        engine.advance(until, batch, len(batch.start))
    return engine.now.state


@pytest.mark.parametrize("changes", [{}, NOISY, {"simulation.timestep": 1e-3}, NOISY | {"simulation.contacts": True}])
@pytest.mark.parametrize("moment", [0, 1.9013])
def test_a_snapshot_goes_on_bit_for_bit_in_a_new_engine(changes, moment):
    scenario = short_sighted().updated(changes)
    original = engine_of(scenario)
    run_to(moment, *original)
    saved = pickle.dumps(original[0].snapshot())
    assert len(saved) < 5000
    twin = engine_of(scenario.updated({"hardware.seed": 9}))
    twin[0].restore(pickle.loads(saved))
    np.testing.assert_array_equal(run_to(4, *twin), run_to(4, *original))


@pytest.mark.slow
def test_an_engine_is_never_copied_and_its_views_keep_its_data_alive():
    engine, _ = engine_of(short_sighted())
    with pytest.raises(TypeError, match="snapshot"):
        copy.deepcopy(engine)
    data = weakref.ref(engine.data)
    time = engine._stepper.ports.time
    del engine
    gc.collect()
    assert data() is not None
    del time
    gc.collect()
    assert data() is None


def test_a_warning_is_text_and_not_a_format():
    heard = []
    mujoco.set_mju_user_warning(heard.append)
    try:
        memory.warn("100%s of %d")
    finally:
        mujoco.set_mju_user_warning(None)
    assert heard == ["100%s of %d"]


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the library as conda-forge does on Linux")
@pytest.mark.slow
def test_the_library_is_found_outside_its_package(tmp_path):
    package = Path(mujoco.__file__).parent
    libraries = list(package.glob("libmujoco.so*"))
    (tmp_path / "mujoco").mkdir()
    for path in set(package.iterdir()) - set(libraries):
        (tmp_path / "mujoco" / path.name).symlink_to(path)
    moved = [str(shutil.copy(path, tmp_path)) for path in libraries]
    result = python(f"""
import ctypes, sys
sys.path.insert(0, {str(tmp_path)!r})
libraries = [ctypes.CDLL(path) for path in {moved!r}]
import mujoco
mujoco.__path__[1:] = []
import mjnav
print(mjnav.run(mjnav.load("spheres2d")).verdict)
""")
    assert result.stdout.split() == ["reached"], result.stderr


@pytest.mark.slow
def test_an_old_mujoco_is_refused_by_its_version(tmp_path):
    result = python(f"""
import sys, mujoco
del mujoco.MjLogConfig
mujoco.__version__ = "3.3.7"
sys.argv = ["mjnav", "run", "spheres2d", "--out", {str(tmp_path / "out")!r}]
from mjnav.cli import main
main()
""")
    assert result.returncode == 2
    assert "MuJoCo 3.3.7 is too old" in result.stderr
