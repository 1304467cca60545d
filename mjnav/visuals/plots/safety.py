"""Clearance against time above what the theorem guarantees, and the closest approach to scale."""

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import null_space

from mjnav.geometry.motion import nearest_mover, passage_of
from mjnav.geometry.nearest import foot_on
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, as_vec
from mjnav.jit import Array
from mjnav.visuals.plots.plane import draw_movers, draw_robot, draw_scenery, dress_plane
from mjnav.visuals.plots.runs import PlottedRun, Runs, closest_of, drawable, thinned, thinned_path
from mjnav.visuals.plots.scenery import cut, draw_path, placed, real_scenery, with_movers
from mjnav.visuals.plots.signals import dress_timeline
from mjnav.visuals.plots.style import DANGER, INK, MUTED, SAFE, Style, log_scale
from mjnav.world.clearance import WALL, World, is_sphere, nearest_surface

_DASHES = {"obstacles": "-", "wall": ":", "robots": "--"}


def clearance(axes: Axes, runs: Runs) -> str:
    for run in runs:
        _draw_observed(axes, run, named=len(runs) > 1)
    guaranteed = all(run.certificate.margins for run in runs)
    if guaranteed:
        for run in runs:
            _draw_guarantee(axes, run)
    drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    drawn = drawn[np.isfinite(drawn)]
    logarithmic = guaranteed and len(drawn) and drawn.min() > 0
    if not logarithmic:
        axes.axhline(0, color=DANGER, linewidth=1, label="contact")
    dress_timeline(axes, runs, "clearance (m)")
    caption = "From surface to surface, to the nearest obstacle, wall or robot. The least may fall between samples."
    if runs[0].wording.plot_note:
        caption += f" {runs[0].wording.plot_note}"
    if logarithmic:
        log_scale(axes, drawn.min(), drawn.max())
        caption += " The scale is logarithmic."
    if guaranteed:
        by_leg = ", leg by leg" if len(runs[0].certificate.legs) > 1 else ""
        return f"{caption} Green is the paper's guarantee{by_leg}."
    if len(runs) > 1:
        return f"{caption} A guarantee is drawn only if every run has one."
    return f"{caption} No guarantee holds."


def _draw_observed(axes: Axes, run: PlottedRun, named: bool) -> None:
    rollout = run.rollout
    style: Style = run.line() | {"linewidth": 1.5, "rasterized": False}
    label = run.legend_name if named else None
    if run.robot_count > 1:
        style["color"] = MUTED if run.index else INK
        label = label or "to anything"
        between = thinned(rollout.time, np.fmin.reduce(rollout.robot_clearance, axis=1))
        thinner: Style = style | {"color": run.color(), "linewidth": 0.8, "zorder": 3}
        axes.plot(*between, label="to robots", **thinner)
    axes.plot(*thinned(rollout.time, np.fmin.reduce(rollout.clearance, axis=1)), label=label, **style)
    least = drawable(np.array([rollout.min_clearance]))
    axes.plot([rollout.min_clearance_time], least, "o", color=DANGER, mfc="none", mew=1.4, label="closest", zorder=4)


def _draw_guarantee(axes: Axes, run: PlottedRun) -> None:
    legs = run.certificate.legs
    edges = [*(leg.time for leg in legs), run.rollout.time[-1]]
    for name, dashes in _DASHES.items():
        margins = [getattr(leg.margins, name) for leg in legs]
        if margins and None not in margins:
            style: Style = {"color": SAFE, "linestyle": dashes, "linewidth": 1.1, "drawstyle": "steps-post"}
            axes.plot(edges, [*margins, margins[-1]], label=f"bound: {name}", **style)


def close_up(axes: Axes, runs: Runs) -> str:
    """The robot must be alone among spheres. In space this is a true section, not a projection."""
    run = closest_of(runs)
    rollout = run.rollout
    scenery = real_scenery(run.setup)
    point = placed(scenery, run.closest_position[None])[0]
    radius = rollout.scenario.robots[0].radius
    if not np.isfinite([*point, rollout.min_clearance]).all():
        axes.set_axis_off()
        return "The numbers failed, so there is nothing to show."
    outward, size = _nearest_surface(run.setup.world, point, rollout.min_clearance_time)
    room = radius + abs(rollout.min_clearance)
    half = max(min(4 * room, 1.5 * scenery.workspace_radius), 0.5 * size, 1e-3 * scenery.workspace_radius)
    if scenery.walls:
        half = max(half, 6 * scenery.walls.cell_size)

    planar = len(point) == 2
    if planar:
        origin = np.zeros_like(point)
        basis = np.eye(2)
        labels = ("x (m)", "y (m)")
    else:
        origin = point
        basis = _section_basis(run, outward)
        labels = ("along the path (m)", "towards the nearest surface (m)")
    middle = (point - origin) @ basis[:, :2]
    movers = run.movers_at_closest(2 * half)
    if planar:
        draw_movers(axes, movers)
    draw_scenery(axes, cut(scenery if planar else with_movers(scenery, movers), origin, basis), middle, half)
    for each in runs:
        path = (placed(scenery, each.rollout.position[:, 0]) - origin) @ basis
        # No obstacle comes within `room` of the path, so the part this near the section cannot seem to cross one.
        path[np.linalg.norm(path[:, 2:], axis=1) > room] = np.nan
        draw_path(axes, runs, each, 0, thinned_path(path[:, :2], half / 500))
    draw_robot(axes, run, middle)
    axes.plot(*middle, "o", color=run.color(), ms=4, label="robot", zorder=5)
    dress_plane(axes, middle, half, labels)

    who = f" ({run.label})" if len(runs) > 1 else ""
    body = run.wording.outline
    caption = f"The {body} to scale at {rollout.min_clearance_time:.4g} s{who}, placed between two logged instants."
    if not planar:
        caption += " A flat cut through it and the nearest surface, with the path near the cut."
    return caption


def _nearest_surface(world: World, point: Array, time: float) -> tuple[Array, float]:
    """A vector towards it, and its radius if it is a sphere's."""
    place = as_vec(point)
    distance, (kind, number) = nearest_surface(world, place)
    if (mover := nearest_mover(world.movers, place, time, distance)[1]) != NONE:
        passage = passage_of(world.movers, mover, time)
        return np.subtract(passage.center, place), passage.radius
    if kind == WALL:
        return np.subtract(place, world.center), 0.0
    solid = world.solids[number]
    if solid["convex"] != NONE:
        return np.subtract(foot_on(world.convexes, solid["convex"], place, ZERO).point, place), 0.0
    return solid["center"] - place, float(solid["radius"]) if is_sphere(solid) else 0.0


def _section_basis(run: PlottedRun, outward: Array) -> Array:
    """Its columns point along the path, towards the nearest surface, and out of the section."""
    rollout = run.rollout
    up = outward / np.linalg.norm(outward) if outward.any() else np.array([0.0, 0.0, 1.0])
    across = null_space(up[None])
    sample = min(int(np.searchsorted(rollout.time, rollout.min_clearance_time)), len(rollout.time) - 1)
    heading = np.arctan2(*np.nan_to_num(rollout.velocity[sample, 0] @ across)[::-1])
    along = across @ [np.cos(heading), np.sin(heading)]
    return np.column_stack([along, up, np.cross(along, up)])
