"""Recognising a file's type, to explain the mistake when it is given where another type is expected."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mjnav.errors import InputError


class FileKind(NamedTuple):
    """A type of file, and how the user should pass such a file to mjnav."""

    name: str
    remedy: str
    suffixes: str = ""
    signatures: tuple[bytes, ...] = ()
    """The bytes that such a file may start with."""


SCENARIO = FileKind("a TOML scenario", "Give it as the scene itself", ".toml")
MJCF = FileKind("an XML file", "If it is MJCF, give it as the scene itself or as world_file", ".xml .mjcf")
GAZEBO = FileKind("a Gazebo world", "Name it in a scenario's world_file", ".world .sdf")
ROS_MAP = FileKind("a YAML file", "If it describes a ROS map, name it in a scenario's map_file", ".yaml .yml")
GRID_MAP = FileKind("a MovingAI map", "Name it in a scenario's map_file", ".map", (b"type octile",))
TABLE = FileKind("a CSV table", "If it lists obstacles, name it in a scenario's obstacles_file", ".csv .tsv")
TRIPS = FileKind("a MovingAI list of trips", "Give it as the scene itself, with --row", ".scen", (b"version 1",))
_IMAGE = FileKind(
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
    FileKind(
        "a spreadsheet workbook",
        "Save its sheet as CSV, and name that in obstacles_file",
        ".xlsx .xlsm .xlsb .xls .ods .numbers",
    ),
    FileKind(
        "a NumPy file", "Write its obstacles as CSV with numpy.savetxt, and name that in obstacles_file", ".npy .npz"
    ),
    FileKind(
        "a JSON file", "Write a scenario as TOML, and obstacles as CSV. A run's folder has a scenario.toml", ".json"
    ),
    FileKind("a Python file", "Give a controller with --controller FILE.py:CLASS", ".py"),
    FileKind("a compiled MuJoCo model", "Give the MJCF file that it was compiled from", ".mjb"),
    FileKind(
        "a mesh or a point cloud", "Name a mesh in an MJCF file, and give that as world_file", ".stl .obj .ply .pcd"
    ),
    FileKind(
        "a robot description", "Give it with --robot or as vehicle.model, beside a scene or a map", ".urdf .xacro"
    ),
    FileKind(
        "a ROS recording",
        "Save its map with map_saver, and set map_file to that YAML file. Give its run to mjnav audit, after the scene",
        ".bag .db3 .mcap .pbstream .posegraph",
    ),
    FileKind(
        "an archive",
        "Unpack it, or if it is a workbook save it as CSV",
        ".zip .gz .tgz .xz .bz2 .tar .7z",
        (b"PK\x03\x04", b"\x1f\x8b"),
    ),
)


@contextlib.contextmanager
def expecting(path: Path, wanted: str, *kinds: FileKind, remedy: str = "") -> Iterator[None]:
    """If the block raises an `InputError` and the file is of none of these `kinds`, say which type it is instead.

    `wanted` describes the expected file in the message. A file that can be read is accepted whatever its suffix.
    A `remedy` replaces the advice on where a file of the other type belongs.
    """
    try:
        yield
    except InputError:
        kind = kind_of(path, kinds)
        if kind is None or kind in kinds:
            raise
        map_files = [other for other in (path.with_suffix(".yaml"), path.with_suffix(".yml")) if other.is_file()]
        example = f", such as {map_files[0]}" if kind == _IMAGE and map_files else ""
        raise InputError(f"{path}: this is {kind.name}, not {wanted}. {remedy or kind.remedy + example}") from None


def kind_of(path: Path, expected: tuple[FileKind, ...]) -> FileKind | None:
    """Return the file's type, judged by its suffix and its first bytes. None if it is unknown or unreadable."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except (OSError, ValueError):
        return None
    by_suffix = next((kind for kind in _KINDS if path.suffix.lower() in kind.suffixes.split()), None)
    by_content = next((kind for kind in _KINDS if start.startswith(kind.signatures)), None)
    if by_suffix is not None and by_suffix not in expected:
        return by_suffix  # The suffix is more specific than the signature: a workbook is a zip archive too.
    return by_content or by_suffix  # The file may have been renamed to the expected suffix.
