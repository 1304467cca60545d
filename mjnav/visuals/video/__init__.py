"""Videos of a run, a comparison or a lineup, made from the result alone. docs/videos.md describes them."""

from mjnav.visuals.video.options import VideoOptions
from mjnav.visuals.video.writing import render, write_video

__all__ = ["VideoOptions", "render", "write_video"]
