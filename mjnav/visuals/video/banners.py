"""A video's title, the captions of its events, and the banner with its verdict."""

import itertools

import numpy as np
from PIL import Image, ImageDraw

from mjnav.jit import Array
from mjnav.rollout.description import tone_of
from mjnav.rollout.result import Rollout
from mjnav.support.text import listed
from mjnav.visuals.log_gaps import gap_rows
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.options import FrameSize
from mjnav.visuals.video.painting import shortened, wrapped, write
from mjnav.visuals.video.projection import CameraView
from mjnav.visuals.video.theme import PanelColors, font
from mjnav.visuals.video.timing import VideoTiming

_CAPTION_SECONDS = 2.5
"""An event or a collision is named for this many seconds of video."""
_TITLE_FRACTION = 0.08
"""The title's strip has this fraction of the frame's shorter side as its height."""


def title_strip(title: str, frame: FrameSize, colors: PanelColors) -> Image.Image:
    """Return a strip as wide as the frame, with the title on one line. A long title is made smaller to fit."""
    text = " ".join(title.split())
    strip = Image.new("RGB", (frame[0], round(_TITLE_FRACTION * min(frame))), colors.background)
    size = 0.48 * strip.height
    size *= min(0.94 * strip.width / max(font(size, bold=True).getlength(text), 1), 1)
    write(strip, (strip.width / 2, strip.height / 2), text, size, colors.text, "m", bold=True)
    return strip


def caption_at(animation: Animation, timing: VideoTiming, time: float) -> str:
    """Return the caption at a time of the run (s), or an empty string."""
    rollout = animation.primary.rollout
    for start, end in rollout.time[gap_rows(rollout)]:
        if start < time < end:
            return f"The motion from {start:.6g} to {end:.6g} s is unknown"
    for run in animation.trajectories:
        for collision in run.collisions:
            if (
                collision.time <= time
                and timing.video_time(time) - timing.video_time(collision.time) < _CAPTION_SECONDS
            ):
                whose = f" ({run.label})" if len(animation.trajectories) > 1 else ""
                return f"Collision at {collision.time:.4g} s{whose}"
    past = [event for event in animation.events if event.time <= time]
    if not past or timing.video_time(time) - timing.video_time(past[-1].time) > _CAPTION_SECONDS:
        return ""
    return f"At {past[-1].time:g} s: {past[-1]}"


def add_event_caption(
    picture: Image.Image, animation: Animation, timing: VideoTiming, time: float, unit: float
) -> None:
    """Name a gap in the log at the bottom of the picture, or a collision or an event that has just happened."""
    text = caption_at(animation, timing, time)
    if not text:
        return
    colors = animation.theme.panel
    size = 20 * unit
    text = shortened(text, picture.width - 4 * size, size, bold=True)
    caption = _box(
        font(size, bold=True).getlength(text) + 2 * size, 2.2 * size, colors.background, colors.caution, unit
    )
    write(caption, (caption.width / 2, caption.height / 2), text, size, colors.text, "m", bold=True)
    picture.paste(caption, ((picture.width - caption.width) // 2, round(picture.height - caption.height - size)))


def add_verdict(
    picture: Image.Image, animation: Animation, time: float, view: CameraView, unit: float, avoid_top_left: bool
) -> None:
    """Draw a banner with the verdict, in the corner where it covers the least."""
    make_banner = _lineup_banner if animation.is_lineup else _run_banner
    banner = make_banner(animation, view.size, unit)
    margin = round(24 * unit)
    right = picture.width - banner.width - margin
    bottom = picture.height - banner.height - margin
    corners = list(itertools.product((right, margin), (bottom, margin)))
    if avoid_top_left:
        corners.remove((margin, margin))
    picture.paste(banner, _emptiest(corners, np.array(banner.size), margin, animation, time, view))


def _unchecked_sentence(rollout: Rollout) -> str:
    """Return a sentence that names the solids that the verdict does not account for, or an empty string."""
    return f"Not checked for collision: {listed(rollout.unchecked)}." if rollout.unchecked else ""


def _box(width: float, height: float, fill: str, edge: str, unit: float) -> Image.Image:
    box = Image.new("RGB", (max(round(width), 1), max(round(height), 1)), fill)
    ImageDraw.Draw(box).rectangle((0, 0, box.width - 1, box.height - 1), fill, edge, round(2 * unit))
    return box


def _run_banner(animation: Animation, room: FrameSize, unit: float) -> Image.Image:
    """Return a banner with the verdict and its reason."""
    rollout = animation.primary.rollout
    colors = animation.theme.panel
    size = 16 * unit
    padding = 24 * unit
    sentences = f"{rollout.reason} {_unchecked_sentence(rollout)}"
    lines = wrapped(sentences, min(room[0] - 4 * padding, 440 * unit), size)
    lines += [f"{trajectory.label}: {trajectory.rollout.verdict}" for trajectory in animation.trajectories[1:]]
    width = max([200 * unit, *(font(size).getlength(line) for line in lines)]) + 2 * padding
    color = colors.of_tone(tone_of(rollout))
    banner = _box(width, (66 + 23 * len(lines)) * unit, colors.background, color, unit)
    write(banner, (width / 2, 31 * unit), rollout.verdict.upper(), 28 * unit, color, "m", bold=True)
    for row, line in enumerate(lines):
        write(banner, (width / 2, (65 + 23 * row) * unit), line, size, colors.text, "m")
    return banner


def _lineup_banner(animation: Animation, room: FrameSize, unit: float) -> Image.Image:
    """Return a banner with the verdict of each controller."""
    colors = animation.theme.panel
    runs = animation.trajectories
    pitch = min(28 * unit, room[1] / (len(runs) + 4))
    size = 0.6 * pitch
    padding = 0.85 * pitch
    width = min(13 * pitch, room[0] - 2 * padding)
    caveat = wrapped(_unchecked_sentence(animation.primary.rollout), width - 2 * padding, size)
    banner = _box(width, pitch * (len(runs) + len(caveat) + 1), colors.background, colors.rule, unit)
    for row, run in enumerate(runs, 1):
        write(banner, (padding, pitch * row), shortened(run.label, width / 2, size), size, run.color(0))
        color = colors.of_tone(tone_of(run.rollout))
        write(banner, (width - padding, pitch * row), run.rollout.verdict.upper(), size, color, "r", bold=True)
    for row, line in enumerate(caveat, len(runs) + 1):
        write(banner, (padding, pitch * row), line, size, colors.caution)
    return banner


def _emptiest(
    corners: list[tuple[int, int]], size: Array, margin: int, animation: Animation, time: float, view: CameraView
) -> tuple[int, int]:
    """Return the corner at which a box covers the fewest robots. Ties go by starts and goals, and then by trails."""
    by_priority = (
        animation.poses_at(time).positions,
        np.vstack([animation.starts, animation.goals]),
        animation.path_points,
    )
    places = [view.pixels(points) * [1, -1] + [0, view.size[1]] for points in by_priority]

    def covered(corner: tuple[int, int]) -> list[int]:
        return [int((np.abs(pixels - corner - size / 2) < size / 2 + margin).all(axis=1).sum()) for pixels in places]

    return min(corners, key=covered)
