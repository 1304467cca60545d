"""Writing frames as an MP4 file that plays anywhere, as a GIF, or as a PNG."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
from PIL import Image

from mjnav.errors import InputError, SetupError
from mjnav.support.files import replacing
from mjnav.visuals.video.options import FRAME_RATE

# Players assume BT.709 for HD, while FFmpeg converts by BT.601 unless told, which would shift the robots' colours.
_COLORS = ("-vf", "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_primaries", "bt709")
_H264 = ("-crf", "21", "-preset", "veryfast", *_COLORS)
_LOSSLESS = ("-qp", "0", "-preset", "ultrafast")


def encode(frames: Iterable[Image.Image], path: Path, frame_rate: int = FRAME_RATE) -> None:
    """Write frames in the format of the file's suffix. A file that is there is replaced only by a complete one.

    Raises `SetupError` without FFmpeg, and `InputError` if the file cannot be written.
    """
    suffix = path.suffix.lower()
    if suffix != ".png" and not _has_ffmpeg():
        raise SetupError("Video needs FFmpeg: install it, or give its path in IMAGEIO_FFMPEG_EXE.")
    try:
        with replacing(path) as partial:
            partial.touch()  # an unwritable place fails here, and not as a broken pipe
            if suffix == ".png":
                next(iter(frames)).save(partial)
            elif suffix == ".gif":
                _write_gif(frames, partial.resolve(), frame_rate)
            else:
                _write_h264(frames, partial.resolve(), frame_rate, "yuv420p", _H264)
    except OSError as error:
        cause = error.strerror or "FFmpeg stopped: is the disk full?"
        raise InputError(f"{path}: the file cannot be written ({cause})") from None


def _has_ffmpeg() -> bool:
    try:
        return shutil.which(imageio_ffmpeg.get_ffmpeg_exe()) is not None
    except RuntimeError:
        return False


def _write_h264(
    frames: Iterable[Image.Image], path: Path, frame_rate: int, pixel_format: str, settings: Sequence[str]
) -> None:
    """Pipe the frames to FFmpeg. Raises `OSError` if it does not finish the file."""
    writer = imageio.get_writer(
        path,
        format="FFMPEG",
        fps=frame_rate,
        codec="libx264",
        pixelformat=pixel_format,
        quality=None,
        macro_block_size=2,
        ffmpeg_log_level="error",
        output_params=[*settings, "-movflags", "+faststart"],
    )
    with writer:
        for frame in frames:
            writer.append_data(np.asarray(frame))
    # imageio ignores FFmpeg's exit status. FFmpeg writes the index (moov) last, so its absence means failure.
    with path.open("rb") as file:
        if b"moov" not in file.read(64):
            raise OSError("the file is unfinished")


def _write_gif(frames: Iterable[Image.Image], path: Path, frame_rate: int) -> None:
    """Write a GIF with one palette for all its frames. They wait in a lossless video, since memory would not do."""
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder, "frames.mp4")
        palette = Path(folder, "palette.png")
        _write_h264(frames, video, frame_rate, "yuv444p", _LOSSLESS)
        _run_ffmpeg("-i", video, "-vf", "palettegen", "-update", "1", palette)
        only_changes = "paletteuse=dither=none:diff_mode=rectangle"
        _run_ffmpeg("-i", video, "-i", palette, "-lavfi", only_changes, "-f", "gif", path)


def _run_ffmpeg(*arguments: str | Path) -> None:
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-y", *map(str, arguments)]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        raise OSError("FFmpeg failed")
