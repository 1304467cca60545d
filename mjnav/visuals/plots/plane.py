"""Planar worlds, to scale."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection

from mjnav.geometry.envelope import envelope_of
from mjnav.jit import Array
from mjnav.visuals.plots.maps import draw_map, draw_route
from mjnav.visuals.plots.runs import Run, Runs
from mjnav.visuals.plots.scenery import Scenery, bounds, draw_path, mark_ends, mark_events, paths_of, real_scenery
from mjnav.visuals.plots.style import MUTED, OBSTACLE, OBSTACLE_EDGE, Style, dress
from mjnav.visuals.walls import free_outline

_SOLID: Style = {"facecolors": OBSTACLE, "edgecolors": OBSTACLE_EDGE, "linewidths": 0.6}
_MOST_VECTORS = 400


def draw_plane(axes: Axes, runs: Runs, scenery: Scenery) -> None:
    middle, half = frame(runs)
    draw_scenery(axes, scenery, middle, half)
    for run in runs:
        for robot, path in enumerate(paths_of(run, scenery, 2 * half)):
            draw_path(axes, runs, run, robot, path)
    draw_route(axes, runs, scenery, 2 * half)
    _draw_envelopes(axes, runs[0], scenery)
    mark_ends(axes, runs, scenery)
    mark_events(axes, runs, scenery)
    dress_plane(axes, middle, half)


def frame(runs: Runs) -> tuple[Array, float]:
    """The middle and half the side of a square: the whole world, unless the action would be lost in it."""
    scenery = real_scenery(runs[0].setup)
    low, high = bounds(runs, scenery)
    middle, half = (low + high) / 2, float(np.max(high - low)) / 2
    if scenery.occupancy and len(free := free_outline(scenery.occupancy, 2 * half)):
        return (free.min(axis=0) + free.max(axis=0)) / 2, 0.53 * float(np.ptp(free, axis=0).max())
    if 0.75 < half / scenery.wall_radius < 1.3:
        return scenery.wall_center, 1.04 * scenery.wall_radius
    return middle, half


def dress_plane(axes: Axes, middle: Array, half: float, labels: tuple[str, str] = ("x (m)", "y (m)")) -> None:
    dress(axes, *labels)
    axes.grid(False)
    axes.xaxis.set_major_formatter(axes.yaxis.get_major_formatter())
    axes.spines[:].set(visible=True, color=OBSTACLE_EDGE, linewidth=0.6)
    axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half), aspect="equal")


def draw_discs(axes: Axes, centers: Array, radii: Array, **style: Any) -> None:
    discs = EllipseCollection(
        2 * radii, 2 * radii, 0, units="xy", offsets=centers, offset_transform=axes.transData, **style
    )
    discs.set_rasterized(len(radii) > _MOST_VECTORS)
    axes.add_collection(discs, autolim=False)


def draw_scenery(axes: Axes, scenery: Scenery, middle: Array, half: float) -> None:
    axes.set_facecolor("#eef0f4")
    wall = {"facecolors": "white", "edgecolors": MUTED, "linewidths": 1.3, "zorder": 0.1}
    draw_discs(axes, scenery.wall_center[None], np.array([scenery.wall_radius]), **wall)
    if scenery.occupancy:
        draw_map(axes, scenery.occupancy, middle, half)
    seen = np.abs(scenery.centers - middle).max(axis=1) - scenery.radii < half
    draw_discs(axes, scenery.centers[seen], scenery.radii[seen], **_SOLID)
    outlines = [shape.outline(360) + shape.center for shape in scenery.shapes]
    axes.add_collection(PolyCollection(outlines, rasterized=len(outlines) > 20, **_SOLID), autolim=False)


def _draw_envelopes(axes: Axes, run: Run, scenery: Scenery) -> None:
    radius = run.rollout.scenario.robots[0].radius
    outlines = [envelope_of(shape, radius).points[::4, :2] + shape.center for shape in scenery.shapes]
    style: Style = {"facecolors": "none", "edgecolors": OBSTACLE_EDGE, "linewidths": 0.7, "linestyles": ":"}
    axes.add_collection(PolyCollection(outlines, rasterized=len(outlines) > 20, **style), autolim=False)
