"""What a picture of a world holds, whether the real one or the model sphere world that H maps it to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import AnyShape, Sphere
from mjnav.geometry.tree import NONE
from mjnav.jit import Array
from mjnav.law.collars import in_model_world
from mjnav.scenario.setup import Setup
from mjnav.visuals.plots.runs import Run, Runs, legend_label
from mjnav.visuals.plots.style import DANGER, INK, Style
from mjnav.visuals.plots.thinning import drawable, thinned_path


class Scenery(NamedTuple):
    centers: Array
    """The spheres': (count, dimension)."""
    radii: Array
    shapes: list[AnyShape]
    wall_center: Array
    wall_radius: float
    place: Callable[[Array], Array]
    """Where real points (count, dimension) lie in this world."""
    occupancy: OccupancyMap | None = None


def real_scenery(setup: Setup) -> Scenery:
    scenario = setup.scenario
    spheres = [obstacle for obstacle in scenario.obstacles if isinstance(obstacle, Sphere)]
    return Scenery(
        centers=np.reshape([sphere.center for sphere in spheres], (-1, scenario.dimension)),
        radii=np.array([sphere.radius for sphere in spheres]),
        shapes=[obstacle for obstacle in scenario.obstacles if not isinstance(obstacle, Sphere)],
        wall_center=np.array(scenario.workspace_center),
        wall_radius=setup.law.workspace_radius,
        place=lambda points: points,
        occupancy=scenario.map_file,
    )


def model_scenery(run: Run) -> Scenery:
    """Here the robot is a point: its radius is added to the spheres, and taken from the wall."""
    law, real = run.setup.law, real_scenery(run.setup)
    robot_radius, mapped = law.robots["radius"].max(), law.shapes.collars["mapped"]
    listed = law.obstacles[: len(run.rollout.scenario.obstacles)]  # the rest are the discs over a map
    is_sphere = listed["collar"] == NONE
    is_sphere[~is_sphere] = mapped

    def place(points: Array) -> Array:
        images, finite = points.copy(), np.isfinite(points).all(axis=1)
        images[finite] = in_model_world(law.shapes, points[finite])
        return images

    return real._replace(
        centers=listed["center"][is_sphere, : len(real.wall_center)],
        radii=listed["radius"][is_sphere] + robot_radius,
        shapes=[shape for shape, is_mapped in zip(real.shapes, mapped, strict=True) if not is_mapped],
        wall_radius=real.wall_radius - robot_radius,
        place=place,
    )


def on_stage(scenery: Scenery, points: Array) -> Array:
    """Real points in this world, less those that failed numbers have flung far beyond the wall."""
    return scenery.place(scenery.wall_center + drawable(points - scenery.wall_center, 3 * scenery.wall_radius))


def bounds(runs: Runs, scenery: Scenery) -> tuple[Array, Array]:
    """The corners of a box around the action, with room to spare. Both worlds of a run get the same."""
    robots = [robot for run in runs for robot in run.rollout.scenario.robots]
    corners = [np.array([end for robot in robots for end in (robot.start, robot.goal)]), runs[0].waypoints]
    for run in runs:
        points = drawable(run.rollout.position - scenery.wall_center, 3 * scenery.wall_radius) + scenery.wall_center
        corners += [extreme.reduce(points, axis=0) for extreme in (np.fmin, np.fmax)]
    low, high = np.nanmin(np.concatenate(corners), axis=0), np.nanmax(np.concatenate(corners), axis=0)
    size = max(np.max(high - low), 8 * max(robot.radius for robot in robots), runs[0].rollout.scenario.goal_tolerance)
    return low - 0.12 * size, high + 0.12 * size


def paths_of(run: Run, scenery: Scenery, size: float) -> list[Array]:
    """Each robot's path, true to within a fraction of a pixel in a picture `size` across."""
    step = size / (1500 if run.robots < 5 else 500)
    return [thinned_path(on_stage(scenery, run.rollout.position[:, robot]), step) for robot in range(run.robots)]


def draw_path(axes: Axes, runs: Runs, run: Run, robot: int, path: Array) -> None:
    style: Style = run.line(robot) | ({"linestyle": "-"} if len(runs) == 1 else {})
    axes.plot(*path.T, label=legend_label(runs, run, robot), zorder=4, **style)


def mark_ends(axes: Axes, runs: Runs, scenery: Scenery) -> None:
    for run in runs:
        scale = 1.0 if run.robots < 5 else 0.7 if run.robots <= 40 else 0.4
        for end, marker, size in (("start", "o", 6.5), ("goal", "*", 12)):
            points = scenery.place(np.array([getattr(robot, end) for robot in run.rollout.scenario.robots]))
            for robot, point in enumerate(points):
                ring: Style = {"mfc": "white", "mec": run.color(robot), "mew": 1.5 * scale}
                style = ring if end == "start" else {"mfc": run.color(robot), "mec": INK, "mew": 0.4}
                label = None if robot else end
                axes.plot(*point[:, None], marker, ms=size * scale, label=label, zorder=5, **style)


def mark_events(axes: Axes, runs: Runs, scenery: Scenery) -> None:
    """The closest approach, and where a robot ended if not at its goal."""
    for run in runs:
        rollout = run.rollout
        short = ~(rollout.goal_distance[-1] <= rollout.scenario.goal_tolerance)
        if short.any():
            ends = on_stage(scenery, rollout.position[-1, short])
            axes.plot(*ends.T, "s", color=INK, ms=4 if run.robots < 5 else 2, label="end", zorder=6)
        point = on_stage(scenery, run.closest_position[None]).T
        if rollout.min_clearance <= 0:
            axes.plot(*point, "X", color=DANGER, mec="white", ms=11, label="contact", zorder=7)
        else:
            axes.plot(*point, "o", color=DANGER, mfc="none", mew=1.5, ms=10, label="closest", zorder=7)
