"""Writing, replacing and reading the folders of results.

A result is written in a temporary folder, and then moved into place. Its marker, a JSON file, is moved last, so a
folder with a marker is complete. Files that belong to no result are never touched.
"""

import filecmp
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Generic, TypeVar

from mjnav.errors import InputError
from mjnav.formats.xacro_files import xacro_forbidden
from mjnav.results.folder import INPUT_FILES, REPORT, RUN_FILES, write_rollout
from mjnav.rollout.result import Rollout
from mjnav.support.files import locked, uninterrupted

R = TypeVar("R")

JOURNAL = "study-journal.jsonl"
"""The file in which a study keeps its finished rollouts until it has a result."""


@dataclass(frozen=True, kw_only=True)
class ResultKind(Generic[R]):
    """How one type of result is saved and read."""

    name: str
    """The command that makes such a result."""
    result_type: type[R]
    marker: str
    """The name of the JSON file that identifies a folder as holding such a result."""
    read: Callable[[Path], R]
    write: Callable[[R, Path], None] = lambda result, folder: None
    """Writes the result's files, other than its runs and its report."""
    runs: Callable[[R], Mapping[str, Rollout]] = lambda result: {}
    """Returns the rollouts that are saved as ordinary run folders, by subfolder."""
    subfolders: Callable[[Path], Iterable[str]] = lambda folder: ()
    """Returns the names of the subfolders of a saved result."""
    has_report_for_each_run: bool = False
    files: tuple[str, ...] = ()
    """The files that the result may have, besides its marker and a run's files."""
    tables: tuple[str, ...] = ()
    """Files that grow while the study runs. In a folder with no marker, a file with such a name is the user's."""
    is_finished: Callable[[R], bool] = lambda result: True
    """Returns whether the result is finished. An unfinished result gets no report."""


