"""What a robot with a lidar knew, and when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mjnav.visuals.lidar import Beams
from mjnav.visuals.plots.plane import draw_robot, draw_scenery, dress_plane, frame
from mjnav.visuals.plots.runs import PlottedRun, Runs, closest_of
from mjnav.visuals.plots.scenery import draw_path, mark_ends, paths_of, real_scenery
from mjnav.visuals.plots.style import FONT_SIZE, INK, MUTED, ROUTE, Style

_BEAM = "#e0a400"
_MOST_ROUTES = 60


def has_a_lidar(run: PlottedRun) -> bool:
    return run.rollout.exploration is not None


def discovery(axes: Axes, runs: Runs) -> str:
    """Of the first run."""
    run = runs[0]
    exploration = run.rollout.exploration
    assert exploration
    end = float(run.rollout.time[-1])
    scenery = real_scenery(run.setup)
    middle, half = frame(runs)
    kept = np.isinf(exploration.spans[:, 1])
    times: Style = {"c": exploration.spans[kept, 0], "cmap": "viridis", "vmin": 0, "vmax": max(end, 1e-9)}
    x, y = exploration.points[kept].T
    dots = axes.scatter(x, y, s=2.5, linewidths=0, rasterized=True, zorder=3, **times)
    routes = [route for route in exploration.routes_until(end) if len(route)]
    shown = routes[:: len(routes) // _MOST_ROUTES + 1]
    axes.add_collection(LineCollection(shown, colors=ROUTE, alpha=0.35, linewidths=0.8), autolim=False)
    if routes:
        axes.plot([], [], color=ROUTE, alpha=0.6, linewidth=0.8, label="routes")
    for robot, path in enumerate(paths_of(run, scenery, 2 * half)):
        draw_path(axes, runs[:1], run, robot, path)
    mark_ends(axes, runs[:1], scenery)
    dress_plane(axes, middle, half)
    bar = axes.figure.colorbar(dots, cax=axes.inset_axes((0.6, 1.06, 0.4, 0.018)), orientation="horizontal")
    bar.set_ticks([0, end], labels=["0 s", f"{end:.3g} s"])
    bar.ax.tick_params(colors=MUTED, labelsize=FONT_SIZE - 1, length=0, pad=2)
    for label, side in zip(bar.ax.get_xticklabels(), ("left", "right"), strict=True):
        label.set(horizontalalignment=side)
    bar.ax.spines[:].set(visible=False)
    caption = "The map at the end, coloured by when each point was first returned."
    if routes:
        caption += f" The route was planned {_times(len(routes))}, through whatever had not been seen."
    return caption + _whose(run, runs)


def beams(axes: Axes, runs: Runs) -> str:
    run = closest_of(runs)
    rollout = run.rollout
    assert rollout.exploration
    time = float(np.nan_to_num(rollout.min_clearance_time))
    sample = int(np.abs(rollout.time - time).argmin())
    positions, headings = np.nan_to_num(rollout.position[sample]), np.nan_to_num(rollout.heading[sample])
    scenery = real_scenery(run.setup)
    middle, half = frame(runs)
    draw_scenery(axes, scenery, middle, half)
    fan = Beams(rollout).at(time, rollout.min_clearance_robot, positions, headings)
    axes.add_collection(LineCollection(list(fan), colors=_BEAM, alpha=0.55, linewidths=0.4), autolim=False)
    axes.plot([], [], color=_BEAM, linewidth=0.8, label="beams")
    known = rollout.exploration.map_at(time)
    axes.plot(*known.T, ".", color=INK, ms=2, mew=0, rasterized=True, label="its map")
    for route in rollout.exploration.routes_until(time)[-1:]:
        axes.plot(*route.T, color=ROUTE, linewidth=1.4, label="its route")
    draw_robot(axes, run, positions[rollout.min_clearance_robot])
    mark_ends(axes, [run], scenery)
    dress_plane(axes, middle, half)
    caption = f"What the robot knew at {time:.4g} s, over the true world in grey. "
    caption += f"The {len(fan)} beams shown are cast again from the logged pose, without noise."
    return caption + _whose(run, runs)


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _whose(run: PlottedRun, runs: Runs) -> str:
    return f" This is the run of {run.label}." if len(runs) > 1 else ""
