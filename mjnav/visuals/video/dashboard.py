"""The readouts beside the picture, in three blocks: the run, its clearance, and a legend."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from mjnav.jit import Array
from mjnav.rollout.result import Rollout
from mjnav.support.text import counted
from mjnav.visuals.vehicles import outline_name
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.backdrop import grid_spacing
from mjnav.visuals.video.marks import DIAMOND, RING, SQUARE, TICK
from mjnav.visuals.video.options import FrameSize, VideoTiming
from mjnav.visuals.video.painting import Painter, shortened, write
from mjnav.visuals.video.readings import extra_readings, lineup_reading, metres, seconds
from mjnav.world.pieces import whole_name

# Lengths are in the pixels of a 720p video, measured from a block's top left corner.
_BLOCK_WIDTH = 300
_BLOCK_HEIGHT = 240
_LEFT = 28
_RIGHT = 272
_RUN, _CLEARANCE, _LEGEND = range(3)
_DASH = np.array([[-1.0, 0], [1, 0]])
_CHART_TOP = 122
_CHART_BOTTOM = 205
_CHART_COLUMNS = 244

_LINEUP_CHART_TOP = 42
_FIRST_ROW = 44
_ROWS_HEIGHT = 150
_ROW_HEIGHT = 28
_NAME_WIDTH = 128


class LegendEntry(NamedTuple):
    """One row of the legend. `outline` is its symbol, as points (count, 2) within the unit square."""

    name: str
    outline: Array
    color: str
    dashed: bool = False


def _world_summary(animation: Animation) -> str:
    """Return a few words on the world, such as "2D, 60 obstacles"."""
    scenario = animation.scenario
    obstacles = len(scenario.shapes) + len(set(map(whole_name, scenario.convexes)))
    contents = []
    if animation.walls:
        contents.append("an unknown map" if animation.primary.rollout.exploration else "a map")
    if obstacles or not (contents or scenario.moving):
        contents.append(counted(obstacles, "obstacle"))
    if scenario.moving:
        contents = [*contents[:1], "movers"]  # there is room for only two
    return ", ".join([f"{scenario.dimension}D", *contents])


def _ring_label(rollout: Rollout) -> str:
    """Return what the outline around the robot stands for."""
    if rollout.vehicle:
        return outline_name(rollout)
    if rollout.scenario.robots[0].vehicle:
        return "the paper's point mass"
    return "robot" if rollout.plant == "mujoco" else "analytic robot"


class Dashboard:
    """The panel of readouts. It is at the left of a wide frame, and at the bottom of any other.

    `unit` is the frame's pixels per pixel of a 720p video. The `scene_` attributes give the space left for the picture.
    """

    def __init__(self, animation: Animation, timing: VideoTiming, frame: FrameSize) -> None:
        self._animation = animation
        self._timing = timing
        width, height = frame
        self._is_beside_scene = width >= 1.25 * height
        if self._is_beside_scene:
            self.unit = height / (3 * _BLOCK_HEIGHT)
            self._size = (round(_BLOCK_WIDTH * self.unit), height)
            self.corner = (0, 0)
            self.scene_corner = (self._size[0], 0)
            self.scene_size = (width - self._size[0], height)
        else:
            self.unit = width / (3 * _BLOCK_WIDTH)
            self._size = (width, round(_BLOCK_HEIGHT * self.unit))
            self.scene_size = (width, height - self._size[1])
            self.corner = (0, self.scene_size[1])
            self.scene_corner = (0, 0)
        self._chart = self._chart_points()
        self._static_picture = self._background()

    def draw(self, time: float) -> Image.Image:
        """Return the panel at a simulated time."""
        animation = self._animation
        trajectory = self._animation.primary
        picture = self._lines(time)
        sample = trajectory.sample(time)
        minimum = trajectory.min_clearance_so_far[sample]
        self._write(picture, _RUN, _LEFT, 160, seconds(time, self._timing.end), 34, bold=True)
        clearance = metres(trajectory.clearance[sample], animation.scale)
        self._write(picture, _CLEARANCE, _LEFT, 56, clearance, 34, bold=True)
        color = theme.TEXT if minimum > 0 else theme.BAD
        self._write(picture, _CLEARANCE, _RIGHT, 94, metres(minimum, animation.scale), 17, color, "r", bold=True)
        for row, (name, value) in enumerate(extra_readings(animation, time).items()):
            self._write(picture, _LEGEND, _LEFT, 16 + 25 * row, name, 16, theme.MUTED)
            self._write(picture, _LEGEND, _RIGHT, 16 + 25 * row, value, 17, align="r", bold=True)
        return picture

    def _lines(self, time: float) -> Image.Image:
        """Return the background, with the progress bar and the clearance chart drawn up to `time`."""
        painter = Painter(self._static_picture)
        fraction = min(time / self._timing.end, 1) if self._timing.end else 1
        bar = np.array([[_LEFT, 198], [_LEFT + fraction * (_RIGHT - _LEFT), 198]])
        painter.line(self._from_bottom(_RUN, bar), theme.TEXT, 4 * self.unit)
        self._draw_chart(painter, fraction)
        return painter.picture()

    def _draw_chart(self, painter: Painter, fraction: float) -> None:
        """Draw the first `fraction` (0 to 1) of the clearance chart."""
        so_far = self._chart[: round(fraction * (_CHART_COLUMNS - 1)) + 1]
        color = theme.TEXT if self._animation.is_fleet else self._animation.primary.color(0)
        painter.line(so_far, color, 2 * self.unit)

    def _minimum_by_column(self, trajectory: Trajectory) -> Array:
        """Return the clearance for each pixel column of the chart. It is the minimum there, so that no dip is lost."""
        samples = [trajectory.sample(time) for time in np.linspace(0, self._timing.end, _CHART_COLUMNS)]
        minimum = np.fmin.reduceat(trajectory.clearance[: samples[-1] + 1], samples)
        return np.nan_to_num(minimum, posinf=0, neginf=0).clip(0)

    def _chart_points(self) -> Array:
        """Return the whole clearance chart, in pixels."""
        minimum = self._minimum_by_column(self._animation.primary)
        heights = _CHART_BOTTOM - (_CHART_BOTTOM - _CHART_TOP) * minimum / (minimum.max() or 1)
        return self._from_bottom(_CLEARANCE, np.column_stack([np.linspace(_LEFT, _RIGHT, _CHART_COLUMNS), heights]))

    def _background(self) -> Image.Image:
        """Return the parts of the panel that never change."""
        painter = self._guide_lines()
        painter.line(self._chart, theme.RULE, 1.5 * self.unit)
        picture = self._with_legend(painter, self._legend())
        self._headings(picture)
        self._write(picture, _CLEARANCE, _LEFT, 94, "minimum so far", 16, theme.MUTED)
        return picture

    def _guide_lines(self) -> Painter:
        """Return an empty panel, with the progress bar's track and the chart's line of zero clearance."""
        painter = Painter(Image.new("RGB", self._size, theme.PANEL))
        painter.line(self._from_bottom(_RUN, np.array([[_LEFT, 198], [_RIGHT, 198]])), theme.RULE, 4 * self.unit)
        zero = np.array([[_LEFT, _CHART_BOTTOM], [_RIGHT, _CHART_BOTTOM]])
        painter.line(self._from_bottom(_CLEARANCE, zero), theme.BAD, self.unit, 0.7, dashed=True)
        return painter

    def _with_legend(self, painter: Painter, legend: list[LegendEntry]) -> Image.Image:
        """Draw the legend at the bottom of its block, and return the picture."""
        rows = 210 - 24 * np.arange(len(legend))[::-1]
        for row, (_, outline, color, dashed) in zip(rows, legend, strict=True):
            painter.line(
                self._from_bottom(_LEGEND, [_LEFT + 8, row] + outline * [8, -8]), color, 1.8 * self.unit, dashed=dashed
            )
        picture = painter.picture()
        for row, (name, *_) in zip(rows, legend, strict=True):
            self._write(picture, _LEGEND, _LEFT + 28, row, name, 15, theme.MUTED)
        return picture

    def _headings(self, picture: Image.Image) -> None:
        """Write the scene's name and the labels of the readouts."""
        scenario = self._animation.scenario
        room = (_RIGHT - _LEFT) * self.unit
        size = 26 if len(scenario.name) < 15 else 20
        self._write(
            picture, _RUN, _LEFT, 44, shortened(scenario.name, room, size * self.unit, bold=True), size, bold=True
        )
        self._write(picture, _RUN, _LEFT, 76, _world_summary(self._animation), 16, theme.MUTED)
        self._write(picture, _RUN, _LEFT, 124, "time", 16, theme.MUTED)
        self._write(picture, _RUN, _RIGHT, 124, f"{self._timing.speed:g}\u00d7 speed", 16, theme.MUTED, "r")
        self._write(picture, _CLEARANCE, _LEFT, 20, "clearance", 16, theme.MUTED)
        self._write(picture, _CLEARANCE, _RIGHT, _CHART_BOTTOM + 12, "contact", 12, theme.MUTED, "r")

    def _legend(self) -> list[LegendEntry]:
        """Return an entry for each kind of mark that the video has."""
        animation = self._animation
        legend = []
        for trajectory in animation.trajectories:
            vehicle = trajectory.rollout.vehicle
            symbol = SQUARE * [1.4, 1.0] if vehicle and vehicle.footprint else RING
            legend.append(LegendEntry(_ring_label(trajectory.rollout), symbol, trajectory.color(0), trajectory.ghost))
        if animation.believed:
            legend.append(LegendEntry("believed position", RING, theme.BELIEF, True))
        if len(animation.waypoints):
            legend.append(LegendEntry("route and waypoints", 0.4 * RING, theme.ROUTE))
        if animation.primary.rollout.exploration:
            legend.append(LegendEntry("lidar beams", _DASH, theme.BEAM))
            legend.append(LegendEntry("mapped so far", 0.25 * RING, theme.KNOWN))
        if animation.scenario.robots[0].route == "auto":
            legend.append(LegendEntry("planned route", _DASH, theme.ROUTE))
        if animation.is_fleet:
            legend.append(LegendEntry("goal", DIAMOND, animation.primary.color(0)))
            legend.append(LegendEntry("arrived", 1.4 * TICK, theme.GOOD))
        return legend + self._grid_legend()

    def _grid_legend(self) -> list[LegendEntry]:
        """Return the entry that gives the grid's spacing, if there is a grid."""
        if not self._animation.planar:
            return []
        cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 0.85
        return [LegendEntry(f"{grid_spacing(self._animation):g} m grid", cell, theme.DISTANT_OBSTACLE)]

    def _place(self, block: int, points: Array) -> Array:
        """Convert points within a block to the panel's pixels, counted from the top left."""
        top_margin = 0 if block == _RUN else 12
        corner = (0, block * _BLOCK_HEIGHT) if self._is_beside_scene else (block * _BLOCK_WIDTH, top_margin)
        return (points + corner) * self.unit

    def _from_bottom(self, block: int, points: Array) -> Array:
        """As `_place`, but counted from the bottom left, as `Painter` takes them."""
        return self._place(block, points) * [1, -1] + [0, self._size[1]]

    def _write(
        self,
        picture: Image.Image,
        block: int,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str = theme.TEXT,
        align: str = "l",
        *,
        bold: bool = False,
    ) -> None:
        """Write text at a point within a block. `align` is as for `painting.write`."""
        write(picture, tuple(self._place(block, np.array([x, y]))), text, size * self.unit, color, align, bold=bold)


