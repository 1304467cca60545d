"""`audit`."""

from pathlib import Path

import typer

from mjnav.cli.console import print_description, progress_meter
from mjnav.cli.json_output import Json
from mjnav.cli.media import Camera, Size, Speed, video_options
from mjnav.cli.options import (
    Assignments,
    Goal,
    LogFile,
    OutFolder,
    Overwrite,
    Radius,
    RobotFile,
    Scene,
    Start,
    Topics,
    trip_of,
)
from mjnav.cli.runs import Csv, Video, save_and_show
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments


def audit(
    scene: Scene,
    log: LogFile,
    folder: OutFolder = None,
    topics: Topics = None,
    assignments: Assignments = None,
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
    robot: RobotFile = None,
) -> None:
    """Judge a real robot's log in the scene's world. The start and goal default to the log's ends."""
    overrides = parse_assignments(assignments or ())
    trip = trip_of(start, goal, radius, None, robot)
    del trip["row"]
    video_settings = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.results.run_files import summary_of
    from mjnav.studies.audit import study

    if folder:
        _refuse_to_replace_log(log, folder)
        STORE.claim(folder, overwrite)
    with progress_meter("auditing", "s") as progress:
        rollout = study.audit(scene, log, topic=topics, overrides=overrides, progress=progress, **trip)
    record = summary_of(rollout) if as_json else None
    name = rollout.scenario.name
    save_and_show(
        rollout, lambda each: print_description(each.describe()), record, name, folder, csv, overwrite, video_settings
    )
    has_passed = rollout.verdict == "reached" and "log_gap" not in rollout.channels
    raise typer.Exit(0 if has_passed else 1)


def _refuse_to_replace_log(log: Path, folder: Path) -> None:
    """Refuse an output folder whose own `log.csv` is the log, even with --overwrite."""
    from mjnav.results.run_files import CSV

    if log.resolve() == (folder / CSV).resolve():
        raise InputError(f"{log}: the result in {folder} would replace this log: choose another --out")
