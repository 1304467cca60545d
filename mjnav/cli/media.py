"""`render` and `view`."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from mjnav.cli.console import field, progress_meter, warn
from mjnav.cli.options import Overwrite
from mjnav.errors import InputError
from mjnav.support.files import refuse_to_replace

if TYPE_CHECKING:
    from mjnav.results.folder import Result
    from mjnav.visuals.video import VideoOptions

_PANEL = "Video"
_TIME = "Time"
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
Style = Annotated[
    Literal["auto", "studio", "dark", "light"],
    typer.Option(help="auto is dark for the top camera, and studio for the others.", rich_help_panel=_PANEL),
]
Hud = Annotated[
    Literal["full", "small", "none"],
    typer.Option(help="The readouts: a panel, a corner of the picture, or none.", rich_help_panel=_PANEL),
]
Title = Annotated[str, typer.Option(help="A line of text above the picture.", rich_help_panel=_PANEL)]
Split = Annotated[
    bool, typer.Option("--split", help="Show the runs of versus or compare side by side.", rich_help_panel=_PANEL)
]
From = Annotated[
    float | None, typer.Option("--from", metavar="T", help="Start at this simulated time.", rich_help_panel=_TIME)
]
To = Annotated[float | None, typer.Option(metavar="T", help="End at this simulated time.", rich_help_panel=_TIME)]
At = Annotated[
    str | None,
    typer.Option(metavar="T|closest", help="The time of a .png. By default, the trip's end.", rich_help_panel=_TIME),
]
Slow = Annotated[
    bool,
    typer.Option("--slow", help="Slow down at the closest approach, a collision or an event.", rich_help_panel=_TIME),
]
Fps = Annotated[
    int | None,
    typer.Option(metavar="N", help="Frames a second. By default 30, or 20 in a GIF.", rich_help_panel=_TIME),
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
        messages = write_video(result, path, options, progress)
    warn(messages)
    field({".png": "picture", ".html": "replay"}.get(path.suffix.lower(), "video"), str(path))


def render(
    folder: Saved,
    path: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="An .mp4, .gif, .png or .html file. By default DIR/rollout.mp4."),
    ] = None,
    overwrite: Overwrite = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
    style: Style = "auto",
    hud: Hud = "full",
    from_: From = None,
    to: To = None,
    at: At = None,
    slow: Slow = False,
    fps: Fps = None,
    title: Title = "",
    split: Split = False,
) -> None:
    """Make a video, a still or a 3D replay of a saved run or comparison, without simulating again."""
    from mjnav.results.folder import STILL, VIDEO

    options = video_options(size, speed, camera, wanted=True)
    assert options is not None
    options = replace(
        options, style=style, hud=hud, from_=from_, to=to, at=_time(at), slow=slow, fps=fps, title=title, split=split
    )
    path = path or folder / (VIDEO if at is None else STILL)
    options.check_format(path)
    result = _open_runs(folder)
    refuse_to_replace(path, overwrite)
    make_video(result, path, options)


def _time(text: str | None) -> Any:
    """Return the text of `--at` as a number if it is one. `VideoOptions` checks any other text."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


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
