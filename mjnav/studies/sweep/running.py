"""Running what is left of a plan."""

from collections.abc import Iterator
from pathlib import Path

from mjnav.results.folder import RESULTS
from mjnav.studies.folders import locked
from mjnav.studies.sweep.folder import begin
from mjnav.studies.sweep.plan import Plan
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.table import appending, write_table
from mjnav.studies.workers.dispatch import Progress, Workers, outcomes
from mjnav.studies.workers.trial import Outcome


def sweep_in_memory(plan: Plan, workers: Workers, progress: Progress) -> Sweep:
    done: dict[int, Outcome] = {}
    done.update(_the_rest(plan, done, workers, progress))
    return Sweep(plan, [done[row] for row in range(plan.rows)])


def sweep_into(folder: Path, plan: Plan, workers: Workers, progress: Progress, overwrite: bool) -> Sweep:
    with locked(folder):
        plan, done = begin(folder, plan, overwrite)
        write_table(folder / RESULTS, plan, done)  # without any torn line
        with appending(folder / RESULTS, plan) as append:
            for row, outcome in _the_rest(plan, done, workers, progress):
                append(row, outcome)
                done[row] = outcome
        write_table(folder / RESULTS, plan, done)
    return Sweep(plan, [done[row] for row in range(plan.rows)])


def _the_rest(
    plan: Plan, done: dict[int, Outcome], workers: Workers, progress: Progress
) -> Iterator[tuple[int, Outcome]]:
    progress(kept := len(done), plan.rows)
    trials = ((row, plan.trial(row)) for row in range(plan.rows) if row not in done)
    for count, finished in enumerate(outcomes(workers, trials), kept + 1):
        yield finished
        progress(count, plan.rows)
