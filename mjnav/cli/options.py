"""The arguments that several commands share."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from mjnav.cli.console import warn
from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_assignments, parse_typed

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

Scene = Annotated[
    str,
    typer.Argument(
        help="A TOML scenario, an MJCF scene or a bundled scene's name. Or a map, with --start and --goal: "
        "a ROS YAML, a MovingAI map, an obstacle CSV, or a world in MJCF or SDF."
    ),
]
_trip_option = functools.partial(typer.Option, rich_help_panel="The trip")
Start = Annotated[str | None, _trip_option(metavar="X,Y[,Z]", help="The start position, in metres.")]
Goal = Annotated[str | None, _trip_option(metavar="X,Y[,Z]", help="The goal position, in metres.")]
Radius = Annotated[
    float | None, _trip_option(metavar="R", help="The robot's radius, in metres. On a map, 0.1 by default.")
]
Row = Annotated[int | None, _trip_option(metavar="N", help="The row of a MovingAI .scen file to use, counted from 0.")]
RobotFile = Annotated[
    str | None,
    _trip_option(metavar="FILE", help="The robot: a URDF, xacro or MJCF file, or rover, diffdrive or quadrotor."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in controller.k_v=5 or robots.0.mass=2."),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for the result. By default, a new one under runs/."),
]
ControllerName = Annotated[
    str | None,
    typer.Option(
        "--controller",
        metavar="C",
        help="adaptive (the law), frozen, potential-field, cbf-qp, or your own as file.py:Name or module:name.",
    ),
]
ForceName = Annotated[
    str | None,
    typer.Option(
        "--force", metavar="FILE.py:NAME", help="An extra force on each robot: NAME(time, position, velocity)."
    ),
]
PlantName = Annotated[
    Literal["mujoco", "analytic"], typer.Option("--plant", help="What to simulate: MuJoCo, or the paper's ODE.")
]
LogFile = Annotated[
    Path, typer.Argument(help="A robot's log: a table with time, x, y and yaw, a TUM trajectory, or a ROS 1 or 2 bag.")
]
Topics = Annotated[
    list[str] | None,
    typer.Option("--topic", metavar="ROLE=NAME", help="Choose within a bag, as in pose=/odom or command=/cmd_vel."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]


def trip_of(
    start: str | None, goal: str | None, radius: float | None, row: int | None, robot: str | None
) -> dict[str, Any]:
    """Parse the trip's options into keyword arguments of `mjnav.load`."""
    ends = {"start": _point("start", start), "goal": _point("goal", goal)}
    return ends | {"radius": radius, "row": row, "robot": robot}


def _point(option: str, text: str | None) -> list[float] | None:
    """Parse coordinates that are separated by commas or by spaces."""
    if text is None:
        return None
    point = parse_typed(option, text if "," in text else ",".join(text.split()))
    if not (isinstance(point, list) and len(point) in (2, 3) and all(type(each) in (int, float) for each in point)):
        raise InputError(f"--{option} {text}: write X,Y or X,Y,Z in metres, as in --{option} 1.5,-2")
    return point


def load_scene(scene: str, assignments: list[str] | None, trip: dict[str, Any]) -> "Scenario":
    """Load a scenario, and print its warnings before anything is simulated."""
    overrides = parse_assignments(assignments or ())
    from mjnav.loading import load

    scenario = load(scene, overrides, **trip)
    warn_about(scenario)
    return scenario


def load_to_run(scene: str, assignments: list[str] | None, trip: dict[str, Any], force: str | None) -> "Scenario":
    """Load a scenario as `load_scene` does, and give it the force that `--force` names."""
    from mjnav.scenario.user_force import with_force

    return with_force(load_scene(scene, assignments, trip), force)


def warn_about(scenario: "Scenario") -> None:
    """Print a scenario's warnings and notes, or raise `InputError` if it cannot be run."""
    from mjnav.setup.prepare import prepare

    warn(prepare(scenario).warnings)
