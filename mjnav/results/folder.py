"""A result's files. Its JSON file marks a folder as complete, and is put in place last."""

import json
import zipfile
from pathlib import Path

import numpy as np

from mjnav.errors import InputError
from mjnav.results.comparison import Comparison
from mjnav.results.lineup import SUBFOLDER, Lineup, subfolders_for
from mjnav.results.summary import Summary, rollout_fields, summarise, summarise_comparison, summarise_lineup
from mjnav.rollout.log import Log
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import read_toml, write_scenario
from mjnav.support.text import read_text

SUMMARY, COMPARISON, LOG, CSV = "summary.json", "comparison.json", "log.npz", "log.csv"
SCENARIO, SCENE, REPORT, VIDEO = "scenario.toml", "scene.xml", "report.html", "rollout.mp4"
VERSUS = "versus.json"
SWEEP, RESULTS, LIMITS = "sweep.json", "results.csv", "limits.json"
PLANTS = ("mujoco", "analytic")

Result = Rollout | Comparison | Lineup


def write_json(path: Path, summary: Summary) -> None:
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_rollout(folder: Path, rollout: Rollout, scene_xml: str, *, csv: bool = False) -> None:
    folder.mkdir(exist_ok=True)
    np.savez(folder / LOG, allow_pickle=False, **{name: getattr(rollout, name) for name in Log._fields})
    if csv:
        _write_csv(folder / CSV, rollout)
    write_scenario(folder, rollout.scenario)
    (folder / SCENE).write_text(scene_xml, encoding="utf-8")
    write_json(folder / SUMMARY, summarise(rollout))


def write_comparison(folder: Path, comparison: Comparison, scene_xml: str, *, csv: bool = False) -> None:
    for plant in PLANTS:
        write_rollout(folder / plant, getattr(comparison, plant), scene_xml, csv=csv)
    write_json(folder / COMPARISON, summarise_comparison(comparison))


def write_lineup(folder: Path, lineup: Lineup, scenes: list[str], *, csv: bool = False) -> None:
    for name, rollout, scene_xml in zip(subfolders_for(lineup.rollouts), lineup.rollouts.values(), scenes, strict=True):
        write_rollout(folder / name, rollout, scene_xml, csv=csv)
    write_json(folder / VERSUS, summarise_lineup(lineup))


def _write_csv(path: Path, rollout: Rollout) -> None:
    """A row an instant, and a column for each number of each robot."""
    columns = {}
    for name in Log._fields:
        values = getattr(rollout, name)
        if name == "robot_clearance" and values.shape[1] == 1:
            continue
        axes = {"attitude": "wxyz", "rotor_thrust": range(values.shape[-1])}.get(name, "xyz")
        for index in np.ndindex(values.shape[1:]):
            robot = [f"robot{number}" for number in index[:1]]
            columns["_".join([*robot, name, *(str(axes[axis]) for axis in index[1:])])] = values[(..., *index)]
    np.savetxt(path, np.column_stack(list(columns.values())), "%.12g", ",", header=",".join(columns), comments="")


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
    path = folder / SUMMARY
    try:
        summary = json.loads(read_text(path))
        if summary["format"] != FORMAT:
            raise ValueError(f"its format is {summary['format']!r}, and this mjnav reads {FORMAT}")
        fields = rollout_fields(summary)
        scenario = Scenario(**read_toml(path := folder / SCENARIO))
        with np.load(path := folder / LOG) as log:
            rollout = Rollout(scenario=scenario, **fields, **{name: log[name] for name in Log._fields})
        if rollout.position.shape != (len(rollout.time), len(scenario.robots), scenario.dimension):
            raise ValueError(f"it does not belong to the {SCENARIO} beside it")
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise _unreadable(path, error) from None
    return rollout
