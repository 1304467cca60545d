"""The log against time, and how far two runs of one scenario are apart."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from mjnav.jit import Array
from mjnav.results.comparison import Comparison
from mjnav.rollout.description import is_on_wheels
from mjnav.rollout.result import Rollout
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import Runs, drawable, legend_label, thinned
from mjnav.visuals.plots.style import INK, MUTED, Style, dress, log_scale, log_scale_through_zero

_THROUGH_ZERO = " The scale is logarithmic away from zero."
_REFERENCE: Style = {"color": INK, "linestyle": ":", "linewidth": 1.2}
_CALM = 0.03
"""A change too small to show, as a share of a signal's range."""
_THIN: Style = {"linewidth": 0.7}
"""On a route a signal jumps at every waypoint, and a thick line would be a blot."""

_SHOWN = 1e-5
"""The smallest gap drawn, as a fraction of the largest."""


def dress_timeline(axes: Axes, runs: Runs, y_label: str) -> None:
    dress(axes, "time (s)", y_label)
    axes.set_xlim(np.array([-0.012, 1.012]) * (max(run.rollout.time[-1] for run in runs) or 1.0))


def busy_until(time: Array, signal: Array) -> float:
    """The last instant at which a signal (T, any) is visibly off its final value."""
    calm = np.abs(signal - signal[-1]).max(axis=1) <= _CALM * np.ptp(signal)
    return float(time[~calm].max(initial=0))


def end_timeline(axes: Axes, runs: Runs, busy: float, because: str) -> str:
    """Leave out a long, quiet ending. Returns what the caption must then say."""
    end = 1.25 * busy
    whole = max(run.rollout.time[-1] for run in runs)
    if not 0 < end < 0.7 * whole:
        return ""
    axes.set_xlim(-0.012 * end, end)
    return f" Only the first {end:.3g} s of {whole:.4g} are shown: {because}."


def draw_curves(axes: Axes, runs: Runs, signal: Callable[[Rollout], Array]) -> Array:
    """A curve for each robot of each run, from a signal (T, robots). Returns the finite values drawn."""
    drawn = []
    for run in runs:
        for robot, column in enumerate(signal(run.rollout).T):
            time, values = thinned(run.rollout.time, column, 500 if run.robot_count < 5 else 150)
            marker = "o" if len(time) == 1 else ""
            axes.plot(time, values, marker=marker, label=legend_label(runs, run, robot), **run.line(robot))
            drawn.append(values[np.isfinite(values)])
    return np.concatenate(drawn)


def goal_error(axes: Axes, runs: Runs) -> str:
    tolerance = min(run.rollout.scenario.goal_tolerance for run in runs)
    floor = 1e-4 * tolerance
    drawn = draw_curves(axes, runs, lambda rollout: np.maximum(rollout.goal_distance, floor))
    axes.axhline(tolerance, label=f"tolerance, {tolerance:g} m", **_REFERENCE)
    dress_timeline(axes, runs, "distance to the goal (m)")
    log_scale(axes, drawn.min(initial=tolerance), drawn.max(initial=tolerance))
    caption = "Each robot's distance to its goal." if runs[0].robot_count > 1 else "The distance to the goal."
    return caption + (f" Anything below {floor:g} m is drawn at that." if (drawn <= floor).any() else "")


def force(axes: Axes, runs: Runs) -> str:
    caption = "The magnitude of the force that the actuators apply."
    if any(is_on_wheels(run.rollout) for run in runs):
        caption = "The magnitude of the force that is commanded to the drive, which is not the force at the wheels."
    caption += " The peak may lie between the logged instants."
    drawn = draw_curves(axes, runs, lambda rollout: np.linalg.norm(rollout.force, axis=2))
    if len(runs) == 1 and runs[0].robot_count == 1:
        _draw_components(axes, runs[0].rollout)
    if len(runs[0].waypoints):
        for line in axes.lines:
            line.set(**_THIN)
    peak = float(np.nanmax([drawn.max(initial=0), *drawable(np.array([run.rollout.peak_force for run in runs]))]))
    axes.axhline(peak, label="peak", **_REFERENCE)
    dress_timeline(axes, runs, "force (N)")
    if len(runs[0].waypoints) or runs[0].vehicle:
        busy = max(busy_until(run.rollout.time, run.rollout.force[:, 0]) for run in runs)
        caption += end_timeline(axes, runs, busy, "after that, the force hardly changes")
    if len(drawn) and peak > 20 * np.percentile(drawn, 90) and peak > 1e-12:
        log_scale_through_zero(axes, peak)
        caption += _THROUGH_ZERO
    return caption


def _draw_components(axes: Axes, rollout: Rollout) -> None:
    axes.lines[-1].set(label="size", zorder=3)
    for axis, values in enumerate(rollout.force[:, 0].T):
        axes.plot(*thinned(rollout.time, values), color=robot_color(axis + 1), linewidth=0.9, label="xyz"[axis])


