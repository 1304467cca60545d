"""Rendering a result as a video or a still."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from PIL import Image

from mjnav.errors import InputError
from mjnav.results.folder import Result
from mjnav.support.files import refuse_to_replace
from mjnav.support.gl import opengl
from mjnav.support.messages import warnings_in
from mjnav.visuals.video.animation import Animation, animations_of
from mjnav.visuals.video.encoding import encode
from mjnav.visuals.video.options import DEFAULT_SIZE, CameraName, FrameSize, HudName, StyleName, VideoOptions
from mjnav.visuals.video.timing import VERDICT_SECONDS, VideoTiming, time_of_still, timing_of

if TYPE_CHECKING:
    from mjnav.visuals.video.frames import FrameComposer

FrameProgress = Callable[[int, int], None]
"""A callback that takes the number of frames that are done, and their total."""


def render(
    result: Result,
    path: str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    size: FrameSize = DEFAULT_SIZE,
    speed: float | None = None,
    camera: CameraName = "auto",
    style: StyleName = "auto",
    hud: HudName = "full",
    from_: float | None = None,
    to: float | None = None,
    at: float | Literal["closest"] | None = None,
    slow: bool = False,
    fps: int | None = None,
    title: str = "",
    split: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a video, a still or an HTML replay. No display is needed.

    Args:
        result: A `Rollout`, `Comparison` or `Lineup`.
        path: The file to make, whose name ends in `.mp4`, `.gif`, `.png` or `.html`.
        out: Another name for `path`, as on the command line.
        size: The width and the height, in even numbers of pixels.
        speed: Simulated seconds per second of video, over the whole run. By default the trip fills a short clip.
        camera: "top", "overview", "follow", "chase", or "auto" for the one that suits the scene.
        style: "studio", "dark", "light", or "auto": dark for the top camera, and studio for the others.
        hud: The readouts: "full" for a panel, "small" for a corner of the picture, or "none".
        from_: The simulated time (s) at which a video starts.
        to: The simulated time (s) at which a video ends.
        at: The simulated time (s) of a still, or "closest" for the closest approach. By default, the trip's end.
        slow: Whether to slow down around the closest approach, a collision and each event.
        fps: Frames a second. By default 30, or 20 in a GIF.
        title: A line of text above the picture.
        split: Whether to show the runs of a `Comparison` or a `Lineup` side by side, in step.
        overwrite: Whether to replace a file that is already there.
    """
    options = VideoOptions(size, speed, camera, style, hud, from_, to, at, slow, fps, title, split)
    files = [Path(name) for name in (path, out) if name is not None]
    if len(files) != 1:
        raise InputError('render: name the file once, as in render(result, "talk.mp4")')
    refuse_to_replace(files[0], overwrite)
    for warning in warnings_in(write_video(result, files[0], options)):
        warnings.warn(warning, stacklevel=2)


def write_video(result: Result, path: Path, options: VideoOptions, progress: FrameProgress | None = None) -> list[str]:
    """Render a result in the format of the file's suffix. Return messages about what could not be drawn as it is."""
    options.check_format(path)
    if path.suffix.lower() == ".html":
        from mjnav.visuals.html_replay.writing import write_replay  # It imports MuJoCo, which is slow to load.

        return write_replay(result, path, options, progress)
    animations = animations_of(result, options)
    first = animations[0]
    if path.suffix.lower() == ".png":
        encode([_still(animations, time_of_still(first, options), options, verdict=options.at is None)], path)
    else:
        timing = timing_of(first, options)
        frame_rate = options.frame_rate(path)
        with _rendering(animations, timing, options) as frames:
            encode(_sequence(frames, timing, frame_rate, progress), path, frame_rate)
    return first.messages


def still(result: Result, time: float, options: VideoOptions, *, verdict: bool = False) -> Image.Image:
    """Return the picture at one simulated time, with or without the verdict's banner."""
    return _still(animations_of(result, options), time, options, verdict=verdict)


def _still(animations: list[Animation], time: float, options: VideoOptions, *, verdict: bool) -> Image.Image:
    clip = timing_of(animations[0])
    timing = VideoTiming(clip.speed, max(clip.end, time), is_still=True)
    with _rendering(animations, timing, options) as frames:
        return frames.draw(time, verdict=verdict)


@contextmanager
def _rendering(animations: list[Animation], timing: VideoTiming, options: VideoOptions) -> Iterator["FrameComposer"]:
    """Open an OpenGL context, and yield a `FrameComposer` that draws in it."""
    with opengl():
        # Imported here because importing MuJoCo raises if MUJOCO_GL names a backend that is missing.
        from mjnav.visuals.video.frames import FrameComposer

        with closing(FrameComposer(animations, timing, options)) as frames:
            yield frames


def _sequence(
    frames: "FrameComposer", timing: VideoTiming, frame_rate: int, progress: FrameProgress | None
) -> Iterator[Image.Image]:
    """Yield every frame of the video: the run, and then the verdict."""
    instants = timing.instants(frame_rate)
    total = len(instants) + timing.shows_verdict * round(VERDICT_SECONDS * frame_rate)
    for index in range(total):
        if index < len(instants):
            frame = frames.draw(instants[index])
        elif index == len(instants):
            frame = frames.draw(timing.end, verdict=True)
        yield frame
        if progress:
            progress(index + 1, total)
