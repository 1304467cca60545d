"""The readings beside the picture, in three blocks: the run, its clearance, and a key."""

import numpy as np
from PIL import Image

from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Film, Track
from mjnav.visuals.video.ink import Ink
from mjnav.visuals.video.lettering import shortened, write
from mjnav.visuals.video.marks import DIAMOND, RING, TICK
from mjnav.visuals.video.options import Size
from mjnav.visuals.video.pace import Pace
from mjnav.visuals.video.readings import extra_readings, metres, seconds
from mjnav.visuals.video.scenery import grid_spacing

# Lengths here are pixels of a 720p video, from a block's top left.
_BLOCK_WIDTH, _BLOCK_HEIGHT, LEFT, RIGHT = 300, 240, 28, 272
RUN, CLEARANCE, KEY = range(3)
_CHART_TOP, CHART_BOTTOM, CHART_COLUMNS = 122, 205, 244

Key = list[tuple[str, Array, str, bool]]
"""Each entry's name, outline and colour, and whether it is dashed."""


class Panel:
    """At the left of a wide frame, and under any other."""

    def __init__(self, film: Film, pace: Pace, frame: Size) -> None:
        self._film, self._pace = film, pace
        width, height = frame
        self._beside = width >= 1.25 * height
        if self._beside:
            self.unit = height / (3 * _BLOCK_HEIGHT)
            self._size = (round(_BLOCK_WIDTH * self.unit), height)
            self.corner, self.scene_corner = (0, 0), (self._size[0], 0)
            self.scene_size = (width - self._size[0], height)
        else:
            self.unit = width / (3 * _BLOCK_WIDTH)
            self._size = (width, round(_BLOCK_HEIGHT * self.unit))
            self.scene_size = (width, height - self._size[1])
            self.corner, self.scene_corner = (0, self.scene_size[1]), (0, 0)
        self._chart = self._chart_points()
        self._blank = self._unchanging()

    def draw(self, time: float) -> Image.Image:
        film, track = self._film, self._film.subject
        picture, sample = self._lines(time), track.sample(time)
        least = track.least_clearance[sample]
        self._write(picture, RUN, LEFT, 160, seconds(time, self._pace.end), 34, bold=True)
        self._write(picture, CLEARANCE, LEFT, 56, metres(track.clearance[sample], film.scale), 34, bold=True)
        color = theme.TEXT if least > 0 else theme.BAD
        self._write(picture, CLEARANCE, RIGHT, 94, metres(least, film.scale), 17, color, "r", bold=True)
        for row, (name, value) in enumerate(extra_readings(film, time).items()):
            self._write(picture, KEY, LEFT, 16 + 25 * row, name, 16, theme.MUTED)
            self._write(picture, KEY, RIGHT, 16 + 25 * row, value, 17, align="r", bold=True)
        return picture

    def _lines(self, time: float) -> Image.Image:
        """The progress bar, and the clearance so far."""
        ink, share = Ink(self._blank), time / self._pace.end if self._pace.end else 1
        bar = np.array([[LEFT, 198], [LEFT + share * (RIGHT - LEFT), 198]])
        ink.line(self._inked(RUN, bar), theme.TEXT, 4 * self.unit)
        self._draw_chart(ink, share)
        return ink.picture()

    def _draw_chart(self, ink: Ink, share: float) -> None:
        so_far = self._chart[: round(share * (CHART_COLUMNS - 1)) + 1]
        ink.line(so_far, theme.TEXT if self._film.is_fleet else self._film.subject.color(0), 2 * self.unit)

    def _least_by_column(self, track: Track) -> Array:
        """Each column shows the least of its samples, so that no close call is lost."""
        samples = [track.sample(time) for time in np.linspace(0, self._pace.end, CHART_COLUMNS)]
        least = np.fmin.reduceat(track.clearance[: samples[-1] + 1], samples)
        return np.nan_to_num(least, posinf=0, neginf=0).clip(0)

    def _chart_points(self) -> Array:
        least = self._least_by_column(self._film.subject)
        heights = CHART_BOTTOM - (CHART_BOTTOM - _CHART_TOP) * least / (least.max() or 1)
        return self._inked(CLEARANCE, np.column_stack([np.linspace(LEFT, RIGHT, CHART_COLUMNS), heights]))

    def _unchanging(self) -> Image.Image:
        ink = self._rules()
        ink.line(self._chart, theme.RULE, 1.5 * self.unit)
        picture = self._with_key(ink, self._key())
        self._headings(picture)
        self._write(picture, CLEARANCE, LEFT, 94, "least so far", 16, theme.MUTED)
        return picture

    def _rules(self) -> Ink:
        ink = Ink(Image.new("RGB", self._size, theme.PANEL))
        ink.line(self._inked(RUN, np.array([[LEFT, 198], [RIGHT, 198]])), theme.RULE, 4 * self.unit)
        zero = np.array([[LEFT, CHART_BOTTOM], [RIGHT, CHART_BOTTOM]])
        ink.line(self._inked(CLEARANCE, zero), theme.BAD, self.unit, 0.7, dashed=True)
        return ink

    def _with_key(self, ink: Ink, key: Key) -> Image.Image:
        rows = 210 - 24 * np.arange(len(key))[::-1]
        for row, (_, outline, color, dashed) in zip(rows, key, strict=True):
            ink.line(self._inked(KEY, [LEFT + 8, row] + outline * [8, -8]), color, 1.8 * self.unit, dashed=dashed)
        picture = ink.picture()
        for row, (name, *_) in zip(rows, key, strict=True):
            self._write(picture, KEY, LEFT + 28, row, name, 15, theme.MUTED)
        return picture

    def _headings(self, picture: Image.Image) -> None:
        scenario, room = self._film.scenario, (RIGHT - LEFT) * self.unit
        size = 26 if len(scenario.name) < 15 else 20
        self._write(
            picture, RUN, LEFT, 44, shortened(scenario.name, room, size * self.unit, bold=True), size, bold=True
        )
        count = len(scenario.obstacles)
        things = ["a map"] * bool(scenario.map_file)
        things += [f"{count:,} obstacle{'s' * (count != 1)}"] * bool(count or not things)
        about = ", ".join([f"{scenario.dimension}D", *things])
        self._write(picture, RUN, LEFT, 76, about, 16, theme.MUTED)
        self._write(picture, RUN, LEFT, 124, "time", 16, theme.MUTED)
        self._write(picture, RUN, RIGHT, 124, f"{self._pace.speed:g}\u00d7 speed", 16, theme.MUTED, "r")
        self._write(picture, CLEARANCE, LEFT, 20, "clearance", 16, theme.MUTED)
        self._write(picture, CLEARANCE, RIGHT, CHART_BOTTOM + 12, "contact", 12, theme.MUTED, "r")

    def _key(self) -> Key:
        film = self._film
        key = [(f"{track.label} robot", RING, track.color(0), track.ghost) for track in film.tracks]
        if film.scenario.robots[0].vehicle:
            names = {True: "vehicle's bounding sphere", False: "the paper's point mass"}
            key = [(names[bool(track.airframe)], *entry[1:]) for track, entry in zip(film.tracks, key, strict=True)]
        if len(film.waypoints):
            key.append(("route and waypoints", 0.4 * RING, theme.ROUTE, False))
        if film.is_fleet:
            key += [("its goal", DIAMOND, film.subject.color(0), False), ("arrived", 1.4 * TICK, theme.GOOD, False)]
        return key + self._grid_key()

    def _grid_key(self) -> Key:
        cell = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 0.85
        return (
            [(f"{grid_spacing(self._film):g} m grid", cell, theme.DISTANT_OBSTACLE, False)] if self._film.planar else []
        )

    def _place(self, block: int, points: Array) -> Array:
        corner = (0, block * _BLOCK_HEIGHT) if self._beside else (block * _BLOCK_WIDTH, 12 * (block != RUN))
        return (points + corner) * self.unit

    def _inked(self, block: int, points: Array) -> Array:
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
