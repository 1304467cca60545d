"""`falsify` and `tune`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mjnav.cli.console import field, print_description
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
    trip_of,
    warn_about,
)
from mjnav.cli.studies import Jobs, Scheduler, StartClearance, TimeLimitSeconds, run_in_terminal
from mjnav.scenario.overrides import parse_assignments

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario
    from mjnav.studies.search.ranges import RangeBounds

Ranges = Annotated[
    list[str] | None,
    typer.Option("--range", metavar="KEY=LO:HI", help="A number that may vary, as in robots.mass=0.7:2. Repeat it."),
]
RangesFrom = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Take the values and the ranges that mjnav fit saved in this folder.")
]
RandomStarts = Annotated[bool, typer.Option("--random-starts", help="Let the start vary too.")]
RandomGoals = Annotated[bool, typer.Option("--random-goals", help="Let the goal vary too.")]
Budget = Annotated[int, typer.Option(metavar="N", help="The most rollouts to run.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same answer.")]


def _load_to_search(
    scene: str,
    assignments: list[str] | None,
    trip: dict[str, Any],
    force: str | None,
    ranges: list[str] | None,
    ranges_from: Path | None,
) -> "tuple[Scenario, RangeBounds | None]":
    """Load a scenario and its ranges. Its warnings are printed once it has the fit's values, which may change them."""
    overrides = parse_assignments(assignments or ())
    from mjnav.loading import load
    from mjnav.scenario.user_force import with_force
    from mjnav.studies.fit.ranges import with_fitted_ranges
    from mjnav.studies.search.ranges import parse_ranges

    scenario, bounds = with_fitted_ranges(load(scene, overrides, **trip), parse_ranges(ranges or ()), ranges_from)
    warn_about(scenario)
    return with_force(scenario, force), bounds


def falsify(
    scene: Scene,
    folder: OutFolder = None,
    ranges: Ranges = None,
    ranges_from: RangesFrom = None,
    random_starts: RandomStarts = False,
    random_goals: RandomGoals = False,
    start_clearance: StartClearance = None,
    margin: Annotated[float, typer.Option(metavar="M", help="A clearance below this also fails, in metres.")] = 0.0,
    budget: Budget = 1000,
    seed: Seed = 0,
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
    """Search for the case with the least clearance. Exit status 1 if one fails, or if none reaches the goal."""
    trip = trip_of(start, goal, radius, row, robot)
    scenario, bounds = _load_to_search(scene, assignments, trip, force, ranges, ranges_from)
    from mjnav.results.folder import REPORT
    from mjnav.studies.falsify.folder import WORST
    from mjnav.studies.falsify.study import FalsifyStudy
    from mjnav.studies.search.problem import SearchProblem

    problem = SearchProblem.checked(
        scenario, bounds, random_starts, start_clearance, margin, budget, seed, plant, controller, random_goals
    )
    study = FalsifyStudy(problem)
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    print_description(result.describe())
    field("report", str(folder / REPORT))
    if result.rollout:
        field("film it", shlex.join(["mjnav", "render", str(folder / WORST)]))
    raise typer.Exit(int(result.found or not result.reached))


def tune(
    scene: Scene,
    folder: OutFolder = None,
    ranges: Ranges = None,
    ranges_from: RangesFrom = None,
    random_starts: RandomStarts = False,
    random_goals: RandomGoals = False,
    start_clearance: StartClearance = None,
    margin: Annotated[
        float | None,
        typer.Option(metavar="M", help="The clearance to keep, in metres. By default half the robot's radius."),
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="GAIN", help="A gain to leave unchanged, such as cruise_speed.")
    ] = None,
    budget: Budget = 6000,
    seed: Seed = 0,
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
    """Search for the fastest gains that keep the margin and settle at the goal. Exit status 1 if none do."""
    trip = trip_of(start, goal, radius, row, robot)
    scenario, bounds = _load_to_search(scene, assignments, trip, force, ranges, ranges_from)
    from mjnav.results.folder import REPORT
    from mjnav.studies.search.problem import SearchProblem
    from mjnav.studies.tune.folder import TUNED
    from mjnav.studies.tune.study import TuneStudy

    problem = SearchProblem.checked(
        scenario, bounds, random_starts, start_clearance, margin, budget, seed, plant, controller, random_goals
    )
    study = TuneStudy(problem, controller, keep or ())
    result, folder = run_in_terminal(study, folder, overwrite, jobs, scheduler, time_limit)
    if as_json:
        print_saved_json(folder / study.kind.marker)
    print_description(result.describe())
    if result.found:
        field("scenario", str(folder / TUNED))
    field("report", str(folder / REPORT))
    raise typer.Exit(int(not result.found))
