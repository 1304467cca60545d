"""The report of the BARN challenge. It may have 300 pictures, so they are plain SVG, and not Matplotlib's."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.geometry.polytopes import outline_of
from mjnav.jit import Array
from mjnav.scenario.model import Scenario
from mjnav.studies.barn.result import Challenge, Crossing
from mjnav.studies.barn.rules import DIFFERENCES, GOAL, TEST_SET
from mjnav.visuals.page import render

_BOX = "220 -470 1200 490"
"""In centimetres: the course from a little behind its start, lying on its side."""


class Sketch(NamedTuple):
    box: str
    obstacles: dict[int, str]
    """Paths by the width of their pen. A disc is a dot."""
    goal: Array
    path: str


def barn_html(result: Challenge) -> str:
    sketches = {each.world: _sketch(result.scenarios[each.world], each) for each in result.worlds}
    return render("barn.html", result=result, sketches=sketches, differences=DIFFERENCES, test_set=TEST_SET)


def _sketch(scenario: Scenario, crossing: Crossing) -> Sketch:
    obstacles: dict[int, str] = defaultdict(str)
    for shape in scenario.convexes:
        if shape.kind in ("cylinder", "sphere"):
            obstacles[round(200 * shape.size[0])] += f"{_line([shape.position[:2]])}h0"
        else:
            obstacles[1] += f"{_line(outline_of(shape.corners(np.zeros(3), 20.0)))}z"
    return Sketch(_BOX, obstacles, _on_its_side([GOAL])[0], _line(crossing.path) if crossing.path else "")


def _on_its_side(points: ArrayLike) -> Array:
    """SVG's y points down, so swapping the axes turns the course without mirroring it."""
    return np.rint(100 * np.asarray(points)[:, ::-1]).astype(int)


def _line(points: ArrayLike) -> str:
    return "M" + " ".join(map(str, _on_its_side(points).ravel()))
