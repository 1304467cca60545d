"""Reading ROS map_server maps and MovingAI maps, and writing ROS maps. Only cells known to be free count as free."""

import io
import json
import re
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import yaml
from PIL import Image
from pydantic import BeforeValidator, Field

from mjnav.errors import InputError
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.jit import Array
from mjnav.support.file_kinds import GRID_MAP, ROS_MAP, expecting
from mjnav.support.problems import errors_in
from mjnav.support.schema import Section
from mjnav.support.text import read_bytes, read_text

MAX_CELLS = 36_000_000
_PASSABLE = ".GS"
_IMPASSABLE = "@OTW"
"""The characters of a MovingAI map."""
_WALL_GREY = 0
_UNKNOWN_GREY = 205
_FREE_GREY = 254
"""The three shades that ROS's map savers write."""
_FORMATS = ("PPM", "PNG", "BMP", "JPEG")
_PNG_BIT_DEPTH = 24
"""The offset of the byte that holds a PNG file's bit depth."""
_Threshold = Annotated[float, Field(ge=0, le=1)]
_Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]


class _RosMap(Section):
    """The keys of a map_server YAML file. Numbers may be given as text, because YAML reads 5e-2 as text."""

    image: str
    resolution: Annotated[float, Field(ge=1e-6, le=1e6)]
    origin: tuple[_Coordinate, _Coordinate, _Coordinate]
    negate: bool
    occupied_thresh: _Threshold
    free_thresh: _Threshold
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(lambda mode: str(mode).lower())] = "trinary"


def read_map(path: Path, resolution: float | None) -> OccupancyMap:
    """Read a map, with its unknown cells blocked. `resolution` is the size of a MovingAI map's cells (m)."""
    with expecting(path, "a map_server YAML file or a MovingAI .map", ROS_MAP, GRID_MAP), errors_in(path):
        text = read_text(path)
        if path.suffix.lower() == ".map" or text.startswith("type octile"):
            blocked = _read_moving_ai(text)
            return OccupancyMap(blocked, float(resolution or 1), unknown=np.zeros_like(blocked))
        if resolution is not None:
            raise InputError("a ROS map has its own resolution: remove map_resolution")
        return _read_ros_map(text, path)


def _refuse_oversized(width: int, height: int) -> None:
    if width * height > MAX_CELLS:
        raise InputError(f"{width} x {height} cells are more than the limit of {MAX_CELLS:,}: crop the map")


def _read_moving_ai(text: str) -> Array:
    """Return whether each cell is blocked, as (rows, columns) with the bottom row first."""
    header = re.match(
        r"\s*type \w+\s+((?:(?:height|width)\s+\d{1,9}\s+){2})map[ \t]*\n", text, re.IGNORECASE | re.ASCII
    )
    sizes = dict(re.findall(r"([a-z]+)\s+(\d+)", header[1].lower())) if header else {}
    if not header or len(sizes) != 2:
        raise InputError("a MovingAI map starts with the four lines: type octile, height H, width W, map")
    height, width = int(sizes["height"]), int(sizes["width"])
    rows = text[header.end() :].split()
    _refuse_oversized(width, height)
    if len(rows) != height or not rows:
        raise InputError(f"height is {height}, but there are {len(rows)} rows: the map may be truncated")
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise InputError(f"width is {width}, but row {number} has {len(row)} cells: the map may be truncated")
        unknown = set(row) - set(_PASSABLE + _IMPASSABLE)
        if unknown:
            raise InputError(f"row {number} has the cell {min(unknown)!r}: use only {_PASSABLE}{_IMPASSABLE}")
    cells = np.frombuffer("".join(reversed(rows)).encode(), np.uint8).reshape(height, width)
    return ~np.isin(cells, list(_PASSABLE.encode()))


