"""The report and the plots of `limits`."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from mjnav.studies.limits.result import Limit, Limits
from mjnav.visuals.page import render
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, UNJUDGED_CAPTION, clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK, OBSTACLE_EDGE, Style, style_axes

_COLUMNS = 3
_ROW_INCHES = 0.42
_CELL_INCHES = (3.5, 2.8)


def report_html(limits: Limits) -> str:
    """Return the report."""
    return render(
        "studies/limits/report.html",
        name=limits.baseline.scenario.name,
        description=limits.describe(),
        controller=limits.baseline.controller,
        lead=[_plot_overview(limits)],
        limits=limits,
        plots=[_plot_limit(limit) for limit in limits.found.values() if limit.points],
    )


def _plot_overview(limits: Limits) -> Plot:
    """Plot a row for each effect, with the verdict at each value tried, and the values on both sides of the limit."""
    searched = [limit for limit in limits.found.values() if any(point.value > 0 for point in limit.points)]
    figure, axes = new_axes(_ROW_INCHES * len(searched) + 0.8)
    places, rows, outcomes = [], [], []
    for row, limit in enumerate(searched):
        points = [point for point in limit.points if point.value > 0]
        logarithms = np.log([point.value for point in points])
        fractions = (logarithms - logarithms[0]) / (logarithms[-1] - logarithms[0] or 1)
        places += list(fractions)
        rows += [row] * len(points)
        outcomes += [point.outcome for point in points]
        _mark_limit(axes, row, limit, dict(zip((point.value for point in points), fractions, strict=True)))
    mark_verdicts(axes, np.array(places), np.array(rows), outcomes)
    style_axes(axes, "milder ← values tried → harsher", "")
    axes.set(xlim=(-0.04, 1.04), ylim=(len(searched) - 0.6, -0.8), xticks=[])
    axes.set_yticks(range(len(searched)), [limit.effect.key for limit in searched])
    axes.spines[:].set_visible(False)
    return Plot(
        "Limits", figure, "Each row has its own logarithmic scale, and is labelled with the last value that passed."
    )


def _mark_limit(axes: Axes, row: int, limit: Limit, places: dict[float, float]) -> None:
    """Label the last value that passed, and shade those beyond it. `places` gives each value's x, from 0 to 1."""
    place = places.get(limit.passed or 0.0, 0.0)
    if limit.failure:
        axes.fill_between([place, 1.04], row - 0.2, row + 0.2, color=DANGER, alpha=0.1, linewidth=0)
    text = "none passed" if limit.passed is None else f"{limit.passed:g} {limit.effect.unit}"
    style: Style = {"ha": "right" if place > 0.25 else "left", "color": INK, "fontsize": FONT_SIZE, "weight": "bold"}
    axes.annotate(text, (place, row), (0, 7), textcoords="offset points", **style)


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
    if len(values) and np.ptp(np.log10(values)) < 2.5:  # whole decades would give too few ticks
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator(), inverted=bool(values[0] > values[-1]))
    return UNJUDGED_CAPTION if np.isnan(clearances(outcomes)).any() else ""
