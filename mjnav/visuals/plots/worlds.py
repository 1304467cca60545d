"""Plots of the paths among the obstacles, and of the order in which a fleet's robots lead. Each returns its caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mjnav.support.text import counted
from mjnav.visuals.closest import coarse_log_warning
from mjnav.visuals.movers import TRAIL_SECONDS
from mjnav.visuals.plots.plane import (
    avoids_envelopes,
    draw_discs,
    draw_movers,
    draw_plane,
    draw_robot,
    draw_scenery,
    frame,
    style_plane_axes,
)
from mjnav.visuals.plots.runs import PlottedRun, Runs, closest_of
from mjnav.visuals.plots.scenery import mark_ends, model_scenery, real_scenery, with_movers
from mjnav.visuals.plots.signals import style_time_axes
from mjnav.visuals.plots.space import draw_space
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK, Style

_MAX_LABELLED_ROBOTS = 24
_APPROACH_SECONDS = 2.0
_MIN_APPROACH_RADII = 6
"""A picture of the approach shows its last seconds, and at least this many of the robot's radii to each side."""


def real_world(axes: Axes, runs: Runs) -> str:
    """Draw the paths in the true world."""
    scenery = real_scenery(runs[0].setup)
    closest = closest_of(runs)
    movers = closest.movers_at_closest(2 * scenery.workspace_radius)
    notes = _mover_note(closest) + _route_note(runs) + _coarse_log_note(closest)
    if len(scenery.workspace_center) == 3:
        scenery = with_movers(scenery, movers)
        return draw_space(axes, runs, scenery, scenery, movers) + notes
    if len(movers.radii):
        draw_movers(axes, movers)
        draw_robot(axes, closest, closest.closest_position)
    draw_plane(axes, runs, scenery)
    caption = "A line follows a robot's centre. Clearance is measured from its surface, so it is less than it looks."
    if scenery.shapes and avoids_envelopes(runs):
        caption += " Dotted: the smooth envelope that the law avoids, around each shape grown by the robot's radius."
    if scenery.walls:
        caption += " Grey cells are occupied, unknown or beyond the map."
    if scenery.overhangs:
        caption += " Hatched: what hangs above the robot, and is no obstacle."
    if scenery.believed_walls is not None:
        caption += " Teal: the walls on the robot's map. Grey: the true obstacles."
    return caption + notes


def approach(axes: Axes, runs: Runs) -> str:
    """Draw the paths around the closest approach or the collision, with the robot to scale. 3D shows the whole."""
    run = closest_of(runs)
    rollout = run.rollout
    point = run.closest_position
    if len(point) == 3 or not np.isfinite(point).all():
        return real_world(axes, runs)
    time = rollout.min_clearance_time
    robot = rollout.min_clearance_robot
    recent = rollout.position[(rollout.time > time - _APPROACH_SECONDS) & (rollout.time <= time), robot]
    reach = max(np.abs(recent - point).max(initial=0), _MIN_APPROACH_RADII * rollout.scenario.robots[robot].radius)
    draw_movers(axes, run.movers_at_closest(2 * reach))
    for each in range(run.robot_count):  # The nearest surface may be another robot's.
        draw_robot(axes, run, run.position_at(time, each), each)
    whole_middle, whole_half = frame(runs)
    view = (point, 1.1 * reach) if 0 < 1.1 * reach < whole_half else (whole_middle, whole_half)
    draw_plane(axes, runs, real_scenery(runs[0].setup), view)
    subject = "The robot is" if run.robot_count == 1 else "The robots are"
    return f"{subject} drawn to scale at {time:.2f} s." + _mover_note(run) + _coarse_log_note(run)


def _mover_note(run: PlottedRun) -> str:
    """Return a sentence for the caption on when the moving obstacles are shown, if there are any."""
    if not run.rollout.scenario.moving:
        return ""
    when = f"{run.rollout.min_clearance_time:.2f} s"
    return f" Moving obstacles are shown at the closest approach ({when}), with trails of {TRAIL_SECONDS:g} s."


