"""Remakes a clip of every bundled scene, and the pictures of the manual. Name scenes, or `tutorial`, for fewer."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

import mjnav
from mjnav.results.folder import Result
from mjnav.scenario.bundled import SCENES

VIDEOS = Path(__file__).resolve().parent
PICTURES = VIDEOS.parent / "docs" / "pictures"
DIRECTION: dict[str, dict[str, Any]] = {
    "spheres2d": {"slow": True},
    "spheres2d-disturbed": {"slow": True},
    "spheres3d": {"slow": True},
    "stars2d": {"slow": True},
    "stars3d": {"slow": True},
    "quadrotor": {"slow": True},
    "payload": {"slow": True, "split": True, "camera": "overview", "title": "A quadrotor drops half of its mass"},
    "crowd": {"slow": True},
}
"""The options of each clip that does not take the defaults."""
IN_THE_README = "crowd"
_README_PICTURE: dict[str, Any] = {"camera": "overview", "size": (880, 496), "fps": 10}


def result_of(name: str) -> Result:
    scenario = mjnav.load(name)
    if name == "spheres2d":
        return mjnav.compare(scenario)
    if name == "payload":
        return mjnav.versus(scenario, ["adaptive", "frozen"])
    return mjnav.run(scenario)


def remake_clip(name: str) -> None:
    result = result_of(name)
    path = VIDEOS / f"{name}.mp4"
    mjnav.render(result, path, overwrite=True, **DIRECTION.get(name, {}))
    print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")
    if name == IN_THE_README:  # A repository's page plays a GIF, but no MP4.
        mjnav.render(result, PICTURES / "clip.gif", overwrite=True, **_README_PICTURE)


def remake_tutorial() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        subprocess.run([sys.executable, VIDEOS.parent / "tests" / "tutorial.py"], check=True)
        floor = Image.open("floor.png")
        floor.thumbnail((800, 800))
        floor.save(PICTURES / "floor.png", optimize=True)
        crash = mjnav.read("broken/worst")
        mjnav.render(crash, PICTURES / "crash.png", size=(960, 540), at="closest", overwrite=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*SCENES, "tutorial"]:
        if name == "tutorial":
            remake_tutorial()
        else:
            remake_clip(name)
