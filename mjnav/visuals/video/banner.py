"""The verdict, over the last frame."""

import itertools

import numpy as np
from PIL import Image, ImageDraw

from mjnav.jit import Array
from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.lettering import shortened, wrapped, write
from mjnav.visuals.video.view import View


def add_verdict(picture: Image.Image, film: Film, time: float, view: View, unit: float) -> None:
    rollout, size, padding = film.subject.rollout, 16 * unit, 24 * unit
    lines = wrapped(rollout.reason, min(picture.width - 4 * padding, 440 * unit), size)
    lines += [f"{track.label}: {track.rollout.verdict}" for track in film.tracks[1:]]
    width = max([200 * unit, *(theme.font(size).getlength(line) for line in lines)]) + 2 * padding
    height = (66 + 23 * len(lines)) * unit
    left, top = _emptiest_corner(film, time, view, np.array([width, height]), padding)
    color, middle = theme.verdict_color(rollout.verdict), left + width / 2
    ImageDraw.Draw(picture).rectangle((left, top, left + width, top + height), theme.PANEL, color, round(2 * unit))
    write(picture, (middle, top + 31 * unit), rollout.verdict.upper(), 28 * unit, color, "m", bold=True)
    for row, line in enumerate(lines):
        write(picture, (middle, top + (65 + 23 * row) * unit), line, size, theme.TEXT, "m")


def add_verdicts(picture: Image.Image, film: Film, time: float, view: View, unit: float) -> None:
    """A row for each controller of a lineup."""
    pitch = min(28 * unit, picture.height / (len(film.tracks) + 4))
    size, padding = 0.6 * pitch, 0.85 * pitch
    width, height = min(13 * pitch, picture.width - 2 * padding), pitch * (len(film.tracks) + 1)
    left, top = _emptiest_corner(film, time, view, np.array([width, height]), padding)
    ImageDraw.Draw(picture).rectangle((left, top, left + width, top + height), theme.PANEL, theme.RULE, round(2 * unit))
    for row, track in enumerate(film.tracks, 1):
        verdict, level = track.rollout.verdict, top + pitch * row
        write(picture, (left + padding, level), shortened(track.label, width / 2, size), size, track.color(0))
        write(
            picture,
            (left + width - padding, level),
            verdict.upper(),
            size,
            theme.verdict_color(verdict),
            "r",
            bold=True,
        )


def _emptiest_corner(film: Film, time: float, view: View, size: Array, margin: float) -> tuple[float, float]:
    """The top left of a box that covers the fewest robots, then starts and goals, then points of the trails."""
    precious = (film.robots_at(time), np.vstack([film.starts, film.goals]), film.action)
    places = [view.pixels(points) * [1, -1] + [0, view.size[1]] for points in precious]

    def covered(corner: tuple[float, float]) -> list[int]:
        return [int((np.abs(pixels - corner - size / 2) < size / 2 + margin).all(axis=1).sum()) for pixels in places]

    right, bottom = view.size - size - margin
    return min(itertools.product((right, margin), (bottom, margin)), key=covered)
