"""`--json`: standard output is one document, and nothing else."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mjnav.cli.console import out
from mjnav.support.streams import reserve_stdout, reserved_stdout

if TYPE_CHECKING:
    from mjnav.results.json_files import Record


def _reserve(is_wanted: bool) -> bool:
    """Reserve stdout for the JSON. This runs while arguments are parsed, before a user's controller can print."""
    if is_wanted:
        reserve_stdout()
        out.quiet = True
    return is_wanted


Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.", callback=_reserve)]


def print_json(record: "Record") -> None:
    """Write a record to the reserved stdout."""
    from mjnav.results.json_files import json_bytes

    reserved_stdout().write(json_bytes(record).decode())


def print_saved_json(path: Path, more: "Record | None" = None) -> None:
    """Print a saved JSON file, with the keys of `more` added."""
    from mjnav.results.json_files import read_json

    print_json(read_json(path) | (more or {}))
