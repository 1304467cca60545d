"""Saving and reading the folder of `barn`."""

from pathlib import Path

from mjnav import __version__
from mjnav.results.folder import read_scenario
from mjnav.results.json_files import json_bytes, read_json, reading, typed
from mjnav.results.store import ResultKind
from mjnav.scenario.toml_file import scenario_files
from mjnav.studies.barn.result import Challenge, Crossing, subfolder_of
from mjnav.studies.barn.rules import DIFFERENCES
from mjnav.studies.packing import controller_record, read_controller
from mjnav.support.files import write_files

_REMEDY = "run mjnav barn again"


def _write(challenge: Challenge, folder: Path) -> None:
    for world, scenario in challenge.scenarios.items():
        write_files(folder / subfolder_of(world), scenario_files(scenario))
    if challenge.controller:
        write_files(folder, challenge.controller.files)
    record = {
        "score": challenge.score,
        "test_set_score": challenge.test_set_score,
        **challenge.describe().record,
        "mjnav": __version__,
        "controller": challenge.scenario.controller.name,
        **controller_record(challenge.controller),
        "overrides": challenge.overrides,
        "differences": DIFFERENCES,
        "warnings": challenge.warnings,
        "worlds": challenge.worlds,
    }
    (folder / BARN.marker).write_bytes(json_bytes(record))


def _subfolders(folder: Path) -> list[str]:
    with reading(folder / BARN.marker, _REMEDY):
        return [subfolder_of(each["world"]) for each in read_json(folder / BARN.marker)["worlds"]]


def _read(folder: Path) -> Challenge:
    scenarios = [read_scenario(folder / name, _REMEDY) for name in _subfolders(folder)]
    with reading(folder / BARN.marker, _REMEDY):
        record = read_json(folder / BARN.marker)
        worlds = [Crossing(**typed(Crossing, each)) for each in record["worlds"]]
        return Challenge(
            worlds=worlds,
            scenarios={each.world: scenario for each, scenario in zip(worlds, scenarios, strict=True)},
            overrides=dict(record["overrides"]),
            controller=read_controller(folder, scenarios[0], record),
            warnings=tuple(record["warnings"]),
        )


BARN: ResultKind[Challenge] = ResultKind(
    name="barn", result_type=Challenge, marker="barn.json", read=_read, write=_write, subfolders=_subfolders
)
