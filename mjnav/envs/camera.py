"""Pictures of an episode whose own model has only the robot."""

import mujoco
import numpy as np

from mjnav.envs.scene import Canvas, scene_model
from mjnav.jit import Array
from mjnav.scenario.setup import Setup


class Camera:
    def __init__(self, setup: Setup, name: str, width: int, height: int) -> None:
        self._model = model = scene_model(setup)
        model.vis.global_.offwidth, model.vis.global_.offheight = width, height
        self._data, self._scene = mujoco.MjData(model), mujoco.MjvScene(model, model.ngeom + model.nsite + 100)
        self._camera, self._viewport = mujoco.MjvCamera(), mujoco.MjrRect(0, 0, width, height)
        self._camera.type, self._camera.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, model.camera(name).id
        self.canvas = Canvas(model)

    def picture(self, qpos: Array) -> Array:
        """(height, width, 3) bytes."""
        model, data, viewport, context = self._model, self._data, self._viewport, self.canvas.context
        data.qpos[:] = qpos
        mujoco.mj_kinematics(model, data)
        mujoco.mj_camlight(model, data)
        mujoco.mjv_updateScene(
            model, data, mujoco.MjvOption(), None, self._camera, mujoco.mjtCatBit.mjCAT_ALL, self._scene
        )
        pixels = np.empty((viewport.height, viewport.width, 3), np.uint8)
        self.canvas.call(mujoco.mjr_render, viewport, self._scene, context)
        self.canvas.call(mujoco.mjr_readPixels, pixels, None, viewport, context)
        return pixels[::-1].copy()
