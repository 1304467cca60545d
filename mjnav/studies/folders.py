"""What the folders of sweeps and of limits have in common."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.destination import claim, remove_result
from mjnav.results.folder import RESULTS, SWEEP
from mjnav.support.files import replacing


def refuse_occupied(folder: Path, files: Mapping[str, bytes], overwrite: bool) -> None:
    _refuse_names(folder, _tables(files), overwrite)
    claim(folder, overwrite)
    _refuse_names(folder, files, overwrite)


def _refuse_names(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: a result needs this name for a file: choose another --out")
        if os.path.lexists(folder / name) and not overwrite:
            raise InputError(
                f"{folder}: it already holds {name}: pass --overwrite to replace that result, or choose another --out"
            )


def _tables(files: Mapping[str, bytes]) -> list[str]:
    """A sweep goes on to write its table."""
    return [RESULTS] if SWEEP in files else []


def replace_result(folder: Path, files: Mapping[str, bytes]) -> None:
    """Remove the last result, and write these files in order."""
    remove_result(folder)
    for name in _tables(files):
        (folder / name).unlink(missing_ok=True)
    write_files(folder, files)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        with replacing(folder / name) as partial:
            partial.write_bytes(content)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other studies out. The system releases the lock however this process ends."""
    claim(folder, overwrite=True)
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{folder}: mjnav is still writing there: wait, or choose another --out") from None
        yield
    finally:
        os.close(descriptor)
