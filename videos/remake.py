"""Remakes a clip of every bundled scene, and the manual's pictures. Name scenes, `tutorial` or `figure` for fewer."""

import contextlib
import shutil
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
        mjnav.render(crash, PICTURES / "crash.png", size=(960, 540), camera="top", overwrite=True)
        remake_report_picture(Path("broken/report.html"))


def remake_report_picture(report: Path) -> None:
    """Photograph a report's first screen. Without Chromium, the old picture is kept."""
    if not shutil.which("chromium"):
        print("report.png is kept: chromium is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        options = ["--headless", "--no-sandbox", "--disable-background-networking", "--hide-scrollbars"]
        options += [f"--user-data-dir={folder}", f"--screenshot={folder}/page.png", "--window-size=1180,1000"]
        subprocess.run(["chromium", *options, report.resolve().as_uri()], check=True, capture_output=True)
        save_small(Image.open(f"{folder}/page.png").crop((0, 0, 1180, 766)), "report.png")


def remake_figure() -> None:
    runs = [mjnav.run(mjnav.load(scene)) for scene in ("spheres2d", "spheres2d-disturbed")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signals.png")
        mjnav.plot(runs, panel=["force_x", "alpha"], width=7.16, labels=["$d = 0$", "$d(t)$"], out=path)
        save_small(Image.open(path).reduce(2), path.name)


def save_small(picture: Image.Image, name: str) -> None:
    picture.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(PICTURES / name, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*SCENES, "tutorial", "figure"]:
        if name == "tutorial":
            remake_tutorial()
        elif name == "figure":
            remake_figure()
        else:
            remake_clip(name)
