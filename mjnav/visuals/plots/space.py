"""Drawing 3D worlds, from the direction in which the obstacles hide the least of the path."""

import itertools

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import cKDTree

from mjnav.geometry.meshes import mesh_of
from mjnav.geometry.polytopes import clipped, triangles_around
from mjnav.geometry.shapes import AnyShape, direction, turned
from mjnav.jit import Array
from mjnav.visuals.movers import MoverSnapshot
from mjnav.visuals.plots.runs import Runs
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
)
from mjnav.visuals.plots.style import FONT_SIZE, GRID, MUTED, OBSTACLE_EDGE, add_legend

_MAX_SPHERES_SHOWN = 16
_MAX_SHAPES_SHOWN = 6
_AZIMUTHS = [azimuth for azimuth in range(-170, 180, 10) if azimuth % 90]
_VIEWS = list(itertools.product((12, 22, 32), _AZIMUTHS))
"""The candidate views, as elevation and azimuth in degrees. None is along an axis."""
_LIGHT = np.array([-0.4, 0.5, 0.77])
"""The direction to the light, in the camera's frame: right, up, and towards the viewer."""


def draw_space(flat: Axes, runs: Runs, scenery: Scenery, viewed: Scenery, movers: MoverSnapshot | None = None) -> str:
    """Replace the axes `flat` with a 3D picture of the runs, and return its caption.

    The viewing direction is chosen in the world `viewed`, so that the real and the model world can share it.
    """
    low, high = bounds(runs, scenery)
    size = float(np.max(high - low))
    paths = [paths_of(run, scenery, size) for run in runs]
    sample = _sample(runs, viewed, size)
    near = _nearest(scenery, _sample(runs, scenery, size))
    viewed = _nearest(viewed, sample)
    view = min(_VIEWS, key=lambda view: _occlusion_cost(_view_axes(view), viewed, sample))
    centers, radii = _bounding_spheres(viewed)
    low = np.vstack([low, centers - radii[:, None]]).min(axis=0).clip(min=low - size / 2)
    high = np.vstack([high, centers + radii[:, None]]).max(axis=0).clip(max=high + size / 2)

    axes = _spatial_axes(flat, low, high, view)
    camera = _view_axes(view)
    triangles = np.concatenate([np.empty((0, 3, 3)), *(_front_triangles(shape, camera) for shape in near.shapes)])
    _draw_obstacles(axes, camera, near, triangles)
    _draw_polytopes(axes, camera, [clipped(points, low, high) for points in scenery.polytopes])
    for run, fleet in zip(runs, paths, strict=True):
        for robot, path in enumerate(fleet):
            axes.plot(*path.T[:2], low[2], color=OBSTACLE_EDGE, alpha=0.4, linewidth=0.8, zorder=1)
            axes.plot(*path.T, zorder=3, **run.line(robot) | {"linestyle": ":", "linewidth": 0.9})
            seen = np.where(_is_hidden(path, camera, near, triangles)[:, None], np.nan, path)
            draw_path(axes, runs, run, robot, seen)
    if movers:
        is_inside = ((movers.centers > low) & (movers.centers < high)).all(axis=1)
        draw_trails(axes, movers.trails[is_inside])
    draw_believed_paths(axes, runs, scenery, size)
    draw_route(axes, runs, scenery, size)
    mark_ends(axes, runs, scenery)
    mark_events(axes, runs, scenery)
    add_legend(axes)
    if scenery.polytopes:
        return (
            "The world file's shapes are translucent, and clipped to the axes. An overlap here need not be a contact."
        )
    return _caption(len(near.radii) + len(near.shapes), len(scenery.radii) + len(scenery.shapes))


def _caption(shown: int, total: int) -> str:
    """Return the caption for a picture that shows `shown` of `total` obstacles."""
    which = f"Only the {shown} obstacles nearest the path are drawn, of {total:,}. " if shown < total else ""
    return (
        f"{which}The path is solid in front of an obstacle and dotted behind one, "
        "so an overlap here need not be a contact. Its shadow is drawn on the bottom plane. "
        "The workspace boundary is not drawn."
    )


