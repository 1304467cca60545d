"""A vehicle's attitude, and the channels that it adds to the log."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.bodies.body import Channel
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import PlottedRun, Runs, thinned
from mjnav.visuals.plots.signals import busy_until, dress_timeline, end_timeline
from mjnav.visuals.plots.style import DANGER, Style
from mjnav.visuals.vehicles import roll_pitch_yaw, tilt

_LIMIT: Style = {"color": DANGER, "linestyle": ":", "linewidth": 1.2}
_MOST_NAMED = 6


def has_vehicle(run: PlottedRun) -> bool:
    return run.vehicle is not None


def attitude(axes: Axes, runs: Runs) -> str:
    runs = list(filter(has_vehicle, runs))
    for run in runs:
        time = run.rollout.time
        quaternions = run.rollout.attitude[:, 0]
        label = run.legend_name if len(runs) > 1 else "tilt"
        style: Style = run.line() | {"linewidth": 1.2}
        axes.plot(*thinned(time, tilt(quaternions)), label=label, zorder=3, **style)
        if len(runs) == 1:
            angles = roll_pitch_yaw(quaternions)
            for axis, name in enumerate(
                ("roll", "pitch") if run.setup.scenario.has_a_floor else ("roll", "pitch", "yaw")
            ):
                axes.plot(*thinned(time, angles[:, axis]), color=robot_color(axis + 1), linewidth=0.9, label=name)
    caption = "Tilt is the angle between the vehicle's z axis and the vertical."
    if runs[0].vehicle and (limit := runs[0].vehicle.tilt_limit):
        axes.axhline(limit, label=f"limit, {limit:g}°", **_LIMIT)
        caption += " The limit is on the tilt asked for, so the vehicle can overshoot it."
    dress_timeline(axes, runs, "angle (degrees)")
    return caption + _trim_timeline(axes, runs)


def channel_plot(channel: Channel, axes: Axes, runs: Runs) -> str:
    runs = list(filter(has_vehicle, runs))
    for run in runs:
        columns = np.atleast_2d(run.rollout.channels[channel.name][:, 0].T)
        for index, values in enumerate(columns):
            color = robot_color(index)
            label = f"{channel.column} {index}" if channel.column and len(columns) <= _MOST_NAMED else None
            if len(runs) > 1:
                color = run.color()
                label = run.legend_name
            axes.plot(*thinned(run.rollout.time, values), color=color, linewidth=0.9, label=label)
    for limit in channel.limits:
        axes.axhline(limit, label="limits", **_LIMIT)
    dress_timeline(axes, runs, f"{channel.quantity} ({channel.unit})")
    whose = "Robot 0's, at" if runs[0].robot_count > 1 else "At"
    return f"{whose} the logged instants. {channel.caption}".strip() + _trim_timeline(axes, runs)


def _trim_timeline(axes: Axes, runs: Runs) -> str:
    """All of a vehicle's plots end at the same time, so that they can be read together."""
    busy = 0.0
    for rollout in (run.rollout for run in runs):
        signals = [
            roll_pitch_yaw(rollout.attitude[:, 0]),
            *(each[:, 0].reshape(len(each), -1) for each in rollout.channels.values()),
        ]
        busy = max(busy, *(busy_until(rollout.time, signal) for signal in signals))
    return end_timeline(axes, runs, busy, "after that, little changes")
