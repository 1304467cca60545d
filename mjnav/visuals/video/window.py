"""The stage in MuJoCo's own viewer."""

import queue
import threading
import time

import mujoco
import mujoco.viewer

from mjnav.visuals.video.camera import camera_for, focus
from mjnav.visuals.video.fading import opacity
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.lines import add_marks
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import DEFAULT_SIZE
from mjnav.visuals.video.pace import FRAME_RATE, pace_of
from mjnav.visuals.video.playback import KEYS, Playback
from mjnav.visuals.video.readings import extra_readings, metres, seconds, standing
from mjnav.visuals.video.renderer import set_effects
from mjnav.visuals.video.scenery import scenery
from mjnav.visuals.video.stage import Stage
from mjnav.visuals.video.view import SLOPE, View


class Window:
    def __init__(self, film: Film) -> None:
        pace, longest = pace_of(film, None), max(film.tracks, key=lambda track: track.time[-1])
        self._film, self._playback = film, Playback(longest.time, pace.speed)
        self._playback.following = flown = film.is_one_flight
        self._opening = camera_for("follow" if flown else "overview", film, pace, DEFAULT_SIZE)(pace.end / 2)
        self._stage = Stage(film, self._opening)
        self._keys: queue.SimpleQueue[int] = queue.SimpleQueue()  # they arrive on the viewer's thread

    def show(self) -> None:
        """Returns once the window is closed."""
        stage, others = self._stage, set(threading.enumerate())
        viewer = mujoco.viewer.launch_passive(
            stage.model, stage.data, key_callback=self._keys.put, show_left_ui=False, show_right_ui=False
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
        camera, view = viewer.cam, self._opening
        with viewer.lock():
            camera.lookat, camera.distance = view.lookat, view.distance
            camera.azimuth, camera.elevation = view.azimuth, view.elevation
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
        film, playback, camera, port = self._film, self._playback, viewer.cam, viewer.viewport
        size = (port.width, port.height) if port and port.width and port.height else DEFAULT_SIZE
        unit = size[1] / DEFAULT_SIZE[1]
        with viewer.lock():
            if playback.following:
                camera.lookat = focus(film, playback.time)
            view = View(size, camera.lookat.copy(), camera.distance * SLOPE, camera.azimuth, camera.elevation)
            poses = film.robots_at(playback.time), film.attitudes_at(playback.time)
            self._stage.pose(*poses, opacity(film, playback.time, view))
            viewer.user_scn.ngeom = 0
            add_marks(viewer.user_scn, [*Marks(film, playback.time, view, unit), *scenery(film, view, unit)])
        corner = mujoco.mjtGridPos
        tables = ((corner.mjGRID_TOPLEFT, self._status()), (corner.mjGRID_BOTTOMRIGHT, KEYS))
        viewer.set_texts([(None, place, "\n".join(table), "\n".join(table.values())) for place, table in tables])
        viewer.sync()

    def _status(self) -> dict[str, str]:
        """In ASCII, which is all that MuJoCo's font has."""
        film, playback, track = self._film, self._playback, self._film.subject
        sample, ended = track.sample(playback.time), playback.time == playback.end
        status = {
            "time": f"{seconds(playback.time, min(playback.end, 1))} of {playback.end:.4g}",
            "speed": f"{playback.speed:g}x{', paused' * playback.paused}",
        }
        if film.is_lineup:
            return status | self._standings(ended)
        status |= {
            "clearance": metres(track.clearance[sample], film.scale),
            "least so far": metres(track.least_clearance[sample], film.scale),
            **{
                name: value.replace("µ", "u").replace("°", " deg")
                for name, value in extra_readings(film, playback.time).items()
            },
        }
        return status | {"verdict": str(track.rollout.verdict)} if ended else status

    def _standings(self, ended: bool) -> dict[str, str]:
        rows = {"controller": "least clearance"}
        for track in self._film.tracks:
            reading, alarming = standing(track, self._playback.time, self._film.scale)
            name = track.label.encode("ascii", "backslashreplace").decode()
            rows[f" {name}"] = f"{reading}, {track.rollout.verdict}" if ended and not alarming else reading
        return rows
