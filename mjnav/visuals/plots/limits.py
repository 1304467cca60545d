"""Clearance at each value that the search for a limit tried."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mjnav.studies.limits.result import Limit, Limits
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.outcomes import clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import DANGER, OBSTACLE_EDGE, dress

_COLUMNS = 3
_CELL = (3.5, 2.8)
"""Inches."""


def plot_limit(limit: Limit) -> Plot:
    figure, axes = new_axes()
    return Plot(limit.effect.title, figure, _draw(axes, limit))


def figure_of_limits(limits: Limits) -> Figure:
    """All that were searched, in one figure."""
    searched = [limit for limit in limits.found.values() if limit.points]
    columns = min(len(searched), _COLUMNS)
    rows = math.ceil(len(searched) / columns)
    figure = DisplayableFigure((_CELL[0] * columns, _CELL[1] * rows), layout="constrained")
    for place, limit in enumerate(searched, 1):
        _draw(figure.add_subplot(rows, columns, place), limit)
    return figure


def _draw(axes: Axes, limit: Limit) -> str:
    """Returns the caption."""
    points = [point for point in limit.points if point.value > 0]
    values = np.array([point.value for point in points])
    outcomes = [point.outcome for point in points]
    axes.plot(values, clearances(outcomes), color=OBSTACLE_EDGE, linewidth=0.8)
    mark_verdicts(axes, values, np.nan_to_num(clearances(outcomes)), outcomes)
    axes.axhline(0, color=DANGER, linewidth=0.8)
    if limit.failed:
        axes.axvspan(limit.passed or limit.failed, values[-1], color=DANGER, alpha=0.07, linewidth=0)
    dress(axes, f"hardware.{limit.effect.key} ({limit.effect.unit})", "least clearance (m)")
    axes.set_xscale("log")
    axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator(), inverted=bool(values[0] > values[-1]))
    caption = "Harsher to the right." + (" Shaded: beyond the limit." if limit.failed else "")
    if np.isnan(clearances(outcomes)).any():
        caption += " A run with no clearance to trust is drawn at zero."
    return caption
