"""Plots of a study's start positions, marked by verdict."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.setup.prepare import Setup
from mjnav.visuals.plots.outcomes import mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.plane import draw_discs, draw_scenery, style_plane_axes
from mjnav.visuals.plots.scenery import real_scenery
from mjnav.visuals.plots.style import INK, MUTED


def plot_starts(setup: Setup, starts: Array, outcomes: Sequence[Outcome], caption: str) -> list[Plot]:
    """Plot the first robot's `starts` (count, dimension): one view in 2D, and two in 3D."""
    views = {"Starts, from above": [0, 1], "Starts, from the side": [0, 2]}
    if setup.scenario.dimension == 2:
        views = {"Starts by verdict": [0, 1]}
    else:
        caption += " The obstacles are left out."
    if len(setup.scenario.robots) > 1:
        caption += " A point is robot 0's start, and its verdict is the whole fleet's."
    return [Plot(title, _view(setup, starts, outcomes, shown), caption) for title, shown in views.items()]


def _view(setup: Setup, starts: Array, outcomes: Sequence[Outcome], shown: list[int]) -> Figure:
    """Draw the starts on the two coordinate axes whose indices are `shown`."""
    figure, axes = new_axes(4.7)
    scenario = setup.scenario
    low, high = setup.free_box
    middle = (low + high)[shown] / 2
    half = 0.52 * float(np.max((high - low)[shown]))
    if scenario.dimension == 2:
        draw_scenery(axes, real_scenery(setup), middle, half)
    else:
        center = np.array([scenario.workspace_center])[:, shown]
        draw_discs(axes, center, np.array([setup.world.radius]), facecolors="none", edgecolors=MUTED)
    x, y = starts[:, shown].T
    mark_verdicts(axes, x, y, outcomes)
    axes.plot(*np.array(scenario.robots[0].goal)[shown], "*", ms=13, mfc="white", mec=INK, label="goal", zorder=4)
    style_plane_axes(axes, middle, half, (f"{'xyz'[shown[0]]} (m)", f"{'xyz'[shown[1]]} (m)"))
    return figure
