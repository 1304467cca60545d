"""A result's files. Its JSON file marks a folder as complete, and is put in place last."""

import json
from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.comparison import Comparison
from mjnav.results.json_files import Record, json_bytes, reading
from mjnav.results.lineup import SUBFOLDER, Lineup, subfolders_for
from mjnav.results.run_files import SUMMARY, read_run_files, write_run_files
from mjnav.results.summary import summarise_comparison, summarise_lineup
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import read_toml, write_scenario
from mjnav.support.text import read_text

COMPARISON = "comparison.json"
SCENARIO, SCENE, REPORT, VIDEO = "scenario.toml", "scene.xml", "report.html", "rollout.mp4"
VERSUS = "versus.json"
SWEEP, RESULTS, LIMITS = "sweep.json", "results.csv", "limits.json"
PLANTS = ("mujoco", "analytic")

Result = Rollout | Comparison | Lineup


def write_json(path: Path, record: Record) -> None:
    path.write_bytes(json_bytes(record))


def write_rollout(folder: Path, rollout: Rollout, scene_xml: str, *, csv: bool = False) -> None:
    folder.mkdir(exist_ok=True)
    write_scenario(folder, rollout.scenario)
    (folder / SCENE).write_text(scene_xml, encoding="utf-8")
    write_run_files(folder, rollout, csv=csv)


def write_comparison(folder: Path, comparison: Comparison, scene_xml: str, *, csv: bool = False) -> None:
    for plant in PLANTS:
        write_rollout(folder / plant, getattr(comparison, plant), scene_xml, csv=csv)
    write_json(folder / COMPARISON, summarise_comparison(comparison))


def write_lineup(folder: Path, lineup: Lineup, scenes: list[str], *, csv: bool = False) -> None:
    for name, rollout, scene_xml in zip(subfolders_for(lineup.rollouts), lineup.rollouts.values(), scenes, strict=True):
        write_rollout(folder / name, rollout, scene_xml, csv=csv)
    write_json(folder / VERSUS, summarise_lineup(lineup))


def read_result(folder: Path) -> Result:
    """The run, comparison or lineup saved in a folder."""
    if (folder / VERSUS).is_file():
        return Lineup({label: _read_rollout(folder / name) for label, name in lineup_subfolders(folder).items()})
    if (folder / COMPARISON).is_file():
        return Comparison(*(_read_rollout(folder / plant) for plant in PLANTS))
    return _read_rollout(folder)


def lineup_subfolders(folder: Path) -> dict[str, str]:
    """By label. None leads out of the folder, whatever its `versus.json` says."""
    try:
        summary = json.loads(read_text(folder / VERSUS))
        if summary["format"] != FORMAT:
            raise ValueError(f"its format is {summary['format']!r}, and this mjnav reads {FORMAT}")
        names = {str(entry["label"]): entry["folder"] for entry in summary["controllers"]}
        if not names or not all(SUBFOLDER.fullmatch(name) for name in names.values()):
            raise ValueError("it does not list plain subfolders")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _unreadable(folder / VERSUS, error) from None
    return names


def _unreadable(path: Path, error: Exception) -> InputError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).removeprefix(f"{path}: ")
    return InputError(f"{path}: it cannot be read ({cause}): run the scenario again")


def _read_rollout(folder: Path) -> Rollout:
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: it holds no finished run ({SUMMARY} is missing): name the --out of a run")
    with reading(folder / SCENARIO):
        scenario = Scenario(**read_toml(folder / SCENARIO))
    return read_run_files(folder, scenario)
