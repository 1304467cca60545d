"""Recording a replay with viser, and writing it as one HTML file with a caption."""

import contextlib
import html
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mjnav.errors import InputError, SetupError
from mjnav.results.folder import Result
from mjnav.rollout.description import headline_of
from mjnav.support.files import write_text
from mjnav.support.messages import note
from mjnav.visuals.html_replay.scene import ReplayScene
from mjnav.visuals.page import render
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import CameraView, camera_for, followed_position
from mjnav.visuals.video.options import VideoOptions
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import VideoTiming, timing_of

if TYPE_CHECKING:
    import viser

_MAX_SECONDS = 1800.0
"""By default a replay is in real time, unless it would then be longer than this."""
_MAX_FRAMES = 3_600
_MAX_GEOM_POSES = 600_000
"""A replay has fewer frames if they would hold more poses than this, at 40 bytes each."""
_MIN_FRAMES = 30
_MAX_SCANS = 300
"""A lidar's beams are drawn again at most this many times."""
_STEEPEST_VIEW = -88.0
"""Orbit controls need a camera that does not look straight down (degrees)."""


def write_replay(
    result: Result, path: Path, options: VideoOptions, progress: Callable[[int, int], None] | None = None
) -> list[str]:
    """Write a result as an HTML replay. Return messages about what could not be shown as it is."""
    camera = "overview" if options.camera == "auto" else options.camera
    animation = Animation(result, replace(options, style="studio" if options.style == "auto" else options.style))
    timing = _timing(animation, options)
    view = camera_for(camera, animation, timing, options.size)(timing.start)
    follows = camera in ("follow", "chase")
    messages = animation.messages

    with _recording_server() as server:
        scene = ReplayScene(server.scene, animation, view, follows=follows, has_labels=options.hud != "none")
        if follows:
            view = replace(view, lookat=view.lookat - followed_position(animation, timing.start))
        _set_camera(server.initial_camera, view)
        instants = timing.instants(options.frame_rate(path))
        most_frames = max(min(_MAX_FRAMES, _MAX_GEOM_POSES // scene.moving_geom_count), _MIN_FRAMES)
        if len(instants) > most_frames:
            instants = instants[np.linspace(0, len(instants) - 1, most_frames).round().astype(int)]
            rate = most_frames / timing.seconds
            messages.append(
                note(f"to stay small, the replay has {rate:.2g} frames a second: shorten it with from or to.")
            )

        scene.show(timing.start, with_beams=True)
        recording = server.get_scene_serializer()
        frames_per_scan = math.ceil(len(instants) / _MAX_SCANS)
        intervals = np.diff([timing.video_time(time) for time in instants])
        for index, (time, interval) in enumerate(zip(instants[1:], intervals, strict=True), 1):
            recording.insert_sleep(float(interval))
            scene.show(float(time), with_beams=index % frames_per_scan == 0)
            if progress:
                progress(index, len(intervals))
        page = recording.as_html(dark_mode=animation.theme is DARK)

    try:
        write_text(path, _with_caption(page, result, animation, options, timing))
    except OSError as error:
        raise InputError(f"{path}: the replay cannot be written ({error.strerror})") from None
    return messages


def _timing(animation: Animation, options: VideoOptions) -> VideoTiming:
    """Cover the times that a video would. By default play in real time, so that the scrubber reads simulated time."""
    if options.speed:
        return timing_of(animation, options)
    clip = timing_of(animation, options)
    speed = max((clip.end - clip.start) / _MAX_SECONDS, 1.0)
    if clip.end == 0:
        return VideoTiming(speed, 0.0)
    return timing_of(animation, replace(options, speed=speed, to=clip.end))


@contextlib.contextmanager
def _recording_server() -> Iterator["viser.ViserServer"]:
    """Yield the server that viser needs even to record. It listens on a free port of this machine alone."""
    try:
        import viser
    except ImportError:
        raise SetupError("An HTML replay needs viser: in mjnav's folder, pip install '.[replay]'") from None
    if not hasattr(viser.infra.StateSerializer, "as_html"):
        raise SetupError("An HTML replay needs a newer viser: in mjnav's folder, pip install '.[replay]'")
    with contextlib.redirect_stdout(io.StringIO()):  # viser prints its address, which is of no use here.
        server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
    try:
        yield server
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            server.stop()


def _set_camera(camera: "viser.InitialCameraConfig", view: CameraView) -> None:
    view = replace(view, elevation=max(view.elevation, _STEEPEST_VIEW))
    camera.look_at = view.lookat
    camera.position = view.eye
    camera.fov = 2 * math.atan(view.tan_half_fov)
    camera.near = min(0.01, 0.02 * view.distance)


def _with_caption(page: str, result: Result, animation: Animation, options: VideoOptions, timing: VideoTiming) -> str:
    """Return viser's page with a title, and with the verdict and a legend over the scene."""
    title = options.title or animation.scenario.name
    legend = []
    if len(animation.trajectories) > 1:
        legend = [(run.color(0), run.label, headline_of(run.rollout)) for run in animation.trajectories]
    caption = render(
        "replay_caption.html",
        title=title,
        hud=options.hud,
        has_title=bool(options.title),
        description=result.describe(),
        legend=legend,
        events=animation.events,
        timing=timing,
        colors=animation.theme.panel,
    )
    page = page.replace("<title>Viser</title>", f"<title>{html.escape(title)}</title>", 1)
    body, _, end = page.rpartition("</body>")
    return f"{body}{caption}</body>{end}"
