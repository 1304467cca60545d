"""Plots of the clearance against time, and of the closest approach to scale."""

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import null_space

from mjnav.geometry.motion import nearest_mover, state_of_mover
from mjnav.geometry.nearest import nearest_point
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import ZERO, as_vec
from mjnav.jit import Array
from mjnav.rollout.description import clearance_basis
from mjnav.visuals.closest import clearance_curve, coarse_log_warning, collisions_of
from mjnav.visuals.plots.plane import draw_movers, draw_robot, draw_scenery, style_plane_axes
from mjnav.visuals.plots.runs import PlottedRun, Runs, closest_of, drawable, thinned, thinned_path
from mjnav.visuals.plots.scenery import cut, draw_path, placed, real_scenery, with_movers
from mjnav.visuals.plots.signals import style_time_axes
from mjnav.visuals.plots.style import DANGER, INK, MUTED, SAFE, Style, log_scale
from mjnav.visuals.vehicles import outline_name
from mjnav.world.clearance import WORKSPACE_BOUNDARY, World, is_sphere, nearest_surface

_DASHES = {"obstacles": "-", "wall": ":", "robots": "--"}
_BOUND_NAMES = {"wall": "boundary"}


def clearance(axes: Axes, runs: Runs) -> str:
    """Plot the clearance, and the guaranteed clearance if every run has one. Returns the caption."""
    for run in runs:
        _draw_observed(axes, run, named=len(runs) > 1)
    for run in runs:
        _mark_minimum(axes, run)
    guaranteed = all(run.certificate.margins for run in runs)
    if guaranteed:
        for run in runs:
            _draw_guarantee(axes, run)
    drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    drawn = drawn[np.isfinite(drawn)]
    logarithmic = all(run.certificate.legs for run in runs) and len(drawn) and drawn.min() > 0
    if not logarithmic:
        axes.axhline(0, color=DANGER, linewidth=1, label="contact")
    style_time_axes(axes, runs, "clearance (m)")
    caption = (
        "From surface to surface, to the nearest obstacle, robot or boundary. The minimum may lie between samples."
    )
    if runs[0].rollout.scenario.robots[0].vehicle:
        caption += f" {clearance_basis(runs[0].rollout)}"
    if logarithmic:
        log_scale(axes, drawn.min(), drawn.max())
        caption += " The scale is logarithmic."
    if guaranteed:
        by_leg = ", leg by leg" if len(runs[0].certificate.legs) > 1 else ""
        return f"{caption} The green lines are the guaranteed clearances{by_leg}."
    if len(runs) > 1:
        return f"{caption} A guarantee is drawn only if every run has one."
    return caption


def _mark_minimum(axes: Axes, run: PlottedRun) -> None:
    """Mark a run's collisions with a cross, or else its minimum with a ring. The curve alone cannot tell them apart."""
    rollout = run.rollout
    times = [collision.time for collision in collisions_of(rollout)]
    if times:
        depths = np.interp(times, *clearance_curve(rollout))
        axes.plot(times, depths, "X", color=DANGER, mec="white", ms=11, clip_on=False, label="collision", zorder=5)
    else:
        minimum = drawable(np.array([rollout.min_clearance]))
        style: Style = {"color": DANGER, "mfc": "none", "mew": 1.4, "zorder": 4}
        axes.plot([rollout.min_clearance_time], minimum, "o", label="closest", **style)


def _draw_observed(axes: Axes, run: PlottedRun, named: bool) -> None:
    """Draw a run's clearance. A fleet also gets the clearance between robots."""
    rollout = run.rollout
    style: Style = run.line() | {"linewidth": 1.5, "rasterized": False}
    label = run.legend_name if named else None
    if run.robot_count > 1:
        style["color"] = MUTED if run.index else INK
        label = label or "to anything"
        between = thinned(rollout.time, np.fmin.reduce(rollout.robot_clearance, axis=1))
        thinner: Style = style | {"color": run.color(), "linewidth": 0.8, "zorder": 3}
        axes.plot(*between, label="to robots", **thinner)
    axes.plot(*thinned(*clearance_curve(rollout)), label=label, **style)


