"""A sweep's folder. `sweep.json` says which sweep it holds, so that only the same one carries on there."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from mjnav import __version__
from mjnav.errors import InputError
from mjnav.results.folder import RESULTS, SCENARIO, SWEEP
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import fingerprint, read_toml, scenario_files
from mjnav.studies.folders import refuse_occupied, replace_result, write_files
from mjnav.studies.sweep.plan import Plan
from mjnav.studies.sweep.table import read_table
from mjnav.studies.workers.trial import Outcome


def begin(folder: Path, plan: Plan, overwrite: bool) -> tuple[Plan, dict[int, Outcome]]:
    """The plan to follow, and the rows already done. An unfinished sweep is carried on even with `overwrite`."""
    if (folder / SWEEP).is_file():
        try:
            saved = _saved_plan(folder, plan)
            done = read_table(folder / RESULTS, saved)
        except InputError:
            if not overwrite:
                raise
        else:
            if not overwrite or len(done) < saved.rows:
                write_files(
                    folder, {name: text for name, text in _files(saved).items() if not (folder / name).exists()}
                )
                return saved, done
    files = _files(plan)
    refuse_occupied(folder, files, overwrite)
    replace_result(folder, files)
    return plan, {}


def _identity(plan: Plan) -> dict[str, Any]:
    """All but the scenarios, which have their own files."""
    return {
        "vary": list(map(list, plan.grid.items())),
        "starts": len(plan.starts),
        "seed": plan.seed,
        "plant": plan.plant,
        "controller": plan.controller and plan.controller.fingerprint,
    }


def _files(plan: Plan) -> dict[str, bytes]:
    """`sweep.json` is first: whatever a kill leaves unwritten after it is made up for on the next attempt."""
    record = {"format": FORMAT, "mjnav": __version__, **_identity(plan)}
    record |= {"pinned": plan.pinned, "positions": plan.starts.tolist()}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    files = {SWEEP: f"{{\n{lines}\n}}\n".encode()} | (plan.controller.files if plan.controller else {})
    for prefix, scenario in plan.scenarios.items():
        files |= {prefix + name: content for name, content in scenario_files(scenario).items()}
    return files


def _saved_plan(folder: Path, plan: Plan) -> Plan:
    """The same plan, with the starts as they were drawn then."""
    try:
        record = json.loads((folder / SWEEP).read_bytes())
        if record["format"] != FORMAT:
            raise ValueError(f"its format is {record['format']!r}, and this mjnav reads {FORMAT}")
        differences = [f"--{key}" for key, value in _identity(plan).items() if record[key] != value]
        if not differences:
            starts = np.array(record["positions"], float).reshape(plan.starts.shape)
            pinned = [dict(keys) for keys, _ in zip(record["pinned"], plan.pinned, strict=True)]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{folder / SWEEP}: it cannot be read ({error}): pass --overwrite to start again, or choose another --out"
        ) from None
    if not differences and not all(_holds(folder, prefix, scenario) for prefix, scenario in plan.scenarios.items()):
        differences = ["scenario"]
    if differences:
        raise InputError(
            f"{folder}: it holds a different sweep, with another {' and '.join(differences)}: "
            "pass --overwrite to replace it, or choose another --out"
        )
    return dataclasses.replace(plan, starts=starts, pinned=pinned)


def _holds(folder: Path, prefix: str, scenario: Scenario) -> bool:
    files = {folder / prefix / name: content for name, content in scenario_files(scenario).items()}
    if not all(path.is_file() for path in files) and not (folder / RESULTS).exists():
        return not any(path.is_file() and path.read_bytes() != content for path, content in files.items())
    try:
        if all(path.read_bytes() == content for path, content in files.items()):
            return True
        # Another version of mjnav may have written the same scenario in other words.
        return fingerprint(Scenario(**read_toml(folder / prefix / SCENARIO))) == fingerprint(scenario)
    except (OSError, InputError):
        return False
