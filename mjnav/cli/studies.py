"""`sweep` and `limits`."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from mjnav.cli.console import complain, field, out, progress_bar
from mjnav.cli.options import Assignments, ControllerName, OutFolder, Overwrite, PlantName, Scene, load_scene
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments
from mjnav.support.numbers import floored

if TYPE_CHECKING:
    from mjnav.studies.limits.result import Limit
    from mjnav.studies.sweep.grid import Grid
    from mjnav.studies.sweep.plan import Variant
    from mjnav.studies.sweep.result import Sweep

Jobs = Annotated[int | None, typer.Option(metavar="J", help="Rollouts at a time. By default, one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]
_INTERRUPTED = 130


def sweep(
    scene: Scene,
    folder: OutFolder = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,...", help="A key and its values. Repeat it for a grid.")
    ] = None,
    starts: Annotated[int | None, typer.Option(metavar="N", help="Random starts for each combination.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the random starts.")] = 0,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run many rollouts: results.csv and a report. The same command carries on after an interruption."""
    from mjnav.studies.sweep.grid import parse_grid

    variant = _variant(scene, assignments or [], grid := parse_grid(vary or ()))
    from mjnav.results.destination import fresh_folder
    from mjnav.results.folder import REPORT, RESULTS
    from mjnav.studies.sweep.plan import plan_sweep
    from mjnav.studies.workers.dispatch import open_workers
    from mjnav.studying import sweep_with_report

    plan = plan_sweep(variant, grid, starts, seed, plant, controller)
    for warning in plan.warnings:
        complain("warning", warning)
    with open_workers(jobs, scheduler) as workers:
        if folder is None:
            folder = fresh_folder(plan.scenario.name)
            complain("note", f"to carry on after an interruption, add --out {shlex.quote(str(folder))}")
        try:
            with progress_bar("rollouts") as progress:
                result = sweep_with_report(folder, plan, workers, progress, overwrite)
        except KeyboardInterrupt:
            complain("note", f"the finished rows are kept in {folder / RESULTS}: the same command does the rest")
            raise typer.Exit(_INTERRUPTED) from None
    _print_sweep(result)
    field("results", str(folder / RESULTS))
    field("report", str(folder / REPORT))


def _variant(scene: str, assignments: list[str], grid: "Grid") -> "Variant":
    """Each value is first tried as `--set` would apply it. The scene need not be valid without them."""
    from mjnav.scenario.toml_file import literal

    fixed = parse_assignments(assignments)
    for key in fixed.keys() & grid.keys():
        raise InputError(f"{key}: it is in both --set and --vary: remove one")
    first = {key: values[0] for key, values in grid.items()}
    load_scene(scene, [*assignments, *(f"{key}={literal(value)}" for key, value in first.items())])
    from mjnav.plants.loading import load

    for key, values in grid.items():
        for value in values[1:]:
            load(scene, fixed | first | {key: value})
    return lambda values: load(scene, fixed | values)


def _print_sweep(result: "Sweep") -> None:
    from mjnav.visuals.study_wording import counted, interval, label_of, sample_of, unjudged_warning

    field("rollouts", f"{result.plan.rows:,}: {counted(result.overall)}")
    for name, rate in (("reached", result.success), ("collided", result.collisions)):
        field(name, f"{rate.hits:,} of {rate.total:,} {sample_of(result, name)} (95% confidence: {interval(rate)})")
    if result.min_clearance is not None:
        field("min clearance", f"{floored(result.min_clearance, 4)} m")
    (row,) = result.worst_rows(1)
    field("worst", f"row {row}, {label_of(result.plan, row)}: {result.outcomes[row].verdict}")
    if result.overall.unjudged:
        complain("warning", unjudged_warning(result))


def limits(
    scene: Scene,
    folder: OutFolder = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many must pass at each level of noise.")] = 5,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the slowest rate, longest delay, weakest actuator and most noise that still reach the goal."""
    scenario = load_scene(scene, assignments)
    from mjnav import studying
    from mjnav.results.destination import fresh_folder
    from mjnav.results.folder import LIMITS, REPORT
    from mjnav.studies.limits.result import CAVEAT

    with progress_bar("rollouts") as progress:
        result = studying.limits(
            scenario,
            seeds=seeds,
            plant=plant,
            controller=controller,
            out=folder,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if folder is None:
        studying.save_limits(result, folder := fresh_folder(scenario.name), overwrite)
    for limit in result.found.values():
        _print_limit(limit)
    out.print(f"\nAll but the rate are at {result.rate:g} Hz. {CAVEAT}\n")
    for note in result.notes:
        complain("warning", note)
    field("limits", str(folder / LIMITS))
    field("report", str(folder / REPORT))


def _print_limit(limit: "Limit") -> None:
    from mjnav.visuals.study_wording import bracket, gap_warning

    field(limit.effect.key, bracket(limit), "bold")
    if limit.failure:
        field("", limit.failure.reason)
    if limit.gap:
        field("", gap_warning(limit), "yellow")
