"""Frames into an MP4 file that plays anywhere."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
from PIL import Image

from mjnav.errors import InputError, SetupError
from mjnav.support.files import replacing
from mjnav.visuals.video.pace import FRAME_RATE

# Players assume BT.709 for HD, while FFmpeg converts by BT.601 unless told, which would shift the robots' colours.
_COLORS = ("-vf", "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_primaries", "bt709")
_H264 = ("-crf", "21", "-preset", "veryfast", "-movflags", "+faststart", *_COLORS)


def encode(frames: Iterable[Image.Image], path: Path) -> None:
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
    # imageio does not look at how FFmpeg ended. An index at the front is the last thing that it writes.
    with path.open("rb") as file:
        if b"moov" not in file.read(64):
            raise OSError("the file is unfinished")
