"""The report and the plots of `fit`."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mjnav.jit import Array
from mjnav.studies.description import value_text
from mjnav.studies.fit.recording import HORIZON
from mjnav.studies.fit.result import TEST_HORIZONS, FittedRobot
from mjnav.visuals.page import render
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.outcomes import new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import FONT_SIZE, GRID, INK, MUTED, SAFE, Style, style_axes

_STYLES: dict[str, Style] = {
    "recorded": {"color": "#b3bcc9", "lw": 3.5, "zorder": 1, "solid_capstyle": "round"},
    "before": {"color": robot_color(0), "lw": 1.2, "ls": (0, (3, 1.5)), "zorder": 2},
    "after": {"color": "#0b4fa8", "lw": 1.5, "zorder": 4},
    "kinematics": {"color": SAFE, "lw": 1.4, "ls": (0, (1, 1.5)), "zorder": 5},
}
_OVERLAID = ("recorded", "before", "after")
_HEIGHT = 3.4
_COLUMNS = 4
"""The number of windows side by side in the picture of paths."""


def report_html(result: FittedRobot) -> str:
    """Return the report."""
    plots = _plot_velocities(result)
    if result.after.heading_errors:
        plots.append(_plot_errors(result, "heading", "rad", "The same windows as for the position."))
    caption = f"Over {result.after.windows:,} windows that were not fitted. Kinematics has no physics engine."
    return render(
        "studies/fit/report.html",
        name=result.scenario.name,
        description=result.describe(),
        controller=None,
        lead=[_plot_paths(result), _plot_errors(result, "position", "m", caption)],
        plots=plots,
        settings=[f"--set {key}={value_text(value)}" for key, value in result.settings.items()],
    )


def plot(result: FittedRobot) -> Figure:
    """Plot the recorded and the simulated paths in some windows that were not fitted."""
    return _plot_paths(result).figure


thumbnail = plot


def _plot_paths(result: FittedRobot) -> Plot:
    figure, axes = new_axes(_HEIGHT)
    examples = {name: each[~result.examples["is_consecutive"]] for name, each in result.examples.items()}
    paths = np.stack([examples[name][..., :2] for name in _OVERLAID], axis=1)
    # The path before the fit may be far off, so it does not set the scale.
    framed = np.concatenate([examples["recorded"], examples["after"]], axis=1)[..., :2]
    low, high = framed.min(axis=1), framed.max(axis=1)
    width = 1.25 * max((high - low).max(), 1e-3)
    columns = min(len(paths), _COLUMNS)
    rows = math.ceil(len(paths) / columns)
    for index, window in enumerate(paths):
        row, column = divmod(index, columns)
        inset = axes.inset_axes((column / columns, 1 - (row + 1) / rows, 1 / columns, 1 / rows))
        _draw_window(inset, window, (low[index] + high[index]) / 2, width)
        label = f"{examples['time'][index, 0]:.0f} s"
        inset.text(0.04, 0.95, label, transform=inset.transAxes, va="top", color=MUTED, fontsize=FONT_SIZE - 1.5)
    for name in _OVERLAID:
        axes.plot([], [], label=name, **_STYLES[name])
    style_axes(axes, "", "")
    axes.set_box_aspect(rows / columns)
    axes.set_axis_off()
    start = "from the dot, with the robot facing right" if result.scenario.body.has_heading else "from the dot"
    caption = (
        f"{HORIZON:g} s of motion {start}, in windows that are evenly spaced over the part that was not fitted. "
        f"Each square is {width:.2g} m wide."
    )
    return Plot("Recorded and simulated paths", figure, caption)


def _draw_window(axes: Axes, paths: Array, center: Array, width: float) -> None:
    """Draw one window's paths (models, horizons, 2) in a square of this width (m)."""
    for name, path in zip(_OVERLAID, paths, strict=True):
        axes.plot(*path.T, **_STYLES[name])
    axes.plot(0, 0, "o", color=INK, ms=4, zorder=6)
    low, high = center - width / 2, center + width / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
    axes.spines[:].set_color(GRID)


def _plot_errors(result: FittedRobot, quantity: str, unit: str, caption: str) -> Plot:
    figure, axes = new_axes(_HEIGHT)
    for name in ("before", "after", "kinematics"):
        errors = getattr(getattr(result, name), f"{quantity}_errors")
        if errors:
            axes.plot(TEST_HORIZONS, errors, label=name, **_STYLES[name])
    style_axes(axes, "horizon (s)", f"median {quantity} error ({unit})")
    axes.set(xlim=(0, HORIZON), ylim=(0, None))
    return Plot(f"{quantity.capitalize()} error against the horizon", figure, caption)


def _plot_velocities(result: FittedRobot) -> list[Plot]:
    """Plot each component of the velocity, in consecutive windows that were not fitted."""
    examples = {name: each[result.examples["is_consecutive"]] for name, each in result.examples.items()}
    times = examples["time"]
    midpoints = (times[:, 1:] + times[:, :-1]).ravel() / 2
    has_heading = result.scenario.body.has_heading
    velocities = {name: _velocities(examples[name], times, has_heading) for name in _OVERLAID}
    caption = "From the longest stretch without a gap."
    if has_heading:
        quantities = [("Forward speed", "m/s"), ("Turn rate", "rad/s")]
    else:
        quantities = [(f"Velocity along {axis}", "m/s") for axis in "xyz"[: result.scenario.dimension]]
        caption += f" Every {HORIZON:g} s each model starts again, from its best fit to the second before."
    plots: list[Plot] = []
    for column, (title, unit) in enumerate(quantities):
        figure, axes = new_axes()
        for name in _OVERLAID:
            axes.plot(midpoints, velocities[name][..., column].ravel(), label=name, **_STYLES[name])
        style_axes(axes, "time in the log (s)", f"{title.lower()} ({unit})")
        plots.append(Plot(title, figure, "" if plots else caption))
    return plots


def _velocities(motion: Array, times: Array, has_heading: bool) -> Array:
    """Return the velocity between each two horizons. With a heading, it is the forward speed and the turn rate."""
    intervals = np.diff(times, axis=1)[..., None]
    rates = np.diff(motion, axis=1) / np.where(intervals > 0, intervals, np.nan)
    if not has_heading:
        return rates
    headings = (motion[:, 1:, 2] + motion[:, :-1, 2]) / 2
    return np.stack([rates[..., 0] * np.cos(headings) + rates[..., 1] * np.sin(headings), rates[..., 2]], axis=-1)
