"""A study's finished rollouts on disk.

Each rollout is one line, appended when it finishes, so killing the process can damage only the last line.
"""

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

TrialKey = Hashable
"""Identifies a trial within its study: a number, a string, or a flat tuple of those."""
_UNRECORDED_RELEASE = "0.2.0 or earlier"
"""The release assumed for a journal that names none, since early releases did not record their version."""


class Journal(ABC):
    """A file with a header and one line for each finished rollout. A subclass defines the format of the lines."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def header(self) -> bytes:
        """Return the first line."""

    @abstractmethod
    def line(self, key: TrialKey, outcome: Outcome) -> bytes:
        """Return the line for one rollout."""

    @abstractmethod
    def parse(self, line: bytes) -> tuple[TrialKey, Outcome]:
        """Return the inverse of `line`. Raise `ValueError` for a line that it could not have made."""

    def read(self) -> dict[TrialKey, Outcome]:
        """Return the finished rollouts. A line that has been edited is refused, and neither trusted nor dropped."""
        outcomes: dict[TrialKey, Outcome] = {}
        if not self.path.exists():
            return outcomes
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    if number == 1:
                        self.check_header(line)
                    elif line.endswith(b"\n"):
                        key, outcome = self.parse(line)
                        require(outcome.is_consistent)
                        require(outcomes.setdefault(key, outcome) == outcome)
                except InputError:
                    raise
                except (ValueError, LookupError, TypeError, csv.Error):
                    raise InputError(
                        f"{self.path}: line {number} is not as this study wrote it: restore the file, "
                        "or pass --overwrite to start again"
                    ) from None
        return outcomes

    def check_header(self, line: bytes) -> None:
        """Raise `ValueError` or `InputError` if the file belongs to another study."""
        require(line.rstrip() == self.header().rstrip())

    def write(self, outcomes: dict[TrialKey, Outcome]) -> None:
        """Replace the whole file in one step."""
        with replacing(self.path) as partial, partial.open("wb") as file:
            file.write(self.header())
            file.writelines(self.line(key, outcome) for key, outcome in outcomes.items())

    @contextmanager
    def appending(self, finished: dict[TrialKey, Outcome]) -> Iterator[Callable[[TrialKey, Outcome], None]]:
        """Rewrite the file without any incomplete line, and yield a function that appends one rollout."""
        self.write(finished)
        with self.path.open("ab") as file:

            def append(key: TrialKey, outcome: Outcome) -> None:
                file.write(self.line(key, outcome))
                file.flush()

            yield append


class JsonJournal(Journal):
    """A journal in JSON Lines. Its header identifies the study."""

    def __init__(self, path: Path, identity: Record) -> None:
        super().__init__(path)
        self._identity = identity
        self.releases: tuple[str, ...] = (__version__,)
        """The releases of mjnav that have run its rollouts, and the running one."""

    def header(self) -> bytes:
        return _json_line(self._identity | {"releases": self.releases})

    def read(self) -> dict[TrialKey, Outcome]:
        outcomes = super().read()
        if not outcomes:
            self.releases = (__version__,)
        return outcomes

    def check_header(self, line: bytes) -> None:
        saved = dict(json.loads(line))
        wanted = json.loads(_json_line(self._identity))
        refuse_differences(self.path.parent, "study", [key for key in wanted if saved.get(key) != wanted[key]])
        self.releases = with_this_release([str(release) for release in saved.get("releases", [_UNRECORDED_RELEASE])])

    def line(self, key: TrialKey, outcome: Outcome) -> bytes:
        record = {"key": key} | outcome._asdict()
        if isinstance(outcome, TracedOutcome):
            record["trace"] = outcome.trace
        return _json_line(record)

    def parse(self, line: bytes) -> tuple[TrialKey, Outcome]:
        record = dict(json.loads(line))
        key = record.pop("key")
        if isinstance(key, list):
            key = tuple(key)
        trace = record.pop("trace", None)
        return key, with_trace(Outcome(**record), trace)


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


def refuse_differences(folder: os.PathLike[str], noun: str, differences: list[str]) -> None:
    """Raise `InputError` if the study in the folder differs from the requested one in any of its options."""
    if differences:
        raise InputError(
            f"{folder}: it holds a different {noun}, with another {' and '.join(differences)}: "
            "pass --overwrite to replace it, or choose another --out"
        )


def require(condition: bool) -> None:
    """Raise `ValueError` unless the condition holds. `Journal.read` turns that into a message for the user."""
    if not condition:
        raise ValueError
