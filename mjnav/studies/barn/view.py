"""The report and the plot of `barn`. A report may show 300 worlds, so they are drawn as plain SVG."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mjnav.geometry.polytopes import outline_of
from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.scenario.model import Scenario
from mjnav.studies.barn.result import Challenge, Crossing
from mjnav.studies.barn.rules import BEST_SCORE, GOAL
from mjnav.visuals.page import render
from mjnav.visuals.plots.outcomes import mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import INK, style_axes

_VIEW_BOX = "220 -470 1200 490"
"""The part of the course that is drawn, in SVG coordinates (cm)."""


class _WorldDrawing(NamedTuple):
    """One world and the path through it, as the data of SVG paths."""

    obstacles: dict[int, str]
    """By stroke width (cm). A disc is a line of zero length with round ends."""
    path: str


def report_html(result: Challenge) -> str:
    """Return the report."""
    return render(
        "studies/barn/report.html",
        name="The BARN challenge",
        description=result.describe(),
        lead=[Plot("Score in each world", plot(result), "")],
        controller=result.controller,
        result=result,
        drawings={each.world: _drawing(result.scenarios[each.world], each) for each in result.worlds},
        view_box=_VIEW_BOX,
        goal=_svg_points([GOAL])[0],
    )


def plot(result: Challenge) -> Figure:
    """Plot the score in each world."""
    figure, axes = new_axes()
    worlds = np.array([each.world for each in result.worlds])
    scores = np.array([each.score for each in result.worlds])
    mark_verdicts(axes, worlds, scores, [Outcome(each.verdict) for each in result.worlds])
    axes.axhline(result.score, color=INK, linewidth=0.9, linestyle="--", label="mean")
    style_axes(axes, "world", "score")
    axes.set_ylim(-0.05 * BEST_SCORE, 1.05 * BEST_SCORE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return figure


thumbnail = plot


def _drawing(scenario: Scenario, crossing: Crossing) -> _WorldDrawing:
    obstacles: dict[int, str] = defaultdict(str)
    for shape in scenario.convexes:
        if shape.kind in ("cylinder", "sphere"):
            diameter_in_cm = round(200 * shape.size[0])
            obstacles[diameter_in_cm] += f"{_svg_line([shape.position[:2]])}h0"
        else:
            obstacles[1] += f"{_svg_line(outline_of(shape.corners(np.zeros(3), 20.0)))}z"
    return _WorldDrawing(obstacles, _svg_line(crossing.path) if crossing.path else "")


def _svg_points(points: ArrayLike) -> Array:
    """Convert points (count, 2) from metres to SVG coordinates (cm), in which the course runs from left to right.

    SVG's y axis points down, so swapping the axes turns the course without mirroring it.
    """
    return np.rint(100 * np.asarray(points)[:, ::-1]).astype(int)


def _svg_line(points: ArrayLike) -> str:
    return "M" + " ".join(map(str, _svg_points(points).ravel()))
