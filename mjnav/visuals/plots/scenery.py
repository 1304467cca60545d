"""What a picture of a world contains. The world is the real one, or the sphere world that the law's H maps it to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mjnav.geometry.meshes import mesh_of
from mjnav.geometry.polytopes import section
from mjnav.geometry.shapes import AnyShape, Sphere, turned
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.collars import in_model_world
from mjnav.rollout.result import Verdict
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.visuals.closest import collisions_of
from mjnav.visuals.log_gaps import GAP_LABEL, gap_rows
from mjnav.visuals.maps import MapWalls, walls_of
from mjnav.visuals.movers import MoverSnapshot, as_one_line
from mjnav.visuals.plots.runs import PlottedRun, Runs, drawable, legend_label, thinned_path
from mjnav.visuals.plots.style import BELIEF, DANGER, INK, MOVER_EDGE, ROUTE, Style
from mjnav.world.sources import shapes_of
from mjnav.world.world_files import WorldFile

_MAX_WAYPOINTS_ACROSS = 90
"""Waypoints that are denser than this many across a picture are not marked."""


class Scenery(NamedTuple):
    """The fixed obstacles and the workspace of a picture."""

    centers: Array
    """The centres of the spheres: (count, dimension)."""
    radii: Array
    shapes: list[AnyShape]
    workspace_center: Array
    workspace_radius: float
    place: Callable[[Array], Array]
    """Maps real points (count, dimension) into this world."""
    walls: MapWalls | None = None
    polytopes: tuple[Array, ...] = ()
    """The convex shapes, each as the points (count, 3) of which it is the hull."""
    overhangs: tuple[Array, ...] = ()
    """In 2D, the shapes that the robot can pass under, in the same form."""
    believed_walls: Array | None = None
    """The ends (count, 2, 2) of the walls on a map that is only the robot's belief."""


def real_scenery(setup: Setup) -> Scenery:
    """Return the true world of a prepared scenario."""
    return scenery_of(setup.scenario, setup.world.radius)


def scenery_of(scenario: Scenario, wall: float) -> Scenery:
    """Return the true world of a scenario, in a workspace of radius `wall` (m)."""
    center = in_space([scenario.workspace_center])[0]
    spheres = [obstacle for obstacle in scenario.shapes if isinstance(obstacle, Sphere)]
    world_file = WorldFile.of(scenario)
    believed_map = scenario.map_file if scenario.map_is_belief else None
    return Scenery(
        centers=np.reshape([sphere.center for sphere in spheres], (-1, scenario.dimension)),
        radii=np.array([sphere.radius for sphere in spheres]),
        shapes=[obstacle for obstacle in scenario.shapes if not isinstance(obstacle, Sphere)],
        workspace_center=np.array(scenario.workspace_center),
        workspace_radius=wall,
        place=lambda points: points,
        walls=walls_of(scenario),
        polytopes=tuple(shape.corners(center, 2 * wall) for shape in scenario.convexes),
        overhangs=tuple(shape.corners(center, 2 * wall) for shape in (world_file.overhangs if world_file else ())),
        believed_walls=np.stack(believed_map.walls, axis=1) if believed_map else None,
    )


def with_movers(scenery: Scenery, movers: MoverSnapshot) -> Scenery:
    """Return the scenery with moving obstacles added as spheres, which is how 3D pictures draw them."""
    return scenery._replace(
        centers=np.vstack([scenery.centers, movers.centers]), radii=np.concatenate([scenery.radii, movers.radii])
    )


def draw_trails(axes: Axes, trails: Array) -> None:
    """Draw the trails (count, points, dimension) of moving obstacles."""
    if len(trails):
        axes.plot(*as_one_line(trails).T, color=MOVER_EDGE, alpha=0.6, linewidth=1.3, label="mover", zorder=2.6)


def cut(scenery: Scenery, origin: Array, basis: Array) -> Scenery:
    """Return the section of a world by the plane through `origin` that the first two columns of `basis` span."""
    centers = (np.vstack([scenery.workspace_center, scenery.centers]) - origin) @ basis
    squares = np.append(scenery.workspace_radius, scenery.radii) ** 2 - np.sum(centers[:, 2:] ** 2, axis=1)
    radii = np.sqrt(np.maximum(squares, 0))
    is_cut = squares[1:] > 0
    if len(origin) == 3:
        solids = [*scenery.polytopes, *(_hull_of(shape) for shape in scenery.shapes)]
        sections = tuple(section((solid - origin) @ basis, 2, 0) for solid in solids)
        scenery = scenery._replace(shapes=[], polytopes=sections)
    return scenery._replace(
        centers=centers[1:, :2][is_cut],
        radii=radii[1:][is_cut],
        workspace_center=centers[0, :2],
        workspace_radius=radii[0],
    )


