"""The colours and the font of videos and the viewer."""

import functools
from pathlib import Path

import matplotlib
from PIL import ImageFont

BACKGROUND = "#151c28"
PANEL = "#0c1017"
GRID = "#19202c"
RULE = "#2f3b4f"
OBSTACLE = "#8796ad"
MOVER = "#e59ad0"
DISTANT_OBSTACLE = "#46546c"
WALL = "#6f86ad"
BLOCKED = "#141a25"
FLOOR = "#273246"
FLOOR_GRID = "#6d7f9e"
ROUTE = "#b7a6ff"
BELIEF = "#ffffff"
BEAM = "#ffd166"
KNOWN = "#5ff2e0"
TEXT = "#f1f4f9"
MUTED = "#97a3b6"
GHOST = "#a5e3ff"
GOOD = "#4cd48a"
CAUTION = "#f5c542"
BAD = "#ff4d5e"
TONES = {"good": GOOD, "caution": CAUTION, "bad": BAD}


@functools.lru_cache(maxsize=64)
def font(pixels: float, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which ships with Matplotlib. Its digits are equally wide, so a changing number does not shift."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), max(pixels, 2))
