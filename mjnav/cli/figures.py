"""`plot`."""

from pathlib import Path
from typing import Annotated

import typer

from mjnav.cli.console import field, warn
from mjnav.cli.options import Overwrite


def plot(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders that run, compare, versus or audit wrote.")
    ],
    path: Annotated[Path, typer.Option("--out", metavar="FILE", help="The .pdf, .svg or .png file to write.")],
    panels: Annotated[
        list[str] | None,
        typer.Option(
            "--panel",
            metavar="NAME",
            help="Such as path (the default), clearance, force, mass or a log channel. Repeat it for several plots. "
            "An unknown name lists them all.",
        ),
    ] = None,
    width: Annotated[float, typer.Option(metavar="INCHES", help="The figure's width on the page.")] = 3.5,
    labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="TEXT", help="A run's entry in the legend, with $maths$. Give one for each."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw one of a report's plots as a figure for a paper, without simulating again."""
    from mjnav.figures import write_plot

    printed = write_plot(folders, panels or ["path"], path, width, labels or [], overwrite)
    warn(printed.warnings)
    for caption in dict.fromkeys(filter(None, printed.captions)):
        field("caption", caption)
    field("figure", str(path))
