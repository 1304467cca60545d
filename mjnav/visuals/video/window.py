"""The display model in MuJoCo's own viewer."""

import queue
import threading
import time
from collections.abc import Iterable

import mujoco
import mujoco.viewer

from mjnav.rollout.description import headline_of
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.backdrop import backdrop
from mjnav.visuals.video.camera import camera_for, followed_position
from mjnav.visuals.video.cutaway import opacity
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import DEFAULT_SIZE, FRAME_RATE
from mjnav.visuals.video.playback import KEYS, Playback
from mjnav.visuals.video.projection import TAN_HALF_FOV, CameraView
from mjnav.visuals.video.readings import extra_readings, lineup_reading, metres, seconds
from mjnav.visuals.video.renderer import add_marks, set_effects
from mjnav.visuals.video.timing import timing_of


def _column(lines: Iterable[str]) -> str:
    """Join lines of text in ASCII, which is all that MuJoCo's font has."""
    text = "\n".join(lines).replace("µ", "u").replace("°", " deg")
    return text.encode("ascii", "backslashreplace").decode()


class Window:
    """An interactive replay in MuJoCo's passive viewer."""

    def __init__(self, animation: Animation) -> None:
        timing = timing_of(animation)
        longest = max(animation.trajectories, key=lambda trajectory: trajectory.time[-1])
        self._animation = animation
        self._playback = Playback(longest.time, timing.speed)
        self._playback.following = animation.follows_one_vehicle
        camera = camera_for("follow" if animation.follows_one_vehicle else "overview", animation, timing, DEFAULT_SIZE)
        self._opening = camera(timing.end / 2)
        self._display = DisplayModel(animation, self._opening)
        self._keys: queue.SimpleQueue[int] = queue.SimpleQueue()  # they arrive on the viewer's thread

    def show(self) -> None:
        """Open the window, and return once it is closed."""
        display = self._display
        others = set(threading.enumerate())
        viewer = mujoco.viewer.launch_passive(
            display.model, display.data, key_callback=self._keys.put, show_left_ui=False, show_right_ui=False
        )
        threads = set(threading.enumerate()) - others
        try:
            self._set_up(viewer)
            self._play(viewer)
        finally:
            viewer.close()
            for thread in threads:  # Python would crash if it ended while the viewer still drew
                thread.join(timeout=10)

    def _set_up(self, viewer: mujoco.viewer.Handle) -> None:
        """Set the opening view and the rendering effects."""
        camera = viewer.cam
        view = self._opening
        with viewer.lock():
            camera.lookat = view.lookat
            camera.distance = view.distance
            camera.azimuth = view.azimuth
            camera.elevation = view.elevation
            set_effects(viewer.user_scn, self._animation.theme)
            viewer.user_scn.flags[mujoco.mjtRndFlag.mjRND_FOG] = False  # fog would hide a world seen from afar

    def _play(self, viewer: mujoco.viewer.Handle) -> None:
        """Advance, handle the keys and draw at the frame rate, until the window is closed."""
        last = time.monotonic()
        while viewer.is_running():
            now = time.monotonic()
            self._playback.advance(now - last)
            while not self._keys.empty():
                self._playback.press(self._keys.get())
            self._draw(viewer)
            last = now
            time.sleep(max(now + 1 / FRAME_RATE - time.monotonic(), 0.001))

    def _draw(self, viewer: mujoco.viewer.Handle) -> None:
        """Pose the model at the current time, and update the marks and the text."""
        animation = self._animation
        playback = self._playback
        camera = viewer.cam
        port = viewer.viewport
        size = DEFAULT_SIZE
        if port and port.width and port.height:
            size = (port.width, port.height)
        unit = size[1] / DEFAULT_SIZE[1]
        with viewer.lock():
            if playback.following:
                camera.lookat = followed_position(animation, playback.time)
            view = CameraView(
                size, camera.lookat.copy(), camera.distance * TAN_HALF_FOV, camera.azimuth, camera.elevation
            )
            self._display.pose(animation.poses_at(playback.time), opacity(animation, playback.time, view))
            viewer.user_scn.ngeom = 0
            add_marks(viewer.user_scn, [*Marks(animation, playback.time, view, unit), *backdrop(animation, view, unit)])
        corner = mujoco.mjtGridPos
        tables = ((corner.mjGRID_TOPLEFT, self._status()), (corner.mjGRID_BOTTOMRIGHT, KEYS))
        viewer.set_texts([(None, place, _column(table), _column(table.values())) for place, table in tables])
        viewer.sync()

    def _status(self) -> dict[str, str]:
        """Return the readouts at the top left, by name."""
        animation = self._animation
        playback = self._playback
        trajectory = self._animation.primary
        ended = playback.time == playback.end
        status = {
            "time": f"{seconds(playback.time, min(playback.end, 1))} of {playback.end:.4g}",
            "speed": f"{playback.speed:g}x{', paused' if playback.paused else ''}",
        }
        if animation.is_lineup:
            return status | self._lineup_status(ended)
        status["clearance"] = metres(trajectory.clearance_at(playback.time), animation.scale)
        status["minimum so far"] = metres(trajectory.min_clearance_until(playback.time), animation.scale)
        status |= extra_readings(animation, playback.time)
        if ended:
            status["verdict"] = headline_of(trajectory.rollout)
        return status

    def _lineup_status(self, ended: bool) -> dict[str, str]:
        """Return a readout for each controller of a lineup."""
        rows = {"controller": "minimum clearance"}
        for trajectory in self._animation.trajectories:
            reading, alarming = lineup_reading(trajectory, self._playback.time, self._animation.scale)
            if ended and not alarming:
                reading += f", {headline_of(trajectory.rollout)}"
            rows[f" {trajectory.label}"] = reading
        return rows
