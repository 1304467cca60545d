"""Writing a file so that nothing is lost: never half of it, and never over another unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mjnav.errors import InputError


def refuse_to_replace(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder: name a file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: it already exists: pass --overwrite to replace it, or choose another name")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a name to write under. The file takes its real name only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