class LineupDashboard(Dashboard):
    """The panel for several controllers: each one's clearance chart, and its minimum clearance so far."""

    def draw(self, time: float) -> Image.Image:
        picture = self._lines(time)
        self._write(picture, _RUN, _LEFT, 160, seconds(time, self._timing.end), 34, bold=True)
        for trajectory, row, size in self._rows():
            reading, alarming = lineup_reading(trajectory, time, self._animation.scale)
            color = theme.BAD if alarming else theme.TEXT
            self._write(picture, _LEGEND, _RIGHT, row, reading, size, color, "r", bold=True)
        return picture

    def _rows(self) -> list[tuple[Trajectory, float, float]]:
        """Return each run, with the y coordinate of its row and its font size."""
        pitch = min(_ROW_HEIGHT, _ROWS_HEIGHT / len(self._animation.trajectories))
        return [
            (trajectory, _FIRST_ROW + pitch * row, min(16, 0.8 * pitch))
            for row, trajectory in enumerate(self._animation.trajectories)
        ]

    def _draw_chart(self, painter: Painter, fraction: float) -> None:
        for trajectory, points in zip(self._animation.trajectories, self._chart, strict=True):
            shown = min(fraction, trajectory.time[-1] / self._timing.end) if self._timing.end else 1
            so_far = points[: int(np.ceil(shown * (_CHART_COLUMNS - 1))) + 1]
            painter.line(so_far, trajectory.color(0), 0.6 * trajectory.trail_width * self.unit)

    def _chart_points(self) -> Array:
        minimum = np.array([self._minimum_by_column(trajectory) for trajectory in self._animation.trajectories])
        heights = _CHART_BOTTOM - (_CHART_BOTTOM - _LINEUP_CHART_TOP) * minimum / (minimum.max() or 1)
        columns = np.linspace(_LEFT, _RIGHT, _CHART_COLUMNS)
        return np.array([self._from_bottom(_CLEARANCE, np.column_stack([columns, each])) for each in heights])

    def _background(self) -> Image.Image:
        painter = self._guide_lines()
        for trajectory, row, size in self._rows():
            painter.line(
                self._from_bottom(_LEGEND, [_LEFT + 8, row] + RING * size / 2), trajectory.color(0), 2.2 * self.unit
            )
        picture = self._with_legend(painter, self._grid_legend())
        for trajectory, row, size in self._rows():
            name = shortened(trajectory.label, _NAME_WIDTH * self.unit, size * self.unit)
            self._write(picture, _LEGEND, _LEFT + 26, row, name, size)
        self._headings(picture)
        self._write(picture, _LEGEND, _LEFT, 12, "minimum clearance so far", 16, theme.MUTED)
        return picture
