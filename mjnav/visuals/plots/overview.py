"""A picture of a world before any run, for choosing a start and a goal."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.planning.routing import Problem
from mjnav.scenario.model import Scenario
from mjnav.setup import defaults
from mjnav.setup.free_space import FreeSpace, extent_of, free_space
from mjnav.visuals.movers import movers_near
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.plane import BELIEVED_WALL, OVERHANG, draw_movers, draw_scenery, style_plane_axes
from mjnav.visuals.plots.scenery import Scenery, cut, scenery_of
from mjnav.visuals.plots.style import FONT_SIZE, INK, MUTED, OBSTACLE, OBSTACLE_EDGE

_REACHED, _CUT_OFF = "#b9e6c9", "#fbe3b8"
_LONGEST_SIDE = 9.0
"""The length of the picture's longer side, in inches."""


def overview(scenario: Scenario, ends: tuple[str, ...], longest_side: float = _LONGEST_SIDE) -> Figure:
    """Draw the obstacles, and the free space that the robot can reach.

    `ends` holds "start" and "goal", if they were given. A 3D world is sliced at the height of the first.
    """
    vehicle = scenario.robots[0].vehicle
    if vehicle:
        scenario = scenario.updated({"robots.radius": vehicle.model.radius})
    robot = scenario.robots[0]
    workspace_radius = scenario.workspace_radius or defaults.workspace_radius(scenario)
    points = {end: np.array([getattr(each, end) for each in scenario.robots]) for end in ends}
    # Movers are included, so that the picture is as wide as they go. A robot with a lidar knows of no source.
    problem = Problem.of(scenario, workspace_radius)._replace(sources=scenario.known_sources or scenario.sources)
    anchor = points[ends[0]][0] if ends else None
    space = free_space(problem, anchor)
    low, high = _frame(scenario, workspace_radius, list(points.values()))
    height = float((low + high)[-1] / 2 if anchor is None else anchor[-1])

    size = longest_side * np.maximum((high - low)[:2] / (high - low)[:2].max(), 0.3)
    figure = DisplayableFigure((max(size[0] + 1, 7.5), size[1] + 1.6), dpi=130, layout="constrained")
    axes = figure.add_subplot()
    scenery = scenery_of(scenario, workspace_radius)
    title = f"{scenario.name}, for a robot radius of {robot.radius:g} m"
    if scenario.dimension == 2 and scenario.world_file and math.isfinite(scenario.robot_height):
        title += f" and a height of {scenario.robot_height:.3g} m"
    if scenario.dimension == 3:
        scenery = cut(scenery, np.array([0, 0, height]), np.eye(3))
        title += f", sliced at z = {height:.3g} m"
    middle = (low + high)[:2] / 2
    half = float((high - low)[:2].max()) / 2
    draw_scenery(axes, scenery, middle, half)
    _draw_free_space(axes, space, height)
    if scenario.moving and scenario.dimension == 2:
        movers = movers_near(scenario.moving.movers, 0.0, middle, 2 * half)
        draw_movers(axes, movers._replace(trails=movers.trails[:0]))
        title += ", with movers at time 0"
    style_plane_axes(axes, middle, half)
    _style_grid(axes, low, high)
    _add_legend(figure, axes, space, scenery, points)
    figure.suptitle(title, color=INK, fontsize=12, fontweight="bold", parse_math=False)
    return figure


def _add_legend(figure: Figure, axes: Axes, space: FreeSpace, scenery: Scenery, points: dict[str, Array]) -> None:
    """Mark the starts and goals, and put a legend below the axes."""
    reachable = f"reachable from the {next(iter(points))}" if points else "largest free region"
    handles: list[Artist] = [Patch(color=_REACHED, label=reachable)]
    if space.regions.max() > 1:
        handles.append(Patch(color=_CUT_OFF, label="free, but unreachable"))
    handles.append(Patch(facecolor=OBSTACLE, edgecolor=OBSTACLE_EDGE, label="blocked"))
    if scenery.overhangs:
        handles.append(Patch(label="above the robot", **OVERHANG))
    if scenery.believed_walls is not None:
        handles.append(Line2D([], [], label="walls on the robot's map", **BELIEVED_WALL))
    for end, places in points.items():
        marker, marker_size = ("o", 7) if end == "start" else ("*", 13)
        handles += axes.plot(*places.T[:2], marker, ms=marker_size, mfc="white", mec=INK, label=end, zorder=5)
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False, fontsize=FONT_SIZE)


def _frame(scenario: Scenario, workspace_radius: float, points: list[Array]) -> tuple[Array, Array]:
    """Return the low and high corners of a box around the world and the points, with a margin."""
    center = np.array(scenario.workspace_center)
    corners = np.vstack([*(extent_of(scenario) or (center - workspace_radius, center + workspace_radius)), *points])
    margin = 0.05 * np.ptp(corners, axis=0).max() + 3 * scenario.robots[0].radius
    return corners.min(axis=0) - margin, corners.max(axis=0) + margin


def _draw_free_space(axes: Axes, space: FreeSpace, height: float) -> None:
    """Shade the reachable and the unreachable free space, at `height` in a 3D world."""
    lattice = space.lattice
    nodes = np.arange(space.regions.size).reshape(lattice.shape)
    if nodes.ndim == 3:
        layer = round((height - in_space([lattice.region.corner])[0, 2]) / lattice.pitch)
        nodes = nodes[:, :, min(max(layer, 0), nodes.shape[2] - 1)]
    x, y, _ = lattice.points(nodes.ravel()).T.reshape(3, *nodes.shape)
    regions = space.regions.flat[nodes]
    shades = np.ma.masked_where(regions == 0, regions != space.main)
    colors = ListedColormap([_REACHED, _CUT_OFF])
    axes.pcolormesh(x, y, shades, cmap=colors, vmin=0, vmax=1, shading="nearest", zorder=0.3, rasterized=True)


def _style_grid(axes: Axes, low: Array, high: Array) -> None:
    """Set the limits, and draw a grid fine enough to read coordinates from."""
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    spans = (high - low)[:2]
    for axis, span in zip((axes.xaxis, axes.yaxis), spans, strict=True):
        axis.set_major_locator(MaxNLocator(nbins=max(round(20 * span / spans.max()), 4), steps=[1, 2, 5, 10]))
        axis.set_minor_locator(AutoMinorLocator(2))
    axes.set_axisbelow(False)
    axes.grid(which="major", color=MUTED, alpha=0.3, linewidth=0.5)
    axes.grid(which="minor", color=MUTED, alpha=0.12, linewidth=0.5)
