"""The cost of a 720p frame: in the dark style against mujoco.Renderer's default quality, and studio against dark.

Each is the CPU time to the finished file, with the set-up and the encoder. The held final frames do not count.
"""

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import mujoco
import numpy as np
from PIL import Image

import mjnav
from mjnav.support.gl import opengl
from mjnav.visuals.video import VideoOptions, write_video
from mjnav.visuals.video.encoding import encode
from mjnav.visuals.video.options import FRAME_RATE, StyleName
from mjnav.visuals.video.timing import VERDICT_SECONDS

WIDTH = 1280
HEIGHT = 720
STOCK_FRAMES = 8
TRAIL_PIECES = 200
STUDIO_SCENES = ("spheres3d", "quadrotor", "rover")
FPS = 10
"""The styles are compared on every third frame of the default clips."""


def measure() -> dict[str, float]:
    rollouts = {name: mjnav.run(mjnav.load(name)) for name in STUDIO_SCENES}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.mp4")
        ours = _mjnav_rate(rollouts["spheres3d"], path, "dark", FRAME_RATE)
        stock = _stock_rate(rollouts["spheres3d"], path)
        figures = {
            "dark, frames a second": ours,
            "stock, frames a second": stock,
            "times faster (target 12)": ours / stock,
        }
        for name, rollout in rollouts.items():
            ratio = _mjnav_rate(rollout, path, "dark", FPS) / _mjnav_rate(rollout, path, "studio", FPS)
            figures[f"{name}: a studio frame over a dark one (target 5 or less)"] = ratio
    return figures


def _seconds(work: Callable[[], object]) -> float:
    """Return the CPU time of a job, with that of its threads and of FFmpeg."""
    start = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - start


def _mjnav_rate(rollout: mjnav.Rollout, path: Path, style: StyleName, fps: int) -> float:
    """Return the frames a second of the default video in one style."""
    totals: list[int] = []
    options = VideoOptions(style=style, fps=fps)
    elapsed = _seconds(lambda: write_video(rollout, path, options, lambda _, total: totals.append(total)))
    return (totals[-1] - VERDICT_SECONDS * fps) / elapsed


def _stock_rate(rollout: mjnav.Rollout, path: Path) -> float:
    model = _stock_model(rollout.scenario)
    # Given no context class of its own, the renderer uses the current context: the same backend as mjnav's.
    no_context = mock.patch("mujoco.rendering.classic.gl_context.GLContext", None)
    with opengl(), no_context, mujoco.Renderer(model, HEIGHT, WIDTH) as renderer:
        next(_stock_frames(renderer, rollout))  # the first frame compiles shaders
        return STOCK_FRAMES / _seconds(lambda: encode(_stock_frames(renderer, rollout), path))


def _stock_model(scenario: mjnav.Scenario) -> mujoco.MjModel:
    """Build a model of the spheres, the robot and one light."""
    spec = mujoco.MjSpec()
    spec.visual.global_.offwidth = WIDTH
    spec.visual.global_.offheight = HEIGHT
    spec.worldbody.add_light(pos=[0, 0, 25], dir=[0, 0, -1])
    for obstacle in scenario.obstacles:
        spec.worldbody.add_geom(pos=obstacle.center, size=[obstacle.bounding_radius, 0, 0])
    spec.worldbody.add_body(mocap=True).add_geom(size=[scenario.robots[0].radius, 0, 0], rgba=[1, 0.4, 0, 1])
    return spec.compile()


def _stock_frames(renderer: mujoco.Renderer, rollout: mjnav.Rollout) -> Iterator[Image.Image]:
    """Yield evenly spaced frames, with a trail of capsules as in MuJoCo's tutorial."""
    data = mujoco.MjData(renderer.model)
    capsule = mujoco.mjtGeom.mjGEOM_CAPSULE
    path = rollout.position[:: len(rollout.time) // TRAIL_PIECES, 0]
    for last in np.linspace(0, TRAIL_PIECES, STOCK_FRAMES, dtype=int):
        data.mocap_pos[0] = path[last]
        mujoco.mj_forward(renderer.model, data)
        renderer.update_scene(data)
        for piece in range(last):
            geom = renderer.scene.geoms[renderer.scene.ngeom]
            mujoco.mjv_initGeom(geom, capsule, np.zeros(3), np.zeros(3), np.zeros(9), np.array([1, 0.4, 0, 1]))
            mujoco.mjv_connector(geom, capsule, 0.03, path[piece], path[piece + 1])
            renderer.scene.ngeom += 1
        yield Image.fromarray(renderer.render())