def mass_estimate(axes: Axes, runs: Runs) -> str:
    draw_curves(axes, runs, lambda rollout: rollout.mass_estimate)
    _draw_truth(axes, runs, "true mass", [[robot.mass for robot in run.rollout.scenario.robots] for run in runs])
    dress_timeline(axes, runs, "mass estimate (kg)")
    if all(run.rollout.scenario.controller.name == "frozen" for run in runs):
        return "Adaptation is frozen, so the estimate stays as it began."
    caption = "The law does not need the estimate to converge to the true mass."
    if not any(runs[0].rollout.scenario.gravity):
        caption += " Here the controller has no weight to carry, so it has little to learn the mass from."
    return caption


def alpha_estimate(axes: Axes, runs: Runs) -> str:
    drawn = draw_curves(axes, runs, lambda rollout: rollout.alpha_estimate)
    drags = [[robot.drag for robot in run.rollout.scenario.robots] for run in runs]
    bounds = [[drag.bound if drag.is_bounded else np.nan for drag in fleet] for fleet in drags]
    if not any(run.vehicle for run in runs):  # a vehicle has losses of its own, which no key bounds
        _draw_truth(axes, runs, "true bound", bounds)
    dress_timeline(axes, runs, "alpha estimate (N s/m)")
    caption = "The estimate of alpha in |f| ≤ alpha |v|. It need not converge to the true bound."
    if len(drawn):
        caption += f" The most that it reaches is {drawn.max():.3g}."
    unbounded = any(not drag.is_bounded for fleet in drags for drag in fleet)
    return caption + (" Quadratic drag has no such bound, so none is drawn for it." if unbounded else "")


def _draw_truth(axes: Axes, runs: Runs, label: str, truths: list[list[float]]) -> None:
    """A line if all the robots share it, else a mark at the end of each one's curve."""
    distinct = np.unique(np.concatenate(truths))
    if np.isnan(distinct).all():
        return
    if len(distinct) == 1:
        axes.axhline(distinct[0], label=label, **_REFERENCE)
        return
    for run, values in zip(runs, truths, strict=True):
        colors = [run.color(robot) for robot in range(run.robot_count)]
        axes.scatter(np.full(run.robot_count, run.rollout.time[-1]), values, 30, colors, marker="<", clip_on=False)
    axes.plot([], [], "<", color=INK, label=label)


def lyapunov(axes: Axes, runs: Runs) -> str:
    values = drawable(np.concatenate([run.rollout.lyapunov for run in runs]))
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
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
    caption = f"V less its lowest value, {lowest:.5g}, which would hide the fall. "
    on_route = len(runs[0].waypoints) > 0
    if all(run.certificate.until for run in runs):
        caption += "Moving obstacles may raise V, and the guarantee allows for that."
    elif all(run.certificate.margins for run in runs):
        within = " within a leg" if runs[0].robot_count > 1 or on_route else ""
        caption += f"The guarantee rests on V never rising{within}."
    else:
        caption += "Without a guarantee, V is free to rise."
    if runs[0].robot_count > 1:
        _mark_legs(axes, [time for time in runs[0].rollout.arrival_times if time is not None], "hand-over")
        caption += " It starts anew at each hand-over, and parked robots add to it when they move."
    if on_route:
        _mark_legs(axes, [leg.time for leg in runs[0].certificate.legs[1:]], "waypoint", most_tall=0)
        caption += " It starts anew at each waypoint, so it may jump up there."
    dress_timeline(axes, runs, "V above its lowest")
    if on_route and all(run.certificate.margins and not run.rollout.lyapunov_rise for run in runs):
        last = max(run.certificate.legs[-1].time for run in runs)
        caption += end_timeline(axes, runs, last, "the rest is the last leg")
    if span > 1e-12:
        log_scale_through_zero(axes, span)
        axes.set_ylim(bottom=-span * 2e-5)
        caption += _THROUGH_ZERO
    return caption


def _mark_legs(axes: Axes, times: list[float], label: str, most_tall: int = 30) -> None:
    if times:
        height = 1.0 if len(times) <= most_tall else 0.05
        style: Style = {"colors": MUTED, "linewidths": 0.5, "alpha": 0.6, "zorder": 1}
        axes.vlines(times, 0, height, transform=axes.get_xaxis_transform(), label=label, **style)


def state_gap(axes: Axes, runs: Runs) -> str:
    return _draw_gaps(axes, runs, {"position": "position (m)", "velocity": "velocity (m/s)"})


def estimate_gap(axes: Axes, runs: Runs) -> str:
    return _draw_gaps(axes, runs, {"mass_estimate": "mass (kg)", "alpha_estimate": "alpha (N s/m)"})


def _draw_gaps(axes: Axes, runs: Runs, labels: dict[str, str]) -> str:
    comparison = Comparison(*(run.rollout for run in runs))
    curves = {label: thinned(comparison.time, comparison.gap(name)) for name, label in labels.items()}
    largest = max(np.nanmax(gap, initial=1e-15) for _, gap in curves.values())
    for index, (label, (time, gap)) in enumerate(curves.items()):
        axes.plot(time, np.maximum(gap, _SHOWN * largest), color=robot_color(2 + index), linewidth=1, label=label)
    dress_timeline(axes, runs, "difference")
    log_scale(axes, _SHOWN * largest, largest)
    who = ", for the worst robot" if runs[0].robot_count > 1 else ""
    return f"While both runs last{who}. Anything below {_SHOWN * largest:.1g} is drawn at that."
