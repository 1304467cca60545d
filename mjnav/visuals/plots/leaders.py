"""Who leads a fleet, and when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mjnav.visuals.plots.runs import Run, Runs
from mjnav.visuals.plots.signals import dress_timeline
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK

_LABELLED_ROBOTS = 24


def leaders(axes: Axes, runs: Runs) -> str:
    for run in runs:
        _draw_turns(axes, run, len(runs))
    dress_timeline(axes, runs, "robot")
    axes.set_ylim(runs[0].robots - 0.4, -0.6)
    axes.yaxis.set_major_locator(MaxNLocator(nbins=20, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(False, axis="y")
    caption = "One robot leads at a time, and hands over when it arrives: each bar ends at an arrival."
    return caption + (f" From the top of each row: {', '.join(run.label for run in runs)}." if len(runs) > 1 else "")


def _draw_turns(axes: Axes, run: Run, lanes: int) -> None:
    end = run.rollout.time[-1]
    arrivals = [time for time in run.rollout.arrival_times if time is not None]
    edges = np.array([0, *arrivals, end][: run.robots + 1])
    height = min(0.76, 0.1 * run.robots) / lanes
    rows = np.arange(len(edges) - 1) + (run.index - (lanes - 1) / 2) * height
    colors = [run.color(robot) for robot in range(len(rows))]
    axes.barh(rows, np.diff(edges), height, edges[:-1], color=colors, edgecolor=colors, linewidth=0.6)
    if run.robots > _LABELLED_ROBOTS:  # too many for a short turn's bar to be seen
        axes.plot(arrivals, rows[: len(arrivals)], ".", color=INK, ms=2.5, label="arrival")
    if len(arrivals) < run.robots:
        axes.plot(end, rows[-1], "X", color=DANGER, mec="white", ms=9, clip_on=False, label="had not arrived")
    for row, begin, time in zip(rows, edges, arrivals if lanes * run.robots <= _LABELLED_ROBOTS else (), strict=False):
        before = time > 0.85 * end
        axes.annotate(
            f"{time:.4g} s",
            (begin if before else time, row),
            (-4 if before else 4, 0),
            textcoords="offset points",
            ha="right" if before else "left",
            va="center",
            color=INK,
            fontsize=FONT_SIZE - 1,
        )
