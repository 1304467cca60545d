"""Telling a user what a file is, when it was given in place of another kind."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mjnav.errors import InputError


class Kind(NamedTuple):
    name: str
    remedy: str
    suffixes: str = ""
    signatures: tuple[bytes, ...] = ()
    """What such a file may start with."""


SCENARIO = Kind("a TOML scenario", "Give it as the scene itself", ".toml")
MJCF = Kind("an XML file", "If it is MJCF, give it as the scene itself or as world_file", ".xml .mjcf")
GAZEBO = Kind("a Gazebo world", "Name it in a scenario's world_file", ".world .sdf")
ROS_MAP = Kind("a YAML file", "If it describes a ROS map, name it in a scenario's map_file", ".yaml .yml")
GRID_MAP = Kind("a MovingAI map", "Name it in a scenario's map_file", ".map", (b"type octile",))
TABLE = Kind("a CSV table", "If it lists obstacles, name it in a scenario's obstacles_file", ".csv .tsv")
TRIPS = Kind("a MovingAI list of trips", "Give it as the scene itself, with --row", ".scen", (b"version 1",))
_IMAGE = Kind(
    "an image",
    "If it shows a map, set map_file to the map_server YAML file that names it and gives its resolution and origin",
    ".pgm .ppm .pbm .png .bmp .jpg .jpeg .gif .tif .tiff",
    (b"P2\n", b"P5\n", b"P6\n", b"\x89PNG", b"\xff\xd8\xff"),
)
_KINDS = (
    SCENARIO,
    MJCF,
    GAZEBO,
    TRIPS,
    ROS_MAP,
    GRID_MAP,
    TABLE,
    _IMAGE,
    Kind(
        "a spreadsheet workbook",
        "Save its sheet as CSV, and name that in obstacles_file",
        ".xlsx .xlsm .xlsb .xls .ods .numbers",
    ),
    Kind("a NumPy file", "Write its obstacles as CSV with numpy.savetxt, and name that in obstacles_file", ".npy .npz"),
    Kind("a JSON file", "Write a scenario as TOML, and obstacles as CSV. A run's folder has a scenario.toml", ".json"),
    Kind("a Python file", "Give a controller with --controller FILE.py:CLASS", ".py"),
    Kind("a compiled MuJoCo model", "Give the MJCF file that it was compiled from", ".mjb"),
    Kind("a mesh or a point cloud", "Name a mesh in an MJCF file, and give that as world_file", ".stl .obj .ply .pcd"),
    Kind("a robot description", "Give a world as MJCF or as a Gazebo .world, and a vehicle as MJCF", ".urdf .xacro"),
    Kind(
        "a ROS recording",
        "Save its map with map_saver, and set map_file to that YAML file",
        ".bag .db3 .mcap .pbstream .posegraph",
    ),
    Kind(
        "an archive",
        "Unpack it, or if it is a workbook save it as CSV",
        ".zip .gz .tgz .xz .bz2 .tar .7z",
        (b"PK\x03\x04", b"\x1f\x8b"),
    ),
)


@contextlib.contextmanager
def expecting(path: Path, wanted: str, *kinds: Kind) -> Iterator[None]:
    """If reading fails and the file is of none of these `kinds`, say what it is instead.

    A file that can be read is never judged by its name.
    """
    try:
        yield
    except InputError:
        kind = kind_of(path, kinds)
        if kind is None or kind in kinds:
            raise
        described = [other for other in (path.with_suffix(".yaml"), path.with_suffix(".yml")) if other.is_file()]
        example = f", such as {described[0]}" if kind == _IMAGE and described else ""
        raise InputError(f"{path}: this is {kind.name}, not {wanted}. {kind.remedy}{example}") from None


def kind_of(path: Path, expected: tuple[Kind, ...]) -> Kind | None:
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except (OSError, ValueError):
        return None
    by_name = next((kind for kind in _KINDS if path.suffix.lower() in kind.suffixes.split()), None)
    by_content = next((kind for kind in _KINDS if start.startswith(kind.signatures)), None)
    # A name says more than a signature, since a workbook is an archive too, unless the file was renamed to fit.
    return (by_content or by_name) if by_name is None or by_name in expected else by_name
