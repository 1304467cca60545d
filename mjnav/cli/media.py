"""`render` and `view`."""

import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mjnav.cli.console import field, progress_meter, warn
from mjnav.cli.options import Overwrite
from mjnav.errors import InputError
from mjnav.support.files import refuse_to_replace

if TYPE_CHECKING:
    from mjnav.results.folder import Result
    from mjnav.visuals.video import VideoOptions

_PANEL = "Video"
Saved = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that run, compare or versus wrote.")]
Size = Annotated[
    str | None, typer.Option(metavar="WxH", help="In pixels. By default, 1280x720.", rich_help_panel=_PANEL)
]
Speed = Annotated[
    float | None,
    typer.Option(
        help="Simulated seconds per second of video. By default the trip is fitted to a short clip.",
        rich_help_panel=_PANEL,
    ),
]
Camera = Annotated[
    Literal["auto", "top", "overview", "follow", "chase"] | None,
    typer.Option(
        help="By default, auto: top in 2D, overview in 3D, chase or follow for a single vehicle.",
        rich_help_panel=_PANEL,
    ),
]


def video_options(size: str | None, speed: float | None, camera: str | None, *, wanted: bool) -> "VideoOptions | None":
    """Check the video's flags. Return them as options, or None if no video is wanted."""
    given: dict[str, object] = {}
    if speed is not None:
        given["speed"] = speed
    if camera is not None:
        given["camera"] = camera
    if size is not None:
        match = re.fullmatch(r"(\d{1,6})[xX](\d{1,6})", size)
        if not match:
            raise InputError(f"--size {size}: write the width and height in pixels, such as 1920x1080")
        given["size"] = int(match[1]), int(match[2])
    if not wanted:
        if given:
            raise InputError(f"--{next(iter(given))} sets up a video: add --video")
        return None
    from mjnav.visuals.video import VideoOptions

    return VideoOptions(**given)  # type: ignore[arg-type]


def make_video(result: "Result", path: Path, options: "VideoOptions") -> None:
    """Render a video with a progress meter, and print its path."""
    from mjnav.visuals.video import write_video

    with progress_meter("rendering") as progress:
        write_video(result, path, options, progress)
    field("video", str(path))


def render(
    folder: Saved,
    path: Annotated[Path | None, typer.Option("--out", metavar="FILE.mp4", help="By default DIR/rollout.mp4.")] = None,
    overwrite: Overwrite = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
) -> None:
    """Make a video of a saved run or comparison, without simulating again."""
    from mjnav.results.folder import VIDEO

    options = video_options(size, speed, camera, wanted=True)
    assert options is not None
    result = _open_runs(folder)
    path = path or folder / VIDEO
    refuse_to_replace(path, overwrite)
    make_video(result, path, options)


def view(folder: Saved) -> None:
    """Replay a saved run or comparison in an interactive window."""
    from mjnav.visuals.viewer import replay

    replay(_open_runs(folder))


def _open_runs(folder: Path) -> "Result":
    """Read a result that has whole logs, and print its saved warnings. A study is refused."""
    from mjnav.api import STORE
    from mjnav.results.folder import REPORT, Result

    kind = STORE.kind_in(folder)
    if not issubclass(kind.result_type, Result):
        listed = " or ".join((REPORT, *kind.tables))
        raise InputError(
            f"{folder}: it was written by mjnav {kind.name}, which saves figures but no trajectories. "
            f"For a video of one rollout, go there (cd {shlex.quote(str(folder))}) and run that rollout's "
            f"`mjnav run ... --video` command from {listed}"
        )
    result = STORE.read(folder)
    for rollout in kind.runs(result).values():
        warn(rollout.warnings)
    return result
