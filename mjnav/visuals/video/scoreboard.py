"""The panel of a video of several controllers: every one's clearance, and the least that it has had."""

import numpy as np
from PIL import Image

from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Track
from mjnav.visuals.video.ink import Ink
from mjnav.visuals.video.lettering import shortened
from mjnav.visuals.video.marks import RING
from mjnav.visuals.video.panel import CHART_BOTTOM, CHART_COLUMNS, CLEARANCE, KEY, LEFT, RIGHT, RUN, Panel
from mjnav.visuals.video.readings import seconds, standing

_CHART_TOP, _FIRST_ROW, _ROWS_HEIGHT, _ROW_HEIGHT, _NAME_WIDTH = 42, 44, 150, 28, 128


class Scoreboard(Panel):
    def draw(self, time: float) -> Image.Image:
        picture = self._lines(time)
        self._write(picture, RUN, LEFT, 160, seconds(time, self._pace.end), 34, bold=True)
        for track, row, size in self._rows():
            reading, alarming = standing(track, time, self._film.scale)
            self._write(picture, KEY, RIGHT, row, reading, size, theme.BAD if alarming else theme.TEXT, "r", bold=True)
        return picture

    def _rows(self) -> list[tuple[Track, float, float]]:
        """Each track with the height of its row, and the size of its type."""
        pitch = min(_ROW_HEIGHT, _ROWS_HEIGHT / len(self._film.tracks))
        return [(track, _FIRST_ROW + pitch * row, min(16, 0.8 * pitch)) for row, track in enumerate(self._film.tracks)]

    def _draw_chart(self, ink: Ink, share: float) -> None:
        for track, points in zip(self._film.tracks, self._chart, strict=True):
            shown = min(share, track.time[-1] / self._pace.end) if self._pace.end else 1
            so_far = points[: int(np.ceil(shown * (CHART_COLUMNS - 1))) + 1]
            ink.line(so_far, track.color(0), 0.6 * track.trail_width * self.unit)

    def _chart_points(self) -> Array:
        least = np.array([self._least_by_column(track) for track in self._film.tracks])
        heights = CHART_BOTTOM - (CHART_BOTTOM - _CHART_TOP) * least / (least.max() or 1)
        columns = np.linspace(LEFT, RIGHT, CHART_COLUMNS)
        return np.array([self._inked(CLEARANCE, np.column_stack([columns, each])) for each in heights])

    def _unchanging(self) -> Image.Image:
        ink = self._rules()
        for track, row, size in self._rows():
            ink.line(self._inked(KEY, [LEFT + 8, row] + RING * size / 2), track.color(0), 2.2 * self.unit)
        picture = self._with_key(ink, self._grid_key())
        for track, row, size in self._rows():
            name = shortened(track.label, _NAME_WIDTH * self.unit, size * self.unit)
            self._write(picture, KEY, LEFT + 26, row, name, size)
        self._headings(picture)
        self._write(picture, KEY, LEFT, 12, "least clearance so far", 16, theme.MUTED)
        return picture
