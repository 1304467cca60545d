"""Lines that give the stage its bearings: a grid on the floor, and the workspace's wall."""

import math

import numpy as np

from mjnav.geometry.shapes import direction
from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.marks import Stroke
from mjnav.visuals.video.view import View

_REACH = 6.0
"""How far from the action scenery is drawn, in stage units."""


def grid_spacing(film: Film) -> float:
    """A round number of metres."""
    decade = 10.0 ** math.floor(math.log10(film.scale / 3))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= film.scale / 3)


def scenery(film: Film, view: View, unit: float) -> list[Stroke]:
    if not film.planar:
        return [Stroke(_joined(_cage(film, view)), theme.RULE, 1.2 * unit)]
    grid = Stroke(_joined(_grid(film)) - [0, 0, film.prism_half_height], theme.GRID, 1.2 * unit)
    if (occupancy := film.scenario.map_file) and _encloses(film, film.on_stage(occupancy.free_corners)):
        return [grid]
    return [grid, Stroke(_rim(film), theme.WALL, 3 * unit)]


def _encloses(film: Film, points: Array) -> bool:
    return bool((np.linalg.norm(points - film.wall_center, axis=1) <= film.wall_radius).all())


def _joined(lines: list[Array]) -> Array:
    gap = np.full((1, 3), np.nan)
    return np.vstack([gap, *(part for line in lines for part in (line, gap))])


def _grid(film: Film) -> list[Array]:
    """Lines at round world coordinates, ending at the wall."""
    step, lines = grid_spacing(film) / film.scale, []
    for across, along in ((0, 1), (1, 0)):
        shift = (film.origin[across] / film.scale) % step
        places = np.arange(-int(_REACH / step), int(_REACH / step) + 1) * step - shift
        for place in places[np.abs(places - film.wall_center[across]) < film.wall_radius]:
            half = math.sqrt(film.wall_radius**2 - (place - film.wall_center[across]) ** 2)
            line = np.zeros((2, 3))
            line[:, across] = place
            line[:, along] = np.clip(film.wall_center[along] + np.array([-half, half]), -_REACH, _REACH)
            lines.append(line)
    return lines


def _rim(film: Film) -> Array:
    """Of a vast wall, only the arc nearest the action, so that it stays smooth."""
    nearest = math.atan2(-film.wall_center[1], -film.wall_center[0])
    angles = nearest + np.linspace(-1, 1, 181) * min(math.pi, 3 * _REACH / film.wall_radius)
    return film.wall_center + film.wall_radius * direction(angles, 0 * angles)


def _cage(film: Film, view: View) -> list[Array]:
    """The meridians and parallels of the wall's far side."""
    normals = direction(*np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(-np.pi / 2, np.pi / 2, 25)))
    points = film.wall_center + film.wall_radius * normals
    sight = view.axes[2] if view.orthographic else points - view.eye
    points[(normals * sight).sum(axis=2) < 0] = np.nan
    return [*points[3:-1:3], *points.swapaxes(0, 1)[:-1:3]]
