"""`versus`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

from mjnav.cli.console import field, has_warned, out, progress_meter, warn
from mjnav.cli.json_output import Json
from mjnav.cli.media import Camera, Size, Speed, video_options
from mjnav.cli.options import (
    Assignments,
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
) -> None:
    """Run several controllers on one scene, at one rate. Exits 0 unless one of them fails to run to a verdict."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row))
    filming = video_options(size, speed, camera, wanted=video)
    from mjnav.api import STORE
    from mjnav.controllers.choice import BUILT_IN
    from mjnav.results.kinds import lineup_record
    from mjnav.results.lineup import subfolders_for
    from mjnav.studies import versus as study
    from mjnav.studies.trial import plant_warnings

    entrants = study.by_label(controllers or BUILT_IN)
    if folder:
        STORE.claim(folder, overwrite, subfolders=subfolders_for(entrants))
    warn(plant_warnings(scenario, plant))
    with progress_meter("simulating", "s") as progress:
        lineup = study.versus(scenario, entrants, plant, progress)
    record = lineup_record(lineup) if as_json else None
    save_and_show(lineup, _print_lineup, record, scenario.name, folder, csv, overwrite, filming)
    raise typer.Exit(1 if any(rollout.verdict == "diverged" for rollout in lineup.rollouts.values()) else 0)


def _print_lineup(lineup: "Lineup") -> None:
    from mjnav.visuals.lineup import COLUMNS, own_warnings, row_of

    _print_table([("controller", *COLUMNS), *((label, *row_of(each)) for label, each in lineup.rollouts.items())])
    out.print()
    for label, rollout in lineup.rollouts.items():
        if rollout.verdict != "reached":
            out.print(f"{label}: {rollout.reason}")
    rate = next(iter(lineup.rollouts.values())).scenario.hardware.rate
    field("guaranteed", f"none. All are sampled at {rate:g} Hz, so these runs are evidence, not proof")
    warn(own_warnings(_without_said_warnings(lineup)))


def _without_said_warnings(lineup: "Lineup") -> "Lineup":
    """They would be said again, after the controllers' names."""
    rollouts = {
        label: replace(rollout, warnings=tuple(each for each in rollout.warnings if not has_warned(each)))
        for label, rollout in lineup.rollouts.items()
    }
    return replace(lineup, rollouts=rollouts)


def _print_table(rows: list[tuple[str, ...]]) -> None:
    """A line a row however narrow the terminal, where Rich's tables would cut names and figures short."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, verdict, *figures in rows:
        tone = {"verdict": "", "reached": "bold green"}.get(verdict, "bold red")
        cells = "".join(figure.rjust(width + 2) for figure, width in zip(figures, widths[2:], strict=True))
        out.print(Text.assemble(label.ljust(widths[0] + 2), (verdict.ljust(widths[1]), tone), cells))
