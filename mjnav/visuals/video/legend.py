"""The legend of a video, and a few words on its world."""

from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.result import Rollout
from mjnav.support.text import counted
from mjnav.visuals.vehicles import outline_name
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.backdrop import grid_spacing
from mjnav.visuals.video.marks import DIAMOND, RING, SQUARE, TICK
from mjnav.world.pieces import whole_name

_DASH = np.array([[-1.0, 0], [1, 0]])


class LegendEntry(NamedTuple):
    """One row of the legend. `outline` is its symbol, as points (count, 2) within the unit square."""

    name: str
    outline: Array
    color: str
    dashed: bool = False


def world_summary(animation: Animation) -> str:
    """Return a few words on the world, such as "2D, 60 obstacles"."""
    scenario = animation.scenario
    obstacles = len(scenario.shapes) + len(set(map(whole_name, scenario.convexes)))
    contents = []
    if animation.walls:
        contents.append("an unknown map" if animation.primary.rollout.exploration else "a map")
    if obstacles or not (contents or scenario.moving):
        contents.append(counted(obstacles, "obstacle"))
    if scenario.moving:
        contents = [*contents[:1], "movers"]  # there is room for only two
    return ", ".join([f"{scenario.dimension}D", *contents])


def _ring_label(rollout: Rollout) -> str:
    """Return what the outline around the robot stands for."""
    if rollout.vehicle:
        return outline_name(rollout)
    if rollout.plant == "analytic" and rollout.scenario.robots[0].vehicle:
        return "the paper's point mass"
    return "analytic robot" if rollout.plant == "analytic" else "robot"


def legend_of(animation: Animation, law_entries: list[LegendEntry]) -> list[LegendEntry]:
    """Return an entry for each kind of mark that the video has. A lineup lists its runs elsewhere."""
    theme = animation.theme
    legend = [] if animation.is_lineup else [*_robot_entries(animation), *law_entries, *_task_entries(animation)]
    has_own_floor = animation.building is not None and animation.building.has_own_floor
    if (animation.planar or theme.is_studio) and not has_own_floor:
        name = "tiles" if theme.is_studio else "grid"
        legend.append(LegendEntry(f"{grid_spacing(animation):g} m {name}", 1.2 * SQUARE, theme.panel.muted))
    return legend


def _robot_entries(animation: Animation) -> list[LegendEntry]:
    entries = []
    for trajectory in animation.trajectories:
        vehicle = trajectory.rollout.vehicle
        symbol = SQUARE * [1.4, 1.0] if vehicle and vehicle.footprint else RING
        entries.append(LegendEntry(_ring_label(trajectory.rollout), symbol, trajectory.color(0), trajectory.ghost))
    if animation.believed:
        entries.append(LegendEntry("believed position", RING, animation.theme.belief, dashed=True))
    return entries


def _task_entries(animation: Animation) -> list[LegendEntry]:
    theme = animation.theme
    entries = []
    if len(animation.waypoints):
        entries.append(LegendEntry("route and waypoints", 0.4 * RING, theme.route))
    if animation.primary.rollout.exploration:
        entries.append(LegendEntry("lidar beams", _DASH, theme.beam))
        entries.append(LegendEntry("mapped so far", 0.25 * RING, theme.known))
    if animation.scenario.robots[0].route == "auto":
        entries.append(LegendEntry("planned route", _DASH, theme.route))
    if animation.is_fleet:
        entries.append(LegendEntry("goal", DIAMOND, animation.primary.color(0)))
        entries.append(LegendEntry("arrived", 1.4 * TICK, theme.good))
    return entries
