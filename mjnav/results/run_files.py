"""One rollout as `log.npz`, `log.csv` and `summary.json`, and back."""

import dataclasses
import math
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from mjnav import __version__
from mjnav.law.certificate import Margins
from mjnav.results.json_files import Record, json_bytes, read_json, reading
from mjnav.rollout.result import COLUMNS, Rollout, Verdict
from mjnav.scenario.guarantee import Certificate, Promise
from mjnav.scenario.model import Scenario
from mjnav.world.lidar.exploration import Exploration

SUMMARY = "summary.json"
LOG = "log.npz"
CSV = "log.csv"
EXPLORATION = "exploration.npz"

_KEPT_ELSEWHERE = ("scenario", *COLUMNS, "rotor_thrust", "channels", "exploration")
_SUMMARY_KEYS = [field.name for field in dataclasses.fields(Rollout) if field.name not in _KEPT_ELSEWHERE]


def write_run_files(folder: Path, rollout: Rollout, *, csv: bool = False) -> None:
    np.savez(folder / LOG, allow_pickle=False, **rollout.arrays)
    if rollout.exploration:
        np.savez_compressed(folder / EXPLORATION, allow_pickle=False, **rollout.exploration._asdict())
    if csv:
        _write_csv(folder / CSV, rollout)
    (folder / SUMMARY).write_bytes(json_bytes(summary_of(rollout)))


def read_run_files(folder: Path, scenario: Scenario) -> Rollout:
    """The rollout of `scenario` that a folder holds."""
    with reading(folder / SUMMARY):
        fields = _fields_of(read_json(folder / SUMMARY))
    if scenario.lidar:
        with reading(folder / EXPLORATION), np.load(folder / EXPLORATION) as arrays:
            fields["exploration"] = Exploration(**arrays)
    with reading(folder / LOG), np.load(folder / LOG) as log:
        rollout = Rollout.from_arrays(dict(log), scenario=scenario, **fields)
        if rollout.position.shape != (len(rollout.time), len(scenario.robots), scenario.dimension):
            raise ValueError("it does not belong to the scenario beside it")
    return rollout


def _write_csv(path: Path, rollout: Rollout) -> None:
    columns = rollout.table
    np.savetxt(path, np.column_stack(list(columns.values())), "%.12g", ",", header=",".join(columns), comments="")


def summary_of(rollout: Rollout) -> Record:
    versions = {package: metadata.version(package) for package in ("mujoco", "numba", "numpy", "scipy")}
    return {
        "scene": rollout.scenario.name,
        "controller": rollout.scenario.controller.name,
        **{key: getattr(rollout, key) for key in _SUMMARY_KEYS},
        "goal_error": rollout.goal_error,
        "mean_speed": rollout.mean_speed,
        "top_speed": rollout.top_speed,
        "end_time": float(rollout.time[-1]),
        "leader": int(rollout.leader[-1]),
        "versions": {"mjnav": __version__, "python": platform.python_version(), **versions},
    }


def _fields_of(summary: Record) -> dict[str, Any]:
    """The arguments of `Rollout` that a summary holds."""
    fields = {key: math.nan if summary[key] is None else summary[key] for key in _SUMMARY_KEYS}
    return fields | {
        "verdict": Verdict(summary["verdict"]),
        "min_robot_clearance": math.inf if summary["min_robot_clearance"] is None else summary["min_robot_clearance"],
        "warnings": tuple(summary["warnings"]),
        "arrival_times": tuple(summary["arrival_times"]),
        "certificate": _certificate_of(summary["certificate"]),
    }


def _certificate_of(record: Record) -> Certificate:
    return Certificate(
        void_because=tuple(record["void_because"]),
        margins=record["margins"] and Margins(**record["margins"]),
        sharper=record["sharper"] and Margins(**record["sharper"]),
        legs=tuple(Promise(**leg | {"margins": Margins(**leg["margins"])}) for leg in record["legs"]),
        until=record.get("until"),
    )
