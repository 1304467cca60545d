"""`sweep` and `limits`, and what the commands of all studies share."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from mjnav.cli.console import complain, field, print_description, progress_meter, warn
from mjnav.cli.json_output import Json, print_saved_json
from mjnav.cli.options import (
    Assignments,
    ControllerName,
    ForceName,
    Goal,
    OutFolder,
    Overwrite,
    PlantName,
    Radius,
    RobotFile,
    Row,
    Scene,
    Start,
    load_to_run,
    trip_of,
    warn_about,
)
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments

if TYPE_CHECKING:
    from mjnav.studies.driver import Study
    from mjnav.studies.sweep.grid import ParameterGrid
    from mjnav.studies.sweep.plan import ScenarioMaker
    from mjnav.studies.sweep.result import Sweep

Jobs = Annotated[int | None, typer.Option(metavar="J", help="Rollouts at a time. By default, one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]
TimeLimitSeconds = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Stop a rollout after this much wall time. By default, only after 120 s without advancing.",
    ),
]
StartClearance = Annotated[
    float | None, typer.Option(metavar="METRES", help="The minimum clearance of a random start.")
]
_INTERRUPTED = 130
_Result = TypeVar("_Result")


def run_in_terminal(
    study: "Study[_Result]",
    folder: Path | None,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    time_limit: float | None,
) -> tuple[_Result, Path]:
    """Run a study with a progress meter. Return its result, and the folder in which it is saved."""
    from mjnav.api import STORE
    from mjnav.results.store import fresh_folder
    from mjnav.studies.driver import run_study
    from mjnav.studies.workers.dispatch import Workers

    warn(study.warnings)
    with Workers(jobs, scheduler, time_limit) as workers:
        destination = folder or fresh_folder(study.scenario.name)
        if folder is None:
            complain("note", f"to carry on after an interruption, add --out {shlex.quote(str(destination))}")
        try:
            with progress_meter("rollouts", sum_up=True) as progress:
                result = run_study(study, workers, STORE, destination, overwrite, progress)
        except KeyboardInterrupt:
            again = "the same command" if folder else f"the same command with --out {shlex.quote(str(destination))}"
            complain("note", f"the finished rollouts are kept in {destination}: {again} does the rest")
            raise typer.Exit(_INTERRUPTED) from None
        except InputError:
            if folder is None:
                with suppress(OSError):
                    destination.rmdir()
            raise
    warn(study.warnings)  # Resuming may have added some.
    return result, destination


def sweep(
    scene: Scene,
    folder: OutFolder = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,...", help="A key and its values. Repeat it for a grid.")
    ] = None,
    starts: Annotated[int | None, typer.Option(metavar="N", help="Random starts for each combination.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the random starts.")] = 0,
    start_clearance: StartClearance = None,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    force: ForceName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimitSeconds = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
    robot: RobotFile = None,
) -> None:
    """Run many rollouts, and save results.csv and a report. The same command resumes after an interruption."""
    from mjnav.studies.sweep.grid import parse_grid

    grid = parse_grid(vary or ())
    make_scenario = _scenario_maker(scene, assignments or [], trip_of(start, goal, radius, row, robot), grid, force)
    from mjnav.results.folder import REPORT
    from mjnav.studies.sweep.plan import plan_sweep
    from mjnav.studies.sweep.study import SweepStudy
    from mjnav.studies.sweep.table import RESULTS

    study = SweepStudy(plan_sweep(make_scenario, grid, starts, seed, plant, controller, start_clearance))
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker, _results_of(result))
    print_description(result.describe())
    field("results", str(folder / RESULTS))
    field("report", str(folder / REPORT))


def _scenario_maker(
    scene: str, assignments: list[str], trip: dict[str, Any], grid: "ParameterGrid", force: str | None
) -> "ScenarioMaker":
    """Return a function that loads one combination, after checking each value as `--set` would.

    The scene need not be valid without the varied keys.
    """
    from mjnav.loading import load
    from mjnav.scenario.user_force import force_override, with_force

    fixed = parse_assignments(assignments) | force_override(force)
    for key in fixed.keys() & grid.keys():
        raise InputError(f"{key}: it is in both --set and --vary: remove one")
    first = {key: values[0] for key, values in grid.items()}
    scenario = with_force(load(scene, fixed | first, **trip), None)
    if not scenario.controller.cruise_speed:  # With derived gains, the plan gives the warnings.
        warn_about(scenario)
    for key, values in grid.items():
        for value in values[1:]:
            load(scene, fixed | first | {key: value}, **trip)
    return lambda values: load(scene, fixed | values, **trip)


def _results_of(result: "Sweep") -> dict[str, Any]:
    """Return the keys that `--json` adds to those of `sweep.json`, which holds only the plan."""
    return {
        "verdicts": dict(result.overall.verdicts),
        "success": result.success,
        "collisions": result.collisions,
        "min_clearance": result.min_clearance,
        **result.describe().record,
        "rows": result.rows,
    }


def limits(
    scene: Scene,
    folder: OutFolder = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds must pass at each level of noise.")] = 5,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    force: ForceName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimitSeconds = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
    robot: RobotFile = None,
) -> None:
    """Find the slowest rate, longest delay, weakest actuator, most noise and most pose error that reach the goal."""
    scenario = load_to_run(scene, assignments, trip_of(start, goal, radius, row, robot), force)
    from mjnav.results.folder import REPORT
    from mjnav.studies.limits.study import LimitsStudy

    study = LimitsStudy(scenario, plant, controller, seeds)
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    print_description(result.describe())
    field("limits", str(folder / study.kind.marker))
    field("report", str(folder / REPORT))
