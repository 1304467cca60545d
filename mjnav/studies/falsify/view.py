"""The report and the plots of `falsify`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mjnav.studies.description import value_text
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.search.cases import factor_of
from mjnav.studies.search.view import draw_cases, nominal_values, plot_factors
from mjnav.visuals import run_view
from mjnav.visuals.page import render
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import INK, style_axes


def report_html(result: Falsification) -> str:
    """Return the report."""
    problem = result.question
    keys = result.worst.values
    return render(
        "studies/falsify/report.html",
        name=problem.scenario.name,
        description=result.describe(),
        controller=problem.controller,
        result=result,
        nominal=nominal_values(problem, keys),
        roles={key: result.roles.get(key) or result.roles.get(factor_of(key), "not tested") for key in keys},
        value_text=value_text,
        plots=[_plot_progress(result), *plot_factors(problem, result.cases, "Every rollout of the search.")],
    )


def plot(result: Falsification) -> Figure:
    """Plot the clearance of each rollout, in order."""
    return _plot_progress(result).figure


def thumbnail(result: Falsification) -> Figure | None:
    """Plot the path of the worst case."""
    return run_view.thumbnail(result.rollout) if result.rollout else None


def _plot_progress(result: Falsification) -> Plot:
    figure, axes = new_axes()
    numbers = np.arange(1, result.rollouts + 1)
    caption = "Each point is a rollout."
    if result.mildest:
        caption += " The last ones move the failure back towards the scene's own values."
    caption += draw_cases(axes, numbers, result.cases, result.question.margin)
    lowest = np.minimum.accumulate([case.clearance for case in result.cases])
    axes.step(numbers, np.where(np.isfinite(lowest), lowest, np.nan), where="post", color=INK, lw=1.2, label="lowest")
    style_axes(axes, "rollouts", CLEARANCE_LABEL)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return Plot("Progress of the search", figure, caption)
