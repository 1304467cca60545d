"""The display model in MuJoCo's own viewer."""

import queue
import threading
import time

import mujoco
import mujoco.viewer

from mjnav.rollout.description import headline_of
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.backdrop import backdrop
from mjnav.visuals.video.camera import SLOPE, View, camera_for, focus
from mjnav.visuals.video.display import DisplayModel, opacity
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import DEFAULT_SIZE, FRAME_RATE, pace_of
from mjnav.visuals.video.playback import KEYS, Playback
from mjnav.visuals.video.readings import extra_readings, metres, seconds, standing
from mjnav.visuals.video.renderer import add_marks, set_effects


class Window:
    def __init__(self, animation: Animation) -> None:
        pace = pace_of(animation, None)
        longest = max(animation.trajectories, key=lambda trajectory: trajectory.time[-1])
        self._animation = animation
        self._playback = Playback(longest.time, pace.speed)
        self._playback.following = animation.keeps_close
        camera = camera_for("follow" if animation.keeps_close else "overview", animation, pace, DEFAULT_SIZE)
        self._opening = camera(pace.end / 2)
        self._display = DisplayModel(animation, self._opening)
        self._keys: queue.SimpleQueue[int] = queue.SimpleQueue()  # they arrive on the viewer's thread

    def show(self) -> None:
        """Returns once the window is closed."""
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
        camera = viewer.cam
        view = self._opening
        with viewer.lock():
            camera.lookat = view.lookat
            camera.distance = view.distance
            camera.azimuth = view.azimuth
            camera.elevation = view.elevation
            set_effects(viewer.user_scn)
            viewer.user_scn.flags[mujoco.mjtRndFlag.mjRND_FOG] = False  # it would swallow a world seen from afar

    def _play(self, viewer: mujoco.viewer.Handle) -> None:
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
        animation = self._animation
        playback = self._playback
        camera = viewer.cam
        port = viewer.viewport
        size = (port.width, port.height) if port and port.width and port.height else DEFAULT_SIZE
        unit = size[1] / DEFAULT_SIZE[1]
        with viewer.lock():
            if playback.following:
                camera.lookat = focus(animation, playback.time)
            view = View(size, camera.lookat.copy(), camera.distance * SLOPE, camera.azimuth, camera.elevation)
            self._display.pose(animation.poses_at(playback.time), opacity(animation, playback.time, view))
            viewer.user_scn.ngeom = 0
            add_marks(viewer.user_scn, [*Marks(animation, playback.time, view, unit), *backdrop(animation, view, unit)])
        corner = mujoco.mjtGridPos
        tables = ((corner.mjGRID_TOPLEFT, self._status()), (corner.mjGRID_BOTTOMRIGHT, KEYS))
        viewer.set_texts([(None, place, "\n".join(table), "\n".join(table.values())) for place, table in tables])
        viewer.sync()

    def _status(self) -> dict[str, str]:
        """In ASCII, which is all that MuJoCo's font has."""
        animation = self._animation
        playback = self._playback
        trajectory = self._animation.primary
        sample = trajectory.sample(playback.time)
        ended = playback.time == playback.end
        status = {
            "time": f"{seconds(playback.time, min(playback.end, 1))} of {playback.end:.4g}",
            "speed": f"{playback.speed:g}x{', paused' if playback.paused else ''}",
        }
        if animation.is_lineup:
            return status | self._standings(ended)
        status |= {
            "clearance": metres(trajectory.clearance[sample], animation.scale),
            "least so far": metres(trajectory.least_clearance[sample], animation.scale),
            **{
                name: value.replace("µ", "u").replace("°", " deg")
                for name, value in extra_readings(animation, playback.time).items()
            },
        }
        if ended:
            status["verdict"] = headline_of(trajectory.rollout).encode("ascii", "backslashreplace").decode()
        return status

    def _standings(self, ended: bool) -> dict[str, str]:
        rows = {"controller": "least clearance"}
        for trajectory in self._animation.trajectories:
            reading, alarming = standing(trajectory, self._playback.time, self._animation.scale)
            name = trajectory.label.encode("ascii", "backslashreplace").decode()
            rows[f" {name}"] = f"{reading}, {trajectory.rollout.verdict}" if ended and not alarming else reading
        return rows
