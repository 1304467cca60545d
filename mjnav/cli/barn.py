"""`barn`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from mjnav.cli.console import field, print_description
from mjnav.cli.json_output import Json, print_saved_json
from mjnav.cli.options import Assignments, ControllerName, ForceName, OutFolder, Overwrite
from mjnav.cli.studies import Jobs, Scheduler, TimeLimitSeconds, run_in_terminal
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments


def barn(
    challenge: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder with world_N.world and path_files/path_N.npy.")
    ],
    folder: OutFolder = None,
    worlds: Annotated[str | None, typer.Option(metavar="A,B,...", help="Which worlds to run. By default, all.")] = None,
    assignments: Assignments = None,
    controller: ControllerName = None,
    force: ForceName = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimitSeconds = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run the BARN challenge with the rover and a lidar. Exit status 1 unless every world is crossed."""
    numbers = None if worlds is None else _numbers(worlds)
    overrides = parse_assignments(assignments or ())
    from mjnav.results.folder import REPORT
    from mjnav.scenario.user_force import force_override
    from mjnav.studies.barn.study import BarnStudy

    study = BarnStudy(challenge, numbers, overrides | force_override(force), controller)
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    print_description(result.describe())
    failures = [each for each in result.worlds if not each.score]
    field("report", str(folder / REPORT))
    field("film one", result.command((failures or result.worlds)[0].world, folder))
    raise typer.Exit(int(bool(failures)))


def _numbers(text: str) -> list[int]:
    """Parse the value of `--worlds`."""
    if not re.fullmatch(r"\s*\d{1,9}(\s*[, ]\s*\d{1,9})*[,\s]*", text, re.ASCII):
        raise InputError(f"--worlds {text}: write the worlds' numbers with commas between them, as in 0,6,12")
    return [int(number) for number in re.findall(r"\d+", text)]
