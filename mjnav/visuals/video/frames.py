"""A video's frames: a title, and a pane for each picture, with its marks, its readouts and its verdict."""

import math

from PIL import Image, ImageDraw

from mjnav.errors import InputError
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.banners import add_event_caption, add_verdict, title_strip
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.dashboard import hud_for
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.law_marks import LawMarks
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import FrameSize, VideoOptions
from mjnav.visuals.video.painting import paint
from mjnav.visuals.video.renderer import SceneRenderer
from mjnav.visuals.video.timing import VideoTiming

_MIN_PANE_SIDE = 24


class Pane:
    """One picture with its readouts. A frame has one pane, or with `split` one for each run."""

    def __init__(self, animation: Animation, timing: VideoTiming, options: VideoOptions, size: FrameSize) -> None:
        self._animation = animation
        self._timing = timing
        self._shows_banners = options.hud != "none"
        self._law_marks = LawMarks(animation, has_labels=self._shows_banners)
        self._hud = hud_for(options.hud, animation, timing, size, self._law_marks.legend())
        self._camera = camera_for(options.camera, animation, timing, self._hud.scene_size)
        view = self._camera((timing.start + timing.end) / 2)
        self._renderer = SceneRenderer(DisplayModel(animation, view), view, self._hud.unit)

    def draw(self, time: float, *, verdict: bool) -> Image.Image:
        """Return the pane at a simulated time. Beside other runs, a run that has ended shows its verdict at once."""
        animation = self._animation
        unit = self._hud.unit
        view = self._camera(time)
        self._renderer.draw(time, view)
        shells, forces = self._law_marks.at(time, view, unit)
        marks = [*shells, *Marks(animation, time, view, unit), *forces]
        scene = paint(self._renderer.picture, self._renderer.depth, marks, view, unit, animation.theme)
        has_ended = animation.is_pane and time > animation.primary.time[-1]
        if self._shows_banners and (verdict or has_ended):
            add_verdict(scene, animation, time, view, unit, self._hud.covers_top_left)
        elif self._shows_banners:
            add_event_caption(scene, animation, self._timing, time, unit)
        return self._hud.framed(scene, time)

    def close(self) -> None:
        """Free the OpenGL resources."""
        self._renderer.close()


class FrameComposer:
    """Draws the frames of one video. Create, use and close it under one OpenGL context."""

    def __init__(self, animations: list[Animation], timing: VideoTiming, options: VideoOptions) -> None:
        width, height = options.size
        self._colors = animations[0].theme.panel
        self._blank = Image.new("RGB", options.size, self._colors.background)
        self._top = 0
        if options.title.strip():
            strip = title_strip(options.title, options.size, self._colors)
            self._blank.paste(strip)
            self._top = strip.height
        columns, rows = _grid_of(len(animations), width, height - self._top)
        size = (width // columns, (height - self._top) // rows)
        if min(size) < _MIN_PANE_SIDE:
            raise InputError(f"size {width}x{height}: it is too small for {len(animations)} runs: make it larger")
        self._corners = []
        for index in range(len(animations)):
            self._corners.append((index % columns * size[0], self._top + index // columns * size[1]))
        self._panes = [Pane(animation, timing, options, size) for animation in animations]

    def draw(self, time: float, *, verdict: bool = False) -> Image.Image:
        """Return the frame at a simulated time, with the verdict's banner if `verdict` is true."""
        if len(self._panes) == 1 and not self._top:
            return self._panes[0].draw(time, verdict=verdict)
        frame = self._blank.copy()
        for pane, corner in zip(self._panes, self._corners, strict=True):
            frame.paste(pane.draw(time, verdict=verdict), corner)
        pen = ImageDraw.Draw(frame)
        for left, top in self._corners:
            if left:
                pen.line((left, self._top, left, frame.height), self._colors.rule, 2)
            if top > self._top:
                pen.line((0, top, frame.width, top), self._colors.rule, 2)
        return frame

    def close(self) -> None:
        """Free the OpenGL resources."""
        for pane in self._panes:
            pane.close()


def _grid_of(count: int, width: int, height: int) -> tuple[int, int]:
    """Return the columns and rows in which `count` panes have the longest short side."""
    grids = [(columns, math.ceil(count / columns)) for columns in range(1, count + 1)]
    return max(grids, key=lambda grid: min(width / grid[0], height / grid[1]))
