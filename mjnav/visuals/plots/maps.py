"""An occupancy map's true walls, and a route."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path

from mjnav.geometry.occupancy import OccupancyMap
from mjnav.jit import Array
from mjnav.visuals.plots.runs import Runs
from mjnav.visuals.plots.scenery import Scenery
from mjnav.visuals.plots.style import OBSTACLE, OBSTACLE_EDGE, ROUTE, Style
from mjnav.visuals.walls import cells_of, cropped, outlines, pooled, with_outside

_MOST_CELLS, _MOST_VECTORS = 700, 2500
_MOST_SMOOTHED = 15_000
"""Rectangles. Smoothed speckle hardly compresses, and would swell the page."""
_DOTS_ACROSS = 90
"""The most waypoints that can be told apart across a picture."""


def draw_map(axes: Axes, occupancy: OccupancyMap, middle: Array, half: float) -> None:
    center, reach = cells_of(occupancy, middle[None])[0], math.sqrt(2) * half / occupancy.resolution + 1
    seen = cropped(occupancy, center - reach, center + reach)
    factor = math.ceil(max(seen.blocked.shape) / _MOST_CELLS)
    boxes = factor * with_outside(pooled(seen.blocked, factor), (2 * reach + np.abs(center).max()) / factor)
    beyond = boxes - np.tile(seen.blocked.shape[::-1], 2)
    boxes -= np.where((beyond > 0) & (beyond < factor), beyond, 0)  # the last block may be cut short by the map's edge
    # One path has no seams. Its fill covers the inner half of the line, and with it the rectangles' shared sides.
    corners = outlines(seen, boxes)
    paths = [Path.make_compound_path_from_polys(corners)]
    line: Style = {"facecolors": "none", "edgecolors": OBSTACLE_EDGE, "linewidths": 0.9 if factor == 1 else 0.4}
    for style in (line, {"facecolors": OBSTACLE, "linewidths": 0}):
        walls = PathCollection(paths, rasterized=len(boxes) > _MOST_VECTORS, zorder=0.5, snap=False, **style)
        walls.set_antialiased(len(boxes) <= _MOST_SMOOTHED)
        axes.add_collection(walls, autolim=False)


def draw_route(axes: Axes, runs: Runs, scenery: Scenery, size: float) -> None:
    """Under the paths, and wider, so that it shows where they keep to it. `size` is the picture's side."""
    if not len(waypoints := runs[0].waypoints):
        return
    robot = runs[0].rollout.scenario.robots[0]
    route = scenery.place(np.vstack([robot.start, waypoints, robot.goal]))
    apart = np.median(np.linalg.norm(np.diff(route, axis=0), axis=1)) > size / _DOTS_ACROSS
    axes.plot(*route.T, color=ROUTE, alpha=0.3, linewidth=3.6, solid_joinstyle="round", label="route", zorder=2.5)
    if apart:
        axes.plot(*route[1:-1].T, "o", color=ROUTE, ms=2.2, mew=0, label="waypoint", zorder=4.5)
