"""Sweeps and limits from start to finish: the study, its folder and its report."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.results.folder import REPORT
from mjnav.scenario.model import Scenario
from mjnav.studies.folders import locked, refuse_occupied, replace_result
from mjnav.studies.limits.result import Limits, input_files, limits_file
from mjnav.studies.limits.search import Search
from mjnav.studies.sweep.grid import checked_grid
from mjnav.studies.sweep.plan import Plan, plan_sweep
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.running import sweep_in_memory, sweep_into
from mjnav.studies.workers.dispatch import Progress, Workers, open_workers
from mjnav.support.files import write_text
from mjnav.visuals.study_reports import limits_html, sweep_html


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    starts: int | None = None,
    seed: int = 0,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination of `vary`, such as `{"robots.mass": [1, 2]}`, from each of `starts` random starts.

    With `out` it writes `results.csv` and a report there, and carries on where the same sweep stopped.
    `progress` is called with the number of rollouts done, and their total.
    """
    _require_scenario("sweep", scenario)
    plan = plan_sweep(scenario.updated, checked_grid({} if vary is None else vary), starts, seed, plant, controller)
    with open_workers(jobs, scheduler) as workers:
        if out is None:
            return sweep_in_memory(plan, workers, progress or _quiet)
        return sweep_with_report(Path(out), plan, workers, progress or _quiet, overwrite)


def sweep_with_report(folder: Path, plan: Plan, workers: Workers, progress: Progress, overwrite: bool) -> Sweep:
    result = sweep_into(folder, plan, workers, progress, overwrite)
    write_text(folder / REPORT, sweep_html(result))
    return result


def limits(
    scenario: Scenario,
    *,
    seeds: int = 5,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Limits:
    """Find the slowest rate, longest delay, weakest actuator and most noise at which a scene is still reached.

    A level of noise passes only if all of its `seeds` do. With `out` it writes `limits.json` and a report there.
    Raises `InputError` for a scene that fails even on ideal hardware.
    """
    _require_scenario("limits", scenario)
    search = Search(scenario, plant, controller, seeds)
    if out is not None:
        refuse_occupied(Path(out), input_files(search.baseline), overwrite)
    with open_workers(jobs, scheduler) as workers:
        result = search.run(workers, progress or _quiet)
    if out is not None:
        save_limits(result, Path(out), overwrite)
    return result


def save_limits(result: Limits, folder: Path, overwrite: bool) -> None:
    files = input_files(result.baseline) | {REPORT: limits_html(result).encode()} | limits_file(result)
    with locked(folder):
        refuse_occupied(folder, files, overwrite)  # another result may have come meanwhile
        replace_result(folder, files)


def _require_scenario(verb: str, scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"{verb} needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")


def _quiet(done: int, total: int) -> None:
    pass
