"""Remakes a clip of every bundled scene, and the README's picture. Name scenes to remake only those."""

import sys
from pathlib import Path

import mjnav
from mjnav.scenario.bundled import SCENES
from mjnav.visuals.video import VideoOptions, render
from mjnav.visuals.video.writing import still

VIDEOS = Path(__file__).parent
PICTURE = VIDEOS.parent / "docs" / "picture.png"
COMPARED = "spheres2d"
PICTURED = "spheres2d"
PICTURED_TIME = 64.0


def remake(name: str) -> None:
    scenario = mjnav.load(name)
    result = mjnav.compare(scenario) if name == COMPARED else mjnav.run(scenario)
    path = VIDEOS / f"{name}.mp4"
    render(result, path, overwrite=True)
    print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")
    if name == PICTURED:
        still(result, PICTURED_TIME, VideoOptions()).save(PICTURE, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or SCENES:
        remake(name)
