"""A sweep's random starts in their world, by verdict."""

import numpy as np

from mjnav.scenario.setup import Setup
from mjnav.studies.sweep.result import Sweep
from mjnav.visuals.plots.outcomes import mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.plane import draw_discs, draw_scenery, dress_plane
from mjnav.visuals.plots.scenery import real_scenery
from mjnav.visuals.plots.style import INK, MUTED


def plot_starts(sweep: Sweep, setup: Setup) -> list[Plot]:
    if setup.scenario.dimension == 2:
        return [_view(sweep, setup, "Starts by verdict", [0, 1])]
    return [_view(sweep, setup, "Starts, from above", [0, 1]), _view(sweep, setup, "Starts, from the side", [0, 2])]


def _view(sweep: Sweep, setup: Setup, title: str, shown: list[int]) -> Plot:
    figure, axes = new_axes(4.7)
    scenario = setup.scenario
    low, high = setup.free_box
    middle = (low + high)[shown] / 2
    half = 0.52 * float(np.max((high - low)[shown]))
    least = sweep.plan.start_clearance
    caption = f"Drawn at random, {'outside every barrier shell' if least is None else f'at least {least:g} m clear'}."
    if scenario.dimension == 2:
        draw_scenery(axes, real_scenery(setup), middle, half)
    else:
        wall = np.array([scenario.workspace_center])[:, shown], np.array([setup.world.radius])
        draw_discs(axes, *wall, facecolors="none", edgecolors=MUTED)
        caption += " The obstacles are left out."
    x, y = sweep.plan.starts[:, 0, shown].T
    mark_verdicts(axes, x, y, sweep.worst_by_start)
    axes.plot(*np.array(scenario.robots[0].goal)[shown], "*", ms=13, mfc="white", mec=INK, label="goal", zorder=4)
    dress_plane(axes, middle, half, (f"{'xyz'[shown[0]]} (m)", f"{'xyz'[shown[1]]} (m)"))
    if len(sweep.plan.own_starts) > 1:
        caption += " Each has its worst verdict over the combinations, in the world of the first."
    if len(scenario.robots) > 1:
        caption += " A point is robot 0's start, and its verdict is the whole fleet's."
    return Plot(title, figure, caption)
