"""Plots of the log against time, and of the difference between two plants. Each returns its caption."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from mjnav.jit import Array
from mjnav.results.comparison import Comparison
from mjnav.rollout.description import logs_drive_input
from mjnav.rollout.result import Rollout
from mjnav.scenario.events import events_in_run
from mjnav.visuals.log_gaps import GAP_LABEL, gap_rows
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import Runs, drawable, legend_label, thinned
from mjnav.visuals.plots.style import (
    INK,
    MUTED,
    REFERENCE,
    Style,
    compress_peaks,
    log_scale,
    log_scale_through_zero,
    style_axes,
)

_NEGLIGIBLE_CHANGE = 0.03
"""A change too small to show, as a fraction of a signal's range."""
_THIN: Style = {"linewidth": 0.7}
"""A thin line style. On a route a signal jumps at every waypoint, and thick lines would merge."""

_MIN_GAP_RATIO = 1e-5
"""The smallest gap drawn, as a fraction of the largest."""


def style_time_axes(axes: Axes, runs: Runs, y_label: str) -> None:
    """Label the axes of a plot against time, mark events and gaps in a log, and make it span the longest run."""
    for run in runs:
        for event in events_in_run(run.rollout.scenario, until=run.rollout.time[-1]):
            axes.axvline(event.time, color=MUTED, linestyle=(0, (4, 2)), linewidth=0.7, zorder=1, label="event")
        bands = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in run.rollout.time[gap_rows(run.rollout)]]
        if bands:
            shading = PolyCollection(bands, color=MUTED, alpha=0.2, transform=axes.get_xaxis_transform())
            shading.set_label(GAP_LABEL)
            axes.add_collection(shading, autolim=False)
    style_axes(axes, "time (s)", y_label)
    axes.set_xlim(np.array([-0.012, 1.012]) * (max(run.rollout.time[-1] for run in runs) or 1.0))


def last_change_time(time: Array, signal: Array) -> float:
    """Return the last time at which a signal (T, any) differs visibly from its final value."""
    is_settled = np.abs(signal - signal[-1]).max(axis=1) <= _NEGLIGIBLE_CHANGE * np.ptp(signal)
    return float(time[~is_settled].max(initial=0))


def trim_time_axis(axes: Axes, runs: Runs, last_change: float) -> None:
    """End the time axis soon after `last_change` (s) if that saves much, and say so in its label."""
    end = 1.25 * last_change
    whole = max(run.rollout.time[-1] for run in runs)
    if 0 < end < 0.7 * whole:
        axes.set_xlim(-0.012 * end, end)
        axes.xaxis.label.set_text(f"time (s), the first {end:.3g} of {whole:.4g}")


def draw_curves(axes: Axes, runs: Runs, signal: Callable[[Rollout], Array]) -> Array:
    """Draw a curve for each robot of each run, from a signal (T, robots). Returns the finite values drawn."""
    drawn = []
    for run in runs:
        for robot, column in enumerate(signal(run.rollout).T):
            time, values = thinned(run.rollout.time, column, 500 if run.robot_count < 5 else 150)
            marker = "o" if len(time) == 1 else ""
            axes.plot(time, values, marker=marker, label=legend_label(runs, run, robot), **run.line(robot))
            drawn.append(values[np.isfinite(values)])
    return np.concatenate(drawn)


def goal_error(axes: Axes, runs: Runs) -> str:
    """Plot the distance to the goal, on a logarithmic scale."""
    tolerance = min(run.rollout.scenario.goal_tolerance for run in runs)
    floor = 1e-4 * tolerance
    drawn = draw_curves(axes, runs, lambda rollout: np.maximum(rollout.goal_distance, floor))
    axes.axhline(tolerance, label=f"tolerance, {tolerance:g} m", **REFERENCE)
    style_time_axes(axes, runs, r"goal error $\|x - x_\mathrm{d}\|$ (m)")
    log_scale(axes, drawn.min(initial=tolerance), drawn.max(initial=tolerance))
    caption = "Each robot's distance to its goal." if runs[0].robot_count > 1 else "The distance to the goal."
    if (drawn <= floor).any():
        caption += f" The axis is clipped at {floor:g} m."
    return caption


