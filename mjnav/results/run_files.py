"""Writing and reading a rollout's `log.npz`, `log.csv` and `summary.json`."""

import dataclasses
import math
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from mjnav import __version__
from mjnav.jit import Array
from mjnav.law.certificate import Margins
from mjnav.planning.exploration import Exploration
from mjnav.results.json_files import Record, check_shapes, json_bytes, read_arrays, read_json, reading, typed
from mjnav.rollout.result import COLUMNS, Rollout
from mjnav.scenario.model import Scenario
from mjnav.theorem.guarantee import Certificate, Promise

SUMMARY = "summary.json"
LOG = "log.npz"
CSV = "log.csv"
EXPLORATION = "exploration.npz"

_NOT_IN_SUMMARY = ("scenario", *COLUMNS, "rotor_thrust", "channels", "exploration", "_long_steps_from")
_SUMMARY_KEYS = [field.name for field in dataclasses.fields(Rollout) if field.name not in _NOT_IN_SUMMARY]


def write_run_files(folder: Path, rollout: Rollout, *, csv: bool = False) -> None:
    """Write a rollout's log and summary, and the map and routes of a robot with a lidar."""
    log: dict[str, Any] = rollout.arrays  # NumPy's type hints would match an array against `allow_pickle`.
    np.savez(folder / LOG, **log)
    if rollout.exploration:
        np.savez_compressed(folder / EXPLORATION, **rollout.exploration._asdict())
    if csv:
        _write_csv(folder / CSV, rollout)
    (folder / SUMMARY).write_bytes(json_bytes(summary_of(rollout)))


def read_run_files(folder: Path, scenario: Scenario) -> Rollout:
    """Read the rollout in a folder, and check that its files belong to `scenario`."""
    with reading(folder / SUMMARY):
        fields = _fields_of(read_json(folder / SUMMARY))
        if len(fields["arrival_times"]) != len(scenario.robots):
            raise ValueError("arrival_times does not belong to the scenario beside it")
    if not scenario.is_world_known:
        with reading(folder / EXPLORATION):
            fields["exploration"] = _exploration_of(read_arrays(folder / EXPLORATION))
    with reading(folder / LOG):
        log = read_arrays(folder / LOG)
        check_shapes(log, _log_shapes(log, scenario))
        return Rollout.from_arrays(log, scenario=scenario, **fields)


def _log_shapes(log: dict[str, Array], scenario: Scenario) -> dict[str, tuple[int, ...]]:
    """Return the shape that each array of the log should have. A channel may have any number of columns."""
    instants = max(log["time"].size, 1)
    each_robot = (instants, len(scenario.robots))
    shapes: dict[str, tuple[int, ...]] = {name: each_robot + values.shape[2:] for name, values in log.items()}
    shapes |= {name: each_robot for name in log if name in COLUMNS}
    shapes |= dict.fromkeys(("time", "lyapunov", "leader"), (instants,))
    shapes |= dict.fromkeys(("position", "velocity", "force", "commanded_force"), (*each_robot, scenario.dimension))
    return shapes | {"attitude": (*each_robot, 4 if log["attitude"].size else 0)}


def _exploration_of(arrays: dict[str, Array]) -> Exploration:
    shapes: dict[str, tuple[int, ...]] = {"route_points": (len(arrays["route_points"]), 2)}
    shapes |= dict.fromkeys(("points", "spans"), (len(arrays["points"]), 2))
    shapes |= dict.fromkeys(("route_times", "route_ends"), (len(arrays["route_times"]),))
    check_shapes(arrays, shapes)
    return Exploration(**arrays)


def _write_csv(path: Path, rollout: Rollout) -> None:
    columns = rollout.table
    np.savetxt(path, np.column_stack(list(columns.values())), "%.12g", ",", header=",".join(columns), comments="")


def summary_of(rollout: Rollout) -> Record:
    """Return the content of `summary.json`."""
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
        **rollout.describe().record,
        "versions": {"mjnav": __version__, "python": platform.python_version(), **versions},
    }


def _fields_of(summary: Record) -> dict[str, Any]:
    """Return the arguments of `Rollout` that a summary holds."""
    summary = {"unchecked": (), "sampling_margin": 0.0} | summary  # earlier releases did not write these
    fields: Record = {key: math.nan if summary[key] is None else summary[key] for key in _SUMMARY_KEYS}
    if summary["min_robot_clearance"] is None:
        fields["min_robot_clearance"] = math.inf
    certificate = _certificate_of(fields.pop("certificate"))
    return typed(Rollout, fields) | {"certificate": certificate}


def _certificate_of(record: Record) -> Certificate:
    return Certificate(
        void_because=tuple(record["void_because"]),
        margins=record["margins"] and Margins(**record["margins"]),
        sharper=record["sharper"] and Margins(**record["sharper"]),
        legs=tuple(Promise(**leg | {"margins": Margins(**leg["margins"])}) for leg in record["legs"]),
        until=record.get("until"),
        remedies=tuple(record.get("remedies", ())),
        **typed(Certificate, {key: record.get(key) for key in ("basis", "risk", "top_speed", "narrowest_gap")}),
    )
