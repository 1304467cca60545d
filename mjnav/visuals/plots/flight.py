"""A vehicle's attitude and rotors."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.visuals.attitude import roll_pitch_yaw, tilt
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import Run, Runs
from mjnav.visuals.plots.signals import busy_until, dress_timeline, end_timeline
from mjnav.visuals.plots.style import DANGER, Style
from mjnav.visuals.plots.thinning import thinned

_LIMIT: Style = {"color": DANGER, "linestyle": ":", "linewidth": 1.2}
_MOST_NAMED = 6


def is_flown(run: Run) -> bool:
    return run.vehicle is not None


def attitude(axes: Axes, runs: Runs) -> str:
    flown = list(filter(is_flown, runs))
    for run in flown:
        time, quaternions = run.rollout.time, run.rollout.attitude[:, 0]
        label = run.legend_name if len(flown) > 1 else "tilt"
        style: Style = run.line() | {"linewidth": 1.2}
        axes.plot(*thinned(time, tilt(quaternions)), label=label, zorder=3, **style)
        angles = zip(("roll", "pitch", "yaw"), roll_pitch_yaw(quaternions).T, strict=True) if len(flown) == 1 else ()
        for index, (name, angle) in enumerate(angles):
            axes.plot(*thinned(time, angle), color=robot_color(index + 1), linewidth=0.9, label=name)
    for limit in {run.vehicle.tilt_limit_deg for run in flown if run.vehicle}:
        axes.axhline(limit, label=f"limit, {limit:g}°", **_LIMIT)
    dress_timeline(axes, flown, "angle (degrees)")
    return (
        "Tilt is the angle between the thrust and the vertical. "
        "The limit is on the tilt asked for, so the vehicle can overshoot it."
    ) + _skip_the_calm(axes, flown)


def rotor_thrusts(axes: Axes, runs: Runs) -> str:
    flown = list(filter(is_flown, runs))
    for run in flown:
        thrusts = run.rollout.rotor_thrust[:, 0].T
        for rotor, thrust in enumerate(thrusts):
            color, label = robot_color(rotor), f"rotor {rotor}" if len(thrusts) <= _MOST_NAMED else None
            if len(flown) > 1:
                color, label = run.color(), run.legend_name
            axes.plot(*thinned(run.rollout.time, thrust), color=color, linewidth=0.9, label=label)
    for limit in np.unique(np.concatenate([run.vehicle.model.limits for run in flown if run.vehicle])):
        axes.axhline(limit, label="limits", **_LIMIT)
    dress_timeline(axes, flown, "thrust (N)")
    return "At the logged instants. Where the curves part, the vehicle is turning." + _skip_the_calm(axes, flown)


def _skip_the_calm(axes: Axes, runs: Runs) -> str:
    """The same in both plots, so that they can be read together."""
    busy = max(
        busy_until(rollout.time, signal)
        for rollout in (run.rollout for run in runs)
        for signal in (roll_pitch_yaw(rollout.attitude[:, 0]), rollout.rotor_thrust[:, 0])
    )
    return end_timeline(axes, runs, busy, "after that, attitude and thrusts hardly change")
