"""The readings beside the picture, in three blocks: the run, its clearance, and a legend."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from mjnav.jit import Array
from mjnav.support.text import counted
from mjnav.visuals.vehicles import wording_of
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.backdrop import grid_spacing
from mjnav.visuals.video.marks import DIAMOND, RING, TICK
from mjnav.visuals.video.options import Pace, Size
from mjnav.visuals.video.painting import Painter, shortened, write
from mjnav.visuals.video.readings import extra_readings, metres, seconds, standing

# Lengths here are pixels of a 720p video, from a block's top left.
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
    name: str
    outline: Array
    color: str
    dashed: bool = False


class Dashboard:
    """It stands at the left of a wide frame, and under any other."""

    def __init__(self, animation: Animation, pace: Pace, frame: Size) -> None:
        self._animation = animation
        self._pace = pace
        width, height = frame
        self._beside = width >= 1.25 * height
        if self._beside:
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
        self._blank = self._background()

    def draw(self, time: float) -> Image.Image:
        animation = self._animation
        trajectory = self._animation.primary
        picture = self._lines(time)
        sample = trajectory.sample(time)
        least = trajectory.least_clearance[sample]
        self._write(picture, _RUN, _LEFT, 160, seconds(time, self._pace.end), 34, bold=True)
        self._write(
            picture, _CLEARANCE, _LEFT, 56, metres(trajectory.clearance[sample], animation.scale), 34, bold=True
        )
        color = theme.TEXT if least > 0 else theme.BAD
        self._write(picture, _CLEARANCE, _RIGHT, 94, metres(least, animation.scale), 17, color, "r", bold=True)
        for row, (name, value) in enumerate(extra_readings(animation, time).items()):
            self._write(picture, _LEGEND, _LEFT, 16 + 25 * row, name, 16, theme.MUTED)
            self._write(picture, _LEGEND, _RIGHT, 16 + 25 * row, value, 17, align="r", bold=True)
        return picture

    def _lines(self, time: float) -> Image.Image:
        """The progress bar, and the clearance so far."""
        painter = Painter(self._blank)
        share = time / self._pace.end if self._pace.end else 1
        bar = np.array([[_LEFT, 198], [_LEFT + share * (_RIGHT - _LEFT), 198]])
        painter.line(self._from_bottom(_RUN, bar), theme.TEXT, 4 * self.unit)
        self._draw_chart(painter, share)
        return painter.picture()

    def _draw_chart(self, painter: Painter, share: float) -> None:
        so_far = self._chart[: round(share * (_CHART_COLUMNS - 1)) + 1]
        painter.line(
            so_far, theme.TEXT if self._animation.is_fleet else self._animation.primary.color(0), 2 * self.unit
        )

    def _least_by_column(self, trajectory: Trajectory) -> Array:
        """Each column shows the least of its samples, so that no close call is lost."""
        samples = [trajectory.sample(time) for time in np.linspace(0, self._pace.end, _CHART_COLUMNS)]
        least = np.fmin.reduceat(trajectory.clearance[: samples[-1] + 1], samples)
        return np.nan_to_num(least, posinf=0, neginf=0).clip(0)

    def _chart_points(self) -> Array:
        least = self._least_by_column(self._animation.primary)
        heights = _CHART_BOTTOM - (_CHART_BOTTOM - _CHART_TOP) * least / (least.max() or 1)
        return self._from_bottom(_CLEARANCE, np.column_stack([np.linspace(_LEFT, _RIGHT, _CHART_COLUMNS), heights]))

    def _background(self) -> Image.Image:
        painter = self._rules()
        painter.line(self._chart, theme.RULE, 1.5 * self.unit)
        picture = self._with_legend(painter, self._legend())
        self._headings(picture)
        self._write(picture, _CLEARANCE, _LEFT, 94, "least so far", 16, theme.MUTED)
        return picture

    def _rules(self) -> Painter:
        painter = Painter(Image.new("RGB", self._size, theme.PANEL))
        painter.line(self._from_bottom(_RUN, np.array([[_LEFT, 198], [_RIGHT, 198]])), theme.RULE, 4 * self.unit)
        zero = np.array([[_LEFT, _CHART_BOTTOM], [_RIGHT, _CHART_BOTTOM]])
        painter.line(self._from_bottom(_CLEARANCE, zero), theme.BAD, self.unit, 0.7, dashed=True)
        return painter

    def _with_legend(self, painter: Painter, legend: list[LegendEntry]) -> Image.Image:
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
        scenario = self._animation.scenario
        room = (_RIGHT - _LEFT) * self.unit
        size = 26 if len(scenario.name) < 15 else 20
        self._write(
            picture, _RUN, _LEFT, 44, shortened(scenario.name, room, size * self.unit, bold=True), size, bold=True
        )
        count = len(scenario.shapes) + len(scenario.convexes)
        things = ["an unknown map" if scenario.lidar else "a map"] if self._animation.walls else []
        if count or not (things or scenario.moving):
            things.append(counted(count, "obstacle"))
        if scenario.moving:  # There is room for only two.
            things = [*things[:1], "movers"]
        about = ", ".join([f"{scenario.dimension}D", *things])
        self._write(picture, _RUN, _LEFT, 76, about, 16, theme.MUTED)
        self._write(picture, _RUN, _LEFT, 124, "time", 16, theme.MUTED)
        self._write(picture, _RUN, _RIGHT, 124, f"{self._pace.speed:g}\u00d7 speed", 16, theme.MUTED, "r")
        self._write(picture, _CLEARANCE, _LEFT, 20, "clearance", 16, theme.MUTED)
        self._write(picture, _CLEARANCE, _RIGHT, _CHART_BOTTOM + 12, "contact", 12, theme.MUTED, "r")

    def _legend(self) -> list[LegendEntry]:
        animation = self._animation
        legend = [
            LegendEntry(wording_of(trajectory.rollout).legend, RING, trajectory.color(0), trajectory.ghost)
            for trajectory in animation.trajectories
        ]
        if len(animation.waypoints):
            legend.append(LegendEntry("route and waypoints", 0.4 * RING, theme.ROUTE))
        if animation.scenario.lidar:
            legend.append(LegendEntry("beams", _DASH, theme.BEAM))
            legend.append(LegendEntry("its map so far", 0.25 * RING, theme.KNOWN))
        if animation.scenario.robots[0].route == "auto":
            legend.append(LegendEntry("its route", _DASH, theme.ROUTE))
        if animation.is_fleet:
            legend.append(LegendEntry("its goal", DIAMOND, animation.primary.color(0)))
            legend.append(LegendEntry("arrived", 1.4 * TICK, theme.GOOD))
        return legend + self._grid_legend()

    def _grid_legend(self) -> list[LegendEntry]:
        if not self._animation.planar:
            return []
        cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 0.85
        return [LegendEntry(f"{grid_spacing(self._animation):g} m grid", cell, theme.DISTANT_OBSTACLE)]

    def _place(self, block: int, points: Array) -> Array:
        corner = (0, block * _BLOCK_HEIGHT) if self._beside else (block * _BLOCK_WIDTH, 12 * (block != _RUN))
        return (points + corner) * self.unit

    def _from_bottom(self, block: int, points: Array) -> Array:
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
        write(picture, tuple(self._place(block, np.array([x, y]))), text, size * self.unit, color, align, bold=bold)


class LineupDashboard(Dashboard):
    """For several controllers: the clearance of each, and the least that it has had."""

    def draw(self, time: float) -> Image.Image:
        picture = self._lines(time)
        self._write(picture, _RUN, _LEFT, 160, seconds(time, self._pace.end), 34, bold=True)
        for trajectory, row, size in self._rows():
            reading, alarming = standing(trajectory, time, self._animation.scale)
            self._write(
                picture, _LEGEND, _RIGHT, row, reading, size, theme.BAD if alarming else theme.TEXT, "r", bold=True
            )
        return picture

    def _rows(self) -> list[tuple[Trajectory, float, float]]:
        """Each trajectory with the height of its row, and the size of its type."""
        pitch = min(_ROW_HEIGHT, _ROWS_HEIGHT / len(self._animation.trajectories))
        return [
            (trajectory, _FIRST_ROW + pitch * row, min(16, 0.8 * pitch))
            for row, trajectory in enumerate(self._animation.trajectories)
        ]

    def _draw_chart(self, painter: Painter, share: float) -> None:
        for trajectory, points in zip(self._animation.trajectories, self._chart, strict=True):
            shown = min(share, trajectory.time[-1] / self._pace.end) if self._pace.end else 1
            so_far = points[: int(np.ceil(shown * (_CHART_COLUMNS - 1))) + 1]
            painter.line(so_far, trajectory.color(0), 0.6 * trajectory.trail_width * self.unit)

    def _chart_points(self) -> Array:
        least = np.array([self._least_by_column(trajectory) for trajectory in self._animation.trajectories])
        heights = _CHART_BOTTOM - (_CHART_BOTTOM - _LINEUP_CHART_TOP) * least / (least.max() or 1)
        columns = np.linspace(_LEFT, _RIGHT, _CHART_COLUMNS)
        return np.array([self._from_bottom(_CLEARANCE, np.column_stack([columns, each])) for each in heights])

    def _background(self) -> Image.Image:
        painter = self._rules()
        for trajectory, row, size in self._rows():
            painter.line(
                self._from_bottom(_LEGEND, [_LEFT + 8, row] + RING * size / 2), trajectory.color(0), 2.2 * self.unit
            )
        picture = self._with_legend(painter, self._grid_legend())
        for trajectory, row, size in self._rows():
            name = shortened(trajectory.label, _NAME_WIDTH * self.unit, size * self.unit)
            self._write(picture, _LEGEND, _LEFT + 26, row, name, size)
        self._headings(picture)
        self._write(picture, _LEGEND, _LEFT, 12, "least clearance so far", 16, theme.MUTED)
        return picture
