"""The plot of a vehicle's attitude."""

from matplotlib.axes import Axes

from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import PlottedRun, Runs, thinned
from mjnav.visuals.plots.signals import last_change_time, style_time_axes, trim_time_axis
from mjnav.visuals.plots.style import LIMIT, Style
from mjnav.visuals.vehicles import roll_pitch_yaw, tilt


def has_vehicle(run: PlottedRun) -> bool:
    """Return whether a vehicle was simulated."""
    return run.vehicle is not None


def has_attitude(run: PlottedRun) -> bool:
    """Return whether a vehicle's roll and pitch are known. An audited log may give only the heading."""
    return has_vehicle(run) and (run.max_tilt > 0 or not run.rollout.is_audit)


def attitude(axes: Axes, runs: Runs) -> str:
    """Plot the tilt and, for a single run, the Euler angles."""
    runs = list(filter(has_vehicle, runs))
    for run in runs:
        time = run.rollout.time
        quaternions = run.rollout.attitude[:, 0]
        label = run.legend_name if len(runs) > 1 else "tilt"
        style: Style = run.line() | {"linewidth": 1.2}
        axes.plot(*thinned(time, tilt(quaternions)), label=label, zorder=3, **style)
        if len(runs) == 1:
            angles = roll_pitch_yaw(quaternions)
            # A wheeled robot's yaw would dwarf its roll and pitch.
            names = ("roll", "pitch") if run.rollout.scenario.body.has_heading else ("roll", "pitch", "yaw")
            for axis, name in enumerate(names):
                axes.plot(*thinned(time, angles[:, axis]), color=robot_color(axis + 1), linewidth=0.9, label=name)
    caption = "Tilt is the angle between the vehicle's z axis and the vertical."
    if runs[0].robot_count > 1:
        caption += " Only robot 0 is shown."
    limit = runs[0].vehicle.tilt_limit if runs[0].vehicle else None
    if limit:
        axes.axhline(limit, label=f"limit, {limit:g}°", **LIMIT)
        caption += " The limit applies to the commanded tilt, so the vehicle can overshoot it."
    style_time_axes(axes, runs, "angle (degrees)")
    trim_to_activity(axes, runs)
    return caption


def trim_to_activity(axes: Axes, runs: Runs) -> None:
    """End the time axis when the vehicle's signals settle. All its plots end alike, so they can be compared."""
    last_change = 0.0
    for run in filter(has_vehicle, runs):
        rollout = run.rollout
        signals = [values[:, 0].reshape(len(values), -1).astype(float) for values in rollout.channels.values()]
        for signal in (roll_pitch_yaw(rollout.attitude[:, 0]), *signals):
            last_change = max(last_change, last_change_time(rollout.time, signal))
    trim_time_axis(axes, runs, last_change)
