"""Reading and writing scenarios as TOML, together with the files that they refer to."""

import hashlib
import itertools
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from mjnav.bodies.model import VehicleModel
from mjnav.errors import InputError
from mjnav.formats.robot_textures import TEXTURES_SUFFIX
from mjnav.scenario.model import FORMAT, MAX_VEHICLE_MODELS, Scenario, vehicle_models
from mjnav.scenario.overrides import Document
from mjnav.scenario.sections import Hardware
from mjnav.support.text import read_text
from mjnav.world.sources import SOURCES
from mjnav.world.world_files import ORIGIN_SAVED_AS

FILE_KEYS = ("model", *(key for kind in SOURCES for key in kind.file_keys))
_VEHICLE_FILES = [f"scenario.vehicle{number or ''}.xml" for number in range(MAX_VEHICLE_MODELS)]
_TEXTURE_FILES = [name.removesuffix(".xml") + TEXTURES_SUFFIX for name in _VEHICLE_FILES]
SIDE_FILES = (*(name for kind in SOURCES for name in kind.side_files), *_VEHICLE_FILES, *_TEXTURE_FILES)
"""The files that a saved `scenario.toml` may refer to."""
_DEFAULTS_ADDED_LATER = re.compile(
    rb"^(position_drift|heading_bias_deg|heading_noise_deg|min_range|dropout) = 0\.0\n"
    rb'|, (drive = "tracking"|speed_gain = 1\.0|turn_gain = 1\.0)(?=[, ])',
    re.MULTILINE,
)
"""The default values that release 0.2.0 did not write. A fingerprint omits them, so that its studies still resume."""


def read_toml(path: Path) -> Document:
    """Return the file's keys, not yet validated, with its paths made relative to the working folder."""
    try:
        document = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    tables = [document, document.get("tracks")]
    if isinstance(document.get("robots"), list):
        tables += [robot.get("vehicle") for robot in document["robots"] if isinstance(robot, dict)]
    for table, key in itertools.product(tables, FILE_KEYS):
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = path.parent / table[key].replace("\\", "/")
    folders = document.get("model_paths")
    if isinstance(folders, str):
        folders = [folders]
    if isinstance(folders, list) and all(isinstance(folder, str) for folder in folders):
        document["model_paths"] = [path.parent / folder.replace("\\", "/") for folder in folders]
    return {"name": path.stem} | document


def literal(value: Any) -> str:
    """Write a TOML value on one line, with every digit. A map or a model is written as the name of its saved file."""
    if isinstance(value, int | float | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, dict):
        entries = ", ".join(f"{_quoted_if_dotted(key)} = {literal(item)}" for key, item in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, VehicleModel):
        return literal(_VEHICLE_FILES[0])
    for kind in SOURCES:
        if kind.content_type and isinstance(value, kind.content_type):
            return literal(kind.side_files[0])
    return json.dumps(value, ensure_ascii=False)


def _quoted_if_dotted(key: str) -> str:
    return literal(key) if "." in str(key) else key


def to_toml(scenario: Scenario) -> str:
    """Write a scenario with a line for each vector and a table for each obstacle, as no TOML library does."""
    top: Document = {"format": FORMAT}
    tables: list[tuple[str, Document]] = [("", top)]
    document = scenario.to_document(without={"hardware"} if scenario.hardware == Hardware() else ())
    models = vehicle_models(scenario)
    for vehicle in (robot["vehicle"] for robot in document["robots"] if "vehicle" in robot):
        vehicle["model"] = _VEHICLE_FILES[models.index(vehicle["model"])]
    for key, value in document.items():
        if isinstance(value, dict):
            tables.append((f"[{key}]\n", value))
        elif key in ("robots", "events", "obstacles"):
            tables += [(f"[[{key}]]\n", item) for item in value]
        else:
            top[key] = value
    text = "\n".join(heading + _assignments(table) for heading, table in tables if table)
    if scenario.force and scenario.force.fingerprint:
        text += f"\n# The code of the force had the fingerprint {scenario.force.fingerprint}.\n"
    return text


def _assignments(table: Document) -> str:
    return "".join(f"{key} = {literal(value)}\n" for key, value in table.items())


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """Return the contents of `scenario.toml` and of the files that it refers to, by file name."""
    files = {"scenario.toml": to_toml(scenario).encode()}
    for name, textures_name, model in zip(_VEHICLE_FILES, _TEXTURE_FILES, vehicle_models(scenario), strict=False):
        files[name] = model.source.encode()
        if model.textures:
            files[textures_name] = model.textures
    for source in scenario.given_sources:
        files |= source.files()
    return files


def write_scenario(folder: Path, scenario: Scenario) -> None:
    """Write `scenario.toml`, and the files that it refers to, into an existing folder."""
    for name, content in scenario_files(scenario).items():
        (folder / name).write_bytes(content)


def fingerprint(scenario: Scenario) -> str:
    """Return a hash of the scenario as it would be saved, including its maps and models."""
    files = {name: content for name, content in scenario_files(scenario).items() if name not in _TEXTURE_FILES}
    files.pop(ORIGIN_SAVED_AS, None)  # Where a world lies changes no result.
    files["scenario.toml"] = _DEFAULTS_ADDED_LATER.sub(b"", files["scenario.toml"])
    return hashlib.sha256(b"".join(files.values())).hexdigest()