def _hull_of(shape: AnyShape) -> Array:
    """Return points (count, 3) on a shape's surface, in world coordinates."""
    return turned(mesh_of(shape, 0.0).vertices, shape.angle) + shape.center


def model_scenery(run: PlottedRun) -> Scenery:
    """Return the law's sphere world, in which the robot's radius enlarges the spheres and shrinks the workspace."""
    law = run.setup.law
    real = real_scenery(run.setup)
    robot_radius = law.robots["radius"].max()
    mapped = law.shapes.collars["mapped"]
    listed = law.obstacles[: len(shapes_of(run.rollout.scenario.known_sources))]  # the rest cover a map's walls
    is_sphere = listed["collar"] == NONE
    is_sphere[~is_sphere] = mapped

    def place(points: Array) -> Array:
        images = points.copy()
        finite = np.isfinite(points).all(axis=1)
        images[finite] = in_model_world(law.shapes, points[finite])
        return images

    return real._replace(
        centers=listed["center"][is_sphere, : len(real.workspace_center)],
        radii=listed["radius"][is_sphere] + robot_radius,
        shapes=[shape for shape, is_mapped in zip(real.shapes, mapped, strict=True) if not is_mapped],
        workspace_radius=real.workspace_radius - robot_radius,
        place=place,
    )


def placed(scenery: Scenery, points: Array) -> Array:
    """Map logged points into the scenery's world. Those that cannot be drawn become NaN."""
    return scenery.place(_without_runaways(scenery, points))


def _without_runaways(scenery: Scenery, points: Array) -> Array:
    """Return the points, with NaN for those that a diverged run threw far beyond the workspace."""
    offsets = drawable(points - scenery.workspace_center, 3 * scenery.workspace_radius)
    return scenery.workspace_center + offsets


def bounds(runs: Runs, scenery: Scenery) -> tuple[Array, Array]:
    """Return the low and high corners of a padded box around the paths, the same in the real and model worlds."""
    robots = [robot for run in runs for robot in run.rollout.scenario.robots]
    corners = [np.array([end for robot in robots for end in (robot.start, robot.goal)]), runs[0].waypoints]
    for run in runs:
        believed = run.rollout.channels.get("measured_position", run.rollout.position[:0])
        points = _without_runaways(scenery, np.concatenate([run.rollout.position, believed]))
        corners.append(run.later_goals)
        corners += [extreme.reduce(points, axis=0) for extreme in (np.fmin, np.fmax)]
    low = np.nanmin(np.concatenate(corners), axis=0)
    high = np.nanmax(np.concatenate(corners), axis=0)
    size = max(np.max(high - low), 8 * max(robot.radius for robot in robots), runs[0].rollout.scenario.goal_tolerance)
    return low - 0.12 * size, high + 0.12 * size


def paths_of(run: PlottedRun, scenery: Scenery, size: float) -> list[Array]:
    """Return each robot's path, accurate to a fraction of a pixel in a picture `size` metres across."""
    step = size / (1500 if run.robot_count < 5 else 500)
    return [thinned_path(placed(scenery, run.rollout.position[:, robot]), step) for robot in range(run.robot_count)]


def draw_path(axes: Axes, runs: Runs, run: PlottedRun, robot: int, path: Array) -> None:
    """Draw one robot's path. It is dashed only to tell several runs apart."""
    style = run.line(robot)
    if len(runs) == 1:
        style["linestyle"] = "-"
    axes.plot(*path.T, label=legend_label(runs, run, robot), zorder=4, **style)


def draw_believed_paths(axes: Axes, runs: Runs, scenery: Scenery, size: float) -> None:
    """Draw, thin and dashed, where each robot believed that it was, for the runs that have a pose error."""
    for run in runs:
        believed = run.rollout.channels.get("measured_position")
        if believed is None:
            continue
        if len(runs) == 1 and run.robot_count == 1:
            axes.plot(*np.empty((believed.shape[-1], 0)), label="true path", **run.line())
        for robot in range(run.robot_count):
            path = thinned_path(placed(scenery, believed[:, robot]), size / 500)
            color = BELIEF if len(runs) == 1 and run.robot_count == 1 else run.color(robot)
            axes.plot(*path.T, color=color, linestyle=(0, (3, 1.5)), linewidth=1, label="believed path", zorder=3.9)


