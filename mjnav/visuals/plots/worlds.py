"""The paths among the obstacles."""

from matplotlib.axes import Axes

from mjnav.visuals.plots.plane import draw_discs, draw_plane, draw_scenery, dress_plane, frame
from mjnav.visuals.plots.runs import Runs
from mjnav.visuals.plots.scenery import mark_ends, model_scenery, real_scenery
from mjnav.visuals.plots.space import draw_space


def real_world(axes: Axes, runs: Runs) -> str:
    scenery = real_scenery(runs[0].setup)
    if len(scenery.wall_center) == 3:
        return draw_space(axes, runs, scenery, scenery) + _route_note(runs)
    draw_plane(axes, runs, scenery)
    caption = "A line follows a robot's centre, so the clearance is less than the gap seen here by the robot's radius."
    if scenery.shapes:
        caption += (
            " Dotted: the smooth envelope around each shape grown by that radius, which the law treats as the obstacle."
        )
    if scenery.occupancy:
        caption += " Grey cells are occupied, unknown or beyond the map."
    return caption + _route_note(runs)


def _route_note(runs: Runs) -> str:
    if not (count := len(runs[0].waypoints)):
        return ""
    tolerance = runs[0].rollout.scenario.robots[0].waypoint_tolerance
    return f" The route has {count:,} waypoint{'s' * (count != 1)}. Within {tolerance:g} m, one counts as passed."


def model_world(axes: Axes, runs: Runs) -> str:
    scenery = model_scenery(runs[0])
    caption = "The law steers here, where the map H has made the robot a point and each shape a sphere."
    if scenery.shapes:
        caption += " A shape with no room for a collar stays as it is."
    if scenery.occupancy:
        caption += " The map's walls are drawn as they really are."
    caption += " Distances are not the real ones."
    if len(scenery.wall_center) == 3:
        return f"{caption} {draw_space(axes, runs, scenery, real_scenery(runs[0].setup))}"
    draw_plane(axes, runs, scenery)
    return caption


def initial_configuration(axes: Axes, runs: Runs) -> str:
    """For planar worlds."""
    run, scenery = runs[0], real_scenery(runs[0].setup)
    robots = run.setup.law.robots
    middle, half = frame(runs)
    draw_scenery(axes, scenery, middle, half)
    colors = [run.color(robot) for robot in range(run.robots)]
    draw_discs(axes, robots["start"][:, :2], robots["radius"], facecolors=colors)
    mark_ends(axes, runs, scenery)
    dress_plane(axes, middle, half)
    return "Each robot at its start, and its goal in the same colour."
