"""The closest approach of one robot among spheres, to scale. In space it is a true section, not a projection."""

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import null_space

from mjnav.jit import Array
from mjnav.visuals.plots.plane import draw_discs, draw_scenery, dress_plane
from mjnav.visuals.plots.runs import Run, Runs
from mjnav.visuals.plots.scenery import Scenery, draw_path, on_stage, real_scenery
from mjnav.visuals.plots.thinning import thinned_path


def close_up(axes: Axes, runs: Runs) -> str:
    run = min(runs, key=lambda run: run.rollout.min_clearance)
    rollout, scenery = run.rollout, real_scenery(run.setup)
    point, radius = on_stage(scenery, run.closest_position[None])[0], rollout.scenario.robots[0].radius
    if not np.isfinite([*point, rollout.min_clearance]).all():
        axes.set_axis_off()
        return "The numbers failed, so there is nothing to show."
    outward, size = _nearest_surface(scenery, point)
    room = radius + abs(rollout.min_clearance)
    half = max(min(4 * room, 1.5 * scenery.wall_radius), 0.5 * size, 1e-3 * scenery.wall_radius)
    if scenery.occupancy:
        half = max(half, 6 * scenery.occupancy.resolution)

    planar = len(point) == 2
    origin, basis = (0 * point, np.eye(2)) if planar else (point, _section_basis(run, outward))
    middle = (point - origin) @ basis[:, :2]
    draw_scenery(axes, _cut(scenery, origin, basis), middle, half)
    for each in runs:
        path = (on_stage(scenery, each.rollout.position[:, 0]) - origin) @ basis
        # No obstacle comes within `room` of the path, so the part this near the section cannot seem to cross one.
        path[np.linalg.norm(path[:, 2:], axis=1) > room] = np.nan
        draw_path(axes, runs, each, 0, thinned_path(path[:, :2], half / 500))
    draw_discs(axes, middle[None], np.array([radius]), facecolors=run.color(), alpha=0.35, zorder=3)
    axes.plot(*middle, "o", color=run.color(), ms=4, label="robot", zorder=5)
    dress_plane(axes, middle, half, *([] if planar else [("along the path (m)", "towards the nearest surface (m)")]))

    who = f" ({run.label})" if len(runs) > 1 else ""
    body = "vehicle's bounding sphere" if rollout.scenario.robots[0].vehicle else "robot"
    caption = f"The {body} to scale at {rollout.min_clearance_time:.4g} s{who}, placed between two logged instants."
    return (
        caption if planar else f"{caption} A flat cut through it and the nearest surface, with the path near the cut."
    )


def _nearest_surface(scenery: Scenery, point: Array) -> tuple[Array, float]:
    """A vector towards it, and its radius if it is an obstacle's."""
    gaps = np.linalg.norm(scenery.centers - point, axis=1) - scenery.radii
    if gaps.min(initial=np.inf) < scenery.wall_radius - np.linalg.norm(point - scenery.wall_center):
        return scenery.centers[gaps.argmin()] - point, float(scenery.radii[gaps.argmin()])
    return point - scenery.wall_center, 0.0


def _section_basis(run: Run, outward: Array) -> Array:
    """Its columns point along the path, towards the nearest surface, and out of the section."""
    rollout = run.rollout
    up = outward / np.linalg.norm(outward) if outward.any() else np.array([0.0, 0.0, 1.0])
    across = null_space(up[None])
    sample = min(int(np.searchsorted(rollout.time, rollout.min_clearance_time)), len(rollout.time) - 1)
    heading = np.arctan2(*np.nan_to_num(rollout.velocity[sample, 0] @ across)[::-1])
    along = across @ [np.cos(heading), np.sin(heading)]
    return np.column_stack([along, up, np.cross(along, up)])


def _cut(scenery: Scenery, origin: Array, basis: Array) -> Scenery:
    """The circles in which a plane meets the wall and the spheres."""
    centers = (np.vstack([scenery.wall_center, scenery.centers]) - origin) @ basis
    squares = np.append(scenery.wall_radius, scenery.radii) ** 2 - np.sum(centers[:, 2:] ** 2, axis=1)
    radii, met = np.sqrt(np.maximum(squares, 0)), squares[1:] > 0
    return scenery._replace(
        centers=centers[1:, :2][met], radii=radii[1:][met], wall_center=centers[0, :2], wall_radius=radii[0]
    )
