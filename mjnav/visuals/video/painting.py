"""Lines and text painted over a picture. Matplotlib's Agg draws the lines, because they are smoother than OpenGL's."""

import functools
from collections.abc import Iterable

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from PIL import Image, ImageDraw

from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.camera import CameraView
from mjnav.visuals.video.marks import Label, Mark, Stroke

_HIDDEN_ALPHA = 0.3


class Painter:
    """A picture to paint on. Points are pixels, counted from its bottom left."""

    def __init__(self, picture: Image.Image) -> None:
        self._agg = RendererAgg(*picture.size, dpi=72)  # so that a point is a pixel
        self._pixels = np.asarray(self._agg.buffer_rgba())
        self._pixels[:] = np.asarray(picture if picture.mode == "RGBA" else picture.convert("RGBA"))

    def line(self, points: Array, color: str, width: float, alpha: float = 1, dashed: bool = False) -> None:
        """Draw a polyline (count, 2). A point of NaN breaks it."""
        pen = self._pen(color, width, alpha)
        if dashed:
            pen.set_dashes(0, [2.5 * width, 3.5 * width])
        self._agg.draw_path(pen, Path(points), IdentityTransform())

    def picture(self) -> Image.Image:
        """Return the picture as painted so far."""
        return Image.fromarray(self._pixels).convert("RGB")

    def _pen(self, color: str, width: float, alpha: float) -> GraphicsContextBase:
        pen = self._agg.new_gc()
        pen.set_foreground(to_rgba(color, alpha))
        pen.set_linewidth(width)
        pen.set_capstyle("round")
        pen.set_snap(False)
        return pen


def paint(background: Image.Image, depth: Array, marks: Iterable[Mark], view: CameraView, unit: float) -> Image.Image:
    """Return a copy of `background` with the marks painted on it. `depth` is its depth buffer."""
    painter = Painter(background)
    labels = []
    for mark in marks:
        if isinstance(mark, Label):
            labels.append(mark)
        else:
            _paint_stroke(painter, mark, view, depth)
    picture = painter.picture()
    for label in labels:
        x, y = view.pixels(label.point)
        if 0 < x < view.size[0] and 0 < y < view.size[1]:
            write(picture, (x, view.size[1] - y), label.text, 14 * unit, label.color, "m", bold=True, outlined=True)
    return picture


def _paint_stroke(painter: Painter, stroke: Stroke, view: CameraView, depth: Array) -> None:
    """Paint one stroke, dimmed wherever it is occludable and behind a surface."""
    pixels = view.pixels(stroke.points)
    if stroke.occludable:
        hidden = _is_occluded(stroke.points, pixels, view, depth)
        if hidden.any():
            painter.line(pixels, stroke.color, stroke.width, _HIDDEN_ALPHA * stroke.alpha, stroke.dashed)
            pixels[hidden] = np.nan
    painter.line(pixels, stroke.color, stroke.width, stroke.alpha, stroke.dashed)


def _is_occluded(points: Array, pixels: Array, view: CameraView, depth: Array) -> Array:
    """Return whether each point lies behind a surface."""
    columns, rows = np.clip(np.nan_to_num(pixels), 0, np.subtract(view.size, 1)).astype(int).T
    surface = _distance_of(depth[rows, columns], view)
    return view.depth(points) > surface + 0.02 * view.half_height


def _distance_of(nearness: Array, view: CameraView) -> Array:
    """Return distances from the camera, from a depth buffer that holds 1 at the near plane and 0 at the far one."""
    near, far = view.depth_range
    if view.orthographic:
        return far - nearness * (far - near)
    return 1 / (1 / far + nearness * (1 / near - 1 / far))


def write(
    picture: Image.Image,
    place: tuple[float, float],
    text: str,
    size: float,
    color: str,
    align: str = "l",
    *,
    bold: bool = False,
    outlined: bool = False,
) -> None:
    """Write one line of text, centred vertically on `place`. `align` is "l", "m" or "r", for left, middle or right."""
    layers = [(theme.BACKGROUND, max(round(size / 7), 1))] if outlined else []
    for fill, outline in [*layers, (color, 0)]:
        mask, left, top = _mask(text, size, bold, align, outline)
        picture.paste(fill, (round(place[0]) + left, round(place[1]) + top), mask)


@functools.lru_cache(maxsize=512)
def _mask(text: str, size: float, bold: bool, align: str, outline: int) -> tuple[Image.Image, int, int]:
    """Return the text's mask and its offset in pixels. It is cached, because most text is the same in every frame."""
    font = theme.font(size, bold)
    left, top, right, bottom = map(int, font.getbbox(text, anchor=f"{align}m", stroke_width=outline))
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, font, f"{align}m", stroke_width=outline)
    return mask, left, top


def shortened(text: str, width: float, size: float, *, bold: bool = False) -> str:
    """Return the text, cut with an ellipsis to fit `width` pixels."""
    font = theme.font(size, bold)
    while len(text) > 1 and font.getlength(text) > width:
        text = text[:-2] + "…"
    return text


def wrapped(text: str, width: float, size: float) -> list[str]:
    """Return the text, broken between words into lines that fit `width` pixels."""
    lines: list[str] = []
    for word in text.split():
        if lines and theme.font(size).getlength(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
