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
from mjnav.visuals.video.marks import Label, Mark, Stroke
from mjnav.visuals.video.occlusion import visible_parts
from mjnav.visuals.video.projection import CameraView
from mjnav.visuals.video.theme import Theme, font


class Painter:
    """A picture to paint on. Points are pixels, counted from its bottom left."""

    def __init__(self, picture: Image.Image) -> None:
        self._agg = RendererAgg(*picture.size, dpi=72)  # so that a point is a pixel
        self._pixels = np.asarray(self._agg.buffer_rgba())
        self._pixels[:] = np.asarray(picture if picture.mode == "RGBA" else picture.convert("RGBA"))

    def line(
        self, points: Array, color: str, width: float, alpha: float = 1, dashed: bool = False, fill: float = 0
    ) -> None:
        """Draw a polyline (count, 2). A point of NaN breaks it. `fill` is the opacity of the enclosed area."""
        pen = self._pen(color, width, alpha)
        if dashed:
            pen.set_dashes(0, [2.5 * width, 3.5 * width])
        is_closed = fill and np.isfinite(points).all()
        self._agg.draw_path(pen, Path(points), IdentityTransform(), to_rgba(color, fill) if is_closed else None)

    def picture(self) -> Image.Image:
        """Return the picture as painted so far."""
        height, width, _ = self._pixels.shape
        return Image.frombytes("RGB", (width, height), self._pixels, "raw", "RGBX")

    def _pen(self, color: str, width: float, alpha: float) -> GraphicsContextBase:
        pen = self._agg.new_gc()
        pen.set_foreground(to_rgba(color, alpha))
        pen.set_linewidth(width)
        pen.set_capstyle("round")
        pen.set_snap(False)
        return pen


def paint(
    background: Image.Image, depth: Array, marks: Iterable[Mark], view: CameraView, unit: float, theme: Theme
) -> Image.Image:
    """Return a copy of `background` with the marks painted on it. `depth` is its depth buffer."""
    painter = Painter(background)
    labels = []
    for mark in marks:
        if isinstance(mark, Label):
            labels.append(mark)
        else:
            _paint_stroke(painter, mark, view, depth, theme)
    picture = painter.picture()
    for label in labels:
        x, y = view.pixels(label.point)
        if 0 < x < view.size[0] and 0 < y < view.size[1]:
            margin = font(14 * unit, bold=True).getlength(label.text) / 2 + 3 * unit
            x = min(max(x, margin), view.size[0] - margin)
            write(
                picture,
                (x, view.size[1] - y),
                label.text,
                14 * unit,
                label.color,
                "m",
                bold=True,
                outline=theme.background,
            )
    return picture


def _paint_stroke(painter: Painter, stroke: Stroke, view: CameraView, depth: Array, theme: Theme) -> None:
    """Paint one stroke. Where it is occludable and behind a surface, it is hidden or dimmed."""
    if not stroke.occludable:
        painter.line(view.pixels(stroke.points), stroke.color, stroke.width, stroke.alpha, stroke.dashed, stroke.fill)
        return
    visible, hidden = visible_parts(stroke.points, view, depth)
    if theme.hidden_opacity and len(hidden):
        painter.line(hidden, stroke.color, stroke.width, theme.hidden_opacity * stroke.alpha, stroke.dashed)
    painter.line(visible, stroke.color, stroke.width, stroke.alpha, stroke.dashed)


def write(
    picture: Image.Image,
    place: tuple[float, float],
    text: str,
    size: float,
    color: str,
    align: str = "l",
    *,
    bold: bool = False,
    outline: str = "",
) -> None:
    """Write one line of text, centred vertically on `place`. `align` is "l", "m" or "r", for left, middle or right.

    `outline` is the colour of a border around the letters.
    """
    layers = [(outline, max(round(size / 7), 1))] if outline else []
    for fill, border in [*layers, (color, 0)]:
        mask, left, top = _mask(text, size, bold, align, border)
        picture.paste(fill, (round(place[0]) + left, round(place[1]) + top), mask)


@functools.lru_cache(maxsize=512)
def _mask(text: str, size: float, bold: bool, align: str, outline: int) -> tuple[Image.Image, int, int]:
    """Return the text's mask and its offset in pixels. It is cached, because most text is the same in every frame."""
    face = font(size, bold)
    left, top, right, bottom = map(int, face.getbbox(text, anchor=f"{align}m", stroke_width=outline))
    mask = Image.new("L", (right - left + 1, bottom - top + 1))
    ImageDraw.Draw(mask).text((-left, -top), text, 255, face, f"{align}m", stroke_width=outline)
    return mask, left, top


def shortened(text: str, width: float, size: float, *, bold: bool = False) -> str:
    """Return the text, cut with an ellipsis to fit `width` pixels."""
    while len(text) > 1 and font(size, bold).getlength(text) > width:
        text = text[:-2] + "…"
    return text


def wrapped(text: str, width: float, size: float) -> list[str]:
    """Return the text, broken between words into lines that fit `width` pixels."""
    lines: list[str] = []
    for word in text.split():
        if lines and font(size).getlength(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