class Store:
    """Saves and reads results of the registered kinds. `scene_xml` makes the MJCF file of each saved run."""

    def __init__(self, scene_xml: Callable[[Rollout], str]) -> None:
        self._scene_xml = scene_xml
        self._kinds: list[ResultKind[Any]] = []
        self._reports: dict[str, Callable[[Any], str]] = {}

    def register(self, kind: ResultKind[R], report: Callable[[R], str]) -> None:
        """Add a kind, with the function that makes its HTML report. Later kinds take precedence in `kind_in`."""
        self._kinds.insert(0, kind)
        self._reports[kind.name] = report

    def kind_in(self, folder: Path) -> ResultKind[Any]:
        """Return the kind of result that a folder holds, or raise `InputError`."""
        for kind in self._kinds:
            if (folder / kind.marker).is_file():
                return kind
        if (folder / JOURNAL).is_file():
            raise InputError(f"{folder}: the study there has not finished: run its command again to resume it")
        commands = ", ".join(kind.name for kind in reversed(self._kinds))
        raise InputError(f"{folder}: it holds no finished run or study: name the --out of one of {commands}")

    def read(self, folder: Path) -> Any:
        with xacro_forbidden():
            return self.kind_in(folder).read(folder)

    def claim(self, folder: Path, overwrite: bool, subfolders: Iterable[str] = ()) -> None:
        """Raise `InputError` before simulating, if `save` would later refuse the folder, or if it is locked."""
        self.check(folder, overwrite, subfolders=subfolders)
        if folder.is_dir():
            with locked(folder):
                pass

    def check(
        self, folder: Path, overwrite: bool, *, files: Iterable[str] = (), subfolders: Iterable[str] = ()
    ) -> None:
        """Raise `InputError` if a result with these files and subfolders cannot be written to the folder."""
        subfolders = list(subfolders)
        for wanted in (folder, *(folder / name for name in subfolders)):
            refuse_unwritable(wanted)
        conflicts = self._conflicting_files(folder, files, subfolders)
        for path in conflicts:
            if path.is_dir() and not path.is_symlink():
                raise InputError(f"{path}: a result needs this name for a file: choose another --out")
        # A scenario with no result beside it is the user's own file, and probably the input of this command.
        inputs = [path for path in conflicts if path.name in INPUT_FILES]
        if inputs and all(path in inputs or path.suffix == ".py" or path.name == JOURNAL for path in conflicts):
            raise InputError(
                f"{inputs[0]}: it is not part of a result, and a result would replace it: choose another --out"
            )
        if conflicts and not overwrite:
            first = next(path for path in conflicts if path not in inputs)
            raise InputError(
                f"{folder}: it already holds {first.relative_to(folder)}: "
                "pass --overwrite to replace that result, or choose another --out"
            )

    def save(self, result: object, folder: Path, *, csv: bool = False, overwrite: bool = False) -> None:
        """Write a result and its report."""
        self.claim(folder, overwrite, self._kind_of(result).runs(result))
        folder.mkdir(parents=True, exist_ok=True)
        self._write(result, folder, csv, overwrite, locked(folder))

    def save_in_locked(self, result: object, folder: Path, *, overwrite: bool) -> None:
        """Write a result to a folder whose lock the caller already holds, as a study does."""
        self._write(result, folder, False, overwrite, nullcontext())

    def _write(
        self, result: object, folder: Path, csv: bool, overwrite: bool, lock: AbstractContextManager[None]
    ) -> None:
        kind = self._kind_of(result)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder, ignore_cleanup_errors=True) as name:
            scratch = Path(name)
            runs = kind.runs(result)
            # Exporting a scene runs compiled code that releases the GIL, so the report is plotted at the same time.
            with ThreadPoolExecutor(1) as executor:
                saving = executor.submit(self._write_runs, runs, scratch, csv)
                if kind.is_finished(result):
                    self._write_report(result, scratch)
                saving.result()
            if kind.has_report_for_each_run:
                for subfolder, rollout in runs.items():
                    self._write_report(rollout, scratch / subfolder)
            kind.write(result, scratch)
            written = [path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file()]
            with lock, uninterrupted():  # Ctrl-C would otherwise lose both the old result and the new.
                # Another process may have saved a result here in the meantime.
                self.check(folder, overwrite, files=written, subfolders=runs)
                self._replace(folder, scratch, written, kind, runs)

    def _write_report(self, result: object, folder: Path) -> None:
        (folder / REPORT).write_text(self._reports[self._kind_of(result).name](result), encoding="utf-8")

    def _kind_of(self, result: object) -> ResultKind[Any]:
        for kind in self._kinds:
            if isinstance(result, kind.result_type):
                return kind
        types = ", ".join(kind.result_type.__name__ for kind in reversed(self._kinds))
        raise InputError(f"a {type(result).__name__} cannot be saved: give one of {types}")

    def _write_runs(self, runs: Mapping[str, Rollout], folder: Path, csv: bool) -> None:
        exported = None
        for name, rollout in runs.items():
            if rollout.scenario != exported:  # An export is slow, so runs of the same scenario share one.
                exported = rollout.scenario
                xml = self._scene_xml(rollout)
            write_rollout(folder / name, rollout, xml, csv=csv)

    def _conflicting_files(self, folder: Path, files: Iterable[str], subfolders: Iterable[str]) -> list[Path]:
        """Return the files of the folder's result, markers first, and any others that the new result would replace."""
        names = [*(kind.marker for kind in self._kinds), JOURNAL, *files, *RUN_FILES]
        subfolders = list(subfolders)
        for kind in self._kinds:
            if os.path.lexists(folder / kind.marker):
                names += [*kind.files, *kind.tables]
                with suppress(InputError):  # A damaged result can still be replaced.
                    subfolders += kind.subfolders(folder)
        names += [f"{subfolder}/{name}" for subfolder in subfolders for name in RUN_FILES]
        return [path for path in dict.fromkeys(folder / name for name in names) if os.path.lexists(path)]

    def _replace(
        self, folder: Path, scratch: Path, written: list[str], kind: ResultKind[Any], subfolders: Iterable[str]
    ) -> None:
        """Remove the old result's files, and move the new ones in from `scratch`, the marker last."""
        fixed_files = [name for name in written if name not in (REPORT, *kind.tables)]
        if kind.tables and all(_is_same(scratch / name, folder / name) for name in fixed_files):
            # Only the tables have grown. Each is replaced atomically, so no row is lost if the process is killed.
            obsolete = [] if REPORT in written else [folder / REPORT]
        else:
            obsolete = self._conflicting_files(folder, written, subfolders)
        for path in obsolete:
            if path.name != JOURNAL:
                _remove(path, folder)
        markers = {each.marker for each in self._kinds}
        deepest_first = sorted(written, key=lambda name: -name.count("/"))
        markers_last = sorted(deepest_first, key=lambda name: Path(name).name in markers)
        for name in markers_last:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(scratch / name, folder / name)
        (folder / JOURNAL).unlink(missing_ok=True)


def _is_same(new: Path, old: Path) -> bool:
    return old.is_file() and filecmp.cmp(new, old, shallow=False)


def _remove(path: Path, folder: Path) -> None:
    """Remove a file, and its subfolder too if that is then empty."""
    path.unlink(missing_ok=True)
    if path.parent != folder:
        with suppress(OSError):
            path.parent.rmdir()


def refuse_unwritable(folder: Path) -> None:
    """Raise `InputError` if the folder can neither be written to nor be created."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: this is not a folder that can be written to: choose another --out")


def fresh_folder(name: str) -> Path:
    """Create a folder under `runs/`, named after `name` and the time."""
    stem = re.sub(r"[^\w-]+", "_", name)[:40] + time.strftime("-%Y%m%d-%H%M%S")
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        folder.parent.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
