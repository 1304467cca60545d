"""Remakes a clip of every bundled scene, and the pictures of the manual. Name scenes, or `tutorial`, for fewer."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import imageio_ffmpeg
from PIL import Image

import mjnav
from mjnav.scenario.bundled import SCENES
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.writing import still

VIDEOS = Path(__file__).resolve().parent
PICTURES = VIDEOS.parent / "docs" / "pictures"
COMPARED = "spheres2d"
IN_THE_README = "crowd"
_SMALL_GIF = "fps=10,scale=800:-1,split[a][b];[a]palettegen=64[p];[b][p]paletteuse=dither=none:diff_mode=rectangle"


def remake_clip(name: str) -> None:
    scenario = mjnav.load(name)
    result = mjnav.compare(scenario) if name == COMPARED else mjnav.run(scenario)
    path = VIDEOS / f"{name}.mp4"
    mjnav.render(result, path, overwrite=True)
    print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")
    if name == IN_THE_README:  # A repository's page plays a GIF, but no MP4.
        ffmpeg = imageio_ffmpeg.get_ffmpeg_exe()
        subprocess.run([ffmpeg, "-v", "error", "-y", "-i", path, "-vf", _SMALL_GIF, PICTURES / "clip.gif"], check=True)


def remake_tutorial() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        subprocess.run([sys.executable, VIDEOS.parent / "tests" / "tutorial.py"], check=True)
        floor = Image.open("floor.png")
        floor.thumbnail((800, 800))
        floor.save(PICTURES / "floor.png", optimize=True)
        crash = mjnav.read("broken/worst")
        still(crash, crash.time[-1], VideoOptions((960, 540))).save(PICTURES / "crash.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*SCENES, "tutorial"]:
        if name == "tutorial":
            remake_tutorial()
        else:
            remake_clip(name)
