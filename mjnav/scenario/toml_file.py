"""Scenarios as TOML."""

import hashlib
import itertools
import json
import tomllib
from pathlib import Path
from typing import Any

from mjnav.bodies.model import VehicleModel
from mjnav.errors import InputError
from mjnav.scenario.model import FORMAT, MAX_VEHICLE_MODELS, Hardware, Scenario, vehicle_models
from mjnav.scenario.overrides import Document
from mjnav.support.text import read_text
from mjnav.world.sources import SOURCES

FILE_KEYS = ("model", *(key for kind in SOURCES for key in kind.file_keys))
_VEHICLES = [f"scenario.vehicle{number or ''}.xml" for number in range(MAX_VEHICLE_MODELS)]
SIDE_FILES = (*(name for kind in SOURCES for name in kind.side_files), *_VEHICLES)
"""What `scenario.toml` may refer to."""


def read_toml(path: Path) -> Document:
    """The file's keys, not yet validated, with the paths in it made relative to the working folder."""
    try:
        document = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    robots = document.get("robots")
    vehicles = [robot.get("vehicle") for robot in robots if isinstance(robot, dict)] if isinstance(robots, list) else []
    for table, key in itertools.product([document, document.get("tracks"), *vehicles], FILE_KEYS):
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = path.parent / table[key].replace("\\", "/")
    return {"name": path.stem} | document


def literal(value: Any) -> str:
    """One value on one line, with every digit of its numbers. A map or a model is the name of its file."""
    if isinstance(value, int | float | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, dict):
        return "{}" if not value else "{ " + ", ".join(f"{key} = {literal(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    saved_as = {VehicleModel: _VEHICLES[0]} | {kind.carried: kind.side_files[0] for kind in SOURCES if kind.carried}
    value = next((name for carried, name in saved_as.items() if isinstance(value, carried)), value)
    return json.dumps(value, ensure_ascii=False)


def to_toml(scenario: Scenario) -> str:
    """Laid out as a person would write it, which no TOML library does: one line a vector, a table an obstacle."""
    top: Document = {"format": FORMAT}
    ideal = {"hardware"} if scenario.hardware == Hardware() else set()
    tables: list[tuple[str, Document]] = [("", top)]
    document = scenario.to_document(without=ideal)
    models = vehicle_models(scenario)
    for vehicle in (robot["vehicle"] for robot in document["robots"] if "vehicle" in robot):
        vehicle["model"] = _VEHICLES[models.index(vehicle["model"])]
    for key, value in document.items():
        if isinstance(value, dict):
            tables.append((f"[{key}]\n", value))
        elif key in ("robots", "obstacles"):
            tables += [(f"[[{key}]]\n", item) for item in value]
        else:
            top[key] = value
    return "\n".join(
        heading + "".join(f"{key} = {literal(value)}\n" for key, value in table.items())
        for heading, table in tables
        if table
    )


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """By name: `scenario.toml`, and the files that it refers to."""
    files = {"scenario.toml": to_toml(scenario).encode()}
    files |= {name: model.source.encode() for name, model in zip(_VEHICLES, vehicle_models(scenario), strict=False)}
    for source in scenario.sources:
        files |= source.files()
    return files


def write_scenario(folder: Path, scenario: Scenario) -> None:
    for name, content in scenario_files(scenario).items():
        (folder / name).write_bytes(content)


def fingerprint(scenario: Scenario) -> str:
    return hashlib.sha256(b"".join(scenario_files(scenario).values())).hexdigest()
