"""Running any study: its workers, its journal, resuming, and progress.

A study asks for rollouts in rounds, and may choose each round from the outcomes of the last. To resume, the driver runs
the study again from the start, and takes outcomes from the journal for as long as it has them. So a study keeps no
state on disk. It must only ask for the same trials when it is given the same outcomes, so it seeds whatever is random.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from mjnav.errors import InputError
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.results.store import JOURNAL, ResultKind, Store, refuse_unwritable
from mjnav.scenario.model import FORMAT, Scenario
from mjnav.scenario.toml_file import fingerprint
from mjnav.studies.journal import Journal, JsonJournal, TrialKey, upgrade_warnings
from mjnav.studies.packing import PackedController
from mjnav.studies.trial import Trial
from mjnav.studies.workers.dispatch import Workers
from mjnav.support.files import locked

_Result = TypeVar("_Result")
_Key = TypeVar("_Key", bound=TrialKey)

StudyProgress = Callable[[int, int], None]
"""A callback that takes the number of rollouts done, and the total that is known so far."""


class Runner:
    """Runs the rounds of one study, and never runs the same key twice."""

    def __init__(
        self,
        workers: Workers,
        progress: StudyProgress,
        budget: int,
        finished: dict[TrialKey, Outcome],
        record: Callable[[TrialKey, Outcome], None],
    ) -> None:
        self._workers = workers
        self._progress = progress
        self._budget = budget
        self._finished = finished
        self._record = record
        self._requested = 0

    def outcomes(self, keys: Sequence[_Key], trial_of: Callable[[_Key], Trial]) -> list[Outcome]:
        """Run one round, and return its outcomes in the order of `keys`."""
        missing = [key for key in dict.fromkeys(keys) if key not in self._finished]
        self._requested += len(keys)
        total = max(self._requested, self._budget)
        done = self._requested - len(missing)
        self._progress(done, total)
        for key, outcome in self._workers.outcomes((key, trial_of(key)) for key in missing):
            self._record(key, outcome)
            self._finished[key] = outcome
            done += 1
            self._progress(done, total)
        return [self._finished[key] for key in keys]


class Study(ABC, Generic[_Result]):
    """A question that takes many rollouts to answer. Its constructor refuses bad input before any rollout runs."""

    kind: ResultKind[_Result]
    scenario: Scenario
    controller: PackedController | None = None
    warnings: tuple[str, ...] = ()
    budget = 0
    """The expected number of rollouts, or 0 if that is not known."""
    subfolders: tuple[str, ...] = ()
    """The subfolders in which the result will keep runs."""

    @abstractmethod
    def options(self) -> Record:
        """Return, by option name, everything that distinguishes this study from another of the same scenario."""

    @abstractmethod
    def run(self, runner: Runner) -> _Result:
        """Return the result. Raise `InputError` if the rollouts show that the question has no answer."""

    def open_journal(self, folder: Path, store: Store, overwrite: bool) -> tuple[Journal, dict[TrialKey, Outcome]]:
        """Claim the folder, and return the journal and the outcomes in it. Even `overwrite` keeps those."""
        identity = {"format": FORMAT, "command": self.kind.name, "scenario": fingerprint(self.scenario)}
        identity |= self.options()
        path = folder / JOURNAL
        if path.is_file():
            journal = JsonJournal(path, identity)
            try:
                finished = journal.read()
            except InputError:
                if not overwrite:
                    raise
            else:
                self.warnings += upgrade_warnings(journal.releases)
                return journal, finished
        controller_files: Iterable[str] = self.controller.files if self.controller else ()
        store.check(folder, overwrite, files=[*self.kind.files, *controller_files], subfolders=self.subfolders)
        return JsonJournal(path, identity), {}


def run_study(
    study: Study[_Result],
    workers: Workers,
    store: Store,
    folder: Path | None = None,
    overwrite: bool = False,
    progress: StudyProgress | None = None,
) -> _Result:
    """Run a study. With a `folder`, resume the same study if it stopped there, and save the result there."""
    progress = progress or (lambda done, total: None)
    if folder is None:
        return study.run(Runner(workers, progress, study.budget, {}, lambda key, outcome: None))
    refuse_unwritable(folder)
    is_new_folder = not folder.exists()
    with locked(folder):
        journal, finished = study.open_journal(folder, store, overwrite)
        try:
            with journal.appending(finished) as record:
                result = study.run(Runner(workers, progress, study.budget, finished, record))
        except InputError:
            # A study that has refused its scenario cannot be resumed.
            (folder / JOURNAL).unlink(missing_ok=True)
            if is_new_folder:
                with suppress(OSError):
                    folder.rmdir()
            raise
        store.save_in_locked(result, folder, overwrite=True)
    return result
