"""Keeping the robots in sight: obstacles that would hide them fade."""

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.view import View

_VEILED = 0.22
_MOST_WATCHED = 32


def smoothstep(value: Array, low: float, high: float) -> Array:
    share = np.clip((value - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def opacity(film: Film, time: float, view: View) -> Array:
    """For each obstacle, in steps, so that a change too small to see is none."""
    if film.planar:
        return np.ones(len(film.obstacle_radii))
    alpha = _outside_cutaway(film, view) * (1 - (1 - _VEILED) * _hiding(film, time, view))
    return np.round(alpha * 32) / 32


def _outside_cutaway(film: Film, view: View) -> Array:
    """The crowd between the camera and the action is taken away, but never an obstacle that a robot passes."""
    ahead = (view.distance - view.depth(film.obstacle_centers) - film.obstacle_radii) / view.half_height
    return 1 - smoothstep(ahead, 0.1, 0.25) * (film.obstacle_remoteness > 0.2)


def _hiding(film: Film, time: float, view: View) -> Array:
    """From 0 to 1, how squarely each obstacle stands before the leader, or one of those next in line."""
    first = min(film.subject.leader(time), len(film.radii) - 1)
    robots = film.subject.at(time)[first : first + _MOST_WATCHED]
    sight = np.tile(view.axes[2], (len(robots), 1)) if view.orthographic else robots - view.eye
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    offsets, radii = film.obstacle_centers[:, None] - robots, film.obstacle_radii[:, None]
    beyond = (offsets * sight).sum(axis=2)
    aside = np.linalg.norm(offsets - beyond[..., None] * sight, axis=2) - radii - film.radii.max()
    return (smoothstep(-aside / view.half_height, -0.08, 0) * smoothstep(-beyond / radii, -0.5, 0)).max(axis=1)
