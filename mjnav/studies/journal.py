"""A study's finished rollouts on disk. Each is one line, appended as it finishes, so a kill can tear only the last."""

import csv
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mjnav import __version__
from mjnav.errors import InputError
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.studies.trial import TracedOutcome, with_trace
from mjnav.support.files import replacing

Key = Hashable
"""Tells a trial from the others of its study: a number or a string, or a flat tuple of them."""
_UNRECORDED_RELEASE = "0.2.0 or earlier"
"""Those releases did not record their version in a journal."""


class Journal(ABC):
    """A subclass says what the lines look like."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def header(self) -> bytes: ...

    @abstractmethod
    def line(self, key: Key, outcome: Outcome) -> bytes: ...

    @abstractmethod
    def parse(self, line: bytes) -> tuple[Key, Outcome]:
        """Raises `ValueError` for a line that `line` would not have made."""

    def read(self) -> dict[Key, Outcome]:
        """A line that is not as mjnav wrote it is refused, rather than trusted or dropped."""
        outcomes: dict[Key, Outcome] = {}
        if not self.path.exists():
            return outcomes
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    if number == 1:
                        self.check_header(line)
                    elif line.endswith(b"\n"):
                        key, outcome = self.parse(line)
                        require(outcome.is_consistent and outcomes.setdefault(key, outcome) == outcome)
                except InputError:
                    raise
                except (ValueError, LookupError, TypeError, csv.Error):
                    raise InputError(
                        f"{self.path}: line {number} is not as this study wrote it: restore the file, "
                        "or pass --overwrite to start again"
                    ) from None
        return outcomes

    def check_header(self, line: bytes) -> None:
        require(line.rstrip() == self.header().rstrip())

    def write(self, outcomes: dict[Key, Outcome]) -> None:
        with replacing(self.path) as partial, partial.open("wb") as file:
            file.write(self.header())
            file.writelines(self.line(key, outcome) for key, outcome in outcomes.items())

    @contextmanager
    def appending(self, done: dict[Key, Outcome]) -> Iterator[Callable[[Key, Outcome], None]]:
        """Yields a function that adds to what is `done`. The file is first written afresh, without any torn line."""
        self.write(done)
        with self.path.open("ab") as file:

            def append(key: Key, outcome: Outcome) -> None:
                file.write(self.line(key, outcome))
                file.flush()

            yield append


class JsonJournal(Journal):
    """Its first line says which study it belongs to."""

    def __init__(self, path: Path, identity: Record) -> None:
        super().__init__(path)
        self._identity = identity
        self.releases: tuple[str, ...] = (__version__,)
        """The releases of mjnav that have written to it, this one included."""

    def header(self) -> bytes:
        return _json_line(self._identity | {"releases": self.releases})

    def check_header(self, line: bytes) -> None:
        saved = dict(json.loads(line))
        wanted = json.loads(_json_line(self._identity))
        refuse_differences(self.path.parent, "study", [key for key in wanted if saved.get(key) != wanted[key]])
        self.releases = with_this_release([str(each) for each in saved.get("releases", [_UNRECORDED_RELEASE])])

    def line(self, key: Key, outcome: Outcome) -> bytes:
        trace = {"trace": outcome.trace} if isinstance(outcome, TracedOutcome) else {}
        return _json_line({"key": key} | outcome._asdict() | trace)

    def parse(self, line: bytes) -> tuple[Key, Outcome]:
        record = dict(json.loads(line))
        key = record.pop("key")
        trace = record.pop("trace", None)
        return tuple(key) if isinstance(key, list) else key, with_trace(Outcome(**record), trace)


def _json_line(record: Record) -> bytes:
    return json.dumps(record).encode() + b"\n"


def with_this_release(releases: Sequence[str]) -> tuple[str, ...]:
    """Return the releases with the running one added, unless it is among them."""
    return tuple(dict.fromkeys([*releases, __version__]))


def upgrade_warnings(releases: Sequence[str]) -> tuple[str, ...]:
    """Return a warning if another release of mjnav ran some of a study's rollouts."""
    others = [release for release in releases if release != __version__]
    if not others:
        return ()
    return (
        f"This study was resumed with mjnav {__version__}, and keeps rollouts from mjnav {' and '.join(others)}. "
        "Results can differ between releases: to use only this one, run the study in a new folder.",
    )


def refuse_differences(folder: os.PathLike[str], what: str, differences: list[str]) -> None:
    if differences:
        raise InputError(
            f"{folder}: it holds a different {what}, with another {' and '.join(differences)}: "
            "pass --overwrite to replace it, or choose another --out"
        )


def require(condition: bool) -> None:
    if not condition:
        raise ValueError
