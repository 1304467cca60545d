"""`check`, `export`, `scenes` and `generate`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from mjnav.cli.console import complain, field, out, warn
from mjnav.cli.options import Assignments, Overwrite, Scene, load_scene, warn_about
from mjnav.errors import InputError
from mjnav.scenario.bundled import SCENES
from mjnav.scenario.overrides import parse_assignments
from mjnav.support.files import refuse_to_replace, write_text


def check(scene: Scene, assignments: Assignments = None) -> None:
    """Test each assumption of the theorems, without simulating."""
    scenario = load_scene(scene, assignments)
    from mjnav.scenario import guarantee

    findings, certificate = guarantee.check(scenario)
    for finding in findings:
        mark = ("holds  ", "green") if finding.holds else ("FAILS  ", "bold red")
        out.print(Text.assemble(mark, (finding.name, "bold")))
        out.print(f"       {finding.evidence}." if finding.holds else f"       {finding.warning}")
        if not finding.holds and finding.stake == "comfort":
            warn([finding.warning])
    out.print()
    first_leg = "hand-over" if len(scenario.robots) > 1 else "waypoint" if scenario.robots[0].route else None
    until = f", until the first {first_leg}" if certificate.margins and first_leg else ""
    field("guaranteed", f"{certificate}{until}")


def export(
    scene: Scene,
    path: Annotated[Path, typer.Argument(metavar="FILE.xml")],
    assignments: Assignments = None,
    plain: Annotated[bool, typer.Option("--plain", help="Ordinary motors, and no plugins.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a scene as one self-contained MJCF file."""
    scenario = load_scene(scene, assignments)
    from mjnav.api import write_export

    exported = write_export(scenario, path, plain=plain, overwrite=overwrite)
    complain("note" if exported.is_accurate else "warning", exported.accuracy)
    field("scene", str(path))


def scenes() -> None:
    """List the bundled scenes."""
    for name, description in SCENES.items():
        out.print(Text.assemble((f"{name:<22}", "bold"), description))


def generate(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE.toml]", help="By default, standard output.")] = None,
    named_path: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.toml", help="The same, as an option.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    dimension: Annotated[int, typer.Option(min=2, max=3)] = 2,
    obstacles: Annotated[int, typer.Option(min=0, max=20_000, help="How many spheres.")] = 30,
    stars: Annotated[int, typer.Option(min=0, max=500, help="How many stars, ellipsoids and L-shapes.")] = 0,
    robots: Annotated[int, typer.Option(min=1, max=2_000)] = 1,
    robot_radius: Annotated[float, typer.Option(min=0, max=1e3)] = 0.1,
    workspace_radius: Annotated[float | None, typer.Option(min=0.01, max=1e6, help="By default, what fits.")] = None,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a seeded random scenario that meets the paper's assumptions."""
    if path and named_path:
        raise InputError("name the file once: as an argument or with --out")
    if path := path or named_path:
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
    ).updated(parse_assignments(assignments or ()))
    warn_about(scenario)
    if path:
        write_text(path, to_toml(scenario))
        field("scenario", str(path))
    else:
        print(to_toml(scenario), end="")
