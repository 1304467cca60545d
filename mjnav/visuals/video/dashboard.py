"""The readouts of a video: a full panel beside the picture, a small card in its corner, or none."""

import numpy as np
from PIL import Image, ImageDraw

from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.charts import Chart, ChartLine, clearance_by_column, samples_by_column
from mjnav.visuals.video.legend import LegendEntry, legend_of, world_summary
from mjnav.visuals.video.marks import RING
from mjnav.visuals.video.options import FrameSize, HudName
from mjnav.visuals.video.painting import Painter, shortened, write
from mjnav.visuals.video.readings import (
    brief_readings,
    extra_readings,
    kilograms,
    lineup_reading,
    metres,
    playback_speed,
    seconds,
)
from mjnav.visuals.video.theme import font
from mjnav.visuals.video.timing import VideoTiming

# Lengths are in the pixels of a 720p video, measured from a block's top left corner.
_BLOCK_WIDTH = 300
_SIDE_PANEL_HEIGHT = 720
_BOTTOM_PANEL_HEIGHT = 260
_LEFT = 28
_RIGHT = 272
_ROW = 23
_RUN_HEIGHT = 168
_CLEARANCE_HEIGHT = 188
_MASS_HEIGHT = 130
_LINEUP_ROWS_HEIGHT = 150
_NAME_WIDTH = 128


class CornerCard:
    """The small HUD: a few readouts in the picture's top left corner. Without `has_readings`, only a pane's label.

    `unit` is the frame's pixels per pixel of a 720p video.
    """

    def __init__(self, animation: Animation, timing: VideoTiming, frame: FrameSize, *, has_readings: bool) -> None:
        self._animation = animation
        self._timing = timing
        self._has_readings = has_readings
        self._width = 0.0
        self.scene_size = frame
        self.unit = float(np.sqrt(frame[0] * frame[1] / (1280 * 720))) * (1.3 if animation.is_pane else 1)
        self.covers_top_left = has_readings or animation.is_pane

    def framed(self, scene: Image.Image, time: float) -> Image.Image:
        """Return the picture, with the card drawn on it."""
        if not self.covers_top_left:
            return scene
        animation = self._animation
        colors = animation.theme.panel
        size = 17 * self.unit
        pitch = 1.5 * size
        rows = brief_readings(animation, self._timing, time) if self._has_readings else {}
        label = shortened(animation.primary.label, 14 * size, size, bold=True) if animation.is_pane else ""
        lengths = [font(size, bold=True).getlength(f"{name}  {value}") for name, value in [(label, ""), *rows.items()]]
        self._width = max(self._width, *lengths)  # It never shrinks, so that it does not flicker.
        left = top = 1.8 * size
        right = left + self._width
        bottom = top + pitch * (len(rows) + bool(label) - 1)
        box = (left - 0.8 * size, top - size, right + 0.8 * size, bottom + size)
        ImageDraw.Draw(scene).rounded_rectangle(box, round(0.4 * size), colors.background)
        if label:
            write(scene, (left, top), label, size, animation.primary.color(0), bold=True)
        for row, (name, value) in enumerate(rows.items(), bool(label)):
            write(scene, (left, top + pitch * row), name, size, colors.muted)
            write(scene, (right, top + pitch * row), value, size, colors.text, "r", bold=True)
        return scene


