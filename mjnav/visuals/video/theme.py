"""The colours and the font of videos and the viewer, for each style."""

import functools
from pathlib import Path
from typing import NamedTuple

import matplotlib
from PIL import ImageFont


class PanelColors(NamedTuple):
    """The colours of the readouts, the title and the verdict's banner."""

    background: str
    text: str
    muted: str
    rule: str
    good: str
    caution: str
    bad: str

    def of_tone(self, tone: str) -> str:
        """Return the colour of a verdict's tone."""
        return {"good": self.good, "caution": self.caution, "bad": self.bad}[tone]


class Theme(NamedTuple):
    """The look of one style. Colours are "#rrggbb"."""

    panel: PanelColors
    background: str
    """The colour of empty space and of the fog. Labels have an outline in this colour."""
    text: str
    muted: str
    good: str
    bad: str
    grid: str
    cage: str
    """The boundary of a 3D workspace."""
    boundary: str
    """The boundary of a 2D workspace."""
    obstacle: str
    distant_obstacle: str
    mover: str
    blocked: str
    """The part of a map that lies behind its walls."""
    floor: str
    floor_grid: str
    route: str
    belief: str
    ghost: str
    beam: str
    known: str
    """The points that a lidar has mapped."""
    shell: str
    force: str
    guard: str
    ambient_light: float
    hidden_opacity: float
    """The opacity of a path where something is in front of it."""
    is_studio: bool = False
    """Whether there are a sky, a textured floor and shadows, and buildings have their true height."""


DARK = Theme(
    panel=PanelColors("#0c1017", "#f1f4f9", "#97a3b6", "#2f3b4f", "#4cd48a", "#f5c542", "#ff4d5e"),
    background="#151c28",
    text="#f1f4f9",
    muted="#97a3b6",
    good="#4cd48a",
    bad="#ff4d5e",
    grid="#19202c",
    cage="#2f3b4f",
    boundary="#6f86ad",
    obstacle="#8796ad",
    distant_obstacle="#46546c",
    mover="#e59ad0",
    blocked="#141a25",
    floor="#273246",
    floor_grid="#6d7f9e",
    route="#b7a6ff",
    belief="#ffffff",
    ghost="#a5e3ff",
    beam="#ffd166",
    known="#5ff2e0",
    shell="#3fa9ff",
    force="#fff27a",
    guard="#ff5cf0",
    ambient_light=0.27,
    hidden_opacity=0.3,
)

LIGHT = Theme(
    panel=PanelColors("#f4f6f9", "#141a25", "#556173", "#c9d0db", "#12813f", "#9a6a00", "#d01c30"),
    background="#ffffff",
    text="#141a25",
    muted="#556173",
    good="#0f8f45",
    bad="#e0182d",
    grid="#e3e7ee",
    cage="#dde2ea",
    boundary="#556173",
    obstacle="#98a3b5",
    distant_obstacle="#d3d9e3",
    mover="#e08cc6",
    blocked="#e0e4eb",
    floor="#ffffff",
    floor_grid="#b9c1cd",
    route="#7554e8",
    belief="#6b7686",
    ghost="#0b87b5",
    beam="#e09a00",
    known="#009e8e",
    shell="#1479e6",
    force="#d9264a",
    guard="#c410b4",
    ambient_light=0.33,
    hidden_opacity=0.0,
)

STUDIO = LIGHT._replace(
    panel=DARK.panel,
    background="#e4edf6",
    cage="#b7c5d8",
    obstacle="#8199bd",
    distant_obstacle="#bcc7d8",
    blocked="#aeb6c2",
    floor="#e9ebef",
    floor_grid="#dadde3",
    ambient_light=0.55,
    is_studio=True,
)
SKY = "#5f9be0"
"""The colour of the studio's sky, well above the horizon."""

THEMES = {"studio": STUDIO, "dark": DARK, "light": LIGHT}


@functools.lru_cache(maxsize=64)
def font(pixels: float, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which ships with Matplotlib. Its digits are equally wide, so a changing number does not shift."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), max(pixels, 2))
