"""The plot of any log channel: a body's, a controller's state, a sensor's reading or the guard's."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.bodies.body import Channel
from mjnav.guard.stage import CORRECTION_CHANNEL
from mjnav.jit import Array
from mjnav.rollout.channel_labels import ChannelLabel, channel_label
from mjnav.rollout.guarding import correction_unit
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import PlottedRun, Runs, thinned
from mjnav.visuals.plots.signals import style_time_axes
from mjnav.visuals.plots.style import LIMIT, Style
from mjnav.visuals.plots.vehicles import trim_to_activity

Labels = Channel | ChannelLabel

_MAX_LABELLED_COLUMNS = 6
_MAX_DRAWN_COLUMNS = 20


def plotted_channels(runs: Runs) -> dict[str, Labels]:
    """Return the labels of each channel that has a plot, by name. The bodies' channels come first."""
    labels: dict[str, Labels] = {}
    for run in runs:
        if run.vehicle:
            labels |= {channel.name: channel for channel in run.vehicle.channels if has_channel(channel.name, run)}
    for run in runs:
        of_bodies = _body_channel_names(run)
        for name in run.rollout.channels:
            if name not in of_bodies:
                labels.setdefault(name, channel_label(name))
    units = {correction_unit(run.rollout.channels) for run in runs if has_channel(CORRECTION_CHANNEL, run)}
    if units:
        labels[CORRECTION_CHANNEL] = channel_label(CORRECTION_CHANNEL)._replace(unit=" or ".join(sorted(units)))
    return {name: each for name, each in labels.items() if each.title}


def _body_channel_names(run: PlottedRun) -> set[str]:
    vehicles = [robot.vehicle for robot in run.rollout.scenario.robots if robot.vehicle and run.vehicle]
    return {channel.name for vehicle in vehicles for channel in vehicle.channels}


def has_channel(name: str, run: PlottedRun) -> bool:
    return name in run.rollout.channels


def channel_plot(name: str, labels: Labels, axes: Axes, runs: Runs) -> str:
    """Plot robot 0's part of a channel, with a curve for each column, and return the caption."""
    runs = [run for run in runs if has_channel(name, run)]
    is_flag = labels.unit == "1 or 0" or all(_is_flag(run.rollout.channels[name]) for run in runs)
    for run in runs:
        values = run.rollout.channels[name][:, 0].astype(float)
        columns = values.reshape(len(values), -1).T[:_MAX_DRAWN_COLUMNS]
        names = _column_names(labels, values.shape[1:])
        for index, column in enumerate(columns):
            style: Style = {"color": robot_color(index), "label": names[index]}
            if len(runs) > 1:
                style = {"color": run.color(), "linestyle": run.line()["linestyle"], "label": run.legend_name}
            if is_flag:
                style["drawstyle"] = "steps-post"
            axes.plot(*thinned(run.rollout.time, column), linewidth=1.0, **style)
    for limit in labels.limits:
        axes.axhline(limit, label="limits", **LIMIT)
    unit = f" ({labels.unit})" if labels.unit and not is_flag else ""
    style_time_axes(axes, runs, labels.quantity + unit)
    axes.yaxis.label.set_parse_math(False)  # a controller's state is named by its user
    if is_flag:
        axes.set_ylim(-0.1, 1.1)
        axes.set_yticks([0, 1], ["no", "yes"])
    if isinstance(labels, Channel):
        trim_to_activity(axes, runs)
    return _caption(name, labels, runs)


def _is_flag(values: Array) -> bool:
    """Return whether a channel says yes or no: it is boolean, or takes the values 0 and 1 and no other."""
    return values.dtype == bool or np.array_equal(np.unique(values), [0, 1])


def _column_names(labels: Labels, shape: tuple[int, ...]) -> list[str | None]:
    """Return the legend's entry for each column of a value of this shape. Too many columns get none."""
    count = int(np.prod(shape))
    if len(labels.column_names) >= count:
        return list(labels.column_names)
    if not shape or count > _MAX_LABELLED_COLUMNS:
        return [None] * count
    if labels.column:
        return [f"{labels.column} {index}" for index in range(count)]
    return [str(list(index)) for index in np.ndindex(shape)]


def _caption(name: str, labels: Labels, runs: Runs) -> str:
    caption = labels.caption
    if runs[0].robot_count > 1:
        caption += " Only robot 0 is shown."
    columns = max(run.rollout.channels[name][0, 0].size for run in runs)
    if columns > _MAX_DRAWN_COLUMNS:
        caption += f" Only the first {_MAX_DRAWN_COLUMNS} of {columns:,} columns are shown."
    return caption.strip()
