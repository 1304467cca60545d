"""A sweep as a study: one round, with `results.csv` for its journal."""

import dataclasses
from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.results.store import Store
from mjnav.scenario.toml_file import fingerprint, scenario_files
from mjnav.studies.driver import Runner, Study
from mjnav.studies.journal import Journal, TrialKey, refuse_differences, upgrade_warnings, with_this_release
from mjnav.studies.randomness import SEED_KEY
from mjnav.studies.sweep.folder import SWEEP, options_of, read_plan, write_plan
from mjnav.studies.sweep.plan import SweepPlan
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.table import RESULTS, ResultsTable
from mjnav.studies.trial import NOT_RUN


class SweepStudy(Study[Sweep]):
    """The rollouts of a `SweepPlan`."""

    kind = SWEEP

    def __init__(self, plan: SweepPlan) -> None:
        self._plan = plan
        self.scenario = plan.scenario
        self.warnings = plan.warnings

    def options(self) -> Record:
        return {f"--{name.replace('_', '-')}": value for name, value in options_of(self._plan).items()}

    def run(self, runner: Runner) -> Sweep:
        return Sweep(self._plan, runner.outcomes(range(self._plan.rows), self._plan.trial))

    def open_journal(self, folder: Path, store: Store, overwrite: bool) -> tuple[Journal, dict[TrialKey, Outcome]]:
        """Resume the folder's sweep, or save a new one at once, so that finished rows can be read and repeated."""
        if (folder / SWEEP.marker).is_file():
            try:
                table = ResultsTable(folder / RESULTS, self._resumed_plan(folder))
                done = table.read()
            except InputError:
                if not overwrite:
                    raise
            else:
                if not overwrite or len(done) < table.plan.rows:
                    self._resume(table.plan, folder, rows_done=len(done))
                    table.plan = self._plan
                    return table, done
        store.save_in_locked(Sweep(self._plan, [NOT_RUN] * self._plan.rows), folder, overwrite=overwrite)
        return ResultsTable(folder / RESULTS, self._plan), {}

    def _resume(self, plan: SweepPlan, folder: Path, rows_done: int) -> None:
        """Adopt the saved plan, and record in the folder that this release runs the remaining rows."""
        releases = plan.releases if rows_done else ()
        if rows_done < plan.rows:
            releases = with_this_release(releases)
        self.warnings += upgrade_warnings(releases)
        if self._plan.seeds and not plan.seeds:
            self.warnings += (f"This sweep began with one {SEED_KEY} for all starts, and keeps it: use a new folder.",)
        self._plan = dataclasses.replace(plan, releases=releases, warnings=self.warnings)
        write_plan(self._plan, folder)

    def _resumed_plan(self, folder: Path) -> SweepPlan:
        """Return this plan with the saved starts. Raise `InputError` if the folder holds a different sweep."""
        saved = read_plan(folder)
        saved_options = SweepStudy(saved).options()
        differences = [name for name, value in self.options().items() if saved_options[name] != value]
        if not differences and not _has_scenarios_of(self._plan, saved, folder):
            differences = ["scenario"]
        refuse_differences(folder, "sweep", differences)
        return dataclasses.replace(
            self._plan, starts=saved.starts, pinned=saved.pinned, seeds=saved.seeds, releases=saved.releases
        )


def _has_scenarios_of(plan: SweepPlan, saved: SweepPlan, folder: Path) -> bool:
    """Return whether the saved sweep has the same scenarios as the plan."""
    for subfolder, scenario in plan.scenarios.items():
        files = {folder / subfolder / name: content for name, content in scenario_files(scenario).items()}
        is_same_text = all(path.is_file() and path.read_bytes() == content for path, content in files.items())
        # Another version of mjnav may have written the same scenario as different text.
        if not is_same_text and fingerprint(saved.scenarios[subfolder]) != fingerprint(scenario):
            return False
    return True
