"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mjnav.cli.console import warn
from mjnav.scenario.overrides import parse_assignments

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

Scene = Annotated[str, typer.Argument(help="A TOML scenario, an MJCF file, or a bundled scene's name.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in controller.k_v=5 or robots.0.mass=2."),
]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="By default, a new folder under runs/.")]
ControllerName = Annotated[
    str | None,
    typer.Option(
        "--controller",
        metavar="C",
        help="adaptive (the law), frozen, potential-field, cbf-qp, or your own as file.py:Name or module:name.",
    ),
]
PlantName = Annotated[Literal["mujoco", "analytic"], typer.Option("--plant", help="The engine, or the paper's ODE.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]


def load_scene(scene: str, assignments: list[str] | None) -> "Scenario":
    """Also says its warnings, before any time is spent."""
    overrides = parse_assignments(assignments or ())
    from mjnav.loading import load

    scenario = load(scene, overrides)
    warn_about(scenario)
    return scenario


def warn_about(scenario: "Scenario") -> None:
    """Raises `InputError` for a scenario that cannot be run."""
    from mjnav.scenario.setup import prepare

    warn(prepare(scenario).warnings)
