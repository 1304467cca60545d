"""Rendering an environment offscreen."""

import os
import weakref
from collections.abc import Callable
from typing import Any

import mujoco
import numpy as np

from mjnav.envs.scene import scene_model
from mjnav.jit import Array
from mjnav.plants.engine.ports import carry_movers
from mjnav.plants.engine.wiring import mover_bodies_of
from mjnav.setup.prepare import Setup
from mjnav.support.gl import open_context, refuse_inherited_opengl

_SPARE_GEOMS = 100
"""Extra capacity of an `MjvScene`, for objects that are neither geoms nor sites, such as tendons."""
_inherited_contexts: list[object] = []
"""A forked process would hang if it freed its parent's contexts, so it keeps them."""


class OffscreenBuffer:
    """An offscreen buffer for one model. It needs neither a display nor MUJOCO_GL."""

    def __init__(self, model: mujoco.MjModel) -> None:
        self._gl = open_context()
        self.context = self.call(mujoco.MjrContext, model, mujoco.mjtFontScale.mjFONTSCALE_100)
        self.close = weakref.finalize(self, _free, self._gl, self.context, os.getpid())
        self.call(mujoco.mjr_setBuffer, mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self.context)

    def call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call a function while the OpenGL context is current."""
        refuse_inherited_opengl()
        with self._gl.as_current():
            return function(*arguments, **keywords)


def _free(gl: Any, context: mujoco.MjrContext, owner: int) -> None:
    """Free both contexts, if this is the process that created them. `owner` is that process's id."""
    if os.getpid() != owner:
        _inherited_contexts.extend([gl, context])
        return
    with gl.as_current():
        context.free()
    gl.free()


class SceneCamera:
    """Draws the whole scene, for an episode whose own model has only the robot."""

    def __init__(self, setup: Setup, name: str, width: int, height: int) -> None:
        self._model = model = scene_model(setup)
        model.vis.global_.offwidth = width
        model.vis.global_.offheight = height
        self._data = mujoco.MjData(model)
        self._scene = mujoco.MjvScene(model, model.ngeom + model.nsite + _SPARE_GEOMS)
        self._viewport = mujoco.MjrRect(0, 0, width, height)
        self._camera = mujoco.MjvCamera()
        self._camera.type = mujoco.mjtCamera.mjCAMERA_FIXED
        self._camera.fixedcamid = model.camera(name).id
        self._buffer = OffscreenBuffer(model)
        self._movers = setup.world.movers, mover_bodies_of(model, setup.scenario)

    def picture(self, qpos: Array, time: float) -> Array:
        """Render the scene at `time` (s) with the robot at `qpos`. Return RGB bytes of shape (height, width, 3)."""
        self._data.qpos[:] = qpos
        carry_movers(*self._movers, time, self._data.mocap_pos.ravel())
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_camlight(self._model, self._data)
        mujoco.mjv_updateScene(
            self._model, self._data, mujoco.MjvOption(), None, self._camera, mujoco.mjtCatBit.mjCAT_ALL, self._scene
        )
        buffer = self._buffer
        pixels = np.empty((self._viewport.height, self._viewport.width, 3), np.uint8)
        buffer.call(mujoco.mjr_render, self._viewport, self._scene, buffer.context)
        buffer.call(mujoco.mjr_readPixels, pixels, None, self._viewport, buffer.context)
        return np.flipud(pixels).copy()  # OpenGL counts rows from the bottom

    def close(self) -> None:
        self._buffer.close()