def _marker_scale(robot_count: int) -> float:
    """Return the relative size of markers, which shrink in a large fleet."""
    if robot_count < 5:
        return 1.0
    return 0.7 if robot_count <= 40 else 0.4


def mark_ends(axes: Axes, runs: Runs, scenery: Scenery) -> None:
    """Mark each robot's start and goal."""
    for run in runs:
        scale = _marker_scale(run.robot_count)
        for end, marker, size in (("start", "o", 6.5), ("goal", "*", 12)):
            points = scenery.place(np.array([getattr(robot, end) for robot in run.rollout.scenario.robots]))
            for robot, point in enumerate(points):
                style: Style = {"mfc": run.color(robot), "mec": INK, "mew": 0.4}
                if end == "start":
                    style = {"mfc": "white", "mec": run.color(robot), "mew": 1.5 * scale}
                label = None if robot else end
                axes.plot(*point[:, None], marker, ms=size * scale, label=label, zorder=5, **style)
        if len(run.later_goals):
            style = {"mfc": "white", "mec": run.color(), "mew": 1.2, "zorder": 5}
            axes.plot(*scenery.place(run.later_goals).T, "*", ms=12, label="later goal", **style)


def mark_events(axes: Axes, runs: Runs, scenery: Scenery) -> None:
    """Mark the closest approach or the collision, any gaps in a log, and an end that is not the goal."""
    for run in runs:
        rollout = run.rollout
        off_goal = ~(rollout.goal_distance[-1] <= rollout.scenario.goal_tolerance)
        if rollout.verdict == Verdict.DIVERGED:
            path = placed(scenery, rollout.position[:, rollout.min_clearance_robot])
            last_drawn = path[np.isfinite(path).all(axis=1)][-1:]
            axes.plot(*last_drawn.T, "D", color=DANGER, mec="white", ms=7, label="diverged", zorder=7.5)
        elif off_goal.any() and not (run.robot_count == 1 and _ended_in_contact(run)):
            ends = placed(scenery, rollout.position[-1, off_goal])
            axes.plot(*ends.T, "s", color=INK, ms=4 if run.robot_count < 5 else 2, label="end", zorder=6)
        gaps = [placed(scenery, rollout.position[rows, 0]) for rows in gap_rows(rollout)]
        if gaps:
            pen_up = np.full_like(gaps[0][:1], np.nan)
            line = np.concatenate([np.vstack([gap, pen_up]) for gap in gaps]).T
            axes.plot(*line, color=INK, gapcolor="white", linestyle=":", linewidth=2.2, label=GAP_LABEL, zorder=4)
        places = [run.position_at(*collision) for collision in collisions_of(rollout)] or [run.closest_position]
        point = placed(scenery, np.array(places)).T
        if rollout.min_clearance <= 0:
            axes.plot(*point, "X", color=DANGER, mec="white", ms=11, label="contact", zorder=7)
        else:
            axes.plot(*point, "o", color=DANGER, mfc="none", mew=1.5, ms=10, label="closest", zorder=7)


def _ended_in_contact(run: PlottedRun) -> bool:
    return run.rollout.min_clearance <= 0 and not run.rollout.scenario.simulation.contacts


def draw_route(axes: Axes, runs: Runs, scenery: Scenery, size: float) -> None:
    """Draw the route, wider than the paths so that it shows under them. `size` is the picture's side (m)."""
    waypoints = runs[0].waypoints
    if not len(waypoints):
        return
    robot = runs[0].rollout.scenario.robots[0]
    route = scenery.place(np.vstack([robot.start, waypoints, robot.goal]))
    apart = np.median(np.linalg.norm(np.diff(route, axis=0), axis=1)) > size / _MAX_WAYPOINTS_ACROSS
    axes.plot(*route.T, color=ROUTE, alpha=0.3, linewidth=3.6, solid_joinstyle="round", label="route", zorder=2.5)
    if apart:
        axes.plot(*route[1:-1].T, "o", color=ROUTE, ms=2.2, mew=0, label="waypoint", zorder=4.5)
