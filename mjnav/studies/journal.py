"""A study's finished rollouts on disk. Each is one line, appended as it finishes, so a kill can tear only the last."""

import csv
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.studies.trial import TracedOutcome, with_trace
from mjnav.support.files import replacing

Key = Hashable
"""Tells a trial from the others of its study: a number or a string, or a flat tuple of them."""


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

    def header(self) -> bytes:
        return _json_line(self._identity)

    def check_header(self, line: bytes) -> None:
        saved = dict(json.loads(line))
        wanted = json.loads(self.header())
        refuse_differences(self.path.parent, "study", [key for key in wanted if saved.get(key) != wanted[key]])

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


def refuse_differences(folder: os.PathLike[str], what: str, differences: list[str]) -> None:
    if differences:
        raise InputError(
            f"{folder}: it holds a different {what}, with another {' and '.join(differences)}: "
            "pass --overwrite to replace it, or choose another --out"
        )


def require(condition: bool) -> None:
    if not condition:
        raise ValueError
