"""From a result to a video file, or to a single picture."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image

from mjnav.errors import InputError
from mjnav.results.folder import Result
from mjnav.support.files import refuse_to_replace
from mjnav.support.gl import opengl
from mjnav.visuals.video.encoding import encode
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.options import DEFAULT_SIZE, CameraName, Size, VideoOptions
from mjnav.visuals.video.pace import VERDICT_FRAMES, Pace, pace_of

if TYPE_CHECKING:
    from mjnav.visuals.video.frames import Frames

Progress = Callable[[int, int], None]


def render(
    result: Result,
    path: str | PathLike[str],
    *,
    size: Size = DEFAULT_SIZE,
    speed: float | None = None,
    camera: CameraName = "auto",
    overwrite: bool = False,
) -> None:
    """Write an MP4 video of a run or a comparison. No display is needed.

    `speed` is simulated seconds for each of video, over the whole run; by default the trip fills a short clip.
    `camera` is "top", "overview", "follow", or "auto" for the first in a plane and the second in space.
    """
    options = VideoOptions(size, speed, camera)
    refuse_to_replace(Path(path), overwrite)
    write_video(result, Path(path), options)


def write_video(result: Result, path: Path, options: VideoOptions, progress: Progress | None = None) -> None:
    """`progress` is told how many frames are done, and how many there are."""
    if path.suffix.lower() != ".mp4":
        raise InputError(f"{path}: videos are MP4 files: end the name in .mp4")
    film = Film(result)
    pace = pace_of(film, options.speed)
    with _filming(film, pace, options) as frames:
        encode(_sequence(frames, pace, progress), path)


def still(result: Result, time: float, options: VideoOptions) -> Image.Image:
    """The video's frame at one simulated time."""
    film = Film(result)
    with _filming(film, pace_of(film, options.speed), options) as frames:
        return frames.draw(time)


@contextmanager
def _filming(film: Film, pace: Pace, options: VideoOptions) -> Iterator["Frames"]:
    with opengl():
        # Not sooner: importing MuJoCo raises if MUJOCO_GL names a backend that is missing.
        from mjnav.visuals.video.frames import Frames

        with closing(Frames(film, pace, options)) as frames:
            yield frames


def _sequence(frames: "Frames", pace: Pace, progress: Progress | None) -> Iterator[Image.Image]:
    instants = pace.instants
    total, ending = len(instants) + VERDICT_FRAMES, frames.draw(pace.end, verdict=True)
    for index in range(total):
        yield frames.draw(instants[index]) if index < len(instants) else ending
        if progress:
            progress(index + 1, total)