class Dashboard:
    """The full HUD: a panel at the left of a wide frame, and at the bottom of any other.

    Its blocks are the run, the clearance, the mass estimate, other readings and the legend. `unit` is the frame's
    pixels per pixel of a 720p video, and `scene_size` is the space left for the picture.
    """

    covers_top_left = False

    def __init__(self, animation: Animation, timing: VideoTiming, frame: FrameSize, legend: list[LegendEntry]) -> None:
        self._animation = animation
        self._timing = timing
        self._colors = animation.theme.panel
        self._frame = frame
        self._lay_out()
        self._charts = [self._clearance_chart()]
        if animation.shows_mass:
            self._charts.append(self._mass_chart())
        self._static_picture = self._background(legend).convert("RGBA")  # as `Painter` holds it

    def _lay_out(self) -> None:
        """Place the panel, the picture and the top left corner of each block."""
        animation = self._animation
        width, height = self._frame
        mass_height = _MASS_HEIGHT * animation.shows_mass
        if width >= 1.25 * height:
            self.unit = height / _SIDE_PANEL_HEIGHT
            self._size = (round(_BLOCK_WIDTH * self.unit), height)
            self.scene_size = (width - self._size[0], height)
            self._corner, self._scene_corner = (0, 0), (self._size[0], 0)
            self._run, self._clearance = (0, 0), (0, _RUN_HEIGHT)
            self._mass = (0, _RUN_HEIGHT + _CLEARANCE_HEIGHT)
            self._readings = (0, self._mass[1] + mass_height)
            rows_height = _ROW * len(extra_readings(animation, 0))
            self._legend = (0, self._readings[1] + (_LINEUP_ROWS_HEIGHT + 30 if animation.is_lineup else rows_height))
        else:
            self.unit = width / (3 * _BLOCK_WIDTH)
            self._size = (width, round(_BOTTOM_PANEL_HEIGHT * self.unit))
            self.scene_size = (width, height - self._size[1])
            self._corner, self._scene_corner = (0, self.scene_size[1]), (0, 0)
            self._run, self._clearance, self._mass = (0, -8), (_BLOCK_WIDTH, 12), (2 * _BLOCK_WIDTH, 12)
            self._readings = self._mass if animation.is_lineup else (0, _RUN_HEIGHT - 18)
            self._legend = (2 * _BLOCK_WIDTH, _LINEUP_ROWS_HEIGHT + 40 if animation.is_lineup else mass_height)

    def framed(self, scene: Image.Image, time: float) -> Image.Image:
        """Return the frame: the picture, and the panel at a simulated time."""
        frame = Image.new("RGB", self._frame)
        frame.paste(scene, self._scene_corner)
        frame.paste(self._panel(time), self._corner)
        return frame

    def _panel(self, time: float) -> Image.Image:
        timing = self._timing
        painter = Painter(self._static_picture)
        fraction = min((time - timing.start) / (timing.end - timing.start), 1) if timing.end else 1
        bar = np.array([[_LEFT, 146], [_LEFT + fraction * (_RIGHT - _LEFT), 146]])
        painter.line(self._from_bottom(self._run, bar), self._colors.text, 4 * self.unit)
        for chart in self._charts:
            chart.draw(painter, time)
        picture = painter.picture()
        self._write(picture, self._run, _LEFT, 116, seconds(time, timing.end), 34, bold=True)
        self._write(picture, self._run, _RIGHT, 122, playback_speed(timing, time), 15, self._colors.muted, "r")
        if self._animation.is_lineup:
            self._write_lineup(picture, time)
        else:
            self._write_readings(picture, time)
        return picture

    def _write_readings(self, picture: Image.Image, time: float) -> None:
        animation = self._animation
        colors = self._colors
        run = animation.primary
        sample = run.sample(time)
        self._write(picture, self._clearance, _LEFT, 46, metres(run.clearance_at(time), animation.scale), 34, bold=True)
        minimum = run.min_clearance_until(time)
        color = colors.text if minimum > 0 else colors.bad
        self._write(picture, self._clearance, _RIGHT, 80, metres(minimum, animation.scale), 17, color, "r", bold=True)
        if animation.shows_mass:
            self._write(picture, self._mass, _RIGHT, 14, kilograms(run.mass_estimate[sample]), 17, align="r", bold=True)
            self._write(picture, self._mass, _RIGHT, 37, kilograms(run.true_mass[sample]), 17, align="r", bold=True)
        for row, (name, value) in enumerate(extra_readings(animation, time).items()):
            self._write(picture, self._readings, _LEFT, 14 + _ROW * row, name, 16, colors.muted)
            self._write(picture, self._readings, _RIGHT, 14 + _ROW * row, value, 17, align="r", bold=True)

    def _write_lineup(self, picture: Image.Image, time: float) -> None:
        for run, row, size in self._lineup_rows():
            reading, has_failed = lineup_reading(run, time, self._animation.scale)
            color = self._colors.bad if has_failed else self._colors.text
            self._write(picture, self._readings, _RIGHT, row, reading, size, color, "r", bold=True)

    def _lineup_rows(self) -> list[tuple[Trajectory, float, float]]:
        """Return each run of a lineup, with the y coordinate of its row and its font size."""
        runs = self._animation.trajectories if self._animation.is_lineup else []
        pitch = min(28, _LINEUP_ROWS_HEIGHT / max(len(runs), 1))
        return [(run, 44 + pitch * row, min(16, 0.8 * pitch)) for row, run in enumerate(runs)]

    def _line(self, run: Trajectory, values: Array) -> ChartLine:
        animation = self._animation
        color = self._colors.text if animation.is_fleet and not animation.is_lineup else run.color(0)
        return ChartLine(values, color, 0.65 * run.trail_width * self.unit, float(run.time[-1]))

    def _clearance_chart(self) -> Chart:
        """Return the chart of the clearance. The panes of a split video have one scale."""
        animation = self._animation
        runs = animation.trajectories if animation.is_lineup else [animation.primary]
        lines = [self._line(run, clearance_by_column(run, self._timing)) for run in runs]
        highest = max(clearance_by_column(run, self._timing).max() for run in animation.all_trajectories)
        corners = np.array([[_LEFT, 162], [_RIGHT, 36 if animation.is_lineup else 100]])
        return Chart(lines, (0, highest), self._from_bottom(self._clearance, corners), self._timing)

    def _mass_chart(self) -> Chart:
        """Return the chart of the mass estimate. Its scale also holds the true mass, and the other panes' estimates."""
        masses = []
        for run in self._animation.all_trajectories:
            samples = samples_by_column(run, self._timing)
            masses += [run.true_mass[samples], run.mass_estimate[samples]]
        sensible = np.array(masses)[np.abs(masses) < 100 * np.max(masses[0])]  # A diverged estimate is left out.
        run = self._animation.primary
        line = self._line(run, run.mass_estimate[samples_by_column(run, self._timing)])
        corners = self._from_bottom(self._mass, np.array([[_LEFT, 114], [_RIGHT, 60]]))
        return Chart([line], (sensible.min(), sensible.max()), corners, self._timing)

    def _background(self, legend: list[LegendEntry]) -> Image.Image:
        """Return the parts of the panel that never change."""
        painter = Painter(Image.new("RGB", self._size, self._colors.background))
        self._draw_guides(painter)
        bottom = self._size[1] / self.unit - self._legend[1] - 26
        pitch = min(_ROW, (bottom - 4) / max(len(legend) - 0.5, 1))
        rows = bottom - pitch * np.arange(len(legend))[::-1]
        for row, (_, outline, color, dashed) in zip(rows, legend, strict=True):
            symbol = [_LEFT + 8, row] + outline * [0.35 * pitch, -0.35 * pitch]
            painter.line(self._from_bottom(self._legend, symbol), color, 1.8 * self.unit, dashed=dashed)
        picture = painter.picture()
        for row, entry in zip(rows, legend, strict=True):
            self._write(picture, self._legend, _LEFT + 28, row, entry.name, min(15, 0.8 * pitch), self._colors.muted)
        self._write_headings(picture)
        return picture

    def _draw_guides(self, painter: Painter) -> None:
        """Draw the progress bar's track, the charts' reference lines, and the symbols of a lineup's runs."""
        colors = self._colors
        run = self._animation.primary
        painter.line(self._from_bottom(self._run, np.array([[_LEFT, 146], [_RIGHT, 146]])), colors.rule, 4 * self.unit)
        clearance = clearance_by_column(run, self._timing)
        painter.line(self._charts[0].points(0 * clearance), colors.bad, self.unit, 0.7, dashed=True)
        if not self._animation.is_lineup:
            painter.line(self._charts[0].points(clearance), colors.rule, 1.5 * self.unit)
        if self._animation.shows_mass:
            truth = run.true_mass[samples_by_column(run, self._timing)]
            painter.line(self._charts[1].points(truth), colors.muted, 1.5 * self.unit, dashed=True)
        for each, row, size in self._lineup_rows():
            ring = [_LEFT + 8, row] + RING * size / 2
            painter.line(self._from_bottom(self._readings, ring), each.color(0), 2.2 * self.unit)

    def _write_headings(self, picture: Image.Image) -> None:
        """Write the name of the scene or the pane, and the labels of the readouts."""
        animation = self._animation
        muted = self._colors.muted
        name = animation.primary.label if animation.is_pane else animation.scenario.name
        color = animation.primary.color(0) if animation.is_pane else self._colors.text
        size = 26 if len(name) < 15 else 20
        name = shortened(name, (_RIGHT - _LEFT) * self.unit, size * self.unit, bold=True)
        self._write(picture, self._run, _LEFT, 40, name, size, color, bold=True)
        self._write(picture, self._run, _LEFT, 70, world_summary(animation), 16, muted)
        self._write(picture, self._clearance, _LEFT, 14, "clearance", 16, muted)
        self._write(picture, self._clearance, _RIGHT, 172, "contact", 12, muted, "r")
        if animation.is_lineup:
            self._write(picture, self._readings, _LEFT, 14, "minimum clearance so far", 16, muted)
        else:
            self._write(picture, self._clearance, _LEFT, 80, "minimum so far", 16, muted)
        if animation.shows_mass:
            self._write(picture, self._mass, _LEFT, 14, "mass estimate", 16, muted)
            self._write(picture, self._mass, _LEFT, 37, "true mass (dashed)", 16, muted)
        for run, row, font_size in self._lineup_rows():
            label = shortened(run.label, _NAME_WIDTH * self.unit, font_size * self.unit)
            self._write(picture, self._readings, _LEFT + 26, row, label, font_size)

    def _from_bottom(self, block: tuple[int, int], points: Array) -> Array:
        """Convert points within a block to the panel's pixels, counted from the bottom left as `Painter` takes them."""
        return (points + block) * [self.unit, -self.unit] + [0, self._size[1]]

    def _write(
        self,
        picture: Image.Image,
        block: tuple[int, int],
        x: float,
        y: float,
        text: str,
        size: float,
        color: str = "",
        align: str = "l",
        *,
        bold: bool = False,
    ) -> None:
        """Write text at a point within a block. `align` is as for `painting.write`."""
        place = ((block[0] + x) * self.unit, (block[1] + y) * self.unit)
        write(picture, place, text, size * self.unit, color or self._colors.text, align, bold=bold)


def hud_for(
    name: HudName, animation: Animation, timing: VideoTiming, frame: FrameSize, law_entries: list[LegendEntry]
) -> Dashboard | CornerCard:
    """Return the HUD of the given name, for a frame or a pane of this size."""
    if name == "full":
        return Dashboard(animation, timing, frame, legend_of(animation, law_entries))
    return CornerCard(animation, timing, frame, has_readings=name == "small")
