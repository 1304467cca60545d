"""The command line: arguments and printing only. Commands import the rest lazily, so that --help is quick."""

import gc
import sys

import typer

from mjnav import __version__
from mjnav.cli import audit, barn, figures, fit, media, runs, scenes, searches, studies, versus
from mjnav.cli.console import begin_command, complain
from mjnav.cli.help import BareFlagCommand, BareFlagGroup
from mjnav.errors import MjnavError
from mjnav.support.streams import safe_streams

_BAD_INPUT = 2

app = typer.Typer(
    cls=BareFlagGroup,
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
    figures.plot,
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
    fit.fit,
    barn.barn,
    audit.audit,
):
    app.command(cls=BareFlagCommand)(_command)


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
