"""The plots of `compare`. Its report has the layout of a run's, in `visuals/report.py`."""

from matplotlib.figure import Figure

from mjnav.results.comparison import Comparison
from mjnav.visuals.plots import PlottedRun, figure_of, labelled


def plot(comparison: Comparison) -> Figure:
    """Plot the paths beside the clearances."""
    runs = _runs(comparison)
    return figure_of([("Path", "path", runs), ("Clearance", "clearance", runs)])


def thumbnail(comparison: Comparison) -> Figure:
    """Plot the paths."""
    return figure_of([("", "path", _runs(comparison))])


def _runs(comparison: Comparison) -> list[PlottedRun]:
    return labelled([("mujoco", comparison.mujoco), ("analytic", comparison.analytic)])
