"""Rendering the display model with MuJoCo. It needs a current OpenGL context.

While the camera is fixed, only the rectangle of the picture in which something changed is drawn again.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import mujoco
import numpy as np
from matplotlib.colors import to_rgba
from PIL import Image, ImageChops

from mjnav.jit import Array
from mjnav.visuals.video.animation import Poses
from mjnav.visuals.video.backdrop import backdrop
from mjnav.visuals.video.cutaway import opacity
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import Label, Mark, Stroke
from mjnav.visuals.video.projection import CameraView
from mjnav.visuals.video.studio import add_sky, aim_shadows, center_floor, stop_floor_casting_shadows, sun_direction
from mjnav.visuals.video.theme import DARK, Theme

_CUBE = np.array(list(itertools.product((-1, 1), repeat=3)))
_MARGIN_PIXELS = 4
"""How far antialiasing and the width of a line reach past the geometry."""

_MAX_LINE_SEGMENTS = 2000
_NEGLIGIBLE_PIXELS = 0.05
"""A robot that has moved less than this is not drawn again."""

_ZERO = np.zeros(3)
_UPRIGHT = np.eye(3).ravel()


class PixelRect(NamedTuple):
    """A rectangle, in pixels from the bottom left."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left, self.top - self.bottom

    def touches(self, boxes: Array) -> Array:
        """Return whether this rectangle overlaps each of `boxes`, an array (count, 2, 2) of low and high corners."""
        return np.all((boxes[:, 1] >= self[:2]) & (boxes[:, 0] <= self[2:]), axis=1)


def boxes_around(corners: Array, view: CameraView) -> Array:
    """Return pixel boxes around sets of points (count, any, 3).

    A set that reaches behind the camera gets the whole picture.
    """
    pixels = view.pixels(corners)
    low = pixels.min(axis=1) - _MARGIN_PIXELS
    high = pixels.max(axis=1) + _MARGIN_PIXELS
    return np.stack([np.nan_to_num(low, nan=0), np.nan_to_num(high, nan=max(view.size))], axis=1)


def ball_corners(centers: Array, radii: Array, view: CameraView) -> Array:
    """Return the corners (count, 8, 3) of cubes around balls, which face the camera."""
    return centers[:, None] + radii[:, None, None] * (_CUBE @ view.axes)


def bounding_rect(boxes: Array, view: CameraView) -> PixelRect | None:
    """Return the smallest rectangle that holds the visible parts of the boxes, or None if none is visible."""
    seen = boxes[PixelRect(0, 0, *view.size).touches(boxes)].clip(0, view.size)
    if not len(seen):
        return None
    patch = PixelRect(*map(int, np.floor(seen[:, 0].min(axis=0))), *map(int, np.ceil(seen[:, 1].max(axis=0))))
    return patch if min(patch.size) else None


