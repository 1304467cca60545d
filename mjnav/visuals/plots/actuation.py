"""The commanded force against the applied force, under the actuators' limit."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.jit import Array
from mjnav.rollout.description import logs_drive_input
from mjnav.visuals.plots.runs import PlottedRun, Runs, drawable, thinned
from mjnav.visuals.plots.signals import style_time_axes
from mjnav.visuals.plots.style import DANGER, LIMIT, MUTED, Style, compress_peaks

_STRIP_HEIGHT = 0.05
"""The height of the strip that marks a run's saturation, as a fraction of the plot's height."""


def applied_force_differs(run: PlottedRun) -> bool:
    """Return whether the log's applied force is not just the commanded force again."""
    if run.rollout.is_audit:
        return False
    return not np.allclose(run.rollout.force, run.rollout.commanded_force, rtol=1e-6, atol=1e-9, equal_nan=True)


def commanded_and_applied(axes: Axes, runs: Runs) -> str:
    """Plot the largest component of each force against time, and return the caption."""
    for run in runs:
        _draw_forces(axes, run, is_alone=len(runs) == 1)
    whose = "any robot's" if runs[0].robot_count > 1 else "the"
    caption = f"The magnitude of the largest component of {whose} force."
    if len(runs) > 1:
        caption += " The applied force is drawn in full, and the commanded force faintly where it differs."
    if any(logs_drive_input(run.rollout) for run in runs):
        caption += " On wheels, the applied force is what the hardware passes to the drive."

    limits = sorted({run.rollout.scenario.hardware.force_limit or 0.0 for run in runs} - {0.0})
    for limit in limits:
        axes.axhline(limit, label=f"limit, {limit:g} N", **LIMIT)
    if limits:
        caption += _mark_saturation(axes, runs)
    style_time_axes(axes, runs, "force on one axis (N)")

    axes.set_ymargin(0.05 + 1.4 * _STRIP_HEIGHT * len(runs))
    commanded = max(_peak(run.rollout.commanded_force) for run in runs)
    applied = max(*limits, *(_peak(run.rollout.force) for run in runs), 0.0)
    if applied and commanded > 8 * applied:
        compress_peaks(axes, applied, commanded)
    axes.set_ylim(bottom=0)
    return caption


def _draw_forces(axes: Axes, run: PlottedRun, is_alone: bool) -> None:
    """Draw one run's applied force and, if it differs, the commanded force behind it."""
    rollout = run.rollout
    style: Style = run.line() | {"rasterized": False, "linestyle": "-", "linewidth": 1.5}
    if applied_force_differs(run):
        faint: Style = {"color": MUTED, "label": "commanded"} if is_alone else {"alpha": 0.45}
        commanded = thinned(rollout.time, _largest_component(rollout.commanded_force))
        faint["linewidth"] = 0.8
        axes.plot(*commanded, **style | faint)
    label = "applied" if is_alone else run.legend_name
    axes.plot(*thinned(rollout.time, _largest_component(rollout.force)), label=label, **style)


def _largest_component(force: Array) -> Array:
    """Return the largest magnitude (T) over the robots and the axes of a force (T, robots, dimension)."""
    return np.abs(force).max(axis=(1, 2))


def _peak(force: Array) -> float:
    """Return the largest component that can be drawn, over the whole log."""
    return float(np.nanmax(drawable(_largest_component(force)), initial=0))


def _mark_saturation(axes: Axes, runs: Runs) -> str:
    """Draw a strip along the top for each run, and return the caption's sentence about it."""
    for row, run in enumerate(runs):
        intervals = run.saturated_intervals
        if len(intervals):
            color = DANGER if len(runs) == 1 else run.color()
            label = "saturated" if len(runs) == 1 else None
            band = (1 - _STRIP_HEIGHT * (row + 1), 0.8 * _STRIP_HEIGHT)
            style: Style = {"color": color, "linewidth": 0.6, "rasterized": len(intervals) > 200}
            bars = np.column_stack([intervals[:, 0], intervals[:, 1] - intervals[:, 0]])
            axes.broken_barh(bars.tolist(), band, transform=axes.get_xaxis_transform(), label=label, **style)
    if not any(len(run.saturated_intervals) for run in runs):
        return " No logged command exceeds the limit."
    return " The strip along the top marks the logged commands that exceed the limit. It can miss brief ones."
