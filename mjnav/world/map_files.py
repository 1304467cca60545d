"""ROS map_server maps and MovingAI maps. Only what is known to be free counts as free."""

import io
import json
import re
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
import yaml
from PIL import Image
from pydantic import Field

from mjnav.errors import InputError
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.jit import Array
from mjnav.support.schema import Section
from mjnav.support.text import read_bytes, read_text

MOST_CELLS = 36_000_000
_PASSABLE, _IMPASSABLE = ".GS", "@OTW"
_Threshold = Annotated[float, Field(ge=0, le=1)]
_Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]


class _RosMap(Section):
    """Plain floats, because YAML reads 5e-2 as text."""

    model_config = pydantic.ConfigDict(extra="ignore")

    image: str
    resolution: Annotated[float, Field(ge=1e-6, le=1e6)]
    origin: tuple[_Coordinate, _Coordinate, _Coordinate]
    negate: bool
    occupied_thresh: _Threshold
    free_thresh: _Threshold
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_map(path: Path, resolution: float | None) -> OccupancyMap:
    text = read_text(path)
    try:
        if path.suffix.lower() == ".map":
            occupancy = OccupancyMap(_moving_ai(text), 1.0 if resolution is None else float(resolution))
        elif resolution is not None:
            raise InputError("a ROS map has its own resolution: remove map_resolution")
        else:
            occupancy = _ros(text, path.parent)
        if occupancy.blocked.all():
            raise InputError("no cell is free: check negate, mode and the thresholds")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return occupancy


def _refuse_oversized(width: int, height: int) -> None:
    if width * height > MOST_CELLS:
        raise InputError(f"{width} x {height} cells are more than the limit of {MOST_CELLS:,}: crop the map")


def _moving_ai(text: str) -> Array:
    header = re.match(
        r"\s*type \w+\s+((?:(?:height|width)\s+\d{1,9}\s+){2})map[ \t]*\n", text, re.IGNORECASE | re.ASCII
    )
    sizes = dict(re.findall(r"([a-z]+)\s+(\d+)", header[1].lower())) if header else {}
    if not header or len(sizes) != 2:
        raise InputError("a MovingAI map starts with the four lines: type octile, height H, width W, map")
    height, width, rows = int(sizes["height"]), int(sizes["width"]), text[header.end() :].split()
    _refuse_oversized(width, height)
    if len(rows) != height or not rows:
        raise InputError(f"height is {height}, but there are {len(rows)} rows: the map may be truncated")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InputError(f"width is {width}, but row {number} has {len(row)} cells: the map may be truncated")
        if unknown := set(row) - set(_PASSABLE + _IMPASSABLE):
            raise InputError(f"row {number} has the cell {min(unknown)!r}: use only {_PASSABLE}{_IMPASSABLE}")
    cells = np.frombuffer("".join(reversed(rows)).encode(), np.uint8).reshape(height, width)
    return ~np.isin(cells, list(_PASSABLE.encode()))


def _ros(text: str, folder: Path) -> OccupancyMap:
    try:
        keys: Any = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"not valid YAML: {error}") from None
    if not isinstance(keys, dict):
        raise InputError("name a map_server YAML file (with the keys image, resolution, ...) or a MovingAI .map")
    described = _RosMap(**{key: value for key, value in keys.items() if isinstance(key, str)})
    grey, is_opaque = _pixels(folder / described.image.replace("\\", "/"))
    darkness = grey / 255 if described.negate else (255 - grey) / 255
    occupancy = grey / 100 if described.mode == "raw" else darkness  # a raw pixel is a percentage, or above 100 unknown
    free = (occupancy < described.free_thresh) & (occupancy <= described.occupied_thresh) & is_opaque
    return OccupancyMap(~free[::-1], described.resolution, described.origin)


def _pixels(path: Path) -> tuple[Array, Array | bool]:
    """Grey values from 0 to 255, as the mean of the colours, and which pixels are fully opaque."""
    try:
        content = read_bytes(path)
    except InputError as error:
        raise InputError(f"image: {error}") from None
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            _refuse_oversized(*image.size)
            if image.mode.startswith("I"):
                return np.asarray(image) / 257, True
            colours = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = "it is not a PGM, PNG, BMP or JPEG image" if isinstance(error, Image.UnidentifiedImageError) else error
        raise InputError(f"image: {path} is truncated or damaged ({cause}): save it again") from None
    return colours[..., :3].sum(axis=2, dtype=np.uint16) / 3, colours[..., 3] == 255


_FORMATS = ("PPM", "PNG", "BMP", "JPEG")


def ros_files(occupancy: OccupancyMap, stem: str) -> dict[str, bytes]:
    """The map as `stem.yaml` and its image."""
    image = io.BytesIO()
    Image.fromarray(np.where(occupancy.blocked[::-1], np.uint8(0), np.uint8(254))).save(image, "PNG")
    keys = {"image": f"{stem}.png", "resolution": occupancy.resolution, "origin": occupancy.origin}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in keys.items())
    return {f"{stem}.yaml": text.encode(), f"{stem}.png": image.getvalue()}
