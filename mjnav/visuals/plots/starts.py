"""Plots of a study's starts or goals, marked by verdict."""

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


def plot_starts(
    setup: Setup, starts: Array, outcomes: Sequence[Outcome], caption: str, end: str = "start"
) -> list[Plot]:
    """Plot the first robot's starts (count, dimension), or with `end="goal"` its goals. 3D takes two views."""
    noun = f"{end.capitalize()}s"
    views = {f"{noun}, from above": [0, 1], f"{noun}, from the side": [0, 2]}
    if setup.scenario.dimension == 2:
        views = {f"{noun} by verdict": [0, 1]}
    else:
        caption += " The obstacles are left out."
    if len(setup.scenario.robots) > 1:
        caption += f" A point is robot 0's {end}, and its verdict is the whole fleet's."
    return [Plot(title, _view(setup, starts, outcomes, shown, end), caption) for title, shown in views.items()]


def _view(setup: Setup, starts: Array, outcomes: Sequence[Outcome], shown: list[int], end: str) -> Figure:
    """Draw the starts on the two coordinate axes whose indices are `shown`."""
    figure, axes = new_axes(4.7)
    scenario = setup.scenario
    low, high = setup.free_box
    middle = (low + high)[shown] / 2
    half_width = 0.52 * float(np.max((high - low)[shown]))  # with a small border
    if scenario.dimension == 2:
        draw_scenery(axes, real_scenery(setup), middle, half_width)
    else:
        center = np.array([scenario.workspace_center])[:, shown]
        draw_discs(axes, center, np.array([setup.world.radius]), facecolors="none", edgecolors=MUTED)
    x, y = starts[:, shown].T
    mark_verdicts(axes, x, y, outcomes)
    other_end, marker, size = ("goal", "*", 13) if end == "start" else ("start", "s", 7)
    position = np.array(getattr(scenario.robots[0], other_end))[shown]
    axes.plot(*position, marker, ms=size, mfc="white", mec=INK, label=f"the scene's {other_end}", zorder=4)
    style_plane_axes(axes, middle, half_width, (f"{'xyz'[shown[0]]} (m)", f"{'xyz'[shown[1]]} (m)"))
    return figure
