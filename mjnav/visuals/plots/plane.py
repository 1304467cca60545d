"""Drawing planar worlds to scale. A view is a square, given by its centre `middle` and its half side `half` (m)."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mjnav.geometry.envelope import envelope_of
from mjnav.jit import Array
from mjnav.setup.free_space import extent_of
from mjnav.visuals.maps import MapWalls
from mjnav.visuals.movers import MoverSnapshot
from mjnav.visuals.plots.runs import PlottedRun, Runs
from mjnav.visuals.plots.scenery import (
    Scenery,
    bounds,
    draw_believed_paths,
    draw_path,
    draw_route,
    draw_trails,
    mark_ends,
    mark_events,
    paths_of,
    real_scenery,
)
from mjnav.visuals.plots.style import MOVER, MOVER_EDGE, MUTED, OBSTACLE, OBSTACLE_EDGE, Style, style_axes

_SOLID: Style = {"facecolors": OBSTACLE, "edgecolors": OBSTACLE_EDGE, "linewidths": 0.6}
OVERHANG: Style = {"facecolor": "#7d6bb01f", "edgecolor": "#7d6bb0a0", "linewidth": 0.4, "hatch": "/////"}
BELIEVED_WALL: Style = {"color": "#0b8a8f", "linewidth": 0.7}
_SEAM = 1e-3
"""Shapes are grown by this much (m), so that those which touch are drawn as one."""
_MAX_WORLD_TO_PATH_RATIO = 3
"""A picture shows all of a world file, unless that is this many times as wide as the paths."""
_MAX_VECTOR_DISCS = 400
_MAX_VECTOR_WALLS = 2500
_MAX_ANTIALIASED_WALLS = 15_000
"""More rectangles than this are speckle. Antialiased, it compresses badly and makes the page large."""


def draw_plane(axes: Axes, runs: Runs, scenery: Scenery, view: tuple[Array, float] | None = None) -> None:
    """Draw the obstacles, the paths, the route and the markers of some runs. By default the `view` holds them all."""
    middle, half = view or frame(runs)
    draw_scenery(axes, scenery, middle, half)
    for run in runs:
        for robot, path in enumerate(paths_of(run, scenery, 2 * half)):
            draw_path(axes, runs, run, robot, path)
    draw_believed_paths(axes, runs, scenery, 2 * half)
    draw_route(axes, runs, scenery, 2 * half)
    if avoids_envelopes(runs):
        _draw_envelopes(axes, runs[0], scenery)
    mark_ends(axes, runs, scenery)
    mark_events(axes, runs, scenery)
    style_plane_axes(axes, middle, half)


def avoids_envelopes(runs: Runs) -> bool:
    """Return whether some run is of the law in a known world, where it treats a shape's envelope as the obstacle."""
    return any(run.is_law and len(run.setup.law.shapes.collars) for run in runs)


def frame(runs: Runs) -> tuple[Array, float]:
    """Return the centre and half side of the view: the whole world, unless the paths would look tiny in it."""
    scenery = real_scenery(runs[0].setup)
    low, high = bounds(runs, scenery)
    middle = (low + high) / 2
    half = float(np.max(high - low)) / 2
    free = scenery.walls.free_boundary(2 * half) if scenery.walls else np.empty((0, 2))
    if len(free):
        return (free.min(axis=0) + free.max(axis=0)) / 2, 0.53 * float(np.ptp(free, axis=0).max())
    scenario = runs[0].setup.scenario
    extent = extent_of(scenario)
    if extent and scenario.convexes:
        low = np.minimum(low, extent[0])
        high = np.maximum(high, extent[1])
        if np.max(high - low) < _MAX_WORLD_TO_PATH_RATIO * 2 * half:
            return (low + high) / 2, 0.53 * float(np.max(high - low))
    if 0.75 < half / scenery.workspace_radius < 1.3:
        return scenery.workspace_center, 1.04 * scenery.workspace_radius
    return middle, half


def style_plane_axes(axes: Axes, middle: Array, half: float, labels: tuple[str, str] = ("x (m)", "y (m)")) -> None:
    """Set the labels, the limits and the equal aspect of a planar view."""
    style_axes(axes, *labels)
    axes.grid(False)
    axes.xaxis.set_major_formatter(axes.yaxis.get_major_formatter())
    axes.spines[:].set(visible=True, color=OBSTACLE_EDGE, linewidth=0.6)
    axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half), aspect="equal")


def draw_discs(axes: Axes, centers: Array, radii: Array, **style: Any) -> None:
    """Draw discs with radii in metres, without changing the axes' limits."""
    discs = EllipseCollection(
        2 * radii, 2 * radii, 0, units="xy", offsets=centers, offset_transform=axes.transData, **style
    )
    discs.set_rasterized(len(radii) > _MAX_VECTOR_DISCS)
    axes.add_collection(discs, autolim=False)


