"""Saving and reading the folder of `sweep`. `sweep.json` holds the plan, and `results.csv` the finished rollouts."""

import json
from pathlib import Path

import numpy as np

from mjnav import __version__
from mjnav.results.folder import REPORT, read_scenario
from mjnav.results.json_files import Record, read_json, reading, typed
from mjnav.results.store import ResultKind
from mjnav.scenario.model import FORMAT
from mjnav.scenario.toml_file import scenario_files
from mjnav.studies.packing import controller_record, read_controller
from mjnav.studies.sweep.grid import checked_grid, combinations
from mjnav.studies.sweep.plan import SweepPlan, needs_separate_files, subfolder_of
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.table import RESULTS, ResultsTable
from mjnav.studies.trial import NOT_RUN, plant_warnings
from mjnav.support.files import replacing, write_files

_REMEDY = "pass --overwrite to start the sweep again, or choose another --out"


def options_of(plan: SweepPlan) -> Record:
    """Return the options that identify a sweep, as `sweep.json` holds them."""
    return {
        "vary": [[key, values] for key, values in plan.grid.items()],
        "starts": len(plan.starts),
        "start_clearance": plan.start_clearance,
        "seed": plan.seed,
        "plant": plan.plant,
        "controller": plan.controller and plan.controller.fingerprint,
    }


def _write(sweep: Sweep, folder: Path) -> None:
    plan = sweep.plan
    for subfolder, scenario in plan.scenarios.items():
        write_files(folder / subfolder, scenario_files(scenario))
    if plan.controller:
        write_files(folder, plan.controller.files)
    ResultsTable(folder / RESULTS, plan).write(dict(sweep.finished()))
    write_plan(plan, folder)


def write_plan(plan: SweepPlan, folder: Path) -> None:
    """Write `sweep.json`, replacing any earlier one in a single step."""
    record = {
        "format": FORMAT,
        "mjnav": __version__,
        "releases": plan.releases,
        **options_of(plan),
        **controller_record(plan.controller),
        "warnings": plan.warnings,
        "pinned": plan.pinned,
        "seeds": plan.seeds,
        "positions": plan.starts.tolist(),
    }
    # Each key gets one line, since indenting would give every coordinate its own.
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    with replacing(folder / SWEEP.marker) as partial:
        partial.write_bytes(f"{{\n{lines}\n}}\n".encode())


def read_plan(folder: Path) -> SweepPlan:
    """Return the inverse of `write_plan`."""
    scenario = read_scenario(folder, _REMEDY)
    with reading(folder / SWEEP.marker, _REMEDY):
        record = read_json(folder / SWEEP.marker)
        grid = checked_grid(dict(record["vary"]))
    separate = []
    if needs_separate_files(grid):
        separate = [read_scenario(folder / subfolder_of(index), _REMEDY) for index, _ in enumerate(combinations(grid))]
    with reading(folder / SWEEP.marker, _REMEDY):
        scenarios = separate or (scenario.updated(values) for values in combinations(grid))
        own_starts = np.array([[robot.start for robot in each.robots] for each in scenarios])
        starts = np.array(record["positions"], float).reshape(record["starts"], *own_starts.shape[1:])
        pinned = [dict(keys) for keys in record["pinned"]]
        if (pinned or len(starts)) and len(pinned) != len(own_starts):
            raise ValueError("its pinned keys do not match its combinations")
        # A damaged key is refused now, while its file can still be named.
        for index, keys in enumerate(pinned):
            (separate[index] if separate else scenario).updated(keys)
        optional_keys = typed(
            SweepPlan, {"seeds": record.get("seeds", ()), "releases": record.get("releases", [record["mjnav"]])}
        )
        if len(optional_keys["seeds"]) not in (0, len(starts)):
            raise ValueError("its seeds do not match its starts")
        return SweepPlan(
            scenario=scenario,
            grid=grid,
            **typed(SweepPlan, {"plant": record["plant"]}),
            controller=read_controller(
                folder, scenario, record, record["controller"], files_with_commands=(RESULTS, REPORT)
            ),
            seed=record["seed"],
            starts=starts,
            own_starts=own_starts,
            pinned=pinned,
            separate=separate,
            warnings=tuple(record.get("warnings", plant_warnings(scenario, record["plant"]))),
            start_clearance=record.get("start_clearance"),
            **optional_keys,
        )


def _read(folder: Path) -> Sweep:
    plan = read_plan(folder)
    done = ResultsTable(folder / RESULTS, plan).read()
    return Sweep(plan, [done.get(row, NOT_RUN) for row in range(plan.rows)])


SWEEP: ResultKind[Sweep] = ResultKind(
    name="sweep",
    result_type=Sweep,
    marker="sweep.json",
    read=_read,
    write=_write,
    tables=(RESULTS,),
    is_finished=lambda sweep: sweep.is_finished,
)
