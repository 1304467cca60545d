"""`falsify` and `tune`."""

import shlex
from typing import Annotated

import typer

from mjnav.cli.console import field, warn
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
)
from mjnav.cli.studies import Jobs, Scheduler, StartClearance, TimeLimit, conduct

Ranges = Annotated[
    list[str] | None,
    typer.Option("--range", metavar="KEY=LO:HI", help="A number that may vary, as in robots.mass=0.7:2. Repeat it."),
]
RandomStarts = Annotated[bool, typer.Option("--random-starts", help="Let the start vary too.")]
Budget = Annotated[int, typer.Option(metavar="N", help="The most rollouts to run.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same answer.")]


def falsify(
    scene: Scene,
    folder: OutFolder = None,
    ranges: Ranges = None,
    random_starts: RandomStarts = False,
    start_clearance: StartClearance = None,
    margin: Annotated[float, typer.Option(metavar="M", help="Coming this close also fails, in metres.")] = 0.0,
    budget: Budget = 1000,
    seed: Seed = 0,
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
    """Search for the case with the least clearance. Exit status 1 if one fails, or if none reaches the goal."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    from mjnav.results.folder import REPORT
    from mjnav.studies.falsify.folder import WORST
    from mjnav.studies.falsify.study import FalsifyStudy
    from mjnav.studies.ranges import parse_ranges
    from mjnav.studies.search import Question
    from mjnav.visuals import search_wording as words
    from mjnav.visuals.study_wording import counted

    bounds = parse_ranges(ranges or ())
    question = Question.checked(
        scenario, bounds, random_starts, start_clearance, margin, budget, seed, plant, controller
    )
    study = FalsifyStudy(question)
    result, folder = conduct(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    field("result", words.headline(result).lower(), "bold red" if result.found else "bold")
    field("", words.finding(result))
    field("searched", words.searched(result))
    field("rollouts", f"{result.rollouts:,}: {counted(result.overall)}")
    field("worst", words.ending(result.worst))
    field("", words.values_of(result.worst.values))
    if result.mildest and result.mildest != result.worst:
        field("mildest", words.ending(result.mildest))
        field("", words.values_of(result.mildest.values))
    for role in ("matters", "does not matter", "not tested"):
        if names := [name for name, each in result.roles.items() if each == role]:
            field(role.replace("does not matter", "plays no part"), ", ".join(names))
    warn(words.warnings_of(result))
    field("report", str(folder / REPORT))
    if result.rollout:
        field("film it", shlex.join(["mjnav", "render", str(folder / WORST)]))
    raise typer.Exit(int(result.found or not result.reached))


def tune(
    scene: Scene,
    folder: OutFolder = None,
    ranges: Ranges = None,
    random_starts: RandomStarts = False,
    start_clearance: StartClearance = None,
    margin: Annotated[
        float | None, typer.Option(metavar="M", help="The clearance to keep. By default half the robot's radius.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="GAIN", help="Leave this as the scene has it, as in cruise_speed.")
    ] = None,
    budget: Budget = 6000,
    seed: Seed = 0,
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
    """Search for the fastest gains that keep the margin and settle at the goal. Exit status 1 if none do."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    from mjnav.results.folder import REPORT
    from mjnav.studies.ranges import parse_ranges
    from mjnav.studies.search import Question
    from mjnav.studies.tune.folder import TUNED
    from mjnav.studies.tune.study import TuneStudy
    from mjnav.visuals import search_wording as words

    bounds = parse_ranges(ranges or ())
    question = Question.checked(
        scenario, bounds, random_starts, start_clearance, margin, budget, seed, plant, controller
    )
    study = TuneStudy(question, controller, keep or ())
    result, folder = conduct(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    field("result", "found gains" if result.found else "no gains passed", "bold green" if result.found else "bold red")
    for sentence in result.binds:
        field("", sentence)
    field("searched", f"{words.searched(result)}, in {result.rollouts:,} rollouts")
    field("gains" if result.found else "best tried", words.gains_of(result))
    field("before", words.in_brief(result.before))
    field("after", words.in_brief(result.holdout))
    if result.found and result.holdout.total > 1:
        field("", words.confidence(result.holdout))
    warn(words.warnings_of(result))
    if result.found:
        field("scenario", str(folder / TUNED))
    field("report", str(folder / REPORT))
    raise typer.Exit(int(not result.found))