def _draw_guarantee(axes: Axes, run: PlottedRun) -> None:
    """Draw the guaranteed clearances as steps, one for each leg."""
    if run.certificate.basis == "guard" and run.certificate.margins:
        axes.axhline(run.certificate.margins.least, color=SAFE, linewidth=1.1, label="guard's margin", zorder=3)
    legs = run.certificate.legs
    edges = [*(leg.time for leg in legs), run.rollout.time[-1]]
    for name, dashes in _DASHES.items():
        margins = [getattr(leg.margins, name) for leg in legs]
        if margins and None not in margins:
            style: Style = {"color": SAFE, "linestyle": dashes, "linewidth": 1.1, "drawstyle": "steps-post"}
            axes.plot(edges, [*margins, margins[-1]], label=f"bound: {_BOUND_NAMES.get(name, name)}", **style)


def close_up(axes: Axes, runs: Runs) -> str:
    """Draw a single robot at its closest approach, and return the caption.

    In 3D this is a section, not a projection.
    """
    run = closest_of(runs)
    rollout = run.rollout
    scenery = real_scenery(run.setup)
    point = placed(scenery, run.closest_position[None])[0]
    radius = rollout.scenario.robots[0].radius
    if not np.isfinite([*point, rollout.min_clearance]).all():
        axes.set_axis_off()
        return "Numerical integration failed, so there is nothing to show."
    outward, size = _nearest_surface(run.setup.world, point, rollout.min_clearance_time)
    center_distance = radius + abs(rollout.min_clearance)
    half = max(min(4 * center_distance, 1.5 * scenery.workspace_radius), 0.5 * size, 1e-3 * scenery.workspace_radius)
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
    else:
        scenery = with_movers(scenery, movers)
    draw_scenery(axes, cut(scenery, origin, basis), middle, half)
    for each in runs:
        path = (placed(scenery, each.rollout.position[:, 0]) - origin) @ basis
        # No obstacle is this close to the path, so the part this close to the plane never appears to cross one.
        path[np.linalg.norm(path[:, 2:], axis=1) > center_distance] = np.nan
        draw_path(axes, runs, each, 0, thinned_path(path[:, :2], half / 500))
    draw_robot(axes, run, middle)
    axes.plot(*middle, "o", color=run.color(), ms=4, label="robot", zorder=5)
    if rollout.min_clearance <= 0:
        axes.plot(*middle, "X", color=DANGER, mec="white", ms=11, label="contact", zorder=7)
    style_plane_axes(axes, middle, half, labels)

    who = f" ({run.label})" if len(runs) > 1 else ""
    body = outline_name(rollout)
    caption = (
        f"The {body} to scale at {rollout.min_clearance_time:.2f} s{who}, interpolated between two logged instants."
    )
    if rollout.vehicle and rollout.vehicle.footprint and rollout.vehicle.model.moving_joints:
        caption += " Its joints are drawn at rest, but clearance is measured with their true angles."
    if not planar:
        caption += (
            " The view is a plane section through the robot and the nearest surface, with the path near that plane."
        )
    return f"{caption} {coarse_log_warning(rollout)}".rstrip()


def _nearest_surface(world: World, point: Array, time: float) -> tuple[Array, float]:
    """Return a vector towards the nearest surface, and that surface's radius if it is a sphere (otherwise 0)."""
    place = as_vec(point)
    distance, (kind, number) = nearest_surface(world, place)
    mover = nearest_mover(world.movers, place, time, distance)[1] if world.movers.most_at_once else NONE
    if mover != NONE:
        passage = state_of_mover(world.movers, mover, time)
        return np.subtract(passage.center, place), passage.radius
    if kind == WORKSPACE_BOUNDARY:
        return np.subtract(place, world.center), 0.0
    solid = world.solids[number]
    if solid["convex"] != NONE:
        return np.subtract(nearest_point(world.convexes, solid["convex"], place, ZERO).point, place), 0.0
    radius = float(solid["radius"]) if is_sphere(solid) else 0.0
    return solid["center"] - place, radius


def _section_basis(run: PlottedRun, outward: Array) -> Array:
    """Return a basis whose columns point along the path, towards the nearest surface, and out of the section."""
    rollout = run.rollout
    up = outward / np.linalg.norm(outward) if outward.any() else np.array([0.0, 0.0, 1.0])
    across = null_space(up[None])
    sample = min(int(np.searchsorted(rollout.time, rollout.min_clearance_time)), len(rollout.time) - 1)
    heading = np.arctan2(*np.nan_to_num(rollout.velocity[sample, 0] @ across)[::-1])
    along = across @ [np.cos(heading), np.sin(heading)]
    return np.column_stack([along, up, np.cross(along, up)])
