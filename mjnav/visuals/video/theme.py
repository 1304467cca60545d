"""The colours and type of videos and the viewer."""

import functools
from pathlib import Path

import matplotlib
from PIL import ImageFont

from mjnav.rollout.result import Verdict

BACKGROUND, PANEL, GRID, RULE = "#151c28", "#0c1017", "#19202c", "#2f3b4f"
OBSTACLE, DISTANT_OBSTACLE, WALL = "#8796ad", "#46546c", "#6f86ad"
BLOCKED, ROUTE = "#141a25", "#b7a6ff"
TEXT, MUTED, GHOST = "#f1f4f9", "#97a3b6", "#a5e3ff"
GOOD, DOUBTFUL, BAD = "#4cd48a", "#f5c542", "#ff4d5e"


def verdict_color(verdict: Verdict) -> str:
    return {Verdict.REACHED: GOOD, Verdict.COLLIDED: BAD}.get(verdict, DOUBTFUL)


@functools.lru_cache(maxsize=64)
def font(pixels: float, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu ships with matplotlib, and its digits are equally wide, so a changing number stays still."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), max(pixels, 2))
