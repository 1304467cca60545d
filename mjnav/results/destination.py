"""Where a result goes, and how it gets there without harming what was there before."""

import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.folder import (
    COMPARISON,
    LIMITS,
    PLANTS,
    REPORT,
    RESULTS,
    SCENARIO,
    SCENE,
    SWEEP,
    VERSUS,
    VIDEO,
    lineup_subfolders,
)
from mjnav.results.run_files import CSV, LOG, SUMMARY
from mjnav.scenario.toml_file import SIDE_FILES

_MARKERS = (VERSUS, COMPARISON, SUMMARY)
_INPUTS = {SCENARIO, SCENE, *SIDE_FILES}
_RUN_FILES = (SUMMARY, LOG, CSV, SCENARIO, SCENE, REPORT, VIDEO, *SIDE_FILES)


def fresh_folder(name: str) -> Path:
    """A new folder under `runs/`."""
    stem = re.sub(r"[^\w-]+", "_", name)[:40] + time.strftime("-%Y%m%d-%H%M%S")
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        folder.parent.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _subfolders_of(folder: Path) -> list[str]:
    """Those that belong to the comparison or lineup there."""
    names = list(PLANTS) if (folder / COMPARISON).exists() else []
    with suppress(InputError):
        names += lineup_subfolders(folder).values()
    return names


def result_files(folder: Path, subfolders: Sequence[str] = ()) -> list[Path]:
    """The files that bear a result's names, its markers first. Runs in other subfolders are not in the way."""
    nested = dict.fromkeys([*subfolders, *_subfolders_of(folder)])
    table = [RESULTS] if (folder / SWEEP).exists() else []  # else it is the user's
    names = [
        SWEEP,
        LIMITS,
        VERSUS,
        COMPARISON,
        *_RUN_FILES,
        *table,
        *(f"{part}/{name}" for part in nested for name in _RUN_FILES),
    ]
    return [folder / name for name in names if os.path.lexists(folder / name)]


def claim(folder: Path, overwrite: bool, *, subfolders: Sequence[str] = ()) -> None:
    """Refuse, before any time is spent, a folder that cannot take a result."""
    for wanted in (folder, *(folder / name for name in subfolders)):
        existing = next(path for path in (wanted, *wanted.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(f"{existing}: this is not a folder that can be written to: choose another --out")
    in_the_way = result_files(folder, subfolders)
    for path in in_the_way:
        if path.is_dir() and not path.is_symlink():
            raise InputError(f"{path}: a result needs this name for a file: choose another --out")
    # A result never has a scenario alone, so that one is the user's, and likely the input.
    if in_the_way and {path.name for path in in_the_way} <= _INPUTS and not (folder / RESULTS).exists():
        raise InputError(
            f"{in_the_way[0]}: it is not part of a result, and a result would replace it: choose another --out"
        )
    if in_the_way and not overwrite:
        raise InputError(
            f"{folder}: it already holds {in_the_way[0].relative_to(folder)}: "
            "pass --overwrite to replace that result, or choose another --out"
        )


def remove_result(folder: Path, subfolders: Sequence[str] = ()) -> None:
    for path in result_files(folder, subfolders):
        path.unlink()
        if path.parent != folder and not any(path.parent.iterdir()) and not path.parent.is_symlink():
            path.parent.rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits for the end of the block, where it would otherwise lose both the old result and the new."""
    if threading.current_thread() is not threading.main_thread() or not signal.getsignal(signal.SIGINT):
        yield
        return
    pending: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pending.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pending:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def staged(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a scratch folder to write a result in. Only a finished one takes the place of the last."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        yield scratch
        subfolders = _subfolders_of(scratch)
        claim(folder, overwrite, subfolders=subfolders)  # again: another run may have finished meanwhile
        written = [path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()]
        with _uninterrupted():
            remove_result(folder, subfolders)
            for name in sorted(written, key=lambda name: (name.name in _MARKERS, -len(name.parts))):
                (folder / name).parent.mkdir(exist_ok=True)
                shutil.move(scratch / name, folder / name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
