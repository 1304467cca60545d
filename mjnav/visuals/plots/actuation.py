"""The force asked for against the force applied, under the actuators' limit."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.jit import Array
from mjnav.visuals.plots.runs import PlottedRun, Runs, drawable, thinned
from mjnav.visuals.plots.signals import dress_timeline
from mjnav.visuals.plots.style import DANGER, MUTED, Style, log_scale_through_zero

_STRIP = 0.05
"""The height of a run's marks of saturation, as a fraction of the plot's."""


def has_actuators(run: PlottedRun) -> bool:
    """Whether the force applied can differ from the force asked for."""
    hardware = run.rollout.scenario.hardware
    return bool(hardware.force_limit or hardware.lag or hardware.delay or run.vehicle)


def asked_and_applied(axes: Axes, runs: Runs) -> str:
    limit = runs[0].rollout.scenario.hardware.force_limit
    largest = 0.0
    for run in runs:
        rollout = run.rollout
        alone = len(runs) == 1
        style: Style = run.line() | {"rasterized": False, "linestyle": "-", "linewidth": 1.5}
        time, asked = thinned(rollout.time, _largest(rollout.commanded_force))
        faint: Style = {"color": MUTED, "label": "asked for"} if alone else {"alpha": 0.45}
        faint = style | {"linewidth": 0.8} | faint
        axes.plot(time, asked, **faint)
        axes.plot(
            *thinned(rollout.time, _largest(rollout.force)), label="applied" if alone else run.legend_name, **style
        )
        largest = max(largest, np.nanmax(asked, initial=0))
    who = " of any robot" if runs[0].robot_count > 1 else ""
    which = "" if len(runs) == 1 else ": applied, and faintly what was asked for"
    caption = f"The largest component{who}{which}."
    if limit:
        axes.axhline(limit, color=DANGER, linestyle=":", linewidth=1.2, label=f"limit, {limit:g} N")
        caption += _mark_saturation(axes, runs)
    dress_timeline(axes, runs, "force on one axis (N)")
    most = limit or max(np.nanmax(drawable(_largest(run.rollout.force)), initial=0) for run in runs)
    if most and largest > 20 * most:
        log_scale_through_zero(axes, largest, decades=min(int(np.log10(largest / most)) + 1, 12))
        caption += " The scale is logarithmic away from zero."
    axes.set_ymargin(0.05 + 1.4 * _STRIP * len(runs))
    axes.autoscale(axis="y")
    axes.set_ylim(bottom=0)
    return caption


def _largest(force: Array) -> Array:
    return np.abs(force).max(axis=(1, 2))


def _mark_saturation(axes: Axes, runs: Runs) -> str:
    for row, run in enumerate(runs):
        spells = run.saturated_spells
        if len(spells):
            color = DANGER if len(runs) == 1 else run.color()
            label = "saturated" if len(runs) == 1 else None
            band = (1 - _STRIP * (row + 1), 0.8 * _STRIP)
            style: Style = {"color": color, "linewidth": 0.6, "rasterized": len(spells) > 200}
            bars = np.column_stack([spells[:, 0], spells[:, 1] - spells[:, 0]])
            axes.broken_barh(bars.tolist(), band, transform=axes.get_xaxis_transform(), label=label, **style)
    if not any(run.rollout.saturated_time for run in runs):
        return " The limit was never reached."
    return " Along the top: when the log shows more than the limit asked for. It can miss brief spells."