def draw_scenery(axes: Axes, scenery: Scenery, middle: Array, half: float) -> None:
    """Draw the workspace and the fixed obstacles."""
    axes.set_facecolor("#eef0f4")
    wall = {"facecolors": "white", "edgecolors": MUTED, "linewidths": 1.3, "zorder": 0.1}
    draw_discs(axes, scenery.workspace_center[None], np.array([scenery.workspace_radius]), **wall)
    if scenery.walls:
        draw_walls(axes, scenery.walls, middle, half)
    seen = np.abs(scenery.centers - middle).max(axis=1) - scenery.radii < half
    draw_discs(axes, scenery.centers[seen], scenery.radii[seen], **_SOLID)
    outlines = [shape.outline(360) + shape.center for shape in scenery.shapes]
    axes.add_collection(PolyCollection(outlines, rasterized=len(outlines) > 20, **_SOLID), autolim=False)
    _draw_union(axes, scenery.overhangs, zorder=0.4, **OVERHANG)
    _draw_union(axes, scenery.polytopes, facecolor=OBSTACLE, edgecolor=OBSTACLE_EDGE, linewidth=0.6)
    if scenery.believed_walls is not None:
        walls = LineCollection(list(scenery.believed_walls), rasterized=True, zorder=1.5, **BELIEVED_WALL)
        axes.add_collection(walls, autolim=False)


def _draw_union(axes: Axes, polytopes: tuple[Array, ...], **style: Any) -> None:
    """Draw the outline from above of convex shapes as one region, so that the pieces of a mesh show no seams."""
    outlines = [shapely.LineString(points[:, :2]).convex_hull for points in polytopes if len(points) > 2]
    if not outlines:
        return
    region = shapely.orient_polygons(shapely.union_all(shapely.buffer(outlines, _SEAM, join_style="bevel")))
    rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(shapely.get_parts(region))]
    axes.add_artist(PathPatch(Path.make_compound_path(*rings), rasterized=len(outlines) > 20, **style))


def draw_movers(axes: Axes, movers: MoverSnapshot) -> None:
    """Draw moving obstacles with their trails."""
    draw_trails(axes, movers.trails[..., :2])
    style: Style = {"facecolors": MOVER, "edgecolors": MOVER_EDGE, "linewidths": 0.7, "zorder": 2.7}
    draw_discs(axes, movers.centers[:, :2], movers.radii, **style)


def draw_robot(axes: Axes, run: PlottedRun, center: Array, robot: int | None = None) -> None:
    """Draw a robot, by default the closest, at the closest approach: its footprint, or else a disc at `center`."""
    if robot is None:
        robot = run.rollout.min_clearance_robot
    style: Style = {"alpha": 0.35, "linewidth": 0, "zorder": 3}
    footprint = run.footprint_at(run.rollout.min_clearance_time, robot)
    if footprint is None:
        radius = run.rollout.scenario.robots[robot].radius
        draw_discs(axes, center[None], np.array([radius]), facecolors=run.color(robot), **style)
    else:
        axes.fill(*footprint.T, color=run.color(robot), **style)


def draw_walls(axes: Axes, walls: MapWalls, middle: Array, half: float) -> None:
    """Draw the blocked cells of an occupancy map."""
    corners, merged = walls.flat_outline(middle, half)
    # A single compound path has no seams. Its fill is drawn over the outline, which hides the rectangles' shared sides.
    paths = [Path.make_compound_path_from_polys(corners)]
    line: Style = {"facecolors": "none", "edgecolors": OBSTACLE_EDGE, "linewidths": 0.4 if merged else 0.9}
    fill: Style = {"facecolors": OBSTACLE, "linewidths": 0}
    for style in (line, fill):
        layer = PathCollection(paths, rasterized=len(corners) > _MAX_VECTOR_WALLS, zorder=0.5, snap=False, **style)
        layer.set_antialiased(len(corners) <= _MAX_ANTIALIASED_WALLS)
        axes.add_collection(layer, autolim=False)


def _draw_envelopes(axes: Axes, run: PlottedRun, scenery: Scenery) -> None:
    """Draw, dotted, the smooth envelope of each shape that is not a sphere."""
    radius = run.rollout.scenario.robots[0].radius
    outlines = [envelope_of(shape, radius).points[::4, :2] + shape.center for shape in scenery.shapes]
    style: Style = {"facecolors": "none", "edgecolors": OBSTACLE_EDGE, "linewidths": 0.7, "linestyles": ":"}
    axes.add_collection(PolyCollection(outlines, rasterized=len(outlines) > 20, **style), autolim=False)
