"""The verdict, over the last frame."""

from PIL import Image, ImageDraw

from mjnav.visuals.video import theme
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.lettering import wrapped, write


def add_verdict(picture: Image.Image, film: Film, unit: float, *, at_top: bool) -> None:
    rollout, size, padding = film.subject.rollout, 16 * unit, 24 * unit
    lines = wrapped(rollout.reason, min(picture.width - 4 * padding, 620 * unit), size)
    lines += [f"{track.label}: {track.rollout.verdict}" for track in film.tracks[1:]]
    width = max(200 * unit, *(theme.font(size).getlength(line) for line in lines)) + 2 * padding
    height = (66 + 23 * len(lines)) * unit
    middle, top = picture.width / 2, padding if at_top else picture.height - padding - height
    color, box = theme.verdict_color(rollout.verdict), (middle - width / 2, top, middle + width / 2, top + height)
    ImageDraw.Draw(picture).rectangle(box, theme.PANEL, color, max(round(2 * unit), 1))
    write(picture, (middle, top + 31 * unit), rollout.verdict.upper(), 28 * unit, color, "m", bold=True)
    for row, line in enumerate(lines):
        write(picture, (middle, top + (65 + 23 * row) * unit), line, size, theme.TEXT, "m")
