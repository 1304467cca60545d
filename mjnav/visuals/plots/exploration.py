"""Plots of what a robot with a lidar had mapped, and when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.transforms import ScaledTranslation

from mjnav.visuals.lidar import Beams
from mjnav.visuals.plots.plane import draw_robot, draw_scenery, frame, style_plane_axes
from mjnav.visuals.plots.runs import PlottedRun, Runs, closest_of
from mjnav.visuals.plots.scenery import draw_path, mark_ends, paths_of, real_scenery
from mjnav.visuals.plots.style import FONT_SIZE, INK, MUTED, ROUTE, Style

_BEAM = "#e0a400"
_MAX_ROUTES_SHOWN = 60


def has_a_lidar(run: PlottedRun) -> bool:
    """Return whether the robot built a map from scans."""
    return run.rollout.exploration is not None


def discovery(axes: Axes, runs: Runs) -> str:
    """Draw the first run's final map, coloured by time, with the routes that it planned. Returns the caption."""
    run = runs[0]
    exploration = run.rollout.exploration
    assert exploration
    end = float(run.rollout.time[-1])
    scenery = real_scenery(run.setup)
    middle, half = frame(runs)
    still_mapped = np.isinf(exploration.spans[:, 1])
    times: Style = {"c": exploration.spans[still_mapped, 0], "cmap": "viridis", "vmin": 0, "vmax": max(end, 1e-9)}
    x, y = exploration.points[still_mapped].T
    dots = axes.scatter(x, y, s=2.5, linewidths=0, rasterized=True, zorder=3, **times)
    routes = [route for route in exploration.routes_until(end) if len(route)]
    shown = routes[:: len(routes) // _MAX_ROUTES_SHOWN + 1]
    axes.add_collection(LineCollection(shown, colors=ROUTE, alpha=0.35, linewidths=0.8), autolim=False)
    if routes:
        axes.plot([], [], color=ROUTE, alpha=0.6, linewidth=0.8, label="routes")
    for robot, path in enumerate(paths_of(run, scenery, 2 * half)):
        draw_path(axes, runs[:1], run, robot, path)
    mark_ends(axes, runs[:1], scenery)
    style_plane_axes(axes, middle, half)
    _add_time_colorbar(axes, dots, end)
    caption = "The robot's map at the end of the run. Each point is coloured by the time at which it was first seen."
    if routes:
        caption += f" The route was planned {_how_often(len(routes))}, taking unseen space as free."
    return caption + _which_run(run, runs)


def _add_time_colorbar(axes: Axes, dots: PathCollection, end: float) -> None:
    """Add a small colour bar above the legend, from 0 to `end` seconds."""
    above_legend = axes.transAxes + ScaledTranslation(0, 0.29, axes.figure.dpi_scale_trans)
    bar = axes.inset_axes((0.11, 1, 0.4, 0.018), transform=above_legend)
    axes.figure.colorbar(dots, cax=bar, orientation="horizontal", ticks=[])
    bar.spines[:].set(visible=False)
    style: Style = {"va": "center", "color": MUTED, "fontsize": FONT_SIZE - 1, "transform": bar.transAxes}
    bar.text(-0.03, 0.5, "0 s", ha="right", **style)
    bar.text(1.03, 0.5, f"{end:.3g} s", ha="left", **style)


def beams(axes: Axes, runs: Runs) -> str:
    """Draw the beams, the map and the route at the closest approach. Returns the caption."""
    run = closest_of(runs)
    rollout = run.rollout
    assert rollout.exploration
    time = float(np.nan_to_num(rollout.min_clearance_time))
    sample = int(np.abs(rollout.time - time).argmin())
    positions = np.nan_to_num(rollout.position[sample])
    headings = np.nan_to_num(rollout.heading[sample])
    scenery = real_scenery(run.setup)
    middle, half = frame(runs)
    draw_scenery(axes, scenery, middle, half)
    fan = Beams(rollout).at(time, rollout.min_clearance_robot, positions, headings)
    axes.add_collection(LineCollection(list(fan), colors=_BEAM, alpha=0.55, linewidths=0.4), autolim=False)
    axes.plot([], [], color=_BEAM, linewidth=0.8, label="beams")
    known = rollout.exploration.map_at(time)
    axes.plot(*known.T, ".", color=INK, ms=2, mew=0, rasterized=True, label="mapped")
    for route in rollout.exploration.routes_until(time)[-1:]:
        axes.plot(*route.T, color=ROUTE, linewidth=1.4, label="planned route")
    draw_robot(axes, run, positions[rollout.min_clearance_robot])
    mark_ends(axes, [run], scenery)
    style_plane_axes(axes, middle, half)
    caption = f"What the robot knew at {time:.2f} s, over the true world in grey. "
    caption += f"The {len(fan)} beams shown are cast again from the logged pose, without noise."
    return caption + _which_run(run, runs)


def _how_often(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _which_run(run: PlottedRun, runs: Runs) -> str:
    """Return a sentence that names the run that is drawn, if there are several."""
    return f" This is the run of {run.label}." if len(runs) > 1 else ""
