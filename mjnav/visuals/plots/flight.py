"""A vehicle's attitude and rotors."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.visuals.multirotor import Flight, roll_pitch_yaw, tilt
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import PlottedRun, Runs, thinned
from mjnav.visuals.plots.signals import busy_until, dress_timeline, end_timeline
from mjnav.visuals.plots.style import DANGER, Style

_LIMIT: Style = {"color": DANGER, "linestyle": ":", "linewidth": 1.2}
_MOST_NAMED = 6


def is_flown(run: PlottedRun) -> bool:
    return run.flight is not None


def _flights(runs: Runs) -> list[tuple[PlottedRun, Flight]]:
    return [(run, run.flight) for run in runs if run.flight]


def attitude(axes: Axes, runs: Runs) -> str:
    flights = _flights(runs)
    for run, flight in flights:
        time = run.rollout.time
        quaternions = flight.quaternions[:, 0]
        label = run.legend_name if len(flights) > 1 else "tilt"
        style: Style = run.line() | {"linewidth": 1.2}
        axes.plot(*thinned(time, tilt(quaternions)), label=label, zorder=3, **style)
        if len(flights) == 1:
            angles = roll_pitch_yaw(quaternions)
            for axis, name in enumerate(("roll", "pitch", "yaw")):
                axes.plot(*thinned(time, angles[:, axis]), color=robot_color(axis + 1), linewidth=0.9, label=name)
    for limit in {flight.vehicle.tilt_limit_deg for _, flight in flights}:
        axes.axhline(limit, label=f"limit, {limit:g}°", **_LIMIT)
    dress_timeline(axes, [run for run, _ in flights], "angle (degrees)")
    return (
        "Tilt is the angle between the thrust and the vertical. "
        "The limit is on the tilt asked for, so the vehicle can overshoot it."
    ) + _trim_timeline(axes, flights)


def rotor_thrusts(axes: Axes, runs: Runs) -> str:
    flights = _flights(runs)
    for run, flight in flights:
        thrusts = flight.rotor_thrust[:, 0].T
        for rotor, thrust in enumerate(thrusts):
            color = robot_color(rotor)
            label = f"rotor {rotor}" if len(thrusts) <= _MOST_NAMED else None
            if len(flights) > 1:
                color = run.color()
                label = run.legend_name
            axes.plot(*thinned(run.rollout.time, thrust), color=color, linewidth=0.9, label=label)
    for limit in np.unique(np.concatenate([flight.vehicle.model.limits for _, flight in flights])):
        axes.axhline(limit, label="limits", **_LIMIT)
    dress_timeline(axes, [run for run, _ in flights], "thrust (N)")
    return "At the logged instants. Where the curves part, the vehicle is turning." + _trim_timeline(axes, flights)


def _trim_timeline(axes: Axes, flights: list[tuple[PlottedRun, Flight]]) -> str:
    """Both plots end at the same time, so that they can be read together."""
    busy = max(
        busy_until(run.rollout.time, signal)
        for run, flight in flights
        for signal in (roll_pitch_yaw(flight.quaternions[:, 0]), flight.rotor_thrust[:, 0])
    )
    return end_timeline(axes, [run for run, _ in flights], busy, "after that, attitude and thrusts hardly change")
