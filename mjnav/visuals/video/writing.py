"""Rendering a result as an MP4 file that plays anywhere, or as a single picture."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
from PIL import Image

from mjnav.errors import InputError, SetupError
from mjnav.results.folder import Result
from mjnav.support.files import refuse_to_replace, replacing
from mjnav.support.gl import opengl
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.options import (
    DEFAULT_SIZE,
    FRAME_RATE,
    VERDICT_FRAMES,
    CameraName,
    FrameSize,
    VideoOptions,
    VideoTiming,
    timing_of,
)

if TYPE_CHECKING:
    from mjnav.visuals.video.frames import FrameComposer

FrameProgress = Callable[[int, int], None]
"""A callback that takes the number of frames that are done, and their total."""

# Players assume BT.709 for HD, while FFmpeg converts by BT.601 unless told, which would shift the robots' colours.
_COLORS = ("-vf", "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_primaries", "bt709")
_H264 = ("-crf", "21", "-preset", "veryfast", "-movflags", "+faststart", *_COLORS)


def render(
    result: Result,
    path: str | PathLike[str],
    *,
    size: FrameSize = DEFAULT_SIZE,
    speed: float | None = None,
    camera: CameraName = "auto",
    overwrite: bool = False,
) -> None:
    """Write an MP4 video. No display is needed.

    Args:
        result: A `Rollout`, `Comparison` or `Lineup`.
        path: The file to make, whose name ends in `.mp4`.
        size: The width and the height, in even numbers of pixels.
        speed: Simulated seconds per second of video, over the whole run. By default the trip fills a short clip.
        camera: "top", "overview", "follow", "chase", or "auto" for the one that suits the scene.
        overwrite: Whether to replace a file that is already there.
    """
    options = VideoOptions(size, speed, camera)
    refuse_to_replace(Path(path), overwrite)
    write_video(result, Path(path), options)


def write_video(result: Result, path: Path, options: VideoOptions, progress: FrameProgress | None = None) -> None:
    """Render a result to an MP4 file, which replaces any file there only once it is complete."""
    if path.suffix.lower() != ".mp4":
        raise InputError(f"{path}: videos are MP4 files: end the name in .mp4")
    animation = Animation(result)
    timing = timing_of(animation, options.speed)
    with _rendering(animation, timing, options) as frames:
        encode(_sequence(frames, timing, progress), path)


def still(result: Result, time: float, options: VideoOptions, *, verdict: bool = False) -> Image.Image:
    """Return the video's frame at one simulated time, with or without the verdict's banner."""
    animation = Animation(result)
    with _rendering(animation, timing_of(animation, options.speed), options) as frames:
        return frames.draw(time, verdict=verdict)


@contextmanager
def _rendering(animation: Animation, timing: VideoTiming, options: VideoOptions) -> Iterator["FrameComposer"]:
    """Open an OpenGL context, and yield a `FrameComposer` that draws in it."""
    with opengl():
        # Imported here because importing MuJoCo raises if MUJOCO_GL names a backend that is missing.
        from mjnav.visuals.video.frames import FrameComposer

        with closing(FrameComposer(animation, timing, options)) as frames:
            yield frames


def _sequence(frames: "FrameComposer", timing: VideoTiming, progress: FrameProgress | None) -> Iterator[Image.Image]:
    """Yield every frame of the video: the run, and then the verdict."""
    instants = timing.instants
    total = len(instants) + VERDICT_FRAMES
    ending = frames.draw(timing.end, verdict=True)
    for index in range(total):
        if index < len(instants):
            yield frames.draw(instants[index])
        else:
            yield ending
        if progress:
            progress(index + 1, total)


def encode(frames: Iterable[Image.Image], path: Path) -> None:
    """Encode frames as H.264. Raises `SetupError` without FFmpeg, and `InputError` if the file cannot be written."""
    if not _has_ffmpeg():
        raise SetupError("Video needs FFmpeg: install it, or give its path in IMAGEIO_FFMPEG_EXE.")
    try:
        with replacing(path) as partial:
            partial.touch()  # an unwritable place fails here, and not as a broken pipe
            _write(frames, partial.resolve())
    except OSError as error:
        cause = error.strerror or "FFmpeg stopped: is the disk full?"
        raise InputError(f"{path}: the video cannot be written ({cause})") from None


def _has_ffmpeg() -> bool:
    try:
        return shutil.which(imageio_ffmpeg.get_ffmpeg_exe()) is not None
    except RuntimeError:
        return False


def _write(frames: Iterable[Image.Image], path: Path) -> None:
    """Pipe the frames to FFmpeg. Raises `OSError` if it does not finish the file."""
    writer = imageio.get_writer(
        path,
        format="FFMPEG",
        fps=FRAME_RATE,
        codec="libx264",
        pixelformat="yuv420p",
        quality=None,
        macro_block_size=2,
        ffmpeg_log_level="error",
        output_params=list(_H264),
    )
    with writer:
        for frame in frames:
            writer.append_data(np.asarray(frame))
    # imageio ignores FFmpeg's exit status. FFmpeg writes the index (moov) last, so its absence means failure.
    with path.open("rb") as file:
        if b"moov" not in file.read(64):
            raise OSError("the file is unfinished")
