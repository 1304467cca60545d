"""`run` and `compare`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from mjnav.cli.console import complain, field, out, print_description, progress_meter, warn
from mjnav.cli.json_output import Json, print_json
from mjnav.cli.media import Camera, Size, Speed, make_video, video_options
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
)
from mjnav.errors import SetupError
from mjnav.support.description import Description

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
    force: ForceName = None,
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
    robot: RobotFile = None,
) -> None:
    """Simulate a scenario once, print the verdict, and save a log and a report."""
    scenario = load_to_run(scene, assignments, trip_of(start, goal, radius, row, robot), force)
    video_settings = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.plants import running
    from mjnav.results.run_files import summary_of

    if folder:
        STORE.claim(folder, overwrite)
    with progress_meter("simulating", "s") as progress:
        rollout = running.run(scenario, plant, controller, progress=progress)
    record = summary_of(rollout) if as_json else None
    save_and_show(rollout, _print_rollout, record, scenario.name, folder, csv, overwrite, video_settings)
    raise typer.Exit(0 if rollout.verdict == "reached" else 1)


def compare(
    scene: Scene,
    folder: OutFolder = None,
    assignments: Assignments = None,
    controller: ControllerName = None,
    force: ForceName = None,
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
    robot: RobotFile = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say how much clearance each departure from the paper's ODE costs.")
    ] = False,
) -> None:
    """Run both plants, and measure how far MuJoCo is from the paper's ODE."""
    scenario = load_to_run(scene, assignments, trip_of(start, goal, radius, row, robot), force)
    video_settings = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.results.kinds import PLANTS, comparison_record
    from mjnav.studies.compare import study

    if folder:
        STORE.claim(folder, overwrite, subfolders=PLANTS)
    with progress_meter("simulating", "s") as progress:
        comparison = study.compare(scenario, controller, progress, explain=explain)
    record = comparison_record(comparison) if as_json else None
    save_and_show(comparison, _print_comparison, record, scenario.name, folder, csv, overwrite, video_settings)
    raise typer.Exit(0 if comparison.mujoco.verdict == comparison.analytic.verdict == "reached" else 1)


def _print_comparison(comparison: "Comparison") -> None:
    """Print each plant's run in full, and then what differs between them."""
    from mjnav.results.comparison import explanation_notes
    from mjnav.results.explanation import steps_table
    from mjnav.results.outcome import reasons_of
    from mjnav.rollout.description import plant_name

    first = comparison.mujoco.describe()
    second = _without_sentences_of(first, comparison.analytic.describe())
    for rollout, description in ((comparison.mujoco, first), (comparison.analytic, second)):
        vehicle = f" (the {plant_name(rollout)})" if rollout.scenario.robots[0].vehicle else ""
        field("plant", rollout.plant + vehicle, "bold")
        print_description(description)
        out.print()
    table = steps_table(comparison.steps) if comparison.steps else ()
    summary = comparison.describe()
    reasons = reasons_of({"mujoco": comparison.mujoco, "analytic": comparison.analytic})
    sentences = [sentence for sentence in summary.sentences if sentence not in reasons]
    print_description(replace(summary, sentences=sentences, table=table, warnings=explanation_notes(comparison)))


def _without_sentences_of(earlier: Description, description: Description) -> Description:
    """Return a description without the reason, the advice and the sentences of a figure that are printed above it."""
    figures = []
    for figure in description.figures:
        is_repeated = figure in earlier.figures and figure.detail.endswith(".")
        figures.append(figure._replace(detail="as above") if is_repeated else figure)
    return replace(
        description,
        sentences=[sentence for sentence in description.sentences if sentence not in earlier.sentences],
        advice="" if description.advice == earlier.advice else description.advice,
        figures=figures,
    )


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
    video_settings: "VideoOptions | None",
) -> None:
    """Save a result, print it, and render its video. `record` is what `--json` prints.

    Saving comes first, so that a closed terminal or pipe cannot lose the result.
    """
    from mjnav.api import save
    from mjnav.results.folder import REPORT, VIDEO
    from mjnav.results.store import fresh_folder

    is_named = folder is not None
    try:
        folder = folder or fresh_folder(name)
        save(result, folder, csv=csv, overwrite=overwrite)
    finally:  # The verdict is printed even if saving fails, as on a full disk.
        print_result(result)
        if record:
            print_json(record)
    if record and not is_named:
        complain("note", f"the result is saved in {folder}")
    field("report", str(folder / REPORT))
    if video_settings:
        try:
            make_video(result, folder / VIDEO, video_settings)
        except SetupError as error:
            warn([f"The run is saved, but has no video. {error} Then: mjnav render {folder}"])
