"""Marks painted over MuJoCo's picture, by matplotlib's Agg, which draws smoother lines than OpenGL."""

from collections.abc import Iterable

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from PIL import Image

from mjnav.jit import Array
from mjnav.visuals.video.lettering import write
from mjnav.visuals.video.marks import Label, Mark, Stroke
from mjnav.visuals.video.view import View

_HIDDEN_ALPHA = 0.3


class Ink:
    """A picture to paint on. Points count from its bottom left."""

    def __init__(self, picture: Image.Image) -> None:
        self._agg = RendererAgg(*picture.size, dpi=72)  # so that a point is a pixel
        self._pixels = np.asarray(self._agg.buffer_rgba())
        self._pixels[:] = np.asarray(picture if picture.mode == "RGBA" else picture.convert("RGBA"))

    def line(self, points: Array, color: str, width: float, alpha: float = 1, dashed: bool = False) -> None:
        pen = self._pen(color, width, alpha)
        if dashed:
            pen.set_dashes(0, [2.5 * width, 3.5 * width])
        self._agg.draw_path(pen, Path(points), IdentityTransform())

    def picture(self) -> Image.Image:
        return Image.fromarray(self._pixels).convert("RGB")

    def _pen(self, color: str, width: float, alpha: float) -> GraphicsContextBase:
        pen = self._agg.new_gc()
        pen.set_foreground(to_rgba(color, alpha))
        pen.set_linewidth(width)
        pen.set_capstyle("round")
        pen.set_snap(False)
        return pen


def paint(stage: Image.Image, depth: Array, marks: Iterable[Mark], view: View, unit: float) -> Image.Image:
    ink, labels = Ink(stage), []
    for mark in marks:
        if isinstance(mark, Label):
            labels.append(mark)
        else:
            _paint_stroke(ink, mark, view, depth)
    picture = ink.picture()
    for label in labels:
        x, y = view.pixels(label.point)
        if 0 < x < view.size[0] and 0 < y < view.size[1]:
            write(picture, (x, view.size[1] - y), label.text, 14 * unit, label.color, "m", bold=True, outlined=True)
    return picture


def _paint_stroke(ink: Ink, stroke: Stroke, view: View, depth: Array) -> None:
    pixels = view.pixels(stroke.points)
    if stroke.solid and (hidden := _hidden(stroke.points, pixels, view, depth)).any():
        ink.line(pixels, stroke.color, stroke.width, _HIDDEN_ALPHA * stroke.alpha, stroke.dashed)
        pixels[hidden] = np.nan
    ink.line(pixels, stroke.color, stroke.width, stroke.alpha, stroke.dashed)


def _hidden(points: Array, pixels: Array, view: View, depth: Array) -> Array:
    """Which points lie behind a surface. The depth buffer holds 1 at the near plane and 0 at the far one."""
    columns, rows = np.clip(np.nan_to_num(pixels), 0, np.subtract(view.size, 1)).astype(int).T
    (near, far), nearness = view.depth_range, depth[rows, columns]
    surface = far - nearness * (far - near) if view.orthographic else 1 / (1 / far + nearness * (1 / near - 1 / far))
    return view.depth(points) > surface + 0.02 * view.half_height
