"""Plots of labelled runs. Each is a function that draws on some axes and returns its caption."""

from mjnav.visuals.plots.panels import PANELS, figure_of, path_and_clearance_figure, path_figure, plot_all
from mjnav.visuals.plots.runs import PlottedRun, labelled

__all__ = ["PANELS", "PlottedRun", "figure_of", "labelled", "path_and_clearance_figure", "path_figure", "plot_all"]
