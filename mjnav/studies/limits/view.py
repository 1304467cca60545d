"""The report and the plots of `limits`."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mjnav.studies.limits.result import Limit, Limits
from mjnav.visuals.page import render
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, UNJUDGED_CAPTION, clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import DANGER, OBSTACLE_EDGE, style_axes

_COLUMNS = 3
_CELL_INCHES = (3.5, 2.8)


def report_html(limits: Limits) -> str:
    """Return the report."""
    return render(
        "studies/limits/report.html",
        name=limits.baseline.scenario.name,
        description=limits.describe(),
        controller=limits.baseline.controller,
        limits=limits,
        plots=[_plot_limit(limit) for limit in limits.found.values() if limit.points],
    )


def _plot_limit(limit: Limit) -> Plot:
    figure, axes = new_axes()
    return Plot(limit.effect.title, figure, _draw(axes, limit))


def plot(limits: Limits) -> Figure:
    """Plot the clearance against each effect that was searched."""
    searched = [limit for limit in limits.found.values() if limit.points]
    columns = min(len(searched), _COLUMNS)
    rows = math.ceil(len(searched) / columns)
    figure = DisplayableFigure((_CELL_INCHES[0] * columns, _CELL_INCHES[1] * rows), layout="constrained")
    for place, limit in enumerate(searched, 1):
        _draw(figure.add_subplot(rows, columns, place), limit)
    return figure


def _draw(axes: Axes, limit: Limit) -> str:
    """Draw the clearance at each value of one effect, and return the caption."""
    points = [point for point in limit.points if point.value > 0]
    values = np.array([point.value for point in points])
    outcomes = [point.outcome for point in points]
    axes.plot(values, clearances(outcomes), color=OBSTACLE_EDGE, linewidth=0.8)
    mark_verdicts(axes, values, np.nan_to_num(clearances(outcomes)), outcomes)
    axes.axhline(0, color=DANGER, linewidth=0.8)
    if limit.failed:
        axes.axvspan(limit.passed or limit.failed, values[-1], color=DANGER, alpha=0.07, linewidth=0)
    style_axes(axes, f"hardware.{limit.effect.key} ({limit.effect.unit})", CLEARANCE_LABEL)
    axes.set_xscale("log")
    axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator(), inverted=bool(values[0] > values[-1]))
    caption = "Values get harsher to the right."
    if limit.failed:
        caption += " The shaded ones are beyond the limit."
    if np.isnan(clearances(outcomes)).any():
        caption += UNJUDGED_CAPTION
    return caption