def _sample(runs: Runs, scenery: Scenery, size: float) -> Array:
    """Return a few hundred points spread along all the paths, with those of the closest approaches."""
    points = np.concatenate([path for run in runs for path in paths_of(run, scenery, size)])
    closest = scenery.place(np.array([run.closest_position for run in runs]))
    points = np.concatenate([points[:: 1 + len(points) // 400], closest])
    points = points[np.abs(points - scenery.workspace_center).max(axis=1) <= 3 * scenery.workspace_radius]
    return points if len(points) else scenery.workspace_center[None]


def _bounding_spheres(scenery: Scenery) -> tuple[Array, Array]:
    """Return the centres and radii of the spheres, followed by those of a sphere around each other shape."""
    centers = np.vstack([scenery.centers, *(shape.center for shape in scenery.shapes)])
    return centers, np.array([*scenery.radii, *(shape.bounding_radius for shape in scenery.shapes)])


def _nearest(scenery: Scenery, points: Array) -> Scenery:
    """Return the scenery with only the obstacles that are nearest to the points."""
    centers, radii = _bounding_spheres(scenery)
    gaps = cKDTree(points).query(centers)[0] - radii
    count = len(scenery.radii)
    spheres = np.argsort(gaps[:count])[:_MAX_SPHERES_SHOWN]
    shapes = np.argsort(gaps[count:])[:_MAX_SHAPES_SHOWN]
    return scenery._replace(
        centers=centers[spheres], radii=radii[spheres], shapes=[scenery.shapes[index] for index in shapes]
    )


def _view_axes(view: tuple[int, int]) -> Array:
    """Return the camera's rotation matrix. Its columns point right, up, and towards the viewer."""
    elevation, azimuth = np.radians(view)
    towards = direction(azimuth, elevation)
    up = direction(azimuth, elevation + np.pi / 2)
    return np.column_stack([np.cross(up, towards), up, towards])


def _occlusion_cost(camera: Array, scenery: Scenery, points: Array) -> float:
    """Return how bad a view is: how much the obstacles cover the path, and how much the path is foreshortened."""
    centers, radii = _bounding_spheres(scenery)
    apart = np.linalg.norm((points[:, None] - centers) @ camera[:, :2], axis=2)
    covered = np.sqrt(np.clip(1 - apart / radii, 0, 1)).max(axis=1, initial=0).mean()
    foreshortening = (points @ camera[:, 2]).var() / (points.var(axis=0).sum() or 1)
    return float(covered + 0.15 * foreshortening)


def _front_triangles(shape: AnyShape, camera: Array) -> Array:
    """Return the triangles (count, 3, 3) of a shape that face the camera."""
    mesh = mesh_of(shape, 0.0)
    triangles = (turned(mesh.vertices, shape.angle) + shape.center)[mesh.faces]
    return triangles[_normals(triangles) @ camera[:, 2] > 0]


def _normals(triangles: Array) -> Array:
    """Return the unit normals of triangles (count, 3, 3)."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _is_hidden(path: Array, camera: Array, scenery: Scenery, triangles: Array) -> Array:
    """Return whether each point of a path is behind a sphere or one of the triangles."""
    offsets = (path[:, None] - scenery.centers) @ camera
    overlaps = np.linalg.norm(offsets[..., :2], axis=2) < scenery.radii
    hidden = (overlaps & (offsets[..., 2] < 0)).any(axis=1)
    points = np.nan_to_num(path @ camera)
    faces = triangles @ camera
    point, face = shapely.STRtree(shapely.polygons(faces[..., :2])).query(shapely.points(points[:, :2]), "intersects")
    is_behind = faces[face, :, 2].mean(axis=1) > points[point, 2]
    hidden[point[is_behind]] = True
    return hidden


def _shade(brightness: Array) -> Array:
    """Return RGB greys for brightnesses from 0 to 1."""
    dark = np.array(to_rgb("#7f8b9c"))
    light = np.array(to_rgb("#eef1f6"))
    return dark + np.clip(brightness, 0, 1)[:, None] * (light - dark)


def _draw_obstacles(axes: Axes3D, camera: Array, scenery: Scenery, triangles: Array) -> None:
    """Draw shaded obstacles. A sphere is a stack of discs that face the camera, each smaller and brighter."""
    turn = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    layers = np.linspace(0, 0.92, 14)
    ring = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    stack = (1 - layers[:, None, None]) * ring + layers[:, None, None] * _LIGHT * [0.8, 0.8, 1e-3]
    discs = scenery.centers[:, None, None] + scenery.radii[:, None, None, None] * (stack @ camera.T)
    brightness = [np.tile(0.1 + layers**0.6 * 0.9, len(discs)), _normals(triangles) @ camera @ _LIGHT]
    faces = [*discs.reshape(-1, len(ring), 3), *triangles]
    if faces:
        colors = _shade(np.concatenate(brightness))
        style = {"facecolors": colors, "edgecolors": colors, "linewidths": 0.3, "zorder": 2}
        axes.add_collection(Poly3DCollection(faces, rasterized=len(triangles) > 0, **style), autolim=False)


def _draw_polytopes(axes: Axes3D, camera: Array, polytopes: list[Array]) -> None:
    """Draw convex shapes translucent, because a room's walls would hide everything inside it."""
    triangles = np.concatenate([np.empty((0, 3, 3)), *map(triangles_around, polytopes)])
    triangles = triangles[_normals(triangles) @ camera[:, 2] > 0]
    if len(triangles):
        colors = 0.8 * _shade(_normals(triangles) @ camera @ _LIGHT)
        style = {"facecolors": colors, "alpha": 0.3, "linewidths": 0, "antialiased": False, "zorder": 1.5}
        axes.add_collection(Poly3DCollection(triangles, rasterized=True, **style), autolim=False)


def _spatial_axes(flat: Axes, low: Array, high: Array, view: tuple[int, int]) -> Axes3D:
    """Replace 2D axes with orthographic 3D axes that show a box from `low` to `high`."""
    figure = flat.figure
    place = flat.get_subplotspec()
    flat.remove()
    axes: Axes3D = figure.add_subplot(place, projection="3d", proj_type="ortho", computed_zorder=False)
    axes.view_init(*view)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    axes.set_box_aspect(high - low, zoom=1.0)
    box = axes.get_position(original=True)
    axes.set_position(box.translated(0.5 - box.x0 - box.width / 2, 0))  # its labels may fall on either side
    for name, axis in zip("xyz", (axes.xaxis, axes.yaxis, axes.zaxis), strict=True):
        axis.set_label_text(f"{name} (m)", color=MUTED, fontsize=FONT_SIZE)
        axis.labelpad = -4
        axis.pane.set(facecolor="#f8f9fb", edgecolor=GRID, alpha=1)
        axis.line.set_color(OBSTACLE_EDGE)
        axis.get_major_locator().set_params(nbins=4, steps=[1, 2, 4, 5, 10])
    axes.tick_params(colors=MUTED, labelsize=FONT_SIZE - 1, pad=-1)
    axes.grid(False)
    return axes