def position_error(axes: Axes, runs: Runs) -> str:
    """Plot the distance between the measured position and the true one."""

    def error(rollout: Rollout) -> Array:
        believed = rollout.channels.get("measured_position", rollout.position)
        return np.linalg.norm(believed - rollout.position, axis=2)

    drawn = draw_curves(axes, runs, error)
    style_time_axes(axes, runs, "position error (m)")
    axes.set_ylim(0, 1.15 * drawn.max(initial=0) or 1.0)
    return "How far the measured position is from the true one. Arrival and clearance are judged on the true one."


def force(axes: Axes, runs: Runs) -> str:
    """Plot the magnitude of the applied force, with its components for a single robot."""
    caption = "The magnitude of the force that the actuators apply."
    if any(logs_drive_input(run.rollout) for run in runs):
        caption = "The magnitude of the force that is commanded to the drive, which is not the force at the wheels."
    caption += " The peak may lie between the logged instants."
    drawn = draw_curves(axes, runs, lambda rollout: np.linalg.norm(rollout.force, axis=2))
    has_components = len(runs) == 1 and runs[0].robot_count == 1
    if has_components:
        _draw_components(axes, runs[0].rollout)
    if len(runs[0].waypoints):
        for line in axes.lines:
            line.set(**_THIN)
    peak = float(np.nanmax([drawn.max(initial=0), *drawable(np.array([run.rollout.peak_force for run in runs]))]))
    axes.axhline(peak, label="peak", **REFERENCE)
    style_time_axes(axes, runs, r"force $u$ (N)" if has_components else r"force $\|u\|$ (N)")
    if len(runs[0].waypoints) or runs[0].vehicle:
        last_change = max(last_change_time(run.rollout.time, run.rollout.force[:, 0]) for run in runs)
        trim_time_axis(axes, runs, last_change)
    _scale_force_axis(axes, [np.linalg.norm(run.rollout.force, axis=2) for run in runs], peak)
    return caption


def force_component(axis: int, axes: Axes, runs: Runs) -> str:
    """Plot one component of the applied force, which `force` shows only for a single run."""
    drawn = draw_curves(axes, runs, lambda rollout: rollout.force[..., axis])
    style_time_axes(axes, runs, f"force $u_{'xyz'[axis]}$ (N)")
    _scale_force_axis(axes, [np.abs(run.rollout.force[..., axis]) for run in runs], np.abs(drawn).max(initial=0))
    return f"The force along {'xyz'[axis]}, at the logged instants."


def _scale_force_axis(axes: Axes, magnitudes: list[Array], peak: float) -> None:
    """Compress brief peaks, if they would flatten the rest. `magnitudes` holds each run's force (T, robots)."""
    typical = max(np.percentile(np.nan_to_num(drawable(each)).max(axis=1), 97) for each in magnitudes)
    if peak > max(8 * typical, 1e-12):
        compress_peaks(axes, max(typical, peak / 1000), peak)


def _draw_components(axes: Axes, rollout: Rollout) -> None:
    axes.lines[-1].set(label="norm", zorder=3)
    for axis, values in enumerate(rollout.force[:, 0].T):
        axes.plot(*thinned(rollout.time, values), color=robot_color(axis + 1), linewidth=0.9, label="xyz"[axis])


