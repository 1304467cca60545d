"""The plots of `compare`. Its report has the layout of a run's, in `visuals/report.py`."""

from matplotlib.figure import Figure

from mjnav.results.comparison import Comparison
from mjnav.visuals.plots import PlottedRun, labelled, path_and_clearance_figure, path_figure
from mjnav.visuals.plots.waterfall import explanation_figure, explanation_plots


def plot(comparison: Comparison) -> Figure:
    """Plot the paths beside the clearances, or with `explain` the waterfall beside the removals."""
    if comparison.steps:
        return explanation_figure(comparison.steps)
    return path_and_clearance_figure(_runs(comparison))


def thumbnail(comparison: Comparison) -> Figure:
    """Plot the paths, or with `explain` the waterfall."""
    if comparison.steps:
        return explanation_plots(comparison.steps)[0].figure
    return path_figure(_runs(comparison))


def _runs(comparison: Comparison) -> list[PlottedRun]:
    return labelled([("mujoco", comparison.mujoco), ("analytic", comparison.analytic)])
