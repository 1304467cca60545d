"""Plots of the law's two estimates, with the true values. Each returns its caption."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from mjnav.jit import Array
from mjnav.scenario.events import intervals
from mjnav.scenario.robot import Robot
from mjnav.visuals.plots.runs import PlottedRun, Runs
from mjnav.visuals.plots.signals import draw_curves, style_time_axes
from mjnav.visuals.plots.style import INK, REFERENCE, Style

_MIN_SHARE_OF_SCALE = 0.2
"""A true value is left off the scale if the estimates' change would otherwise fill less than this fraction of it."""
_MIN_RELATIVE_CHANGE = 1e-3
"""An estimate that changes by less than this fraction of itself counts as constant."""


def mass_estimate(axes: Axes, runs: Runs) -> str:
    """Plot the law's estimate of the mass, with the true mass."""
    drawn = draw_curves(axes, runs, lambda rollout: rollout.mass_estimate)
    _draw_truth(axes, runs, drawn, "true mass", lambda robot: robot.total_mass)
    style_time_axes(axes, runs, r"mass estimate $\hat{m}$ (kg)")
    if all(run.rollout.scenario.controller.name == "frozen" for run in runs):
        return "Adaptation is frozen, so the estimate keeps its initial value."
    caption = "The law does not need the estimate to converge to the true mass."
    if not any(runs[0].rollout.scenario.gravity):
        caption += " Here the controller has no weight to carry, so it has little to learn the mass from."
    return caption


def alpha_estimate(axes: Axes, runs: Runs) -> str:
    """Plot the law's estimate of the bound on the drag, with the true bound."""
    drawn = draw_curves(axes, runs, lambda rollout: rollout.alpha_estimate)
    if not any(run.vehicle for run in runs):  # a vehicle has losses of its own, which no key bounds
        _draw_truth(axes, runs, drawn, "true bound", _drag_bound)
    style_time_axes(axes, runs, r"drag estimate $\hat{\alpha}$ (N s/m)")
    caption = "The estimate of alpha in the bound on the drag, |f| ≤ alpha |v|. It need not converge to the true bound."
    if any(not robot.drag.is_bounded for run in runs for robot in run.rollout.scenario.robots):
        caption += " Quadratic drag has no such bound, so none is drawn for it."
    return caption


def _drag_bound(robot: Robot) -> float:
    return robot.drag.bound if robot.drag.is_bounded else np.nan


def _true_steps(run: PlottedRun, true_value: Callable[[Robot], float]) -> tuple[Array, Array]:
    """Return the times (count) of the run's start, events and end, and the true values (count, robots) from each on."""
    end = run.rollout.time[-1]
    in_run = [each for each in intervals(run.rollout.scenario) if each.start <= end]
    values = [[true_value(robot) for robot in each.scenario.robots] for each in in_run]
    return np.array([*(each.start for each in in_run), end]), np.array([*values, values[-1]])


def _draw_truth(axes: Axes, runs: Runs, estimates: Array, label: str, true_value: Callable[[Robot], float]) -> None:
    """Draw the true values. A single one that would flatten the `estimates` is only given in the legend."""
    steps = [_true_steps(run, true_value) for run in runs]
    distinct = np.unique(np.concatenate([values.ravel() for _, values in steps]))
    if np.isnan(distinct).all():
        return
    if len(distinct) == 1 and _would_flatten(estimates, distinct[0]):
        marker = "^" if distinct[0] > estimates.max() else "v"
        axes.plot([], [], marker, color=INK, ms=4, label=f"{label} {distinct[0]:.4g}, off scale")
    elif len(distinct) == 1:
        axes.axhline(distinct[0], label=label, **REFERENCE)
    else:
        axes.plot([], [], label=label, **REFERENCE)
        for run, (times, values) in zip(runs, steps, strict=True):
            for robot, column in enumerate(values.T):
                color = INK if len(runs) == 1 and run.robot_count == 1 else run.color(robot)
                style: Style = REFERENCE | {"color": color}
                axes.step(times, column, where="post", **style)


def _would_flatten(estimates: Array, truth: float) -> bool:
    """Return whether the estimates change, but would look constant on a scale that also holds the true value."""
    if not len(estimates):
        return False
    change = np.ptp(estimates)
    span = np.ptp([estimates.min(), estimates.max(), truth])
    return bool(_MIN_RELATIVE_CHANGE * np.abs(estimates).max() < change < _MIN_SHARE_OF_SCALE * span)
