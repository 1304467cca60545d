"""What every study shares: its workers, its journal, resuming, and progress.

A study asks for rollouts in rounds, and may choose each round by the last. To resume, the driver runs it again from the
start, and answers from the journal until that runs out. So a study keeps no state on disk. It need only ask for the
same trials when it is given the same outcomes, which means seeding whatever is random.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from mjnav.errors import InputError
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.results.store import JOURNAL, Kind, Store, refuse_unwritable
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import fingerprint
from mjnav.studies.journal import Journal, JsonJournal, Key, upgrade_warnings
from mjnav.studies.trial import Trial
from mjnav.studies.workers.dispatch import Workers
from mjnav.support.files import locked

R = TypeVar("R")
K = TypeVar("K", bound=Key)
Progress = Callable[[int, int], None]
"""Is told how many rollouts are done, and how many are known of so far."""


class Runner:
    """Runs the rounds of one study. No key is run twice."""

    def __init__(
        self,
        workers: Workers,
        progress: Progress,
        budget: int,
        known: dict[Key, Outcome],
        record: Callable[[Key, Outcome], None],
    ) -> None:
        self._workers = workers
        self._progress = progress
        self._budget = budget
        self._known = known
        self._record = record
        self._asked = 0

    def outcomes(self, keys: Sequence[K], trial_of: Callable[[K], Trial]) -> list[Outcome]:
        """One round. The outcomes are in the order of `keys`, whichever finishes first."""
        missing = [key for key in dict.fromkeys(keys) if key not in self._known]
        self._asked += len(keys)
        total = max(self._asked, self._budget)
        done = self._asked - len(missing)
        self._progress(done, total)
        for key, outcome in self._workers.outcomes((key, trial_of(key)) for key in missing):
            self._record(key, outcome)
            self._known[key] = outcome
            done += 1
            self._progress(done, total)
        return [self._known[key] for key in keys]


class Study(ABC, Generic[R]):
    """A question that takes many rollouts. Its constructor refuses bad input, before any is run."""

    kind: Kind[R]
    scenario: Scenario
    warnings: tuple[str, ...] = ()
    budget = 0
    """How many rollouts it expects to need, if it knows."""
    subfolders: tuple[str, ...] = ()
    """Of the runs that its result will keep."""

    @abstractmethod
    def options(self) -> Record:
        """All that tells it from another study of the same scenario, by the names of the command's options."""

    @abstractmethod
    def run(self, runner: Runner) -> R:
        """Raises `InputError` if the rollouts show that the question has no answer."""

    def file_names(self) -> Iterable[str]:
        """Those that its result will take, beyond those of its kind."""
        return ()

    def begin(self, folder: Path, store: Store, overwrite: bool) -> tuple[Journal, dict[Key, Outcome]]:
        """Claim the folder. Returns the journal and what it already holds, which even `overwrite` keeps."""
        identity = {"format": FORMAT, "command": self.kind.name, "scenario": fingerprint(self.scenario)}
        identity |= self.options()
        journal = JsonJournal(folder / JOURNAL, identity)
        if journal.path.is_file():
            try:
                known = journal.read()
            except InputError:
                if not overwrite:
                    raise
            else:
                if known:
                    self.warnings += upgrade_warnings(journal.releases)
                    return journal, known
                return JsonJournal(journal.path, identity), {}
        store.check(folder, overwrite, files=[*self.kind.files, *self.file_names()], subfolders=self.subfolders)
        return JsonJournal(journal.path, identity), {}


def run_study(
    study: Study[R],
    workers: Workers,
    store: Store,
    folder: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> R:
    """With a `folder`, it carries on where the same study stopped, and saves the result there."""
    progress = progress or (lambda done, total: None)
    if folder is None:
        return study.run(Runner(workers, progress, study.budget, {}, lambda key, outcome: None))
    refuse_unwritable(folder)
    is_new_folder = not folder.exists()
    with locked(folder):
        journal, known = study.begin(folder, store, overwrite)
        try:
            with journal.appending(known) as record:
                result = study.run(Runner(workers, progress, study.budget, known, record))
        except InputError:
            # A study that has refused its scenario has nothing to carry on with.
            (folder / JOURNAL).unlink(missing_ok=True)
            if is_new_folder:
                with suppress(OSError):
                    folder.rmdir()
            raise
        store.save_in_locked(result, folder, overwrite=True)
    return result
