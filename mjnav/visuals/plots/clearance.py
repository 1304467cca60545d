"""Clearance against time, above what the theorem guarantees."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.visuals.plots.runs import Run, Runs
from mjnav.visuals.plots.signals import dress_timeline
from mjnav.visuals.plots.style import DANGER, INK, MUTED, SAFE, Style, log_scale
from mjnav.visuals.plots.thinning import drawable, thinned

_DASHES = {"obstacles": "-", "wall": ":", "robots": "--"}


def clearance(axes: Axes, runs: Runs) -> str:
    for run in runs:
        _draw_observed(axes, run, named=len(runs) > 1)
    guaranteed = all(run.certificate.margins for run in runs)
    for run in runs if guaranteed else ():
        _draw_guarantee(axes, run)
    drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    drawn = drawn[np.isfinite(drawn)]
    logarithmic = guaranteed and len(drawn) and drawn.min() > 0
    if not logarithmic:
        axes.axhline(0, color=DANGER, linewidth=1, label="contact")
    dress_timeline(axes, runs, "clearance (m)")
    caption = "From surface to surface, to the nearest obstacle, wall or robot. The least may fall between samples."
    if runs[0].rollout.scenario.robots[0].vehicle:
        caption += " The vehicle's surface is its bounding sphere."
    if logarithmic:
        log_scale(axes, drawn.min(), drawn.max())
        caption += " The scale is logarithmic."
    if guaranteed:
        return f"{caption} Green is the paper's guarantee{', leg by leg' if len(runs[0].certificate.legs) > 1 else ''}."
    return f"{caption} {'A guarantee is drawn only if every run has one' if len(runs) > 1 else 'No guarantee holds'}."


def _draw_observed(axes: Axes, run: Run, named: bool) -> None:
    rollout = run.rollout
    style: Style = run.line() | {"linewidth": 1.5, "rasterized": False}
    label = run.legend_name if named else None
    if run.robots > 1:
        style["color"], label = MUTED if run.index else INK, label or "to anything"
        between = thinned(rollout.time, np.fmin.reduce(rollout.robot_clearance, axis=1))
        thinner: Style = style | {"color": run.color(), "linewidth": 0.8, "zorder": 3}
        axes.plot(*between, label="to robots", **thinner)
    axes.plot(*thinned(rollout.time, np.fmin.reduce(rollout.clearance, axis=1)), label=label, **style)
    least = drawable(np.array([rollout.min_clearance]))
    axes.plot([rollout.min_clearance_time], least, "o", color=DANGER, mfc="none", mew=1.4, label="closest", zorder=4)


def _draw_guarantee(axes: Axes, run: Run) -> None:
    legs = run.certificate.legs
    edges = [*(leg.time for leg in legs), run.rollout.time[-1]]
    for name, dashes in _DASHES.items():
        margins = [getattr(leg.margins, name) for leg in legs]
        if margins and None not in margins:
            style: Style = {"color": SAFE, "linestyle": dashes, "linewidth": 1.1, "drawstyle": "steps-post"}
            axes.plot(edges, [*margins, margins[-1]], label=f"bound: {name}", **style)