def _read_ros_map(text: str, path: Path) -> OccupancyMap:
    """Read the text of a map_server YAML file, and the image that it names."""
    try:
        keys: Any = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(keys, dict):
        raise InputError("name a map_server YAML file (with the keys image, resolution, ...) or a MovingAI .map")
    _refuse_ambiguous_keys(text)
    metadata = _RosMap(**{key: value for key, value in keys.items() if key in _RosMap.model_fields})
    notes = []
    others = [str(key)[:40] for key in keys if key not in _RosMap.model_fields]
    if others:
        notes.append(f"{path.name}: keys that map_server does not have are not used: {', '.join(others[:10])}.")
    if metadata.mode == "raw" and metadata.negate:
        notes.append(f"{path.name}: negate is not used in raw mode.")
    grey, is_opaque = _read_pixels(path.parent / metadata.image.replace("\\", "/"))
    free, unknown = _classify_pixels(metadata, grey, is_opaque)
    # For years ROS 2's map saver wrote a free_thresh that makes its own grey for unknown cells free.
    unexplored = free & (np.abs(grey - _UNKNOWN_GREY) < 0.5)
    if metadata.mode == "trinary" and unexplored.any():
        free &= ~unexplored
        unknown |= unexplored
        notes.append(
            f"{path.name}: {unexplored.sum():,} cells have the grey of unexplored space ({_UNKNOWN_GREY}), and count "
            f"as unknown although free_thresh = {metadata.free_thresh:g} would make them free. "
            "map_unknown says whether the robot may enter them."
        )
    return OccupancyMap(~free[::-1], metadata.resolution, metadata.origin, unknown[::-1], tuple(notes))


def _refuse_ambiguous_keys(text: str) -> None:
    """Refuse a key that is given twice, of which YAML parsers keep different values, or in another letter case."""
    mapping = yaml.compose(text, yaml.SafeLoader)
    assert mapping
    keys = [str(key.value) for key, _ in mapping.value]
    for name in _RosMap.model_fields:
        spellings = [key for key in keys if key.lower() == name]
        if spellings and spellings != [name]:
            raise InputError(f"{name}: write this key once, in lower case")


def _classify_pixels(metadata: _RosMap, grey: Array, is_opaque: Array) -> tuple[Array, Array]:
    """Return the masks of the free pixels and of the unknown ones. The rest are occupied."""
    darkness = grey / 255 if metadata.negate else (255 - grey) / 255
    occupancy = grey / 100 if metadata.mode == "raw" else darkness  # a raw pixel is a percentage, or above 100 unknown
    occupied = occupancy > metadata.occupied_thresh
    free = ((occupancy < metadata.free_thresh) | (occupancy == 0)) & ~occupied & is_opaque
    unknown = ~is_opaque
    if metadata.mode == "trinary":
        unknown |= ~free & (occupancy < metadata.occupied_thresh)
    elif metadata.mode == "raw":
        unknown |= occupancy > 1
    return free, unknown


def _read_pixels(path: Path) -> tuple[Array, Array]:
    """Return each pixel's grey value from 0 to 255, as the mean of its colours, and whether it is fully opaque."""
    with errors_in("image"):
        content = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            _refuse_oversized(*image.size)
            transparent = image.info.get("transparency")
            if image.mode.startswith("I"):
                levels = np.asarray(image)
                # Dividing by 257 maps 16-bit levels onto 0 to 255.
                return levels / 257, levels != (-1 if transparent is None else transparent)
            if isinstance(transparent, tuple) and content[_PNG_BIT_DEPTH] == 16:
                # Pillow keeps the high byte of each pixel, but both bytes of the transparent colour.
                image.info["transparency"] = tuple(level >> 8 for level in transparent)
            colours = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = "it is not a PGM, PNG, BMP or JPEG image" if isinstance(error, Image.UnidentifiedImageError) else error
        raise InputError(f"image: {path} is truncated or damaged ({cause}): save it again") from None
    return colours[..., :3].sum(axis=2, dtype=np.uint16) / 3, colours[..., 3] == 255


def ros_files(occupancy: OccupancyMap, stem: str) -> dict[str, bytes]:
    """Return the contents of `stem.yaml` and `stem.png`, by name, which together are this map in ROS's format."""
    image = io.BytesIO()
    grey = np.where(occupancy.blocked, np.uint8(_WALL_GREY), np.uint8(_FREE_GREY))
    if occupancy.unknown is not None:
        grey[occupancy.unknown] = _UNKNOWN_GREY
    Image.fromarray(grey[::-1]).save(image, "PNG")
    keys = {"image": f"{stem}.png", "resolution": occupancy.resolution, "origin": occupancy.origin}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in keys.items())
    return {f"{stem}.yaml": text.encode(), f"{stem}.png": image.getvalue()}