def lyapunov(axes: Axes, runs: Runs) -> str:
    """Plot the Lyapunov function V, above its minimum."""
    values = drawable(np.concatenate([run.rollout.lyapunov for run in runs]))
    values = values[np.isfinite(values)]
    if not len(values):
        values = np.zeros(1)
    lowest = values.min()
    span = np.ptp(values)
    for run in runs:
        style = run.line()
        if run.robot_count > 1:
            style |= {"color": INK, "linewidth": 1.2, "rasterized": False}
        if len(run.waypoints):
            style |= _THIN
        label = legend_label(runs, run) if len(runs) > 1 else None
        axes.plot(*thinned(run.rollout.time, run.rollout.lyapunov - lowest), label=label, **style)
    caption = f"V minus its minimum of {lowest:.5g}, so that its decrease is visible. "
    on_route = len(runs[0].waypoints) > 0
    if all(run.certificate.until for run in runs):
        caption += "Moving obstacles may raise V, and the guarantee allows for that."
    elif all(run.certificate.legs for run in runs):
        within = " within a leg" if runs[0].robot_count > 1 or on_route else ""
        caption += f"The guarantee rests on V never rising{within}."
    else:
        caption += "The theorem does not apply, so V may rise."
    if runs[0].robot_count > 1:
        _mark_legs(axes, [time for time in runs[0].rollout.arrival_times if time is not None], "hand-over")
        caption += " V is redefined at each hand-over, and parked robots add to it when they move."
    if on_route:
        _mark_legs(axes, [leg.time for leg in runs[0].certificate.legs[1:]], "waypoint", max_tall_lines=0)
        caption += " V is redefined at each waypoint, so it may jump there."
    style_time_axes(axes, runs, r"$V - V_\mathrm{min}$")
    if on_route and all(run.certificate.legs and not run.rollout.lyapunov_rise for run in runs):
        last = max(run.certificate.legs[-1].time for run in runs)
        trim_time_axis(axes, runs, last)
    if span > 1e-12:
        log_scale_through_zero(axes, span)
        axes.set_ylim(bottom=-span * 2e-5)
        caption += " The scale is logarithmic away from zero."
    return caption


def _mark_legs(axes: Axes, times: list[float], label: str, max_tall_lines: int = 30) -> None:
    """Mark the times at which legs begin: with vertical lines, or with short ticks if there are many."""
    if times:
        height = 1.0 if len(times) <= max_tall_lines else 0.05
        style: Style = {"colors": MUTED, "linewidths": 0.5, "alpha": 0.6, "zorder": 1}
        axes.vlines(times, 0, height, transform=axes.get_xaxis_transform(), label=label, **style)


def state_gap(axes: Axes, runs: Runs) -> str:
    """Plot the plants' difference in position and in velocity."""
    return _draw_gaps(axes, runs, {"position": "position (m)", "velocity": "velocity (m/s)"})


def estimate_gap(axes: Axes, runs: Runs) -> str:
    """Plot the plants' difference in the law's two estimates."""
    return _draw_gaps(axes, runs, {"mass_estimate": "mass (kg)", "alpha_estimate": "alpha (N s/m)"})


def _draw_gaps(axes: Axes, runs: Runs, labels: dict[str, str]) -> str:
    """Plot the difference between two runs in some log arrays. `labels` maps each array's name to its label."""
    comparison = Comparison(runs[0].rollout, runs[1].rollout)
    curves = {label: thinned(comparison.time, comparison.gap(name)) for name, label in labels.items()}
    largest = max(np.nanmax(gap, initial=1e-15) for _, gap in curves.values())
    for index, (label, (time, gap)) in enumerate(curves.items()):
        axes.plot(
            time, np.maximum(gap, _MIN_GAP_RATIO * largest), color=robot_color(2 + index), linewidth=1, label=label
        )
    style_time_axes(axes, runs, "difference")
    log_scale(axes, _MIN_GAP_RATIO * largest, largest)
    who = " of the worst robot" if runs[0].robot_count > 1 else ""
    names = " and ".join(label.split()[0] for label in labels.values())
    return f"The gaps in {names}{who}, clipped at {_MIN_GAP_RATIO * largest:.1g}."
