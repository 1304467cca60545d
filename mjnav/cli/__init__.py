"""The command line: arguments and printing only. Commands import the rest when run, so that --help is quick."""

import gc
import sys

import typer

from mjnav import __version__
from mjnav.cli import barn, media, runs, scenes, searches, studies, versus
from mjnav.cli.console import begin_command, complain
from mjnav.cli.help import Command, Group
from mjnav.errors import MjnavError
from mjnav.support.streams import safe_streams

_BAD_INPUT = 2

app = typer.Typer(
    cls=Group,
    help="Test a provably safe adaptive navigation law in MuJoCo. Exit status: 0 done (verdict reached), "
    "1 any other verdict, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    runs.run,
    runs.compare,
    versus.versus,
    media.render,
    media.view,
    scenes.show,
    scenes.check,
    scenes.export,
    scenes.scenes,
    scenes.generate,
    studies.sweep,
    studies.limits,
    searches.falsify,
    searches.tune,
    barn.barn,
):
    app.command(cls=Command)(_command)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"mjnav {__version__}")
        raise typer.Exit


def program() -> None:
    """`main`, in a process of its own."""
    # Importing and compiling make millions of objects that stay. Looking through them for garbage took a fifth of the
    # time, and so would taking them apart at the end.
    gc.set_threshold(200_000, 50, 100)
    try:
        main()
    finally:
        gc.freeze()


def main() -> None:
    begin_command()
    with safe_streams() as output:
        status = _run_command()
        output.flush()
        # A reader that stops early, as `head` does, has all that it wants. Any other failure has lost output.
        if output.error and not isinstance(output.error, BrokenPipeError):
            complain("error", f"standard output: {output.error.strerror}")
            status = _BAD_INPUT
    sys.exit(status)


def _run_command() -> int | str | None:
    """Returns the exit status."""
    try:
        app(prog_name="mjnav")
    except SystemExit as ending:
        return ending.code
    except MjnavError as error:
        complain("error", str(error))
    except OSError as error:
        complain("error", f"{error.filename or 'cannot write'}: {error.strerror or error}")
    return _BAD_INPUT
