import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import mjnav
from mjnav.visuals.video import playback as keys
from mjnav.visuals.video.playback import Playback

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    robot = {"start": (-3, -0.5), "goal": (3, 0.5), "radius": 0.2}
    obstacle = {"center": (0, 0.3), "radius": 0.8}
    folder = tmp_path_factory.mktemp("viewer")
    rollout = mjnav.run(mjnav.Scenario(robots=[robot], obstacles=[obstacle]))
    mjnav.save(mjnav.Comparison(rollout, rollout), folder)
    return folder


def pressed(*presses, time=5.0):
    playback = Playback(np.linspace(0, 20, 41), speed=2, time=time)
    for key in presses:
        playback.press(key)
    playback.advance(1)
    return playback.time


def test_keys_move_the_replay():
    assert pressed() == pressed(keys.SPACE, keys.SPACE) == pressed(ord("W")) == 7
    assert pressed(keys.SPACE) == 5
    assert (pressed(keys.RIGHT), pressed(keys.LEFT), pressed(keys.LEFT, time=5.2)) == (5.5, 4.5, 5)
    assert (pressed(keys.UP), pressed(keys.DOWN)) == (9, 6)
    assert (pressed(keys.PAGE_DOWN), pressed(keys.PAGE_UP)) == (8, 6)
    assert (pressed(keys.HOME), pressed(keys.END), pressed(keys.END, keys.SPACE)) == (2, 20, 2)


def test_the_replay_stays_within_the_run():
    assert (pressed(keys.LEFT, time=0), pressed(keys.RIGHT, time=20), pressed(time=19.5)) == (0, 20, 20)


def test_the_key_codes_are_glfws():
    glfw = pytest.importorskip("glfw")
    for name in ("SPACE", "ENTER", "LEFT", "RIGHT", "UP", "DOWN", "PAGE_UP", "PAGE_DOWN", "HOME", "END"):
        assert getattr(keys, name) == getattr(glfw, f"KEY_{name}")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_the_viewer_suggests_render(saved):
    environment = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
    command = [sys.executable, "-m", "mjnav", "view", saved]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert "mjnav render" in done.stderr


# Presses End in the real window, waits until the robot is on the screen and at its goal, and closes it.
WATCH = """
import json, sys, threading, time
import mujoco.viewer, numpy as np
from PIL import ImageGrab
import mjnav
from mjnav.visuals.video.playback import END
from mjnav.visuals.viewer import replay

launch, set_texts, seen = mujoco.viewer.launch_passive, mujoco.viewer.Handle.set_texts, {}

def record(viewer, texts):
    seen["text"] = str(texts)
    set_texts(viewer, texts)

def watch(viewer, press):
    press(END)
    for _ in range(300):
        time.sleep(0.1)
        red, green, blue = np.asarray(ImageGrab.grab().convert("RGB"), int).T
        seen["orange"] = int(((red > 180) & (red > 1.5 * green) & (green > 2 * blue)).sum())
        if seen["orange"] > 200 and "verdict" in seen.get("text", ""):
            break
    viewer.close()

def launch_watched(*arguments, **options):
    viewer = launch(*arguments, **options)
    threading.Thread(target=watch, args=(viewer, options["key_callback"]), daemon=True).start()
    return viewer

mujoco.viewer.launch_passive, mujoco.viewer.Handle.set_texts = launch_watched, record
replay(mjnav.read(sys.argv[1]))
print(json.dumps(seen))
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_the_window_shows_the_run_obeys_a_key_and_closes_cleanly(saved, tmp_path):
    command = ["xvfb-run", "-a", "-s", "-screen 0 1024x768x24 -nolisten tcp", sys.executable, "-c", WATCH, saved]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["orange"] > 200
    assert all(words in seen["text"] for words in ("reached", "plant gap", "play or pause"))
    assert not list(tmp_path.iterdir())
