"""Reference lines behind the bodies: a grid on the floor, and the workspace boundary."""

import math

import numpy as np

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.marks import Stroke
from mjnav.visuals.video.projection import CameraView

_DRAWN_RADIUS = 6.0
"""How far from the paths the backdrop is drawn, in display units."""


def grid_spacing(animation: Animation) -> float:
    """Return the distance between grid lines (m): 1, 2 or 5 times a power of ten."""
    widest = animation.scale / 3
    is_seen_from_afar = animation.theme.is_studio and animation.camera in ("top", "overview")
    if (
        animation.has_a_floor and not is_seen_from_afar
    ):  # With a chasing camera, only the passing grid lines show motion.
        widest = min(widest, max(5 * animation.radii.max(), 0.02) * animation.scale)
    decade = 10.0 ** math.floor(math.log10(widest))
    for multiple in (5, 2):
        if multiple * decade <= widest:
            return multiple * decade
    return decade


def backdrop(animation: Animation, view: CameraView, unit: float) -> list[Stroke]:
    """Return the strokes of the grid, and of the workspace boundary unless a map's walls lie inside it."""
    theme = animation.theme
    if not animation.planar:
        return (
            [] if theme.is_studio else [Stroke(_joined(_boundary_wireframe(animation, view)), theme.cage, 1.2 * unit)]
        )
    floor = np.array([0, 0, animation.floor_height])
    shows_floor = animation.has_a_floor and not view.orthographic
    color = theme.floor_grid if shows_floor else theme.grid
    grid = [] if theme.is_studio else [Stroke(_joined(_grid(animation)) + floor, color, 1.2 * unit)]
    if animation.walls and _encloses(animation, animation.to_display(animation.walls.free_corners)):
        return grid
    return [*grid, Stroke(_boundary_circle(animation), theme.boundary, 3 * unit)]


def _encloses(animation: Animation, points: Array) -> bool:
    """Return whether all the display points are inside the workspace."""
    return bool((np.linalg.norm(points - animation.workspace_center, axis=1) <= animation.workspace_radius).all())


def _joined(lines: list[Array]) -> Array:
    """Join polylines into one, separated by NaN."""
    gap = np.full((1, 3), np.nan)
    return np.vstack([gap, *(part for line in lines for part in (line, gap))])


def _grid(animation: Animation) -> list[Array]:
    """Return lines at round world coordinates, clipped to the workspace."""
    step = grid_spacing(animation) / animation.scale
    lines = []
    for across, along in ((0, 1), (1, 0)):
        shift = (animation.origin[across] / animation.scale) % step
        places = np.arange(-int(_DRAWN_RADIUS / step), int(_DRAWN_RADIUS / step) + 1) * step - shift
        for place in places[np.abs(places - animation.workspace_center[across]) < animation.workspace_radius]:
            half = math.sqrt(animation.workspace_radius**2 - (place - animation.workspace_center[across]) ** 2)
            line = np.zeros((2, 3))
            line[:, across] = place
            line[:, along] = np.clip(
                animation.workspace_center[along] + np.array([-half, half]), -_DRAWN_RADIUS, _DRAWN_RADIUS
            )
            lines.append(line)
    return lines


def _boundary_circle(animation: Animation) -> Array:
    """Return the boundary of a planar workspace, or only the arc near the paths if the workspace is huge."""
    nearest = math.atan2(-animation.workspace_center[1], -animation.workspace_center[0])
    angles = nearest + np.linspace(-1, 1, 181) * min(math.pi, 3 * _DRAWN_RADIUS / animation.workspace_radius)
    return animation.workspace_center + animation.workspace_radius * direction(angles, 0 * angles)


def _boundary_wireframe(animation: Animation, view: CameraView) -> list[Array]:
    """Return the meridians and parallels on the far side of a spherical workspace's boundary."""
    normals = direction(*np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(-np.pi / 2, np.pi / 2, 25)))
    points = animation.workspace_center + animation.workspace_radius * normals
    sight = view.forward if view.orthographic else points - view.eye
    points[(normals * sight).sum(axis=2) < 0] = np.nan
    return [*points[3:-1:3], *points.swapaxes(0, 1)[:-1:3]]
