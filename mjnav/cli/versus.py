"""`versus`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from mjnav.cli.console import has_warned, print_description, progress_meter, warn
from mjnav.cli.json_output import Json
from mjnav.cli.media import Camera, Size, Speed, video_options
from mjnav.cli.options import (
    Assignments,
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
from mjnav.cli.runs import Csv, Video, save_and_show

if TYPE_CHECKING:
    from mjnav.results.lineup import Lineup

ControllerNames = Annotated[
    list[str] | None,
    typer.Option(
        "--controller",
        metavar="C",
        help="Once for each: adaptive, frozen, potential-field, cbf-qp (by default these four), "
        "or your own as file.py:Name or module:name.",
    ),
]


def versus(
    scene: Scene,
    controllers: ControllerNames = None,
    force: ForceName = None,
    folder: OutFolder = None,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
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
    """Run several controllers on one scene, at one rate. Exit status 1 only if one of them diverges."""
    scenario = load_to_run(scene, assignments, trip_of(start, goal, radius, row, robot), force)
    video_settings = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.controllers.choice import BUILT_IN
    from mjnav.results.kinds import lineup_record
    from mjnav.results.lineup import subfolders_for
    from mjnav.studies.trial import plant_warnings
    from mjnav.studies.versus import study

    choices_by_label = study.by_label(controllers or BUILT_IN)
    if folder:
        STORE.claim(folder, overwrite, subfolders=subfolders_for(choices_by_label))
    warn(plant_warnings(scenario, plant))
    with progress_meter("simulating", "s") as progress:
        lineup = study.versus(scenario, choices_by_label, plant, progress)
    record = lineup_record(lineup) if as_json else None
    save_and_show(lineup, _print_lineup, record, scenario.name, folder, csv, overwrite, video_settings)
    raise typer.Exit(1 if any(rollout.verdict == "diverged" for rollout in lineup.rollouts.values()) else 0)


def _print_lineup(lineup: "Lineup") -> None:
    """Print the description, without the warnings that were printed before the runs began."""
    rollouts = {}
    for label, rollout in lineup.rollouts.items():
        new_warnings = tuple(each for each in rollout.warnings if not has_warned(each))
        rollouts[label] = replace(rollout, warnings=new_warnings)
    print_description(replace(lineup, rollouts=rollouts).describe())
