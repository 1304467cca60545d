"""A result's files. `summary.json` or `comparison.json` marks a folder as complete, and is put in place last."""

import json
import zipfile
from pathlib import Path

import numpy as np

from mjnav.errors import InputError
from mjnav.rollout.comparison import Comparison
from mjnav.rollout.result import Rollout
from mjnav.rollout.sampling import Log
from mjnav.rollout.summary import Summary, rollout_fields, summarise, summarise_comparison
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import read_toml, write_scenario
from mjnav.text import read_text

SUMMARY, COMPARISON, LOG, CSV = "summary.json", "comparison.json", "log.npz", "log.csv"
SCENARIO, SCENE, REPORT, VIDEO = "scenario.toml", "scene.xml", "report.html", "rollout.mp4"
PLANTS = ("mujoco", "analytic")

Result = Rollout | Comparison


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
    """The run or comparison saved in a folder."""
    if (folder / COMPARISON).is_file():
        return Comparison(*(_read_rollout(folder / plant) for plant in PLANTS))
    return _read_rollout(folder)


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
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: it cannot be read ({cause}): run the scenario again") from None
    return rollout
