"""A video's frames: MuJoCo's picture, the marks over it and the panel beside it."""

from PIL import Image

from mjnav.visuals.video.banner import add_verdict, add_verdicts
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.film import Film
from mjnav.visuals.video.ink import paint
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.options import VideoOptions
from mjnav.visuals.video.pace import Pace
from mjnav.visuals.video.panel import Panel
from mjnav.visuals.video.renderer import Renderer
from mjnav.visuals.video.scoreboard import Scoreboard
from mjnav.visuals.video.stage import Stage


class Frames:
    """Make, use and close it under one OpenGL context."""

    def __init__(self, film: Film, pace: Pace, options: VideoOptions) -> None:
        self._film, self._size = film, options.size
        self._panel = (Scoreboard if film.is_lineup else Panel)(film, pace, options.size)
        self._camera = camera_for(options.camera, film, pace, self._panel.scene_size)
        view = self._camera(pace.end / 2)
        self._renderer = Renderer(Stage(film, view), view, self._panel.unit)

    def draw(self, time: float, *, verdict: bool = False) -> Image.Image:
        film, panel, view = self._film, self._panel, self._camera(time)
        self._renderer.draw(time, view)
        scene = paint(
            self._renderer.picture, self._renderer.depth, Marks(film, time, view, panel.unit), view, panel.unit
        )
        if verdict:
            (add_verdicts if film.is_lineup else add_verdict)(scene, film, time, view, panel.unit)
        frame = Image.new("RGB", self._size)
        frame.paste(scene, panel.scene_corner)
        frame.paste(panel.draw(time), panel.corner)
        return frame

    def close(self) -> None:
        self._renderer.close()
