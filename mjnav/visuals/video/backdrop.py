"""Lines that give a picture its bearings: a grid on the floor, and the workspace's wall."""

import math

import numpy as np

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import View
from mjnav.visuals.video.marks import Stroke

_REACH = 6.0
"""How far from the paths the backdrop is drawn, in display units."""


def grid_spacing(animation: Animation) -> float:
    """The distance between the grid's lines: a round number of metres."""
    widest = animation.scale / 3
    if animation.has_a_floor:  # A camera that keeps close shows motion only by what passes.
        widest = min(widest, max(5 * animation.radii.max(), 0.02) * animation.scale)
    decade = 10.0 ** math.floor(math.log10(widest))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= widest)


def backdrop(animation: Animation, view: View, unit: float) -> list[Stroke]:
    if not animation.planar:
        return [Stroke(_joined(_cage(animation, view)), theme.RULE, 1.2 * unit)]
    floor = np.array([0, 0, animation.lift - animation.prism_half_height])
    color = theme.FLOOR_GRID if animation.has_a_floor and not view.orthographic else theme.GRID
    grid = Stroke(_joined(_grid(animation)) + floor, color, 1.2 * unit)
    if animation.walls and _encloses(animation, animation.to_display(animation.walls.free_corners)):
        return [grid]
    return [grid, Stroke(_rim(animation), theme.WALL, 3 * unit)]


def _encloses(animation: Animation, points: Array) -> bool:
    return bool((np.linalg.norm(points - animation.workspace_center, axis=1) <= animation.workspace_radius).all())


def _joined(lines: list[Array]) -> Array:
    gap = np.full((1, 3), np.nan)
    return np.vstack([gap, *(part for line in lines for part in (line, gap))])


def _grid(animation: Animation) -> list[Array]:
    """Lines at round world coordinates, ending at the wall."""
    step = grid_spacing(animation) / animation.scale
    lines = []
    for across, along in ((0, 1), (1, 0)):
        shift = (animation.origin[across] / animation.scale) % step
        places = np.arange(-int(_REACH / step), int(_REACH / step) + 1) * step - shift
        for place in places[np.abs(places - animation.workspace_center[across]) < animation.workspace_radius]:
            half = math.sqrt(animation.workspace_radius**2 - (place - animation.workspace_center[across]) ** 2)
            line = np.zeros((2, 3))
            line[:, across] = place
            line[:, along] = np.clip(animation.workspace_center[along] + np.array([-half, half]), -_REACH, _REACH)
            lines.append(line)
    return lines


def _rim(animation: Animation) -> Array:
    """Of a vast wall, only the arc nearest the paths, so that it stays smooth."""
    nearest = math.atan2(-animation.workspace_center[1], -animation.workspace_center[0])
    angles = nearest + np.linspace(-1, 1, 181) * min(math.pi, 3 * _REACH / animation.workspace_radius)
    return animation.workspace_center + animation.workspace_radius * direction(angles, 0 * angles)


def _cage(animation: Animation, view: View) -> list[Array]:
    """The meridians and parallels of the wall's far side."""
    normals = direction(*np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(-np.pi / 2, np.pi / 2, 25)))
    points = animation.workspace_center + animation.workspace_radius * normals
    sight = view.forward if view.orthographic else points - view.eye
    points[(normals * sight).sum(axis=2) < 0] = np.nan
    return [*points[3:-1:3], *points.swapaxes(0, 1)[:-1:3]]
