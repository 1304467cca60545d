"""The whole scene as a model that an episode can step, and a place to draw it."""

import weakref
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import mujoco

from mjnav.mjcf.model.elements import add
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.writer import scene_xml, stepped_xml
from mjnav.plants.engine.plugins import register_plugins
from mjnav.scenario.setup import Setup
from mjnav.support.gl import open_context

CAMERAS = ("follow", "overview")


def scene_model(setup: Setup) -> mujoco.MjModel:
    """An export, with the options that `mjnav.run` steps under and a camera that follows the robot."""
    register_plugins()
    root = ElementTree.fromstring(scene_xml(setup, setup.scenario.simulation.timestep or 1e-3, "", plain=False))
    options, stepped = root.find("option"), ElementTree.fromstring(stepped_xml(setup)).find("option")
    robot = root.find(f".//body[@name='{names.robot(0)}']")
    assert options is not None and stepped is not None and robot is not None
    root[list(root).index(options)] = stepped
    add(add(root, "custom"), "text", name=names.DEFERRED, data="true")
    # Software OpenGL pays for each triangle.
    add(add(root, "visual"), "quality", numslices=24, numstacks=10, shadowsize=0)
    distance = max(40 * setup.scenario.robots[0].radius, 0.1 * setup.world.radius)
    eye = (0, -0.6 * distance, 0.8 * distance)
    add(robot, "camera", name="follow", mode="track", pos=eye, xyaxes=(1, 0, 0, 0, 0.8, 0.6))
    return mujoco.MjModel.from_xml_string(ElementTree.tostring(root, encoding="unicode"))


class Canvas:
    """An offscreen buffer for one model. It needs no display, and no variable set."""

    def __init__(self, model: mujoco.MjModel) -> None:
        self._gl = open_context()
        self.context = self.call(mujoco.MjrContext, model, mujoco.mjtFontScale.mjFONTSCALE_100)
        self.close = weakref.finalize(self, _free, self._gl, self.context)
        self.call(mujoco.mjr_setBuffer, mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self.context)

    def call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """With the OpenGL context current."""
        with self._gl.as_current():
            return function(*arguments, **keywords)


def _free(gl: Any, context: mujoco.MjrContext) -> None:
    with gl.as_current():
        context.free()
    gl.free()