class SceneRenderer:
    """After `draw`, `picture` holds the frame and `depth` its depth buffer, whose rows run from the bottom."""

    def __init__(self, display: DisplayModel, view: CameraView, unit: float) -> None:
        self._display = display
        self._animation = display.animation
        self._unit = unit
        self._scene = mujoco.MjvScene(display.model, display.model.ngeom + _MAX_LINE_SEGMENTS)
        set_effects(self._scene, self._animation.theme)
        self._scene.flags[mujoco.mjtRndFlag.mjRND_CULL_FACE] = not self._animation.building  # which may be open
        self._sun = sun_direction(view) if self._animation.theme.is_studio else None
        self._options = mujoco.MjvOption()
        self._camera = mujoco.MjvCamera()
        self._camera.type = mujoco.mjtCamera.mjCAMERA_USER
        self._context = mujoco.MjrContext(display.model, mujoco.mjtFontScale.mjFONTSCALE_50)
        self._context.readDepthMap = mujoco.mjtDepthMap.mjDEPTH_ZEROFAR
        self.picture = Image.new("RGBA", view.size)
        self.depth = np.zeros(view.size[::-1], np.float32)
        self._poses = self._animation.poses_at(0)
        self._opacity = opacity(self._animation, 0, view)
        self._look_from(view)
        self._draw_patch(PixelRect(0, 0, *view.size))

    def draw(self, time: float, view: CameraView) -> None:
        """Update `picture` and `depth` to a simulated time."""
        poses = self._animation.poses_at(time)
        opacities = opacity(self._animation, time, view)
        if view is self._view:
            drawn = self._poses
            shifts = np.linalg.norm(poses.positions - drawn.positions, axis=1)
            moved = shifts * view.magnification(poses.positions) > _NEGLIGIBLE_PIXELS
            moved |= (poses.attitudes != drawn.attitudes).any(axis=1)
            poses = poses._replace(positions=np.where(moved[:, None], poses.positions, drawn.positions))
            patch = bounding_rect(self._changes(poses, moved, opacities), view)
        else:
            self._look_from(view)
            patch = PixelRect(0, 0, *view.size)
        self._poses = poses
        self._opacity = opacities
        if patch:
            self._draw_patch(patch)

    def close(self) -> None:
        """Free the OpenGL resources."""
        self._context.free()

    def _look_from(self, view: CameraView) -> None:
        """Change the view, and recompute the pixel boxes of the obstacles and the backdrop."""
        animation = self._animation
        self._view = view
        reach = np.hypot(animation.obstacle_radii, animation.prism_half_height + animation.obstacle_lift)
        low, high = animation.block_boxes[:, :1], animation.block_boxes[:, 1:]
        corners = [ball_corners(animation.obstacle_centers, reach, view), np.where(_CUBE < 0, low, high)]
        self._obstacle_boxes = self._boxes(np.concatenate(corners))
        lines = [(stroke, segments_of(stroke)) for stroke in backdrop(animation, view, self._unit)]
        self._backdrop = [(stroke, segments, boxes_around(segments, view)) for stroke, segments in lines]

    def _boxes(self, corners: Array) -> Array:
        """Return pixel boxes around solids, given by their corners (count, 8, 3), and around their shadows."""
        if self._sun is not None:
            heights = corners[..., 2:] - self._animation.floor_height
            corners = np.concatenate([corners, corners - heights / self._sun[2] * self._sun], axis=1)
        is_behind = self._view.depth(corners).max(axis=1) < 0
        return np.where(is_behind[:, None, None], -1, boxes_around(corners, self._view))

    def _changes(self, poses: Poses, moved: Array, opacities: Array) -> Array:
        """Return pixel boxes around the old and new places of whatever moved, and around obstacles that faded."""
        reach = 1.1 * np.tile(self._animation.bounding_radii, len(self._animation.trajectories))[moved]
        if self._animation.planar and self._sun is not None:  # A sphere then stands above its position.
            reach *= 2
        swept = [ball_corners(places[moved], reach, self._view) for places in (self._poses.positions, poses.positions)]
        height = self._animation.prism_half_height + self._animation.obstacle_lift
        for centers, radii, _ in (self._poses.movers, poses.movers):
            swept.append(ball_corners(centers, 1.1 * np.hypot(radii, height), self._view))
        return np.concatenate([self._boxes(np.concatenate(swept)), self._obstacle_boxes[opacities != self._opacity]])

    def _draw_patch(self, patch: PixelRect) -> None:
        """Render one rectangle, and paste it into `picture` and `depth`."""
        self._set_scene(patch)
        width, height = patch.size
        viewport = mujoco.MjrRect(0, 0, *patch.size)
        colors = np.empty((height, width, 3), np.uint8)
        depth = np.empty((height, width), np.float32)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)  # Each pane has its own.
        mujoco.mjr_render(viewport, self._scene, self._context)
        mujoco.mjr_readPixels(colors, depth, viewport, self._context)
        theme = self._animation.theme
        if theme.is_studio:
            add_sky(colors, depth, patch.bottom, self._view, theme)
        upright = Image.frombytes("RGB", patch.size, colors, "raw", "RGB", 0, -1)
        if theme is DARK:  # This turns MuJoCo's black into the background's colour, and is faster than a skybox.
            upright = ImageChops.screen(upright, Image.new("RGB", patch.size, theme.background))
        self.picture.paste(upright, (patch.left, self.picture.height - patch.top))
        self.depth[patch.bottom : patch.top, patch.left : patch.right] = depth

    def _set_scene(self, patch: PixelRect) -> None:
        """Fill MuJoCo's scene with only the obstacles and lines that touch the rectangle."""
        display = self._display
        scene = self._scene
        everything = mujoco.mjtCatBit.mjCAT_ALL
        display.pose(self._poses, self._opacity * patch.touches(self._obstacle_boxes))
        if self._sun is not None:
            center_floor(display.data, self._animation, self._view)
        for eye in scene.camera:
            _aim(eye, self._view, patch)
        mujoco.mjv_updateScene(display.model, display.data, self._options, None, self._camera, everything, scene)
        if self._sun is not None:
            aim_shadows(scene, self._context, self._view, self._sun)
            stop_floor_casting_shadows(scene, display.model)
        for style, segments, boxes in self._backdrop:
            add_segments(scene, style, segments[patch.touches(boxes)])