def _coarse_log_note(run: PlottedRun) -> str:
    """Return sentences for the caption if the log is too coarse to show the closest approach."""
    return f" {coarse_log_warning(run.rollout)}".rstrip()


def _route_note(runs: Runs) -> str:
    """Return sentences for the caption about the route, if there is one."""
    count = len(runs[0].waypoints)
    if not count:
        return ""
    tolerance = runs[0].rollout.scenario.robots[0].waypoint_tolerance
    return f" The route has {counted(count, 'waypoint')}. A waypoint counts as passed within {tolerance:g} m."


def model_world(axes: Axes, runs: Runs) -> str:
    """Draw the paths in the sphere world that the law navigates in."""
    scenery = model_scenery(runs[0])
    caption = "The law navigates here: its transformation H makes the robot a point, and each shape a sphere."
    if scenery.shapes:
        caption += " A shape that is too close to others to be transformed is drawn unchanged."
    if scenery.walls:
        caption += " The map's walls are drawn as they really are."
    caption += " Distances are not the real ones."
    if len(scenery.workspace_center) == 3:
        return f"{caption} {draw_space(axes, runs, scenery, real_scenery(runs[0].setup))}"
    draw_plane(axes, runs, scenery)
    return caption


def initial_configuration(axes: Axes, runs: Runs) -> str:
    """Draw each robot at its start, with its goal. The world must be planar."""
    run = runs[0]
    scenery = real_scenery(runs[0].setup)
    robots = run.setup.law.robots
    middle, half = frame(runs)
    draw_scenery(axes, scenery, middle, half)
    colors = [run.color(robot) for robot in range(run.robot_count)]
    draw_discs(axes, robots["start"][:, :2], robots["radius"], facecolors=colors)
    mark_ends(axes, runs, scenery)
    style_plane_axes(axes, middle, half)
    return "Each robot at its start, and its goal in the same colour."


def leaders(axes: Axes, runs: Runs) -> str:
    """Draw a bar for the time during which each robot of a fleet leads."""
    for run in runs:
        _draw_leading_intervals(axes, run, len(runs))
    style_time_axes(axes, runs, "robot")
    axes.set_ylim(runs[0].robot_count - 0.4, -0.6)
    axes.yaxis.set_major_locator(MaxNLocator(nbins=20, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(False, axis="y")
    caption = "One robot leads at a time, and hands over when it arrives: each bar ends at an arrival."
    if len(runs) > 1:
        caption += f" From the top of each row: {', '.join(run.label for run in runs)}."
    return caption


def _draw_leading_intervals(axes: Axes, run: PlottedRun, lanes: int) -> None:
    """Draw one run's bars. Each robot's row is shared among `lanes` runs."""
    end = run.rollout.time[-1]
    arrivals = [time for time in run.rollout.arrival_times if time is not None]
    edges = np.array([0, *arrivals, end][: run.robot_count + 1])
    height = min(0.76, 0.1 * run.robot_count) / lanes
    rows = np.arange(len(edges) - 1) + (run.index - (lanes - 1) / 2) * height
    colors = [run.color(robot) for robot in range(len(rows))]
    axes.barh(rows, np.diff(edges), height, edges[:-1], color=colors, edgecolor=colors, linewidth=0.6)
    if run.robot_count > _MAX_LABELLED_ROBOTS:  # with so many rows, a short bar would be invisible
        axes.plot(arrivals, rows[: len(arrivals)], ".", color=INK, ms=2.5, label="arrival")
    if len(arrivals) < run.robot_count:
        axes.plot(end, rows[-1], "X", color=DANGER, mec="white", ms=9, clip_on=False, label="had not arrived")
    if lanes * run.robot_count > _MAX_LABELLED_ROBOTS:
        return
    for row, begin, time in zip(rows, edges, arrivals, strict=False):
        x, offset, align = time, 4, "left"
        if time > 0.85 * end:  # no room to the right of the bar
            x, offset, align = begin, -4, "right"
        style: Style = {"ha": align, "va": "center", "color": INK, "fontsize": FONT_SIZE - 1}
        axes.annotate(f"{time:.4g} s", (x, row), (offset, 0), textcoords="offset points", **style)
