"""`check`, `show`, `export`, `scenes` and `generate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from mjnav.cli.console import complain, field, out, print_description, warn
from mjnav.cli.json_output import Json, print_json
from mjnav.cli.options import (
    Assignments,
    Goal,
    Overwrite,
    Radius,
    RobotFile,
    Row,
    Scene,
    Start,
    load_scene,
    trip_of,
    warn_about,
)
from mjnav.errors import InputError
from mjnav.scenario.bundled import SCENES
from mjnav.scenario.overrides import parse_assignments
from mjnav.support.description import KeyFigure
from mjnav.support.files import refuse_to_replace, write_text
from mjnav.support.text import without_repeats

if TYPE_CHECKING:
    from mjnav.theorem.check import Check


def check(
    scene: Scene,
    assignments: Assignments = None,
    as_json: Json = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
    robot: RobotFile = None,
) -> None:
    """Test the assumptions of the theorem or the guard, and print the guarantee, without simulating."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row, robot))
    from mjnav.theorem.check import check as check_scenario

    checked = check_scenario(scenario)
    if as_json:
        print_json(_record_of(checked))
        warn(finding.warning for finding in checked.findings if not finding.holds and finding.stake == "comfort")
    said: set[str] = set()
    for finding in checked.findings:
        status, colon, sentence = without_repeats(str(finding), said).partition(":")
        out.print(Text.assemble((status + colon, "green" if finding.holds else "bold red"), sentence))
    out.print()
    if checked.derived:
        out.print(Text("Derived from the cruise speed", "bold"))
        width = max(map(len, checked.derived))
        for key, (value, reason) in checked.derived.items():
            out.print(Text.assemble(f"{key:<{width}} = {value:<9g}", (reason, "dim")))
        out.print()
    # The findings and the warnings are printed above.
    description = checked.describe()
    figures = [_without_findings(figure, checked) for figure in description.figures]
    print_description(replace(description, sentences=(), figures=figures, warnings=()))


def _without_findings(figure: KeyFigure, checked: "Check") -> KeyFigure:
    """Return a figure in which a pointer stands for the unmet assumptions and remedies that are printed above it."""
    detail = figure.detail
    for finding in checked.findings:
        for sentence in (finding.evidence, finding.remedy):
            if sentence and not finding.holds:
                detail = detail.replace(f"{sentence}.", "")
    if detail == figure.detail:
        return figure
    return figure._replace(detail=" ".join(['See "Not met" above.', *detail.split()]))


def _record_of(checked: "Check") -> dict[str, Any]:
    return {
        "scene": checked.scenario.name,
        "findings": checked.findings,
        "certificate": checked.certificate,
        "derived": {key: {"value": value, "reason": reason} for key, (value, reason) in checked.derived.items()},
        "warnings": checked.warnings,
        **checked.describe().record,
    }


def show(
    scene: Scene,
    path: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.png", help="The picture to write. By default it is named after the scene."),
    ] = None,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
    robot: RobotFile = None,
) -> None:
    """Draw the world and the space that the robot can reach, to help choose a start and a goal."""
    overrides = parse_assignments(assignments or ())
    trip = trip_of(start, goal, radius, row, robot)
    path = path or Path(f"{Path(scene).stem}.png")
    from mjnav.api import write_overview
    from mjnav.loading import open_scene
    from mjnav.scenario.unused import unused_keys
    from mjnav.setup.free_space import extent_in_words

    opened = open_scene(scene, overrides, **trip)
    warn(unused_keys(opened.scenario))
    write_overview(opened, path, overwrite=overwrite)
    field("extent", extent_in_words(opened.scenario))
    field("picture", str(path))


def export(
    scene: Scene,
    path: Annotated[Path, typer.Argument(metavar="FILE.xml", help="The file to write.")],
    assignments: Assignments = None,
    plain: Annotated[bool, typer.Option("--plain", help="Write ordinary motors, and no plugins.")] = False,
    overwrite: Overwrite = False,
    start: Start = None,
    goal: Goal = None,
    radius: Radius = None,
    row: Row = None,
    robot: RobotFile = None,
) -> None:
    """Write a scene as one self-contained MJCF file."""
    scenario = load_scene(scene, assignments, trip_of(start, goal, radius, row, robot))
    from mjnav.api import write_export

    exported = write_export(scenario, path, plain=plain, overwrite=overwrite)
    complain("note" if exported.is_accurate else "warning", exported.accuracy)
    field("scene", str(path))


def scenes(as_json: Json = False) -> None:
    """List the bundled scenes."""
    if as_json:
        print_json({"scenes": SCENES})
    for name, description in SCENES.items():
        out.print(Text.assemble((f"{name:<22}", "bold"), description))


def generate(
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE.toml]", help="The file to write. By default, standard output.")
    ] = None,
    named_path: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.toml", help="The file to write, given as an option.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same scenario.")] = 0,
    dimension: Annotated[int, typer.Option(min=2, max=3, help="2 for a plane, or 3.")] = 2,
    obstacles: Annotated[int, typer.Option(min=0, max=20_000, help="The number of fixed spheres.")] = 30,
    stars: Annotated[int, typer.Option(min=0, max=500, help="The number of stars, ellipsoids and L-shapes.")] = 0,
    movers: Annotated[int, typer.Option(min=0, max=5_000, help="The number of moving spheres.")] = 0,
    robots: Annotated[int, typer.Option(min=1, max=2_000, help="The number of robots.")] = 1,
    robot_radius: Annotated[float, typer.Option(min=0, max=1e3, help="In metres.")] = 0.1,
    workspace_radius: Annotated[
        float | None, typer.Option(min=0.01, max=1e6, help="In metres. By default, large enough for the obstacles.")
    ] = None,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a seeded random scenario that meets the paper's assumptions. With --movers, it has a crowd to cross."""
    if path and named_path:
        raise InputError("name the file once: as an argument or with --out")
    path = path or named_path
    if path:
        refuse_to_replace(path, overwrite)
    from mjnav.scenario import generate as generator
    from mjnav.scenario.toml_file import to_toml

    scenario = generator.generate(
        seed=seed,
        dimension=dimension,
        obstacles=obstacles,
        stars=stars,
        robots=robots,
        robot_radius=robot_radius,
        workspace_radius=workspace_radius,
        movers=movers,
    ).updated(parse_assignments(assignments or ()))
    warn_about(scenario)
    if path:
        write_text(path, to_toml(scenario))
        field("scenario", str(path))
    else:
        print(to_toml(scenario), end="")