def set_effects(scene: mujoco.MjvScene, theme: Theme) -> None:
    """Turn on the effects that a style needs, and no others, since each costs time. Fog shows depth."""
    flag = mujoco.mjtRndFlag
    scene.flags[flag.mjRND_FOG] = True
    scene.flags[flag.mjRND_SKYBOX] = theme is not DARK
    scene.flags[flag.mjRND_SHADOW] = theme.is_studio
    scene.flags[flag.mjRND_REFLECTION] = scene.flags[flag.mjRND_HAZE] = False


def _aim(eye: mujoco.MjvGLCamera, view: CameraView, patch: PixelRect) -> None:
    """Set a camera to the part of the view's frustum that a rectangle of the picture covers."""
    width, height = view.size
    near, far = view.depth_range
    pixel = 2 * (view.half_height if view.orthographic else view.tan_half_fov * near) / height
    eye.pos = view.eye
    eye.up = view.up
    eye.forward = view.forward
    eye.orthographic = view.orthographic
    eye.frustum_near = near
    eye.frustum_far = far
    eye.frustum_bottom = (patch.bottom - height / 2) * pixel
    eye.frustum_top = (patch.top - height / 2) * pixel
    eye.frustum_center = (patch.left + patch.right - width) / 2 * pixel
    eye.frustum_width = 0


def add_marks(scene: mujoco.MjvScene, marks: Iterable[Mark]) -> None:
    """Add marks as geoms. Those for which the scene has no room are left out."""
    for mark in marks:
        if isinstance(mark, Label):
            geom = _next_geom(scene, mujoco.mjtGeom.mjGEOM_LABEL, mark.point, np.array(to_rgba(mark.color)))
            if geom:
                geom.label = mark.text
        else:
            add_segments(scene, mark, segments_of(mark))


def segments_of(stroke: Stroke) -> Array:
    """Return the ends (count, 2, 3) of the segments to draw. A dashed stroke keeps every other one."""
    ends = np.stack([stroke.points[:-1], stroke.points[1:]], axis=1)
    return ends[np.isfinite(ends).all(axis=(1, 2))][:: 2 if stroke.dashed else 1]


def add_segments(scene: mujoco.MjvScene, style: Stroke, segments: Array) -> None:
    """Add line segments (count, 2, 3) to a scene, in the colour and width of a stroke."""
    line = mujoco.mjtGeom.mjGEOM_LINE
    rgba = np.array(to_rgba(style.color, style.alpha), np.float32)
    for start, end in segments:
        geom = _next_geom(scene, line, _ZERO, rgba)
        if geom:
            mujoco.mjv_connector(geom, line, max(style.width, 1), start, end)


def _next_geom(scene: mujoco.MjvScene, kind: mujoco.mjtGeom, place: Array, rgba: Array) -> mujoco.MjvGeom | None:
    """Append a geom to a scene. Returns None if the scene is full."""
    if scene.ngeom == scene.maxgeom:
        return None
    geom = scene.geoms[scene.ngeom]
    mujoco.mjv_initGeom(geom, kind, _ZERO, place, _UPRIGHT, rgba)
    scene.ngeom += 1
    return geom
