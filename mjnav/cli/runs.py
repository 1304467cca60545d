"""`run` and `compare`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from mjnav.cli.console import complain, field, out, print_description, progress_meter, warn
from mjnav.cli.json_output import Json, print_json
from mjnav.cli.media import Camera, Size, Speed, make_video, video_options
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
)
from mjnav.errors import SetupError
from mjnav.support.numbers import ceiled

if TYPE_CHECKING:
    from mjnav.results.comparison import Comparison
    from mjnav.results.folder import Result
    from mjnav.results.json_files import Record
    from mjnav.rollout.result import Rollout
    from mjnav.visuals.video import VideoOptions

_Result = TypeVar("_Result", bound="Result")

Video = Annotated[bool, typer.Option("--video", help="Also render rollout.mp4.")]
Csv = Annotated[bool, typer.Option("--csv", help="Also write the log as log.csv.")]


def run(
    scene: Scene,
    folder: OutFolder = None,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    csv: Csv = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
    video: Video = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
) -> None:
    """Run one rollout: a verdict, a log and a report."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    filming = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.plants import running
    from mjnav.results.run_files import summary_of

    if folder:
        STORE.claim(folder, overwrite)
    with progress_meter("simulating", "s") as progress:
        rollout = running.run(scenario, plant, controller, progress=progress)
    record = summary_of(rollout) if as_json else None
    save_and_show(rollout, _print_rollout, record, scenario.name, folder, csv, overwrite, filming)
    raise typer.Exit(0 if rollout.verdict == "reached" else 1)


def compare(
    scene: Scene,
    folder: OutFolder = None,
    assignments: Assignments = None,
    controller: ControllerName = None,
    csv: Csv = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
    video: Video = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
) -> None:
    """Run both plants, and measure how far MuJoCo is from the paper's ODE."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    filming = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.results.kinds import PLANTS, comparison_record
    from mjnav.studies import compare as study

    if folder:
        STORE.claim(folder, overwrite, subfolders=PLANTS)
    with progress_meter("simulating", "s") as progress:
        comparison = study.compare(scenario, controller, progress)
    record = comparison_record(comparison) if as_json else None
    save_and_show(comparison, _print_comparison, record, scenario.name, folder, csv, overwrite, filming)
    raise typer.Exit(0 if comparison.mujoco.verdict == comparison.analytic.verdict == "reached" else 1)


def _print_comparison(comparison: "Comparison") -> None:
    for rollout in (comparison.mujoco, comparison.analytic):
        field("plant", rollout.plant, "bold")
        _print_rollout(rollout)
        out.print()
    field("position gap", f"{ceiled(comparison.max_position_gap, 2)} m at most, between the plants")
    if comparison.mujoco.scenario.robots[0].vehicle:
        field("vehicle's cost", _vehicles_cost(comparison))


def _vehicles_cost(comparison: "Comparison") -> str:
    if "diverged" in (comparison.mujoco.verdict, comparison.analytic.verdict):
        return "unknown: the numbers failed in one of the runs"
    cost = comparison.clearance_cost
    return f"{ceiled(cost)} m less clearance than the paper's point mass" if cost > 0 else "none in this run"


def _print_rollout(rollout: "Rollout") -> None:
    print_description(rollout.describe())


def save_and_show(
    result: _Result,
    print_result: Callable[[_Result], None],
    record: "Record | None",
    name: str,
    folder: Path | None,
    csv: bool,
    overwrite: bool,
    filming: "VideoOptions | None",
) -> None:
    """Saves first, so that nothing which happens to the terminal can lose the result. `record` is for `--json`."""
    from mjnav.api import save
    from mjnav.results.folder import REPORT, VIDEO
    from mjnav.results.store import fresh_folder

    is_named = folder is not None
    try:
        folder = folder or fresh_folder(name)
        save(result, folder, csv=csv, overwrite=overwrite)
    finally:  # A full disk must not cost the verdict too.
        print_result(result)
        if record:
            print_json(record)
    if record and not is_named:
        complain("note", f"the result is saved in {folder}")
    field("report", str(folder / REPORT))
    if filming:
        try:
            make_video(result, folder / VIDEO, filming)
        except SetupError as error:
            warn([f"The run is saved, but has no video. {error} Then: mjnav render {folder}"])
