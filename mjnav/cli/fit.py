"""`fit`."""

import shlex
from typing import Annotated

import typer

from mjnav.cli.console import field, print_description
from mjnav.cli.json_output import Json, print_saved_json
from mjnav.cli.options import (
    Assignments,
    Goal,
    LogFile,
    OutFolder,
    Overwrite,
    Radius,
    RobotFile,
    Row,
    Start,
    Topics,
    trip_of,
)
from mjnav.cli.studies import Jobs, Scheduler, TimeLimitSeconds, run_in_terminal
from mjnav.scenario.overrides import parse_assignments


def fit(
    scene: Annotated[str, typer.Argument(help="A scenario or a map, or just a wheeled robot's URDF, xacro or MJCF.")],
    log: LogFile,
    folder: OutFolder = None,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="Fit up to this time, in seconds, and test on the rest. By default, half."),
    ] = None,
    topic: Topics = None,
    assignments: Assignments = None,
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
    """Fit the simulated robot to a real one's log, and test the fit on the part of the log that was not fitted."""
    overrides = parse_assignments(assignments or ())
    trip = trip_of(start, goal, radius, row, robot)
    from mjnav.results.folder import REPORT
    from mjnav.studies.fit.folder import FITTED
    from mjnav.studies.fit.inputs import open_for_fit, read_log_to_fit
    from mjnav.studies.fit.study import FitStudy

    recorded = read_log_to_fit(log, topic)
    study = FitStudy(open_for_fit(scene, recorded, overrides, trip), recorded, until)
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    print_description(result.describe())
    field("scenario", str(folder / FITTED))
    field("report", str(folder / REPORT))
    field("test it", shlex.join(["mjnav", "falsify", str(folder / FITTED), "--ranges-from", str(folder)]))
