"""The command line: arguments and printing only. Commands import the rest lazily, so that --help is quick."""

import gc
import sys
from collections.abc import Callable

import typer

from mjnav import __version__
from mjnav.cli import audit, barn, figures, fit, media, runs, scenes, searches, studies, versus
from mjnav.cli.compiling import assisted_compilation
from mjnav.cli.console import begin_command, complain
from mjnav.cli.help import BareFlagCommand, BareFlagGroup
from mjnav.errors import MjnavError
from mjnav.support.streams import safe_streams

_BAD_INPUT = 2

_COMMANDS_BY_TASK: dict[str, dict[Callable[..., None], str]] = {
    "Simulate and validate": {
        runs.run: "spheres2d --set robots.mass=2.5 --video",
        scenes.check: "spheres2d --set hardware.rate=50 --set 'guard={mass=[0.7, 2.0], drag=1.25}'",
        studies.sweep: "spheres2d --starts 20 --vary hardware.rate=20,50,100",
        studies.limits: "spheres2d",
        searches.falsify: "spheres2d --set hardware.rate=50 --range hardware.delay=0:0.1 --random-starts",
        searches.tune: "spheres2d --set hardware.rate=50 --range robots.mass=0.7:2 --random-starts",
    },
    "Compare": {
        runs.compare: "quadrotor --explain",
        versus.versus: "payload --controller adaptive --controller frozen",
        barn.barn: "BARN_FOLDER --worlds 0,6,12",
    },
    "Use a real robot's log": {
        audit.audit: "office.yaml drive.csv --robot robot.urdf",
        fit.fit: "robot.urdf drive.csv --out runs/fit",
    },
    "Make videos and figures": {
        media.render: "runs/demo --out talk.mp4 --style studio --slow",
        figures.plot: "runs/demo --panel clearance --out clearance.pdf",
        media.view: "runs/demo",
    },
    "Work with scenes": {
        scenes.scenes: "",
        scenes.show: "warehouse --out warehouse.png",
        scenes.generate: "random.toml --obstacles 30 --seed 1",
        scenes.export: "spheres2d scene.xml",
    },
}
"""The commands under each heading of the help, each with the arguments of its example."""

app = typer.Typer(
    cls=BareFlagGroup,
    help="Test a provably safe adaptive navigation law in MuJoCo.",
    epilog="Exit status: 0 if the robot reached its goal or the job succeeded, 1 if not, and 2 for bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _task, _commands in _COMMANDS_BY_TASK.items():
    for _command, _arguments in _commands.items():
        _example = f"Example: mjnav {_command.__name__} {_arguments}".replace("[", r"\[")
        app.command(cls=BareFlagCommand, rich_help_panel=_task, epilog=_example)(_command)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"mjnav {__version__}")
        raise typer.Exit


def program() -> None:
    """Run `main` as the `mjnav` program, with the garbage collector tuned for a short-lived process."""
    # Importing and compiling create millions of long-lived objects. Scanning them for garbage takes a fifth of the
    # time of a run, and so does freeing them at exit.
    gc.set_threshold(200_000, 50, 100)
    try:
        with assisted_compilation():
            main()
    finally:
        gc.freeze()


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    begin_command()
    with safe_streams() as output:
        status = _run_command()
        output.flush()
        # A broken pipe, as after `| head`, is not an error. Any other failure to write means that output was lost.
        if output.error and not isinstance(output.error, BrokenPipeError):
            complain("error", f"standard output: {output.error.strerror}")
            status = _BAD_INPUT
    sys.exit(status)


def _run_command() -> int | str | None:
    """Run the command, print any error without a traceback, and return the exit status."""
    try:
        app(prog_name="mjnav")
    except SystemExit as ending:
        return ending.code
    except MjnavError as error:
        complain("error", str(error))
    except OSError as error:
        complain("error", f"{error.filename or 'cannot write'}: {error.strerror or error}")
    return _BAD_INPUT
