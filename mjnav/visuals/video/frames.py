"""A video's frames: MuJoCo's picture, the marks over it, the dashboard beside it, and the verdict at the end."""

import itertools

import numpy as np
from PIL import Image, ImageDraw

from mjnav.jit import Array
from mjnav.rollout.description import tone_of
from mjnav.rollout.result import Rollout
from mjnav.support.text import listed
from mjnav.visuals.video import theme
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import CameraView, camera_for
from mjnav.visuals.video.dashboard import Dashboard, LineupDashboard
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import VideoOptions, VideoTiming
from mjnav.visuals.video.painting import paint, shortened, wrapped, write
from mjnav.visuals.video.renderer import SceneRenderer


class FrameComposer:
    """Draws the frames of one video. Create, use and close it under one OpenGL context."""

    def __init__(self, animation: Animation, timing: VideoTiming, options: VideoOptions) -> None:
        self._animation = animation
        self._size = options.size
        kind = LineupDashboard if animation.is_lineup else Dashboard
        self._dashboard = kind(animation, timing, options.size)
        self._camera = camera_for(options.camera, animation, timing, self._dashboard.scene_size)
        view = self._camera(timing.end / 2)
        self._renderer = SceneRenderer(DisplayModel(animation, view), view, self._dashboard.unit)

    def draw(self, time: float, *, verdict: bool = False) -> Image.Image:
        """Return the frame at a simulated time, with the verdict's banner if `verdict` is true."""
        animation = self._animation
        dashboard = self._dashboard
        view = self._camera(time)
        self._renderer.draw(time, view)
        marks = Marks(animation, time, view, dashboard.unit)
        scene = paint(self._renderer.picture, self._renderer.depth, marks, view, dashboard.unit)
        if verdict:
            add_banner = _add_lineup_verdicts if animation.is_lineup else _add_verdict
            add_banner(scene, animation, time, view, dashboard.unit)
        frame = Image.new("RGB", self._size)
        frame.paste(scene, dashboard.scene_corner)
        frame.paste(dashboard.draw(time), dashboard.corner)
        return frame

    def close(self) -> None:
        """Free the OpenGL resources."""
        self._renderer.close()


def _unchecked_sentence(rollout: Rollout) -> str:
    """Return a sentence that names the solids that the verdict does not account for, or an empty string."""
    return f"Not checked for collision: {listed(rollout.unchecked)}." if rollout.unchecked else ""


def _add_verdict(picture: Image.Image, animation: Animation, time: float, view: CameraView, unit: float) -> None:
    """Draw a banner with the verdict and its reason."""
    rollout = animation.primary.rollout
    size = 16 * unit
    padding = 24 * unit
    sentences = f"{rollout.reason} {_unchecked_sentence(rollout)}"
    lines = wrapped(sentences, min(picture.width - 4 * padding, 440 * unit), size)
    lines += [f"{trajectory.label}: {trajectory.rollout.verdict}" for trajectory in animation.trajectories[1:]]
    width = max([200 * unit, *(theme.font(size).getlength(line) for line in lines)]) + 2 * padding
    height = (66 + 23 * len(lines)) * unit
    left, top = _emptiest_corner(animation, time, view, np.array([width, height]), padding)
    color = theme.TONES[tone_of(rollout)]
    middle = left + width / 2
    ImageDraw.Draw(picture).rectangle((left, top, left + width, top + height), theme.PANEL, color, round(2 * unit))
    write(picture, (middle, top + 31 * unit), rollout.verdict.upper(), 28 * unit, color, "m", bold=True)
    for row, line in enumerate(lines):
        write(picture, (middle, top + (65 + 23 * row) * unit), line, size, theme.TEXT, "m")


def _add_lineup_verdicts(
    picture: Image.Image, animation: Animation, time: float, view: CameraView, unit: float
) -> None:
    """Draw a banner with the verdict of each controller."""
    pitch = min(28 * unit, picture.height / (len(animation.trajectories) + 4))
    size = 0.6 * pitch
    padding = 0.85 * pitch
    width = min(13 * pitch, picture.width - 2 * padding)
    caveat = wrapped(_unchecked_sentence(animation.primary.rollout), width - 2 * padding, size)
    height = pitch * (len(animation.trajectories) + len(caveat) + 1)
    left, top = _emptiest_corner(animation, time, view, np.array([width, height]), padding)
    ImageDraw.Draw(picture).rectangle((left, top, left + width, top + height), theme.PANEL, theme.RULE, round(2 * unit))
    for row, trajectory in enumerate(animation.trajectories, 1):
        verdict = trajectory.rollout.verdict
        level = top + pitch * row
        write(picture, (left + padding, level), shortened(trajectory.label, width / 2, size), size, trajectory.color(0))
        color = theme.TONES[tone_of(trajectory.rollout)]
        write(picture, (left + width - padding, level), verdict.upper(), size, color, "r", bold=True)
    for row, line in enumerate(caveat, len(animation.trajectories) + 1):
        write(picture, (left + padding, top + pitch * row), line, size, theme.CAUTION)


def _emptiest_corner(
    animation: Animation, time: float, view: CameraView, size: Array, margin: float
) -> tuple[float, float]:
    """Return the top left of the corner box that covers the fewest robots; ties go by starts and goals, then trails."""
    by_priority = (
        animation.poses_at(time).positions,
        np.vstack([animation.starts, animation.goals]),
        animation.path_points,
    )
    places = [view.pixels(points) * [1, -1] + [0, view.size[1]] for points in by_priority]

    def covered(corner: tuple[float, float]) -> list[int]:
        return [int((np.abs(pixels - corner - size / 2) < size / 2 + margin).all(axis=1).sum()) for pixels in places]

    right, bottom = view.size - size - margin
    return min(itertools.product((right, margin), (bottom, margin)), key=covered)
