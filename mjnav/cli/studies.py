"""`sweep` and `limits`."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from mjnav.cli.console import complain, field, out, progress_meter, warn
from mjnav.cli.json_output import Json, print_saved_json
from mjnav.cli.options import (
    Assignments,
    ControllerName,
    Goal,
    OutFolder,
    Overwrite,
    PlantName,
    Radius,
    Row,
    Scene,
    Start,
    load_scene,
    trip_of,
    warn_about,
)
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments
from mjnav.support.numbers import floored

if TYPE_CHECKING:
    from mjnav.studies.driver import Study
    from mjnav.studies.limits.result import Limit
    from mjnav.studies.sweep.grid import ParameterGrid
    from mjnav.studies.sweep.plan import ScenarioMaker
    from mjnav.studies.sweep.result import Sweep

Jobs = Annotated[int | None, typer.Option(metavar="J", help="Rollouts at a time. By default, one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Stop a rollout after this much wall time. By default, only after 120 s without advancing.",
    ),
]
StartClearance = Annotated[
    float | None, typer.Option(metavar="METRES", help="How clear a random start must be, whatever the gains.")
]
_INTERRUPTED = 130
_Result = TypeVar("_Result")


def conduct(
    study: "Study[_Result]",
    folder: Path | None,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    time_limit: float | None,
) -> tuple[_Result, Path]:
    """Run any study in the terminal. Returns its result, and the folder that it is saved in."""
    from mjnav.api import STORE
    from mjnav.results.store import fresh_folder
    from mjnav.studies.driver import run_study
    from mjnav.studies.workers.dispatch import Workers

    warn(study.warnings)
    with Workers(jobs, scheduler, time_limit) as workers:
        place = folder or fresh_folder(study.scenario.name)
        if folder is None:
            complain("note", f"to carry on after an interruption, add --out {shlex.quote(str(place))}")
        try:
            with progress_meter("rollouts", sum_up=True) as progress:
                result = run_study(study, workers, STORE, place, overwrite, progress)
        except KeyboardInterrupt:
            again = "the same command" if folder else f"the same command with --out {shlex.quote(str(place))}"
            complain("note", f"the finished rollouts are kept in {place}: {again} does the rest")
            raise typer.Exit(_INTERRUPTED) from None
        except InputError:
            if folder is None:
                with suppress(OSError):
                    place.rmdir()
            raise
    warn(study.warnings)  # Resuming may have added some.
    return result, place


def sweep(
    scene: Scene,
    folder: OutFolder = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,...", help="A key and its values. Repeat it for a grid.")
    ] = None,
    starts: Annotated[int | None, typer.Option(metavar="N", help="Random starts for each combination.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the random starts.")] = 0,
    start_clearance: StartClearance = None,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
) -> None:
    """Run many rollouts: results.csv and a report. The same command carries on after an interruption."""
    from mjnav.studies.sweep.grid import parse_grid

    grid = parse_grid(vary or ())
    make_scenario = _scenario_maker(scene, assignments or [], trip_of(start, goal, radius, row), grid)
    from mjnav.results.folder import REPORT
    from mjnav.studies.sweep.plan import plan_sweep
    from mjnav.studies.sweep.study import SweepStudy
    from mjnav.studies.sweep.table import RESULTS

    study = SweepStudy(plan_sweep(make_scenario, grid, starts, seed, plant, controller, start_clearance))
    result, folder = conduct(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker, _results_of(result))
    _print_sweep(result)
    field("results", str(folder / RESULTS))
    field("report", str(folder / REPORT))


def _scenario_maker(scene: str, assignments: list[str], trip: dict[str, Any], grid: "ParameterGrid") -> "ScenarioMaker":
    """Each value is first tried as `--set` would apply it. The scene need not be valid without them."""
    from mjnav.loading import load

    fixed = parse_assignments(assignments)
    for key in fixed.keys() & grid.keys():
        raise InputError(f"{key}: it is in both --set and --vary: remove one")
    first = {key: values[0] for key, values in grid.items()}
    scenario = load(scene, fixed | first, **trip)
    if not scenario.controller.cruise_speed:  # whose warnings are of the scene's own values, and come with the plan
        warn_about(scenario)
    for key, values in grid.items():
        for value in values[1:]:
            load(scene, fixed | first | {key: value}, **trip)
    return lambda values: load(scene, fixed | values, **trip)


def _results_of(result: "Sweep") -> dict[str, Any]:
    """`sweep.json` holds only the plan, so that it need not change as the rows come in."""
    return {
        "verdicts": dict(result.overall.verdicts),
        "success": result.success,
        "collisions": result.collisions,
        "min_clearance": result.min_clearance,
        "rows": result.rows,
    }


def _print_sweep(result: "Sweep") -> None:
    from mjnav.visuals.study_wording import counted, label_of, share, unjudged_warning

    field("rollouts", f"{result.plan.rows:,}: {counted(result.overall)}")
    for name, rate in (("reached", result.success), ("collided", result.collisions)):
        field(name, share(result, name, rate))
    if result.min_clearance is not None:
        field("min clearance", f"{floored(result.min_clearance, 4)} m")
    (row,) = result.worst_rows(1)
    field("worst", f"row {row}, {label_of(result.plan, row)}: {result.outcomes[row].verdict}")
    if result.outcomes[row].verdict == "error":
        field("", result.outcomes[row].reason)
    if result.overall.unjudged:
        warn([unjudged_warning(result)])


def limits(
    scene: Scene,
    folder: OutFolder = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many must pass at each level of noise.")] = 5,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
) -> None:
    """Find the slowest rate, longest delay, weakest actuator and most noise that still reach the goal."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    from mjnav.results.folder import REPORT
    from mjnav.studies.limits.result import CAVEAT
    from mjnav.studies.limits.search import LimitsStudy

    study = LimitsStudy(scenario, plant, controller, seeds)
    result, folder = conduct(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    for limit in result.found.values():
        _print_limit(limit)
    out.print(f"\nAll but the rate are at {result.rate:g} Hz. {CAVEAT}\n")
    warn(result.notes)
    field("limits", str(folder / study.kind.marker))
    field("report", str(folder / REPORT))


def _print_limit(limit: "Limit") -> None:
    from mjnav.visuals.study_wording import bracket, gap_warning

    field(limit.effect.key, bracket(limit), "bold")
    if limit.failure:
        field("", limit.failure.reason)
    if limit.gap:
        field("", gap_warning(limit), "yellow")
