"""MuJoCo's picture of the stage. It needs a current OpenGL context."""

import mujoco
import numpy as np
from PIL import Image, ImageColor

from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.fading import opacity
from mjnav.visuals.video.lines import add_segments, segments_of
from mjnav.visuals.video.patches import Patch, ball_boxes, boxes_around, covering
from mjnav.visuals.video.scenery import scenery
from mjnav.visuals.video.stage import Stage
from mjnav.visuals.video.view import SLOPE, View

_MOST_LINES = 2000
_LIFT = [round(low + level * (1 - low / 255)) for low in ImageColor.getrgb(theme.BACKGROUND) for level in range(256)]
"""Turns MuJoCo's black into the background, at a fraction of a skybox's cost."""
_UNSEEN = 0.05
"""A movement, in pixels, that is not worth drawing."""


class Renderer:
    """After `draw`, `picture` holds the frame and `depth` its depth buffer, whose rows run from the bottom."""

    def __init__(self, stage: Stage, view: View, unit: float) -> None:
        self._stage, self._film, self._unit = stage, stage.film, unit
        self._scene = mujoco.MjvScene(stage.model, stage.model.ngeom + _MOST_LINES)
        set_effects(self._scene)
        self._options, self._camera = mujoco.MjvOption(), mujoco.MjvCamera()
        self._camera.type = mujoco.mjtCamera.mjCAMERA_USER
        self._context = mujoco.MjrContext(stage.model, mujoco.mjtFontScale.mjFONTSCALE_50)
        self._context.readDepthMap = mujoco.mjtDepthMap.mjDEPTH_ZEROFAR
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self.picture, self.depth = Image.new("RGBA", view.size), np.zeros(view.size[::-1], np.float32)
        self._robots, self._opacity = self._film.robots_at(0), opacity(self._film, 0, view)
        self._attitudes = self._film.attitudes_at(0)
        self._look_from(view)
        self._draw_patch(Patch(0, 0, *view.size))

    def draw(self, time: float, view: View) -> None:
        robots, opacities = self._film.robots_at(time), opacity(self._film, time, view)
        attitudes = self._film.attitudes_at(time)
        if view is self._view:
            moved = np.linalg.norm(robots - self._robots, axis=1) * view.magnification(robots) > _UNSEEN
            moved |= (attitudes != self._attitudes).any(axis=1)
            robots = np.where(moved[:, None], robots, self._robots)
            patch = covering(self._changes(robots, moved, opacities), view)
        else:
            self._look_from(view)
            patch = Patch(0, 0, *view.size)
        self._robots, self._attitudes, self._opacity = robots, attitudes, opacities
        if patch:
            self._draw_patch(patch)

    def close(self) -> None:
        self._context.free()

    def _look_from(self, view: View) -> None:
        film, self._view = self._film, view
        reach = np.hypot(film.obstacle_radii, film.prism_half_height)
        self._obstacle_boxes = ball_boxes(film.obstacle_centers, reach, view)
        lines = [(stroke, segments_of(stroke)) for stroke in scenery(film, view, self._unit)]
        self._scenery = [(stroke, segments, boxes_around(segments, view)) for stroke, segments in lines]

    def _changes(self, robots: Array, moved: Array, opacities: Array) -> Array:
        """Boxes about the robots that moved, where they were and are, and the obstacles that faded."""
        reach = 1.1 * np.tile(self._film.radii, len(self._film.tracks))[moved]
        swept = [ball_boxes(places[moved], reach, self._view) for places in (self._robots, robots)]
        return np.concatenate([*swept, self._obstacle_boxes[opacities != self._opacity]])

    def _draw_patch(self, patch: Patch) -> None:
        self._set_scene(patch)
        (width, height), viewport = patch.size, mujoco.MjrRect(0, 0, *patch.size)
        colors, depth = np.empty((height, width, 3), np.uint8), np.empty((height, width), np.float32)
        mujoco.mjr_render(viewport, self._scene, self._context)
        mujoco.mjr_readPixels(colors, depth, viewport, self._context)
        upright = Image.frombytes("RGB", patch.size, colors, "raw", "RGB", 0, -1)
        self.picture.paste(upright.point(_LIFT), (patch.left, self.picture.height - patch.top))
        self.depth[patch.bottom : patch.top, patch.left : patch.right] = depth

    def _set_scene(self, patch: Patch) -> None:
        stage, scene, everything = self._stage, self._scene, mujoco.mjtCatBit.mjCAT_ALL
        stage.pose(self._robots, self._attitudes, self._opacity * patch.touches(self._obstacle_boxes))
        for eye in scene.camera:
            _aim(eye, self._view, patch)
        mujoco.mjv_updateScene(stage.model, stage.data, self._options, None, self._camera, everything, scene)
        for style, segments, boxes in self._scenery:
            add_segments(scene, style, segments[patch.touches(boxes)])


def set_effects(scene: mujoco.MjvScene) -> None:
    """Shadows and reflections draw the scene again and again. Fog tells far from near."""
    flag = mujoco.mjtRndFlag
    for effect in (flag.mjRND_SHADOW, flag.mjRND_REFLECTION, flag.mjRND_SKYBOX, flag.mjRND_HAZE):
        scene.flags[effect] = False
    scene.flags[flag.mjRND_FOG] = True


def _aim(eye: mujoco.MjvGLCamera, view: View, patch: Patch) -> None:
    """The frustum is the patch's share of the view's."""
    (width, height), (near, far) = view.size, view.depth_range
    pixel = 2 * (view.half_height if view.orthographic else SLOPE * near) / height
    eye.pos, eye.up, eye.forward, eye.orthographic = view.eye, view.axes[1], view.axes[2], view.orthographic
    eye.frustum_near, eye.frustum_far = near, far
    eye.frustum_bottom, eye.frustum_top = (patch.bottom - height / 2) * pixel, (patch.top - height / 2) * pixel
    eye.frustum_center, eye.frustum_width = (patch.left + patch.right - width) / 2 * pixel, 0
